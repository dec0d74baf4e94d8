import ctypes
import faulthandler
import os
import resource
import tempfile
import threading
import time
from pathlib import Path

import pytest

from polrad.errors import PolradError
from polrad.jobs.batch.workers import Failure, Workers


def act(what):
    if what == "segfault":
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        tempfile.mkstemp()
        ctypes.string_at(0)
    if what == "hang":
        time.sleep(600)
    if what == "slow":
        time.sleep(0.2)
    if what == "refuse":
        raise PolradError("bad;\nfix it")
    if what == "bug":
        raise KeyError("x")
    if what == "chatter":
        print("banner")
        os.write(1, b"banner from C")
        os.write(2, b"diagnostic from C")
    return what


@pytest.mark.parametrize("count", [1, 3])
def test_each_failure_stays_with_its_item(count, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with Workers(count, timeout_s=60) as workers:
        outcomes = list(workers.map(act, ["slow", "segfault", "chatter", "refuse", "bug", "end"]))
    slow, crash, chatter, refusal, bug, end = outcomes
    assert (slow, chatter, end) == ("slow", "chatter", "end")
    assert "Segmentation fault" in crash.message
    assert refusal.message == "bad; fix it"
    assert "unexpected KeyError" in bug.message and "Traceback" in bug.traceback
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_a_hang_is_given_up():
    with Workers(1, timeout_s=0.2) as workers:
        (hang,) = workers.map(act, ["hang"])
        workers.timeout_s = 60
        assert list(workers.map(act, ["next"])) == ["next"]
    assert isinstance(hang, Failure) and "--timeout" in hang.message


def test_workers_start_afresh_where_a_fork_is_not_safe(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    with Workers(1, timeout_s=60) as workers:
        crash, after = workers.map(act, ["segfault", "after"])
    assert isinstance(crash, Failure) and after == "after"


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="counts open files through /proc")
def test_dead_workers_leave_no_open_files():
    before = len(list(Path("/proc/self/fd").iterdir()))
    with Workers(2, timeout_s=60) as workers:
        assert all(isinstance(each, Failure) for each in workers.map(os._exit, [3] * 6))
    assert len(list(Path("/proc/self/fd").iterdir())) <= before
