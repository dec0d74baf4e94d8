"""`polrad accumulate` on a part of the time or of the map, and on an existing total."""

import csv
import json
import os
import time
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest

from polrad.io.radar.peek import peek_time
from polrad.simulate import Cell, Scan, simulate, steady_rain
from tests.ground.volumes import (
    NOON,
    at_minute,
    layer,
    lon_lat,
    polrad,
    ring,
    steady_series,
    write_basins,
    write_with_true_rain,
)


def report_of(*arguments):
    return json.loads(polrad("accumulate", *arguments, "--no-profile", "--json").stdout)


@pytest.fixture(scope="module")
def recent(tmp_path_factory):
    """12 mm/h, scanned so many minutes ago."""
    now = (datetime.now(UTC) - NOON).total_seconds() // 60
    minutes = [now - ago for ago in (300, 110, 95, 80, 65, 50)]
    return steady_series(tmp_path_factory.mktemp("recent"), dict.fromkeys(minutes, 12))


def test_a_rolling_total_counts_back_from_now_and_shows_that_the_radar_fell_silent(
    recent, tmp_path
):
    report = report_of(*recent, "--start", "-90min", "-o", tmp_path / "total.nc")
    (period,) = report["periods"]
    start, end = (datetime.fromisoformat(period[key]) for key in ("start", "end"))
    assert (end - start).total_seconds() == 5400 and abs(time.time() - end.timestamp()) < 600
    assert report["volumes"] == 4 and len(report["gaps"]) == 1
    assert period["peak"] == pytest.approx(18 * period["coverage"], rel=0.02)


def test_volumes_outside_the_window_are_not_processed(tmp_path):
    """Those at 11:00 and 11:50 would fail, since they have no PPI."""
    volumes = steady_series(tmp_path / "volumes", dict.fromkeys((0, 10, 20), 12))
    for minute in (-60, -10):
        scan = at_minute(minute, Scan((90.0,), "rhi", rays=10, gates=10))
        volumes.append(simulate(steady_rain(1), scan=scan).write(tmp_path / f"rhi{minute}.nc"))
    window = "--start", "-10min", "--end", "2024-06-01T12:10"
    report = report_of(*volumes, *window, "-o", tmp_path / "total.nc")
    assert (report["volumes"], report["failed"], report["gaps"]) == (2, [], [])
    result = polrad("accumulate", *volumes, "--start", "-1h", "-o", tmp_path / "t.nc", exit_code=1)
    assert "no volume was scanned from" in result.stderr


def test_the_header_tells_the_time(tmp_path):
    (volume,) = steady_series(tmp_path, {7: 1})
    assert abs((peek_time(volume) - NOON).total_seconds() - 420) < 1
    (tmp_path / "bad.nc").write_bytes(volume.read_bytes()[:300])
    assert peek_time(tmp_path / "bad.nc") is None


def test_a_file_that_is_too_new_is_left_for_the_next_run(recent, tmp_path):
    for path in recent[-3:-1]:
        os.utime(path, (0, time.time() - 7200))
    report = report_of(*recent[-3:], "--min-age", 3600, "-o", tmp_path / "total.nc")
    assert (report["volumes"], report["unfinished"]) == (2, [str(recent[-1])])


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """10 mm at its peak, with 2π·40 mm km² in all."""
    folder, storm = tmp_path_factory.mktemp("cell"), steady_rain(0, cells=(Cell(8, -6, 60, 2),))
    return [
        write_with_true_rain(simulate(storm, scan=at_minute(minute)), folder / f"{minute}.nc")
        for minute in (0, 10)
    ]


def test_bounds_allow_fine_pixels_and_keep_the_water(cell, tmp_path):
    bounds = ",".join(map(str, (*lon_lat(0, -14), *lon_lat(16, 2))))
    grid = "--grid", "--pixel-size", 0.05, "-o", tmp_path / "crop.nc"
    polrad("accumulate", *cell, "--bounds", bounds, *grid)
    with netCDF4.Dataset(tmp_path / "crop.nc") as file:
        edges_km = [float(file[axis][end]) / 1000 for axis in "xy" for end in (0, -1)]
    assert edges_km == pytest.approx([0, 16, 2, -14], abs=0.1)
    assert layer(tmp_path / "crop.nc").sum() * 0.05**2 == pytest.approx(80 * np.pi, rel=0.02)
    result = polrad("accumulate", *cell, "--bounds", "44,9,46,11", *grid, exit_code=1)
    assert "lies beyond the radar" in result.stderr


@pytest.mark.parametrize("grid", [(), ("--grid", "--crs", "EPSG:4326")])
def test_basins_on_an_existing_total(cell, tmp_path, grid):
    half, far = [ring(8, -16, 18, 4)], [ring(90, 0, 95, 5)]
    basins = write_basins(tmp_path / "basins.json", half=half, far=far)
    polrad("accumulate", *cell, *grid, "-o", tmp_path / "total.nc")
    result = polrad("accumulate", tmp_path / "total.nc", "--basins", basins)
    half, far = csv.DictReader(result.stdout.splitlines())
    assert float(half["rain_mm"]) == pytest.approx(40 * np.pi / 200, rel=0.04)
    assert (float(half["coverage"]), half["rain_from_phase_mm"]) == (1, "")
    assert (float(far["coverage"]), far["rain_mm"]) == (0, "")
    assert "only 0% of the basin 'far'" in result.stderr
