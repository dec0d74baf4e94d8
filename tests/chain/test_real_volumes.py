"""The chain on real radars. Expected values are those measured from the files themselves."""

from functools import cache

import numpy as np
import pytest

from polrad.chain.run import calibrate_volume
from polrad.errors import PolradError
from polrad.io.radar.read import read_volume
from polrad.model.codes import LIQUID_CLASSES, EchoClass
from polrad.model.settings import Settings
from polrad.physics.beam import beam_height_km
from tests.chain.running import CLASSES, KDP, RAIN, ZDR, Run


@pytest.fixture(scope="module")
def real(radar_dir):
    return cache(lambda pattern: Run(read_volume(sorted(radar_dir.glob(pattern)))))


def unfolded(run):
    return (run.measured("phidp") - run.findings["system_phase_deg"] + 60) % 360 - 60


def test_clear_air_gets_no_rain_and_calibrates_nothing(real):
    run = real("KCRP2021*")
    assert np.mean(run[RAIN][run.measured("dbz") > 15] > 0.5) < 0.03
    assert (run.findings["zdr_bias_db"], run.findings["dbz_bias_db"]) == (None, None)


@pytest.mark.parametrize("pattern", ["KLBB*", "KDMX*"])
def test_no_rain_is_lost(real, pattern):
    run = real(pattern)
    rain = (run.measured("dbz") > 30) & (run.measured("rhohv") > 0.95)
    rain &= run.volume.sweeps[0].range_km > 25  # nearer, masts and buildings have as high a ρhv
    assert np.mean(run[RAIN][rain] > 0) > 0.99


def test_system_phases_and_zdr_biases(real):
    lubbock, surgavere = real("KLBB*").findings, real("SUR*JV").findings
    assert lubbock["system_phase_deg"] == pytest.approx(61, abs=3)
    assert surgavere["system_phase_deg"] == pytest.approx(139, abs=4)
    assert abs(lubbock["zdr_bias_db"]) < 0.3
    assert surgavere["zdr_bias_applied_db"] == pytest.approx(-2.2, abs=0.3)


def test_the_vertical_scan_calibrates_but_has_no_rain(radar_dir):
    volume = read_volume(list(radar_dir.glob("sgpxsapr*")))
    found = calibrate_volume(volume, Settings()).findings
    assert found["zdr_bias_db"] == pytest.approx(2.7, abs=0.1)
    with pytest.raises(PolradError, match="no rain to compute"):
        Run(volume)


def test_zdr_behind_the_alpine_storm_is_that_of_light_rain_again(real):
    run = real("MLL*003.nc")
    dbz, near = run.measured("dbz"), run.volume.sweeps[0].range_km < 80
    behind = (unfolded(run) > 40) & (dbz > 10) & (dbz < 35) & (run.measured("rhohv") > 0.9) & near
    assert np.nanmedian(run.measured("zdr")[behind]) < -3.5
    assert -0.3 < np.nanmedian(run[ZDR][behind]) < 1.5


@pytest.mark.parametrize("pattern", ["KLBB*", "KDMX*", "jma/*", "2014-08*.mvol"])
def test_twice_the_integral_of_kdp_is_the_measured_rise(real, pattern):
    run = real(pattern)
    gate_km = np.diff(run.volume.sweeps[0].range_km)[0]
    measured, integral = unfolded(run), 2 * gate_km * np.nancumsum(run[KDP], axis=1)
    rain = np.isin(run[CLASSES], [*LIQUID_CLASSES, EchoClass.RAIN_HAIL]) & np.isfinite(measured)
    rain &= (run.measured("rhohv") > 0.95) & (run.measured("dbz") > 15)
    ends, ratios = round(2 / gate_km), []
    for ray in np.flatnonzero(rain.sum(axis=1) > 4 * ends):
        rise, found = (
            np.median(x[ray, rain[ray]][-ends:]) - np.median(x[ray, rain[ray]][:ends])
            for x in (measured, integral)
        )
        if rise > 10:
            ratios.append(found / rise)
    assert len(ratios) > 50
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("index", [1, 2, 3])
def test_the_bright_band_leaves_no_ring(real, index):
    run = real("mla/*")
    sweep = run.volume.sweeps[index]
    height_m = 1000 * beam_height_km(sweep.range_km, sweep.elevation_deg[:, None])
    height_m += run.volume.site.altitude_m

    def in_band_over_below(field):
        band, below = (np.abs(height_m - middle_m) < 175 for middle_m in (2425, 1750))
        return np.nanmean(field[band]) / np.nanmean(field[below])

    assert in_band_over_below(10 ** (run.measured("dbz", index) / 14)) > 2
    assert 1 / 1.5 < in_band_over_below(run.sweep(RAIN, index)) < 1.5


def test_a_drifting_zdr_and_a_slow_receiver_give_no_wild_kdp_and_no_blockage_aloft(real):
    run = real("cor-main*")
    kdp = np.concatenate([run.sweep(KDP, sweep.index).ravel() for sweep in run.volume.sweeps])
    assert np.nanmin(kdp) > -2
    assert np.nanmax(kdp) < 15
    assert all(sector["elevation_deg"] < 2 for sector in run.findings["blocked_sectors"])
    assert run.findings["zdr_bias_applied_db"] > 0.5


def test_a_june_thunderstorm_does_not_melt_at_2_km(real):
    """The forecast model's 0 °C level is at 4.07 km."""
    layer = real("MLL*004.nc").findings["melting_layer"]
    assert layer is None or layer["top_m"] > 3500


def test_a_low_bright_band_and_the_hill_behind_it_are_found(real):
    findings = real("2014-11-16*").findings
    assert 1200 < findings["melting_layer"]["top_m"] < 2000
    assert any(s["start_deg"] <= 163 < s["end_deg"] for s in findings["blocked_sectors"])


@pytest.mark.parametrize("pattern", ["Level2_KFTG*", "KLWX*"])
def test_point_targets_in_clear_air_and_in_snow_are_no_heavy_rain(real, pattern):
    run = real(pattern)
    assert run.findings["peak_rain_mm_h"] < 15
