"""Maps of rain as NetCDF: polar CfRadial with a sweep per period, or a CF grid with a time axis."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj

from polrad.errors import PolradError
from polrad.io.files.atomic import atomic_write
from polrad.io.files.netcdf import LIBRARY_LOCK, attributes_of, open_dataset
from polrad.io.maps.sidecars import remove_sidecars
from polrad.io.radar.scan import Scan
from polrad.io.store.axes import COORDINATES, scan_sweeps, write_axes
from polrad.model.maps import (
    AZIMUTH_BINS,
    MAP_MARK,
    Frame,
    FrameSink,
    Layer,
    MapFile,
    MapLayout,
    Period,
    PixelGrid,
    PolarGrid,
    site_attributes,
    site_from_attributes,
)
from polrad.model.volume import Sweep

FILL = -9999.0
UNIX_TIME = {"units": "seconds since 1970-01-01T00:00:00Z", "calendar": "standard"}
_CF_STANDARD_NAMES = {
    "mm": "lwe_thickness_of_precipitation_amount",
    "mm/hr": "lwe_precipitation_rate",
}


@contextmanager
def polar_writer(path: Path, layout: MapLayout) -> Iterator[FrameSink]:
    """The sweeps have an elevation of 0, and their range is the distance along the ground."""
    grid, start = layout.grid, layout.periods[0].start
    azimuth_deg, range_km, level = grid.azimuth_deg, grid.range_km, np.zeros(AZIMUTH_BINS)
    sweeps = [
        Sweep(n, "ppi", 0.0, azimuth_deg, level, level + (p.end - start).total_seconds(), range_km)
        for n, p in enumerate(layout.periods)
    ]
    scan = Scan(layout.site, scan_sweeps(sweeps, start), {})
    with new_file(path) as file:
        write_axes(file, scan, scan.sweeps[0].range_m, int(start.timestamp()), {})
        _describe(file, layout, "polar", "sweep")
        for layer in layout.layers:
            variable = layer_variable(file, layer, ("time", "range"), grid.shape, layout)
            variable.coordinates = COORDINATES
        yield lambda number, frame: _write(file, _rays_of(number), frame)


@contextmanager
def grid_writer(path: Path, layout: MapLayout, pixels: PixelGrid) -> Iterator[FrameSink]:
    """Takes frames that are already on the pixels."""
    with new_file(path) as file:
        file.Conventions = "CF-1.8"
        file.createDimension("time", len(layout.periods))
        _describe(file, layout, "grid", "time")
        time = file.createVariable("time", "f8", ("time",))
        time.setncatts({"standard_name": "time", "axis": "T", "bounds": "period", **UNIX_TIME})
        time[:] = file["period"][:, 1]
        placing = _write_pixels(file, pixels)
        file.pixel_size = pixels.size
        for layer in layout.layers:
            chunk = (1, len(pixels.y), len(pixels.x))
            variable = layer_variable(file, layer, ("time", "y", "x"), chunk, layout)
            variable.setncatts(placing)
        yield lambda number, frame: _write(file, number, frame)


def _write_pixels(file: netCDF4.Dataset, pixels: PixelGrid) -> dict[str, str]:
    """Say where the pixels lie. Returns the attributes that tie a layer to them."""
    for name, centres in (("y", pixels.y), ("x", pixels.x)):
        file.createDimension(name, len(centres))
        coordinate = file.createVariable(name, "f8", (name,))
        coordinate.setncatts(_axis_attributes(pixels.crs, name))
        coordinate[:] = centres
    mapping = pixels.crs.to_cf()
    file.createVariable("crs", "i4").setncatts(mapping)
    if "grid_mapping_name" in mapping:
        return {"grid_mapping": "crs"}
    # CF has no name for this projection, and then asks for each pixel's position (section 5.6).
    to_degrees = pyproj.Transformer.from_crs(pixels.crs, "OGC:CRS84", always_xy=True)
    east, north = to_degrees.transform(*np.meshgrid(pixels.x, pixels.y))
    for name, units, values in (("longitude", "east", east), ("latitude", "north", north)):
        position = file.createVariable(name, "f4", ("y", "x"), "zlib", complevel=1)
        position.setncatts({"standard_name": name, "units": f"degrees_{units}"})
        position[:] = values
    return {"grid_mapping": "crs", "coordinates": "latitude longitude"}


def _axis_attributes(crs: pyproj.CRS, name: str) -> dict[str, str]:
    axes = crs.cs_to_cf()[:2]
    by_name = {axis["axis"].lower(): axis for axis in axes}
    if len(by_name) == 2:
        return by_name[name]
    # pyproj calls every axis Y that is not named Easting, such as a Westing.
    standard_name = f"projection_{name}_coordinate"
    return {"axis": name.upper(), "standard_name": standard_name, "units": axes[0]["units"]}


def _write(file: netCDF4.Dataset, where: int | slice, frame: Frame) -> None:
    for name, values in frame.items():
        file[name][where] = np.nan_to_num(values, nan=FILL)


def netcdf_mark(path: Path) -> str | None:
    """Which of polrad's kinds of map the file is, if any."""
    try:
        with open_dataset(path) as file:
            return attributes_of(file).get(MAP_MARK)
    except (OSError, PolradError):
        return None


@contextmanager
def open_netcdf_map(path: Path) -> Iterator[MapFile]:
    with open_dataset(path) as file:
        attributes = attributes_of(file)
        is_polar = attributes[MAP_MARK] == "polar"
        periods = [
            Period(*(datetime.fromtimestamp(float(seconds), UTC) for seconds in bounds))
            for bounds in file["period"][:]
        ]
        layers = {
            name: attributes_of(variable)
            for name, variable in file.variables.items()
            if "source" in variable.ncattrs()
        }

        def read(name: str, number: int) -> np.ndarray:
            values = file[name][_rays_of(number) if is_polar else number]
            return np.where(values == FILL, np.float32(np.nan), values)

        site = site_from_attributes(attributes)
        yield MapFile(site, _grid(file, is_polar), periods, layers, read, attributes)


def _grid(file: netCDF4.Dataset, is_polar: bool) -> PolarGrid | PixelGrid:
    if is_polar:
        return PolarGrid(round(2 * float(file["range"][0]) / 1000, 6), len(file["range"]))
    crs = pyproj.CRS.from_wkt(file["crs"].crs_wkt)
    return PixelGrid(crs, file["x"][:], file["y"][:], float(file.pixel_size))


def _rays_of(number: int) -> slice:
    return slice(number * AZIMUTH_BINS, (number + 1) * AZIMUTH_BINS)


@contextmanager
def new_file(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        with atomic_write(path) as draft, LIBRARY_LOCK, netCDF4.Dataset(draft, "w") as file:
            yield file
    except RuntimeError as error:  # how the netCDF library fails
        raise PolradError(f"cannot write {path}: {error}; check the disk") from error
    remove_sidecars(path)


def _describe(file: netCDF4.Dataset, layout: MapLayout, kind: str, dimension: str) -> None:
    file.setncatts({**layout.attributes, **site_attributes(layout.site), MAP_MARK: kind})
    file.createDimension("bounds", 2)
    period = file.createVariable("period", "f8", (dimension, "bounds"))
    period.setncatts({"long_name": "Start and end of each period", **UNIX_TIME})
    period[:] = [(each.start.timestamp(), each.end.timestamp()) for each in layout.periods]


def layer_variable(
    file: netCDF4.Dataset,
    layer: Layer,
    dimensions: tuple[str, ...],
    chunk: tuple[int, ...],
    layout: MapLayout,
) -> Any:
    product = layer.product
    variable = file.createVariable(
        product.name, "f4", dimensions, "zlib", complevel=1, fill_value=FILL, chunksizes=chunk
    )
    # Whole chunks are written at once, so a cache would only grow with the number of periods.
    variable.set_var_chunk_cache(size=1)
    attributes = {"units": product.units, "long_name": product.long_name, **layer.attributes}
    if product.units in _CF_STANDARD_NAMES:
        attributes["standard_name"] = _CF_STANDARD_NAMES[product.units]
        attributes["standard_name"] += " standard_error" * product.name.endswith("_uncertainty")
    if product.units == "mm":
        attributes["cell_methods"] = "time: sum"
    if meanings := attributes.get("flag_meanings", "").split():
        variable.flag_values = np.arange(1, len(meanings) + 1, dtype=np.float32)
    variable.setncatts(attributes | {"source": layout.attributes["source"]})
    return variable
