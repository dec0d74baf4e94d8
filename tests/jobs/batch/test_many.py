import multiprocessing
import os
import pty
import signal
import sys
import tempfile
import time
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest

from polrad.cli.main import main
from polrad.io.radar import read
from polrad.jobs.batch import run
from polrad.simulate import Radar, Scan, Storm, simulate
from tests.cli.commands import (
    PATIENCE_S,
    RAIN,
    copies,
    field,
    files_under,
    polrad,
    preload,
    records,
    start,
    statuses,
    wait_until,
)


def test_two_jobs_give_what_one_gives_and_a_bad_file_fails_alone(tiny_file, tmp_path):
    inputs = copies(tiny_file, tmp_path / "in", "a.nc", "b.nc", "c.nc", "d.nc")
    inputs[1].write_text("no radar")
    for jobs in (1, 2):
        out = f"{tmp_path}/{jobs}/"
        found = records("rainrate", *inputs, "absent.nc", "-o", out, "--jobs", jobs, code=1)
        assert [each["input"] for each in found] == [*map(str, inputs), "absent.nc"]
        assert [each["status"] for each in found] == ["ok", "failed", "ok", "ok", "failed"]
    np.testing.assert_array_equal(field(tmp_path / "1/d.nc"), field(tmp_path / "2/d.nc"))


@pytest.mark.skipif(sys.platform != "linux", reason="workers fork only on Linux")
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_crash_while_reading_fails_that_file_alone(tiny_file, tmp_path, monkeypatch, jobs):
    real = read.read_volume

    def crashing(paths, **how):
        if paths[0].name == "b.nc":
            os.kill(os.getpid(), signal.SIGKILL)
        return real(paths, **how)

    monkeypatch.setattr("polrad.jobs.loading.read_volume", crashing)
    monkeypatch.setattr("threading.active_count", lambda: 1)  # only a fork has the patch
    inputs = copies(tiny_file, tmp_path, "a.nc", "b.nc", "c.nc")
    assert statuses("kdp", *inputs, "--jobs", jobs, code=1) == ["ok", "failed", "ok"]


@pytest.mark.parametrize(
    ("jobs", "volumes", "threads"),
    [(None, 1, 8), (None, 50, 8), (1, 1, 1), (4, 50, 1), (4, 2, 2), (64, 1, 8)],
)
def test_cores_are_used_but_not_oversubscribed(monkeypatch, jobs, volumes, threads):
    monkeypatch.setattr(run, "usable_cores", lambda: 8)
    assert run.threads_each(jobs, volumes) == threads


def test_merge_sorts_a_folder_of_sweeps_into_volumes(tmp_path):
    for minute in (0, 5):
        for second, angle in ((0, 0.5), (20, 1.5)):
            when = datetime(2024, 6, 1, 12, minute, second, tzinfo=UTC)
            scan = Scan(angles_deg=(angle,), rays=40, gates=60, start_time=when)
            simulate(Storm(), Radar(), scan).write(tmp_path / f"{minute}-{second}.nc")
    (tmp_path / "broken.nc").write_text("no radar")
    for expected in ("ok", "skipped"):
        found = records("rainrate", tmp_path, "--merge", "--skip-done", code=1)
        assert [(each["status"], len(each["inputs"])) for each in found] == [
            (expected, 2),
            (expected, 2),
            ("failed", 1),
        ]
    with netCDF4.Dataset(found[0]["output"]) as dataset:
        assert dataset["fixed_angle"][:].tolist() == [0.5, 1.5]


def test_a_progress_bar_shows_on_a_terminal_only(tmp_path):
    assert "2/2" not in polrad("kdp", "a", "b", code=1).output
    near, far = pty.openpty()
    process = start("kdp", "a", "b", stderr=far, cwd=tmp_path)
    process.communicate(timeout=PATIENCE_S)
    os.write(far, b"\0")  # a terminal may hand over its output in pieces
    screen = ""
    while not screen.endswith("\0"):
        screen += os.read(near, 10_000).decode()
    screen = screen.removesuffix("\0")
    os.close(near), os.close(far)
    assert "1/2" in screen and screen.endswith("\r")


def as_from_a_shell(arguments, scratch, errors):
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    tempfile.tempdir = str(scratch)
    sys.stderr = errors.open("w", buffering=1)
    real = read.read_volume

    def never_the_last(paths, **how):
        """So that the run cannot end before the signal comes, however late that is."""
        if paths[0].name == "07.nc":
            time.sleep(PATIENCE_S)
        return real(paths, **how)

    read.read_volume = never_the_last
    main(arguments)


def is_running(group):
    """Whether any process of the group lives; one that only waits to be reaped does not."""
    psutil = pytest.importorskip("psutil")
    for process in psutil.process_iter(["status"]):
        try:
            if os.getpgid(process.pid) == group and process.info["status"] != "zombie":
                return True
        except ProcessLookupError:
            pass
    return False


@pytest.mark.parametrize(
    ("number", "whole_group", "code"),
    [(signal.SIGINT, True, 130), (signal.SIGTERM, False, 143), (signal.SIGKILL, False, -9)],
)
def test_an_interrupted_archive_resumes(tiny_file, tmp_path, number, whole_group, code):
    names = [f"{at:02}.nc" for at in range(8)]
    inputs = copies(tiny_file, tmp_path / "in", *names)
    (scratch := tmp_path / "scratch").mkdir()
    line = ("rainrate", tmp_path / "in", "--skip-done", "-q")
    preload()
    arguments = (list(map(str, line)), scratch, tmp_path / "errors")
    process = multiprocessing.get_context("fork").Process(target=as_from_a_shell, args=arguments)
    process.start()
    wait_until(lambda: inputs[0].stat().st_size != tiny_file.stat().st_size)
    (os.killpg if whole_group else os.kill)(process.pid, number)
    process.join(PATIENCE_S)
    assert process.exitcode == code
    errors = (tmp_path / "errors").read_text().splitlines()
    assert len(errors) == (0 if number == signal.SIGKILL else 1)
    wait_until(lambda: not is_running(process.pid))
    assert not list(scratch.iterdir())

    resumed = statuses(*line)
    assert resumed[0] == "skipped" and resumed[-1] == "ok"
    assert files_under(tmp_path / "in") == names
    np.testing.assert_array_equal(field(inputs[0], RAIN), field(inputs[-1], RAIN))
