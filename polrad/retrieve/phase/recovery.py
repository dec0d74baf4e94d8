"""The phase that all rays share near the antenna, and that is not rain's doing.

Some receivers take tens of kilometres to recover from the pulse, along a power of the range, and
some sweeps have an offset of their own.
"""

from collections.abc import Sequence

import numpy as np

from polrad.model.arrays import Floats
from polrad.retrieve.phase.folds import QUIETEST_DEG, wrap
from polrad.retrieve.phase.system import CLEAN_WEIGHT
from polrad.retrieve.rays.paths import Paths
from polrad.retrieve.rays.texture import ramp

_REACH_KM, _FEWEST_KM, _DRIEST_RAYS = 25.0, 5, 30
_ENOUGH_RAYS = (10, 40)  # from no say for a kilometre, to a full one
_POWERS = (0.7, 1.0, 1.3, 1.7, 2.2, 3.0)
_DRY_DEG, _WETTEST_DEG = 1.5, 15.0  # of phase that Z says the rain has added
_RISE_SPREAD = 0.7  # as a share of that
_CLEAR_DEG = (1.5, 3.0)  # from what rain and noise explain, to what they cannot


def near_phases(paths: Paths, start_deg: float, period_deg: float) -> Floats:
    """Rows of range, of phase over `start_deg` that Z does not explain, and of the rest."""
    range_km, rise_deg = paths.blocks.range_km, paths.usual_rise_deg
    near = (range_km < _REACH_KM) & (rise_deg < _WETTEST_DEG)
    at = np.flatnonzero(near & (paths.phase_weight > CLEAN_WEIGHT))
    excess_deg = wrap(paths.phase_deg[at] - rise_deg[at] - start_deg, period_deg)
    return np.stack([range_km[at], excess_deg, rise_deg[at]])


def recovery_deg(range_km: Floats, own: Floats, of_volume: Sequence[Floats]) -> Floats:
    """At these ranges, from the `near_phases` of this sweep or else of all."""
    km, shared_deg, rise_deg, say = _driest_by_kilometre(own)
    if say.sum() < _FEWEST_KM:
        km, shared_deg, rise_deg, say = _driest_by_kilometre(np.hstack(of_volume))
    if len(km) < _FEWEST_KM:
        return np.zeros_like(range_km)
    error_deg = QUIETEST_DEG + 0.15 * np.abs(shared_deg - shared_deg[-1]) + 0.1 * rise_deg
    error_deg /= np.sqrt(say)
    at_km = np.append(km, np.maximum(range_km, km[0])).astype(np.float32)
    curves, weights = [], []
    for power in _POWERS:  # all have a say, since the best one changes with the least noise
        # The third term is the rain's own phase, which Z predicts only roughly.
        terms = np.stack([km**-power, np.ones_like(km), rise_deg], axis=1) / error_deg[:, None]
        terms = np.vstack([terms, [0, 0, 1 / _RISE_SPREAD]])
        (size, offset, _), misfit, *_ = np.linalg.lstsq(terms, np.append(shared_deg / error_deg, 0))
        curves.append(offset + size * at_km**-power)
        weights.append((misfit.sum() + 1) ** -2)
    seen_deg, curve_deg = np.split(np.average(curves, axis=0, weights=weights), [len(km)])
    height_deg = np.max(say * np.abs(seen_deg - seen_deg[-1]))
    is_ramp = ramp(height_deg - rise_deg.max() / 4, *_CLEAR_DEG)
    is_ramp *= ramp(say.sum(), _FEWEST_KM / 2, _FEWEST_KM)
    dry_deg = shared_deg[rise_deg < _DRY_DEG]
    level_deg = float(np.median(dry_deg)) if len(dry_deg) >= _FEWEST_KM else 0.0
    level_deg *= float((1 - is_ramp) * ramp(abs(level_deg), *_CLEAR_DEG))
    return (is_ramp * curve_deg + level_deg).astype(np.float32)


def _driest_by_kilometre(samples: Floats) -> Floats:
    """The medians of the samples' rows at each range, and the say of each, from 0 to 1."""
    bins = samples[0].astype(int)
    say = ramp(np.bincount(bins), *_ENOUGH_RAYS)
    medians = np.empty((3, np.count_nonzero(say)), samples.dtype)
    for column, km in enumerate(np.flatnonzero(say)):
        here = samples.compress(bins == km, axis=1)
        most_deg = max(_DRY_DEG, np.sort(here[2])[:_DRIEST_RAYS][-1])
        driest = np.sort(here.compress(here[2] <= most_deg, axis=1))
        middle = driest.shape[1] // 2  # np.median takes several times as long
        medians[:, column] = (driest[:, middle] + driest[:, -1 - middle]) / 2
    # Heavy rain hides its own Z, and then adds any amount of phase.
    is_dry = ramp(medians[2], _WETTEST_DEG, _WETTEST_DEG / 2)
    return np.vstack([medians, say[say > 0] * is_dry])
