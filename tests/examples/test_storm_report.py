"""examples/storm_report.py, as a user runs it."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "storm_report.py"


def test_the_example_goes_from_volumes_to_a_map_and_a_gauge_report(tmp_path):
    run = subprocess.run([sys.executable, EXAMPLE, tmp_path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "bias factor" in (tmp_path / "report.txt").read_text()
    for picture in ("total.png", "gauges.png"):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
    rows = csv.DictReader((tmp_path / "pairs.csv").read_text().splitlines())
    pairs = [row for row in rows if row["estimator"] == "auto"]
    gauge_mm, radar_mm = (sum(float(p[key]) for p in pairs) for key in ("gauge_mm", "radar_mm"))
    assert len(pairs) == 40
    assert gauge_mm / radar_mm == pytest.approx(1, abs=0.1)
