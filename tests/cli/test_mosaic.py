"""`polrad mosaic`, on radars whose rain is known exactly."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from polrad.io.maps.cf import polar_writer
from polrad.io.maps.files import open_map
from polrad.model import products
from polrad.model.maps import COVERAGE, Layer, MapLayout, Period, PolarGrid
from polrad.model.volume import Site
from polrad.simulate import Radar
from tests.ground.volumes import NOON, SITE, lon_lat, polrad, ring, steady_series, write_basins

TOTAL, ERROR = products.ACCUMULATION, products.ACCUMULATION_UNCERTAINTY


def site(name, east_km):
    longitude, latitude = lon_lat(east_km, 0)
    return Site(name, latitude, longitude, SITE.altitude_m)


def write_total(path, east_km, mm, reach_km=100, error=None, minutes=((0, 60),), where=None):
    """With no `error`, as the first release wrote it."""
    grid = PolarGrid(2.0, reach_km // 2)
    periods = [Period(*(NOON + timedelta(minutes=each) for each in pair)) for pair in minutes]
    values = {TOTAL: mm, COVERAGE: 1} | ({} if error is None else {ERROR: error})
    layers = [Layer(each, {"method": "auto"} if each is TOTAL else {}) for each in values]
    place = where or site(path.stem, east_km)
    with polar_writer(path, MapLayout(place, grid, periods, layers, {"source": "polrad"})) as write:
        for number in range(len(periods)):
            east, north = grid.centres_km()
            fields = {k.name: v(east, north) if callable(v) else v for k, v in values.items()}
            write(number, {k: np.broadcast_to(v, grid.shape) * 1.0 for k, v in fields.items()})
    return path


def along(path, east_km, name=TOTAL.name, number=0):
    """On the line through the radars."""
    with open_map(path) as file:
        index = np.array([file.index_at(*lon_lat(each, 0)) for each in east_km])
        return np.append(file.read(name, number), np.nan)[index]


def mosaic(*arguments, **how):
    return json.loads(polrad("mosaic", *arguments, "--json", **how).stdout)


def test_radars_that_disagree_meet_without_a_seam_and_are_compared(tmp_path):
    maps = write_total(tmp_path / "a.nc", 0, 4), write_total(tmp_path / "b.nc", 120, 8)
    report = mosaic(*maps, "-o", out := tmp_path / "m.nc")
    mm = along(out, range(-90, 211, 2))
    assert np.abs(np.diff(mm)).max() < 0.1 * 4
    assert along(out, [-40, 0, 30, 60, 90, 160]) == pytest.approx([4, 4, 4, 6, 8, 8], rel=0.07)
    assert along(out, [50, 70], "dominant_radar").tolist() == [1, 2]
    (pair,) = report["overlaps"]
    assert (pair["radars"], pair["ratio"]) == (["a", "b"], 0.5)
    lens_km2 = 2 * 100**2 * np.arccos(0.6) - 60 * 160
    assert pair["area_km2"] == pytest.approx(lens_km2, rel=0.04)
    polrad("plot", out, "-o", tmp_path / "m.png", "--dpi", "40")
    # As from cron, with the last mosaic among the inputs.
    assert "mosaic already" in mosaic(*maps, out, "-o", out)["warnings"][0]
    assert "an input" in polrad("mosaic", *maps, "-o", maps[0], exit_code=1).stderr
    assert along(maps[0], [50]) == 4


def test_a_small_radar_fades_in_under_a_far_one(tmp_path):
    maps = write_total(tmp_path / "far.nc", 0, 4, 250), write_total(tmp_path / "x.nc", 180, 8, 40)
    mosaic(*maps, "--bounds", "11,44.8,13,45.2", "-o", out := tmp_path / "m.nc")
    mm = along(out, range(130, 181))
    assert (mm[0], mm[-1]) == pytest.approx((4, 8), rel=0.01)
    assert np.abs(np.diff(mm)).max() < 0.2 * 4


def test_a_blocked_sector_is_taken_from_the_other_radar(tmp_path):
    def blocked(inside, outside):
        return lambda east, north: np.where(east > 2 * np.abs(north), inside, outside)

    a = write_total(tmp_path / "a.nc", 0, blocked(0.5, 5), error=blocked(4, 1.5))
    mosaic(a, write_total(tmp_path / "b.nc", 110, 5, error=1.5), "-o", out := tmp_path / "m.nc")
    assert along(out, [35, 45]) == pytest.approx(5, rel=0.02)
    assert along(out, [-50], ERROR.name) == pytest.approx(1.5)


def test_a_cell_stays_in_place_across_the_180th_meridian(tmp_path):
    def cell(east, north):
        return 10 * np.exp(-(east**2 + (north - 55.3) ** 2) / 50)  # half a degree north

    a = write_total(tmp_path / "a.nc", 0, cell, where=Site("a", -17, 179.8, 0))
    b = write_total(tmp_path / "b.nc", 0, 0, where=Site("b", -18, -179, 0))
    for crs in ((), ("--crs", "EPSG:4326")):
        mosaic(a, b, *crs, "-o", tmp_path / "m.nc")
        with open_map(tmp_path / "m.nc") as file:
            assert max(file.grid.shape) < 400
            assert file.read(TOTAL.name, 0).ravel()[file.index_at(179.8, -16.5)] > 9.3


def test_maps_of_unlike_periods_are_summed_or_refused(tmp_path):
    a = write_total(tmp_path / "a.nc", 0, 6, minutes=((0, 60), (60, 120)))
    b = write_total(tmp_path / "b.nc", 120, 3, minutes=((0, 30), (30, 60), (60, 90)))
    mosaic(a, b, "-o", out := tmp_path / "m.nc")
    assert along(out, [0, 70, 150]) == pytest.approx([6, 6, 6])
    assert along(out, [0, 70, 150], number=1) == pytest.approx([6, 6, 3])
    assert along(out, [0, 70, 150], "coverage", 1) == pytest.approx([1, 1, 0.5])
    mosaic(a, b, "--period", "2h", "-o", out)
    assert along(out, [0, 150]) == pytest.approx([12, 9])
    assert (
        "does not fit" in polrad("mosaic", a, b, "--period", "20min", "-o", out, exit_code=1).stderr
    )


@pytest.fixture(scope="module")
def volumes(tmp_path_factory):
    """12 mm/h. One radar stops after half an hour, and the other begins then."""
    folder = tmp_path_factory.mktemp("volumes")
    for name, east_km, minutes in (("a", 0, (0, 15, 30)), ("b", 30, (30, 45, 60))):
        radar = replace(Radar(), site=site(name, east_km))
        steady_series(folder / name, dict.fromkeys(minutes, 12), radar)
    return folder


def test_a_radar_that_drops_out_only_lowers_the_coverage(volumes, tmp_path):
    basins = write_basins(tmp_path / "b.json", middle=[ring(10, -5, 20, 5)])
    (broken := tmp_path / "broken.nc").write_bytes(b"CDF\1")
    options = "--no-profile", "--basins", basins, "--basin-name", "name", "-j", "2"
    report = mosaic(volumes, "-r", broken, *options, "-o", out := tmp_path / "m.nc", exit_code=1)
    assert along(out, [-15, 10, 20, 45]) == pytest.approx([6, 12, 12, 6], rel=0.01)
    assert along(out, [-15, 10, 20, 45], "coverage") == pytest.approx([0.5, 1, 1, 0.5], rel=0.01)
    assert report["basins"][0]["rain_mm"] == pytest.approx(12, rel=0.01)
    assert [each["input"] for each in report["failed"]] == [str(broken)]


def test_rates_on_a_cluster(volumes, tmp_path):
    distributed = pytest.importorskip("distributed")
    scans = volumes / "a" / "minute30.nc", volumes / "b" / "minute30.nc"
    how = {"processes": False, "dashboard_address": None, "protocol": "tcp://", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **how) as cluster:
        where = "--scheduler", cluster.scheduler_address
        mosaic(*scans, "--no-profile", *where, "-o", out := tmp_path / "m.nc")
    assert along(out, [-15, 15, 45], products.RAIN.name) == pytest.approx(12, rel=0.01)
    assert list(tmp_path.iterdir()) == [out]


def test_radars_that_scan_out_of_step_or_only_once(tmp_path):
    for name, east_km, minutes in (("a", 0, (0, 10, 20)), ("b", 30, (3, 13, 23)), ("c", 15, (9,))):
        radar = replace(Radar(), site=site(name, east_km))
        steady_series(tmp_path / name, dict.fromkeys(minutes, 12), radar)
    inputs, out = [tmp_path / name for name in "abc"], tmp_path / "m.nc"
    report = mosaic(*inputs, "--no-profile", "-o", out)
    assert any(warning.startswith("c: no coverage") for warning in report["warnings"])
    hours = along(out, [-15, 15, 45], "coverage") * 23 / 60
    assert along(out, [-15, 15, 45]) == pytest.approx(12 * hours, rel=0.01)
    assert 60 * hours == pytest.approx([20, 23, 20], rel=0.01)  # between them, a and b see it all
    assert len(mosaic(*inputs, "--no-profile", "--rate", "-o", out)["periods"]) == 3
    assert along(out, [-15, 15, 45], products.RAIN.name, 2) == pytest.approx(12, rel=0.01)
