"""Simulated radars with the faults of real ones, against the simulated truth."""

import numpy as np
import pytest

from polrad.model.codes import RainMethod
from polrad.model.volume import Site
from polrad.simulate import BlockedSector, Cell, Faults, Radar, Scan, Storm, simulate, steady_rain
from tests.chain.running import KDP, METHOD, RAIN, ZDR, Run, changed, stormy

UNCERTAINTY = "rain_rate_uncertainty"


def over_truth(run, seen, where=True):
    known = np.isfinite(run[RAIN]) & where
    return run[RAIN][known].sum() / seen.truth[0].rain_mm_h[known].sum()


@pytest.mark.parametrize("recovery_deg", [-150, 60])
def test_a_receiver_that_recovers_slowly_invents_no_kdp(recovery_deg):
    seen = stormy(faults=Faults(recovery_deg=recovery_deg))
    run, near = Run(seen.volume), seen.volume.sweeps[0].range_km < 12
    assert np.nanmax(np.abs(run[KDP] - seen.truth[0].kdp_deg_km)[:, near]) < 1.5
    assert over_truth(run, seen, near) == pytest.approx(1, abs=0.2)


def test_a_zdr_that_rises_with_the_phase_is_no_attenuation_and_no_blockage():
    seen = stormy(faults=Faults(zdr_drift_db_deg=0.05), zdr_bias_db=0.7)
    run, truth = Run(seen.volume), seen.truth[0]
    behind = (truth.phidp_deg > 30) & (truth.dbz > 20) & (truth.dbz < 35)
    assert abs(np.nanmedian((run[ZDR] - truth.zdr_db)[behind])) < 0.5
    assert run.findings["zdr_bias_applied_db"] == pytest.approx(0.7, abs=0.2)
    assert run.findings["blocked_sectors"] == []
    assert any("ZDR rises behind rain" in line for line in run.result.warnings)


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_holes_in_z_change_neither_the_rain_nor_the_bias(share):
    whole, holed = Run(stormy().volume), Run(stormy(faults=Faults(hole_share=share)).volume)
    kept = np.isfinite(holed.measured("dbz"))
    assert holed[RAIN][kept].sum() == pytest.approx(whole[RAIN][kept].sum(), rel=0.05)
    assert abs(holed.findings["dbz_bias_applied_db"]) < 0.5


@pytest.mark.parametrize("insects_dbz", [None, 12])
def test_aircraft_and_interference_in_clear_air_are_no_heavy_rain(insects_dbz):
    radar = Radar(faults=Faults(point_targets=15, spokes=((70, 41),)))
    storm = Storm(stratiform_cover=0, insects_dbz=insects_dbz)
    run = Run(simulate(storm, radar, Scan(rays=360, gates=400)).volume)
    assert np.sum(run.measured("dbz") > 38) > 150
    assert np.nanmax(run[RAIN]) < 10


def test_beyond_the_polarimetric_moments_nothing_claims_to_come_from_them():
    seen = stormy("X", faults=Faults(polarimetry_km=30))
    run, far = Run(seen.volume), seen.volume.sweeps[0].range_km > 32
    assert np.isnan(run[KDP][:, far]).all()
    assert not np.isin(run[METHOD][:, far], [RainMethod.Z_ZDR, RainMethod.Z_ZDR_KDP]).any()
    assert over_truth(run, seen, far) < 1.35  # a correction from Z alone must not run away
    assert any("no phase was measured" in line for line in run.result.warnings)


@pytest.mark.parametrize("polarimetric", [True, False])
def test_a_sector_that_is_nearly_shut_has_unknown_rain(polarimetric):
    seen = stormy(blocked=(BlockedSector(150, 170, 22),), polarimetric=polarimetric)
    run, azimuth_deg = Run(seen.volume), seen.volume.sweeps[0].azimuth_deg
    assert np.isnan(run[RAIN][np.abs(azimuth_deg - 160) < 8]).all()
    assert all(0.5 < sector["confidence"] <= 1 for sector in run.findings["blocked_sectors"])


def test_no_tilt_is_more_blocked_than_the_one_below_it():
    seen = stormy(scan={"angles_deg": (0.5, 3.0)})
    sector = (np.abs(seen.volume.sweeps[0].azimuth_deg - 100) < 15)[:, None]
    run = Run(changed(seen.volume, sweeps=[1], dbz=lambda dbz: dbz - 6 * sector))
    assert run.findings["blocked_sectors"] == []


def test_a_radar_that_nothing_could_check_has_less_certain_rain():
    storm = Storm(seed=5, stratiform_mm_h=0.5, cells=(Cell(10, 10, 6),))
    volume = simulate(storm, Radar(), Scan(gates=100)).volume
    unchecked, checked = Run(volume), Run(volume, dbz_bias_db=0, zdr_bias_db=0)
    assert np.nansum(unchecked[UNCERTAINTY]) > 1.2 * np.nansum(checked[UNCERTAINTY])


def test_a_wind_turbine_in_rain_is_no_hail():
    volume = simulate(steady_rain(25), Radar(), Scan(gates=100)).volume
    turbine = np.zeros(volume.sweeps[0].shape, bool)
    turbine[40:42, 60:62] = True
    volume = changed(
        volume,
        dbz=lambda dbz: np.where(turbine, 53, dbz),
        zdr=lambda zdr: np.where(turbine, -1, zdr),
    )
    assert Run(volume, "process").findings["hail_gates"] == 0


def test_rhohv_that_falls_with_range_is_no_bright_band_in_the_tropics():
    radar = Radar(band="C", site=Site("SIMULATED", 14.0, 121.0, 750.0))
    volume = simulate(steady_rain(3), radar, Scan(gates=240, gate_km=0.5)).volume
    far = volume.sweeps[0].range_km > 85
    layer = Run(changed(volume, rhohv=lambda rhohv: rhohv - 0.04 * far)).findings["melting_layer"]
    assert layer is None
