"""Ways to run polrad in tests, and to look at what it wrote."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np
from click.testing import CliRunner

from polrad.chain.run import process_volume
from polrad.cli.main import main
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.model.settings import Settings
from polrad.simulate import Radar, Scan, Storm, simulate

ROOT = Path(__file__).parents[2]
PATIENCE_S = 600  # only so that a test that hangs ends; a busy machine must never reach it
RAIN = "radar_estimated_rain_rate"


@cache
def preload():
    """Load here, once, the modules and tables that every forked worker would load again."""
    import_pyart()
    importlib.import_module("polrad.io.store.write")
    for band in ("S", "C"):
        volume = simulate(Storm(), Radar(band=band), Scan(rays=20, gates=40)).volume
        process_volume(volume, "process", Settings())


def polrad(*arguments, code=0, stdin=None):
    """Run in this process, and insist on the exit code."""
    preload()
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def records(*arguments, **how):
    """The lines of --json, which must be strict JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    lines = polrad(*arguments, "--json", **how).stdout.splitlines()
    return [json.loads(line, parse_constant=refuse) for line in lines]


def statuses(*arguments, **how):
    return [record["status"] for record in records(*arguments, **how)]


def usage_error(*arguments):
    result = polrad(*arguments, code=2)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    return line


def start(*arguments, python=(), **how):
    """Run as a process of its own."""
    command = [sys.executable, *python, "-m", "polrad", *map(str, arguments)]
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **how}
    return subprocess.Popen(command, **how)


def imports_of(*arguments):
    """The top-level packages that a run imports, in its workers too."""
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    process = start(*arguments, env=environment)
    _, errors = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, errors
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in errors.splitlines()}


def copies(source, folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, folder / name)
    return [folder / name for name in names]


def files_under(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def field(path, name=RAIN):
    with netCDF4.Dataset(path) as dataset:
        return np.ma.filled(dataset[name][:].astype(float), np.nan)


def attribute(path, variable, name):
    with netCDF4.Dataset(path) as dataset:
        return dataset[variable].getncattr(name)


def wait_until(condition, seconds=PATIENCE_S):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
