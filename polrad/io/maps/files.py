"""Which file gets which format, and the guard that keeps an output off anybody's data."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyproj

from polrad.errors import PolradError
from polrad.ground.raster import Raster
from polrad.io.files.atomic import atomic_write
from polrad.io.maps.cf import grid_writer, netcdf_mark, open_netcdf_map, polar_writer
from polrad.io.maps.foreign.read import is_foreign_map, open_foreign_map
from polrad.io.maps.geotiff import geotiff_writer, is_tiff, open_geotiff_map
from polrad.io.radar.detect import detect_format, unreadable
from polrad.model.maps import Frame, FrameSink, MapFile, MapLayout

GEOTIFF_SUFFIXES = (".tif", ".tiff")
_NETCDF_SIGNATURES = (b"CDF", b"\x89HDF")


@dataclass(frozen=True)
class Gridding:
    netcdf_too: bool = False  # a GeoTIFF is always a grid
    crs: pyproj.CRS | None = None
    pixel_km: float | None = None
    bounds: tuple[float, ...] | None = None  # west, south, east and north, in degrees


def is_map(path: Path) -> bool:
    """Whether the file looks like a map, polrad's or anybody's, and so is no volume."""
    return _is_own_map(path) or is_foreign_map(path)


def _is_own_map(path: Path) -> bool:
    try:
        return is_tiff(path) or netcdf_mark(path) is not None
    except OSError:
        return False


def open_map(path: Path) -> AbstractContextManager[MapFile]:
    try:
        if is_tiff(path):
            return open_geotiff_map(path)
    except OSError as error:
        raise unreadable(error) from error
    if netcdf_mark(path) in ("polar", "grid"):
        return open_netcdf_map(path)
    if not is_foreign_map(path):
        raise PolradError(
            "is not a file of rain totals; make one with polrad accumulate, or give a CF grid"
        )
    return open_foreign_map(path)


def check_output(output: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that is an input, or that holds a volume, as after `-o *.nc`."""
    if output.is_dir():
        raise PolradError(f"{output} is a folder; give the output a file name")
    if not output.is_file():
        return
    if any(path.exists() and output.samefile(path) for path in inputs):
        raise PolradError(f"{output} is an input and would be overwritten; choose another name")
    if not _is_own_map(output) and _may_be_a_volume(output):
        raise PolradError(
            f"{output} holds other data and would be overwritten; choose another name"
        )


def _may_be_a_volume(path: Path) -> bool:
    """A damaged or unfinished NetCDF file counts, since nothing can tell what it holds."""
    try:
        with path.open("rb") as file:
            return file.read(4).startswith(_NETCDF_SIGNATURES) or bool(detect_format(path))
    except OSError:
        return True
    except PolradError:
        return False


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def map_writers(
    paths: Iterable[Path], layout: MapLayout, gridding: Gridding
) -> Iterator[FrameSink]:
    """One sink for all the files. None of them replaces its target unless every frame came."""
    polar: list[FrameSink] = []
    gridded: list[FrameSink] = []
    raster = None
    with ExitStack() as stack:
        for path in paths:
            is_geotiff = path.suffix.lower() in GEOTIFF_SUFFIXES
            if is_geotiff or gridding.netcdf_too:
                raster = raster or Raster(
                    layout.site, layout.grid, gridding.crs, gridding.pixel_km, gridding.bounds
                )
                writer = geotiff_writer if is_geotiff else grid_writer
                gridded.append(stack.enter_context(writer(path, layout, raster.pixels)))
            else:
                polar.append(stack.enter_context(polar_writer(path, layout)))

        def write(number: int, frame: Frame) -> None:
            for sink in polar:
                sink(number, frame)
            if raster is not None:
                on_pixels = {name: raster.resample(values) for name, values in frame.items()}
                for sink in gridded:
                    sink(number, on_pixels)

        yield write
