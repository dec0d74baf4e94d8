"""The mosaic's periods, and the steps of time in which its radars are blended."""

from bisect import bisect, insort
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TypeAlias

from polrad.errors import PolradError
from polrad.ground.accumulate import Timing
from polrad.ground.gauges import OVERHANG
from polrad.ground.integrate import uncovered
from polrad.model.maps import Period

Schedule: TypeAlias = dict[Period, list[Period]]  # the steps of each period

_MOST_STEPS = 8  # in a period


def of_rates(times: Sequence[Sequence[datetime]], max_gap: timedelta) -> Schedule:
    """A map for each round of scans, which ends when a radar comes again."""
    rounds: list[dict[int, datetime]] = []
    for time, radar in sorted((time, radar) for radar, each in enumerate(times) for time in each):
        if not rounds or radar in rounds[-1] or time - min(rounds[-1].values()) > max_gap:
            rounds.append({})
        rounds[-1][radar] = time
    spans = ((min(each.values()), max(each.values())) for each in rounds)
    middles = (
        first + timedelta(seconds=(last - first).total_seconds() // 2) for first, last in spans
    )
    return {Period(time, time): [Period(time, time)] for time in middles}


def of_volumes(times: Sequence[Sequence[datetime]], timing: Timing) -> Schedule:
    """A period is cut where a radar drops out or returns, so that each serves while it is there."""
    periods = timing.periods(sorted(time for each in times for time in each))
    whole = Period(periods[0].start, periods[-1].end)
    gaps = (gap for each in times for gap in uncovered(each, whole, timing.max_gap))
    long = [gap for gap in gaps if gap.end - gap.start > timing.max_gap / 2]
    cuts = sorted({time for gap in long for time in (gap.start, gap.end)})
    schedule = {}
    for period in periods:
        inner = [time for time in cuts if period.start < time < period.end]
        inner = inner[:: len(inner) // _MOST_STEPS + 1]
        schedule[period] = [Period(*pair) for pair in pairwise([period.start, *inner, period.end])]
    return schedule


def of_totals(periods: Sequence[Period], timing: Timing) -> Schedule:
    """The steps are the longest of the maps' periods, into which the shorter ones are summed."""
    steps: list[Period] = []
    for period in sorted(set(periods), key=lambda each: (-each.seconds, each)):
        at = bisect(steps, period)
        taken_s = sum(period.overlap_s(step) for step in steps[max(at - 1, 0) : at + 1])
        if taken_s <= OVERHANG * period.seconds:
            insort(steps, period)
    if not (timing.start or timing.end or timing.period):
        return {step: [step] for step in steps}
    schedule = {}
    for period in timing.periods([steps[0].start, steps[-1].end]):
        schedule[period] = [steps[number] for number in within(period, steps)]
        met = [step for step in steps if step.overlap_s(period) > OVERHANG * period.seconds]
        if odd := set(met) - set(schedule[period]):
            raise PolradError(
                f"a map's period, {min(odd)}, does not fit {period}; give volumes, or choose "
                "--start, --end and --period to suit the maps"
            )
    return schedule


def within(step: Period, periods: Sequence[Period]) -> list[int]:
    """The numbers of the periods that lie in the step, or run only a little past it."""
    return [
        number
        for number, period in enumerate(periods)
        if (shared_s := period.overlap_s(step)) > period.seconds / 2
        and period.seconds - shared_s <= OVERHANG * step.seconds
    ]


def nearest(step: Period, times: Sequence[datetime], max_gap: timedelta) -> int | None:
    """The number of the scan that serves a map of rates, if any is near enough."""
    number = min(range(len(times)), key=lambda each: abs(times[each] - step.start))
    return number if abs(times[number] - step.start) <= max_gap / 2 + timedelta(seconds=1) else None
