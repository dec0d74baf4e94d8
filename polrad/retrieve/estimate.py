"""A number worked out from noisy evidence, with how far it can be trusted."""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    value: float
    uncertainty: float  # one standard deviation, with what nature itself varies
    samples: int


def log_likelihood(misfit: Floats, spread: Floats | float, *, freedom: float = 4.0) -> Floats:
    """Of Student's t, but for a constant. Its long tails let other evidence outvote a fault."""
    return -(freedom + 1) / 2 * np.log1p((misfit / spread) ** 2 / freedom) - np.log(spread)


def as_probability(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def mean_and_spread(values: Floats, probability: Floats) -> tuple[float, float]:
    mean = float(np.sum(values * probability))
    return mean, float(np.sqrt(np.sum((values - mean) ** 2 * probability)))


def weighted_quantiles(values: Floats, weights: Floats, shares: tuple[float, ...]) -> Floats:
    """Interpolated, so that they move smoothly with the weights."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order], dtype=float) - weights[order] / 2
    return np.interp(np.multiply(shares, weights.sum(dtype=float)), reached, values[order])
