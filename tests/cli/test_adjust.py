"""`polrad adjust` on each kind of map."""

import csv
import json

import numpy as np
import pytest
import xarray as xr

from tests.cli.test_verify import HEADER, gauge, write_gauges
from tests.ground.volumes import layer, polrad, steady_series
from tests.io.maps.grids import cell_degrees, cf_grid
from tests.io.maps.test_foreign import CHANGES

RADAR_MM = 2 + np.arange(2 * 6 * 8).reshape(2, 6, 8) / 10


@pytest.fixture
def gauges(tmp_path):
    """Twice the radar, in both hours."""
    lines = [
        "G{}{},{},{},{},2024-06-01 {}:00".format(
            row,
            column,
            *cell_degrees(row, column)[::-1],
            2 * RADAR_MM[hour, row, column],
            13 + hour,
        )
        for hour in (0, 1)
        for row in (0, 2, 5)
        for column in (0, 3, 5, 7)
    ]
    return write_gauges(tmp_path / "g.csv", f"{HEADER},end", *lines)


@pytest.mark.parametrize("change", ["plain", "transposed", "km", "no projection", "packed"])
def test_a_cf_grid_comes_back_on_its_own_coordinates(tmp_path, gauges, change):
    grid = CHANGES[change](cf_grid(RADAR_MM)).assign_attrs(license="CC BY")
    grid.to_netcdf(tmp_path / "in.nc")
    polrad("adjust", tmp_path / "in.nc", gauges, "-o", tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as out, xr.open_dataset(tmp_path / "in.nc") as given:
        found, _ = xr.align(out.rain_accumulation, given.precip, join="exact")
        assert found.transpose("time", "y", "x").values == pytest.approx(2 * RADAR_MM, rel=0.1)
        assert out.license == "CC BY"
    assert "adjusted to 12 of these" in polrad("verify", tmp_path / "out.nc", gauges).stderr


def test_files_are_joined_and_the_score_is_reported(tmp_path, gauges):
    paths = [tmp_path / "late.nc", tmp_path / "early.nc"]
    for path, hour in zip(paths, (1, 0), strict=True):
        cf_grid(RADAR_MM).isel(time=hour).to_netcdf(path)
    (tmp_path / "site.toml").write_text('method = "z-nexrad"')
    outputs = ("-o", tmp_path / "out.nc", "-o", tmp_path / "pairs.csv")
    result = polrad(
        "adjust", *paths, gauges, *outputs, "--json", "--config", tmp_path / "site.toml"
    )
    scores = json.loads(result.stdout)["leave_one_out"]
    assert scores["radar"]["mae_mm"] == pytest.approx(scores["radar"]["radar_mean_mm"], 1e-3)
    assert scores["adjusted"]["mae_mm"] < 0.1 * scores["radar"]["mae_mm"]
    assert layer(tmp_path / "out.nc") == pytest.approx(2 * RADAR_MM, rel=0.05)
    assert len(list(csv.DictReader((tmp_path / "pairs.csv").read_text().splitlines()))) == 24
    cf_grid(RADAR_MM).to_netcdf(both := tmp_path / "both.nc")
    cf_grid(RADAR_MM, step_km=2).to_netcdf(coarse := tmp_path / "coarse.nc")
    for more, message in (
        ([both], "both cover"),
        ([coarse], "grid"),
        (["-o", paths[0]], "an input"),
    ):
        assert message in polrad("adjust", *paths, *more, gauges, *outputs, exit_code=1).stderr


@pytest.mark.parametrize("rows", [[], ["far,10,10,3"]])
def test_with_no_gauge_the_radar_stands_and_the_user_is_told(tmp_path, rows):
    cf_grid(RADAR_MM).to_netcdf(tmp_path / "in.nc")
    gauges = write_gauges(tmp_path / "g.csv", HEADER, *rows)
    result = polrad("adjust", tmp_path / "in.nc", gauges, "-o", tmp_path / "out.nc")
    assert "unadjusted" in result.stderr
    assert layer(tmp_path / "out.nc") == pytest.approx(RADAR_MM)


def test_polrads_own_maps(tmp_path):
    volumes = steady_series(tmp_path / "in", {0: 30, 10: 30})
    polrad("accumulate", *volumes, "-o", tmp_path / "total.nc", "-o", tmp_path / "total.tif")
    lines = [gauge(f"G{n}", 9 * (n % 4) - 14, 9 * (n // 4) - 9, 7.5) for n in range(12)]
    gauges = write_gauges(tmp_path / "g.csv", HEADER, *lines)
    other = write_gauges(tmp_path / "other.csv", HEADER, gauge("new", 1, 4, 7.5))
    for source, output in (("total.nc", "a.nc"), ("total.tif", "b.tif"), ("total.tif", "c.nc")):
        polrad("adjust", tmp_path / source, gauges, "-o", tmp_path / output)
        report = json.loads(polrad("verify", tmp_path / output, other, "--json").stdout)
        assert report["estimators"]["auto"]["bias_factor"] == pytest.approx(1, abs=0.03)
        assert not report["warnings"]
    assert layer(tmp_path / "a.nc").shape == layer(tmp_path / "total.nc").shape
