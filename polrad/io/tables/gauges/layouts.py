"""Any layout of a gauge table, brought to a row per reading."""

import re
from collections.abc import Callable
from dataclasses import replace

from polrad.errors import PolradError
from polrad.io.tables.gauges.columns import (
    COLUMNS,
    HARMLESS,
    MM_H_PER_UNIT,
    MM_PER_UNIT,
    PLACES,
    TIMES,
    requiring,
)
from polrad.io.tables.times import TimeReader
from polrad.io.text.table import NoHeader, Row, Table, match_header, parse_table
from polrad.io.text.words import is_number, normalise

_POSITIONS = (("latitude", "longitude"), ("x", "y"))
_PLACED = [(*name, *position) for name in (("name",), ()) for position in _POSITIONS]
_UNITS = "|".join(map(re.escape, [*MM_H_PER_UNIT, *MM_PER_UNIT]))
_NAME_AND_UNIT = re.compile(rf"(.+?)(?: ?[(\[]({_UNITS})[)\]]|[ _](mm))", re.IGNORECASE)
_SUMS = ("total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt")


def readings_table(text: str, file_name: str) -> Table:
    """`file_name` names the gauge of a logger's own file."""
    complaint = None
    for layout in (_row_per_reading, _column_per_time, _one_gauge, _column_per_gauge):
        try:
            table = layout(text)
        except NoHeader as error:
            complaint = complaint or error
            continue
        if layout is _one_gauge:
            table.rows = [replace(row, cells=row.cells | {"name": file_name}) for row in table.rows]
        return _without_sums(table)
    raise NoHeader(str(complaint))


def stations_table(text: str) -> Table:
    return _first(text, [("name", *position) for position in _POSITIONS], PLACES)


def _first(text: str, choices: list[tuple[str, ...]], columns: dict = COLUMNS) -> Table:
    """By the first choice of required columns that some header meets."""
    complaints = []
    for keys in choices:
        try:
            return parse_table(text, requiring(*keys, of=columns))
        except NoHeader as error:
            complaints.append(error)
    raise complaints[0]


def _row_per_reading(text: str) -> Table:
    return _first(text, [(*keys, "amount") for keys in [*_PLACED, ("name",)]])


def _column_per_time(text: str) -> Table:
    """A row for each gauge, under headers that are dates."""
    table = _first(text, [*_PLACED, ("name",)])
    times = [header for header in table.others if _is_time(header)]
    if "latitude" not in table.headers:  # these numbers could be the codes of gauges
        times = [header for header in times if not re.fullmatch(r"\d{1,7}", header)]
    if not times:
        raise NoHeader
    return _unfolded(table, times, "time", lambda header: {"time": header})


def _one_gauge(text: str) -> Table:
    table = _first(text, [(key, "amount") for key in ("time", "date", "end", "year")])
    if any(match_header(header, HARMLESS) is None for header in table.others) and (
        normalise(table.headers["amount"]) in _SUMS
    ):
        raise NoHeader  # a column for each gauge, and one for their sum
    return table


def _column_per_gauge(text: str) -> Table:
    """A row for each time. Rows named latitude, longitude and so on describe the gauges."""
    if re.match(r"[,;\t]", text):  # as pandas writes an index with no name
        text = "time" + text
    corner = replace(TIMES["time"], names=TIMES["time"].names + PLACES["name"].names)
    shared = TIMES | {key: COLUMNS[key] for key in ("zone", "unit", "duration", "quality")}
    try:
        table = _first(text, [(key,) for key in ("time", "date", "end", "year")], shared)
    except NoHeader:
        table = _first(text, [("time",)], shared | {"time": corner})
    if not table.others or any(
        match_header(header, PLACES[key]) for header in table.others for key in _PLACED[0]
    ):
        raise NoHeader  # a row per reading that lacks its amounts
    about: dict[str, dict[str, str]] = {header: {} for header in table.others}
    headers, units, rows = {}, {}, []
    for row in table.titles + table.rows:
        label = next(filter(None, row.cells.values()), "")
        if set(row.others.values()) - {""} and set(row.others.values()) <= {"", *MM_PER_UNIT}:
            label = "unit"
        found = [(key, match) for key in PLACES if (match := match_header(label, PLACES[key]))]
        for key, (_, unit) in found:
            headers[key], units[key] = label, unit.lower()
            for header, cell in row.others.items():
                about[header] |= {key: cell} if cell else {}
        if not found and row.line > len(table.titles):
            rows.append(row)
    for header, cells in about.items():
        named = _NAME_AND_UNIT.fullmatch(header)
        cells.setdefault("name", named[1] if named else header)
        if named:
            cells.setdefault("unit", named[2] or named[3])
    table = replace(table, rows=rows, headers=table.headers | headers, units=table.units | units)
    gauges = [h for h in table.others if normalise(h) not in _SUMS and not _is_remarks(h, rows)]
    return _unfolded(table, gauges, "name", about.__getitem__)


def _is_remarks(header: str, rows: list[Row]) -> bool:
    cells = {row.others[header] for row in rows}
    return not any(map(is_number, cells)) and any(len(cell) > 3 for cell in cells)


def _unfolded(
    table: Table, headers: list[str], key: str, cells_of: Callable[[str], dict[str, str]]
) -> Table:
    """Each cell under these headers becomes a row, whose `key` comes from the header."""
    rows = [
        Row(row.line, row.cells | cells_of(header) | {"amount": row.others[header]}, {})
        for row in table.rows
        for header in headers
    ]
    return replace(
        table,
        headers=table.headers | {key: key, "amount": "amount"},
        units=table.units | {"amount": None},
        rows=rows,
        others=sorted(set(table.others) - set(headers)),
    )


def _is_time(text: str) -> bool:
    for order in ("dmy", "mdy"):
        try:
            return bool(TimeReader(order).read(text))
        except PolradError:
            continue
    return False


def _without_sums(table: Table) -> Table:
    if table.rows and table.rows[0].cells["amount"].lower() == "tot":
        del table.rows[0]  # how Campbell's loggers say that the column is a sum
    sums = {
        row.line
        for row in table.rows
        if any(normalise(row.cells.get(key, "")) in _SUMS for key in ("name", "time", "date"))
    }
    table.warnings += [f"line {n} sums up the others and was passed over" for n in sorted(sums)]
    table.rows = [row for row in table.rows if row.line not in sums]
    return table
