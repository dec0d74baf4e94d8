"""The simulator is the truth of other tests, so it is held to closed forms and published ranges."""

from dataclasses import replace
from datetime import timedelta

import netCDF4
import numpy as np
import pytest

from polrad.model.codes import EchoClass
from polrad.physics.forward import radar_variables
from polrad.physics.scattering import drop_scattering
from polrad.physics.spectra import normalized_gamma_spectrum
from polrad.simulate import (
    BlockedSector,
    Cell,
    Clutter,
    Radar,
    Scan,
    Storm,
    random_cells,
    simulate,
    steady_rain,
)

SMALL = Scan(rays=72, gates=120)
EXACT = Radar(noise=0)


def measured(simulation, role, sweep=0):
    return simulation.volume.moments.read(role, simulation.volume.sweeps[sweep])


def test_a_seed_fixes_every_number():
    first, again, other = (simulate(Storm(seed=seed), scan=SMALL) for seed in (3, 3, 4))
    np.testing.assert_array_equal(measured(first, "zdr"), measured(again, "zdr"))
    assert not np.allclose(first.truth[0].rain_mm_h, other.truth[0].rain_mm_h)


@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_the_truth_is_the_forward_model_of_its_own_spectra(band):
    storm = Storm(cells=(Cell(10, 5),), stratiform_cover=1, temperature_c=5, drop_shape="brandes")
    truth = simulate(storm, Radar(band=band), SMALL).truth[0]
    scattering = drop_scattering(band, 5, "brandes")
    at = (slice(12, 14), slice(None))
    spectra = normalized_gamma_spectrum(
        scattering.diameter_mm, nw=10 ** truth.log_nw[at], mu=truth.mu[at], dm_mm=truth.dm_mm[at]
    )
    expected = radar_variables(spectra, scattering)
    np.testing.assert_allclose(truth.rain_mm_h[at], expected.rain_mm_h, rtol=0.01)
    np.testing.assert_allclose(truth.dbz[at], expected.dbz, atol=0.05)
    np.testing.assert_allclose(truth.zdr_db[at], expected.zdr_db, atol=0.02)
    np.testing.assert_allclose(truth.kdp_deg_km[at], expected.kdp_deg_km, rtol=0.02)


def test_steady_rain_attenuates_and_shifts_the_phase_linearly():
    radar = Radar(band="C", noise=0, dbz_bias_db=2, zdr_bias_db=-1, system_phase_deg=10)
    seen = simulate(steady_rain(20), radar, SMALL)
    truth, range_km = seen.truth[0], seen.volume.sweeps[0].range_km
    assert np.all(truth.rain_mm_h == 20)
    np.testing.assert_allclose(truth.phidp_deg, 2 * truth.kdp_deg_km * range_km, rtol=1e-4)
    loss_db = 2 * truth.attenuation_db_km * range_km
    np.testing.assert_allclose(measured(seen, "dbz"), truth.dbz + 2 - loss_db, atol=1e-3)
    zdr_db = truth.zdr_db - 1 - truth.differential_pia_db
    np.testing.assert_allclose(measured(seen, "zdr"), zdr_db, atol=1e-3)
    phase_deg = 10 + truth.phidp_deg + truth.backscatter_deg
    np.testing.assert_allclose(measured(seen, "phidp"), phase_deg, atol=1e-3)


@pytest.mark.parametrize(
    ("climate", "low_mm", "high_mm"), [("tropical", 1.5, 1.75), ("continental", 2.0, 2.75)]
)
def test_convective_drops_have_the_size_of_their_climate(climate, low_mm, high_mm):
    storm = Storm(climate=climate, stratiform_mm_h=0, cells=random_cells(1, 12, 120))
    truth = simulate(storm, scan=Scan(gate_km=0.5)).truth[0]
    moderate = (truth.rain_mm_h > 10) & (truth.rain_mm_h < 50)
    assert low_mm < np.median(truth.dm_mm[moderate]) < high_mm


@pytest.mark.parametrize(
    ("folding", "low", "high"), [("0..360", 0, 360), ("-180..180", -180, 180), ("0..180", 0, 180)]
)
def test_the_phase_folds(folding, low, high):
    radar = Radar(band="C", folding=folding, system_phase_deg=high - 20)
    phase_deg = measured(simulate(steady_rain(30), radar, SMALL), "phidp")
    assert low <= phase_deg.min() < low + 2
    assert high - 2 < phase_deg.max() <= high


def test_noise_grows_as_the_signal_fades_until_nothing_is_reported():
    seen = simulate(steady_rain(1), Radar(noise_dbz_at_1_km=-8), Scan(rays=72))
    zdr_db = measured(seen, "zdr")
    assert 0.15 < zdr_db[:, :8].std() < 0.3
    assert np.nanstd(zdr_db[:, 60:70]) > 0.6
    assert np.isnan(zdr_db[:, -1]).mean() > 0.9


def test_a_blocked_sector_across_north_dims_only_the_low_sweep():
    radar = replace(EXACT, blocked=(BlockedSector(350, 10, loss_db=8),))
    seen = simulate(steady_rain(5), radar, replace(SMALL, angles_deg=(0.5, 2.0)))
    loss_db = (measured(seen, "dbz", 1) - measured(seen, "dbz", 0))[:, 10]
    assert np.flatnonzero(loss_db > 1).tolist() == [0, 1, 70, 71]
    assert loss_db[0] == pytest.approx(8, abs=0.01)


def test_the_bright_band_lies_in_the_melting_layer_and_blurs_with_range():
    storm = steady_rain(3, melting_layer_m=(2000, 2500))
    seen = simulate(storm, EXACT, Scan(mode="rhi", angles_deg=(0,), rays=300, gate_km=0.5))
    truth, rhohv = seen.truth[0], measured(seen, "rhohv")
    assert 2000 < truth.height_m[np.nanargmin(rhohv[:, 20]), 20] < 2500
    near_db, far_db = (np.nanmax(truth.dbz[:, gate]) - truth.dbz[0, gate] for gate in (20, 200))
    assert near_db > 5 > far_db
    aloft = (truth.height_m > 3500) & (truth.height_m < 5000)
    assert np.all(truth.echo_class[:, :60][aloft[:, :60]] == EchoClass.DRY_SNOW)


def test_a_wide_beam_sees_the_mean_of_a_narrow_one_s_profile_above_the_horizon():
    storm, far = steady_rain(3, melting_layer_m=(900, 1400)), {"gates": 150, "gate_km": 1}
    angles_deg = np.arange(0.01, 2, 0.02)
    narrow = simulate(storm, Radar(beam_width_deg=0.02), Scan(tuple(angles_deg), rays=4, **far))
    wide = simulate(storm, Radar(beam_width_deg=1), Scan((0.5,), rays=4, **far))
    two_way_gain = np.exp(-8 * np.log(2) * (angles_deg - 0.5) ** 2)
    power = np.average([10 ** (each.dbz[0] / 10) for each in narrow.truth], 0, two_way_gain)
    np.testing.assert_allclose(wide.truth[0].dbz[0], 10 * np.log10(power), atol=0.3)


def test_hail_clutter_and_insects_have_their_signatures():
    storm = Storm(
        stratiform_mm_h=0,
        cells=(Cell(15, 0, hail_dbz=62),),
        clutter=(Clutter(-15, 0),),
        insects_dbz=10,
    )
    seen = simulate(storm, scan=SMALL)
    truth, zdr_db, rhohv = seen.truth[0], measured(seen, "zdr"), measured(seen, "rhohv")
    assert np.median(zdr_db[truth.hail_share > 0.8]) < 0.5
    assert zdr_db[truth.echo_class == EchoClass.CLUTTER].std() > 1.5
    assert np.nanmedian(zdr_db[truth.echo_class == EchoClass.BIOLOGICAL]) > 3
    assert np.nanmedian(rhohv[truth.clutter_share > 0.9]) < 0.8


def test_a_cell_moves_with_the_storm():
    storm = steady_rain(0, cells=(Cell(0, 10),), motion_km_h=(0, 30))
    later = replace(SMALL, start_time=SMALL.start_time + timedelta(minutes=20))
    seen = simulate(storm, scan=later)
    gate = seen.truth[0].rain_mm_h[0].argmax()
    assert seen.volume.sweeps[0].range_km[gate] == pytest.approx(20, abs=0.25)


def test_the_file_holds_the_measurements_and_says_that_they_are_simulated(
    tiny_simulation, tiny_file, sample_file
):
    with netCDF4.Dataset(tiny_file) as file:
        stored = file["DBZH"][:60].filled(np.nan)
    np.testing.assert_allclose(stored, measured(tiny_simulation, "dbz"), atol=0.051)
    with netCDF4.Dataset(sample_file) as file:
        assert file.simulated == "true"
    assert sample_file.stat().st_size < 3e6
