"""The weighted mean of the radars' tiles, its sum over time, and how the radars compare."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.maps import Frame
from polrad.model.products import Product

DOMINANT = Product("dominant_radar", "1", "Radar that counted most")
# A radar that saw less of the time than another has its weight cut by this power of the ratio:
# to a third if it lacks a scan in twelve, and to almost nothing if it lacks half.
_ABSENCE_POWER = 12
_SHARED_ERROR = 0.5  # of the variance; all the radars look at the same drops
_ALIKE_COVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Look:
    """One radar's tile in one step of time."""

    radar: int
    window: tuple[slice, slice]
    rain: Frame  # of each estimator, as if the radar had seen all the time; NaN if it saw none
    error: Floats | None
    coverage: Floats  # NaN out of range
    weight: Floats
    inwardness: Floats


class Blend:
    """One period of the mosaic, to which each of its steps is added."""

    def __init__(self, shape: tuple[int, int], names: Sequence[str]) -> None:
        self.shape = shape
        self.rain = {name: self._zeros() for name in names}
        self.error, self.coverage = self._zeros(), self._zeros()
        self._in_range = np.zeros(shape, bool)
        self._counts: dict[int, tuple[tuple[slice, slice], Floats]] = {}

    def add(self, looks: Sequence[Look], share_of_time: float) -> None:
        coverage, linear, squares = self._zeros(), self._zeros(), self._zeros()
        for look in looks:
            coverage[look.window] = np.fmax(coverage[look.window], look.coverage)
            self._in_range[look.window] |= np.isfinite(look.coverage)
        for look, share in zip(looks, self._shares(looks, coverage), strict=True):
            part = share * coverage[look.window]
            for name, total in self.rain.items():
                total[look.window] += part * np.nan_to_num(look.rain[name])
            if look.error is not None:
                error = part * np.nan_to_num(look.error)
                linear[look.window] += error
                squares[look.window] += error**2
            before = self._counts[look.radar][1] if look.radar in self._counts else 0
            self._counts[look.radar] = look.window, before + part * share_of_time
        self.error += np.sqrt(_SHARED_ERROR * linear**2 + (1 - _SHARED_ERROR) * squares)
        self.coverage += coverage * share_of_time

    def finish(self, error_name: str, coverage_name: str) -> Frame:
        most, dominant = self._zeros(), self._zeros()
        for radar, (window, count) in self._counts.items():
            dominant[window][count > most[window]] = radar + 1
            most[window] = np.maximum(most[window], count)
        frame = {**self.rain, error_name: self.error, DOMINANT.name: dominant}
        unknown = np.float32(np.nan)
        frame = {name: np.where(self.coverage > 0, each, unknown) for name, each in frame.items()}
        return frame | {coverage_name: np.where(self._in_range, self.coverage.clip(0, 1), unknown)}

    def _shares(self, looks: Sequence[Look], coverage: Floats) -> list[Floats]:
        """However good a radar is, its share is no more than its inwardness if another is there."""
        weights = []
        for look in looks:
            presence = np.nan_to_num(look.coverage) / np.maximum(coverage[look.window], 1e-9)
            weights.append(look.weight * presence.astype(float) ** _ABSENCE_POWER)
        inward = [np.maximum(look.inwardness, 1e-3).astype(float) for look in looks]
        everyone = self._sum(looks, map(np.multiply, weights, inward))
        for look, weight, inner in zip(looks, weights, inward, strict=True):
            others = np.maximum(everyone[look.window] - weight * inner, 1e-6 * weight) + 1e-100
            weight *= inner / (1 + (1 - inner) * weight / others)
        total = self._sum(looks, weights) + 1e-200
        return [
            (weight / total[look.window]).astype(np.float32)
            for look, weight in zip(looks, weights, strict=True)
        ]

    def _sum(self, looks: Sequence[Look], tiles: Iterable[Floats]) -> Floats:
        total = np.zeros(self.shape)
        for look, tile in zip(looks, tiles, strict=True):
            total[look.window] += tile
        return total

    def _zeros(self) -> Floats:
        return np.zeros(self.shape, np.float32)


@dataclass(frozen=True)
class Overlap:
    """NaN where the rain cannot tell."""

    radars: tuple[int, int]
    pixels: int
    ratio: float  # of the first radar's rain to the second's
    correlation: float


class Overlaps:
    """A pixel counts as far as both radars see it well, so that range does not pass for bias."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._sums: dict[tuple[int, int], Floats] = {}
        self._pixels: dict[tuple[int, int], int] = {}

    def add(self, looks: Sequence[Look]) -> None:
        for pair in combinations(looks, 2):
            if (parts := _shared(pair[0].window, pair[1].window)) is None:
                continue
            both = np.logical_and(
                *(look.coverage[at] > _ALIKE_COVERAGE for look, at in zip(pair, parts, strict=True))
            )
            (a, weight_a), (b, weight_b) = (
                [each[at][both].astype(float) for each in (look.rain[self._name], look.weight)]
                for look, at in zip(pair, parts, strict=True)
            )
            if both.any():
                alike = weight_a * weight_b / (weight_a + weight_b + 1e-100)
                sums = np.nan_to_num([np.ones_like(a), a, b, a * a, b * b, a * b]) @ alike
                key = pair[0].radar, pair[1].radar
                self._sums[key] = self._sums.get(key, 0) + sums
                self._pixels[key] = max(self._pixels.get(key, 0), len(a))

    def results(self) -> list[Overlap]:
        results = []
        for key, sums in sorted(self._sums.items()):
            a, b, aa, bb, ab = sums[1:] / max(sums[0], 1e-300)
            spreads = aa - a * a, bb - b * b
            varies = spreads[0] > 1e-6 * aa and spreads[1] > 1e-6 * bb
            correlation = (ab - a * b) / np.sqrt(np.prod(spreads)) if varies else np.nan
            ratio = a / b if a > 0 and b > 0 else np.nan
            results.append(Overlap(key, self._pixels[key], ratio, correlation))
        return results


def _shared(*windows: tuple[slice, slice]) -> list[tuple[slice, ...]] | None:
    """The part that the windows share, as slices of each."""
    edges = [
        (max(each.start for each in axis), min(each.stop for each in axis))
        for axis in zip(*windows, strict=True)
    ]
    if any(start >= stop for start, stop in edges):
        return None
    return [
        tuple(slice(a - own.start, b - own.start) for (a, b), own in zip(edges, each, strict=True))
        for each in windows
    ]
