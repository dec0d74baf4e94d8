"""Fit a quantity that accumulates along rays, given a prior for each step and noisy totals.

Phase and differential attenuation both have this form: Z and ZDR predict how much each
kilometre adds, and a measurement says how much has built up so far. Step k is modelled as
`prior[k] + spread[k] * u[k]`, where the departure u has unit variance and forgets itself over
a correlation length. The most probable totals solve one banded linear system for all rays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from polrad.model.arrays import Floats
from polrad.retrieve.rays.gates import Gates

_SMALLEST_SPREAD = 1e-3  # keeps the system well conditioned


@dataclass(frozen=True, eq=False)
class PathFit:
    departure: Floats  # u, per step
    total: Floats  # at the middle of each step, with the ray's own offset


def fit_path(
    gates: Gates,
    measured: Floats,
    weight: Floats,
    *,
    prior: Floats,
    spread: Floats,
    correlation_km: float,
    offset_spread: float,
) -> PathFit:
    """`measured` is the total at each step's middle, and `weight` one over its variance.

    A weight of 0 means no measurement. Each ray starts from 0 ± `offset_spread`.
    """
    if gates.size == 0:
        return PathFit(np.zeros(0, np.float32), np.zeros(0, np.float32))
    prior_total = gates.ray_cumsum(prior) - prior / 2

    # The unknowns are total minus prior at the far end of each step, after one more unknown
    # at the start of each ray for its offset.
    starts_ray = gates.starts_ray
    node = np.arange(gates.size) + np.cumsum(starts_ray)
    nodes = int(node[-1]) + 1
    is_step = np.zeros(nodes + 2, bool)
    is_step[node] = True

    def on_nodes(values: Floats) -> Floats:
        spaced = np.zeros(nodes + 2)
        spaced[is_step] = values
        return spaced

    spread = np.maximum(spread, _SMALLEST_SPREAD)
    step_km = np.maximum(np.diff(gates.range_km, prepend=np.float32(0)), gates.spacing_km / 2)
    memory = np.where(starts_ray, 0, np.exp(-step_km / np.float32(correlation_km)))
    scale = 1 / np.sqrt(1 - memory**2)

    # What is new in u at step k is own·x[k] - (own + carried)·x[k-1] + carried·x[k-2].
    own = on_nodes(scale / spread)
    carried = on_nodes(scale * memory / np.roll(spread, 1))
    between = -(own + carried)
    own[node[starts_ray] - 1] = 1 / offset_spread
    quarter = on_nodes(weight / 4)
    pull = on_nodes(weight / 2 * np.where(weight > 0, measured - prior_total, 0))

    bands = np.empty((3, nodes), order="F")
    bands[0] = own[:-2] ** 2 + between[1:-1] ** 2 + carried[2:] ** 2 + quarter[:-2] + quarter[1:-1]
    bands[1] = own[1:-1] * between[1:-1] + between[2:] * carried[2:] + quarter[1:-1]
    bands[2] = own[2:] * carried[2:]
    excess = solveh_banded(
        bands, pull[:-2] + pull[1:-1], lower=True, overwrite_ab=True, check_finite=False
    )

    near, far = excess[is_step[1:-1]], excess[is_step[:-2]]
    return PathFit(
        departure=(far - near).astype(np.float32) / spread,
        total=prior_total + (near + far).astype(np.float32) / 2,
    )


def distrust_outliers(weight: Floats, misfit: Floats, *, sigmas: float = 2.5) -> Floats:
    """Lower the weight of measurements that lie far from a fit, by Cauchy's rule."""
    return np.where(weight > 0, weight / (1 + weight * (misfit / sigmas) ** 2), 0)
