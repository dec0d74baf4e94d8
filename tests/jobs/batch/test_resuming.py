"""--skip-done, and files that are still being written."""

import os
import sys
import time

import pytest

from polrad.jobs.batch import fingerprint as fingerprints
from polrad.jobs.batch.unfinished import Watch
from polrad.model.settings import Settings
from polrad.simulate.storm import EPOCH
from tests.cli.commands import imports_of, polrad, preload, records, statuses

SOUNDING = "height_m,temperature_c\n0,{}\n6000,-15\n"


def test_only_the_same_job_with_the_same_settings_is_skipped(tiny_file):
    assert statuses("kdp", tiny_file, "--skip-done") == ["ok"]
    done = tiny_file.read_bytes()
    assert statuses("kdp", tiny_file, "--skip-done", "--jobs", 2, "--kdp-method", "auto") == [
        "skipped"
    ]
    assert tiny_file.read_bytes() == done
    assert statuses("rainrate", tiny_file, "--skip-done") == ["ok"]
    assert statuses("rainrate", tiny_file, "--skip-done", "--zdr-bias", 1) == ["ok"]
    assert statuses("rainrate", tiny_file, "--skip-done") == ["ok"]
    assert statuses("rainrate", tiny_file) == ["ok"]


def test_the_fingerprint_follows_the_version_and_the_content_of_side_files(tmp_path, monkeypatch):
    def of(name, text):
        (tmp_path / name).write_text(text)
        return fingerprints.fingerprint("rainrate", Settings(memberships=tmp_path / name))

    first = of("a.toml", "x = 1")
    assert of("b.toml", "x = 1") == first != of("a.toml", "x = 2")
    monkeypatch.setattr(fingerprints, "__version__", "99")
    assert of("a.toml", "x = 1") != first


def test_a_new_sounding_brings_back_only_the_volumes_that_it_serves_better(tiny_file, tmp_path):
    """The volume is of 1 June 2024, 12:00."""
    (folder := tmp_path / "soundings").mkdir()

    def after(name, surface_c):
        (folder / name).write_text(SOUNDING.format(surface_c))
        return statuses("kdp", tiny_file, "--skip-done", "--sounding", folder)[0]

    assert after("20240520_00.csv", 10) == "ok"
    assert after("20240610_00.csv", 11) == "skipped"
    assert after("20240601_06.csv", 12) == "ok"
    assert after("20240601_18.csv", 13) == "ok"
    assert after("20240602_00.csv", 14) == "skipped"
    assert after("20240601_18.csv", 15) == "ok"  # corrected
    (folder / "20240601_06.csv").unlink()
    assert after("20240603_00.csv", 16) == "skipped"


def test_a_file_that_always_holds_the_latest_sounding_leaves_old_volumes(tiny_file, tmp_path):
    def after(name, surface_c, written_s=None):
        (tmp_path / name).write_text(SOUNDING.format(surface_c))
        os.utime(tmp_path / name, written_s and (written_s, written_s))
        return records("kdp", tiny_file, "--skip-done", "--sounding", tmp_path / name)[0]

    assert after("latest.csv", 20)["status"] == "ok"
    record = after("latest.csv", 21)
    assert record["status"] == "skipped" and "held before" in record["warnings"][0]
    assert after("latest.csv", 22, EPOCH.timestamp() + 3600)["status"] == "ok"
    assert after("other.csv", 23)["status"] == "ok"


def test_skipping_does_not_import_py_art(tiny_file):
    polrad("rainrate", tiny_file)
    imported = imports_of("rainrate", tiny_file, "--skip-done", "-v")
    assert "netCDF4" in imported and not imported & {"pyart", "scipy", "matplotlib"}


@pytest.mark.skipif(sys.platform != "linux", reason="writers are found through /proc")
def test_a_file_with_a_writer_is_left_but_one_with_a_reader_is_not(tiny_file):
    before = tiny_file.read_bytes()
    with tiny_file.open("ab"):
        (record,) = records("kdp", tiny_file)
    assert record["status"] == "skipped" and "still being written" in record["warnings"][0]
    assert tiny_file.read_bytes() == before
    with tiny_file.open("rb"):
        assert statuses("kdp", tiny_file) == ["ok"]


def test_half_a_file_is_left_while_it_is_new_and_reported_once_it_is_not(tiny_file):
    preload()  # or it would count towards the file's age
    whole = tiny_file.read_bytes()
    tiny_file.write_bytes(whole[: len(whole) // 2])
    assert polrad("kdp", tiny_file, "--skip-done", "-q").output == ""
    assert statuses("kdp", tiny_file, code=1) == ["failed"]
    os.utime(tiny_file, (time.time() - 600,) * 2)
    assert statuses("kdp", tiny_file, "--skip-done", code=1) == ["failed"]
    tiny_file.write_bytes(whole)
    assert statuses("kdp", tiny_file, "--skip-done") == ["ok"]


def test_minimum_age(tiny_file):
    assert statuses("kdp", tiny_file, "--min-age", 300) == ["skipped"]
    os.utime(tiny_file, (time.time() - 600,) * 2)
    assert statuses("kdp", tiny_file, "--min-age", 300) == ["ok"]


def test_growing_is_not_the_same_as_being_replaced(tmp_path):
    path, other = tmp_path / "a", tmp_path / "b"
    path.write_text("1")
    other.write_text("333")
    watch = Watch([path])
    assert not watch.has_grown()
    path.write_text("22")
    assert watch.has_grown()
    other.replace(path)
    assert not watch.has_grown()
