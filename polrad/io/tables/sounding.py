"""Read a temperature sounding from a CSV file."""

from pathlib import Path

import numpy as np

from polrad.errors import PolradError, about
from polrad.io.text.table import Column, Table, read_table
from polrad.model.arrays import Floats
from polrad.model.side_data import Sounding

_METRES_PER_UNIT = {
    **dict.fromkeys(("m", "gpm", "metres", "meters", "m asl", "m amsl", "m msl"), 1.0),
    **dict.fromkeys(("km", "km asl", "km amsl", "km msl"), 1000.0),
    **dict.fromkeys(("ft", "feet", "ft asl", "ft amsl", "ft msl"), 0.3048),
}
# °C = (value - zero) · scale
_ZERO_AND_SCALE = {
    **dict.fromkeys(("C", "degC", "degrees C", "degrees Celsius", "Celsius", "℃"), (0.0, 1.0)),
    **dict.fromkeys(("K", "Kelvin"), (273.15, 1.0)),
    **dict.fromkeys(("F", "degF", "degrees F", "Fahrenheit"), (32.0, 5 / 9)),
}
_COLUMNS = {
    "height": Column(
        ("height", "altitude", "geopotential height", "hght", "alt", "gph", "z"),
        units=tuple(_METRES_PER_UNIT),
    ),
    "temperature": Column(
        ("temperature", "air temperature", "temp", "tdry", "t"), units=tuple(_ZERO_AND_SCALE)
    ),
}
_EXAMPLE_HEADERS = {"height": "height_m or height_km", "temperature": "temperature_C or _K"}
_FILL_VALUES = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, 9999.9, 99999.0, -32768.0)
_LIMITS = {"height": (-500.0, 60_000.0, "m"), "temperature": (-110.0, 60.0, "°C")}
_LEAST_DEPTH_M = 200.0
_MOST_JUMP_C, _STEEPEST_C_M = 8.0, 0.05  # between two levels; beyond any inversion


def read_sounding(path: Path) -> Sounding:
    """Heights above sea level and temperatures, in the units that the headers state."""
    with about(f"sounding {path}"):
        return _sounding(read_table(path, _COLUMNS))


def _sounding(table: Table) -> Sounding:
    metres = _METRES_PER_UNIT[_unit(table, "height")]
    zero, scale = _ZERO_AND_SCALE[_unit(table, "temperature")]
    levels = []
    for row in table.rows:
        if any(table.is_missing(row, key) for key in _COLUMNS):
            continue
        height, temperature = (table.number(row, key) for key in _COLUMNS)
        if height not in _FILL_VALUES and temperature not in _FILL_VALUES:
            level = (height * metres, (temperature - zero) * scale)
            _check_level(level, row.line)
            levels.append((*level, row.line))
    if len(levels) < 2:
        raise PolradError("has fewer than two levels with a height and a temperature; add some")
    given_m, given_c, lines = np.array(sorted(levels)).T
    heights_m, level_of, counts = np.unique(given_m, return_inverse=True, return_counts=True)
    temperatures_c = np.bincount(level_of, given_c) / counts
    depth_m = heights_m[-1] - heights_m[0]
    if depth_m < _LEAST_DEPTH_M:
        raise PolradError(
            f"spans only {depth_m:g} m; check the unit in {table.headers['height']!r}, "
            "and write heights without a thousands separator"
        )
    _check_jumps(given_m, given_c, lines)
    return Sounding(heights_m, temperatures_c)


def _check_jumps(heights_m: Floats, temperatures_c: Floats, lines: Floats) -> None:
    """Catches 1.500 written for 1500, and soundings of several days in one file."""
    rise_m, change_c = np.diff(heights_m), np.abs(np.diff(temperatures_c))
    jumps = np.flatnonzero(change_c > _MOST_JUMP_C + _STEEPEST_C_M * rise_m)
    if len(jumps):
        at = jumps[0]
        raise PolradError(
            f"line {lines[at]:.0f} and line {lines[at + 1]:.0f} are {rise_m[at]:g} m apart but "
            f"differ by {change_c[at]:.1f} °C; give one sounding, with no thousands separator"
        )


def _unit(table: Table, key: str) -> str:
    unit = table.units[key]
    if unit is None:
        raise PolradError(
            f"column {table.headers[key]!r} states no unit; name it {_EXAMPLE_HEADERS[key]}"
        )
    return unit


def _check_level(level: tuple[float, float], line: int) -> None:
    for value, (key, (low, high, unit)) in zip(level, _LIMITS.items(), strict=True):
        if not low <= value <= high:
            raise PolradError(
                f"line {line}: a {key} of {value:g} {unit} is impossible; "
                "check the value and the unit in the header"
            )
