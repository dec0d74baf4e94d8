"""The T-matrix table and the forward model, against closed forms and published relations."""

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.model.bands import BANDS, NOMINAL_WAVELENGTH_MM
from polrad.physics import scattering
from polrad.physics.drops import axis_ratio, fall_speed_m_s, water_refractive_index
from polrad.physics.forward import radar_variables
from polrad.physics.gans import gans_scattering
from polrad.physics.scattering import DIAMETERS_MM, TABLE_SHAPES, drop_scattering
from polrad.physics.spectra import normalized_gamma_spectrum


def one_size(diameter_mm, per_m3=1.0):
    return np.isclose(DIAMETERS_MM, diameter_mm) * per_m3 / scattering.BIN_WIDTH_MM


def rain(d0_mm):
    return normalized_gamma_spectrum(DIAMETERS_MM, nw=8000, mu=3, d0_mm=d0_mm)


@pytest.mark.parametrize(
    ("wavelength_mm", "temperature_c", "tabulated"),  # pytmatrix's values
    [(111.0, 10, 9.019 + 0.887j), (53.5, 20, 8.633 + 1.289j), (33.3, 0, 7.351 + 2.785j)],
)
def test_refractive_index_of_water(wavelength_mm, temperature_c, tabulated):
    index = water_refractive_index(wavelength_mm, temperature_c)
    assert index == pytest.approx(tabulated, rel=0.01)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("temperature_c", [0, 15, 30])
def test_small_spheres_follow_rayleigh(band, temperature_c):
    wavelength_mm = NOMINAL_WAVELENGTH_MM[band]
    permittivity = water_refractive_index(wavelength_mm, temperature_c) ** 2
    k = (permittivity - 1) / (permittivity + 2)
    seen = radar_variables(one_size(0.1, 1000), drop_scattering(band, temperature_c))
    assert 10 ** (seen.dbz / 10) == pytest.approx(1000 * 0.1**6 * abs(k) ** 2 / 0.93, rel=0.005)
    absorption_mm2 = np.pi**2 * 0.1**3 / wavelength_mm * k.imag
    assert seen.attenuation_db_km == pytest.approx(4.343 * absorption_mm2, rel=0.025)
    assert (seen.zdr_db, seen.kdp_deg_km, seen.rhohv) == pytest.approx((0, 0, 1), abs=1e-5)


@pytest.mark.parametrize("shape", TABLE_SHAPES)
@pytest.mark.parametrize("elevation_deg", [0, 20, 45])
def test_s_band_agrees_with_gans_spheroids(shape, elevation_deg):
    index = water_refractive_index(107, 20)
    upright = gans_scattering(DIAMETERS_MM, axis_ratio(DIAMETERS_MM, shape), index, 107)
    expected = radar_variables(rain(1.2), upright, elevation_deg)
    seen = radar_variables(rain(1.2), drop_scattering("S", shape=shape), elevation_deg)
    # The mean of the second Legendre polynomial of the tilt.
    aligned = np.exp(-3 * np.radians(scattering.CANTING_DEG) ** 2)
    assert seen.dbz == pytest.approx(expected.dbz, abs=0.15)
    assert seen.zdr_db == pytest.approx(aligned * expected.zdr_db, rel=0.015)
    assert seen.kdp_deg_km == pytest.approx(aligned * expected.kdp_deg_km, rel=0.02)


def test_gans_spheroids_follow_jamesons_axis_ratio_law():
    drops = gans_scattering(DIAMETERS_MM, np.full(80, 0.8), 9 + 0.95j, 107)
    zdr = 10 ** (radar_variables(one_size(3), drops).zdr_db / 10)
    assert zdr == pytest.approx(0.8 ** (-7 / 3), rel=0.01)


@pytest.mark.parametrize(
    ("band", "horizontal", "differential"),  # Bringi and Chandrasekar (2001)
    [
        ("S", (0.017, 0.84), (0.003, 1.05)),
        ("C", (0.073, 0.99), (0.013, 1.23)),
        ("X", (0.233, 1.02), (0.033, 1.15)),
    ],
)
def test_attenuation_is_near_the_published_power_laws_of_kdp(band, horizontal, differential):
    # They are fits to many spectra and temperatures, from which one spectrum strays.
    seen = radar_variables(rain(2.0), drop_scattering(band, 15))
    a_h, a_dp = (a * seen.kdp_deg_km**b for a, b in (horizontal, differential))
    assert seen.attenuation_db_km == pytest.approx(a_h, rel=0.25)
    assert seen.differential_attenuation_db_km == pytest.approx(a_dp, rel=0.25)


@pytest.mark.parametrize("band", BANDS)
def test_drops_look_round_from_below(band):
    seen = radar_variables(rain(2.5), drop_scattering(band), 90)
    assert (seen.zdr_db, seen.kdp_deg_km) == pytest.approx((0, 0), abs=1e-4)


def test_large_drops_resonate_at_c_band():
    s, c = (radar_variables(rain(3.0), drop_scattering(band)) for band in "SC")
    assert c.zdr_db > s.zdr_db + 1
    assert c.backscatter_phase_deg > 5 > 0.5 > abs(s.backscatter_phase_deg)
    assert c.rhohv < 0.97 < s.rhohv


def test_zdp_is_the_difference_of_the_reflectivities():
    seen = radar_variables(rain([[1.0, 2.0], [1.5, 2.5]]), drop_scattering("X"))
    assert seen.zdp_db.shape == (2, 2)
    assert 10 ** (seen.zdp_db / 10) == pytest.approx(
        10 ** (seen.dbz / 10) - 10 ** (seen.dbz_v / 10)
    )


def test_shipped_table_is_what_its_script_computes():
    pytest.importorskip("rustmatrix", reason="needs the extra 'tables'")
    from polrad.physics.tables.make_scattering_table import scatter_one_drop

    shipped = drop_scattering("C", 10, "brandes").per_drop[..., 54]
    assert shipped == pytest.approx(scatter_one_drop(5.5, 53.5, 10, "brandes"), rel=1e-4, abs=1e-6)


def test_drop_shapes():
    assert axis_ratio([0.2, 4.0], "pruppacher-beard") == pytest.approx([1.0, 0.782])
    diameter_mm = np.array([2.0, 4.0, 6.0])
    for shape in ("thurai", "brandes", "beard-chuang", "green"):
        assert axis_ratio(diameter_mm, shape) == pytest.approx(1.03 - 0.062 * diameter_mm, abs=0.04)
        assert axis_ratio(DIAMETERS_MM, shape).max() <= 1
    # Real drops oscillate, and so are rounder than at equilibrium.
    assert axis_ratio(2.0, "brandes") > axis_ratio(2.0, "green")


def test_fall_speeds():
    measured = [4.03, 6.49, 8.06]  # Gunn and Kinzer's, at 1, 2 and 3 mm
    assert fall_speed_m_s([1, 2, 3]) == pytest.approx(measured, rel=0.02)
    assert fall_speed_m_s([1, 2, 3], "power-law") == pytest.approx(measured, rel=0.08)
    assert fall_speed_m_s(0.05) == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: drop_scattering("K"),
        lambda: drop_scattering("S", shape="green"),
        lambda: axis_ratio(1, "round"),
        lambda: fall_speed_m_s(1, "stokes"),
    ],
)
def test_unknown_names_list_the_choices(call):
    with pytest.raises(PolradError, match="choose from"):
        call()
