"""Corrected Z and ZDR, against simulated truth and the published formulas."""

import numpy as np
import pytest

from polrad.retrieve.attenuation.classic import zphi_losses
from polrad.retrieve.rays.gates import Gates
from polrad.simulate import Scan
from tests.chain.running import DBZ, PHIDP, PIA, ZDR, Run, changed, rms, stormy

NO_BIAS = {"dbz_bias_db": 0.0, "zdr_bias_db": 0.0}


@pytest.fixture(scope="module")
def seen():
    return stormy("C")


@pytest.mark.parametrize("band", ["S", "C", "X"])
@pytest.mark.parametrize("climate", ["tropical", "continental"])
def test_corrected_fields_are_nearer_the_truth_than_the_radars_noise(band, climate):
    seen = stormy(band, storm={"climate": climate})
    run, truth = Run(seen.volume, "attenuation"), seen.truth[0]
    rain = truth.rain_mm_h > 1
    assert rms((run[PIA] - truth.pia_db)[rain]) < 0.15 * rms(truth.pia_db[rain]) + 0.1
    assert rms((run[DBZ] - truth.dbz)[rain]) < 1 + 0.1 * rms(truth.pia_db[rain])
    assert rms((run[ZDR] - truth.zdr_db)[rain]) < 0.25 + 0.1 * rms(truth.differential_pia_db[rain])


def test_a_radar_without_noise_is_hardly_smoothed():
    seen = stormy("S", noise=0, storm={"rain_variability": 0, "dsd_variability": 0})
    run, truth = Run(seen.volume, "attenuation"), seen.truth[0]
    assert rms((run[DBZ] - truth.dbz)[truth.rain_mm_h > 1]) < 0.15


def test_differential_loss_that_no_table_predicts_is_found_from_the_rain_behind(seen):
    truth = seen.truth[0]
    hot = changed(seen.volume, zdr=lambda zdr: zdr - truth.differential_pia_db)
    behind = (truth.differential_pia_db > 1) & (truth.rain_mm_h > 1) & (truth.dbz < 38)
    own, fixed = (
        np.nanmedian((Run(hot, attenuation_method=method)[ZDR] - truth.zdr_db)[behind])
        for method in ("auto", "linear")
    )
    assert fixed < -1
    assert abs(own) < 0.4


@pytest.mark.parametrize(("alpha", "beta"), [(None, None), (0.04, 0.0088)])
def test_linear_is_the_measurement_plus_coefficient_times_phase(seen, alpha, beta):
    run = Run(
        seen.volume, attenuation_method="linear", alpha_db_deg=alpha, beta_db_deg=beta, **NO_BIAS
    )
    rain = (seen.truth[0].rain_mm_h > 1) & (run["clutter_flag"] == 0)
    assert rms((run[DBZ] - run.measured("dbz") - (alpha or 0.073) * run[PHIDP])[rain]) < 0.05
    assert rms((run[ZDR] - run.measured("zdr") - (beta or 0.013) * run[PHIDP])[rain]) < 0.01


def test_none_leaves_the_measurements(seen):
    run = Run(seen.volume, attenuation_method="none", **NO_BIAS)
    weather = run["clutter_flag"] == 0
    np.testing.assert_allclose(run[DBZ][weather], run.measured("dbz")[weather], atol=0.026)
    assert np.nanmax(run[PIA]) == 0


def test_smyth_illingworth_gives_light_rain_behind_cells_the_zdr_of_light_rain(seen):
    truth = seen.truth[0]
    run = Run(seen.volume, attenuation_method="smyth-illingworth", beta_db_deg=0.005)
    behind = (truth.phidp_deg > 40) & (truth.dbz > 15) & (truth.dbz < 28)
    assert np.nanmedian(run.measured("zdr")[behind]) < -0.3
    assert 0.1 < np.nanmedian(run[ZDR][behind]) < 0.5


def test_zphi_recovers_the_profile_that_its_power_law_made():
    sweep = Scan(rays=1, gates=200).sweeps()[0]
    true_dbz = 25 + 25 * np.exp(-(((sweep.range_km - 20) / 5) ** 2))
    specific = 1e-4 * 10 ** (0.078 * true_dbz)
    measured = true_dbz - 0.25 * (2 * np.cumsum(specific) - specific)
    gates = Gates(sweep, np.ones(sweep.shape, bool))
    found = zphi_losses(
        gates, 0.5 * specific / 0.25, measured, wet=np.ones(200, bool), alpha=0.25, beta=0.03
    )
    np.testing.assert_allclose(found.specific_db_km, specific, rtol=0.01)


@pytest.mark.parametrize("method", ["auto", "linear", "zphi", "smyth-illingworth"])
def test_nothing_is_lost_above_the_melting_layer(method):
    seen = stormy("X", scan={"angles_deg": (8.0,)}, storm={"melting_layer_m": (2000, 2500)})
    pia = Run(seen.volume, attenuation_method=method, freezing_level_m=2500)[PIA]
    aloft = np.where(seen.truth[0].height_m > 2900, pia, np.nan)
    assert np.nanmax(aloft) > 1
    assert np.nanmax(np.abs(np.diff(aloft))) < 1e-3
