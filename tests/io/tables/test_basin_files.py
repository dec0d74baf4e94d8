"""Basins from the files of a GIS, and their names."""

import json

import numpy as np
import pyogrio.raw
import pytest
import shapely

from polrad.errors import PolradError
from polrad.io.tables.basins import read_basins

SQUARE = shapely.box(495_000, 4_980_000, 505_000, 4_990_000)  # 10 km wide, in UTM zone 32


def write(path, layer=None, **properties):
    columns = [np.array([v], object if isinstance(v, str) else float) for v in properties.values()]
    shapes = shapely.to_wkb([SQUARE])
    how = {"crs": "EPSG:32632", "geometry_type": "Polygon", "layer": layer}
    pyogrio.raw.write(path, shapes, columns, list(properties), **how)
    return path


@pytest.mark.parametrize("name", ["b.shp", "b.gpkg"])
def test_a_projected_file_gives_the_right_place_area_and_name(tmp_path, name):
    path = write(tmp_path / name, SUB_AREA=88.1, HYBAS_ID=2120418380, RIVER="Töss")
    (basin,) = read_basins(path)
    assert basin.name == "2120418380"
    assert basin.area_km2 == pytest.approx(100 / 0.9996**2, rel=1e-4)
    assert basin.outline.centroid.x == pytest.approx(9)
    assert read_basins(path, "river")[0].name == "Töss"
    with pytest.raises(PolradError, match="did you mean RIVER"):
        read_basins(path, "rivers")


@pytest.mark.parametrize("key", ["GNIS_NAME", "StationName", "huc12", "Gewässer"])
def test_names_are_found_under_other_keys(tmp_path, key):
    geometry = shapely.geometry.mapping(shapely.box(9, 45, 10, 46))
    feature = {"properties": {"OBJECTID": 1, key: "Mill Creek"}, "geometry": geometry}
    (tmp_path / "b.json").write_text(json.dumps(feature))
    assert read_basins(tmp_path / "b.json")[0].name == "Mill Creek"


def test_nothing_is_guessed(tmp_path):
    write(tmp_path / "b.shp", name="A")
    for lost, message in ((".prj", "names no projection"), (".shx", "keep a shapefile's")):
        (tmp_path / "b").with_suffix(lost).unlink()
        with pytest.raises(PolradError, match=message):
            read_basins(tmp_path / "b.shp")
    for layer in ("lakes", "basins"):
        write(tmp_path / "b.gpkg", layer, name="A")
    with pytest.raises(PolradError, match="2 layers"):
        read_basins(tmp_path / "b.gpkg")
