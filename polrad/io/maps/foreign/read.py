"""Any CF grid of rain amounts with time bounds, as a MapFile."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from polrad.errors import PolradError
from polrad.io.files.netcdf import attributes_of, open_dataset, text_of
from polrad.io.maps.foreign.placing import placing_of
from polrad.model.arrays import Floats
from polrad.model.maps import COVERAGE, MapFile, Period
from polrad.model.products import ACCUMULATION
from polrad.model.volume import Site

_STANDARD_NAMES = (
    "lwe_thickness_of_precipitation_amount",
    "precipitation_amount",
    "thickness_of_rainfall_amount",
    "rainfall_amount",
    # With time bounds, a rate is the mean over the period.
    "lwe_precipitation_rate",
    "precipitation_flux",
    "rainfall_rate",
    "rainfall_flux",
)
_RAIN_WORDS = re.compile(r"rain|precip|prcp|qpe|accum|^(rr|tp|pr)$", re.IGNORECASE)
_NOT_RAIN = re.compile(r"err|uncert|std|spread|quality|flag|prob|count", re.IGNORECASE)
_MM = {"mm": 1.0, "millimeter": 1.0, "millimetre": 1.0, "kgm2": 1.0, "cm": 10.0, "m": 1000.0}
_MM |= {"in": 25.4, "inch": 25.4, "inche": 25.4}
_SECONDS = {"s": 1, "h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
_PACKING_NOISE_MM = 0.01  # anything more negative is a code for no value


def is_foreign_map(path: Path) -> bool:
    try:
        with open_dataset(path) as file:
            return bool(rain_variables(file))
    except (OSError, PolradError):
        return False


def rain_variables(file: Any) -> list[Any]:
    """Those with a standard name for rain, or else with a name and a unit for it."""
    if {"range", "sweep", "azimuth", "Azimuth", "n_points"} & set(file.dimensions):
        return []  # a volume
    gridded = [v for v in file.variables.values() if v.ndim > 1 and np.dtype(v.dtype).kind in "fiu"]
    named = [v for name in _STANDARD_NAMES for v in gridded if _text(v, "standard_name") == name]
    found = named or [
        v
        for v in gridded
        if any(_RAIN_WORDS.search(text) for text in (v.name, _text(v, "long_name")))
        and not _text(v, "standard_name")
    ]
    found = [v for v in found if not _NOT_RAIN.search(v.name)]
    found = [v for v in found if _unit(v)] or found
    return [v for v in found if v.dimensions == found[0].dimensions]


class Slices:
    """Which part of a rain variable is each period, in order of time."""

    def __init__(self, file: Any, variable: Any) -> None:
        time = _time_variable(file, variable)
        periods = _periods(file, time)
        self._order = sorted(range(len(periods)), key=periods.__getitem__)
        self.periods = [periods[at] for at in self._order]
        if any(early.end > late.start for early, late in pairwise(self.periods)):
            raise PolradError("has periods that overlap; give the amount of each period alone")
        self._file, self._time_name = file, time.name
        self._time, self._all = time.dimensions, variable.dimensions
        others = [name for name in variable.dimensions if name not in time.dimensions]
        self.plane = tuple(name for name in others if len(file.dimensions[name]) > 1)
        if len(self.plane) != 2:
            raise PolradError(
                f"{variable.name} has the dimensions {', '.join(variable.dimensions)}; "
                "it needs time and two on the ground"
            )

    def labelling(self) -> tuple[str, str, float]:
        """The names of the time and its bounds, and how far into a period its time lies."""
        time = self._file[self._time_name]
        bounds = self._file[_text(time, "bounds")]
        start, end = np.sort(_pairs(bounds, time)[0])
        share = (float(np.ravel(time[...])[0]) - start) / (end - start)
        return time.name, bounds.name, float(share) if 0 <= share <= 1 else 1.0

    def of(self, number: int) -> tuple[int | slice, ...]:
        return tuple(
            slice(None) if name in self.plane else self._order[number] if name in self._time else 0
            for name in self._all
        )


@contextmanager
def open_foreign_map(path: Path) -> Iterator[MapFile]:
    with open_dataset(path) as file:
        main, *others = rain_variables(file)
        slices = Slices(file, main)
        placing = placing_of(file, main, slices.plane)
        totals = {ACCUMULATION.name: main} | {f"{ACCUMULATION.name}_{v.name}": v for v in others}
        layers = {
            name: {"units": "mm", "long_name": ACCUMULATION.long_name}
            | {"method": _text(variable, "method") or variable.name}
            for name, variable in totals.items()
        }
        layers[COVERAGE.name] = {"units": COVERAGE.units, "long_name": COVERAGE.long_name}
        factors = {name: _mm_per_unit(v, slices.periods) for name, v in totals.items()}

        def cells(variable: Any, number: int) -> Floats:
            variable.set_auto_maskandscale(True)
            return np.ma.filled(variable[slices.of(number)].astype(np.float32), np.nan)

        @lru_cache(2)
        def read(name: str, number: int) -> Floats:
            if name != COVERAGE.name:
                mm = cells(totals[name], number) * np.float32(factors[name][number])
                is_rain = np.isfinite(mm) & (mm > -_PACKING_NOISE_MM)
                return placing.to_pixels(np.where(is_rain, np.maximum(mm, 0), np.float32(np.nan)))
            if name in file.variables and _text(file[name], "source").startswith("polrad"):
                return placing.to_pixels(cells(file[name], number))
            return np.isfinite(read(ACCUMULATION.name, number)).astype(np.float32)

        attributes = {key: text_of(value) for key, value in attributes_of(file).items()}
        site = Site(attributes.get("title", "")[:60], np.nan, np.nan, np.nan)
        yield MapFile(site, placing.pixels, slices.periods, layers, read, attributes)


def _text(variable: Any, name: str) -> str:
    return text_of(getattr(variable, name, ""))


def _unit(variable: Any) -> tuple[float, int | None] | None:
    """The mm in the unit's depth, and for a rate the seconds in its time."""
    plain = re.sub(r"[ *^/.-]", "", _text(variable, "units").lower().replace("²", "2"))
    for depth, mm in _MM.items():
        if plain in (depth, depth + "s") and "/s" not in _text(variable, "units"):
            return mm, None
        for time, seconds in _SECONDS.items():
            if plain in (depth + time, f"{depth}{time}1"):
                return mm, seconds
    return None


def _mm_per_unit(variable: Any, periods: list[Period]) -> list[float]:
    if (unit := _unit(variable)) is None:
        said = f"is in {units!r}" if (units := _text(variable, "units")) else "has no units"
        raise PolradError(f"{variable.name} {said}; its units must be mm, kg m-2 or the like")
    mm, seconds = unit
    if seconds and re.search(r"time: *(point|max|min)", _text(variable, "cell_methods")):
        raise PolradError(f"{variable.name} is no mean over its periods; give amounts")
    return [mm * period.seconds / seconds if seconds else mm for period in periods]


def _time_variable(file: Any, variable: Any) -> Any:
    times = [
        each
        for each in file.variables.values()
        if " since " in _text(each, "units")
        and each.ndim <= 1
        and set(each.dimensions) <= set(variable.dimensions)
        and _text(each, "bounds") in file.variables
    ]
    if not times:
        raise PolradError(
            f"{variable.name} has no time bounds, so the periods of its rain are not known; "
            "give the time variable a bounds attribute and variable, as CF describes"
        )
    return max(times, key=lambda each: each.ndim)


def _periods(file: Any, time: Any) -> list[Period]:
    bounds = file[_text(time, "bounds")]
    units = _text(bounds, "units") if " since " in _text(bounds, "units") else _text(time, "units")
    try:
        values = _pairs(bounds, time)
        if units.startswith("nanoseconds"):
            values, units = values / 1e9, units.removeprefix("nano")
        calendar = _text(time, "calendar") or "standard"
        dates = netCDF4.num2date(np.sort(values), units, calendar)
        periods = [Period(*map(_utc, pair)) for pair in np.asarray(dates)]
    except (ValueError, TypeError, OverflowError, AttributeError):
        periods = []
    if not periods or not all(period.seconds > 0 for period in periods):
        raise PolradError(f"{bounds.name} does not give each period a start and a later end")
    return periods


def _pairs(bounds: Any, time: Any) -> Floats:
    bounds.set_auto_maskandscale(True)
    values = np.ma.filled(bounds[:].astype(float), np.nan)
    is_turned = time.ndim and bounds.dimensions[0] != time.dimensions[0]
    return (values.T if is_turned else values).reshape(-1, 2)


def _utc(date: Any) -> datetime:
    """To the second, which days in floating point miss."""
    whole = datetime(date.year, date.month, date.day, date.hour, date.minute, tzinfo=UTC)
    return whole + timedelta(seconds=round(date.second + date.microsecond / 1e6))
