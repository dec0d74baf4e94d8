"""Read a table of rain gauges, as a spreadsheet saved it."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from polrad.errors import PolradError, about
from polrad.ground.scores import Gauge
from polrad.io.tables.times import DateOrder, TimeReader, parse_zone, possible_orders
from polrad.io.text.table import Column, Row, Table, read_table
from polrad.io.text.words import normalise, parse_number
from polrad.model.maps import Period

MM_PER_UNIT = {
    **dict.fromkeys(("mm", "millimetres", "millimeters", "l/m2", "kg/m2"), 1.0),
    **dict.fromkeys(("in", "inch", "inches"), 25.4),
    "cm": 10.0,
}
_MAX_AMOUNT_MM = 9000.0  # beyond it lie the codes for no reading, such as 9999
_SCALED_UNIT = re.compile(r"(1/10+|0[.,]0*1|tenths?|hundredths?)[a-z ]*?(mm|cm|in)", re.IGNORECASE)
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt")
_DEGREES = ("deg", "degrees", "decimal degrees", "dd", "wgs84")
_NORTH = ("n", "north", "deg n", "degrees north")
_EAST = ("e", "east", "deg e", "degrees east")
_SOUTH = ("s", "south", "deg s", "degrees south")
_WEST = ("w", "west", "deg w", "degrees west")


def _names(words: str) -> tuple[str, ...]:
    return tuple(words.split(", "))


_COLUMNS = {
    "name": Column(
        _names(
            "name, station, gauge, station name, gauge name, gage name, site name, gage, site, "
            "rain gauge, station id, gauge id, gage id, site id, id, code, location, "
            "nom, nombre, nome, estacion, stazione, stationsname"
        )
    ),
    "latitude": Column(
        _names("latitude, lat, breite, latitud, latitudine"), _DEGREES + _NORTH + _SOUTH
    ),
    "longitude": Column(
        _names("longitude, lon, long, lng, länge, laenge, longitud, longitudine"),
        _DEGREES + _EAST + _WEST,
    ),
    "amount": Column(
        _names(
            "amount, rain, rainfall, precipitation, precip, prcp, total, rain amount, "
            "rainfall amount, precipitation amount, rain total, total rain, total rainfall, "
            "rainfall total, total precipitation, total precip, accumulation, rain accumulation, "
            "depth, rain depth, gauge amount, observed, value, rr, niederschlag, regen, pluie, "
            "cumul, lluvia, precipitacion, pioggia"
        ),
        tuple(MM_PER_UNIT),
    ),
    "unit": Column(("unit", "units"), required=False),
    "start": Column(
        _names("start, start time, from, begin, begin time, time start, period start, "
               "start datetime, start date time, von, beginn, debut, inicio"),
        required=False,
    ),
    "end": Column(
        _names("end, end time, to, stop, stop time, until, time end, period end, "
               "end datetime, end date time, bis, ende, fin"),
        required=False,
    ),
    "start date": Column(("start date", "begin date", "date start", "date from"), required=False),
    "end date": Column(("end date", "stop date", "date end", "date to"), required=False),
    "date": Column(("date", "day", "datum"), required=False),
}  # fmt: skip
_TIME_KEYS = ("start", "end", "start date", "end date", "date")
# "start_utc" and "End local" are the same columns, with a word on their time zone.
_COLUMNS |= {
    key: replace(
        _COLUMNS[key],
        names=tuple(name + zone for name in _COLUMNS[key].names for zone in ("", " utc", " local")),
    )
    for key in _TIME_KEYS
}
_CLOCK_ONLY = re.compile(r"\d{1,2}:\d\d(:\d\d)? ?([AP]M)?", re.IGNORECASE)
_ANGLE = re.compile(
    r"([NSEW])? ?([-−]?[\d.,]+) ?[°ºd:]? ?(?:([\d.,]+) ?['′’:]? ?)??"
    r"(?:([\d.,]+) ?(?:\"|″|”|'')?)?? ?([NSEW])?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class GaugeFormat:
    """What the user says about the file; None leaves it to the file."""

    units: str | None = None
    date_order: DateOrder | None = None
    zone: tzinfo | None = None
    encoding: str | None = None


def read_gauges(path: Path, stated: GaugeFormat, span: Period) -> tuple[list[Gauge], list[str]]:
    """The gauges and any warnings. `span`, the radar's time, can settle 01/06 against 06/01."""
    table = read_table(path, _COLUMNS, stated.encoding)
    if not table.rows:
        raise PolradError("has a header but no gauges; add a row for each")
    _check_no_scaled_unit(table)
    warnings = list(table.warnings)
    times = _time_reader(table, stated, span, warnings)
    gauges: dict[Gauge, None] = {}
    for row in table.rows:
        if normalise(row.cells["name"]) in _SUMMARY_ROWS:
            warnings.append(f"line {row.line} sums up the others and was passed over")
            continue
        if table.is_missing(row, "latitude") or table.is_missing(row, "longitude"):
            warnings.append(f"line {row.line} has no position and was passed over")
            continue
        gauge = Gauge(
            row.cells["name"] or f"line {row.line}",
            _coordinate(table, row, "latitude"),
            _coordinate(table, row, "longitude"),
            _amount_mm(table, row, stated.units),
            _period(row, times),
            row.line,
        )
        if gauge in gauges:
            warnings.append(f"line {row.line} repeats an earlier row and counts once")
        gauges.setdefault(gauge)
    if not gauges:
        raise PolradError("has no gauge with a position; fill in latitude and longitude")
    _check_one_reading_each(list(gauges))
    if "date" in table.headers and not any(gauge.period for gauge in gauges):
        warnings.append(
            "a date with no start and end is not used; amounts count for the whole total"
        )
    return list(gauges), warnings


def _check_no_scaled_unit(table: Table) -> None:
    """Under the header, "0.1 mm" would pass for a gauge with no position, and the rest for mm."""
    row = table.rows[0]
    if not re.search(r"\d", row.cells["latitude"]) and _SCALED_UNIT.search(row.cells["amount"]):
        raise PolradError(
            f"line {row.line} seems to give the unit as {row.cells['amount']!r}; "
            "convert the amounts to mm, cm or in, and remove that line"
        )


def _check_one_reading_each(gauges: list[Gauge]) -> None:
    """Rows of a time series would each be compared with the whole total."""
    lines: dict[Gauge, int] = {}
    for gauge in gauges:
        if (first := lines.setdefault(replace(gauge, amount_mm=None), gauge.line)) != gauge.line:
            raise PolradError(
                f"line {gauge.line}: {gauge.name} has another amount for the same time on line "
                f"{first}; give each row its own start and end, or keep one"
            )


def _coordinate(table: Table, row: Row, key: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere."""
    text, limit, (positive, negative) = row.cells[key], 90, "NS"
    if key == "longitude":
        limit, (positive, negative) = 360, "EW"
    found = _ANGLE.fullmatch(text)
    side = (found[1] or found[5] or "").upper() if found else ""
    try:
        # No coordinate has thousands, so a comma is a decimal mark.
        parts = [part for part in found.groups()[1:4] if part] if found else [text]
        degrees, *sixtieths = (parse_number(part.replace(",", ".")) for part in parts)
    except PolradError:
        degrees, sixtieths = float("nan"), []
    size = abs(degrees) + sum(part / 60**place for place, part in enumerate(sixtieths, 1))
    if not size <= limit or side not in ("", positive, negative) or max([0, *sixtieths]) >= 60:
        raise PolradError(
            f"line {row.line}, column {table.headers[key]!r}: {text!r} is not a {key}; "
            "give decimal degrees on WGS 84"
        )
    by_header = not side and table.units[key] in _SOUTH + _WEST
    return -size if str(degrees).startswith("-") or side == negative or by_header else size


def _amount_mm(table: Table, row: Row, stated_unit: str | None) -> float | None:
    text = row.cells["amount"]
    if table.is_missing(row, "amount") or text.upper() in ("M", "MISSING"):
        return None
    if text.upper() in ("T", "TR", "TRACE"):
        return 0.0
    number, suffix = text, ""
    if found := re.fullmatch(r"(.*\d) ?(mm|cm|inches|inch|in\.?|[\"″”])", text, re.IGNORECASE):
        number, suffix = found[1], found[2].lower() if found[2][0] in "mcMC" else "in"
    units = {suffix, row.cells.get("unit", "").lower(), table.units["amount"], stated_unit}
    named = sorted(unit for unit in units if unit)
    factors = {MM_PER_UNIT.get(unit) for unit in named} or {1.0}
    factor = factors.pop()
    if factors or factor is None:
        raise PolradError(
            f"line {row.line}: the amount is said to be in {' and in '.join(named)}; "
            "the file and --units must agree on one of mm, cm and in"
        )
    amount = table.number(Row(row.line, {**row.cells, "amount": number}), "amount")
    return amount * factor if 0 <= amount < _MAX_AMOUNT_MM else None


def _time_reader(
    table: Table, stated: GaugeFormat, span: Period, warnings: list[str]
) -> TimeReader:
    zone = _zone_in_headers(table, stated.zone)
    texts = [row.cells.get(key, "") for row in table.rows for key in _TIME_KEYS]
    orders = [stated.date_order] if stated.date_order else possible_orders(texts)
    if len(orders) > 1:
        orders = [order for order in orders if _meets(table, TimeReader(order, zone), span)]
        if len(orders) == 1:
            wording = "day/month" if orders[0] == "dmy" else "month/day"
            warnings.append(
                f"dates were read as {wording}, the only order that meets the radar's period; "
                "--date-order states it"
            )
    return TimeReader(orders[0] if len(orders) == 1 else None, zone)


def _meets(table: Table, times: TimeReader, span: Period) -> bool:
    try:
        periods = [_period(row, times) for row in table.rows]
    except PolradError:
        return False
    return any(period and period.overlap_s(span) for period in periods)


def _zone_in_headers(table: Table, stated: tzinfo | None) -> tzinfo:
    for header in (table.headers.get(key, "") for key in _TIME_KEYS):
        if found := re.search(r"(UTC|GMT)( ?[-+][\d:]+)?", header, re.IGNORECASE):
            return parse_zone(found[0])
        is_local = "local" in normalise(header) or re.search(r"[(\[ ][A-Z]{1,3}[TZ][)\]]", header)
        if is_local and stated is None:
            raise PolradError(f"the column {header!r} is in local time; give --timezone")
    return stated or UTC


def _period(row: Row, times: TimeReader) -> Period | None:
    start, end = (_time_text(row, key) for key in ("start", "end"))
    if not start and not end:
        return None
    with about(f"line {row.line}"):
        if not start or not end:
            raise PolradError("has only one of start and end; give both or neither")
        period = Period(times.read(start), _end_time(row, start, end, times))
        if period.seconds <= 0:
            raise PolradError(f"ends ({end}) no later than it starts ({start}); check the two")
    return period


def _time_text(row: Row, key: str) -> str:
    """The date and the time of day may stand in columns of their own."""
    text, date = row.cells.get(key, ""), row.cells.get(f"{key} date", "")
    if _CLOCK_ONLY.fullmatch(text):
        return f"{date or row.cells.get('date', '')} {text}".strip()
    return text or date


def _end_time(row: Row, start: str, end: str, times: TimeReader) -> datetime:
    """Under one shared date, 23:00 to 00:00 ends on the next day."""
    time = times.read(end)
    shares_date = _CLOCK_ONLY.fullmatch(row.cells.get("end", "")) and "end date" not in row.cells
    return time + timedelta(days=1) if shares_date and time <= times.read(start) else time
