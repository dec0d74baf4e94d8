"""Gases and thin air, against round figures that do not come from their formulas."""

import numpy as np
import pytest

from polrad.io.radar.gases import is_gas_corrected
from polrad.io.radar.read import read_volume
from polrad.physics.air import fall_speed_factor, gas_loss_db
from polrad.simulate import Radar, Scan, simulate, steady_rain


def test_a_low_beam_at_s_band_loses_about_what_nexrad_assumes():
    # Level II files give 0.012 dB/km for the tilt at 0.5°.
    assert gas_loss_db(np.array(150.0), np.array(0.5), 0, "S") == pytest.approx(1.8, abs=0.15)


def test_drops_fall_faster_as_the_standard_atmosphere_thins():
    densities = np.array([1.225, 1.0066, 0.7364])  # kg/m³ at 0, 2 and 5 km
    found = fall_speed_factor(np.array([0.0, 2, 5]))
    np.testing.assert_allclose(found, (1.225 / densities) ** 0.4, rtol=1e-3)


@pytest.mark.parametrize("gases", [False, True])
def test_a_simulated_file_says_whether_gases_took_some_of_z(tmp_path, gases):
    scan = Scan(rays=8, gates=150, gate_km=1)
    seen = simulate(steady_rain(0.5, gases=gases), Radar(noise=0), scan)
    assert seen.truth[0].pia_db[0, -1] == pytest.approx(1.8 * gases, abs=0.25)
    assert read_volume([seen.write(tmp_path / "v.nc")]).gas_corrected is not gases


def test_the_format_tells_of_the_gas_correction_also_after_a_conversion():
    assert is_gas_corrected("sigmet", {})
    assert is_gas_corrected("cfradial1", {"history": "Converted from NEXRAD Level II by polrad"})
    assert is_gas_corrected("cfradial1", {"original_container": "NEXRAD Level II"})
    assert is_gas_corrected("cfradial1", {}) is None
