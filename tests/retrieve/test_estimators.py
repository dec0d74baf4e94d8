"""The named rain estimators, against values computed from the papers' equations."""

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.model.bands import BANDS, NOMINAL_WAVELENGTH_MM
from polrad.model.codes import RainMethod
from polrad.model.settings import Settings
from polrad.retrieve.dsd.methods import forward_dsd
from polrad.retrieve.rain.estimators import (
    ESTIMATORS,
    RainInputs,
    check_rain_settings,
    estimate_rain,
)

OWN = {"zr": (250, 1.2), "r_z_zdr": (0.01, 0.9, -4), "r_kdp": (30, 0.8), "r_kdp_zdr": (90, 0.9, -2)}
FORMULAS = [name for name, row in ESTIMATORS.items() if row.function]
NEXRAD_AT_45_DBZ = 27.86
NEXRAD_AT_53_DBZ = (10**5.3 / 300) ** (1 / 1.4)


def gates(dbz=45, zdr=1.5, kdp=2, a=0.01, hail=False, temperature=20, band="S", wavelength=None):
    values = np.broadcast_arrays(*np.atleast_1d(dbz, zdr, kdp, a, hail, temperature, 0))
    fields = [np.array(v, dtype=bool if n == 4 else np.float32) for n, v in enumerate(values)]
    return RainInputs(*fields, band, wavelength or NOMINAL_WAVELENGTH_MM[band])


def expect(name, inputs, rate, method, **settings):
    rain = estimate_rain(name, inputs, Settings(**settings))
    assert rain.rate_mm_h == pytest.approx(np.atleast_1d(rate), rel=0.005, nan_ok=True)
    assert (rain.method == method).all()
    return rain


@pytest.mark.parametrize(
    ("name", "rate", "method"),
    [
        ("z-marshall-palmer", 23.68, RainMethod.Z),
        ("z-nexrad", 27.86, RainMethod.Z),
        ("z-joss-waldvogel", 22.31, RainMethod.Z),
        ("z-crozier", 26.28, RainMethod.Z),
        ("zdr-ulbrich-atlas", 33.22, RainMethod.Z_ZDR),
        ("zdr-ulbrich-atlas-gamma", 29.26, RainMethod.Z_ZDR),
        ("zdr-sachidananda", 40.37, RainMethod.Z_ZDR),
        ("zdr-chandrasekar", 26.27, RainMethod.Z_ZDR),
        ("zdr-jameson", 41.79, RainMethod.Z_ZDR),
        ("zdr-gorgucci", 38.59, RainMethod.Z_ZDR),
        ("zdr-seliga", 25.55, RainMethod.Z_ZDR),
        ("zdr-aydin", 25.32, RainMethod.Z_ZDR),
        ("kdp-sachidananda", 73.92, RainMethod.KDP),
        ("kdp-signed", 73.92, RainMethod.KDP),
        ("kdp-chandrasekar", 73.00, RainMethod.KDP),
        ("kdp-jameson", 74.11, RainMethod.KDP),
        ("kdp-aydin", 66.15, RainMethod.KDP),
        ("kdp-zdr-jameson", 84.86, RainMethod.KDP_ZDR),
        ("kdp-zdr-ryzhkov", 84.39, RainMethod.KDP_ZDR),
    ],
)
def test_check_values(name, rate, method):
    assert expect(name, gates(), rate, method).warnings == []


def test_factor_of_sachidananda_is_not_zhangs_misprint():
    rain = estimate_rain("zdr-sachidananda", gates(dbz=30, zdr=0), Settings())
    assert rain.rate_mm_h[0] == pytest.approx(6.84, abs=0.001)


def test_the_other_pieces_of_the_two_piece_relations():
    expect("zdr-seliga", gates(dbz=30, zdr=0.5), 1.95 * 0.5**-1.04, RainMethod.Z_ZDR)
    expect("kdp-aydin", gates(kdp=0.5), 36.15 * 0.5**0.84, RainMethod.KDP)
    # With the misprinted exponent, -0.935, this light rain would be 302 mm/h.
    light = 57.4 * 0.2**0.935 * 0.8**-0.704
    expect("kdp-zdr-ryzhkov", gates(kdp=0.2, zdr=0.8), light, RainMethod.KDP_ZDR)


def test_blend_hands_over_at_20_and_70_mm_h():
    inputs = gates(dbz=[40, 45, 55, 58], zdr=1.5, hail=[False, False, False, True])
    methods = [RainMethod.Z, RainMethod.Z_ZDR, RainMethod.KDP, RainMethod.KDP]
    expect("blend-chandrasekar", inputs, [(1e4 / 300) ** (1 / 1.4), 26.27, 73.0, 73.0], methods)


def test_rain_fraction_takes_the_hail_out_of_z():
    rates = (10 ** np.array([5.125, 3.0]) / 300) ** (1 / 1.4)  # the second is all rain
    inputs = gates(dbz=[58, 30], zdr=[0.5, 2.5], hail=[True, False])
    expect("z-rain-fraction", inputs, rates, RainMethod.Z_RAIN_FRACTION)


def test_rain_from_drop_sizes():
    inputs = gates(dbz=[30, 40, 50, 55], zdr=[0.5, 1, 2, 3])
    expect("dsd-gamma", inputs, [2.405, 16.66, 79.57, 118.2], RainMethod.DSD)
    expect("dsd-gamma", gates(dbz=50, zdr=2), 73.20, RainMethod.DSD, canting_deg=10)


def test_exponential_rain_is_that_of_the_closed_form():
    seen = forward_dsd(np.log10(8000), 0, 2.528, band="S", method="exponential")
    expect("dsd-exponential", gates(seen.dbz, seen.zdr_db), 11.64, RainMethod.DSD)


@pytest.mark.parametrize(
    ("band", "factors", "powers"),
    [
        ("S", [2230, 3100, 4120, 5330], [1.03] * 4),
        ("C", [221, 250, 294, 352], [0.92, 0.91, 0.89, 0.89]),
        ("X", [49.1, 45.5, 43.5, 43.0], [0.87, 0.83, 0.79, 0.76]),
    ],
)
def test_attenuation_by_band_and_temperature(band, factors, powers):
    rates = np.array(factors) * 0.02 ** np.array(powers)
    inputs = gates(a=0.02, temperature=[0, 10, 20, 30, -5, 40, np.nan], band=band)
    rain = expect("attenuation", inputs, rates[[0, 1, 2, 3, 0, 3, 2]], RainMethod.ATTENUATION)
    assert rain.warnings == []


@pytest.mark.parametrize(
    ("band", "a", "b"), [("S", 50.7, 0.85), ("C", 29.7, 0.85), ("X", 15.81, 0.7992)]
)
def test_kdp_by_band(band, a, b):
    assert expect("kdp-band", gates(band=band), a * 2**b, RainMethod.KDP).warnings == []


def test_own_coefficients_are_used_as_given_at_any_band():
    inputs, z, zdr = gates(band="C"), 10**4.5, 10**0.15
    expect("z", inputs, (z / 250) ** (1 / 1.2), RainMethod.Z, **OWN)
    expect("z-zdr", inputs, 0.01 * z**0.9 * zdr**-4, RainMethod.Z_ZDR, **OWN)
    expect("kdp-zdr", inputs, 90 * 2**0.9 * zdr**-2, RainMethod.KDP_ZDR, **OWN)
    expect("attenuation", inputs, 300 * 0.01**0.9, RainMethod.ATTENUATION, r_a=(300, 0.9))
    rain = expect("kdp", inputs, 30 * 2**0.8, RainMethod.KDP, **OWN)
    assert "R = 30 KDP^0.8" in rain.attributes["coefficients"]
    assert rain.warnings == []


def test_a_vertical_relation_is_converted():
    rate = (10**4.5 / 217) ** (1 / 1.755)
    rain = expect("z", gates(), rate, RainMethod.Z, zr=(200, 1.6), zr_polarization="v")
    assert "from Z = 200 R^1.6 in polarization v" in rain.attributes["coefficients"]


@pytest.mark.parametrize(("band", "wavelength"), [("C", 53.5), ("C", 50.0), ("X", 32.0)])
def test_kdp_is_scaled_to_s_band_with_a_warning(band, wavelength):
    inputs = gates(kdp=2 * 107 / wavelength, band=band, wavelength=wavelength)
    rain = expect("kdp-sachidananda", inputs, 73.92, RainMethod.KDP)
    assert "scaled by wavelength" in rain.warnings[0]
    assert "for S band" in expect("zdr-aydin", inputs, 25.32, RainMethod.Z_ZDR).warnings[0]


@pytest.mark.parametrize(
    ("name", "outside"),
    [
        ("zdr-ulbrich-atlas", {"zdr": [-1, 0, 0.1, np.nan]}),
        ("zdr-sachidananda", {"zdr": [-2, np.nan]}),
        ("zdr-seliga", {"zdr": [0.15, 2.7]}),
        ("z-rain-fraction", {"zdr": [-0.1, 0, np.nan]}),
        ("dsd-gamma", {"zdr": [-0.1, 0, 4.5]}),
        ("kdp-zdr-jameson", {"zdr": [0, 0.1]}),
        ("attenuation", {"a": [0, -0.1, np.nan]}),
    ],
)
def test_outside_its_range_an_estimator_falls_back(name, outside):
    expect(
        name, gates(**outside), [50.7 * 2**0.85] * len(*outside.values()), RainMethod.FALLBACK_KDP
    )
    noise = gates(kdp=0.1, **outside)
    expect(name, noise, [NEXRAD_AT_45_DBZ] * len(noise.dbz), RainMethod.FALLBACK_Z)


@pytest.mark.parametrize(
    "name", ["zdr-jameson", "zdr-aydin", "kdp-zdr-ryzhkov", "dsd-gamma", "attenuation"]
)
def test_hail_does_not_become_rain(name):
    inputs = gates(dbz=65, zdr=0.3, kdp=[2, np.nan], hail=True)
    methods = [RainMethod.FALLBACK_KDP, RainMethod.FALLBACK_Z]
    expect(name, inputs, [50.7 * 2**0.85, NEXRAD_AT_53_DBZ], methods)


def test_only_kdp_signed_keeps_negative_kdp():
    inputs = gates(kdp=[-2, np.nan])
    expect("kdp-jameson", inputs, [NEXRAD_AT_45_DBZ] * 2, RainMethod.FALLBACK_Z)
    expect(
        "kdp-signed", inputs, [-73.92, NEXRAD_AT_45_DBZ], [RainMethod.KDP, RainMethod.FALLBACK_Z]
    )


def test_caps_apply_and_are_recorded():
    expect("z-nexrad", gates(dbz=60), NEXRAD_AT_53_DBZ, RainMethod.Z)
    expect("zdr-aydin", gates(), 25.32, RainMethod.Z_ZDR, max_dbz=40)
    rain = expect("kdp-signed", gates(kdp=[2, -2]), [50, -50], RainMethod.KDP, max_rate_mm_h=50)
    assert rain.attributes["caps"] == "53 dBZ in relations on Z alone; 50 mm/h"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("name", FORMULAS)
def test_any_input_gives_a_bounded_rate_and_is_left_unchanged(name, band):
    rng = np.random.default_rng(3)
    values = rng.uniform((-35, -8, -10, -1, -40), (95, 8, 30, 10, 45), (2000, 5)).T
    values[rng.random(values.shape) < 0.1] = np.nan
    values[rng.random(values.shape) < 0.05] = 0
    inputs = gates(*values[:4], rng.random(2000) < 0.2, values[4], band)
    before = {key: np.copy(value) for key, value in vars(inputs).items()}
    rain = estimate_rain(name, inputs, Settings(**OWN))
    np.testing.assert_equal(vars(inputs), before)
    assert (rain.rate_mm_h.dtype, rain.method.dtype) == (np.float32, np.int8)
    rate = rain.rate_mm_h[np.isfinite(inputs.dbz)]
    assert ((rate >= (-300 if name == "kdp-signed" else 0)) & (rate <= 300)).all()
    assert (np.isnan(rain.rate_mm_h) == (rain.method == RainMethod.UNKNOWN)).all()
    assert "".join(rain.attributes.values()).isascii()


@pytest.mark.parametrize("name", FORMULAS)
def test_no_gates(name):
    assert estimate_rain(name, gates(dbz=[]), Settings(**OWN)).rate_mm_h.shape == (0,)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rain_methods": ("z-nexard",)}, "did you mean z-nexrad"),
        ({"rain_methods": ("auto", "Marshall_Palmer")}, "did you mean z-marshall-palmer"),
        ({"rain_methods": ("",)}, "choose from auto, z-marshall-palmer"),
        ({"rain_methods": ("z",)}, "give --zr A,B"),
        ({"rain_methods": ("kdp-zdr",)}, "give --r-kdp-zdr A,B,C"),
        ({"zr": (1.6, 200)}, "--zr 1.6,200 is no rain relation"),
        ({"r_kdp": (40, -0.9)}, "--r-kdp 40,-0.9 is no rain relation"),
        ({"r_z_zdr": (0.01, 1)}, "give A,B,C"),
        ({"r_a": (float("inf"), 1)}, "--r-a"),
        ({"max_rate_mm_h": 0}, "--max-rate"),
        ({"max_dbz": float("nan")}, "--max-dbz"),
        ({"rain_methods": ("dsd-gamma",), "canting_deg": 39}, "canting"),
    ],
)
def test_bad_settings_name_the_remedy(settings, message):
    with pytest.raises(PolradError, match=message):
        check_rain_settings(Settings(**settings))


def test_every_name_passes_the_check():
    assert check_rain_settings(Settings(rain_methods=tuple(ESTIMATORS), **OWN)) is None
