"""Sum rates over time. A long gap between two scans adds nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from polrad.errors import PolradError
from polrad.ground.between import Between
from polrad.model.figures import iso_time
from polrad.model.maps import Frame, Period, PolarGrid

MAX_PERIODS = 10_000
PASSING_ERROR = "passing_error"  # the one rate whose amounts add in quadrature
_PASSING_S = 300.0  # such errors are new after this long, as the rain moves on
_CLOCK_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, eq=False)
class Total:
    """By the name of the rate. An amount is that of the covered time alone, or NaN if none is."""

    amount_mm: Frame
    coverage: Frame  # 0..1


def split_into_periods(
    times: Sequence[datetime],
    start: datetime | None,
    end: datetime | None,
    length: timedelta | None,
) -> list[Period]:
    """Without a start, periods of a given length begin on the clock: 1 h on the hour, in UTC."""
    first, last = start or times[0], end or times[-1]
    if Period(first, last).overlap_s(Period(times[0], times[-1])) == 0:
        raise PolradError(
            f"the volumes span {Period(times[0], times[-1])}, which leaves no time to sum from "
            f"{iso_time(first)} to {iso_time(last)}; check --start and --end, which are in UTC"
        )
    if length is None:
        return [Period(first, last)]
    if start is None:
        first -= (first - _CLOCK_ORIGIN) % length
    count = -((first - last) // length)
    if count > MAX_PERIODS:
        raise PolradError(f"that makes {count} periods, over {MAX_PERIODS}; use a longer --period")
    edges = [first + number * length for number in range(count)]
    return [Period(*pair) for pair in pairwise([*edges, end or edges[-1] + length])]


def uncovered(times: Sequence[datetime], window: Period, max_gap: timedelta) -> list[Period]:
    """The parts of the window before the first scan, after the last, and in gaps."""
    gaps = [Period(*pair) for pair in pairwise(times) if pair[1] - pair[0] > max_gap]
    return [
        Period(max(gap.start, window.start), min(gap.end, window.end))
        for gap in (Period(window.start, times[0]), *gaps, Period(times[-1], window.end))
        if gap.overlap_s(window) > 0
    ]


def integrate(
    times: Sequence[datetime],
    rates_at: Callable[[int], Frame],
    periods: Sequence[Period],
    max_gap: timedelta,
    moving_on: PolarGrid | None = None,
) -> Iterator[Total]:
    """One total per period. `rates_at` gives the mm/h of scan number n; two are held at a time.

    Rates on the grid `moving_on` follow the motion of the first of them.
    """
    held = {0: rates_at(0)}
    shapes = {name: rate.shape for name, rate in held[0].items()}
    intervals = [Period(*pair) for pair in pairwise(times)]
    first, between = 0, {}
    for period in periods:
        amount_mm = {name: np.zeros(shape) for name, shape in shapes.items()}
        covered_s = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}
        squares = np.zeros(shapes.get(PASSING_ERROR, ()))
        while first < len(intervals) and intervals[first].end <= period.start:
            first += 1
        for number in range(first, len(intervals)):
            interval = intervals[number]
            if interval.start >= period.end:
                break
            if interval.seconds > max_gap.total_seconds():
                continue
            if number not in between:
                held = {n: held.get(n) or rates_at(n) for n in (number, number + 1)}
                pair = held[number], held[number + 1]
                between = {number: Between(pair, interval.seconds, moving_on)}
            seconds = interval.overlap_s(period)
            lead_s = max(0.0, (period.start - interval.start).total_seconds())
            span = lead_s / interval.seconds, (lead_s + seconds) / interval.seconds
            for name, rate in between[number].mean(span).items():
                known = np.isfinite(rate)
                np.add(amount_mm[name], rate * (seconds / 3600), amount_mm[name], where=known)
                np.add(covered_s[name], seconds, covered_s[name], where=known)
                if name == PASSING_ERROR:
                    # Along a track, other gates pass over the spot all the time.
                    same_s = max(_PASSING_S, 0 if between[number].shift else interval.seconds)
                    hours_squared = seconds * same_s / 3600**2
                    np.add(squares, rate**2 * hours_squared, squares, where=known)
        if PASSING_ERROR in shapes:
            amount_mm[PASSING_ERROR] = np.minimum(amount_mm[PASSING_ERROR], np.sqrt(squares))
        yield Total(
            {name: np.where(covered_s[name] > 0, amount_mm[name], np.nan) for name in shapes},
            {name: covered_s[name] / period.seconds for name in shapes},
        )
