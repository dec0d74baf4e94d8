"""Z-R relations across polarizations, against Zrnić and Balakrishnan (1990)."""

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.retrieve.rain.zr import POLARIZATIONS, convert_zr, wrong_polarization_error


@pytest.mark.parametrize(
    ("given", "wanted", "a", "b"),
    [
        ((200, 1.6, "h"), "v", "188", "1.48"),
        ((200, 1.6, "h"), "c", "192", "1.54"),
        ((200, 1.6, "v"), "h", "217", "1.755"),
        ((200, 1.6, "v"), "c", "206", "1.68"),  # as in the text; eq. 15 has 1.65, see below
        ((295, 1.43, "h"), "v", "255", "1.34"),
    ],
)
def test_printed_digits(given, wanted, a, b):
    relation = convert_zr(*given)[wanted]
    assert (f"{relation.a:.0f}", f"{relation.b:.{len(b) - 2}f}") == (a, b)


def test_the_exponent_printed_in_eq_15_contradicts_eq_4():
    rain = np.array([1.0, 10, 50, 150])
    z_h, z_v = 217 * rain**1.755, 200 * rain**1.6
    z_c = (z_h + z_v) / 4 + 0.98 * np.sqrt(z_h * z_v) / 2

    def worst_db(a, b):
        return np.abs(10 * np.log10(a * rain**b / z_c)).max()

    assert worst_db(*convert_zr(200, 1.6, "v")["c"]) < 0.2
    assert worst_db(206, 1.65) > 0.7


@pytest.mark.parametrize("given", POLARIZATIONS)
@pytest.mark.parametrize("through", POLARIZATIONS)
@pytest.mark.parametrize("relation", [(200, 1.6), (270, 1.3), (31, 1.71), (1000, 2.2)])
def test_every_direction_round_trips(given, through, relation):
    there = convert_zr(*relation, given)[through]
    assert convert_zr(*there, through)[given] == pytest.approx(relation, rel=1e-9)


def test_cranes_vertical_relation_is_croziers_horizontal_one():
    horizontal = convert_zr(270, 1.3, "v")["h"]
    error = wrong_polarization_error(
        [1, 10, 100], measured=horizontal, applied=convert_zr(295, 1.43)["h"]
    )
    assert np.abs(error).max() < 0.12


def test_error_of_the_wrong_polarization_follows_eq_16():
    rain = np.array([1.0, 10, 100])
    relations = convert_zr(200, 1.6)
    error = wrong_polarization_error(rain, measured=relations["v"], applied=relations["h"])
    shortfall_mm_h = rain - (188 / 200) ** (1 / 1.6) * rain ** (1.48 / 1.6)
    assert error == pytest.approx(-shortfall_mm_h / rain, abs=0.01)


@pytest.mark.parametrize(
    "given", [(1.6, 200, "h"), (0, 1.6, "h"), (200, -1, "v"), (np.nan, 1.6, "c"), (200, 1.6, "x")]
)
def test_nonsense_is_refused(given):
    with pytest.raises(PolradError):
        convert_zr(*given)
