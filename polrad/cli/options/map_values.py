"""The kinds of value that `accumulate` and `verify` take, and the option that `plot` shares."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import click

from polrad.cli.options.values import Number, Value
from polrad.errors import PolradError
from polrad.io.text.words import parse_number

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_LONGEST = timedelta(days=36_600)


class Duration(Value):
    name = "duration"

    def parse(self, text: str) -> timedelta:
        parts = re.findall(r"([\d.,]+)([a-z]+)", squeezed := text.lower().replace(" ", ""))
        if parts and "".join(map("".join, parts)) == squeezed:
            seconds = sum(parse_number(n) * _SECONDS.get(unit, float("nan")) for n, unit in parts)
            if 1 <= seconds <= _LONGEST.total_seconds():
                return timedelta(seconds=round(seconds))
        raise PolradError(f"{text!r} is not a length of time; write it as 10min, 1h or 1d")


class Time(Value):
    name = "time"

    def parse(self, text: str) -> datetime:
        from polrad.io.tables.times import TimeReader, possible_orders

        orders = possible_orders([text])
        if len(orders) > 1:
            raise PolradError(f"{text!r} could be day/month or month/day; write it as 2024-06-01")
        return TimeReader(orders[0] if orders else None).read(text.strip())


class TimeOrAgo(Value):
    """A time, or with a minus sign how long before another."""

    name = "time"

    def parse(self, text: str) -> datetime | timedelta:
        if ago := re.fullmatch(r"(?i)\s*(?:now\s*)?[-−–](.*)", text):
            return Duration().parse(ago[1])
        if text.strip().lower() == "now":
            return datetime.now(UTC).replace(microsecond=0)
        return Time().parse(text)


class Bounds(Value):
    name = "bounds"

    def parse(self, text: str) -> tuple[float, ...]:
        # Commas part the numbers, unless something else does and they are decimal commas.
        inner = text.strip(" []()")
        parts = re.split(r"\s*;\s*|,?\s+" if inner.count(",") != 3 or ";" in inner else ",", inner)
        if len(parts) != 4:
            raise PolradError(f"{text!r} is not west,south,east,north; write it as 7.5,47.2,8.4,48")
        west, south, east, north = edges = tuple(map(parse_number, parts))
        if max(abs(west), abs(east)) > 360 or max(abs(south), abs(north)) > 90:
            raise PolradError(f"{text!r} is not in degrees; give longitudes and latitudes")
        if south >= north or not 0 < (east - west) % 360 < 180:
            raise PolradError(f"{text!r} holds no area; the order is west,south,east,north")
        return edges


class Zone(Value):
    name = "zone"

    def parse(self, text: str) -> tzinfo:
        from polrad.io.tables.times import parse_zone

        return parse_zone(text.strip())


class Projection(Value):
    name = "crs"

    def parse(self, text: str) -> Any:
        from polrad.ground.raster import parse_crs

        return parse_crs(text)


max_height_option = click.option(
    "--max-height",
    "max_height_km",
    type=Number(0.1, 100, "km"),
    default=8.0,
    show_default=True,
    metavar="KM",
    help="Give no rain at the ground where the beam is higher than this above the antenna.",
)
