"""The rain rate, its method and its uncertainty, against simulated truth and the formulas."""

from dataclasses import replace

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.model.codes import RainMethod
from polrad.physics.forward import radar_variables
from polrad.physics.rain_table import rain_table
from polrad.physics.scattering import DIAMETERS_MM, drop_scattering
from polrad.physics.spectra import normalized_gamma_spectrum
from polrad.retrieve.calibration.breadth import narrowness
from polrad.simulate import Cell, Clutter, Radar, Scan, simulate, steady_rain
from tests.chain.running import CLASSES, DBZ, KDP, METHOD, RAIN, ZDR, Run, changed, stormy


@pytest.fixture(scope="module")
def seen():
    return stormy("S")


@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_the_table_gives_the_rain_and_kdp_of_ordinary_spectra(band):
    spectra = normalized_gamma_spectrum(DIAMETERS_MM, nw=6000, mu=4, dm_mm=np.linspace(1, 2.2, 5))
    scattering = drop_scattering(band)
    true, table = (
        radar_variables(spectra, scattering),
        rain_table(band, scattering.wavelength_mm, 20),
    )
    cells = table.cells(true.dbz, true.zdr_db, np.zeros(5), None)
    np.testing.assert_allclose(table.take("rain_mm_h", cells), true.rain_mm_h, rtol=0.15)
    np.testing.assert_allclose(table.take("kdp_deg_km", cells), true.kdp_deg_km, rtol=0.15)


@pytest.mark.parametrize(("true_share", "expected"), [(0.7, 0.7), (-2, 0)])
def test_rhohv_proves_narrow_spectra_but_never_broad_ones(true_share, expected):
    rng = np.random.default_rng(0)
    usual, noise = rng.uniform(5e-4, 5e-3, 20_000), rng.uniform(0, 1, 20_000)
    measured = 0.006 + usual * (1 - true_share / 2) + 0.004 * noise + rng.normal(0, 1e-3, 20_000)
    assert narrowness(np.stack([measured, usual, usual / 2, noise])) == pytest.approx(
        expected, abs=0.06
    )


@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_auto_beats_z_alone_and_knows_its_own(band):
    seen = stormy(band)
    run = Run(seen.volume, rain_methods=("auto", "z-nexrad"))
    true = seen.truth[0].rain_mm_h
    rainy = (true > 1) & np.isfinite(run[RAIN])
    error, by_z = (np.abs(run[name] - true)[rainy] for name in (RAIN, RAIN + "_z_nexrad"))
    assert error.sum() < 0.7 * by_z.sum()
    assert run[RAIN][rainy].sum() == pytest.approx(true[rainy].sum(), rel=0.1)
    assert 0.55 < np.mean(error < run["rain_rate_uncertainty"][rainy]) < 0.85


def test_hail_does_not_inflate_the_rain():
    seen = stormy("S", storm={"cells": (Cell(20, 10, 60, 4, hail_dbz=66),)})
    run, truth = Run(seen.volume), seen.truth[0]
    core = truth.hail_share > 0.8
    assert run["hail_flag"][core].mean() > 0.9
    assert run[RAIN][core].mean() == pytest.approx(truth.rain_mm_h[core].mean(), rel=0.3)


@pytest.mark.parametrize("elevation_deg", [40.0, 60.0])
def test_heavy_rain_seen_from_below_is_not_hail(elevation_deg):
    seen = simulate(steady_rain(60), Radar(), Scan(angles_deg=(elevation_deg,), gates=16))
    assert Run(seen.volume, freezing_level_m=5400)["hail_flag"].mean() < 0.01


@pytest.mark.parametrize(
    ("name", "code", "formula"),
    [
        ("z-marshall-palmer", RainMethod.Z, lambda z, *_: (np.minimum(z, 10**5.3) / 200) ** 0.625),
        ("zdr-ulbrich-atlas", RainMethod.Z_ZDR, lambda z, zdr, _: 1.93e-3 * z * zdr**-1.5),
        ("kdp-sachidananda", RainMethod.KDP, lambda z, zdr, kdp: 40.56 * kdp**0.866),
    ],
)
def test_a_named_estimator_is_its_formula_on_the_written_fields(seen, name, code, formula):
    run = Run(seen.volume, rain_methods=(name,))
    own = (run[METHOD] == code) & (run[RAIN] < 300)
    assert own.sum() > 10_000
    by_hand = formula(10 ** (run[DBZ][own] / 10), run[ZDR][own], run[KDP][own])
    np.testing.assert_allclose(run[RAIN][own], by_hand, rtol=1e-3)


def test_clutter_has_no_rain_unless_it_lies_inside_rain():
    patch = (Clutter(15, 15, 2.5, 50),)
    for rate in (0.0, 10.0):
        seen = simulate(steady_rain(rate, clutter=patch), Radar(), Scan())
        run, clutter = Run(seen.volume), seen.truth[0].clutter_share > 0.9
        assert np.nanmedian(run[RAIN][clutter]) == pytest.approx(rate, rel=0.2)
        code = RainMethod.FILLED_ACROSS_CLUTTER if rate else RainMethod.NOT_WEATHER
        assert np.mean(run[METHOD][clutter] == code) > 0.9


def test_steady_rain_leaves_no_ring_at_the_melting_layer():
    storm = steady_rain(5, melting_layer_m=(2000, 2500))
    seen = simulate(storm, Radar(band="C"), Scan(angles_deg=(2.0, 5.0, 9.0)))
    run, height_m = Run(seen.volume, "process"), seen.truth[1].height_m[0]
    by_range = np.nanmedian(run.sweep(RAIN, 1)[:, (height_m > 1200) & (height_m < 2900)], axis=0)
    assert 5 / 1.6 < by_range.min() < by_range.max() < 5 * 1.6
    assert np.isnan(run.sweep("median_volume_diameter", 1)[:, height_m > 2100]).all()


def test_single_polarization_gets_r_of_z_and_a_notice(seen):
    volume = changed(seen.volume, zdr=None, phidp=None, rhohv=None)
    run = Run(volume, "process")
    rain = run[METHOD] == RainMethod.Z
    by_hand = (10 ** (np.minimum(run[DBZ][rain], 53) / 10) / 300) ** (1 / 1.4)
    np.testing.assert_allclose(run[RAIN][rain], by_hand, rtol=1e-3)
    assert rain.sum() > 0.95 * np.isfinite(run.measured("dbz")).sum()
    assert KDP not in run.fields
    assert "single polarization" in run.result.warnings[0]
    with pytest.raises(PolradError, match="--field phidp=NAME"):
        Run(volume, "kdp")


@pytest.mark.parametrize("role", ["zdr", "phidp", "rhohv"])
def test_one_missing_moment_costs_a_warning_and_not_the_rain(seen, role):
    run = Run(changed(seen.volume, **{role: None}), "process")
    assert np.nansum(run[RAIN]) == pytest.approx(seen.truth[0].rain_mm_h.sum(), rel=0.25)
    assert any("has no" in warning for warning in run.result.warnings)


def test_the_doppler_half_of_a_split_cut_borrows_its_twins_verdict():
    seen = stormy(
        "S", scan={"angles_deg": (0.5, 0.5)}, storm={"insects_dbz": 22, "stratiform_cover": 0.3}
    )
    run = Run(changed(seen.volume, sweeps=[1], zdr=None, phidp=None, rhohv=None))
    truth, rain = seen.truth[1], run.sweep(RAIN, 1)
    assert np.mean(rain[truth.clutter_share > 0.99] > 0) < 0.03
    assert np.mean(rain[truth.rain_mm_h > 2] > 0) > 0.99
    assert np.isnan(run.sweep(KDP, 1)).all()


def test_a_second_trip_in_the_doppler_half_is_not_rain():
    volume = simulate(steady_rain(2), Radar(), Scan(angles_deg=(0.5, 0.5))).volume
    overlaid = changed(volume, sweeps=[1], zdr=None, phidp=None, rhohv=None, dbz=lambda z: z + 30)
    assert np.nanmedian(Run(overlaid).sweep(RAIN, 1)) == pytest.approx(2, rel=0.35)


def test_choosing_sweeps_changes_no_result():
    volume = stormy("C", scan={"angles_deg": (0.5, 1.5)}).volume
    whole, part = Run(volume), Run(volume, sweeps=(1,))
    assert np.isnan(part[CLASSES]).all()
    np.testing.assert_array_equal(part.sweep(RAIN, 1), whole.sweep(RAIN, 1))
    with pytest.raises(PolradError, match="no sweep 2"):
        Run(volume, sweeps=(2,))


def test_the_band_is_never_guessed(seen):
    with pytest.raises(PolradError, match="--band"):
        Run(replace(seen.volume, band=None, wavelength_mm=None))
