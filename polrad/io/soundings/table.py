"""Soundings in a CSV file: a user's own, or the University of Wyoming's."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from polrad.errors import PolradError
from polrad.io.soundings.launch import METRES_PER_UNIT, ZERO_AND_SCALE, Launch, checked
from polrad.io.tables.times import TimeReader, possible_orders
from polrad.io.text.table import Column, Row, Table, read_table
from polrad.model.side_data import Sounding
from polrad.model.volume import Site

_LEVEL = {
    "height": Column(
        ("height", "altitude", "geopotential height", "hght", "alt", "gph", "z"),
        units=tuple(METRES_PER_UNIT),
    ),
    "temperature": Column(
        ("temperature", "air temperature", "temp", "tdry", "t"), units=tuple(ZERO_AND_SCALE)
    ),
}
_LAUNCH = {
    "time": Column(("datetime", "time", "valid time", "valid", "date"), required=False),
    "latitude": Column(("latitude", "lat"), required=False),
    "longitude": Column(("longitude", "lon"), required=False),
}
_EXAMPLE_HEADERS = {"height": "height_m or height_km", "temperature": "temperature_C or _K"}
_FILL_VALUES = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, 9999.9, 99999.0, -32768.0)
_NEXT_LAUNCH = timedelta(minutes=55)  # between two rows; a balloon's own come seconds apart


def table_launches(path: Path) -> list[Launch]:
    """Only the times are kept, so that a folder of detailed soundings takes little memory."""
    table = _read(path)
    return [
        Launch(time, partial(_levels, path, rows), _position(table, table.rows[rows][:1]))
        for time, rows in _by_launch(table)
    ]


def _read(path: Path) -> Table:
    try:
        return read_table(path, _LEVEL | _LAUNCH)
    except PolradError:  # two columns may both look like the time, which can be done without
        return read_table(path, _LEVEL)


def _by_launch(table: Table) -> list[tuple[datetime | None, slice]]:
    """A column of times that holds no dates, such as seconds of flight, is passed over."""
    texts = [row.cells.get("time", "") for row in table.rows]
    orders = possible_orders(texts)
    reader = TimeReader(orders[0] if len(orders) == 1 else None)
    try:
        times = [reader.read(text) for text in texts if len(text) > 7]
    except PolradError:
        times = []
    if not times or len(times) < len(texts):
        return [(None, slice(None))]
    starts = [0, *(n for n in range(1, len(times)) if abs(times[n] - times[n - 1]) > _NEXT_LAUNCH)]
    spans = map(slice, starts, [*starts[1:], None])
    return [(min(times[rows]), rows) for rows in spans]


def _position(table: Table, rows: list[Row]) -> tuple[float, float] | None:
    try:
        latitude, longitude = (table.number(rows[0], key) for key in ("latitude", "longitude"))
    except (PolradError, LookupError):
        return None
    return (latitude, longitude) if abs(latitude) <= 90 else None


def _levels(path: Path, rows: slice, site: Site) -> Sounding:
    table = _read(path)
    return checked(_numbers(table, table.rows[rows]))


def _numbers(table: Table, rows: list[Row]) -> Iterator[tuple[float, float, int]]:
    metres = METRES_PER_UNIT[_unit(table, "height")]
    zero, scale = ZERO_AND_SCALE[_unit(table, "temperature")]
    for row in rows:
        if not any(table.is_missing(row, key) for key in _LEVEL):
            height, temperature = (table.number(row, key) for key in _LEVEL)
            if height not in _FILL_VALUES and temperature not in _FILL_VALUES:
                yield height * metres, (temperature - zero) * scale, row.line


def _unit(table: Table, key: str) -> str:
    unit = table.units[key]
    if unit is None:
        raise PolradError(
            f"column {table.headers[key]!r} states no unit; name it {_EXAMPLE_HEADERS[key]}"
        )
    return unit
