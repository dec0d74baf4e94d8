"""`polrad verify`, with gauges made from the simulated truth."""

import csv
import json

import numpy as np
import pytest

from polrad.ground.scores import score
from polrad.simulate import Cell, Radar, Scan, Storm, simulate
from polrad.simulate.pattern import Places
from tests.ground.volumes import at_minute, lon_lat, polrad, steady_series

HEADER = "name,latitude,longitude,amount"


def gauge(name, east_km, north_km, *cells):
    longitude, latitude = lon_lat(east_km, north_km)
    return ",".join(map(str, (name, latitude, longitude, *cells)))


def write_gauges(path, *lines):
    path.write_text("\n".join(lines))
    return path


@pytest.fixture(scope="module")
def totals(tmp_path_factory):
    """Two half hours of 5 mm by one estimator and of 2.5 mm by another, in every format."""
    folder = tmp_path_factory.mktemp("totals")
    factors = {"auto": 1, "z-nexrad": 0.5}
    volumes = steady_series(folder / "in", dict.fromkeys(range(0, 61, 20), 10), factors=factors)
    polrad("accumulate", *volumes, "--period", "30min", "-o", folder / "polar.nc")
    polrad("accumulate", *volumes, "--period", "30min", "--grid", "-o", folder / "grid.nc")
    return folder


def test_the_scores_by_hand():
    scores = score(np.array([2.0, 4, 6]), np.array([1.0, 5, 3]))
    assert scores.bias_factor == pytest.approx(12 / 9)
    assert scores.rmse_mm == pytest.approx(np.sqrt(11 / 3))
    assert scores.fractional_standard_error == pytest.approx(np.sqrt(11 / 3) / 4)
    assert scores.correlation == pytest.approx(0.5)
    assert np.isnan(score(np.zeros(3), np.zeros(3)).bias_factor)


def test_gauges_made_from_the_truth_give_a_bias_factor_near_one(tmp_path):
    cells = (Cell(10, 12), Cell(-15, -5, 50))
    storm = Storm(seed=4, stratiform_mm_h=5, stratiform_cover=1, cells=cells, motion_km_h=(15, 5))
    scan, true_mm = Scan(rays=120, gates=120), 0
    for minute, hours in ((0, 1 / 12), (10, 1 / 6), (20, 1 / 12)):
        timed = Scan(rays=120, gates=120, start_time=at_minute(minute).start_time)
        seen = simulate(storm, Radar(band="C"), timed)
        seen.write(tmp_path / f"{minute}.nc")
        true_mm = true_mm + hours * seen.truth[0].rain_mm_h
    places = Places.of(scan.sweeps()[0])
    spots = np.random.default_rng(0).integers((0, 20), (120, 115), (80, 2))
    lines = [
        gauge(f"G{n}", places.east_km[at].item(), places.north_km[at].item(), true_mm[at])
        for n, at in enumerate(map(tuple, spots))
    ]
    gauges = write_gauges(tmp_path / "gauges.csv", HEADER, *lines)
    calibrated = "--dbz-bias", 0, "--zdr-bias", 0
    polrad("accumulate", tmp_path, *calibrated, "-o", tmp_path / "total.nc")
    report = json.loads(polrad("verify", tmp_path / "total.nc", gauges, "--json").stdout)
    scores = report["estimators"]["auto"]
    assert scores["pairs"] == 80
    assert scores["bias_factor"] == pytest.approx(1, abs=0.1)
    assert scores["correlation"] > 0.95


@pytest.mark.parametrize("name", ["polar.nc", "grid.nc", "total.tif"])
def test_each_estimator_is_scored_from_any_format(totals, tmp_path, name):
    if name.endswith(".tif"):
        polrad("accumulate", totals / "in", "--period", "30min", "-o", totals / name)
    lines = gauge("A", 5, 5, 10), gauge("B", -20, 3, 10), gauge("corner", 28, 28, 10)
    gauges = write_gauges(tmp_path / "gauges.csv", HEADER, *lines)
    report = json.loads(polrad("verify", totals / name, "--gauges", gauges, "--json").stdout)
    factors = {key: each["bias_factor"] for key, each in report["estimators"].items()}
    assert factors == pytest.approx({"auto": 1, "z-nexrad": 2}, rel=0.01)
    assert [(each["name"], each["reason"]) for each in report["skipped"]] == [
        ("corner", "out_of_range")
    ]


def test_periods_are_matched_and_the_rest_is_listed(totals, tmp_path):
    day = "2024-06-01 "
    gauges = write_gauges(
        tmp_path / "gauges.csv",
        f"{HEADER},start,end",
        gauge("=half()", 5, 5, 5, day + "12:30", day + "13:00"),
        gauge("whole", 5, 9, 10, day + "12:00", day + "13:00"),
        gauge("astride", 5, 5, 5, day + "12:10", day + "12:40"),
        gauge("all day", 5, 5, 30, day + "00:00", day + "24:00"),
        gauge("broken", 5, 5, -999, "", ""),
        gauge("far", 300, 0, 1, "", ""),
    )
    outputs = ("-o", tmp_path / "pairs.csv", "--scatter", tmp_path / "scatter.png")
    result = polrad("verify", totals / "polar.nc", gauges, *outputs)
    pairs = list(csv.DictReader((tmp_path / "pairs.csv").read_text().splitlines()))
    autos = (p for p in pairs if p["estimator"] == "auto")  # volumes store rates to 3 digits
    assert [(p["name"], str(round(float(p["radar_mm"]), 2))) for p in autos] == [
        ("'=half()", "5.0"),
        ("whole", "10.0"),
    ]
    for listed in (
        "astride (line 4): its period",
        "all day (line 5): the radar covers 4%",
        "broken (line 6): has no reading",
        "far (line 7): out of range, 300 km",
    ):
        assert listed in result.stdout
    assert (tmp_path / "scatter.png").read_bytes().startswith(b"\x89PNG")


def test_unlabelled_inches_are_pointed_out(totals, tmp_path):
    gauges = write_gauges(tmp_path / "gauges.csv", HEADER, gauge("A", 5, 5, 0.394))
    assert "--units in" in polrad("verify", totals / "polar.nc", gauges).stderr
    result = polrad("verify", totals / "polar.nc", gauges, "--units", "in", "--json")
    assert json.loads(result.stdout)["estimators"]["auto"]["gauge_mean_mm"] == pytest.approx(
        10, 0.01
    )


def test_mistakes_get_one_line_and_nothing_is_overwritten(totals, tmp_path):
    gauges = write_gauges(tmp_path / "gauges.csv", HEADER, gauge("A", 5, 5, 10))
    swapped = write_gauges(tmp_path / "swapped.csv", HEADER, "A,10,45,3")
    total, volume = totals / "polar.nc", totals / "in" / "minute0.nc"
    for arguments, message in (
        ((total, swapped), "not swapped"),
        ((volume, gauges), "make one with polrad accumulate"),
        ((total, gauges, "-o", gauges), "would be overwritten"),
        ((total, gauges, "-o", volume), "would be overwritten"),
    ):
        errors = polrad("verify", *arguments, exit_code=1).stderr
        assert message in errors
        assert errors.count("\n") == 1
