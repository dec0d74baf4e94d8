"""Which readings are faulty. It takes both the radar and the neighbouring gauges to condemn one.

Showers make honest gauges differ severalfold from either, and those are the readings that the
map needs most, so the limits are wide.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from polrad.model.arrays import Bools, Floats, Ints

STUCK, BLOCKED, WILD = 1, 2, 3
FAULTS = {
    STUCK: ("stuck", "is stuck: it repeats one amount while the radar's rain changes"),
    BLOCKED: ("blocked", "seems blocked: it has little or none of the rain around it"),
    WILD: ("wild", "is wild: it has far more rain than the radar and its neighbours"),
}
_NEIGHBOURS = 6
_WILD_FACTOR, _WILD_MARGIN_MM = 4.0, 5.0  # over the most that anything near it has
_BLOCKED_SHARE, _BLOCKED_MM = 0.1, 4.0  # of the least that it should have, in a run of periods
_SERIES_FACTOR, _SERIES_MM = 3.0, 10.0  # the same for the sum of a series, whose showers even out
_SERIES_WET_PERIODS = 4
_STUCK_PERIODS, _STUCK_MM = 5, 3.0  # drizzle can tip the bucket once an hour for hours
_RATIO_MM = 0.5  # keeps the ratio of two small amounts near 1


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays are (period, gauge)."""

    gauge_mm: Floats  # NaN for no reading
    radar_mm: Floats
    least_mm: Floats  # of the radar, around the gauge
    most_mm: Floats


def screen(seen: Evidence, places_km: Floats) -> tuple[Ints, dict[int, dict[int, Bools]]]:
    """The fault of each reading or 0; and Network.usable_without."""
    count = len(places_km)
    stuck = _stuck(seen)
    # A last column of no readings stands for the neighbours that a small network lacks.
    gauge_mm, radar_mm = (
        np.pad(np.where(stuck, np.nan, each), ((0, 0), (0, 1)), constant_values=np.nan)
        for each in (seen.gauge_mm, seen.radar_mm)
    )
    found = KDTree(places_km).query(places_km, _NEIGHBOURS + 2)[1]
    nearest = np.array([row[row != at][: _NEIGHBOURS + 1] for at, row in enumerate(found)])

    def faults(at: Ints, neighbours: Ints) -> Ints:
        judged = _judged(seen, at, gauge_mm[:, neighbours], radar_mm[:, neighbours])
        return np.where(stuck[:, at], STUCK, judged)

    whole = faults(np.arange(count), nearest[:, :-1])
    usable = np.isfinite(seen.gauge_mm) & (whole == 0)
    usable_without: dict[int, dict[int, Bools]] = {}
    for place in range(min(_NEIGHBOURS, count - 1)):
        is_faulty = faults(np.arange(count), np.delete(nearest, place, axis=1)) > 0
        for period, at in np.argwhere(is_faulty != (whole > 0)):
            view = int(nearest[at, place])
            views = usable_without.setdefault(int(period), {})
            row = views.setdefault(view, usable[period] & (np.arange(count) != view))
            row[at] = not is_faulty[period, at]
    return whole, usable_without


def _judged(seen: Evidence, at: Ints, others_mm: Floats, others_radar_mm: Floats) -> Ints:
    """The neighbours' arrays are (period, gauge, neighbour)."""
    own, radar = seen.gauge_mm[:, at], seen.radar_mm[:, at]
    has_reading = np.isfinite(own)
    ratio = np.nan_to_num(_median((others_mm + _RATIO_MM) / (others_radar_mm + _RATIO_MM)), nan=1)
    others = np.sort(others_mm, axis=-1)  # NaN last
    # The second highest, or two wild gauges would vouch for each other.
    second = _ranked(others, np.maximum(np.isfinite(others).sum(axis=-1) - 2, 0))
    most = np.fmax(seen.most_mm[:, at] * np.maximum(ratio, 1), second)
    least = np.fmin(seen.least_mm[:, at] * ratio, _median(others_mm))
    is_wild = own > _WILD_FACTOR * most + _WILD_MARGIN_MM
    is_low = ~(own > _BLOCKED_SHARE * least)
    missed_mm = _run_sums(is_low, np.where(has_reading, least, 0))
    is_blocked = is_low & (missed_mm > _BLOCKED_MM)

    rest = has_reading & ~is_wild & ~is_blocked
    total, expected, around, wet = (
        np.where(rest, each, 0).sum(axis=0)
        for each in (own, radar * ratio, np.nan_to_num(_median(others_mm)), least > _RATIO_MM)
    )
    is_long = wet >= _SERIES_WET_PERIODS
    low, high = np.minimum(expected, around), np.maximum(expected, around)
    is_blocked |= is_long & (low > _SERIES_MM) & (_SERIES_FACTOR * total < low)
    is_often_wild = is_wild.sum(axis=0) > 1  # then its small readings need prove less
    is_wild |= (total > _SERIES_FACTOR * high) & (is_often_wild | is_long & (total > _SERIES_MM))
    return np.select([~has_reading, is_wild, is_blocked], [0, WILD, BLOCKED], 0)


def _stuck(seen: Evidence) -> Bools:
    mm = seen.gauge_mm
    starts = np.diff(mm, axis=0, prepend=np.nan) != 0
    run = np.cumsum(starts.T).reshape(mm.T.shape).T
    radar = np.nan_to_num(seen.radar_mm)
    periods, total, squares = (
        np.bincount(run.ravel(), each.ravel())[run] for each in (np.ones_like(mm), radar, radar**2)
    )
    spread = np.sqrt(np.maximum(squares / periods - (total / periods) ** 2, 0))
    is_unlike = (spread > 0.4 * total / periods) | (total < 0.1 * periods * mm)
    return (periods >= _STUCK_PERIODS) & (periods * mm >= _STUCK_MM) & is_unlike


def _run_sums(within: Bools, values: Floats) -> Floats:
    """For each period within a run, the sum of the values over that run."""
    starts = ~within | (np.arange(len(within)) == 0)[:, None]
    run = np.cumsum(starts.T).reshape(within.T.shape).T
    return np.bincount(run.ravel(), np.where(within, values, 0).ravel())[run]


def _median(values: Floats) -> Floats:
    """Over the last axis, of the values that are known; NaN if none is."""
    ordered, count = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1)
    return (_ranked(ordered, np.maximum(count - 1, 0) // 2) + _ranked(ordered, count // 2)) / 2


def _ranked(ordered: Floats, rank: Ints) -> Floats:
    return np.take_along_axis(ordered, rank[..., None], axis=-1)[..., 0]
