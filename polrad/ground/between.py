"""The rain between two scans: it changes linearly, in place or along its track."""

from functools import lru_cache

import numpy as np

from polrad.ground.motion import Shift, find_shift
from polrad.model.arrays import Floats, Ints
from polrad.model.maps import AZIMUTH_BINS, Frame, PolarGrid

_STEP_KM = 0.7  # along the track; a cell is wider than this
_MOST_STEPS = 32
_FIXED_SHARE = 0.9


class Between:
    """The interval from one scan to the next. With a grid, the rain on it may move."""

    def __init__(self, scans: tuple[Frame, Frame], seconds: float, grid: PolarGrid | None) -> None:
        self.scans, self.grid = scans, grid
        before, after = (next(iter(scan.values())) for scan in scans)
        self.shift = find_shift(before, after, grid, seconds) if grid else None

    def mean(self, span: tuple[float, float]) -> Frame:
        """Over a part of the interval, which runs from 0 to 1."""
        before, after = self.scans
        moved = {}
        if self.shift and self.grid:
            names = [name for name, rate in before.items() if rate.shape == self.grid.shape]
            first, second = (
                np.array([scan[name].ravel() for name in names]) for scan in self.scans
            )
            means = along_track(first, second, self.shift, self.grid, span)
            moved = dict(zip(names, means.reshape(-1, *self.grid.shape), strict=True))
        rest = before.keys() - moved.keys()
        return moved | {name: in_place(before[name], after[name], sum(span) / 2) for name in rest}


def in_place(before: Floats, after: Floats, progress: float) -> Floats:
    """Where only one of the two scans knows the rate, that one stands for the interval."""
    rate = before + (after - before) * np.float32(progress)
    return np.where(np.isnan(rate), np.fmax(before, after), rate)


def along_track(
    before: Floats, after: Floats, shift: Shift, grid: PolarGrid, span: tuple[float, float]
) -> Floats:
    """The mean over a `span` of the interval, of (fields, bins) arrays.

    It has values just where `in_place` has.
    """
    mean = in_place(before, after, sum(span) / 2)
    # What one scan misses, the other stands in for, so that a blind spot does not travel.
    first = _padded(np.where(np.isnan(before), after, before))
    second = _padded(np.where(np.isnan(after), before, after))
    track = _Track(shift, grid, np.flatnonzero(_may_get_rain(mean, shift, grid)))
    at = track.bins
    # Echo that both scans have here, and that is neither upstream before nor downstream after,
    # stands still: clutter that was missed, or rain on a hill. The rest passes over it.
    upstream, downstream = track.fetch(first, -1), track.fetch(second, 1)
    least, most = np.minimum(first[:, at], second[:, at]), np.maximum(first[0, at], second[0, at])
    still = np.fmax(least - np.fmax(upstream, downstream), 0)
    # In a wide patch there is more of the same on one side, but the echo hardly changes.
    is_fixed = least[0] - np.minimum(upstream[0], downstream[0]) > _FIXED_SHARE * most
    still[:, is_fixed] = 0
    first[:, at] -= still
    second[:, at] -= still
    first[:, at[is_fixed]] = second[:, at[is_fixed]] = np.nan
    longest_km = float(np.hypot(track.east_km, track.north_km).max(initial=0))
    steps = int(np.clip(np.ceil(longest_km * (span[1] - span[0]) / _STEP_KM), 2, _MOST_STEPS))
    unmoved = mean[:, at] - still
    total = np.zeros_like(unmoved)
    for progress in span[0] + (np.arange(steps) + 0.5) / steps * (span[1] - span[0]):
        rate = in_place(track.fetch(first, -progress), track.fetch(second, 1 - progress), progress)
        total += np.where(np.isnan(rate), unmoved, rate)
    mean[:, at] += np.float32(shift.trust) * ~is_fixed * (total / steps - unmoved)
    return mean


class _Track:
    """The paths through some bins."""

    def __init__(self, shift: Shift, grid: PolarGrid, bins: Ints) -> None:
        self.grid, self.bins = grid, bins
        self.east_km, self.north_km = shift.east_km[bins], shift.north_km[bins]
        self._places_km = [km[bins] for km in _centres_km(grid)]

    def fetch(self, padded: Floats, share: float) -> Floats:
        """The values that lie this share of the shift downstream; NaN beyond the map."""
        east_km = self._places_km[0] + np.float32(share) * self.east_km
        north_km = self._places_km[1] + np.float32(share) * self.north_km
        # As PolarGrid.bin_at, in a third of the time.
        turns = np.arctan2(-east_km, -north_km) * np.float32(0.5 / np.pi) + np.float32(0.5)
        row = np.minimum((turns * AZIMUTH_BINS).astype(np.int32), AZIMUTH_BINS - 1)
        column = (np.sqrt(east_km**2 + north_km**2) / self.grid.step_km).astype(np.int32)
        inside = column < self.grid.range_bins
        return padded.take(np.where(inside, row * self.grid.range_bins + column, -1), axis=1)


@lru_cache(maxsize=1)
def _centres_km(grid: PolarGrid) -> list[Floats]:
    return [km.ravel().astype(np.float32) for km in grid.centres_km()]


def _padded(fields: Floats) -> Floats:
    return np.pad(fields, ((0, 0), (0, 1)), constant_values=np.nan)


def _may_get_rain(mean: Floats, shift: Shift, grid: PolarGrid) -> np.ndarray:
    """The bins in or beside a square that has rain; the squares are as wide as the shift."""
    side_km = max(float(np.abs(shift.east_km).max()), float(np.abs(shift.north_km).max()), 2.0)
    width = int(2 * grid.reach_km / side_km) + 3
    column, row = (
        ((km + grid.reach_km) / side_km + 1).astype(np.int32) for km in _centres_km(grid)
    )
    square = row * width + column
    wet = np.flatnonzero(np.bincount(square[np.abs(mean[0]) > 0]))
    near = np.zeros(width**2, bool)
    near[wet[:, None, None] + width * np.arange(-1, 2)[:, None] + np.arange(-1, 2)] = True
    return near[square]
