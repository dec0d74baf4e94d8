import os
import sys

import pytest

from polrad.jobs.watch.events import Bell, Events
from polrad.jobs.watch.folder import Folder
from tests.cli.commands import wait_until


def names(folder, now_s):
    return sorted(file.name for file in folder.settled(now_s))


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    folder.look(0)
    return folder


def test_a_closed_file_is_given_at_once_and_only_once(folder):
    (folder.path / "v").write_text("1")
    folder.hear({"v": "finished"}, 10)
    assert names(folder, 10) == ["v"]
    folder.hear({"v": "finished"}, 11)
    folder.look(12)
    assert names(folder, 100) == []


def test_a_file_is_not_given_while_its_writer_pauses(folder):
    (folder.path / "v").write_text("1")
    folder.hear({"v": "written to"}, 10)
    folder.hear({"v": "appeared"}, 11)
    folder.look(20)
    assert names(folder, 40) == []
    folder.hear({"v": "finished"}, 41)
    assert names(folder, 41) == ["v"]


def test_without_events_a_file_has_to_stop_growing(folder):
    (folder.path / "v").write_text("1")
    folder.look(10)
    (folder.path / "v").write_text("12")
    assert names(folder, 12) == names(folder, 13) == []
    assert names(folder, 14) == ["v"]


def test_min_age_holds_back_even_a_closed_file(tmp_path):
    folder = Folder(tmp_path, min_age_s=30)
    (tmp_path / "v").write_text("1")
    folder.hear({"v": "finished"}, 0)
    assert (names(folder, 29), names(folder, 30)) == ([], ["v"])


@pytest.mark.parametrize("by_events", [False, True])
@pytest.mark.parametrize(("recursive", "wanted"), [(False, ["v"]), (True, ["day/v", "v"])])
def test_what_is_no_volume_is_passed_over(tmp_path, by_events, recursive, wanted):
    files = ["v", "day/v", "v.part", ".v.Xy12", "v.polrad.nc", "out/v", ".hidden/v", "site.nc"]
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("1")
    os.mkfifo(tmp_path / "pipe")
    leave_out = [tmp_path / "out", tmp_path / "site.nc"]
    folder = Folder(tmp_path, recursive=recursive, leave_out=leave_out)
    folder.hear(dict.fromkeys([*files, "pipe"], "finished"), 0) if by_events else folder.look(0)
    assert names(folder, 10) == wanted


def test_files_that_are_cleared_away_are_forgotten(folder):
    for name in "ab":
        (folder.path / name).write_text("1")
    folder.look(0), folder.settled(10)
    (folder.path / "a").unlink()
    folder.look(20)
    assert [file.name for file in folder.known("ab")] == ["b"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells when a file is closed")
def test_events_come_again_from_a_folder_that_is_made_anew(tmp_path):
    path, bell = tmp_path / "in", Bell()
    events = Events(path, False, bell)

    def is_heard():
        events.follow()
        heard = events.take()
        (path / "v").write_text("1")
        return heard.get("v") == "finished"

    for _ in range(2):
        path.mkdir()
        wait_until(is_heard)
        (path / "v").unlink()
        path.rmdir()
        events.take()
    assert bell.ear.recv(1)
    events.close(), bell.close()
