"""Kriging of the radar's error at the gauges, with its `patterns` as external drifts.

In each period, root(gauge) - root(radar) is a sum of the patterns, each times a coefficient, and of
a residual that is correlated over some distance. A coefficient has a part that neighbouring periods
share and a part of the period's own. Ten gauges cannot fix a variogram, so several are tried, and
their estimates are averaged by how likely each makes the readings.

Leaving gauges out of a solved system has a closed form, for the estimate and for the likelihood
alike. The kriging libraries have neither, and would solve the system again for each gauge.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist
from scipy.special import softmax

from polrad.ground.adjust.network import Network
from polrad.ground.adjust.patterns import FIELD, amplitude
from polrad.model.arrays import Bools, Floats

RANGES_KM = (4.0, 12.0, 36.0)  # of the residual's exponential correlation
FACTOR_RANGE_KM = 30.0  # of the factor by which the radar is off
_TYPICAL_VARIANCE, _TYPICAL_WORTH = 0.03, 4.0  # the scale of a period's errors; in gauges
_OWN_EVIDENCE, _OTHERS_EVIDENCE = 0.5, 0.25  # under 1, since errors are not quite Gaussian
_WET_MM = 0.1


@dataclass(frozen=True)
class Model:
    """Variances, in units of a scale that each period's readings settle."""

    residual: float
    factor: float  # of a factor that varies from place to place
    offset: float  # of a residual that all the gauges share
    own: tuple[float, ...]  # of each pattern's coefficient in one period
    shared: tuple[float, ...]  # and of the part that periods share; not scaled
    expected: tuple[float, ...] = (0, 0, 0, 0, 0)  # the mean of that part
    range_number: int = 0
    nugget: float = 0.0


def _variograms(model: Model) -> list[Model]:
    """At each range: for a poor radar, with much or little nugget, and for a good one."""
    return [
        replace(
            model,
            range_number=number,
            residual=level * model.residual,
            nugget=level * nugget,
            factor=level * model.factor,
            offset=level * model.offset,
        )
        for number in range(len(RANGES_KM))
        for level, nugget in ((1, 0.1), (1, 0.6), (0.1, 0.25))
    ]


# Chosen on simulated rain (benchmarks/gauge_scenes.py). Trebling one changes the error by 1 or 2%.
MODELS = {
    "auto": _variograms(
        Model(1, 0.15, 0.1, (0.4, 0.5, 0.3, 10, 10), (0.06, 0.2, 0.06, 4, 4), (0, -0.6, 0, 0, 0))
    ),
    "local": _variograms(Model(0.2, 1, 0, (0.4, 0, 0, 0, 0), (0.06, 0, 0, 0, 0))),
    "kriging": _variograms(Model(1, 0, 10, (10, 0, 0, 0, 0), (0, 0, 0, 0, 0))),
}


@dataclass(frozen=True, eq=False)
class Correction:
    """What is added to the root of the radar's rain; the first axis of each is the period."""

    left_out: Floats  # at each gauge, from the view without it
    coefficients: Floats  # of the patterns, and lastly of the amplitude
    weights: Floats  # (period, range, gauge); the last range is the factor's
    variances: Floats  # (period, view, part): the residual's at each range, and the nugget


def unexplained(variances: Floats, patterns: Floats, nearest_km: Floats) -> Floats:
    """The variance that is left in the root of the rain, as if only the nearest gauge told."""
    parts = [1 - np.exp(-2 * nearest_km / km) for km in RANGES_KM]
    total = sum(variances[..., n] * part for n, part in enumerate(parts)) + variances[..., -1]
    return total * amplitude(patterns) ** 2


def krige(network: Network, patterns: Floats, models: list[Model]) -> Correction:
    """`patterns` is (period, gauge, pattern)."""
    apart_km = cdist(network.places_km, network.places_km)
    correlations = [np.exp(-apart_km / km) for km in (*RANGES_KM, FACTOR_RANGE_KM)]
    count = network.sums(np.ones(network.usable.shape))
    # A period says as much about the others as it has rain at the gauges.
    wet = network.sums(network.radar_mm / (network.radar_mm + _WET_MM)) / np.maximum(count, 1)
    fits, likelihoods = zip(
        *(_fit(network, patterns, correlations, model, count, wet) for model in models), strict=True
    )
    own = wet * np.array(likelihoods)
    evidence = _OTHERS_EVIDENCE * (network.kinship @ own - own) + _OWN_EVIDENCE * own
    shares = softmax(evidence, axis=0)
    return Correction(
        np.einsum("mtg,mtg->tg", shares[..., :-1], [fit.left_out for fit in fits]),
        np.einsum("mt,mtp->tp", shares[..., -1], [fit.coefficients for fit in fits]),
        np.einsum("mt,mtrg->trg", shares[..., -1], [fit.weights for fit in fits]),
        np.einsum("mtv,mtvr->tvr", shares, [fit.variances for fit in fits]),
    )


def _fit(
    network: Network,
    patterns: Floats,
    correlations: list[Floats],
    model: Model,
    count: Floats,
    wet: Floats,
) -> tuple[Correction, Floats]:
    """One model's correction, and its log-likelihood by period and view."""
    error = np.sqrt(network.gauge_mm) - patterns[..., FIELD]
    columns = np.concatenate([(error - patterns @ model.expected)[..., None], patterns], axis=-1)
    solved = [
        _solve(network, period, each, correlations, model) for period, each in enumerate(columns)
    ]
    products, log_determinant, misses, duals = (
        np.array(each) for each in zip(*solved, strict=True)
    )

    typical = _TYPICAL_WORTH * _TYPICAL_VARIANCE
    scale = (typical + products[..., 0, 0]) / (_TYPICAL_WORTH + count)
    pooled = np.tensordot(network.kinship, products * (wet / scale)[..., None, None], 1)
    precision = pooled[..., 1:, 1:] + np.diag(1 / np.maximum(model.shared, 1e-12))
    shared = np.linalg.solve(precision, pooled[..., 1:, :1])[..., 0]
    mix = np.concatenate([np.ones_like(shared[..., :1]), -shared], axis=-1)  # of the columns

    misfit = np.einsum("tvp,tvp->tv", mix, (products @ mix[..., None])[..., 0])
    likelihood = -(log_determinant + (_TYPICAL_WORTH + count) * np.log(typical + misfit)) / 2
    dual = np.einsum("tgp,tp->tg", duals, mix[:, -1])
    coefficients = (
        model.expected + shared[:, -1] + model.own * np.einsum("tg,tgp->tp", dual, patterns)
    )
    weights = np.zeros((len(dual), len(correlations), dual.shape[1]))
    weights[:, model.range_number] = model.residual * dual * amplitude(patterns)
    weights[:, -1] = model.factor * dual * patterns[..., FIELD]
    offset = model.offset * (dual * amplitude(patterns)).sum(axis=1, keepdims=True)
    left_out = error - np.einsum("tgp,tgp->tg", misses, mix[:, :-1])
    parts = np.zeros(len(RANGES_KM) + 1)
    parts[[model.range_number, -1]] = model.residual, model.nugget
    variances = ((typical + misfit) / (_TYPICAL_WORTH + count))[..., None] * parts
    return Correction(left_out, np.hstack([coefficients, offset]), weights, variances), likelihood


def _solve(
    network: Network, period: int, columns: Floats, correlations: list[Floats], model: Model
) -> tuple[Floats, Floats, Floats, Floats]:
    """With C the covariance and Z the columns, in one period:

    Z' C⁻¹ Z and log |C| for each view; by how much the other gauges miss each gauge's Z; and C⁻¹ Z.
    """
    gauges, width = columns.shape
    products, log_determinant = np.zeros((gauges + 1, width, width)), np.zeros(gauges + 1)
    misses, duals = np.zeros((2, gauges, width))
    usable, views = network.usable[period], network.usable_without.get(period, {})
    at = np.flatnonzero(np.any([usable, *views.values()], axis=0))
    if not columns[at].any():
        return products, log_determinant, misses, duals  # all is dry
    pick = np.ix_(at, at) if len(at) < gauges else ...
    covariance = _covariance(
        columns[at, 1:], correlations[model.range_number][pick], correlations[-1][pick], model
    )
    system = _System.of(covariance, columns[at])
    whole = system.without(~usable[at])
    products[:], log_determinant[:] = whole.products, whole.log_determinant
    kept, pivot = at[usable[at]], whole.inverse.diagonal()[usable[at]]
    duals[kept] = whole.duals[usable[at]]
    misses[kept] = duals[kept] / pivot[:, None]
    products[kept] -= duals[kept, :, None] * misses[kept, None, :]
    log_determinant[kept] += np.log(pivot)
    for view, used in views.items():
        out = ~used[at]
        missed, products[view], log_determinant[view] = system.misses(out)
        misses[view] = missed[at[out] == view].sum(axis=0)
    return products, log_determinant, misses, duals


def _covariance(patterns: Floats, residual: Floats, factor: Floats, model: Model) -> Floats:
    size, field = amplitude(patterns), patterns[:, FIELD]
    covariance = (model.residual * residual + model.offset) * np.outer(size, size)
    covariance += factor * np.outer(model.factor * field, field)
    covariance += (patterns * model.own) @ patterns.T
    covariance[np.diag_indices(len(size))] += model.nugget * size**2
    return covariance


@dataclass(frozen=True, eq=False)
class _System:
    inverse: Floats
    duals: Floats
    products: Floats
    log_determinant: float

    @staticmethod
    def of(covariance: Floats, columns: Floats) -> "_System":
        root = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0]
        log_determinant = 2 * np.log(root.diagonal()).sum()
        half = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
        inverse = half + half.T
        inverse[np.diag_indices(len(half))] /= 2
        duals = inverse @ columns
        return _System(inverse, duals, columns.T @ duals, log_determinant)

    def misses(self, out: Bools) -> tuple[Floats, Floats, float]:
        """By how much the rest miss these gauges, and the products and log |C| of the rest."""
        block = self.inverse[np.ix_(out, out)]
        missed = np.linalg.solve(block, self.duals[out])
        log_determinant = self.log_determinant + np.linalg.slogdet(block)[1]
        return missed, self.products - self.duals[out].T @ missed, log_determinant

    def without(self, out: Bools) -> "_System":
        if not out.any():
            return self
        missed, products, log_determinant = self.misses(out)
        border = self.inverse[:, out]
        inverse = self.inverse - border @ np.linalg.solve(border[out], border.T)
        return _System(inverse, self.duals - border @ missed, products, log_determinant)
