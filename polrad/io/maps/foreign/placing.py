"""Where the cells of a CF variable lie, and how they map to polrad's pixels and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj

from polrad.errors import PolradError
from polrad.io.files.netcdf import attributes_of, text_of
from polrad.model.arrays import Floats
from polrad.model.maps import PixelGrid

_NAMES = {
    "x": ("projection_x_coordinate", "grid_longitude", "longitude", "lon", "x", "rlon", "easting"),
    "y": ("projection_y_coordinate", "grid_latitude", "latitude", "lat", "y", "rlat", "northing"),
}
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_EVEN = 0.05  # of a step; single precision leaves longitudes about this uneven
_MAX_PIXELS = 40_000_000
_DEGREES = pyproj.CRS("OGC:CRS84")


@dataclass(frozen=True, eq=False)
class Placing:
    pixels: PixelGrid
    to_pixels: Callable[[Floats], Floats]  # takes one period, with its axes in the file's order
    to_cells: Callable[[Floats], Floats]


def placing_of(file: Any, variable: Any, dimensions: tuple[str, ...]) -> Placing:
    """By the projection and its axes, or else by each cell's latitude and longitude."""
    positions = _positions(file, variable, dimensions)
    placing = _on_axes(file, variable, dimensions)
    if placing and (positions is None or _agree(placing, *positions)):
        return placing
    if positions is None:
        raise PolradError(
            f"{variable.name} cannot be placed on the Earth; it needs evenly spaced axes with a "
            "grid_mapping, or latitude and longitude"
        )
    return _resampled(*positions)


def _values(variable: Any) -> Floats:
    variable.set_auto_maskandscale(True)
    return np.ma.filled(variable[:].astype(float), np.nan)


def _axis_of(variable: Any) -> str | None:
    attributes = attributes_of(variable)
    said = [text_of(attributes.get(key)).lower() for key in ("axis", "standard_name")]
    units = text_of(attributes.get("units")).lower().replace("degrees", "degree")
    said += [{"degree_east": "x", "degree_north": "y"}.get(units, ""), variable.name.lower()]
    return next((axis for name in said for axis in "xy" if name in _NAMES[axis]), None)


def _is_degrees(variable: Any) -> bool:
    standard_name = text_of(getattr(variable, "standard_name", "")) or variable.name.lower()
    units = text_of(getattr(variable, "units", "")).lower()
    return standard_name in ("longitude", "latitude", "lon", "lat") or (
        units.startswith("degree") and units.endswith(("east", "north"))
    )


def _positions(
    file: Any, variable: Any, dimensions: tuple[str, ...]
) -> tuple[Floats, Floats] | None:
    """The longitude and latitude of every cell, if the file gives them."""
    found = {}
    shape = [len(file.dimensions[name]) for name in dimensions]
    for each in file.variables.values():
        if each.dimensions and set(each.dimensions) <= set(dimensions) and _is_degrees(each):
            values = _values(each)
            values = values.T if each.dimensions == dimensions[::-1] else values
            values = values[:, None] if each.dimensions == dimensions[:1] else values
            found[_axis_of(each)] = np.broadcast_to(values, shape)
    return (found["x"], found["y"]) if {"x", "y"} <= set(found) else None


def _on_axes(file: Any, variable: Any, dimensions: tuple[str, ...]) -> Placing | None:
    axes = {_axis_of(file[name]): file[name] for name in dimensions if name in file.variables}
    if set(axes) != {"x", "y"} or min(each.size for each in axes.values()) < 2:
        return None
    crs = _crs(file, variable)
    if _is_degrees(axes["x"]) and (crs is None or crs.is_projected):
        crs = _DEGREES
    if crs is None:
        return None
    x, y = (_values(axes[name]) * _scale(axes[name], crs) for name in "xy")
    x = np.unwrap(x, period=360) if crs.is_geographic else x
    even_x, even_y = (np.linspace(each[0], each[-1], len(each)) for each in (x, y))
    for given, even in ((x, even_x), (y, even_y)):
        if not np.abs(given - even).max() < _EVEN * abs(even[1] - even[0]):
            return None
    turn = (
        slice(None, None, -1 if y[0] < y[-1] else 1),
        slice(None, None, -1 if x[0] > x[-1] else 1),
    )
    order = (1, 0) if axes["x"].name == dimensions[0] else (0, 1)
    return Placing(
        PixelGrid(crs, even_x[turn[1]], even_y[turn[0]], abs(float(even_x[1] - even_x[0]))),
        lambda cells: cells.transpose(order)[turn],
        lambda pixels: pixels[turn].transpose(order),
    )


def _crs(file: Any, variable: Any) -> pyproj.CRS | None:
    name = text_of(getattr(variable, "grid_mapping", "")).split(":")[0]
    if name not in file.variables:
        return None
    attributes = attributes_of(file[name])
    try:
        return pyproj.CRS.from_cf(attributes).to_2d()
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
        texts = (attributes.get(key) for key in ("proj4", "proj4_params", "proj4text", "epsg_code"))
    try:
        return pyproj.CRS.from_user_input(next(filter(None, texts), ""))
    except pyproj.exceptions.CRSError:
        return None


def _scale(axis: Any, crs: pyproj.CRS) -> float:
    """From the axis's unit to the projection's. NaN for a unit that is not known."""
    units = text_of(getattr(axis, "units", "")).lower().removesuffix("s")
    if crs.is_geographic:
        return np.nan if units in _METRES else 1.0
    own = crs.axis_info[0].unit_conversion_factor
    return _METRES.get(units, own if not units or "f" in units else np.nan) / own


def _agree(placing: Placing, longitude_deg: Floats, latitude_deg: Floats) -> bool:
    """Whether the axes put most of the cells where the file says that they are."""
    count = longitude_deg.size
    expected = placing.to_cells(np.arange(count, dtype=float).reshape(placing.pixels.shape))
    some = np.unravel_index(np.linspace(0, count - 1, 200).astype(int), longitude_deg.shape)
    known = np.isfinite(longitude_deg[some] + latitude_deg[some])
    found = placing.pixels.pixel_at(longitude_deg[some], latitude_deg[some])
    return bool((found == expected[some]).sum() >= 0.9 * known.sum())


def _resampled(longitude_deg: Floats, latitude_deg: Floats) -> Placing:
    """Pixels so fine that each cell has its own, which take the value of the nearest cell."""
    from scipy.spatial import KDTree

    if not np.isfinite(longitude_deg + latitude_deg).all() or min(latitude_deg.shape) < 2:
        raise PolradError("has cells with no position, or only one row; give a whole grid")
    middle = tuple(length // 2 for length in latitude_deg.shape)
    centre = {"lat_0": latitude_deg[middle], "lon_0": (longitude_deg[middle] + 180) % 360 - 180}
    crs = pyproj.CRS(proj="aeqd", datum="WGS84", **centre)
    x, y = pyproj.Proj(crs)(longitude_deg, latitude_deg)
    steps = [np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (0, 1)]
    size = min(float(each.min()) for each in steps) / 2
    reach = float(np.hypot(*(each.max() for each in steps))) / 2
    if not np.ptp(x) * np.ptp(y) < _MAX_PIXELS * size**2:
        raise PolradError("has too large or uneven a grid; crop it, or give it a grid_mapping")
    across, down = (np.arange(v.min() - size, v.max() + 2 * size, size) for v in (x, y))
    pixels = PixelGrid(crs, across, down[::-1], size)
    centres = np.stack(np.meshgrid(pixels.x, pixels.y), axis=-1)
    tree = KDTree(np.column_stack([x.ravel(), y.ravel()]))
    cell = tree.query(centres, distance_upper_bound=reach)[1]  # past the last, where none is near
    pixel = pixels.pixel_at(longitude_deg, latitude_deg)
    return Placing(
        pixels,
        lambda cells: np.append(cells, np.float32(np.nan))[cell],
        lambda values: values.ravel()[pixel],
    )
