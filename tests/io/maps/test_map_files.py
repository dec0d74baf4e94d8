from datetime import UTC, datetime

import netCDF4
import numpy as np
import pyproj
import pytest

from polrad.io.maps.files import Gridding, map_writers
from polrad.model.maps import COVERAGE, Layer, MapLayout, Period, PolarGrid
from polrad.model.volume import Site

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


def write_map(path, latitude=52.1, longitude=5.2, crs=None):
    grid, site = PolarGrid(1.0, 10), Site("made up", latitude, longitude, 0.0)
    layout = MapLayout(site, grid, [Period(NOON, NOON)], [Layer(COVERAGE)], {"source": "polrad"})
    with map_writers([path], layout, Gridding(True, crs and pyproj.CRS(crs))) as write:
        write(0, {COVERAGE.name: np.ones(grid.shape, np.float32)})


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude"),
    [("EPSG:2053", -25.9, 28.2), ("EPSG:28992", 52.1, 5.2), ("EPSG:3857", 45.0, 7.0)],
)
def test_a_projection_that_cf_cannot_name_gets_each_pixels_position(
    tmp_path, crs, latitude, longitude
):
    write_map(tmp_path / "map.nc", latitude, longitude, crs)
    with netCDF4.Dataset(tmp_path / "map.nc") as file:
        assert (file["x"].axis, file["y"].axis) == ("X", "Y")
        assert file["coverage"].coordinates == "latitude longitude"
        assert file["latitude"][:].mean() == pytest.approx(latitude, abs=0.01)
        assert file["longitude"][:].mean() == pytest.approx(longitude, abs=0.015)


@pytest.mark.parametrize("name", ["map.tif", "map.nc"])
def test_a_new_map_loses_the_old_ones_pyramids_and_statistics(tmp_path, name):
    for suffix in (".ovr", ".aux.xml", ".msk", ".txt"):
        (tmp_path / f"{name}{suffix}").write_text("old")
    write_map(tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, f"{name}.txt"]
