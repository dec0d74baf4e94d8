"""Where each gauge stands: by its own row, or by a table of stations."""

import re
from functools import lru_cache

import pyproj

from polrad.errors import PolradError
from polrad.io.tables.gauges.columns import PLACES, SOUTH, WEST
from polrad.io.text.table import Row, Table, match_header
from polrad.io.text.words import normalise, parse_number

_ANGLE = re.compile(
    r"([NSEW])? ?([-−]?[\d.,]+) ?[°ºd:]? ?(?:([\d.,]+) ?['′’:]? ?)??"
    r"(?:([\d.,]+) ?(?:\"|″|”|'')?)?? ?([NSEW])?",
    re.IGNORECASE,
)
_KEYS = ("latitude", "longitude", "x", "y", "crs")


def has_positions(table: Table) -> bool:
    return any(set(keys) <= set(table.headers) for keys in (_KEYS[:2], _KEYS[2:4]))


def positions_of(table: Table, crs: pyproj.CRS | None) -> list[tuple[float, float] | None]:
    """The latitude and longitude of each row on WGS 84; None if it gives none."""
    known: dict[tuple[str, ...], tuple[float, float] | None] = {}
    cells = [tuple(row.cells.get(key, "") for key in _KEYS) for row in table.rows]
    for texts, row in zip(cells, table.rows, strict=True):
        if texts not in known:
            known[texts] = _position(table, row, crs)
    return [known[texts] for texts in cells]


def station_numbers(readings: Table, stations: Table) -> list[int | None]:
    """For each reading, its row among the stations. Any column of names or codes may match."""
    by_label: dict[str, set[int]] = {}
    for number, row in enumerate(stations.rows):
        for label in _labels(row):
            by_label.setdefault(label, set()).add(number)
    numbers: list[int | None] = []
    for row in readings.rows:
        matches = [by_label[label] for label in _labels(row) if label in by_label]
        found = sorted(set.intersection(*matches) or set.union(*matches)) if matches else []
        if len({tuple(map(stations.rows[n].cells.get, _KEYS)) for n in found}) > 1:
            lines = " and ".join(str(stations.rows[n].line) for n in found[:2])
            raise PolradError(
                f"line {row.line}: {row.cells['name']} matches lines {lines} of the stations; "
                "give each station a name of its own"
            )
        numbers.append(found[0] if found else None)
    return numbers


def _labels(row: Row) -> list[str]:
    """Spreadsheets drop the zeros in front of a code."""
    codes = [cell for header, cell in row.others.items() if _names_a_station(header)]
    labels = (normalise(cell.lower()) for cell in (row.cells.get("name", ""), *codes) if cell)
    return [str(int(label)) if label.isdecimal() else label for label in labels]


@lru_cache
def _names_a_station(header: str) -> bool:
    return match_header(header, PLACES["name"]) is not None


def _position(table: Table, row: Row, stated: pyproj.CRS | None) -> tuple[float, float] | None:
    crs = stated or _written_crs(table, row)
    is_projected = crs is not None and crs.is_projected
    if not any(table.is_missing(row, key) for key in ("latitude", "longitude")) and not (
        is_projected and stated and "x" not in table.headers
    ):
        y, x = _angle(table, row, "latitude"), _angle(table, row, "longitude")
        crs = None if is_projected else crs
    elif not any(table.is_missing(row, key) for key in ("x", "y")):
        x, y = (table.number(row, key) for key in "xy")
        if is_projected and re.search(r"\bkm\b", normalise(table.headers["x"])):
            x, y = 1000 * x, 1000 * y
        if crs is None:
            raise PolradError(
                f"line {row.line}: {table.headers['x']!r} and {table.headers['y']!r} name no "
                "projection; give --gauge-crs, as EPSG:32632, or EPSG:4326 for degrees"
            )
    elif not any(table.is_missing(row, key) for key in ("latitude", "longitude")):
        # Grid coordinates under these headers are common. Degrees are not in the stated grid.
        x, y = (table.number(row, key) for key in ("longitude", "latitude"))
        crs = None if abs(x) <= 360 and abs(y) <= 90 else crs
    else:
        return None
    longitude_deg, latitude_deg = _to_wgs84(crs).transform(x, y) if crs else (x, y)
    if not (abs(longitude_deg) <= 360 and abs(latitude_deg) <= 90):
        raise PolradError(f"line {row.line}: {x:g}, {y:g} is no place on Earth; check --gauge-crs")
    return latitude_deg, longitude_deg


@lru_cache
def _to_wgs84(crs: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)


def _written_crs(table: Table, row: Row) -> pyproj.CRS | None:
    in_header = re.search(r"EPSG\W*(\d+)", table.headers.get("x", ""), re.IGNORECASE)
    text = row.cells.get("crs") or (in_header[1] if in_header else "")
    try:
        return _crs(text) if text else None
    except pyproj.exceptions.CRSError:
        raise PolradError(
            f"line {row.line}: {text!r} is not a known projection; give --gauge-crs"
        ) from None


_crs = lru_cache(pyproj.CRS.from_user_input)


def _angle(table: Table, row: Row, key: str) -> float:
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
            "give decimal degrees on WGS 84, or --gauge-crs for a projection"
        )
    by_header = not side and table.units[key] in SOUTH + WEST
    return -size if str(degrees).startswith("-") or side == negative or by_header else size
