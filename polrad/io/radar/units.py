"""Works out the units of range, angle, height and frequency from labels and numbers."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.netcdf import text_of
from polrad.io.radar.geometry import floats, make_site, spacing
from polrad.model.arrays import Floats
from polrad.model.bands import SPEED_OF_LIGHT_M_S
from polrad.model.volume import Site

_Entry: TypeAlias = (
    Mapping[str, Any] | None
)  # a variable as Py-ART holds it: "data", and attributes

FREQUENCY_NAMES = (
    "frequency",
    "radar_frequency",
    "transmit_frequency",
    "radar_operating_frequency",
    "operating_frequency",
)
WAVELENGTH_NAMES = ("wavelength", "radar_wavelength", "wave_length", "radar_wave_length")

_LENGTH_M = {"mm": 1e-3, "millim": 1e-3, "cm": 1e-2, "centim": 1e-2, "km": 1e3, "kilom": 1e3}
_LENGTH_M |= dict.fromkeys(("ft", "feet", "foot"), 0.3048)
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(\S*)", re.IGNORECASE)
# Weather radars transmit between these frequencies. Since they are under 1000 apart, a number
# can be one of them in only one of Hz, kHz, MHz and GHz.
_LOWEST_HZ, _HIGHEST_HZ = 0.9e9, 100e9


def _metres_per(units: str) -> float | None:
    units = units.lower()
    if units == "m" or units.startswith("met"):
        return 1.0
    return next((size for name, size in _LENGTH_M.items() if units.startswith(name)), None)


def site_of(name: str, latitude: _Entry, longitude: _Entry, altitude: _Entry) -> Site:
    north, east, height = (each or {"data": np.nan} for each in (latitude, longitude, altitude))
    turn = -1 if "west" in text_of(east.get("units")).lower() else 1
    east_deg = floats(east["data"])
    east_deg = np.where(east_deg > 0, turn * east_deg, east_deg)  # a negative one is west already
    metres = _metres_per(text_of(height.get("units"))) or 1
    return make_site(name, north["data"], east_deg, metres * floats(height["data"]))


def angle_in_degrees(entry: _Entry) -> Floats:
    angles = floats((entry or {}).get("data", np.nan))
    says_radians = text_of((entry or {}).get("units")).lower().startswith("rad")
    fits = not (np.abs(angles[np.abs(angles) <= 720]) > 2 * np.pi + 0.01).any()
    return np.degrees(angles) if says_radians and fits else angles


def range_in_metres(values: Any, units: str, assumptions: list[str]) -> Floats:
    distance = floats(values)
    if not len(distance) or not np.isfinite(distance).all() or (np.diff(distance) <= 0).any():
        raise PolradError("its ranges are missing or do not increase; have its producer mend them")
    # No weather radar has gates 2 m long or shorter, or 10 km long or longer.
    says_km = _metres_per(units) == 1e3
    is_km = says_km if len(distance) == 1 else spacing(distance) <= (10 if says_km else 2)
    if is_km:
        evidence = "as its units say" if says_km else f"since gates are {spacing(distance):g} apart"
        assumptions.append(f"range is in km, {evidence}")
        return np.round(distance * 1000, 1)
    if (metres := _metres_per(units) or 1) < 1 and spacing(distance) * metres > 2:
        assumptions.append(f"range is in {units}, as its units say")
        return distance * metres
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
