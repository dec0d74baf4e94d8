"""Works out the units of range, frequency and time from a file's labels and its numbers."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.netcdf import text_of
from polrad.io.radar.geometry import floats, spacing
from polrad.model.arrays import Floats
from polrad.model.bands import SPEED_OF_LIGHT_M_S

FREQUENCY_NAMES = (
    "frequency",
    "radar_frequency",
    "transmit_frequency",
    "radar_operating_frequency",
    "operating_frequency",
)
WAVELENGTH_NAMES = ("wavelength", "radar_wavelength", "wave_length", "radar_wave_length")

_LENGTH_M = {"mm": 1e-3, "millim": 1e-3, "cm": 1e-2, "centim": 1e-2, "km": 1e3, "kilom": 1e3}
_TIME_S = {"ms": 1e-3, "mil": 1e-3, "mic": 1e-6, "n": 1e-9, "s": 1, "m": 60, "h": 3600, "d": 86400}
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(\S*)", re.IGNORECASE)
_TIME_UNITS = re.compile(
    r"(\w+)\s+since\s+(\d{4})-(\d\d?)-(\d\d?)(?:[T\s_]+(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?"
    r"\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
# Weather radars transmit between these frequencies. Since they are under 1000 apart, a number
# can be one of them in only one of Hz, kHz, MHz and GHz.
_LOWEST_HZ, _HIGHEST_HZ = 0.9e9, 100e9


def _metres_per(units: str) -> float | None:
    units = units.lower()
    if units == "m" or units.startswith("met"):
        return 1.0
    return next((size for name, size in _LENGTH_M.items() if units.startswith(name)), None)


def range_in_metres(values: Any, units: str, assumptions: list[str]) -> Floats:
    distance = floats(values)
    if not len(distance) or not np.isfinite(distance).all() or (np.diff(distance) <= 0).any():
        raise PolradError("its ranges are missing or do not increase; the file is damaged")
    # No weather radar has gates 2 m long or shorter, or 10 km long or longer.
    says_km = _metres_per(units) == 1e3
    is_km = says_km if len(distance) == 1 else spacing(distance) <= (10 if says_km else 2)
    if is_km:
        evidence = "as its units say" if says_km else f"since gates are {spacing(distance):g} apart"
        assumptions.append(f"range is in km, {evidence}")
        return np.round(distance * 1000, 1)
    if says_km:
        assumptions.append("range is in metres, though its units say km")
    return distance


def find_frequency_hz(
    entries: Mapping[str, tuple[Any, str]], assumptions: list[str]
) -> float | None:
    """The frequency among a file's variables and attributes, given as name: (value, units)."""
    by_name = {name.lower(): entry for name, entry in entries.items()}
    for stem in FREQUENCY_NAMES + WAVELENGTH_NAMES:
        for suffix in ("", "_hz", "_mhz", "_ghz", "_m", "_cm", "_mm"):
            if stem + suffix not in by_name:
                continue
            number, units = _quantity(*by_name[stem + suffix])
            units = units or suffix[1:]
            if stem in WAVELENGTH_NAMES or _metres_per(units):
                hertz = _from_wavelength(number, units)
            else:
                hertz = _from_frequency(number)
            if hertz is not None:
                if hertz != number:
                    given = f"{stem} {number:g} {units}".strip()
                    assumptions.append(f"the file's {given} means {hertz / 1e9:.3f} GHz")
                return hertz
    return None


def _quantity(value: Any, units: str) -> tuple[float, str]:
    if np.asarray(value).dtype.kind in "SUO":
        match = _NUMBER_AND_UNIT.match(text_of(value))
        try:
            return (float(match[1]), match[2] or units) if match else (np.nan, units)
        except ValueError:
            return np.nan, units
    numbers = floats(value)
    numbers = numbers[(numbers > 0) & (numbers < 1e13)]
    return (float(numbers[0]) if len(numbers) else np.nan), units


def _from_frequency(number: float) -> float | None:
    candidates = (number * unit for unit in (1, 1e3, 1e6, 1e9))
    return next((hertz for hertz in candidates if _LOWEST_HZ <= hertz <= _HIGHEST_HZ), None)


def _from_wavelength(number: float, units: str) -> float | None:
    if not number > 0:
        return None
    labelled = _metres_per(units)
    if labelled and _LOWEST_HZ <= SPEED_OF_LIGHT_M_S / (number * labelled) <= _HIGHEST_HZ:
        return SPEED_OF_LIGHT_M_S / (number * labelled)
    if 8 <= number <= 9:  # S band in cm, or Ka band in mm
        return None
    # Unlabelled, a wavelength of the S, C or X band fits only one of m, cm and mm.
    for metres in (number, number / 100, number / 1000):
        if 0.025 <= metres <= 0.15:
            return SPEED_OF_LIGHT_M_S / metres
    return None


def seconds_since_1970(values: Any, units: str) -> Floats | None:
    """Times in CF units such as "seconds since 2024-06-01T12:00:00Z"; None if unreadable."""
    match = _TIME_UNITS.match(units.strip())
    if match is None:
        return None
    unit, year, month, day, hour, minute, second, sign, zone_hour, zone_minute = match.groups("0")
    step = next((size for name, size in _TIME_S.items() if unit.lower().startswith(name)), None)
    try:
        midnight = datetime(int(year), int(month), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return None
    zone = (int(zone_hour) * 3600 + int(zone_minute) * 60) * (-1 if sign == "-" else 1)
    origin = midnight + int(hour) * 3600 + int(minute) * 60 + float(second) - zone
    return None if step is None else origin + floats(values) * step
