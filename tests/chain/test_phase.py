"""System phase, folding and KDP, against simulated truth and straight lines."""

import numpy as np
import pytest

from polrad.retrieve.phase.filters import iterative_fir_kdp, least_squares_kdp
from polrad.simulate import Cell
from tests.chain.running import KDP, PHIDP, RAIN, Run, changed, rms, stormy


@pytest.fixture(scope="module")
def seen():
    return stormy("X")


@pytest.mark.parametrize(
    ("folding", "system_deg"),
    [("0..360", 350), ("0..360", 0), ("-180..180", -170), ("-180..180", 160), ("0..180", 150)],
)
def test_system_phase_and_rise_are_found_however_the_radar_folds(folding, system_deg):
    seen = stormy("X", folding=folding, system_phase_deg=system_deg)
    run, true_deg = Run(seen.volume, "kdp"), seen.truth[0].phidp_deg
    assert abs((run.findings["system_phase_deg"] - system_deg + 180) % 360 - 180) < 3
    assert true_deg[np.isfinite(run[PHIDP])].max() > 100
    assert rms(run[PHIDP] - true_deg) < 2


@pytest.mark.parametrize("method", ["auto", "lsq", "fir"])
def test_adding_a_constant_and_refolding_leaves_kdp_unchanged(seen, method):
    shifted = changed(seen.volume, phidp=lambda phase: (phase + 297 + 180) % 360 - 180)
    first, second = (Run(v, "kdp", kdp_method=method)[KDP] for v in (seen.volume, shifted))
    assert np.nanpercentile(np.abs(first - second), 99.9) <= 0.0041


def test_phase_that_falls_with_range_gives_the_same_kdp(seen):
    run = Run(changed(seen.volume, phidp=lambda phase: -phase % 360), "kdp")
    assert rms(run[KDP] - Run(seen.volume, "kdp")[KDP]) < 0.01
    assert any("falls with range" in note for note in run.result.assumptions)


def test_the_default_is_within_the_least_error_that_brandes_quotes_and_beats_the_filters():
    seen = stormy("S")
    truth = seen.truth[0]
    errors = {
        method: rms(Run(seen.volume, "kdp", kdp_method=method)[KDP] - truth.kdp_deg_km)
        for method in ("auto", "lsq", "fir")
    }
    assert errors["auto"] < min(0.1, errors["lsq"] / 2, errors["fir"] / 2)
    assert max(errors.values()) < 0.7  # the largest that Brandes (2000, 3.6) quotes


def test_a_receivers_ramp_near_the_antenna_is_neither_kdp_nor_system_phase():
    seen = stormy("C", storm={"cells": (), "stratiform_mm_h": 0.7})
    ramp_deg = -15 * np.exp(-seen.volume.sweeps[0].range_km / 4)
    run = Run(changed(seen.volume, phidp=lambda phase: phase + ramp_deg), "kdp")
    assert run.findings["system_phase_deg"] == pytest.approx(40, abs=2)
    assert np.nanmean(np.abs(run[PHIDP] - seen.truth[0].phidp_deg)) < 1


@pytest.mark.parametrize("offset_deg", [-5, 3])
def test_a_sweep_whose_system_phase_is_a_little_off_gains_no_rain_by_it(offset_deg):
    seen = stormy("S", storm={"cells": ()})
    run = Run(seen.volume, system_phase_deg=40.0 + offset_deg)
    assert np.nansum(run[RAIN]) == pytest.approx(seen.truth[0].rain_mm_h.sum(), rel=0.1)
    assert run.result.warnings == []


@pytest.mark.parametrize(("band", "peak_mm_h"), [("C", 120), ("X", 60), ("X", 120)])
def test_heavy_rain_over_the_radar_hides_neither_system_phase_nor_itself(band, peak_mm_h):
    seen = stormy(band, storm={"cells": (Cell(0, 0, peak_mm_h, 6),)})
    run, near = Run(seen.volume), seen.volume.sweeps[0].range_km < 5
    assert run.findings["system_phase_deg"] == pytest.approx(40, abs=4)
    true_mm_h = seen.truth[0].rain_mm_h[:, near].mean()
    assert run[RAIN][:, near].mean() == pytest.approx(true_mm_h, rel=0.25)


@pytest.mark.parametrize(("band", "folding"), [("C", "0..180"), ("X", "0..360")])
def test_a_fold_is_not_lost_where_a_core_has_no_phase(band, folding):
    seen = stormy(band, folding=folding)
    truth = seen.truth[0]
    run = Run(changed(seen.volume, phidp=lambda phase: np.where(truth.dbz > 50, np.nan, phase)))
    measured = (truth.dbz < 45) & (run.measured("dbz") > 20)
    short_deg = np.where(measured, truth.phidp_deg - run[PHIDP], 0)
    # A gap that hides nearly a whole period cannot be told from one that hides nothing.
    hidden_deg = 2 * 0.25 * np.sum(truth.kdp_deg_km * (truth.dbz > 50), axis=1)
    decidable = hidden_deg < 0.8 * (180 if folding == "0..180" else 360)
    assert hidden_deg[decidable].max() > 100
    assert short_deg[decidable].max() < 90


@pytest.mark.parametrize("value", [np.nan, 0])
def test_a_dead_phase_counts_as_absent(seen, value):
    run = Run(changed(seen.volume, phidp=lambda phase: 0 * phase + value))
    np.testing.assert_array_equal(run[RAIN], Run(changed(seen.volume, phidp=None))[RAIN])
    assert KDP not in run.fields
    assert "PHIDP" in run.result.warnings[0]


def test_kdp_in_ice_follows_the_phase_even_when_it_falls():
    seen = stormy("C", scan={"angles_deg": (6.0,)}, storm={"melting_layer_m": (1000, 1500)})
    range_km = seen.volume.sweeps[0].range_km
    aligned = changed(seen.volume, phidp=lambda phase: phase - np.clip(range_km - 25, 0, 12))
    kdp = Run(aligned, "kdp", freezing_level_m=1500)[KDP]
    error = (kdp - seen.truth[0].kdp_deg_km)[:, (range_km > 28) & (range_km < 34)]
    assert np.nanmedian(error) == pytest.approx(-0.5, abs=0.15)


def test_the_classic_filters_give_half_the_slope_of_a_line_with_holes():
    phase = 3.0 * 0.25 * np.arange(100, dtype=np.float32)[None]
    phase[0, 40:42] = np.nan
    _, by_lines = least_squares_kdp(phase, np.full_like(phase, 45), gate_km=0.25)
    np.testing.assert_allclose(by_lines[0, 4:-4], 1.5, rtol=1e-4)
    _, by_filter = iterative_fir_kdp(phase, gate_km=0.25)
    np.testing.assert_allclose(by_filter[0, 60:85], 1.5, rtol=1e-3)


def test_the_iterative_filter_wears_down_a_bump_of_backscatter_phase():
    phase = np.zeros((1, 100), np.float32)
    phase[0, 48:52] = 15
    filtered, _ = iterative_fir_kdp(phase, gate_km=0.25)
    assert np.nanmax(filtered) < 1
