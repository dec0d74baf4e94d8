import errno
import os

import numpy as np
import pytest

from polrad.jobs.batch.workers import Failure, usable_cores
from polrad.model.settings import Settings
from tests.cli.commands import field, files_under
from tests.jobs.watch.rig import Rig

LONG_AGO_S = 1.7e9
DEATH = Failure("its worker process was killed", died=True)


@pytest.fixture
def volume(tiny_file):
    return tiny_file.read_bytes()


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def test_catching_up_goes_newest_first_and_gives_way_to_an_arrival(rig, volume):
    for name, minute in (("a.nc", 5), ("b.nc", 10), ("c.nc", 0)):
        rig.put(name, volume, LONG_AGO_S + 60 * minute)
    rig.watcher.step()
    rig.now_s += 3
    rig.watcher.step()
    rig.put("d.nc", volume, LONG_AGO_S - 3600)  # copied with its old time
    rig.folder.hear({"d.nc": "finished"}, rig.now_s)
    assert [name for name, _ in rig.run().log.take()] == ["b.nc", "d.nc", "a.nc", "c.nc"]
    assert np.nanmax(field(rig.out / "d.nc")) > 1


def test_a_restart_does_only_what_is_new(rig, volume, tmp_path):
    rig.put("a.nc", volume)
    written = (rig.run().out / "a.nc").stat().st_ino
    rig.put("b.nc", volume)
    assert Rig(tmp_path).run().log.take() == [("b.nc", "ok")]
    assert (rig.out / "a.nc").stat().st_ino == written


def test_a_bad_file_is_tried_and_reported_once_until_it_changes(rig, volume):
    rig.put("v.nc", volume[:4000], LONG_AGO_S)
    assert rig.run(700).log.take() == [("v.nc", "failed")]
    assert len(rig.workers.begun) == 1
    rig.put("v.nc", b"no radar")
    assert rig.run().log.take() == [("v.nc", "failed")]
    rig.put("v.nc", volume)
    assert rig.run().log.take() == [("v.nc", "ok")]


def test_the_first_half_of_a_file_is_waited_for_in_silence(rig, volume):
    rig.put("v.nc", volume[:4000])
    assert rig.run(20).log.take() == rig.log.warnings == []
    rig.put("v.nc", volume)
    assert rig.run(30).log.take() == [("v.nc", "ok")]


def test_a_full_disk_is_reported_once_and_loses_no_volume(rig, volume, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    rig.put("v.nc", volume)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        ((_, report),) = rig.run(12).log.volumes
    assert "no space left" in report.error and len(rig.workers.begun) > 1
    assert files_under(rig.out) == []
    assert rig.run(20).log.take() == [("v.nc", "failed"), ("v.nc", "ok")]
    assert +rig.watcher.counts == {"ok": 1}


def test_a_volume_is_tried_again_when_a_side_file_is_mended(tmp_path, volume):
    sounding = tmp_path / "20240601_12.csv"
    sounding.write_text("<html>404")
    rig = Rig(tmp_path, settings=Settings(soundings=(sounding,)))
    rig.put("v.nc", volume)
    assert rig.run().log.take() == [("v.nc", "failed")]
    sounding.write_text("height_m,temperature_c\n0,20\n6000,-15\n")
    assert rig.run(20).log.take() == [("v.nc", "ok")]


@pytest.mark.parametrize(
    ("failures", "status"),
    [([DEATH] * 2, "ok"), ([DEATH] * 3, "failed"), ([Failure("was given up")], "failed")],
)
def test_a_volume_outlives_its_worker_unless_it_is_the_cause(rig, volume, failures, status):
    rig.put("v.nc", volume)
    rig.workers.failures = list(failures)
    assert rig.run(400).log.take() == [("v.nc", status)]


def test_a_folder_that_vanishes_is_reported_once_and_waited_for(rig, volume, tmp_path):
    rig.put("a.nc", volume), rig.put("bad.nc", b"no radar")
    rig.run().log.take()
    rig.incoming.rename(tmp_path / "away")
    assert len(rig.run(30).log.errors) == 1
    rig.incoming.mkdir()  # as a mount point looks
    rig.run().incoming.rmdir()
    (tmp_path / "away").rename(rig.incoming)
    rig.put("b.nc", volume)
    assert rig.run().log.take() == [("b.nc", "ok")]


def test_writing_into_the_watched_folder_starts_no_loop(tmp_path, volume):
    (tmp_path / "in").mkdir()
    (tmp_path / "out").symlink_to("in")
    rig = Rig(tmp_path)
    rig.put("v.nc", volume)
    assert rig.run(30).log.take() == [("v.nc", "ok")]


def test_a_lone_volume_has_all_the_cores_of_its_jobs(tmp_path):
    rig = Rig(tmp_path, jobs=2)
    rig.put("a", b"no radar"), rig.put("b", b"no radar")
    threads = [work.args[1].threads for work, _ in rig.run().workers.begun]
    assert threads == [1, min(2, usable_cores())]
