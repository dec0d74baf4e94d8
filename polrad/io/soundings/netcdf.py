"""Soundings in netCDF: a radiosonde's, as ARM has them, or a model's levels, as ERA5 has them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.compression import unpacked
from polrad.io.files.netcdf import open_dataset
from polrad.io.soundings.launch import METRES_PER_UNIT, ZERO_AND_SCALE, Launch, checked
from polrad.io.text.words import normalise
from polrad.model.arrays import Floats
from polrad.model.side_data import Sounding
from polrad.model.volume import Site
from polrad.physics.beam import distance_km

# Standard names first, and then the names of variables that have none.
_NAMES = {
    "temperature": "air_temperature tdry t temp temperature ta air tmp",
    "height": "geopotential_height altitude geopotential alt gh hgt zg z gph height",
    "latitude": "latitude lat",
    "longitude": "longitude lon",
}
_GRAVITY_M_S2 = 9.80665
_METRES = METRES_PER_UNIT | {
    **dict.fromkeys(("m2 s-2", "m2/s2", "J/kg", "J kg-1"), 1 / _GRAVITY_M_S2),
    **dict.fromkeys(("meter", "metre", "meters above Mean Sea Level", "gp m"), 1.0),
}
_CELSIUS = ZERO_AND_SCALE | {"degree_Celsius": (0.0, 1.0), "degree_C": (0.0, 1.0)}
_CELSIUS["degK"] = _CELSIUS["K"]
_FARTHEST_KM = 300.0  # from the nearest point of a grid


def netcdf_launches(path: Path) -> list[Launch]:
    with _opened(path) as file:
        temperature, _ = _profiles(file)
        place = [_find(file, key) for key in ("latitude", "longitude")]
        clock = _clock(file, temperature)
        times = [] if clock is None else [_utc(each) for each in np.atleast_1d(clock.values)]
        is_flight = temperature.squeeze().ndim == 1
        position = None
        if place[0] is not None and place[1] is not None and (is_flight or place[0].size == 1):
            first = [each.values[np.isfinite(each.values)][:1] for each in place]
            position = (float(first[0][0]), float(first[1][0])) if all(map(len, first)) else None
        if is_flight or len(times) < 2:
            return [
                Launch(min(filter(None, times), default=None), partial(_levels, path, {}), position)
            ]
        return [
            Launch(time, partial(_levels, path, {clock.dims[0]: number}), position)
            for number, time in enumerate(times)
            if time
        ]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import xarray as xr

    with unpacked(path) as plain, open_dataset(plain) as dataset:
        try:
            yield xr.open_dataset(xr.backends.NetCDF4DataStore(dataset), decode_timedelta=False)
        except (ValueError, OverflowError) as error:
            raise PolradError(f"cannot be read as CF netCDF ({error}); check the file") from None


def _find(file: Any, key: str, least_size: int = 1) -> Any:
    variables = [file[name] for name in file.variables if file[name].size >= least_size]
    variables.sort(key=lambda each: -each.ndim)  # a profile goes before a value at the surface
    for label in (lambda v: v.attrs.get("standard_name"), lambda v: str(v.name).lower()):
        for name in _NAMES[key].split():
            if found := [each for each in variables if label(each) == name]:
                return found[0]
    return None


def _profiles(file: Any) -> tuple[Any, Any]:
    temperature, height = _find(file, "temperature", 2), _find(file, "height", 2)
    if temperature is None:
        raise PolradError("has no air temperature; give a sounding, or a model's pressure levels")
    if height is None or not set(height.dims) <= set(temperature.dims):
        raise PolradError(
            "has no heights for its temperatures; fetch it with the geopotential of each level"
        )
    return temperature, height


def _clock(file: Any, temperature: Any) -> Any:
    """The time at which the values hold, which in a forecast is not the one called time."""
    clocks = [
        file[name]
        for name in file.variables
        if file[name].dtype.kind == "M"
        and file[name].ndim < 2
        and set(file[name].dims) <= set(temperature.dims)
    ]
    return max(
        clocks, key=lambda c: (c.name == "valid_time", c.ndim, c.name == "time"), default=None
    )


def _utc(time: np.datetime64) -> datetime | None:
    return None if np.isnat(time) else time.astype("M8[s]").item().replace(tzinfo=UTC)


def _levels(path: Path, when: dict[str, int], site: Site) -> Sounding:
    with _opened(path) as whole:
        names = [each.name for each in _profiles(whole)]
        file = whole.isel(when)
        if file[names[0]].squeeze().ndim > 1:
            file = file.isel(_nearest_column(file, site))
        temperature, height = file[names[0]], file[names[1]].broadcast_like(file[names[0]])
        # Other dimensions are ERA5's versions, of which one has values, or an ensemble's members.
        vertical = max(height.dims, key=lambda dim: float(height.std(dim).max()), default=None)
        others = [dim for dim in height.dims if dim != vertical]
        zero, scale = _unit(temperature, _CELSIUS)
        heights_m = np.ravel(height.mean(others)) * _unit(file[names[1]], _METRES)
        temperatures_c = (
            np.ravel(temperature.where(_is_valid(temperature)).mean(others)) - zero
        ) * scale
    ascent = _ascent(heights_m)
    numbers = range(1, len(heights_m) + 1)
    return checked(zip(heights_m[ascent], temperatures_c[ascent], numbers, strict=False), "level")


def _is_valid(variable: Any) -> Any:
    limits = variable.attrs if "scale_factor" not in variable.encoding else {}
    return (variable >= limits.get("valid_min", -900)) & (variable <= limits.get("valid_max", 900))


def _ascent(heights_m: Floats) -> slice:
    """Up to the burst of a balloon; levels that are listed from the top down all count."""
    top = int(np.argmax(np.nan_to_num(heights_m, nan=-np.inf)))
    return slice(top + 1) if np.any(heights_m[:top] < heights_m[top] - 1000) else slice(None)


def _nearest_column(file: Any, site: Site) -> dict[str, int]:
    latitude, longitude = _find(file, "latitude"), _find(file, "longitude")
    if latitude is None or longitude is None or latitude.size * longitude.size == 1:
        return {}
    if np.isnan(site.latitude_deg + site.longitude_deg):
        raise PolradError("is a grid, and the volume has no position; give a single sounding")
    apart_km = distance_km((latitude, longitude), (site.latitude_deg, site.longitude_deg))
    if (least_km := float(apart_km.min())) > _FARTHEST_KM:
        raise PolradError(f"its grid ends {least_km:.0f} km from the radar; fetch the radar's area")
    return {dim: int(at) for dim, at in apart_km.argmin(...).items()}


def _unit(variable: Any, known: dict[str, Any]) -> Any:
    def plain(text: str) -> str:
        return normalise(text).replace(" ", "")

    stated = str(variable.attrs.get("units", ""))
    for unit, meaning in known.items():
        if plain(unit) == plain(stated):
            return meaning
    raise PolradError(
        f"{variable.name} has the unit {stated!r}; set its units to one of {', '.join(known)}"
    )
