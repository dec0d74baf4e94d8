import numpy as np
import pytest

from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.retrieve.classes import hail
from polrad.retrieve.melting.layer import MeltingLayer
from polrad.retrieve.screen.second_trip import flag_second_trip
from tests.retrieve.helpers import full_gates

BOTTOMS_M = {"below": 3000, "melting": -250, "above": -3000}


def test_hdr_follows_the_three_pieces_of_its_boundary():
    hdr = hail.hail_signal_db(np.full(4, 58.0), np.array([-1, 0.5, 1.74, 3]))
    assert hdr == pytest.approx([31, 21.5, -2, -2], rel=0.005)


def test_the_rain_in_a_hail_core_from_zdp():
    dbz, zdr_db = np.array([58.0]), np.array([0.5])
    assert hail.difference_reflectivity_db(dbz, zdr_db) == pytest.approx(48.36, abs=0.01)
    assert hail.rain_dbz(dbz, zdr_db) == pytest.approx(51.25, abs=0.01)
    assert hail.rain_fraction(dbz, zdr_db) == pytest.approx(0.211, rel=0.005)


def test_zdp_is_undefined_without_a_positive_zdr_and_the_fraction_stops_at_one():
    dbz, zdr_db = np.full(4, 30, np.float32), np.array([0, -0.5, np.nan, 3], np.float32)
    assert np.isnan(hail.difference_reflectivity_db(dbz, zdr_db)[:3]).all()
    np.testing.assert_array_equal(hail.rain_fraction(dbz, zdr_db), [np.nan] * 3 + [1])


def test_z_from_kdp():
    assert hail.dbz_from_kdp(np.array([4.0])) == pytest.approx(52, abs=0.5)
    assert hail.dbz_from_kdp(np.array([8.0]), 53.5) == pytest.approx(52, abs=0.5)
    assert np.isnan(hail.dbz_limit_from_kdp(np.array([0.0, -1.0]))).all()
    # Brandes (2000) 4.3.4: the two relations meet at 56 dBZ.
    kdp = np.array([10 ** (12 / 13.86)])
    assert hail.dbz_from_kdp(kdp) == pytest.approx(56)
    assert hail.dbz_limit_from_kdp(kdp) == pytest.approx(56, abs=0.1)


@pytest.mark.parametrize(
    ("what", "band", "where", "moments", "is_hail"),
    [
        ("rain with hail", "S", "below", (58, 0.5, 0.95, 2), True),
        ("dry hail aloft", "S", "above", (56, 0, 0.99, 0), True),
        ("hail through the layer", "S", "melting", (60, 0.3, 0.93, 1), True),
        ("melting hail with a high ZDR", "C", "below", (59, 5, 0.88, 4), True),
        ("a core without ZDR", "S", "below", (57, np.nan, np.nan, np.nan), True),
        ("heavy rain", "S", "below", (53, 2.5, 0.99, 3), False),
        ("tropical rain of small drops", "S", "below", (51, 1.0, 0.995, 3), False),
        ("big drops that resonate", "C", "below", (54, 4.5, 0.95, 5), False),
        ("dry snow", "S", "above", (34, 0.1, 0.99, 0), False),
        ("graupel", "S", "above", (48, 0, 0.99, 0), False),
        ("a strong bright band", "C", "melting", (51, 0.8, 0.9, 0.5), False),
        ("rain without ZDR", "S", "below", (52, np.nan, np.nan, np.nan), False),
    ],
)
def test_the_flag(what, band, where, moments, is_hail):
    gates = full_gates(rays=8, gates=8)
    layer = MeltingLayer(BOTTOMS_M[where], BOTTOMS_M[where] + 500, "freezing_level")
    weather = gates.ray > 0
    flag = hail.flag_hail(
        gates,
        *(np.full(gates.size, value, np.float32) for value in moments),
        weather=weather,
        position=layer.position(gates, 0),
        band=band,
        wavelength_mm=NOMINAL_WAVELENGTH_MM[band],
    )
    assert np.array_equal(flag, weather & is_hail), what


def test_a_second_trip_is_a_patch_of_high_ldr_above_the_noise():
    gates = full_gates(rays=40, gates=60)
    ldr_db = np.full(gates.sweep.shape, -28, np.float32)
    noise = np.full_like(ldr_db, 1e-3)
    ldr_db[5:10, 10:30] = 3
    ldr_db[15:20] = -14  # wet snow
    ldr_db[25, 30] = 5  # a lone gate
    ldr_db[30:35], noise[30:35] = -4, 0.4  # the cross-polar channel sees only its noise
    flag = gates.unpack(flag_second_trip(gates, ldr_db.ravel(), noise.ravel()), False)
    assert flag[6:9, 11:29].all()
    assert not flag[ldr_db != 3].any()
