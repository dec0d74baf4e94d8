"""The public Python API, and the pages that describe it."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from polrad import formulas
from polrad.formulas import DSD_METHODS, ESTIMATORS, PolradError, RainMethod, rain_rate

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("polrad.formulas", {"pyart", "netCDF4", "xradar", "matplotlib", "rustmatrix"}),
        (
            "polrad.retrieve.rain.estimators",
            {"pyart", "scipy", "zipfile"},
        ),  # reads no table
    ],
)
def test_imports_stay_light(module, unwanted):
    script = f"import sys; old = set(sys.modules); import {module}; print(*set(sys.modules) - old)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not unwanted & set(run.stdout.split())


def test_rain_from_numbers_lists_and_masked_arrays():
    assert float(rain_rate("z-nexrad", dbz=45).rate_mm_h) == pytest.approx(27.86, rel=0.005)
    dbz = np.ma.array([[45], [45]], mask=[[False], [True]])
    rain = rain_rate("zdr-aydin", dbz=dbz, zdr_db=[1.5, -1], band="S")
    expected = np.array([[25.32, 27.86], [np.nan, np.nan]])
    assert rain.rate_mm_h == pytest.approx(expected, rel=0.005, nan_ok=True)
    assert rain.method.tolist() == [[RainMethod.Z_ZDR, RainMethod.FALLBACK_Z], [0, 0]]


def test_own_coefficients_without_reflectivity():
    rain = rain_rate("kdp", kdp_deg_km=[2, -1], band="X", coefficients=(20, 0.8))
    assert rain.rate_mm_h == pytest.approx([20 * 2**0.8, np.nan], rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("zdr-aydin", {"dbz": 45, "band": "S"}, "give zdr_db"),
        ("kdp-jameson", {"kdp_deg_km": 2}, "needs the band"),
        ("kdp-jameson", {"kdp_deg_km": 2, "band": "C", "wavelength_mm": 5.3}, "not C band"),
        ("z", {"dbz": 45}, "give coefficients"),
        ("z-nexrad", {"dbz": 45, "coefficients": (200, 1.6)}, "has fixed coefficients"),
        ("auto", {"dbz": 45}, "polrad rainrate"),
    ],
)
def test_a_bad_call_names_the_remedy(method, given, message):
    with pytest.raises(PolradError, match=message):
        rain_rate(method, **given)


def test_a_relation_on_z_alone_takes_any_wavelength():
    rain = rain_rate("z-nexrad", dbz=45, wavelength_mm=32)
    assert rain.rate_mm_h == pytest.approx(27.86, rel=0.005)


def test_hail_signatures():
    assert formulas.hail_signal_db(58, 0.5) == pytest.approx(21.5)
    assert formulas.difference_reflectivity_db(58, 0.5) == pytest.approx(48.36, abs=0.005)
    fraction = formulas.rain_fraction(58, [0.5, 0])
    assert fraction == pytest.approx([0.211, np.nan], rel=0.005, nan_ok=True)


def test_methods_page_is_in_step_with_the_tables():
    page = (DOCS / "methods.md").read_text(encoding="utf-8")
    for row in ESTIMATORS.values():
        start = f"| `{row.name}` | {row.formula} | {row.valid_range} | "
        (source,) = re.findall(re.escape(start) + r"(.+) \|", page)
        assert row.source.startswith(source)
    for name in DSD_METHODS:
        assert f"| `{name}` |" in page


def test_api_page_lists_every_name_and_its_examples_run():
    page = (DOCS / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in formulas.__all__ if f"`{name}" not in page] == []
    examples = doctest.DocTestParser().get_doctest(page.replace("```", ""), {}, "api", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert failed == 0 < tried
