"""Drop size retrievals, against the papers' values and their own forward models."""

import math

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.model.bands import BANDS
from polrad.model.settings import Settings
from polrad.physics.power_laws import d0_from_zdr, radar_estimated_size_mm
from polrad.retrieve.dsd.lookup import COLUMNS
from polrad.retrieve.dsd.methods import (
    DSD_METHODS,
    MU_LAMBDA_RELATIONS,
    check_dsd_settings,
    forward_dsd,
    retrieve_dsd,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("dbz", "zdr_db", "canting_deg", "expected"),  # Λ, μ, N0, D0, R, KDP
    [
        (30, 0.5, 0, (7.433, 6.175, 3.750e5, 1.325, 2.405, 0.0392)),
        (40, 1.0, 0, (5.000, 3.708, 1.539e5, 1.476, 16.66, 0.3087)),
        (50, 2.0, 0, (2.594, 1.082, 3.397e4, 1.832, 79.57, 1.916)),
        (55, 3.0, 0, (1.521, -0.149, 9.231e3, 2.315, 118.2, 3.743)),
        (50, 2.0, 10, (2.407, 0.870, 2.389e4, 1.886, 73.20, 1.714)),
    ],
)
def test_zhangs_constrained_gamma(dbz, zdr_db, canting_deg, expected):
    d = retrieve_dsd(dbz, zdr_db, band="S", method="gamma", canting_deg=canting_deg)
    found = (d.slope_per_mm, d.mu, 10**d.log10_n0, d.d0_mm, d.rain_mm_h, d.kdp_deg_km)
    assert found == pytest.approx(expected, rel=0.005)


def test_zhangs_gamma_has_no_solution_beyond_its_ends():
    d = retrieve_dsd(40, [-0.01, 0.005, 4.39, 4.45], band="S", method="gamma")
    assert d.slope_per_mm == pytest.approx([np.nan, 11.5, 0.8, np.nan], rel=0.02, nan_ok=True)


def test_gans_zdr_of_the_exponential_distribution():
    d0_mm, zdr_db = np.array([1.0, 2.0, 3.0]), [0.93, 2.33, 3.77]
    rain = forward_dsd(3, 0, 3.67 / d0_mm, band="S", method="exponential")
    assert rain.zdr_db == pytest.approx(zdr_db, abs=0.05)
    d = retrieve_dsd(40, zdr_db, band="S", method="exponential")
    assert d.d0_mm == pytest.approx(d0_mm, rel=0.005)
    assert (d.mu == 0).all()


def test_seliga_and_bringis_eq_29():
    d = retrieve_dsd(40, np.linspace(0.6, 3.7, 12), band="S", method="exponential")
    n0_per_cm = 10 * 10**d.log10_n0
    assert d.d0_mm / 10 == pytest.approx(1.053 * (d.rain_mm_h / n0_per_cm) ** 0.22, rel=0.05)


@pytest.mark.parametrize(("mu", "alpha"), [(0, 0.764), (2, 0.580), (None, 0.580)])
def test_fixed_mu_follows_brandes(mu, alpha):
    d = retrieve_dsd(45, 1.5, band="S", method="fixed-mu", mu=mu)
    mu = 2 if mu is None else mu
    d0_mm = (1.5 / alpha) ** (1 / 1.55)
    slope = (3.67 + mu) / d0_mm
    n0 = 10**4.5 * slope ** (7 + mu) / math.factorial(6 + mu)
    assert (d.mu, d.d0_mm, d.slope_per_mm, 10**d.log10_n0) == pytest.approx(
        (mu, d0_mm, slope, n0), rel=0.005
    )


@pytest.mark.parametrize("mu", [-0.5, 5, 10])
def test_fixed_mu_is_near_gans_scattering_at_other_shapes(mu):
    zdr_db = [
        forward_dsd(3, mu, (3.67 + mu) / 1.8, band="S", method=method).zdr_db
        for method in ("fixed-mu", "exponential")
    ]
    assert zdr_db[0] == pytest.approx(zdr_db[1], rel=0.15)


def test_rain_of_the_exponential_distribution_in_closed_form():
    rain = forward_dsd(np.log10(8000), 0, 2.528, band="S", method="fixed-mu")
    assert rain.rain_mm_h == pytest.approx(11.64, rel=0.005)


@pytest.mark.parametrize(("canting_deg", "c1"), [(0, 8.97), (5, 9.09), (15, 10.19)])
def test_radar_estimated_size(canting_deg, c1):
    expected = c1 * (1 - 10**-0.15) ** 0.866
    assert radar_estimated_size_mm(1.5, canting_deg) == pytest.approx(expected, rel=0.005)
    d = retrieve_dsd(45, 1.5, band="S", method="gamma", canting_deg=canting_deg)
    assert d.radar_size_mm == pytest.approx(expected, rel=0.005)


def test_empirical_d0():
    expected = [1.529, 2.113, np.nan, np.nan]
    assert d0_from_zdr([1, 2, 0, -1]) == pytest.approx(expected, rel=0.005, nan_ok=True)


@pytest.mark.parametrize("formula", [d0_from_zdr, radar_estimated_size_mm])
def test_size_formulas_mind_a_mask(formula):
    assert np.isnan(formula(np.ma.array([1.0, 1.0], mask=[0, 1]))).tolist() == [False, True]


@pytest.mark.parametrize("method", ["auto", "gamma"])
def test_any_mu_lambda_relation_is_inverted_or_refused(method):
    rng = np.random.default_rng(8)
    dbz, zdr_db = rng.uniform((-30, -3), (80, 8), (500, 2)).T
    inverted = 0
    for relation in rng.uniform((-0.2, -2, -10), (0.2, 3, 15), (40, 3)):
        try:
            d = retrieve_dsd(dbz, zdr_db, band="C", method=method, mu_lambda=tuple(relation))
        except PolradError:
            continue
        inverted += 1
        solved = np.isfinite(d.mu) & ~d.fallback
        assert d.mu[solved] == pytest.approx(np.polyval(relation, d.slope_per_mm[solved]), abs=0.01)
        assert not np.isinf([getattr(d, name) for name in COLUMNS]).any()
    assert inverted > 10


def random_rain(rng, mu_lambda, slopes, **model):
    slope = rng.uniform(*slopes, 300)
    mu = np.polyval(mu_lambda, slope)
    log10_n0 = rng.uniform(2.5, 4.7, 300) - forward_dsd(0, mu, slope, **model).log10_nw
    parameters = {"log10_n0": log10_n0, "mu": mu, "slope_per_mm": slope}
    return parameters | vars(forward_dsd(log10_n0, mu, slope, **model))


def assert_retrieved(found, truth, relative):
    assert not found.fallback.any()
    for name in ("d0_mm", "dm_mm", "radar_size_mm", "slope_per_mm"):
        assert getattr(found, name) == pytest.approx(truth[name], rel=relative), name
    # These go as about the third power of the size.
    for name in ("water_g_m3", "rain_mm_h", "kdp_deg_km"):
        assert getattr(found, name) == pytest.approx(truth[name], rel=3 * relative), name
    for name in ("log10_n0", "log10_nw", "mu"):
        assert getattr(found, name) == pytest.approx(truth[name], rel=relative, abs=3 * relative)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("mu_lambda", [*MU_LAMBDA_RELATIONS.values(), (0.0, 0.5, 0.5)])
@pytest.mark.parametrize(("temperature_c", "elevation_deg"), [(20, 0), (5, 10), (30, 40)])
def test_forward_then_inverse_on_t_matrix(band, mu_lambda, temperature_c, elevation_deg):
    model = {"band": band, "temperature_c": temperature_c, "elevation_deg": elevation_deg}
    truth = random_rain(np.random.default_rng(5), mu_lambda, (1.9, 9), **model)
    found = retrieve_dsd(truth["dbz"], truth["zdr_db"], mu_lambda=mu_lambda, **model)
    assert_retrieved(found, truth, 0.005)


@pytest.mark.parametrize("band", BANDS)
def test_forward_then_inverse_with_conditions_that_differ_by_gate(band):
    rng = np.random.default_rng(6)
    conditions = rng.uniform((0, -2), (30, 45), (12, 2))
    truths = [
        random_rain(
            rng, MU_LAMBDA_RELATIONS["zhang"], (1.6, 9), band=band, temperature_c=t, elevation_deg=e
        )
        for t, e in conditions
    ]
    truth = {name: np.array([one[name] for one in truths]) for name in truths[0]}
    found = retrieve_dsd(
        truth["dbz"],
        truth["zdr_db"],
        band=band,
        temperature_c=conditions[:, :1],
        elevation_deg=conditions[:, 1:],
    )
    assert_retrieved(found, truth, 0.015)  # between the steps of the tables


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize(
    ("method", "mu_lambda", "options"),
    [
        ("gamma", MU_LAMBDA_RELATIONS["zhang"], {"canting_deg": 12}),
        ("exponential", (0, 0, 0), {}),
        ("fixed-mu", (0, 0, 2), {}),
    ],
)
def test_forward_then_inverse_by_the_papers(band, method, mu_lambda, options):
    model = {"band": band, "method": method, **options}
    truth = random_rain(np.random.default_rng(7), mu_lambda, (1.6, 7), **model)
    found = retrieve_dsd(truth["dbz"], truth["zdr_db"], **model)
    assert_retrieved(found, truth, 0.005)
    assert bool(found.warnings) == (band != "S")


def test_default_lies_between_the_published_fits_of_d0_to_zdr():
    zdr_db = np.array([1.0, 1.5, 2.0, 2.5, 3.0])
    d0_mm = retrieve_dsd(42, zdr_db, band="S").d0_mm
    assert (d0_mm > 1.529 * zdr_db**0.467).all()  # Zhang et al. (2001), eq. 26
    assert (d0_mm < 1.81 * zdr_db**0.486).all()  # Bringi et al. (2004), through CSU_RadarTools


def test_rays_past_the_zenith_and_below_the_horizon():
    d0_mm = retrieve_dsd(40, 1.0, band="C", elevation_deg=[33, 147, -33, 327, 0]).d0_mm
    assert d0_mm[:4] == pytest.approx(d0_mm[0])
    assert d0_mm[0] > 1.1 * d0_mm[4]


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("temperature_c", [0, 30])
def test_d0_never_falls_as_zdr_rises(band, temperature_c):
    d = retrieve_dsd(40, np.arange(0.8, 8, 0.01), band=band, temperature_c=temperature_c)
    assert (np.diff(d.d0_mm) >= 0).all()
    assert 2.5 < d.d0_mm[-1] < 3.5
    assert d.fallback[-1]
    assert not d.fallback[:250].any()


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize(
    ("dbz", "zdr_db", "elevation_deg"),
    [(0, 0.0, 0), (15, -0.3, 0), (30, 0.05, 0), (50, 0.3, 0), (0, 4.0, 0), (35, 0.3, 80)],
)
def test_zdr_that_cannot_be_believed_gives_the_rain_typical_of_z(band, dbz, zdr_db, elevation_deg):
    d = retrieve_dsd(dbz, zdr_db, band=band, elevation_deg=elevation_deg)
    assert d.fallback
    assert 10**d.log10_nw == pytest.approx(8000, rel=0.01)
    again = forward_dsd(
        d.log10_n0, d.mu, d.slope_per_mm, band=band, elevation_deg=min(elevation_deg, 60)
    )
    assert again.dbz == pytest.approx(dbz, abs=0.05)
    marshall_palmer_rain = (10 ** (dbz / 10) / 200) ** (1 / 1.6)
    assert d.d0_mm == pytest.approx(3.67 / 4.1 * marshall_palmer_rain**0.21, rel=0.25)


@pytest.mark.parametrize("method", ["exponential", "gamma", "fixed-mu"])
def test_the_papers_methods_never_extrapolate(method):
    d = retrieve_dsd(40, [-1, 0, 5.5, 9, np.inf], band="S", method=method)
    assert all(np.isnan(getattr(d, name)).all() for name in COLUMNS)
    assert not d.fallback.any()


@pytest.mark.parametrize("method", DSD_METHODS)
def test_missing_or_masked_values_give_nothing(method):
    dbz = np.ma.array([40, np.nan, 40, 40], mask=[0, 0, 0, 1])
    d = retrieve_dsd(dbz, [1, 1, np.nan, 1], band="S", method=method, temperature_c=np.nan)
    for name in COLUMNS:
        assert getattr(d, name).dtype == np.float32
        assert np.isfinite(getattr(d, name)).tolist() == [True, False, False, False]
    assert not d.fallback.any()
    empty = np.empty(0)
    d = retrieve_dsd(empty, empty, band="S", method=method, elevation_deg=empty)
    assert d.d0_mm.shape == (0,)


def test_predicted_kdp_is_for_the_radars_wavelength():
    nominal, actual = (retrieve_dsd(45, 1.5, band="C", wavelength_mm=mm) for mm in (None, 50))
    assert actual.kdp_deg_km == pytest.approx(nominal.kdp_deg_km * 53.5 / 50)


def test_an_option_of_another_method_brings_a_warning():
    assert "--mu has no effect" in retrieve_dsd(40, 1, band="S", mu=3).warnings[0]
    assert retrieve_dsd(40, 1, band="X", mu_lambda="cao").warnings == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dsd_method": "gama"}, "did you mean gamma"),
        ({"mu_lambda": "zang"}, "did you mean zhang"),
        ({"mu_lambda": (1.0, 2.0)}, "three numbers"),
        ({"mu_lambda": (0.0, 0.0, -5.0)}, "does not tell the drop size"),
        ({"mu_lambda": (0.0, 0.0, -5.0), "dsd_method": "gamma"}, "does not tell the drop size"),
        ({"dsd_method": "fixed-mu", "mu": -2}, "from -1 to 20"),
        ({"canting_deg": -1}, "from 0 to 25"),
    ],
)
def test_bad_settings_name_the_remedy(settings, message):
    with pytest.raises(PolradError, match=message):
        check_dsd_settings(Settings(**settings))
