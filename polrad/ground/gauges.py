"""Readings of rain gauges, and their sums over a map's periods."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from polrad.model.maps import Period

# A total may run past a gauge's period by this share of it, since scans do not start on the hour.
OVERHANG = 0.1
_LONGEST_RUN = 6  # of periods joined to meet a logger: 10 and 15 minutes meet every half hour


class Station(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float


@dataclass(frozen=True)
class Gauge:
    """One reading."""

    name: str
    latitude_deg: float
    longitude_deg: float
    amount_mm: float | None  # None if the gauge has no reading
    period: Period | None  # None for the whole of the map's time
    line: int = field(compare=False)

    @property
    def station(self) -> Station:
        return Station(self.name, self.latitude_deg, self.longitude_deg)


def by_station(gauges: Iterable[Gauge]) -> dict[Station, list[Gauge]]:
    readings: dict[Station, list[Gauge]] = {}
    for gauge in gauges:
        readings.setdefault(gauge.station, []).append(gauge)
    return readings


def summed_to(periods: Sequence[Period], gauges: Sequence[Gauge]) -> list[Gauge]:
    """Readings that together fill a period become one. The others stay as they are.

    If one of them is missing, the sum is no reading: the rain may have fallen just then.
    """
    periods = sorted(periods)
    edges = sorted({time for each in periods for time in (each.start, each.end)})
    is_loose = {each: not _on_edges(each, edges) for each in {g.period for g in gauges} if each}
    summed = [gauge for gauge in gauges if not (gauge.period and is_loose[gauge.period])]
    for readings in by_station(g for g in gauges if g.period and is_loose[g.period]).values():
        summed += _sums(periods, readings)
    return sorted(summed, key=lambda gauge: gauge.line)


def _on_edges(period: Period, edges: list[datetime]) -> bool:
    misfit_s = 0.0
    for time in (period.start, period.end):
        at = bisect_left(edges, time)
        misfit_s += min(abs(edge - time) for edge in edges[max(at - 1, 0) : at + 1]).total_seconds()
    return misfit_s <= OVERHANG * period.seconds


def _sums(periods: list[Period], readings: list[Gauge]) -> list[Gauge]:
    timed = sorted(((g.period, g) for g in readings if g.period), key=lambda p: _middle(p[0]))
    middles = [_middle(period) for period, _ in timed]
    sums, taken, first = [], set[int](), 0
    while first < len(periods):
        runs = [Period(periods[first].start, p.end) for p in periods[first : first + _LONGEST_RUN]]
        within = [range(*(bisect_left(middles, t) for t in (r.start, r.end))) for r in runs]
        fits = (
            _fill(run, [timed[at][0] for at in ats]) for run, ats in zip(runs, within, strict=True)
        )
        count = next((count for count, fit in enumerate(fits, 1) if fit), 0)
        ats = within[max(count - 1, 0)]
        if count or len(ats) > 1:
            amounts = [timed[at][1].amount_mm for at in ats]
            total = None if None in amounts or not count else sum(filter(None, amounts), 0.0)
            period = Period(timed[ats[0]][0].start, timed[ats[-1]][0].end) if count else runs[0]
            sums.append(replace(timed[ats[0]][1], amount_mm=total, period=period))
            taken.update(ats)
        first += count or 1
    return sums + [gauge for at, (_, gauge) in enumerate(timed) if at not in taken]


def _fill(run: Period, parts: list[Period]) -> bool:
    if not parts or any(early.end != late.start for early, late in pairwise(parts)):
        return False
    misfit = abs(parts[0].start - run.start) + abs(parts[-1].end - run.end)
    return misfit.total_seconds() <= OVERHANG * run.seconds


def _middle(period: Period) -> datetime:
    return period.start + (period.end - period.start) / 2
