"""The examples for running unattended, as they are written."""

import json
import os
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from polrad.simulate import Radar, Scan, Storm, simulate
from tests.cli.commands import PATIENCE_S, ROOT, copies, files_under, records
from tests.io.maps.tiles import ridge_tile

EXAMPLES = ROOT / "examples"


def shell(*command, **variables):
    path = os.pathsep.join(
        [variables.pop("first", ""), str(Path(sys.executable).parent), os.defpath]
    )
    environment = os.environ | variables | {"PATH": path.lstrip(os.pathsep)}
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=PATIENCE_S
    )


def test_site_config(tiny_file, tmp_path):
    shutil.copy(EXAMPLES / "site.toml", tmp_path)
    (record,) = records("rainrate", tiny_file, "--config", tmp_path / "site.toml")
    assert (record["output"], record["zdr_bias_db"]) == (str(tmp_path / "rain/tiny.nc"), 0.1)
    assert any("marshall" in name for name in record["fields"])


@pytest.mark.skipif(not shutil.which("flock"), reason="needs flock, from util-linux")
def test_crontab_sends_no_mail(tmp_path):
    site = tmp_path / "the radar"
    (site / "incoming").mkdir(parents=True)
    for name, minutes in (("u.nc", 20), ("v.nc", 10)):
        scan = Scan(rays=60, gates=80, start_time=datetime.now(UTC) - timedelta(minutes=minutes))
        simulate(Storm(), Radar(band="C"), scan).write(site / "incoming" / name)
    for name in ("v.nc.md5", ".w.nc.Xy12Zq"):  # the second is rsync's
        (site / "incoming" / name).write_text("no radar")
    shutil.copy(EXAMPLES / "site.toml", site)
    lines = (EXAMPLES / "crontab").read_text().splitlines()
    commands = [line.split(maxsplit=5)[5] for line in lines if line[:1] in set("*0123456789")]
    (tmp_path / "20240601_12.csv").write_text("height_m,temperature_c\n0,20\n6000,-15\n")
    sides = {
        "SOUNDINGS": f"--sounding={tmp_path / '20240601_12.csv'}",
        "TERRAIN": f"--terrain={ridge_tile(tmp_path / 'ridge.tif')}",
    }
    for command in commands:
        assert "%" not in command.replace("\\%", "")
        done = shell("sh", "-c", command.replace("\\%", "%"), RADAR=str(site), **sides)
        assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert files_under(site / "rain") == ["u.nc", "v.nc"] and (site / "last_hour.tif").exists()
    assert files_under(site / "site") == ["health.png", "site.nc"]


def test_archive_script_resumes(tiny_file, tmp_path):
    copies(tiny_file, tmp_path / "archive", "2024/06/a.nc")
    (tmp_path / "archive/bad.nc").write_text("no radar")
    command = (EXAMPLES / "reprocess_archive.sh", tmp_path / "archive", tmp_path / "out")
    first, second = shell(*command), shell(*command)
    assert (first.returncode, first.stdout) == (1, "ok: 1\nskipped: 0\nfailed: 1\n")
    assert second.stdout == "ok: 0\nskipped: 1\nfailed: 1\n"
    assert files_under(tmp_path / "out") == ["2024/06/a.nc", "report.jsonl"]


def test_slurm_recipe_with_one_local_task(tiny_file, tmp_path):
    pytest.importorskip("distributed")
    copies(tiny_file, tmp_path / "archive", "a.nc")
    srun = tmp_path / "srun"
    srun.write_text('#!/bin/sh\nexec "$@"\n')
    srun.chmod(0o755)
    done = shell(
        EXAMPLES / "dask_on_slurm.sh",
        tmp_path / "archive",
        tmp_path / "out",
        first=str(tmp_path),
        SLURM_JOB_ID="1",
        DASK_LISTEN="--host 127.0.0.1",
        DASK_TEMPORARY_DIRECTORY=str(tmp_path / "dask"),
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads((tmp_path / "out/report.jsonl").read_text())["status"] == "ok"
    assert files_under(tmp_path / "out") == ["a.nc", "report.jsonl", "scheduler.log", "workers.log"]
