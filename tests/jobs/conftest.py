import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A folder served on loopback, over HTTP and as anonymous S3; the test runs in `work`."""
    folder, work, log = tmp_path / "served", tmp_path / "work", tmp_path / "requests.log"
    folder.mkdir(), work.mkdir()
    command = [sys.executable, HERE / "server.py", folder, log]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        url = f"http://127.0.0.1:{int(process.stdout.readline())}"
        for name in list(os.environ):
            if name.upper().startswith(("AWS_", "FSSPEC_")) or name.upper().endswith("_PROXY"):
                monkeypatch.delenv(name)
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setenv("AWS_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        monkeypatch.chdir(work)
        yield SimpleNamespace(url=url, folder=folder, work=work, log=log)
        process.kill()


@pytest.fixture
def dask_node(tmp_path):
    """Starts `dask scheduler` or `dask worker` on loopback."""
    pytest.importorskip("distributed")
    started = []

    def start(kind, *arguments):
        on_loopback = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *on_loopback, *arguments]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path / "dask")}
        with (tmp_path / f"{kind}-{len(started)}.log").open("w") as log:
            started.append(subprocess.Popen(command, stderr=log, env=environment, cwd="/"))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
