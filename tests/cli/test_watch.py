import configparser
import os
import re
import shlex
import shutil
import signal
import sys
from pathlib import Path

import click
import pytest

from polrad.cli.watch import watch
from tests.cli.commands import PATIENCE_S, ROOT, files_under, start, statuses, usage_error


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker in /proc")
def test_a_life_with_a_bad_file_a_killed_worker_and_sigterm(tiny_file, tmp_path):
    incoming, out = tmp_path / "in", tmp_path / "out"
    incoming.mkdir()
    # With so rare a listing, only events can tell of the files.
    arguments = ("watch", incoming, "-o", out, "--poll", 86400, "--band", "C", "--sweeps", 0)
    with start(*arguments, "--zdr-bias", 0) as process:
        try:
            assert "Watching" in process.stderr.readline()
            assert "waiting for volumes" in process.stderr.readline()
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            (worker,) = (
                c for c in children if "spawn_main" in Path(f"/proc/{c}/cmdline").read_text()
            )
            assert "pyart" in Path(f"/proc/{worker}/maps").read_text()  # before any volume
            os.kill(int(worker), signal.SIGKILL)
            (incoming / "bad.nc").write_text("no radar")
            shutil.copy(tiny_file, incoming / "v.nc")
            line = process.stdout.readline()
            while "bad.nc: it is not a radar volume" not in (told := process.stderr.readline()):
                assert "worker died" in told
        finally:
            process.terminate()
        rest, errors = process.stdout.read(), process.stderr.read()
        assert process.wait(PATIENCE_S) == 0
    assert (
        re.fullmatch(r"\d{4}-\S+Z \S+v\.nc: C band, peak rain .* [\d.]+ s.*\n", line) and not rest
    )
    assert errors.endswith("1 processed, 0 skipped, 1 failed\n") and files_under(out) == ["v.nc"]
    same = ("--band", "C", "--sweeps", 0, "--zdr-bias", 0, "--skip-done")
    assert statuses("rainrate", incoming / "v.nc", "-o", out, *same) == ["skipped"]


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("missing -o out", "does not exist"),
        (".", "--output"),
        (". -o s3://bucket/", "local path"),
        (". -o out --window 3h", "add --total"),
        (". -o out --total t.nc --pixel-size 1", "add --grid"),
        (". -o out --total t.png", ".nc or .tif"),
        (". -o out --total t.nc --learn t.nc", "one file"),
        (". -o out --wait 10", "add --merge"),
    ],
)
def test_wrong_usage(line, remedy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert remedy in usage_error("watch", *line.split())


def test_the_systemd_unit_takes_the_example_config(tmp_path):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(ROOT / "examples/polrad-watch.service")
    (tmp_path / "incoming").mkdir()
    shutil.copy(ROOT / "examples/site.toml", tmp_path)
    _, command, *arguments = shlex.split(unit["Service"]["ExecStart"])
    arguments = [each.replace("/data/radar", str(tmp_path)) for each in arguments]
    options = watch.make_context(command, arguments, click.Context(click.Group())).params
    assert options["output"] == f"{tmp_path}/rain/"
    assert options["max_rate_mm_h"] == 250  # from [rainrate]
