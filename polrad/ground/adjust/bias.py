"""The mean-field bias: the gauges' rain over the radar's, as far as the gauges bear it out."""

import numpy as np

from polrad.ground.adjust.network import Network
from polrad.model.arrays import Floats

# Standard deviations of the bias's logarithm: of a radar's usual bias, and of a period's about it.
_USUAL_SPREAD, _PERIOD_SPREAD = 0.5, 0.3
_PAIR_SPREAD = 0.6  # of one gauge's ratio, until the gauges show their own scatter
_TELLING_MM = 1.0  # a pair with this much rain counts half
_LARGEST = 10.0


def mean_field_bias(network: Network) -> Floats:
    """(period, view). With little rain it is that of the other periods, and with none it is 1."""
    gauge, radar, sums = network.gauge_mm, network.radar_mm, network.sums
    both = np.sqrt(gauge * radar)
    pairs = sums(both / (both + _TELLING_MM))
    gauges, radars = np.maximum(sums(gauge), 1e-6), np.maximum(sums(radar), 1e-6)
    ratio = np.clip(gauges / radars, 1 / _LARGEST, _LARGEST)
    scatter = sums(gauge**2) - 2 * ratio * sums(gauge * radar) + ratio**2 * sums(radar**2)
    variance = np.maximum(scatter, 0) / gauges**2 + (_PAIR_SPREAD / np.maximum(pairs, 1e-6)) ** 2
    weight = 1 / (variance + _PERIOD_SPREAD**2)
    usual = network.kinship @ (weight * np.log(ratio))
    usual /= network.kinship @ weight + _USUAL_SPREAD**-2
    return np.exp(usual + _PERIOD_SPREAD**2 * weight * (np.log(ratio) - usual))
