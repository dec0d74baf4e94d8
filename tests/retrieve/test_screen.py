from dataclasses import replace

import numpy as np
import pytest

from polrad.model.codes import EchoClass
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.rays.texture import least_step
from polrad.simulate import Cell, Radar, Scan, Storm, simulate
from tests.retrieve.helpers import full_gates, load, mixed_storm, screen


def errors(seen, sweep, index=0):
    """The share of simulated clutter that is missed, and of clean weather that is rejected."""
    share = sweep.gates.pack(seen.truth[index].clutter_share)
    weather = sweep.screening.weather
    return weather[share > 0.5].mean(), 1 - weather[share < 0.01].mean()


@pytest.mark.parametrize(
    ("band", "radar"),
    [("S", {}), ("C", {"zdr_bias_db": 2.5}), ("X", {"zdr_bias_db": -2.5}), ("C", {"noise": 2})],
)
def test_clutter_and_insects_are_told_from_rain(band, radar):
    seen = mixed_storm(band, **radar)
    missed, false = errors(seen, screen(*load(seen.volume), band))
    assert missed < 0.03
    assert false < 0.02


@pytest.mark.parametrize("kind", [EchoClass.CLUTTER, EchoClass.BIOLOGICAL])
def test_what_is_not_weather_gets_its_own_name(kind):
    seen = mixed_storm()
    sweep = screen(*load(seen.volume))
    truly = sweep.gates.pack(seen.truth[0].echo_class) == kind
    assert (sweep.screening.not_weather[truly] == kind).mean() > 0.9


@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_hail_and_melting_snow_are_weather(band):
    seen = mixed_storm(band)
    sweep = screen(*load(seen.volume, 1), band)
    kind = sweep.gates.pack(seen.truth[1].echo_class)
    hail = sweep.gates.pack(seen.truth[1].hail_share) > 0.5
    assert sweep.screening.weather[kind == EchoClass.WET_SNOW].mean() > 0.99
    assert sweep.screening.weather[hail].mean() > 0.99


@pytest.mark.parametrize(("period", "offset"), [(360, 123.0), (360, 315.0), (180, 137.0)])
def test_the_phase_offset_changes_nothing(period, offset):
    gates, moments = load(mixed_storm().volume)
    # Whole degrees, so that adding the offset rounds nothing.
    phase = np.round(moments.phidp_deg)
    plain, shifted = (
        screen(gates, replace(moments, phidp_deg=(phase + by) % period), period=period)
        for by in (0.0, offset)
    )
    assert np.array_equal(plain.screening.not_weather, shifted.screening.not_weather)


@pytest.mark.parametrize("missing", ["zdr_db", "phidp_deg", "rhohv"])
def test_one_moment_may_be_missing(missing):
    seen = mixed_storm()
    gates, moments = load(seen.volume)
    moments = replace(moments, **{missing: np.full(gates.size, np.nan, np.float32)})
    missed, false = errors(seen, screen(gates, moments))
    assert missed < 0.1
    assert false < 0.02


@pytest.mark.parametrize("gate_km", [0.25, 1.0])
def test_z_alone_does_not_reject_showers(gate_km):
    storm = Storm(seed=2, stratiform_cover=0.2, cells=(Cell(30, 0, 90, 1), Cell(0, -40, 60, 1.5)))
    scan = Scan(gate_km=gate_km, gates=round(60 / gate_km))
    sweep = screen(*load(simulate(storm, Radar(polarimetric=False), scan).volume))
    assert sweep.screening.weather[sweep.moments.dbz > 20].mean() > 0.999


def test_rhohv_that_noise_lowered_is_restored_and_stays_weather():
    radar = Radar(reports_snr=True, min_snr_db=-2, noise_dbz_at_1_km=-24)
    gates, moments = load(simulate(Storm(seed=4), radar).volume)
    lowered = moments.rhohv / (1 + 10 ** (-0.1 * moments.snr_db))
    screening = screen(gates, replace(moments, rhohv=lowered, snr_db=None)).screening
    weak = (moments.snr_db > 2) & (moments.snr_db < 7)
    assert np.median(lowered[weak]) < 0.8
    assert np.median(screening.rhohv[weak]) == pytest.approx(0.99, abs=0.04)
    assert screening.weather[weak].mean() > 0.95


def test_rhohv_that_the_radar_corrected_is_left_alone():
    gates, moments = load(mixed_storm().volume)
    assert np.array_equal(screen(gates, moments).screening.rhohv, moments.rhohv)


@pytest.mark.parametrize("is_polarimetric", [True, False])
def test_unmasked_noise_is_not_weather(is_polarimetric):
    gates, rng = full_gates(), np.random.default_rng(0)
    normal, (rhohv, phase) = rng.standard_normal((2, gates.size)), rng.random((2, gates.size))
    snr_db = -8 + 2 * normal[0]
    polarimetric = np.array([2 * normal[1], 360 * phase, 0.4 * rhohv], np.float32)
    moments = Moments(
        (snr_db - 35 + 20 * np.log10(gates.range_km)).astype(np.float32),
        *(polarimetric if is_polarimetric else polarimetric * np.nan),
        snr_db=None if is_polarimetric else snr_db.astype(np.float32),
    )
    assert screen(gates, moments).screening.weather.mean() < 0.01


def test_a_spoke_is_interference_and_a_shower_is_not():
    sweep = Scan(rays=360, gates=600).sweeps()[0]
    dbz = np.full(sweep.shape, np.nan, np.float32)
    dbz[40:42, 100:] = -35 + 20 * np.log10(sweep.range_km[100:])
    dbz[200:203, 400:420] = 25
    gates = Gates(sweep, np.isfinite(dbz))
    like_rain = (np.full(gates.size, value, np.float32) for value in (0.3, 60, 0.99))
    verdict = screen(gates, Moments(gates.pack(dbz), *like_rain)).screening.not_weather
    assert np.all(verdict[gates.ray < 100] == EchoClass.INTERFERENCE)
    assert np.all(verdict[gates.ray > 100] == 0)


def test_the_least_step_goes_the_short_way_round_and_stops_at_gaps():
    sweep = Scan(rays=2, gates=5).sweeps()[0]
    phase = np.array([[358, 2, 90, np.nan, 91], [95, 96, 10, 96, 99]], np.float32)
    gates = Gates(sweep, np.isfinite(phase))
    expected = [4, 4, 88, np.nan, 1, 1, 86, 3, 3]
    np.testing.assert_allclose(least_step(gates, gates.pack(phase), 360), expected)
