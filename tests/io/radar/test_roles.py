"""Which field plays which role."""

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.io.radar.roles import choose_fields
from polrad.io.radar.scan import Packed, loaded_field

Z = "equivalent_reflectivity_factor"


def field(value=1.0, **attributes):
    return loaded_field(attributes, [Packed(np.full((2, 2), value), np.arange(2.0))])


@pytest.mark.parametrize(
    ("role", "best", "others"),
    [
        ("dbz", "DBZH", "TH DBZV DBTH"),
        ("dbz", "Reflectivity", "total_power corrected_reflectivity"),
        ("dbz", "dbzhc", "DBMHC VEL"),
        ("zdr", "differential_reflectivity", "corrected_differential_reflectivity"),
        ("zdr", "corrected_differential_reflectivity", "reflectivity"),
        ("phidp", "UPHIDP", "PHIDP KDP"),
        ("phidp", "uncorrected_differential_phase", "corrected_differential_phase"),
        ("phidp", "PSIDP", "KDP"),
        ("phidp", "PH", "KD"),
        ("rhohv", "RhoHV", "URHOHV"),
        ("snr", "SNRH", "SNRV"),
    ],
)
def test_common_names(role, best, others):
    assert choose_fields({name: field() for name in [*others.split(), best]}, {})[role] == best


def test_a_standard_name_comes_first_but_not_on_a_derived_field():
    derived = ("a_texture", "total_power", "attenuation_corrected_z", "reflectivity_v")
    fields = {name: field(standard_name=Z) for name in derived} | {"DBZ": field()}
    assert choose_fields(fields, {}) == {"dbz": "DBZ"}
    assert choose_fields(fields | {"moment1": field(standard_name=Z)}, {}) == {"dbz": "moment1"}


def test_an_empty_field_is_passed_over():
    assert choose_fields({"DBZH": field(np.nan), "TH": field()}, {}) == {"dbz": "TH"}


def test_own_fields_are_never_measurements():
    fields = {"corrected_reflectivity": field(standard_name=Z, source="polrad 0.1.0")}
    assert choose_fields(fields, {}) == {}
    with pytest.raises(PolradError, match="written by polrad"):
        choose_fields(fields, {"dbz": "corrected_reflectivity"})


def test_the_users_choice():
    fields = {"DBZH": field(), "Power": field()}
    assert choose_fields(fields, {"dbz": "power"}) == {"dbz": "Power"}
    with pytest.raises(PolradError, match=r"did you mean Power\?"):
        choose_fields(fields, {"dbz": "powr"})
