"""Sums and neighbours on packed gates, against the same worked out on the full array."""

from dataclasses import replace

import numpy as np
import pytest

from polrad.retrieve.rays.blocks import Blocks
from polrad.retrieve.rays.gates import Gates, running_sum
from polrad.retrieve.rays.path_fit import fit_path
from polrad.simulate import Scan


@pytest.fixture(params=[0.05, 0.6, 1.0])
def packed(request):
    rng = np.random.default_rng(0)
    echo = rng.random((12, 30)) < request.param
    dense = np.where(echo, rng.normal(size=echo.shape), np.nan).astype(np.float32)
    gates = Gates(Scan(rays=12, gates=30).sweeps()[0], echo)
    return gates, gates.pack(dense), dense


def test_a_window_stays_on_its_ray(packed):
    gates, values, dense = packed
    expected = np.array([np.convolve(ray, np.ones(5), "same") for ray in np.nan_to_num(dense)])
    np.testing.assert_allclose(gates.window_sum(values, 1.25), gates.pack(expected), atol=1e-5)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i8", "bool"])
@pytest.mark.parametrize("size", [0, 1, 4, 100_001])
def test_running_sums_are_those_of_float64(size, dtype):
    values = np.random.default_rng(0).lognormal(0, 5, 2 * size).round(1).astype(dtype)[::2]
    expected = np.r_[0, np.cumsum(values, dtype=np.float64)]
    np.testing.assert_allclose(running_sum(values), expected, rtol=1e-13)


def test_sums_along_rays_start_again_on_each_ray(packed):
    gates, values, dense = packed
    np.testing.assert_allclose(
        gates.ray_cumsum(values), gates.pack(np.nancumsum(dense, 1)), atol=1e-5
    )
    np.testing.assert_allclose(gates.ray_total(values), np.nansum(dense, 1), atol=1e-5)


def test_the_rays_beside_meet_across_north(packed):
    gates, values, dense = packed
    for side, shift in zip(gates.beside(values), (1, -1), strict=True):
        np.testing.assert_array_equal(side, gates.pack(np.roll(dense, shift, 0)))


def test_the_ends_of_a_sector_are_not_neighbours():
    gates = Gates(Scan(rays=10, gates=2, azimuth_span_deg=40).sweeps()[0], np.ones((10, 2), bool))
    before, after = gates.adjacent_rays
    assert (before[0], after[-1], after[0]) == (-1, -1, 1)


def test_blocks_add_up_their_kilometre(packed):
    gates, values, dense = packed
    blocks = Blocks(gates)
    expected = np.nansum(np.pad(dense, ((0, 0), (0, 2))).reshape(12, 8, 4), axis=2)
    np.testing.assert_allclose(blocks.total(values), blocks.pack(expected), atol=1e-5)


@pytest.mark.parametrize("gate_km", [1.0, 0.25, 0.125, 0.05])
def test_a_block_sums_its_own_gates_however_many_they_are(packed, gate_km):
    gates, values, dense = packed
    sweep = replace(gates.sweep, range_km=gate_km * np.arange(1, 31))
    blocks = Blocks(Gates(sweep, np.isfinite(dense)))
    expected = np.add.reduceat(np.nan_to_num(dense), np.arange(0, 30, blocks.width), axis=1)
    np.testing.assert_allclose(blocks.total(values), blocks.pack(expected), atol=1e-5)


def test_the_banded_fit_is_the_gaussian_posterior_mean(packed):
    gates, measured, _ = packed
    rng = np.random.default_rng(1)
    prior, spread, weight = rng.uniform(0.1, 2, (3, gates.size)).astype(np.float32)
    fit = fit_path(
        gates, measured, weight, prior=prior, spread=spread, correlation_km=3, offset_spread=2
    )
    for ray in np.unique(gates.ray):
        on = gates.ray == ray
        km, count = gates.range_km[on], on.sum()
        correlation = np.exp(-np.abs(km[:, None] - km) / 3)
        to_middles = np.tri(count) - np.eye(count) / 2
        effect = to_middles * spread[on]
        covariance = effect @ correlation @ effect.T + 2**2 + np.diag(1 / weight[on])
        surprise = np.linalg.solve(covariance, measured[on] - to_middles @ prior[on])
        np.testing.assert_allclose(fit.departure[on], correlation @ effect.T @ surprise, atol=2e-3)


def test_neighbours_on_the_ray_stop_at_gaps_and_at_its_ends(packed):
    gates, values, dense = packed
    padded = np.pad(dense, ((0, 0), (1, 1)), constant_values=np.nan)
    for found, expected in zip(gates.along(values), (padded[:, :-2], padded[:, 2:]), strict=True):
        np.testing.assert_array_equal(found, gates.pack(expected))


@pytest.mark.parametrize("half_width", [1, 3, 16, 17, 40])
def test_a_few_windows_are_found_without_the_tables(packed, half_width):
    gates, _, _ = packed
    low, high = gates.window_bounds(half_width)
    gates.forget_indices()
    for at in range(gates.size):
        assert gates.window_bounds(half_width, np.array([at])) == (low[at], high[at])
