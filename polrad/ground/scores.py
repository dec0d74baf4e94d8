"""Pair radar totals with rain gauges, and score them as in Brandes (2000), Table 4."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.maps import COVERAGE, MapFile, Period, east_north_km

# A total may run past a gauge's period by this share of it, since scans do not start on the hour.
_OVERHANG = 0.1
_INCH_MM = 25.4


@dataclass(frozen=True)
class Gauge:
    name: str
    latitude_deg: float
    longitude_deg: float
    amount_mm: float | None  # None if the gauge has no reading
    period: Period | None
    line: int = field(compare=False)


@dataclass(frozen=True, eq=False)
class Sampled:
    """One estimator's total in one period, at each gauge."""

    period: Period
    amount_mm: Floats
    coverage: Floats  # NaN out of range
    distance_km: Floats


@dataclass(frozen=True)
class Pair:
    gauge: Gauge
    estimator: str
    period: Period
    gauge_mm: float
    radar_mm: float
    coverage: float
    distance_km: float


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


def sample(file: MapFile, gauges: Sequence[Gauge]) -> dict[str, list[Sampled]]:
    """By estimator."""
    longitude_deg = np.array([gauge.longitude_deg for gauge in gauges])
    latitude_deg = np.array([gauge.latitude_deg for gauge in gauges])
    index = file.index_at(longitude_deg, latitude_deg)
    distance_km = np.hypot(*east_north_km(file.site, longitude_deg, latitude_deg))
    totals = [name for name in file.layers if name.startswith(products.ACCUMULATION.name)]
    sampled: dict[str, list[Sampled]] = {file.layers[name]["method"]: [] for name in totals}
    for number, period in enumerate(file.periods):
        coverage = np.append(file.read(COVERAGE.name, number), np.nan)[index]
        for name in totals:
            amount_mm = np.append(file.read(name, number), np.nan)[index]
            sampled[file.layers[name]["method"]].append(
                Sampled(period, amount_mm, coverage, distance_km)
            )
    return sampled


def pair_up(
    gauges: Sequence[Gauge], totals: dict[str, list[Sampled]], min_coverage: float
) -> tuple[list[Pair], list[Skipped]]:
    """A gauge counts only if every estimator has it, so that their scores can be compared."""
    pairs: list[Pair] = []
    skipped = []
    for at, gauge in enumerate(gauges):
        found = [_pair(gauge, at, *each, min_coverage) for each in totals.items()]
        if reasons := [each for each in found if isinstance(each, Skipped)]:
            skipped.append(reasons[0])
        else:
            pairs += [each for each in found if isinstance(each, Pair)]
    return pairs, skipped


def _pair(
    gauge: Gauge, at: int, estimator: str, samples: list[Sampled], min_coverage: float
) -> Pair | Skipped:
    distance_km = float(samples[0].distance_km[at])
    if not any(np.isfinite(each.coverage[at]) for each in samples):
        return Skipped(gauge, "out_of_range", f"out of range, {distance_km:.0f} km from the radar")
    if gauge.amount_mm is None:
        return Skipped(gauge, "no_reading", "has no reading")
    span = Period(min(s.period.start for s in samples), max(s.period.end for s in samples))
    window = gauge.period or span
    used = [each for each in samples if each.period.overlap_s(window) > each.period.seconds / 2]
    overhang_s = sum(each.period.seconds - each.period.overlap_s(window) for each in used)
    if not used or overhang_s > _OVERHANG * window.seconds:
        remedy = "accumulate with --period" if window.overlap_s(span) else "check the time zone"
        detail = f"its period, {window}, matches none of the totals' ({span}); {remedy}"
        return Skipped(gauge, "other_period", detail)
    covered_s = np.nansum([each.coverage[at] * each.period.overlap_s(window) for each in used])
    coverage = float(covered_s) / window.seconds
    if coverage == 0 or coverage < min_coverage - 1e-6:
        detail = f"the radar covers {coverage:.0%} of its period, less than --min-coverage"
        return Skipped(gauge, "low_coverage", detail)
    radar_mm = float(np.nansum([each.amount_mm[at] for each in used]))
    return Pair(gauge, estimator, window, gauge.amount_mm, radar_mm, coverage, distance_km)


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
