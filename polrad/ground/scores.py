"""Pair radar totals with rain gauges, and score them as in Brandes (2000), Table 4."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from polrad.ground.gauges import OVERHANG, Gauge, Station, summed_to
from polrad.model.arrays import Floats
from polrad.model.maps import COVERAGE, MapFile, Period, east_north_km

_INCH_MM = 25.4


@dataclass(frozen=True, eq=False)
class Sampled:
    """One estimator's total in one period, at each station."""

    period: Period
    amount_mm: Floats
    coverage: Floats  # NaN out of range
    distance_km: Floats  # NaN if the map is not that of one radar


@dataclass(frozen=True, eq=False)
class Window:
    """The totals that make up a gauge's period, at each station."""

    numbers: list[int]  # of the periods; none if they do not fit
    amount_mm: Floats
    coverage: Floats


@dataclass(frozen=True)
class Pair:
    gauge: Gauge
    estimator: str
    period: Period
    gauge_mm: float
    radar_mm: float
    coverage: float
    distance_km: float
    numbers: list[int]  # of the totals that were summed


@dataclass(frozen=True)
class Skipped:
    gauge: Gauge
    reason: str  # out_of_range, no_reading, other_period or low_coverage
    detail: str


@dataclass(frozen=True)
class Scores:
    """NaN where the pairs cannot tell."""

    pairs: int
    gauge_mean_mm: float
    radar_mean_mm: float
    bias_factor: float  # sum of the gauges over sum of the radar
    fractional_standard_error: float  # RMSE over the gauges' mean
    rmse_mm: float
    correlation: float
    mae_mm: float


def join_files(by_file: Mapping[str, dict[str, list[Sampled]]]) -> dict[str, list[Sampled]]:
    """By estimator. Files of successive periods join; files of the same time are compared."""
    joined: dict[str, list[Sampled]] = {}
    for by_estimator in by_file.values():
        for estimator, samples in by_estimator.items():
            joined.setdefault(estimator, []).extend(samples)
    if not any(map(_overlap, joined.values())):
        return joined
    return {
        f"{estimator} ({path})": samples
        for path, by_estimator in by_file.items()
        for estimator, samples in by_estimator.items()
    }


def _overlap(samples: list[Sampled]) -> bool:
    periods = sorted(each.period for each in samples)
    return any(early.end > late.start for early, late in pairwise(periods))


def sample(file: MapFile, stations: Sequence[Station]) -> dict[str, list[Sampled]]:
    """By estimator."""
    longitude_deg = np.array([each.longitude_deg for each in stations])
    latitude_deg = np.array([each.latitude_deg for each in stations])
    index = file.index_at(longitude_deg, latitude_deg)
    distance_km = np.full(len(stations), np.nan)
    if np.isfinite(file.site.latitude_deg):
        distance_km = np.hypot(*east_north_km(file.site, longitude_deg, latitude_deg))
    sampled: dict[str, list[Sampled]] = {estimator: [] for estimator in file.totals}
    for number, period in enumerate(file.periods):
        coverage = np.append(file.read(COVERAGE.name, number), np.nan)[index]
        for estimator, name in file.totals.items():
            amount_mm = np.append(file.read(name, number), np.nan)[index]
            sampled[estimator].append(Sampled(period, amount_mm, coverage, distance_km))
    return sampled


def pair_up(
    gauges: Sequence[Gauge],
    stations: Sequence[Station],
    totals: dict[str, list[Sampled]],
    min_coverage: float,
) -> tuple[list[Pair], list[Skipped]]:
    """A gauge counts only if every estimator has it, so that their scores can be compared."""
    matchers = [_Matcher(*each, min_coverage) for each in totals.items()]
    longest = max(totals.values(), key=lambda samples: max(s.period.seconds for s in samples))
    place = {station: at for at, station in enumerate(stations)}
    pairs: list[Pair] = []
    skipped = []
    for gauge in summed_to([each.period for each in longest], gauges):
        found = [matcher.pair(gauge, place[gauge.station]) for matcher in matchers]
        if reasons := [each for each in found if isinstance(each, Skipped)]:
            skipped.append(reasons[0])
        else:
            pairs += [each for each in found if isinstance(each, Pair)]
    return pairs, skipped


class _Matcher:
    """Pairs gauges with one estimator's totals."""

    def __init__(self, estimator: str, samples: list[Sampled], min_coverage: float) -> None:
        self.estimator, self.samples, self.min_coverage = estimator, samples, min_coverage
        self.span = Period(min(s.period.start for s in samples), max(s.period.end for s in samples))
        self._in_range = np.isfinite(np.fmax.reduce([each.coverage for each in samples]))
        self._windows: dict[Period, Window] = {}

    def pair(self, gauge: Gauge, at: int) -> Pair | Skipped:
        distance_km, period = float(self.samples[0].distance_km[at]), gauge.period or self.span
        if not self._in_range[at]:
            how_far = f", {distance_km:.0f} km from the radar" if distance_km > 0 else ""
            return Skipped(gauge, "out_of_range", f"out of range{how_far}")
        if gauge.amount_mm is None:
            when = f" for all of {period}" if gauge.period else ""
            return Skipped(gauge, "no_reading", f"has no reading{when}")
        if period not in self._windows:
            self._windows[period] = self._window(period)
        window = self._windows[period]
        if not window.numbers:
            meets = period.overlap_s(self.span)
            remedy = "accumulate with --period" if meets else "check the time zone"
            detail = f"its period, {period}, matches none of the totals' ({self.span}); {remedy}"
            return Skipped(gauge, "other_period", detail)
        radar_mm, coverage = float(window.amount_mm[at]), float(window.coverage[at])
        if coverage == 0 or coverage < self.min_coverage - 1e-6:
            detail = f"the radar covers {coverage:.0%} of its period, less than --min-coverage"
            return Skipped(gauge, "low_coverage", detail)
        amounts = gauge.amount_mm, radar_mm
        return Pair(gauge, self.estimator, period, *amounts, coverage, distance_km, window.numbers)

    def _window(self, period: Period) -> Window:
        overlaps = ((n, s, s.period.overlap_s(period)) for n, s in enumerate(self.samples))
        used = [(n, s, shared_s) for n, s, shared_s in overlaps if shared_s > s.period.seconds / 2]
        overhang_s = sum(s.period.seconds - shared_s for _, s, shared_s in used)
        if not used or overhang_s > OVERHANG * period.seconds:
            return Window([], np.empty(0), np.empty(0))
        return Window(
            [number for number, _, _ in used],
            np.nansum([s.amount_mm for _, s, _ in used], axis=0),
            np.nansum([s.coverage * shared_s for _, s, shared_s in used], axis=0) / period.seconds,
        )


def score(gauge_mm: Floats, radar_mm: Floats) -> Scores:
    gauge_mean, radar_mean = float(gauge_mm.mean()), float(radar_mm.mean())
    rmse_mm = float(np.sqrt(np.mean((radar_mm - gauge_mm) ** 2)))
    varies = len(gauge_mm) > 2 and min(np.ptp(gauge_mm), np.ptp(radar_mm)) > 1e-6
    return Scores(
        pairs=len(gauge_mm),
        gauge_mean_mm=gauge_mean,
        radar_mean_mm=radar_mean,
        bias_factor=gauge_mean / radar_mean if radar_mean > 0 else np.nan,
        fractional_standard_error=rmse_mm / gauge_mean if gauge_mean > 0 else np.nan,
        rmse_mm=rmse_mm,
        correlation=float(np.corrcoef(gauge_mm, radar_mm)[0, 1]) if varies else np.nan,
        mae_mm=float(np.abs(radar_mm - gauge_mm).mean()),
    )


def amounts_by_estimator(pairs: Sequence[Pair]) -> dict[str, Floats]:
    """For each estimator, the gauges' amounts and the radar's, as the two rows of an array."""
    amounts: dict[str, list[tuple[float, float]]] = {}
    for pair in pairs:
        amounts.setdefault(pair.estimator, []).append((pair.gauge_mm, pair.radar_mm))
    return {estimator: np.array(rows).T for estimator, rows in amounts.items()}


def looks_like_inches(scores: Scores) -> bool:
    """Whether gauges that were read as mm would agree with the radar if they were inches."""
    return 0.4 < scores.bias_factor * _INCH_MM < 2.5
