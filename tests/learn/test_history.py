from dataclasses import replace

import numpy as np
import pytest

from polrad.chain.run import calibrate_volume
from polrad.learn.history import joined, level_at, with_steps
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.simulate import Radar, Storm, random_cells
from tests.learn.series import DRY, learnt, seen_at

HOUR_S = 3600.0


def series(name, hours, values, uncertainty, scatter):
    noisy = values + np.random.default_rng(0).normal(0, scatter, len(hours))
    return joined(
        name, None, [(h * HOUR_S, x, uncertainty) for h, x in zip(hours, noisy, strict=True)]
    )


def test_a_step_is_found_and_an_hour_of_wet_radome_is_not():
    hours = np.arange(0, 72, 1 / 12)
    values = 2.0 * (hours >= 40) - 4 * ((hours > 10) & (hours < 11))
    readings = with_steps({"dbz_bias": series("dbz_bias", hours, values, 0.8, 0.4)})["dbz_bias"]
    assert readings.steps_s == pytest.approx([40 * HOUR_S], abs=600)
    levels = [level_at("dbz_bias", readings, h * HOUR_S).value for h in (10.5, 39, 41, 200)]
    assert levels == pytest.approx([0, 0, 2, 2], abs=0.2)


def test_clutter_tells_when_in_a_dry_spell_the_bias_stepped():
    wet, always = np.r_[0:8, 40:48], np.arange(48)
    history = {
        "dbz_bias": series("dbz_bias", wet, 2.0 * (wet > 12), 0.7, 0.2),
        "clutter_power": series("clutter_power", always, 60 + 2.0 * (always > 12), 0.5, 0.3),
    }
    assert with_steps(history)["dbz_bias"].steps_s == (12.5 * HOUR_S,)


def test_a_phase_at_its_fold_has_no_steps():
    readings = series("system_phase", np.arange(30), 0, 1.5, 1)
    readings = with_steps({"system_phase": replace(readings, value=readings.value % 360)})
    level = level_at("system_phase", readings["system_phase"], 0)
    assert not readings["system_phase"].steps_s and abs((level.value + 180) % 360 - 180) < 1


def test_confidence_grows_with_other_rain_and_fades_with_time():
    def spread(hours, at_hour=0):
        readings = series("zdr_bias", hours, 0.3, 0.2, 0)
        return level_at("zdr_bias", readings, at_hour * HOUR_S).uncertainty

    assert spread(np.arange(9) / 100) == pytest.approx(spread([0]), rel=0.01)
    assert spread(np.arange(9) * 3) < spread([0]) / 2 < spread(np.arange(9) * 3, 5000)


def test_years_of_readings_stay_few():
    hours = np.arange(40_000) / 12
    readings = series("zdr_bias", hours, 0.3, 0.2, 0.1)
    assert len(readings.value) < 11_000
    assert level_at("zdr_bias", readings, 0).value == pytest.approx(0.3, abs=0.02)


def test_applied_biases_follow_a_step_at_noon_in_dry_volumes_too():
    def volume(hour, dbz_bias_db, wet=True):
        storm = Storm(seed=hour + 12, stratiform_cover=0.85, cells=random_cells(hour + 12, 8, 50))
        radar = Radar(band="C", dbz_bias_db=dbz_bias_db, zdr_bias_db=0.3)
        return seen_at(hour, storm if wet else DRY, radar, rays=90, gates=200, gate_km=0.25).volume

    site = learnt([volume(hour, 1.5 * (hour > 0)) for hour in range(-11, 12, 2)])

    def applied(*how):
        found = calibrate_volume(volume(*how), Settings(), SideData(site=site)).findings
        return found["dbz_bias_applied_db"], found["zdr_bias_applied_db"], found["system_phase_deg"]

    for how in ((-6, 0, False), (-2, 0), (2, 1.5), (6, 1.5, False)):
        dbz_db, zdr_db, phase_deg = applied(*how)
        assert dbz_db == pytest.approx(how[1], abs=0.7) and zdr_db == pytest.approx(0.3, abs=0.1)
        assert phase_deg == pytest.approx(40, abs=2)
    assert applied(4, -3.5)[0] == pytest.approx(-3.5, abs=1)  # a wet radome overrules the site
