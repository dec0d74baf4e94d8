from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.model.volume import Site
from polrad.physics.beam import beam_height_km
from polrad.retrieve.melting.given import layer_from_field, layer_from_profile
from polrad.retrieve.melting.layer import MeltingLayer
from polrad.simulate import Cell, Radar, Scan, Storm, simulate
from tests.retrieve.helpers import HAIL_CELLS, LAYER_M, full_gates, load, melting_layer, mixed_storm

JANUARY = datetime(2024, 1, 15, tzinfo=UTC)
SCANS = {
    "volume": Scan((0.5, 2.4, 6, 10), rays=90),
    "rhi": Scan((40,), "rhi", rays=90),
    "vertical": Scan((90,), "vertical", rays=90, gates=100, gate_km=0.075),
}


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("layer_m", [(600, 1000), (2500, 3000), (4200, 4800)])
def test_the_bright_band_is_found(scan, layer_m):
    storm = Storm(seed=2, melting_layer_m=layer_m, cells=HAIL_CELLS)
    layer = melting_layer(simulate(storm, Radar(band="C", zdr_bias_db=-2), SCANS[scan]).volume)
    assert layer.source == "detected"
    assert (layer.bottom_m, layer.top_m) == pytest.approx(layer_m, abs=150)


def test_one_low_tilt_gives_a_rough_layer_and_says_so():
    scan = Scan((1.5,), gates=400, gate_km=0.5)
    layer = melting_layer(simulate(Storm(seed=1, melting_layer_m=LAYER_M), scan=scan).volume)
    assert layer.source == "detected"
    assert (layer.bottom_m, layer.top_m) == pytest.approx(LAYER_M, abs=250)
    assert "rough" in layer.notes.assumptions[0]


@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_a_ring_of_hail_cores_is_no_bright_band(band):
    bearings = np.radians(np.arange(0, 360, 40))
    cells = tuple(Cell(25 * np.sin(b), 25 * np.cos(b), hail_dbz=60) for b in bearings)
    seen = simulate(Storm(seed=5, cells=cells), Radar(band=band), Scan((4.0,)))
    assert melting_layer(seen.volume).source == "assumed"


def test_rain_in_winter_is_rain_as_high_as_it_is_seen():
    storm = Storm(seed=1, stratiform_mm_h=8, cells=(Cell(30, 40), Cell(-70, 20)))
    volume = simulate(storm, scan=Scan(gate_km=0.5, start_time=JANUARY)).volume
    layer = melting_layer(volume)
    assert layer.source == "assumed"
    assert "--freezing-level" in layer.notes.assumptions[0]
    position = layer.position(load(volume)[0], volume.site.altitude_m)
    assert position.is_assumed
    assert position.below.all()


@pytest.mark.parametrize("zdr_bias_db", [0, 2.5])
def test_winter_snow_is_not_taken_for_rain(zdr_bias_db):
    storm = Storm(seed=1, stratiform_cover=1, melting_layer_m=(-700, -200))
    scan = Scan((0.5, 3.0), start_time=JANUARY)
    volume = simulate(storm, Radar(zdr_bias_db=zdr_bias_db), scan).volume
    position = melting_layer(volume).position(load(volume)[0], volume.site.altitude_m)
    assert not position.below.any()
    assert not position.excess_db.any()


@pytest.mark.parametrize(("month", "warnings"), [(1, 0), (6, 1)])
def test_snow_at_the_ground_is_warned_of_only_out_of_season(month, warnings):
    without_band = Storm(3, "tropical", stratiform_mm_h=4, stratiform_cover=0.9)
    scan = Scan((0.5, 3.0, 8.0), start_time=JANUARY.replace(month=month))
    notes = melting_layer(simulate(without_band, Radar("C"), scan).volume).notes
    assert sum("taken as snow" in each for each in notes.warnings) == warnings


def test_in_the_tropics_even_z_alone_is_liquid_to_almost_4_km():
    radar = Radar(polarimetric=False, site=Site("TROPICAL", -12, 131, 50))
    layer = melting_layer(simulate(Storm(), radar, Scan(rays=30, start_time=JANUARY)).volume)
    assert 3700 < layer.bottom_m < layer.top_m < 6000


def test_a_site_without_coordinates_assumes_little():
    radar = Radar(polarimetric=False)
    volume = simulate(Storm(), radar, Scan(rays=30)).volume
    layer = melting_layer(replace(volume, site=Site("", np.nan, np.nan, np.nan)))
    assert layer.bottom_m <= 0
    assert layer.top_m > 5000
    assert any("altitude" in note for note in layer.notes.assumptions)


def test_a_given_level_wins_and_a_far_one_gets_a_warning():
    volume = mixed_storm().volume
    near, far = (melting_layer(volume, freezing_level_m=level) for level in (3100, 300))
    assert (near.source, near.bottom_m, near.top_m) == ("freezing_level", 2600, 3100)
    assert not near.notes.warnings
    assert far.top_m == 300
    assert "the echo shows a melting layer" in far.notes.warnings[0]


def test_the_beam_meets_the_layer_with_its_edge():
    gates = full_gates(angles_deg=(2.0,), rays=1, gates=800)
    position = MeltingLayer(2000, 2500, "freezing_level").position(gates, 100)
    upper_m, lower_m = (100 + 1000 * beam_height_km(gates.range_km, e) for e in (2.5, 1.5))
    assert upper_m[position.below].max() == pytest.approx(2000, abs=15)
    assert lower_m[position.above].min() == pytest.approx(2500, abs=15)
    assert position.temperature_c[0] == pytest.approx(5.5 * 2.4, abs=0.1)


@pytest.mark.parametrize("index", [1, 2])
def test_taking_off_the_excess_leaves_no_ring(index):
    storm = Storm(seed=1, stratiform_cover=1, rain_variability=0, melting_layer_m=LAYER_M)
    volume = simulate(replace(storm, dsd_variability=0), scan=Scan((0.5, 2.5, 8), gates=400)).volume
    gates, moments = load(volume, index)
    position = melting_layer(volume).position(gates, volume.site.altitude_m)

    def spread_db(dbz):
        by_range = np.nanmean(gates.unpack(dbz)[:, np.unique(gates.gate[position.level < 1])], 0)
        return np.ptp(by_range)

    assert spread_db(moments.dbz) > 3
    assert spread_db(moments.dbz - position.excess_db) < 2


def layer_of(*levels):
    return layer_from_profile(*np.array(levels, float).T, "sounding")


def test_the_standard_atmosphere_freezes_at_2308_m():
    layer = layer_of((0, 15), (11000, -56.5))
    assert (layer.bottom_m, layer.top_m) == pytest.approx((1808, 2308), abs=15)
    assert not layer.notes.warnings


def test_a_warm_nose_melts_the_snow_over_freezing_air():
    layer = layer_of((0, -4), (800, -2), (1400, 4), (2400, -4), (5000, -20))
    assert layer.top_m == pytest.approx(1900, abs=15)
    assert 1000 < layer.bottom_m < 1600
    assert "may freeze" in layer.notes.warnings[0]


def test_a_weak_inversion_aloft_is_passed_over():
    layer = layer_of((0, 6.5), (1500, -3.25), (2000, 0.5), (2500, -4), (6000, -25))
    assert layer.top_m == pytest.approx(1000, abs=15)


def test_a_profile_that_is_all_cold_puts_the_layer_under_the_ground():
    assert layer_of((100, -6.5), (3000, -25)).top_m == pytest.approx(-900, abs=15)


def test_a_profile_that_stops_short_is_extended_with_a_warning():
    layer = layer_of((0, 26), (1000, 19.5))
    assert layer.top_m == pytest.approx(4000, abs=15)
    assert "end at 1000 m" in layer.notes.warnings[0]


def test_kelvin_taken_for_celsius_is_refused():
    with pytest.raises(PolradError, match="units"):
        layer_of((0, 288), (5000, 255))


def test_a_temperature_field_moves_the_layer_across_a_front():
    gates = full_gates(angles_deg=(5.0,), rays=120)
    level_m = np.where(gates.sweep.azimuth_deg < 180, 1500, 3500)[:, None]
    field = (0.0065 * (level_m - 1000 * gates.unpack(gates.height_km))).astype(np.float32)
    layer = layer_from_field([gates.sweep], {0: field}, 0)
    position = layer.position(gates, 0)
    at_2500_m = np.abs(gates.height_km - 2.5) < 0.1
    assert layer.top_m == pytest.approx(2500, abs=50)
    assert position.above[at_2500_m & (gates.ray < 60)].all()
    assert position.below[at_2500_m & (gates.ray >= 60)].all()
    assert np.array_equal(position.temperature_c, field.ravel())
