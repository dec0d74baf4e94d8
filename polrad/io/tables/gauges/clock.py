"""The times in a gauge table's rows: their columns, their zone, and the two clock changes."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from polrad.errors import PolradError, about
from polrad.io.tables.gauges.columns import TIMES, GaugeFormat
from polrad.io.tables.times import (
    AMBIGUOUS_ZONES,
    ZONE_HOURS,
    DateOrder,
    TimeReader,
    parse_zone,
    possible_orders,
    written_zone,
)
from polrad.io.text.table import Row, Table
from polrad.io.text.words import normalise
from polrad.model.maps import Period

CLOCK_ONLY = re.compile(r"\d{1,2}:\d\d(:\d\d)? ?([AP]M)?( ?(?-i:[A-Z]{1,4}))?", re.IGNORECASE)
# People also write these for a local time that has summer time.
_STANDARD_TIMES = ("WET", "CET", "MEZ", "EET", "EST", "MST", "AEST", "ACST", "NZST")
_local = lru_cache(1 << 16)(TimeReader.local)


class Clock:
    def __init__(self, table: Table, stated: GaugeFormat, span: Period, warnings: list[str]):
        self._stated, self._warnings = stated.zone, warnings
        self._zone = self._zone_in_headers(table)
        self._order = stated.date_order or self._date_order(table, span)

    def local(self, row: Row, text: str) -> datetime:
        zone = self._named(row.cells["zone"]) if row.cells.get("zone") else self._zone
        return _local(TimeReader(self._order, zone), text)

    def series(self, rows: Sequence[Row], texts: Sequence[str]) -> list[datetime]:
        """One gauge's times in UTC. The order of the rows tells the two passes of an hour apart."""
        times = []
        for row, text in zip(rows, texts, strict=True):
            with about(f"line {row.line}"):
                times.append(self.local(row, text))
                if row.cells["amount"]:
                    _check_exists(times[-1], text)
        latest: dict[date, datetime] = {}
        for at in range(len(times))[:: -1 if times[0] > times[-1] else 1]:
            time = times[at]
            if time.utcoffset() != time.replace(fold=1).utcoffset() and _exists(time):
                if time.date() in latest and time <= latest[time.date()]:
                    times[at] = time.replace(fold=1)
                else:
                    latest[time.date()] = time
        return [time.astimezone(UTC) for time in times]

    def _named(self, text: str) -> tzinfo:
        name = text.upper()
        if self._stated and name in (*AMBIGUOUS_ZONES, *_STANDARD_TIMES, "LOCAL", "LST"):
            return self._stated
        if name in _STANDARD_TIMES:
            warning = (
                f"{name} was read as UTC{ZONE_HOURS[name]:+g} all year; if the times follow "
                "summer time, name the place with --timezone"
            )
            self._warnings += [warning] if warning not in self._warnings else []
        if re.fullmatch(r"[-+]?(\d|1[0-4])([.,](0|25|5|75)0*)?", text):  # in hours
            return timezone(timedelta(hours=float(text.replace(",", "."))))
        return written_zone(text)

    def _zone_in_headers(self, table: Table) -> tzinfo:
        for header in (table.headers.get(key, "") for key in TIMES):
            if found := re.search(r"(UTC|GMT)( ?[-+][\d:]+)?", header, re.IGNORECASE):
                return parse_zone(found[0])
            if found := re.search(r"[(\[]([A-Z][a-z]{3,}/[\w/]+|[-+]\d\d:?\d\d)[)\]]", header):
                return parse_zone(found[1])
            words = normalise(header).upper().split()
            if self._stated is None and (named := [w for w in words[1:] if w in ZONE_HOURS]):
                return self._named(named[0])
            is_local = {"LOCAL", "LST", *AMBIGUOUS_ZONES} & set(words) or re.search(
                r"[(\[ ][A-Z]{1,3}[TZ][)\]]", header
            )
            if is_local and self._stated is None and "zone" not in table.headers:
                raise PolradError(f"the column {header!r} is in local time; give --timezone")
        return self._stated or UTC

    def _date_order(self, table: Table, span: Period) -> DateOrder | None:
        texts = {row.cells.get(key, "") for row in table.rows for key in TIMES}
        orders = possible_orders(texts)
        if len(orders) > 1:
            orders = [order for order in orders if _meets(texts, order, span)]
            if len(orders) == 1:
                wording = "day/month" if orders[0] == "dmy" else "month/day"
                self._warnings.append(
                    f"dates were read as {wording}, the only order that meets the radar's period; "
                    "--date-order states it"
                )
        return orders[0] if len(orders) == 1 else None


def time_text(row: Row, key: str) -> str:
    """Of "start", "end" or "time". Its parts may stand in columns of their own."""
    cells = row.cells
    text, own_date = cells.get(key, ""), cells.get(f"{key} date", "")
    day = cells.get("date") or cells.get("day", "")
    if cells.get("year") and cells.get("month") and not cells.get("date"):
        day = f"{cells['year']}-{cells['month']}-{day}"
    if key == "time" and not text and (text := cells.get("hour", "")).isdecimal():
        text += f":{cells.get('minute', '').zfill(2)}" if len(text) < 3 else ""
    if day and re.fullmatch(r"\d{1,4}", text):  # 930 for 09:30, and 9 for 09:00
        text = f"{text[:-2]}:{text[-2:]}" if len(text) > 2 else f"{text}:00"
    if CLOCK_ONLY.fullmatch(text):
        return f"{own_date or day} {text}".strip()
    return text or own_date or (day if key == "time" else "")


def _meets(texts: set[str], order: DateOrder, span: Period) -> bool:
    """Roughly, since the clock and the zone may stand in other columns."""
    try:
        times = [TimeReader(order).read(text) for text in texts if possible_orders([text])]
    except PolradError:
        return False
    margin = timedelta(days=2)
    return any(span.start - margin < time < span.end + margin for time in times)


def _exists(time: datetime) -> bool:
    return time.astimezone(UTC).astimezone(time.tzinfo) == time  # compares the clocks


def _check_exists(time: datetime, text: str) -> None:
    """The moment at which the clocks go forward may be written by the old clock."""
    if not _exists(time) and not _exists(time - timedelta(seconds=1)):
        raise PolradError(
            f"{text!r} does not exist in {time.tzinfo}, where the clocks went forward; if the "
            "logger keeps standard time, give --timezone as an offset such as +01:00"
        )
