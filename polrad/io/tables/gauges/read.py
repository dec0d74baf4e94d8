"""From a gauge file, and perhaps a table of stations, to readings."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from polrad.errors import PolradError, about
from polrad.ground.gauges import Gauge, Station
from polrad.io.tables.gauges import amounts
from polrad.io.tables.gauges.columns import HARMLESS, GaugeFormat
from polrad.io.tables.gauges.layouts import readings_table, stations_table
from polrad.io.tables.gauges.periods import periods_of
from polrad.io.tables.gauges.positions import has_positions, positions_of, station_numbers
from polrad.io.tables.times import AMBIGUOUS_ZONES, ZONE_HOURS
from polrad.io.text.decoding import decode, read_bytes
from polrad.io.text.table import GUESSED_ENCODING, NoHeader, Row, Table, match_header
from polrad.io.text.workbook import is_workbook, sheets_as_text
from polrad.model.maps import Period

_ZONES = "|".join([*(name for name, hours in ZONE_HOURS.items() if hours), *AMBIGUOUS_ZONES])
_ZONE_IN_TITLE = re.compile(rf"\b({_ZONES}|(UTC|GMT) ?[-+]\d+|[Ll]ocal time)\b")
_UNIT_IN_TITLE = re.compile(r"\b(inch(es)?|cm|tenths|hundredths|1/10+|0[.,]1 ?mm)\b", re.IGNORECASE)


class NoGauges(PolradError):
    """The table is sound, and has no rows."""


def read_gauges(path: Path, stated: GaugeFormat, span: Period) -> tuple[list[Gauge], list[str]]:
    """The readings and any warnings. `span`, the radar's time, can settle 01/06 against 06/01."""
    warnings: list[str] = []
    sheets = _sheets(path, stated.encoding, warnings)
    table, used = _from_sheets(sheets, lambda text: readings_table(text, path.stem))
    if not table.rows:
        raise NoGauges("has a header but no gauges; add a row for each")
    amounts.check_no_scaled_unit(table)
    warnings += table.warnings + amounts.quality_warnings(table) + _unread(table, stated)
    del sheets[used]
    stations = _stations(table, sheets, stated, warnings)
    warnings += [f"the sheet {name!r} was not read" for name in sheets]
    table.rows = [row for rows in stations.values() for row in rows]
    periods = periods_of(table, list(stations.values()), stated, span, warnings)
    gauges = [
        Gauge(
            *station,
            amounts.amount_mm(table, row, stated.units, (period or span).seconds / 3600),
            period,
            row.line,
        )
        for (station, rows), its_periods in zip(stations.items(), periods, strict=True)
        for row, period in zip(rows, its_periods, strict=True)
        if period is None or period.seconds > 0
    ]
    gauges = _once_each(sorted(gauges, key=lambda gauge: gauge.line), warnings)
    gauges = amounts.increments(gauges, table, stated, warnings)
    return amounts.without_codes(gauges, span.seconds / 3600, warnings), warnings


def _sheets(path: Path, encoding: str | None, warnings: list[str]) -> dict[str, str]:
    """A text file is one sheet with no name."""
    data = read_bytes(path)
    if is_workbook(data):
        return {name: text for name, text in sheets_as_text(data).items() if text.strip()}
    text, guessed = decode(data, encoding)
    warnings += [GUESSED_ENCODING] if guessed and GUESSED_ENCODING not in warnings else []
    return {"": text}


def _from_sheets(sheets: dict[str, str], parse: Callable[[str], Table]) -> tuple[Table, str]:
    """The first sheet that has such a table, and its name."""
    complaints = []
    for name, text in sheets.items():
        try:
            return parse(text), name
        except NoHeader as error:
            complaints.append(error)
    raise complaints[0] if complaints else NoHeader("is empty; it needs a header row and data")


def _unread(table: Table, stated: GaugeFormat) -> list[str]:
    """Whatever might change what a reading means, and is not acted on."""
    warnings = []
    filled = [h for h in table.others if any(row.others.get(h, h) for row in table.rows)]
    if unread := [repr(header) for header in filled if not match_header(header, HARMLESS)]:
        warnings.append(
            f"not read: the column{'s' * (len(unread) > 1)} {', '.join(unread)}; "
            "check that the readings mean the same without"
        )
    titles = " ".join(c for row in table.titles for c in (row.cells | row.others).values())
    has_unit = stated.units or table.units["amount"] or "unit" in table.headers
    for pattern, is_known, option in (
        (_ZONE_IN_TITLE, stated.zone or "zone" in table.headers, "--timezone"),
        (_UNIT_IN_TITLE, has_unit, "--units"),
    ):
        if not is_known and (found := pattern.search(titles)):
            warnings.append(f"{found[0]!r} above the header is not acted on; see {option}")
    return warnings


def _stations(
    table: Table, sheets: dict[str, str], stated: GaugeFormat, warnings: list[str]
) -> dict[Station, list[Row]]:
    """The rows of each station. A sheet of stations that is used leaves `sheets`."""
    rows, is_listed = table.rows, stated.stations or not has_positions(table)
    positions = positions_of(table, stated.crs)
    if is_listed:
        with about(stated.stations or "stations"):
            listed = _listed_stations(sheets, stated, warnings)
            places = positions_of(listed, stated.crs) if listed else []
        if listed is None:
            raise PolradError(
                "gives no positions; add latitude and longitude (as rows, if it has a column "
                "for each gauge), or give a table of them with --stations"
            )
        for at, number in enumerate(station_numbers(table, listed)):
            if number is not None:
                positions[at] = positions[at] or places[number]
                for key in {"zone", "unit"} & set(listed.headers):
                    cells = rows[at].cells
                    cells[key] = cells.get(key) or listed.rows[number].cells[key]
                    table.headers.setdefault(key, listed.headers[key])
    stations: dict[Station, list[Row]] = {}
    unplaced: dict[str, list[int]] = {}
    for row, position in zip(rows, positions, strict=True):
        name = row.cells.get("name", "")
        if position is None:
            unplaced.setdefault(name, []).append(row.line)
        else:
            name = name or "{:.4f}, {:.4f}".format(*position)
            stations.setdefault(Station(name, *position), []).append(row)
    if not stations:
        remedy = "the names match no station" if is_listed else "fill in latitude and longitude"
        raise PolradError(f"has no gauge with a position; {remedy}")
    warnings += [
        f"{amounts.lines(lines)} has no position{f' for {name}' * bool(name)} and was passed over"
        for name, lines in unplaced.items()
    ]
    return stations


def _listed_stations(
    sheets: dict[str, str], stated: GaugeFormat, warnings: list[str]
) -> Table | None:
    if stated.stations:
        return _from_sheets(_sheets(stated.stations, stated.encoding, warnings), stations_table)[0]
    try:
        listed, name = _from_sheets(sheets, stations_table)
    except NoHeader:
        return None
    del sheets[name]
    return listed


def _once_each(gauges: list[Gauge], warnings: list[str]) -> list[Gauge]:
    first_of: dict[Gauge, Gauge] = {}
    repeats = []
    for gauge in gauges:
        first = first_of.setdefault(replace(gauge, amount_mm=None), gauge)
        if first != gauge:
            raise PolradError(
                f"line {gauge.line}: {gauge.name} has another amount for the same time on line "
                f"{first.line}; give each row its own time, or --timezone if the clocks went back"
            )
        repeats += [gauge.line] if first is not gauge else []
    if repeats:
        warnings.append(f"{amounts.lines(repeats)} repeats an earlier row and counts once")
    return list(first_of.values())
