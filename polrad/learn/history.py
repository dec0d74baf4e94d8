"""The biases and the system phase through time: level, but for slow drift and sudden steps.

Volumes minutes apart see the same rain and share its error, so they count together as one. A
reading far from the level, as under a wet radome, counts for little unless it lasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.site import Readings
from polrad.retrieve.estimate import Estimate, weighted_quantiles

_HOUR_S, _DAY_S = 3600.0, 86400.0
_ALIKE_S, _SAME_RAIN_S = 0.5 * _HOUR_S, 2 * _HOUR_S
_HINT_S = 1.5 * _HOUR_S
_DRIFT_S = 3 * _DAY_S  # readings this far off count half as much for the level
_STEP_COST, _HINTED_STEP_COST, _OUTLIER_COST = 8.0, 4.0, 4.0  # in halves of a squared deviation
_MOST_LEVELS = 400
_MOST_READINGS = 20_000  # beyond these, the older half is kept as one for each day


@dataclass(frozen=True)
class _Scale:
    scatter: float  # the least that readings in different rain scatter by
    error: float  # what any number of them leaves
    drift: float  # in a day; it grows with the root of time
    usual: float = np.inf  # the spread of the value among radars, about 0


_SCALES = {
    "dbz_bias": _Scale(0.35, 0.4, 0.1, 3.0),
    "zdr_bias": _Scale(0.05, 0.04, 0.02, 0.8),
    "system_phase": _Scale(1.5, 1.0, 0.5),
    "clutter_power": _Scale(0.35, 0.3, 0.1),
}


def joined(name: str, old: Readings | None, rows: list[tuple[float, float, float]]) -> Readings:
    """With more rows of time, value and uncertainty."""
    table = np.array(rows, float).reshape(-1, 3)
    table[:, 1:] = table[:, 1:].astype(np.float32)  # as they are stored
    if old is not None:
        table = np.vstack([table, np.column_stack([old.time_s, old.value, old.uncertainty])])
    table = table[np.lexsort(table.T[::-1])]
    if len(table) > _MOST_READINGS:
        older, newer = np.split(table, [len(table) - _MOST_READINGS // 2])
        days = np.split(older, np.flatnonzero(np.diff(older[:, 0] // _DAY_S)) + 1)
        middles = [day[np.argsort(_unwrapped(name, day[:, 1]))[len(day) // 2]] for day in days]
        table = np.vstack([*middles, newer])
    return Readings(*table.T)


def with_steps(history: Mapping[str, Readings]) -> dict[str, Readings]:
    """Clutter and the phase are seen in light rain or none, so they tell when a bias stepped."""
    found: dict[str, Readings] = {}
    for name in sorted(history, key=lambda name: name.endswith("_bias")):
        witnesses = [found[each] for each in ("system_phase", "clutter_power") if each in found]
        hints_s = [time for each in witnesses for time in each.steps_s if name.endswith("_bias")]
        found[name] = replace(history[name], steps_s=_steps(name, history[name], hints_s))
    return found


def _unwrapped(name: str, values: Floats) -> Floats:
    if name != "system_phase" or not len(values):
        return values
    middle = np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)
    middle = values[np.argmin(np.abs((values - middle + 180) % 360 - 180))]
    return (values - middle + 180) % 360 - 180 + middle


def _shares(time_s: Floats, alike_s: float) -> Floats:
    """One over the number of readings that share each one's error."""
    first, last = np.searchsorted(time_s, time_s + np.array([[-0.499], [0.499]]) * alike_s)
    return 1 / np.maximum(last - first, 1)


def _steps(name: str, readings: Readings, hints_s: list[float]) -> tuple[float, ...]:
    """The levels that fit best with the fewest steps, by Viterbi's algorithm."""
    time_s, values = readings.time_s, _unwrapped(name, readings.value)
    if len(values) < 4:
        return ()
    spread = _scatter(name, time_s, values, readings.uncertainty)
    low, high = values.min(), values.max()
    levels = np.linspace(low, high, min(int(3 * (high - low) / spread.min()) + 2, _MOST_LEVELS))
    # A hint is itself uncertain, so it serves every gap between readings that comes near it.
    hinted = {
        row: float(np.clip(hint_s, time_s[row - 1] + 0.5, time_s[row] - 0.5))
        for hint_s in hints_s
        for first, last in [np.searchsorted(time_s, [hint_s - _HINT_S, hint_s + _HINT_S])]
        for row in range(max(first, 1), min(last + 1, len(time_s)))
    }
    cost, began = np.zeros(len(levels)), np.zeros(len(levels), int)
    before = np.zeros(len(values), int)  # where the best run that ends before each reading began
    for row, share in enumerate(_shares(time_s, _ALIKE_S)):
        best = int(cost.argmin())
        before[row] = began[best]
        stepping = cost[best] + (_HINTED_STEP_COST if row in hinted else _STEP_COST)
        began[cost > stepping] = row
        misfit = np.minimum(0.5 * ((levels - values[row]) / spread[row]) ** 2, _OUTLIER_COST)
        cost = np.minimum(cost, stepping) + share * misfit
    steps_s, row = [], int(began[cost.argmin()])
    while row:
        steps_s.append(float(hinted.get(row, (time_s[row - 1] + time_s[row]) / 2)))
        row = int(before[row])
    return tuple(steps_s[::-1])


def _scatter(name: str, time_s: Floats, values: Floats, uncertainty: Floats) -> Floats:
    """Part of a reading's uncertainty is common to all, and hides no step; the series tells."""
    later = np.searchsorted(time_s, time_s + _ALIKE_S)
    one = np.flatnonzero(later < len(values))
    other = later[one]
    changes = np.abs(values[one] - values[other]) / np.hypot(uncertainty[one], uncertainty[other])
    ratio = 1.5 * np.median(changes) if len(changes) >= 3 else 1.0
    return np.maximum(ratio * uncertainty, _SCALES[name].scatter)


def level_at(name: str, readings: Readings, time_s: float) -> Estimate | None:
    """From the readings between the steps on either side; the nearest in time count most."""
    bounds_s = np.array([-np.inf, *readings.steps_s, np.inf])
    after = int(np.searchsorted(bounds_s, time_s, side="right"))
    rows = slice(*np.searchsorted(readings.time_s, bounds_s[after - 1 : after + 1]))
    times_s, values = readings.time_s[rows], _unwrapped(name, readings.value[rows])
    if not len(values):
        return None
    scale, apart_s = _SCALES[name], np.abs(times_s - time_s)
    spread = np.maximum(readings.uncertainty[rows], scale.scatter)
    nearness = 0.5 ** ((apart_s - apart_s.min()) / _DRIFT_S)
    weight = _shares(times_s, _SAME_RAIN_S) * nearness / spread**2 + 1e-12
    (median,) = weighted_quantiles(values, weight, (0.5,))
    weight /= 1 + ((values - median) / (2 * spread)) ** 4
    variance = max(1 / weight.sum(), scale.error**2) + scale.drift**2 * apart_s.min() / _DAY_S
    beyond = rows.stop if time_s > times_s[-1] else rows.start - 1 if time_s < times_s[0] else -1
    if 0 <= beyond < len(readings.value):  # between readings, the step may have come at any time
        variance += (((readings.value[beyond] - median + 180) % 360 - 180) / 2) ** 2
    trust = 1 / (1 + variance / scale.usual**2)
    level = float(np.average(values, weights=weight))
    return Estimate(trust * level, float(np.sqrt(trust * variance)), len(values))
