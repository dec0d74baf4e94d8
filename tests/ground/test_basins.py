"""Mean rain over polygons."""

import csv
import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest

from polrad.errors import PolradError
from polrad.ground.basins import BasinBins, rain_from_kdp
from polrad.io.tables.basins import read_basins
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.model.maps import PolarGrid
from polrad.physics.rain_table import rain_table
from polrad.simulate import CLIMATES, Cell, Radar, Scan, Storm, simulate, steady_rain
from polrad.simulate.pattern import Places
from tests.ground.volumes import (
    SITE,
    at_minute,
    polrad,
    ring,
    steady_series,
    write_basins,
    write_with_true_rain,
)


def table(result):
    return {row["basin"]: row for row in csv.DictReader(result.stdout.splitlines())}


@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_the_two_estimates_agree_in_heavy_rain(tmp_path, band, climate):
    cells = (Cell(12, 10, 90, 4), Cell(20, 18, 70, 3))
    storm = Storm(seed=2, stratiform_mm_h=12, stratiform_cover=1, cells=cells, motion_km_h=(20, 0))
    storm, true_mm_h = replace(storm, climate=climate), []
    for minute in (0, 10):
        seen = simulate(storm, Radar(band=band), at_minute(minute, Scan(gates=160)))
        seen.write(tmp_path / f"{minute}.nc")
        places = Places.of(seen.volume.sweeps[0])
        inside = (np.abs(places.east_km - 16) < 10) & (np.abs(places.north_km - 14) < 10)
        area = inside * seen.volume.sweeps[0].range_km
        true_mm_h.append(np.average(seen.truth[0].rain_mm_h, weights=area))
    basins = write_basins(tmp_path / "basins.geojson", valley=[ring(6, 4, 26, 24)])
    # With no light rain in view, small drops cannot be told from a ZDR that reads low.
    row = table(polrad("accumulate", tmp_path, "--basins", basins, "--zdr-bias", 0))["valley"]
    by_rate, by_phase = float(row["rain_mm"]), float(row["rain_from_phase_mm"])
    assert by_phase == pytest.approx(by_rate, rel=0.15)
    # The smallest drops give the least phase for their rain, and ZDR makes up for only some of it.
    within = 0.2 if climate == "tropical" else 0.15
    assert by_phase == pytest.approx(np.mean(true_mm_h) / 6, rel=within)


def test_the_rain_per_degree_in_heavy_rain_is_near_published_relations():
    s_band = rain_table("S", NOMINAL_WAVELENGTH_MM["S"], 15.0)
    kdp, zdr_db = np.array([1.0, 2.0, 3.0]), np.array([1.5, 1.8, 2.0])
    ryzhkov = 52.0 * kdp**0.96 * zdr_db**-0.447  # the estimator kdp-zdr-ryzhkov
    assert rain_from_kdp(kdp, zdr_db, s_band) == pytest.approx(ryzhkov, rel=0.2)
    without_zdr = rain_from_kdp(np.array([*kdp, 0, -1]), np.full(5, np.nan), s_band)
    assert without_zdr == pytest.approx([*(50.7 * kdp**0.85), 0, -50.7], rel=0.2)  # kdp-band


def test_there_is_no_phase_estimate_if_the_phase_misses_the_storm(tmp_path):
    (basin,) = read_basins(write_basins(tmp_path / "b.json", all=[ring(-20, -20, 20, 20)]))
    grid, table = PolarGrid(0.5, 60), rain_table("S", NOMINAL_WAVELENGTH_MM["S"], 15.0)
    bins, (slope, zdr_db, rate) = BasinBins(basin, SITE, grid), np.zeros((3, *grid.shape))
    slope[:20] = np.nan
    assert bins.rate_from_phase(slope, zdr_db, rate, table) == 0
    rate[:20] = 30
    assert np.isnan(bins.rate_from_phase(slope, zdr_db, rate, table))


def test_a_gaussian_cell_gives_its_closed_form_mean_and_a_hole_is_left_out(tmp_path):
    seen = simulate(steady_rain(0, cells=(Cell(3, 15, 60, 1.5),)), scan=Scan())
    volume = write_with_true_rain(seen, tmp_path / "volume.nc")
    around_radar = ring(-10, -5, 10, 25)
    basins = write_basins(
        tmp_path / "basins.geojson",
        whole=[around_radar],
        holed=[around_radar, ring(3, 7, 9.5, 23)],
        tiny=[ring(3, 15, 3.02, 15.02)],
    )
    rows = table(polrad("accumulate", volume, "--basins", basins))
    flux = 60 * 2 * np.pi * 1.5**2
    assert float(rows["whole"]["area_km2"]) == pytest.approx(600, rel=0.001)
    assert float(rows["whole"]["rain_mm_h"]) == pytest.approx(flux / 600, rel=0.02)
    assert float(rows["holed"]["rain_mm_h"]) == pytest.approx(flux / 2 / (600 - 104), rel=0.05)
    assert float(rows["tiny"]["rain_mm_h"]) == pytest.approx(60, rel=0.05)
    assert rows["whole"]["rain_from_phase_mm_h"] == ""  # this file has no phase field


def test_basins_beyond_the_radar_show_their_coverage(tmp_path):
    volumes = steady_series(tmp_path / "volumes", {0: 6, 20: 6})
    rings = {"=half": [ring(-1, 20, 1, 40)], "far": [ring(100, 0, 110, 10)]}
    basins = write_basins(tmp_path / "basins.geojson", **rings)
    result = polrad("accumulate", *volumes, "--basins", basins, "-o", tmp_path / "basins.csv")
    half, far = csv.DictReader((tmp_path / "basins.csv").read_text().splitlines())
    assert (half["basin"], float(half["rain_mm"])) == ("'=half", 2)
    assert float(half["coverage"]) == pytest.approx(0.5, abs=0.01)
    assert (far["rain_mm"], far["coverage"]) == ("", "0.0")
    assert "only 0% of the basin 'far'" in result.stderr


def test_a_declared_projection_is_honoured(tmp_path):
    utm = np.column_stack(pyproj.Proj("EPSG:32632")(*np.array(ring(0, 0, 10, 10)).T))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    document = {"type": "MultiPolygon", "coordinates": [[utm.tolist()]], "crs": crs}
    (tmp_path / "utm.json").write_text(json.dumps(document), encoding="utf-16")
    (basin,) = read_basins(tmp_path / "utm.json")
    assert basin.area_km2 == pytest.approx(100, rel=0.001)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type":\n"Polygon",,}', "line 2: not valid JSON"),
        ("[1, 2]", "no features"),
        ('{"name": "Rhône"}', "save it as UTF-8"),
        ('{"type": "FeatureCollection", "features": []}', "no features"),
        ('{"type": "Feature", "geometry": null}', "feature 1.*no readable geometry"),
        ('{"type": "Point", "coordinates": [10, 45]}', "a Point with no area"),
        ('{"type": "Polygon", "coordinates": [[[5e5, 5e6], [6e5, 5e6], [6e5, 6e6]]]}', "WGS 84"),
    ],
)
def test_bad_geojson_names_its_cause(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text, encoding="cp1252")
    with pytest.raises(PolradError, match=message):
        read_basins(tmp_path / "bad.json")
