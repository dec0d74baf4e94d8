"""Which gate speaks for the ground. Sweep n is given a rate of n + 1, so the map tells which."""

from dataclasses import replace

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.ground.edge_phase import phase_and_zdr
from polrad.ground.passes import Mapper
from polrad.ground.tilts import tilts_of
from polrad.model.codes import EchoClass, RainMethod
from polrad.simulate import simulate, steady_rain
from tests.ground.volumes import NOON, SCAN, with_fields

SHAPE = (SCAN.rays, SCAN.gates)
EAST = np.s_[20:25, 10:30]  # rays at 80 to 100°, gates at 5 to 15 km


def scanned(*angles_deg, **changes):
    seen = simulate(steady_rain(5), scan=replace(SCAN, angles_deg=angles_deg, **changes))
    return seen, [np.full(SHAPE, n + 1, np.float32) for n in range(len(angles_deg))]


def filled(value, count=2):
    return [np.full(SHAPE, value, np.float32) for _ in range(count)]


def ground_of(source, max_height_km=8):
    return next(Mapper(source, tilts_of(source), max_height_km, profile=False).maps())


def east_and_west(source):
    ground = ground_of(source)
    (rate,) = ground.rates_mm_h.values()
    return rate.ravel()[ground.grid.bin_at(np.array([10, -10]), np.zeros(2))].tolist()


def test_the_lowest_tilt_serves_and_gives_the_time_even_if_it_is_scanned_last():
    seen, rates = scanned(4.0, 1.5, 0.5)
    source = with_fields(seen, RAIN=rates)
    assert east_and_west(source) == [3, 3]
    assert (ground_of(source).time - NOON).total_seconds() == 40


def test_the_phase_says_nothing_where_the_beam_is_blind_or_in_snow_nor_zdr_in_hail():
    seen, (rate,) = scanned(0.5)
    phase, pia, classes, hail, zdr = (filled(v, 1) for v in (1, 0, EchoClass.RAIN, 0, 2))
    phase[0] *= 4 * seen.volume.sweeps[0].range_km
    north, south, west = np.s_[:3], np.s_[43:47], np.s_[65:70]
    rate[:, 30:] = phase[0][:, 30:] = np.nan  # no echo beyond 15 km
    pia[0][north], classes[0][south], hail[0][west] = 40, EchoClass.DRY_SNOW, 1
    source = with_fields(
        seen, RAIN=[rate], PHIDP=phase, PIA=pia, CLASSES=classes, HAIL=hail, ZDR=zdr
    )
    grid = ground_of(source).grid
    slope, zdr_db = phase_and_zdr(source, tilts_of(source), grid)
    bins = grid.bin_at(np.array([1, 2, 20, 0, -10]), np.array([10, 20, 0, -10, 0]))
    assert slope.ravel()[bins] == pytest.approx([4, np.nan, 0, np.nan, 4], rel=0.01, nan_ok=True)
    np.testing.assert_array_equal(zdr_db.ravel()[bins[[0, 4]]], [2, np.nan])


@pytest.mark.parametrize("profile", [False, True])
def test_negative_rates_are_kept_so_that_the_noise_of_kdp_cancels(profile):
    seen, rates = scanned(0.5)
    rates[0][EAST] = -3
    source = with_fields(seen, RAIN=rates)
    (rate,) = next(Mapper(source, tilts_of(source), 8, profile).maps()).rates_mm_h.values()
    assert rate.min() == pytest.approx(-3, rel=0.03)


def test_no_echo_is_no_rain_even_under_echo_aloft():
    seen, rates = scanned(0.5, 1.5)
    rates[0][EAST] = np.nan
    assert east_and_west(with_fields(seen, RAIN=rates)) == [0, 1]


def test_the_doppler_half_of_a_split_cut_never_serves():
    seen, rates = scanned(0.5, 0.5, 1.5)
    for role in ("zdr", "phidp", "rhohv"):
        del seen.volume.moments.sweeps[0][role]
    clutter = filled(0, 3)
    clutter[1][EAST] = 1
    assert east_and_west(with_fields(seen, RAIN=rates, CLUTTER=clutter)) == [3, 2]


def test_a_repeated_tilt_only_fills_what_the_first_pass_does_not_know():
    seen, rates = scanned(0.5, 1.5, 0.5)
    methods = filled(RainMethod.Z, 3)
    methods[0][EAST] = RainMethod.UNKNOWN
    assert east_and_west(with_fields(seen, RAIN=rates, RAIN_METHOD=methods)) == [3, 1]


@pytest.mark.parametrize(("kind", "expected"), [(EchoClass.CLUTTER, 2), (EchoClass.BIOLOGICAL, 0)])
def test_clutter_is_looked_over_but_insects_show_that_it_is_dry(kind, expected):
    seen, rates = scanned(0.5, 1.5)
    classes = filled(EchoClass.RAIN)
    classes[0][EAST], rates[0][EAST] = kind, 0
    assert east_and_west(with_fields(seen, RAIN=rates, CLASSES=classes)) == [expected, 1]


def test_a_rate_filled_across_clutter_beats_a_beam_far_overhead():
    seen, rates = scanned(0.5, 30.0)
    clutter = filled(0)
    clutter[0][EAST] = 1
    assert east_and_west(with_fields(seen, RAIN=rates, CLUTTER=clutter)) == [1, 1]


@pytest.mark.parametrize(("start_deg", "end_deg"), [(80, 100), (350, 100)])
def test_a_blocked_sector_is_taken_from_the_tilt_above(start_deg, end_deg):
    seen, rates = scanned(0.5, 1.5)
    sector = {"elevation_deg": 0.5, "start_deg": start_deg, "end_deg": end_deg, "loss_db": 6}
    assert east_and_west(with_fields(seen, {"blocked_sectors": [sector]}, RAIN=rates)) == [2, 1]


def test_an_unknown_rate_with_nothing_above_is_missing_and_not_zero():
    seen, rates = scanned(0.5)
    methods = filled(RainMethod.Z)
    methods[0][EAST], rates[0][EAST] = RainMethod.UNKNOWN, np.nan
    east, west = east_and_west(with_fields(seen, RAIN=rates, RAIN_METHOD=methods))
    assert np.isnan(east)
    assert west == 1


def test_silence_behind_a_storm_that_put_out_the_signal_is_missing():
    seen, rates = scanned(0.5)
    loss = filled(1)
    loss[0][20:25, 9] = 40
    rates[0][EAST] = loss[0][EAST] = np.nan
    assert np.isnan(east_and_west(with_fields(seen, RAIN=rates, PIA=loss))[0])


def test_ground_outside_a_sector_scan_is_missing():
    seen, rates = scanned(0.5, azimuth_offset_deg=45, azimuth_span_deg=90)
    (rate,) = ground_of(with_fields(seen, RAIN=rates)).rates_mm_h.values()
    assert np.isfinite(rate).mean() == pytest.approx(0.25, abs=0.005)


def test_a_sweep_that_was_not_processed_is_not_taken_for_dry():
    seen, rates = scanned(0.5, 1.5)
    rates[0][:] = np.nan
    assert east_and_west(with_fields(seen, RAIN=rates)) == [2, 2]


def test_a_volume_that_holds_only_noise_is_dry():
    seen, _ = scanned(0.5, 1.5)
    assert east_and_west(with_fields(seen, RAIN=filled(np.nan))) == [0, 0]


def test_a_steep_beam_is_put_over_the_right_ground_and_stops_at_the_height_limit():
    seen, _ = scanned(45.0)
    slant_km = np.broadcast_to(seen.volume.sweeps[0].range_km, SHAPE)
    ground = ground_of(with_fields(seen, RAIN=[slant_km]), max_height_km=6)
    (rate,) = ground.rates_mm_h.values()
    assert ground.grid.reach_km == pytest.approx(6, abs=0.5)
    np.testing.assert_allclose(rate[0], ground.grid.range_km * np.sqrt(2), atol=0.26)
    np.testing.assert_allclose(ground.height_km[0], ground.grid.range_km, atol=0.02)


def test_an_rhi_gives_no_map():
    seen, rates = scanned(90.0, mode="rhi")
    with pytest.raises(PolradError, match="no PPI sweep"):
        tilts_of(with_fields(seen, RAIN=rates))
