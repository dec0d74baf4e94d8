"""Dates and times as spreadsheets and data loggers write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dateutil import parser

from polrad.errors import PolradError

DateOrder: TypeAlias = Literal["dmy", "mdy"]

_YEAR_LAST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[./年-] ?(\d{1,2}) ?[./月-] ?(\d{1,2})日?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T_ ]?(?:(\d\d)(\d\d)?(\d\d)?)?(Z?)")
_OFFSET = r"(?:UTC|GMT)? ?([-+])(\d{1,2})(?::?(\d\d))?"
_CLOCK = re.compile(
    r"(?:(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?)? ?(?:([AP])\.?M\.?|h|Uhr)?)?"
    rf" ?({_OFFSET}|\(?[A-Z]{{1,4}}\)?)?",
    re.IGNORECASE,
)
_CLOCK_START = re.compile(r"(?<!\d)\d{1,2}(?::\d\d| ?[AP]M)", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
# Hours east of Greenwich, for the abbreviations that have one meaning.
ZONE_HOURS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "PKT": 5,
    "NPT": 5.75, "ICT": 7, "WIB": 7, "WITA": 8, "WIT": 9, "HKT": 8, "SGT": 8, "MYT": 8, "PHT": 8,
    "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12,
    "NZDT": 13, "HST": -10, "AKST": -9, "AKDT": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5,
    "EDT": -4, "COT": -5, "ART": -3, "BRT": -3,
}  # fmt: skip
# CST is Chicago, Havana or Beijing; PST is Los Angeles or Manila.
AMBIGUOUS_ZONES = ("CST", "CDT", "PST", "BST", "IST", "AST", "ADT", "GST", "SST", "NST", "NDT")


@dataclass(frozen=True)
class TimeReader:
    """`zone` applies to the times that name none."""

    order: DateOrder | None
    zone: tzinfo = UTC

    def read(self, text: str) -> datetime:
        """In UTC. A date alone is the midnight at which that day begins."""
        return self.local(text).astimezone(UTC)

    def local(self, text: str) -> datetime:
        """In its own zone. Of an hour that the clocks repeat, this is the first pass."""
        try:
            words = re.split(r"(?<=[\d ])\(?([A-Z]{3})\)?$", text)
            if words[1:] and words[1] in AMBIGUOUS_ZONES:
                return self._in_named_zone(self._as_written(words[0].strip()), words[1])
            time = self._as_written(text)
            time = time if time.tzinfo else time.replace(tzinfo=self.zone)
            time.astimezone(UTC)  # overflows at the ends of the calendar
            return time
        except (ValueError, OverflowError):
            raise PolradError(
                f"{text!r} is not a date and time that can be read; "
                "write it as 2024-06-01 13:00, with Z or an offset such as +02:00 for a zone"
            ) from None

    def _in_named_zone(self, time: datetime, abbreviation: str) -> datetime:
        for fold in (0, 1):
            local = time.replace(tzinfo=self.zone, fold=fold)
            if local.tzname() == abbreviation or (
                isinstance(self.zone, timezone) and local.utcoffset()
            ):
                return local.astimezone(UTC)
        raise _ambiguous(abbreviation)

    def _as_written(self, text: str) -> datetime:
        if found := _COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = (int(n or 0) for n in found.groups()[:6])
            clock = f"{hour}:{minute:02}:{second:02}{found[7]}"
            return _at_clock(datetime(year, month, day), clock)
        if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
            days = float(text.replace(",", "."))
            return _SPREADSHEET_DAY_ZERO + timedelta(minutes=round(days * 1440))
        if re.fullmatch(r"1\d{9}", text):
            return datetime.fromtimestamp(int(text), UTC)
        if found := _YEAR_FIRST.match(text):
            year, month, day = map(int, found.groups())
            return _at_clock(datetime(year, month, day), text[found.end() :])
        if found := _YEAR_LAST.match(text):
            return _at_clock(self._year_last(text, found), text[found.end() :])
        return _with_month_name(text)

    def _year_last(self, text: str, found: re.Match[str]) -> datetime:
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if self.order is None and first != second:
            raise PolradError(
                f"{text!r} could be day/month or month/day; give --date-order dmy or mdy"
            )
        day, month = (second, first) if self.order == "mdy" else (first, second)
        return datetime(year + (0 if year > 99 else 1900 if year > 69 else 2000), month, day)


def possible_orders(texts: Iterable[str]) -> list[DateOrder]:
    """The orders of day and month that a column's dates allow; none if no date needs one."""
    dates = [found for found in map(_YEAR_LAST.match, texts) if found and found[1] != found[3]]
    if any(int(date[1]) > 12 for date in dates):
        return ["dmy"]
    if any(int(date[3]) > 12 for date in dates):
        return ["mdy"]
    if any(date[2] == "." for date in dates):  # nobody puts the month first with dots
        return ["dmy"]
    return ["dmy", "mdy"] if dates else []


def has_clock(text: str) -> bool:
    """Whether a date comes with a time of day."""
    date = _YEAR_FIRST.match(text) or _YEAR_LAST.match(text)
    if date:
        return date.end() < len(text)
    return bool(_CLOCK_START.search(text) or re.fullmatch(r"\d{5}[.,]\d+|\d{8}[T_ ]?\d+Z?", text))


@lru_cache
def written_zone(text: str) -> tzinfo:
    """A zone in a file, where CET is an hour ahead of UTC in summer too."""
    hours = ZONE_HOURS.get(text.upper())
    return parse_zone(text) if hours is None else timezone(timedelta(hours=hours))


def _ambiguous(abbreviation: str) -> PolradError:
    return PolradError(
        f"{abbreviation} is the name of several time zones; say which with --timezone, "
        "as America/Chicago or -06:00"
    )


def parse_zone(text: str) -> tzinfo:
    """UTC, an offset such as +02:00 or UTC-5, or a name such as Europe/Rome or CEST."""
    if text.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if text.upper() in AMBIGUOUS_ZONES:
        raise _ambiguous(text)
    try:
        if found := re.fullmatch(_OFFSET, text, re.IGNORECASE):
            offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            return timezone(-offset if found[1] == "-" else offset)
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        if text.upper() in ZONE_HOURS:
            return written_zone(text)
        raise PolradError(
            f"{text!r} is not a time zone; give an offset such as +02:00, or a name such as "
            "Europe/Rome"
        ) from None


def _at_clock(day: datetime, text: str) -> datetime:
    found = _CLOCK.fullmatch(text.lstrip("Tt,._ "))
    if not found:
        raise ValueError(text)
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if found[4] and hour <= 12:
        hour = hour % 12 + (12 if found[4].upper() == "P" else 0)
    if (hour, minute, second) == (24, 0, 0):
        day, hour = day + timedelta(days=1), 0
    name = (found[5] or "").strip("()")
    if name.isalpha() and name.upper() not in ZONE_HOURS:
        raise ValueError(text)
    zone = written_zone(name) if name else None
    return day.replace(hour=hour, minute=minute, second=second, tzinfo=zone)


def _with_month_name(text: str) -> datetime:
    clock = _CLOCK_START.search(text)
    date, rest = (text[: clock.start()], text[clock.start() :]) if clock else (text, "")
    # The parser fills what is missing from a default; two defaults show whether anything was.
    days = {parser.parse(date, default=datetime(n, n % 2 + 1, n % 2 + 1)) for n in (2000, 2001)}
    if len(days) > 1 or not re.search(r"[A-Za-z]{3}", date):
        raise ValueError(text)
    return _at_clock(days.pop(), rest)
