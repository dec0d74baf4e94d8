import json
import signal
import sys

import numpy as np

from tests.cli.commands import (
    PATIENCE_S,
    copies,
    field,
    files_under,
    polrad,
    start,
    usage_error,
    wait_until,
)

# The worker picks the moment itself, since a test that watched for it could come too late.
KILLED_DURING_THE_THIRD_VOLUME = """
import itertools, os, signal
from polrad.jobs.batch.workers import Workers

def dask_setup(worker):
    begin, volumes = Workers.begin, itertools.count(1)

    def begin_and_die(*arguments):
        begin(*arguments)
        if next(volumes) == 3:
            os.kill(os.getpid(), signal.SIGKILL)

    Workers.begin = begin_and_die
"""


def test_a_cluster_outlives_a_worker_and_a_bad_file(dask_node, tiny_file, tmp_path):
    contact = tmp_path / "scheduler.json"
    dask_node("scheduler", "--port", "0", "--scheduler-file", contact)
    wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    (tmp_path / "doom.py").write_text(KILLED_DURING_THE_THIRD_VOLUME)
    one_thread = ("worker", address, "--no-nanny", "--nthreads", "1")
    doomed = dask_node(*one_thread, "--preload", tmp_path / "doom.py")

    names = [f"{at:02}.nc" for at in range(12)]
    copies(tiny_file, tmp_path / "in", *names)
    (tmp_path / "in" / "07.nc").write_text("no radar")
    process = start(
        "rainrate", "in", "-o", "out/", "--scheduler", address, "--json", "-q", cwd=tmp_path
    )
    wait_until(lambda: doomed.poll() is not None or process.poll() is not None)
    assert doomed.poll() == -signal.SIGKILL
    assert 0 < len(list(tmp_path.glob("out/*.nc"))) < 11
    dask_node(*one_thread)

    lines, errors = process.communicate(timeout=PATIENCE_S)
    found = {each["input"]: each["status"] for each in map(json.loads, lines.splitlines())}
    assert found == {f"in/{name}": "failed" if name == "07.nc" else "ok" for name in names}
    assert process.returncode == 1 and len(errors.splitlines()) == 1
    assert files_under(tmp_path / "out") == names[:7] + names[8:]
    polrad("rainrate", tiny_file)
    np.testing.assert_array_equal(field(tmp_path / "out" / names[-1]), field(tiny_file))


def test_without_dask_the_remedy_is_named(tiny_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = polrad("kdp", tiny_file, "--scheduler", "tcp://127.0.0.1:8786", code=1)
    assert "pip install distributed" in result.stderr


def test_jobs_and_a_scheduler_do_not_go_together(tiny_file):
    assert "--jobs" in usage_error("kdp", tiny_file, "--scheduler", "tcp://127.0.0.1:8786", "-j", 2)
