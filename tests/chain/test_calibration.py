"""Biases and blockage that the simulator put in, and none where it put none."""

import numpy as np
import pytest

from polrad.chain.run import calibrate_volume
from polrad.model.settings import Settings
from polrad.simulate import BlockedSector, Radar, Scan, random_cells, simulate, steady_rain
from tests.chain.running import DBZ, PIA, RAIN, Run, changed, stormy


def calibrated(seen, **settings):
    return calibrate_volume(seen.volume, Settings(**settings)).findings


@pytest.mark.parametrize("band", ["S", "C", "X"])
@pytest.mark.parametrize(("dbz_bias", "zdr_bias"), [(3.5, -2.0), (-3.0, 1.0)])
def test_clear_biases_are_found_removed_and_reported(band, dbz_bias, zdr_bias):
    seen = stormy(band, dbz_bias_db=dbz_bias, zdr_bias_db=zdr_bias)
    run = Run(seen.volume)
    assert run.findings["dbz_bias_applied_db"] == pytest.approx(dbz_bias, abs=1)
    assert run.findings["zdr_bias_applied_db"] == pytest.approx(zdr_bias, abs=0.2)
    assert len([warning for warning in run.result.warnings if "corrected" in warning]) == 2
    assert np.nansum(run[RAIN]) == pytest.approx(seen.truth[0].rain_mm_h.sum(), rel=0.2)


@pytest.mark.parametrize("band", ["S", "C", "X"])
@pytest.mark.parametrize("climate", ["tropical", "midlatitude", "continental"])
def test_no_climate_passes_for_a_fault(band, climate):
    volume = stormy(band, storm={"climate": climate}).volume
    found = calibrate_volume(volume, Settings()).findings
    # Brandes (2000) asks for Z to 1 dB and ZDR to 0.1 dB.
    assert abs(found["dbz_bias_applied_db"]) < 0.5
    assert abs(found["zdr_bias_applied_db"]) < 0.1
    assert not Run(volume, "kdp").result.warnings
    assert found["blocked_sectors"] == []
    assert abs(found["dbz_bias_db"]) < 2 * found["dbz_bias_uncertainty_db"]
    assert found["dbz_bias_samples"] > 0


@pytest.mark.parametrize(
    ("scan", "changes"),
    [
        ({"gate_km": 0.075, "gates": 400}, {}),
        ({}, {"rhohv": lambda rhohv: 0.975 * rhohv}),
        ({}, {"phidp": None}),
    ],
    ids=["little light rain", "a radar with a low rhohv", "no phase"],
)
def test_a_gross_zdr_bias_is_not_believed(scan, changes):
    run = Run(changed(stormy("C", zdr_bias_db=-2, scan=scan).volume, **changes))
    assert run.findings["zdr_bias_applied_db"] == pytest.approx(-2, abs=0.35)


def test_a_z_bias_that_hides_the_light_rain_is_still_found():
    assert Run(stormy("X", dbz_bias_db=6).volume).findings["dbz_bias_applied_db"] == pytest.approx(
        6, abs=1.5
    )


def test_a_given_bias_wins_over_the_estimate():
    run = Run(stormy("S", zdr_bias_db=-2).volume, zdr_bias_db=0.0, dbz_bias_db=1.5)
    assert (run.findings["zdr_bias_applied_db"], run.findings["dbz_bias_applied_db"]) == (0, 1.5)
    assert np.nanmedian(run[DBZ] - run[PIA] - run.measured("dbz")) == pytest.approx(-1.5, abs=0.2)


@pytest.mark.parametrize("start_deg", [60, 345])
def test_a_blocked_sector_is_found_and_made_up(start_deg):
    sector = BlockedSector(start_deg, (start_deg + 30) % 360, loss_db=6)
    seen = stormy("C", blocked=(sector,), storm={"stratiform_mm_h": 6}, scan={"rays": 360})
    run = Run(seen.volume)
    (found,) = run.findings["blocked_sectors"]
    assert found["start_deg"] == pytest.approx(sector.start_deg, abs=2)
    assert found["end_deg"] == pytest.approx(sector.end_deg, abs=2)
    assert found["loss_db"] == pytest.approx(6, abs=1)
    inside = (seen.volume.sweeps[0].azimuth_deg - start_deg) % 360 < 30
    assert abs(np.nanmedian((run[DBZ] - seen.truth[0].dbz)[inside])) < 1


def test_a_vertical_scan_gives_the_zdr_bias():
    scan = Scan(angles_deg=(90.0,), mode="vertical", rays=120, gates=40, gate_km=0.1)
    found = calibrated(simulate(steady_rain(4), Radar(zdr_bias_db=0.7), scan))
    assert found["zdr_bias_db"] == pytest.approx(0.7, abs=0.05)
    assert (found["zdr_bias_method"], found["dbz_bias_db"]) == ("vertical", None)


@pytest.mark.parametrize(
    "storm",
    [
        {"stratiform_mm_h": 0, "cells": (), "insects_dbz": 22},
        {"stratiform_mm_h": 1.5, "cells": (), "melting_layer_m": (-2000, -1500)},
        {"cells": (), "melting_layer_m": (-500, 0)},
    ],
    ids=["insects", "snow", "wet snow"],
)
def test_what_is_not_rain_calibrates_nothing(storm):
    found = calibrated(stormy("S", storm=storm, zdr_bias_db=0.8))
    assert (found["zdr_bias_db"], found["dbz_bias_db"]) == (None, None)
    assert found["blocked_sectors"] == []
    assert (found["zdr_bias_uncertainty_db"], found["zdr_bias_samples"]) == (None, 0)


@pytest.mark.parametrize("band", ["S", "C"])
def test_ice_that_hides_in_every_core_is_no_bias_of_z(band):
    seen = stormy(band, storm={"stratiform_mm_h": 0, "cells": random_cells(1, 5, 60)})
    # Graupel with rain's ZDR and ρhv doubles or trebles Z in the cores, and adds no phase.
    icy = changed(seen.volume, dbz=lambda dbz: dbz + np.interp(dbz, (45, 50), (0, 4)))
    assert abs(Run(icy).findings["dbz_bias_applied_db"]) < 1


def test_light_rain_with_rounder_drops_than_usual_is_no_bias_of_z():
    seen = stormy("C", storm={"cells": (), "stratiform_mm_h": 1, "rain_variability": 0.3})
    rounder = changed(seen.volume, phidp=lambda phase: phase - 0.5 * seen.truth[0].phidp_deg)
    assert abs(Run(rounder).findings["dbz_bias_applied_db"]) < 1


def test_the_long_flank_of_a_rain_band_is_no_blockage():
    seen = stormy("S", storm={"cells": (), "stratiform_cover": 1}, scan={"rays": 360})
    azimuth_deg = seen.volume.sweeps[0].azimuth_deg[:, None]
    fading_db = 2.5 * np.maximum(np.abs(azimuth_deg - 90) - 20, 0)
    band = changed(
        seen.volume,
        dbz=lambda dbz: np.where(dbz > fading_db, dbz - fading_db, np.nan),
        phidp=lambda phase: phase - seen.truth[0].phidp_deg * (1 - 10 ** (-0.1 * fading_db)),
    )
    assert Run(band).findings["blocked_sectors"] == []
