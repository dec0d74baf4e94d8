"""`polrad accumulate`, from files to files."""

import json
import multiprocessing
import os
import re
import resource
import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import netCDF4
import numpy as np
import pyproj
import pytest

from polrad.jobs.batch.report import Task
from polrad.jobs.volume_maps import MapRequest, map_one
from polrad.model.settings import Settings
from polrad.model.volume import Site
from polrad.simulate import Cell, Radar, Scan, simulate, steady_rain
from tests.ground.volumes import (
    SCAN,
    SITE,
    at_minute,
    layer,
    lon_lat,
    polrad,
    steady_series,
    write_with_true_rain,
)

RATE = "radar_estimated_rain_rate"


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    """12 mm/h from 12:00 to 13:00, at uneven times."""
    minutes = (0, 4, 15, 21, 30, 44, 50, 60)
    return steady_series(tmp_path_factory.mktemp("hour"), dict.fromkeys(minutes, 12))


def test_an_hour_of_steady_rain_totals_its_rate_in_any_order(hour, tmp_path):
    before = [path.read_bytes() for path in hour]
    result = polrad("accumulate", *hour[3:], *hour[2::-1], "-o", tmp_path / "total.nc", "-q")
    np.testing.assert_allclose(layer(tmp_path / "total.nc"), 12, rtol=0.01)
    np.testing.assert_allclose(layer(tmp_path / "total.nc", "coverage"), 1)
    assert result.output == ""
    assert [path.read_bytes() for path in hour] == before


def test_raw_volumes_total_the_rate_that_their_relation_gives(tmp_path):
    for minute in range(0, 61, 20):
        seen = simulate(steady_rain(8), Radar(noise=0), at_minute(minute))
        seen.write(tmp_path / f"{minute}.nc")
    by_hand = (10 ** (seen.truth[0].dbz.mean() / 10) / 200) ** (1 / 1.6)
    output = tmp_path / "out" / "total.nc"
    polrad(
        "accumulate",
        tmp_path,
        "-o",
        output,
        "--method",
        "z-marshall-palmer",
        "--jobs",
        2,
        "--no-profile",
    )
    assert layer(output).mean() == pytest.approx(by_hand, rel=0.01)


def test_the_total_opens_in_pyart_and_xradar(hour, tmp_path):
    import pyart
    import xradar

    polrad("accumulate", *hour, "--period", "30min", "-o", tmp_path / "total.nc")
    radar = pyart.io.read(str(tmp_path / "total.nc"))
    assert (radar.nsweeps, radar.fields["rain_accumulation"]["units"]) == (2, "mm")
    assert radar.latitude["data"][0] == SITE.latitude_deg
    with xradar.io.open_cfradial1_datatree(tmp_path / "total.nc") as tree:
        np.testing.assert_allclose(tree["sweep_1"]["rain_accumulation"], 6, rtol=0.01)


def test_start_end_and_period(hour, tmp_path):
    window = ("--start", "2024-06-01T14:10+02:00", "--end", "2024-06-01 13:10", "--period", "20m")
    result = polrad("accumulate", *hour, *window, "-o", tmp_path / "total.nc", "--json")
    report = json.loads(result.stdout)
    assert [(each["peak"], each["coverage"]) for each in report["periods"]] == [
        (4, 1),
        (4, 1),
        (2, 0.5),
    ]
    assert report["gaps"] == [{"start": "2024-06-01T13:00:00Z", "end": "2024-06-01T13:10:00Z"}]


def test_a_gap_is_reported_and_not_filled(hour, tmp_path):
    volumes, output = hour[:3] + hour[6:], tmp_path / "total.nc"
    result = polrad("accumulate", *volumes, "-o", output)
    assert "no coverage from 2024-06-01T12:15:00Z to 2024-06-01T12:50:00Z" in result.stderr
    np.testing.assert_allclose(layer(output), 5, rtol=0.01)
    np.testing.assert_allclose(layer(output, "coverage"), 25 / 60, rtol=1e-6)
    polrad("accumulate", *volumes, "-o", output, "--max-gap", "35min")
    np.testing.assert_allclose(layer(output), 12, rtol=0.01)


def test_a_duplicate_counts_once(hour, tmp_path):
    copy = shutil.copy(hour[1], tmp_path / "copy.nc")
    result = polrad("accumulate", *hour[:3], copy, "-o", tmp_path / "total.nc", "--json")
    report = json.loads(result.stdout)
    assert (report["volumes"], len(report["duplicates"]), report["periods"][0]["peak"]) == (3, 1, 3)


def test_volumes_with_other_gates_and_reach_share_one_grid(hour, tmp_path):
    longer = Scan(rays=120, gates=160, gate_km=0.25)
    later = steady_series(tmp_path / "later", {70: 12, 80: 12}, scan=longer)
    polrad("accumulate", *hour[-2:], *later, "-o", tmp_path / "total.nc")
    total, coverage = (layer(tmp_path / "total.nc", n) for n in ("rain_accumulation", "coverage"))
    np.testing.assert_allclose(total[:, :120], 6, rtol=0.01)
    np.testing.assert_allclose(coverage[:, 120:], 2 / 3, rtol=1e-6)


@pytest.mark.parametrize("change", [{"latitude_deg": 45.2}, {"name": "OTHER"}])
def test_mixed_radars_are_an_error(hour, tmp_path, change):
    other = steady_series(tmp_path / "other", {8: 12}, Radar(site=replace(SITE, **change)))
    result = polrad("accumulate", *hour[:2], *other, "-o", tmp_path / "total.nc", exit_code=1)
    assert "a total takes one radar" in result.stderr
    assert not (tmp_path / "total.nc").exists()


def test_rates_of_different_estimators_are_not_mixed(hour, tmp_path):
    other = steady_series(tmp_path / "other", {8: 12}, factors={"z-nexrad": 1})
    result = polrad("accumulate", *hour[:2], *other, "-o", tmp_path / "total.nc", exit_code=1)
    assert "give --method" in result.stderr


def test_a_bad_file_fails_alone(hour, tmp_path):
    (tmp_path / "bad.nc").write_text("<html>503</html>")
    output = tmp_path / "total.nc"
    result = polrad("accumulate", *hour[:3], tmp_path / "bad.nc", "-o", output, exit_code=1)
    assert result.stderr.count("\n") == 1
    assert "bad.nc" in result.stderr
    np.testing.assert_allclose(layer(output), 3, rtol=0.01)


def test_volumes_come_from_a_server(hour, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    command = [sys.executable, "-u", "-m", "http.server", "0", "--bind", "127.0.0.1"]
    with subprocess.Popen(command, cwd=hour[0].parent, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = re.search(r"port (\d+)", server.stdout.readline())[1]
            urls = [f"http://127.0.0.1:{port}/{path.name}" for path in hour[:3]]
            polrad("accumulate", *urls, "-o", tmp_path / "total.nc")
        finally:
            server.terminate()
    np.testing.assert_allclose(layer(tmp_path / "total.nc"), 3, rtol=0.01)


def test_no_output_replaces_a_volume(hour, tmp_path):
    first, *others = (shutil.copy(path, tmp_path) for path in hour[:3])
    (tmp_path / "link.nc").symlink_to(first)
    for output, inputs in ((first, [tmp_path]), (first, others), (tmp_path / "link.nc", others)):
        result = polrad("accumulate", "-o", output, *inputs, exit_code=1)
        assert "would be overwritten" in result.stderr
    assert (tmp_path / hour[0].name).read_bytes() == hour[0].read_bytes()


def test_a_rerun_passes_over_its_own_total_in_the_folder(hour, tmp_path):
    for path in hour[:3]:
        shutil.copy(path, tmp_path)
    for _ in range(2):
        polrad("accumulate", tmp_path, "-o", tmp_path / "total.nc")
    np.testing.assert_allclose(layer(tmp_path / "total.nc"), 3, rtol=0.01)


def test_one_volume_gives_its_rate_and_says_so(hour, tmp_path):
    result = polrad("accumulate", hour[0], "-o", tmp_path / "rate.nc")
    assert "its rate in mm/h, not a total" in result.stderr
    np.testing.assert_allclose(layer(tmp_path / "rate.nc", RATE), 12, rtol=0.01)
    polrad("accumulate", hour[0], "--period", "1h", "-o", tmp_path / "total.nc", exit_code=1)


@pytest.mark.parametrize(
    ("site", "options"),
    [
        (SITE, ()),
        (SITE, ("--crs", "EPSG:32632")),
        (Site("SOUTH", -64.8, -64.05, 30), ("--crs", "EPSG:3031")),
        (Site("DATELINE", -17.8, 179.6, 30), ("--crs", "EPSG:4326")),
    ],
)
def test_a_cell_lands_within_a_pixel_in_the_geotiff(tmp_path, site, options):
    import rasterio
    from rasterio.warp import transform

    storm = steady_rain(0, cells=(Cell(71, -43, radius_km=2),))
    for minute in (0, 10):
        scan = at_minute(minute, Scan(rays=360, gates=200, gate_km=0.5))
        write_with_true_rain(simulate(storm, Radar(site=site), scan), tmp_path / f"{minute}.nc")
    polrad("accumulate", tmp_path, "-o", tmp_path / "total.tif", *options)
    longitude, latitude = lon_lat(71, -43, site)
    with rasterio.open(tmp_path / "total.tif") as file:
        total = file.read(1, masked=True)
        (x,), (y,) = transform("EPSG:4326", file.crs, [longitude], [latitude])
        column, row = ~file.transform @ (x % 360 if file.crs.is_geographic else x, y)
        assert file.units == ("mm", "1", "mm")
    rows, columns = np.indices(total.shape) + 0.5
    centre = [np.average(each, weights=total.filled(0)) for each in (rows, columns)]
    assert np.hypot(centre[0] - row, centre[1] - column) < 1
    assert total[int(row), int(column)] == pytest.approx(80 / 6, rel=0.1)
    assert total.mask[0, 0]


def test_coarse_pixels_of_the_cf_grid_keep_the_water_and_its_place(tmp_path):
    storm = steady_rain(0, cells=(Cell(-9, 13, peak_mm_h=50, radius_km=2),))
    volume = write_with_true_rain(simulate(storm, scan=replace(SCAN, rays=180)), tmp_path / "v.nc")
    polrad("accumulate", volume, "--rate", "--grid", "--pixel-size", 2, "-o", tmp_path / "grid.nc")
    with netCDF4.Dataset(tmp_path / "grid.nc") as file:
        rate, x, y = file[RATE][0], file["x"][:], file["y"][:]
        crs = pyproj.CRS.from_cf(file[file[RATE].grid_mapping].__dict__)
    assert rate.sum() * 2**2 == pytest.approx(50 * 2 * np.pi * 2**2, rel=0.02)
    row, column = np.unravel_index(rate.argmax(), rate.shape)
    place = pyproj.Proj(crs)(x[column], y[row], inverse=True)
    assert place == pytest.approx(lon_lat(-9, 13), abs=1e-4)


def test_a_stale_rate_is_named(tiny_file):
    output = tiny_file.with_name("rate.nc")
    polrad("rainrate", tiny_file)
    assert "stale" not in polrad("accumulate", tiny_file, "-o", output).stderr
    polrad("attenuation", tiny_file, "--dbz-bias", 3)
    warnings = polrad("accumulate", tiny_file, "-o", output).stderr
    assert f"stale, since a later run had other settings: {RATE};" in warnings


def test_a_rate_whose_name_was_taken_twice_is_still_the_main_one(tiny_file):
    with netCDF4.Dataset(tiny_file, "a") as file:
        for name in (RATE, f"{RATE}_polrad"):
            file.createVariable(name, "f4", ("time", "range"))[:] = 999
    polrad("rainrate", tiny_file)
    polrad("plot", tiny_file, "--kind", "ground", "--field", RATE, "--dpi", 30)


def test_a_stored_rate_can_be_computed_anew_by_the_default_estimator(tiny_file):
    polrad("rainrate", tiny_file, "--method", "z-nexrad")
    request, task = MapRequest(Settings(), 8, False, tiny_file.parent), Task((str(tiny_file),))
    assert list(map_one(request, task).value.estimators) == ["z-nexrad"]
    assert list(map_one(replace(request, recompute=True), task).value.estimators) == ["auto"]


def test_an_earlier_total_is_no_part_of_a_merged_volume(tmp_path, hour):
    volumes = [shutil.copy(path, tmp_path) for path in hour[:2]]
    total = tmp_path / "total.nc"
    polrad("accumulate", *volumes, "-o", total)
    result = polrad("accumulate", tmp_path, "--merge", "-o", total, "--json")
    assert f"{total} is a map, not a volume" in result.stderr
    assert json.loads(result.stdout)["volumes"] == 2


def accumulate_within(size, volumes, output, message):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    assert (
        message in polrad("accumulate", *volumes, "--no-profile", "-o", output, exit_code=1).stderr
    )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("size", "message"), [(100, "no room in the temporary folder"), (20_000, "file too large")]
)
def test_a_disk_that_fills_is_named_and_leaves_no_total(hour, tmp_path, size, message):
    arguments = (size, hour[:2], tmp_path / "total.nc", message)
    child = multiprocessing.get_context("fork").Process(target=accumulate_within, args=arguments)
    child.start()
    child.join()
    assert child.exitcode == 0 and not list(tmp_path.iterdir())


def test_memory_does_not_grow_with_the_volumes(tmp_path):
    volumes = steady_series(tmp_path / "volumes", dict.fromkeys(range(0, 80, 5), 3))
    os.register_at_fork(after_in_child=tracemalloc.stop)  # tracing would only slow the workers
    peaks = []
    polrad("accumulate", *volumes[:2], "-o", tmp_path / "total.nc")  # pays for the imports
    for count in (4, 16):
        tracemalloc.start()
        polrad("accumulate", *volumes[:count], "--period", "5min", "-o", tmp_path / "total.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    one_map_bytes = 720 * SCAN.gates * 4
    assert peaks[1] - peaks[0] < 3 * one_map_bytes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "nothing to write"),
        (("-o", "total.png"), "names no format"),
        (("-o", "basins.csv"), "--basins"),
        (("-o", "t.nc", "--period", "5"), "not a length of time"),
        (("-o", "t.nc", "--start", "01/06/2024"), "day/month or month/day"),
        (("-o", "t.nc", "--start", "2024-06-02", "--end", "2024-06-01"), "not after --start"),
        (("-o", "t.tif", "--crs", "mercator please"), "not a map projection"),
        (("-o", "t.nc", "--pixel-size", "1"), "no effect"),
        (("-o", "t.nc", "--bounds", "9,44,11,46"), "no effect"),
        (("-o", "t.tif", "--bounds", "9,46,11,44"), "west,south,east,north"),
        (("-o", "t.tif", "--bounds", "500000,4900000,510000,4910000"), "not in degrees"),
        (("-o", "t.nc", "--start", "-1"), "not a length of time"),
        (("-o", "t.nc", "--start", "-1h", "--rate"), "--rate sums nothing"),
    ],
)
def test_wrong_usage(hour, options, message):
    assert message in polrad("accumulate", hour[0], *options, exit_code=2).stderr
