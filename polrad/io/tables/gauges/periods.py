"""The period of each reading: from its start and end, from one time, or from a date."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from statistics import median_low

from polrad.errors import PolradError, about
from polrad.io.tables.gauges.clock import CLOCK_ONLY, Clock, time_text
from polrad.io.tables.gauges.columns import SECONDS_PER_UNIT, GaugeFormat
from polrad.io.tables.times import has_clock
from polrad.io.text.table import Row, Table
from polrad.io.text.words import parse_number
from polrad.model.maps import Period

_DAY = timedelta(days=1)
_LONGEST_STEP = 1.5  # in usual steps; after a longer wait, rows are missing


def periods_of(
    table: Table,
    stations: Sequence[list[Row]],
    stated: GaugeFormat,
    span: Period,
    warnings: list[str],
) -> list[list[Period | None]]:
    """For each row of each station. None stands for the whole of the radar's period."""
    clock = Clock(table, stated, span, warnings)
    has = {key for key in ("start", "end") if any(time_text(row, key) for row in table.rows)}
    if has and all({key, f"{key} date"} & set(table.headers) for key in ("start", "end")):
        return [_between(rows, clock) for rows in stations]
    key = has.pop() if has else "time"
    texts = [[time_text(row, key) for row in rows] for rows in stations]
    distinct = {text for each in texts for text in each}
    if all(not text or CLOCK_ONLY.fullmatch(text) for text in distinct):
        if unused := [table.headers[k] for k in (key, "hour", "duration") if k in table.headers]:
            warnings.append(
                f"{unused[0]!r} has no date and is not used; amounts count for the whole total"
            )
        return [[None] * len(rows) for rows in stations]
    for row in (row for rows in stations for row in rows if "" in distinct):
        if not time_text(row, key):
            raise PolradError(f"line {row.line} has no time, as the others have; fill it in")
    stamp = stated.stamp if key == "time" else key
    if not any(map(has_clock, distinct)) and "duration" not in table.headers:
        days = [_days(*each, clock, stamp, stated) for each in zip(stations, texts, strict=True)]
        return _days_or_whole(days, stamp, stated, span, warnings)
    times = [clock.series(*each) for each in zip(stations, texts, strict=True)]
    if not any(map(has_clock, distinct)):
        times = [[time + (stated.day_start or timedelta()) for time in each] for each in times]
        warnings += [] if stamp else ["each reading was taken to begin on its date; see --stamp"]
        stamp = stamp or "start"
    steps = [_usual_step(each) for each in times]
    if not any(steps) and "duration" not in table.headers:
        warnings.append(
            "with one time for each gauge, a reading is taken to last as long as the radar's "
            "total; give start and end if it does not"
        )
    shared = median_low(filter(None, steps)) if any(steps) else span.end - span.start
    if stamp is None:
        step_min = f", which lasts {shared.total_seconds() / 60:g} min" * any(steps)
        warnings.append(f"each time was taken as the end of its reading{step_min}; see --stamp")
    return [
        _around(each, [_duration(table, row) for row in rows], step or shared, stamp == "start")
        for rows, each, step in zip(stations, times, steps, strict=True)
    ]


def _between(rows: list[Row], clock: Clock) -> list[Period | None]:
    timed = [row for row in rows if time_text(row, "start")]
    starts = clock.series(timed, [time_text(row, "start") for row in timed]) if timed else []
    start_of, all_starts = dict(zip(map(id, timed), starts, strict=True)), set(starts)
    periods: list[Period | None] = []
    for row in rows:
        start, text = start_of.get(id(row)), time_text(row, "end")
        if start is None and not text:
            periods.append(None)
            continue
        with about(f"line {row.line}"):
            if start is None or not text:
                raise PolradError("has only one of start and end; give both or neither")
            end = _end(row, start, clock.local(row, text), all_starts)
            if end <= start and row.cells["amount"]:
                raise PolradError(
                    f"ends ({text}) no later than it starts ({time_text(row, 'start')}); "
                    "check the two"
                )
        periods.append(Period(start, end))
    return periods


def _end(row: Row, start: datetime, written: datetime, starts: set[datetime]) -> datetime:
    """The first moment after the start at which the clock shows what is written."""
    local_start = start.astimezone(written.tzinfo)
    second_pass = local_start.replace(fold=1).astimezone(UTC)
    if second_pass != start and second_pass in starts and written > local_start:
        # 02:00 to 03:00 comes twice, and the first ends by the old clock.
        return start + (written - local_start)
    candidates = [written, written.replace(fold=1)]
    if CLOCK_ONLY.fullmatch(row.cells.get("end", "")) and "end date" not in row.cells:
        candidates.append(written + _DAY)  # under one date, 23:00 to 00:00 ends on the next day
    ends = [each.astimezone(UTC) for each in candidates]
    return next((end for end in ends if end > start), ends[0])


def _days(
    rows: list[Row], texts: list[str], clock: Clock, stamp: str | None, stated: GaugeFormat
) -> list[Period]:
    """By the local clock, so a day may have 23 or 25 hours."""
    days = []
    for row, text in zip(rows, texts, strict=True):
        with about(f"line {row.line}"):
            start = clock.local(row, text) + (stated.day_start or timedelta())
        # A day that ends at midnight ends on its own date.
        start -= _DAY if stamp == "end" and stated.day_start else timedelta()
        days.append(Period(start.astimezone(UTC), (start + _DAY).astimezone(UTC)))
    return days


def _days_or_whole(
    days: list[list[Period]],
    stamp: str | None,
    stated: GaugeFormat,
    span: Period,
    warnings: list[str],
) -> list[list[Period | None]]:
    """One date near the radar's period may only say when a storm's total was read."""
    if stated.day_start is None:
        day, *others = {day for each in days for day in each}
        is_near = day.overlap_s(Period(span.start - _DAY, span.end + _DAY)) > 0
        if not others and is_near and day.overlap_s(span) < day.seconds:
            warnings.append(
                "a date with no start and end is not used; amounts count for the whole total, "
                "unless --day-start says when the day begins"
            )
            return [[None] * len(each) for each in days]
        warnings.append(
            f"each date was taken as the day from midnight, as in {days[0][0]}; "
            "--day-start and --timezone say when it begins"
        )
    elif stated.day_start and stamp is None:
        warnings.append("each day was taken to begin on its date; --stamp states it")
    return [list(each) for each in days]


def _usual_step(times: list[datetime]) -> timedelta | None:
    steps = [late - early for early, late in pairwise(sorted(set(times)))]
    return median_low(steps) if steps else None


def _around(
    times: list[datetime], durations: list[timedelta | None], step: timedelta, is_start: bool
) -> list[Period | None]:
    """A reading reaches to the neighbouring time, or for the usual step if rows are missing."""
    ordered = sorted(set(times), reverse=is_start)
    waits = {time: abs(time - before) for before, time in pairwise(ordered)}
    periods: list[Period | None] = []
    for time, duration in zip(times, durations, strict=True):
        wait = waits.get(time, step)
        length = duration or (wait if wait <= _LONGEST_STEP * step else step)
        periods.append(Period(time, time + length) if is_start else Period(time - length, time))
    return periods


def _duration(table: Table, row: Row) -> timedelta | None:
    if table.is_missing(row, "duration"):
        return None
    text = row.cells["duration"]
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?([a-z]*)", text.lower())
    unit = (found[2] or table.units["duration"]) if found else None
    if not found or unit not in SECONDS_PER_UNIT or len(found[1]) > 7:
        raise PolradError(
            f"line {row.line}, column {table.headers['duration']!r}: {text!r} is not a length "
            "of time; write it as 10min or 24h, or put the unit in the header"
        )
    return timedelta(seconds=parse_number(found[1]) * SECONDS_PER_UNIT[str(unit)])
