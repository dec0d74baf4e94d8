"""--skip-done, and files that are still being written."""

import os
import sys
import time

import pytest

from polrad.jobs.batch import fingerprint as fingerprints
from polrad.jobs.batch.unfinished import Watch
from polrad.model.settings import Settings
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
    def of(name, surface_c):
        (tmp_path / name).write_text(SOUNDING.format(surface_c))
        return fingerprints.fingerprint("rainrate", Settings(sounding=tmp_path / name))

    first = of("a.csv", 20)
    assert of("b.csv", 20) == first != of("a.csv", 21)
    monkeypatch.setattr(fingerprints, "__version__", "99")
    assert of("a.csv", 20) != first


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
