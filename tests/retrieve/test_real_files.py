from functools import cache

import numpy as np
import pytest

from polrad.chain.run import process_volume
from polrad.io.radar.read import read_temperature, read_volume
from polrad.model.codes import EchoClass
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from tests.retrieve.helpers import field, load, melting_layer, screen


@pytest.fixture(scope="module")
def volume(radar_dir):
    @cache
    def read(pattern, band=None):
        return read_volume(sorted(radar_dir.glob(pattern)), band=band)

    return read


def test_clear_air_is_not_weather(volume):
    sweep = screen(*load(volume("KCRP2021*")))
    assert sweep.screening.weather[sweep.moments.dbz > 15].mean() < 0.015


@pytest.mark.parametrize("pattern", ["KLBB*", "KDMX*"])
def test_rain_is_kept(volume, pattern):
    sweep = screen(*load(volume(pattern)))
    rain = (sweep.moments.dbz > 30) & (sweep.moments.rhohv > 0.95)
    rain &= sweep.gates.range_km > 25  # nearer, masts and buildings have as high a ρhv
    assert sweep.screening.weather[rain].mean() > 0.99


def test_spokes_are_interference(volume):
    sweep = screen(*load(volume("KLOT*")))
    azimuth_deg, range_km = sweep.gates.sweep.azimuth_deg[sweep.gates.ray], sweep.gates.range_km
    for bearing_deg in (29.5, 102):
        spoke = (np.abs(azimuth_deg - bearing_deg) < 1.5) & (range_km > 100) & (range_km < 175)
        assert (sweep.screening.not_weather[spoke] == EchoClass.INTERFERENCE).mean() > 0.8


def test_supercells_have_hail_and_a_winter_storm_has_none(volume):
    summer, winter = (volume(pattern) for pattern in ("KDMX*", "KLWX*"))
    result = process_volume(summer, "flags", Settings())
    cores = field(result, summer, "corrected_reflectivity") > 60
    assert field(result, summer, "hail_flag")[cores].mean() > 0.9
    assert process_volume(winter, "flags", Settings()).findings["hail_gates"] < 20


def test_the_bright_band_of_an_alpine_volume(volume):
    layer = melting_layer(volume("mla/*"))
    assert layer.source == "detected"
    assert (layer.bottom_m, layer.top_m) == pytest.approx((2250, 2600), abs=250)


@pytest.mark.parametrize("index", [1, 2, 3])
def test_its_excess_flattens_the_ring(volume, index):
    alpine = volume("mla/*")
    sweep = screen(*load(alpine, index), "C")
    position = melting_layer(alpine).position(sweep.gates, alpine.site.altitude_m)
    height_km = sweep.gates.height_km + alpine.site.altitude_m / 1000

    def ring(dbz):
        """The rate in the layer over the rate under it, for Z ∝ R^1.4."""
        rate = 10 ** (dbz / 14) * sweep.screening.weather
        inside, under = (np.abs(height_km - level) < 0.2 for level in (2.5, 1.6))
        return rate[inside].mean() / rate[under].mean()

    assert ring(sweep.moments.dbz) > 2
    assert 0.7 < ring(sweep.moments.dbz - position.excess_db) < 1.4


def test_clutter_under_summer_rain_is_no_bright_band(volume):
    assert melting_layer(volume("KLOT*")).bottom_m > 3000


@pytest.mark.parametrize("pattern", ["MLL*003.nc", "KCRP2021*"])
def test_hail_cores_and_clear_air_show_no_layer(volume, pattern):
    assert melting_layer(volume(pattern)).source == "assumed"


def test_a_model_temperature_field_gives_the_freezing_level(volume, radar_dir):
    alpine, path = volume("MLL*003.nc"), next(radar_dir.glob("*COSMO*TEMP.nc"))
    layer = melting_layer(alpine, SideData(temperatures_c=read_temperature(path, alpine)[0]))
    assert layer.source == "temperature_field"
    assert layer.top_m == pytest.approx(4070, abs=150)
