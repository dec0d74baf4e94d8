"""Heights from an elevation model: one file or a folder of tiles, in any format that GDAL reads."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError, about
from polrad.io.files.folders import files_in
from polrad.model.arrays import Floats
from polrad.model.notes import Notes, assumed, warned

# What comes with tiles and is none, or is read through its tile.
_COMPANIONS = (
    *(".xml", ".prj", ".tfw", ".wld", ".hdr", ".stx", ".sch", ".src", ".dmw", ".ovr", ".aux"),
    *(".txt", ".html", ".json", ".kml", ".jpg", ".gif", ".png", ".num", ".num.zip", "_num.tif"),
)
_RASTERS_IN_ZIP = (".hgt", ".tif", ".tiff", ".bil", ".dem", ".asc", ".img", ".dt1", ".dt2")
_POSSIBLE_M = (-450.0, 8900.0)  # anything else is the sea bed, or a code for no data
_MOST_PIXELS = 4000  # along one side of what is read of a tile; a finer one is thinned out
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 0.3048006}
_EXACT_EVERY = 16  # positions between these, along a ray, are interpolated


def terrain_tiles(path: Path) -> list[Path]:
    tiles = [f for f in files_in(path) if f == path or not f.name.lower().endswith(_COMPANIONS)]
    if not tiles:
        raise PolradError(f"terrain {path}: the folder holds no tiles; check the path")
    return tiles


def check_terrain(path: Path) -> None:
    if not path.is_dir():
        with about(f"terrain {path}"), _opened(path) as tile:
            _crs(tile)
    terrain_tiles(path)


def read_heights(
    path: Path, centre_deg: tuple[float, float], azimuth_deg: Floats, range_km: Floats
) -> tuple[Floats, Notes]:
    """In m above sea level, on (azimuths, ranges) around a latitude and longitude; NaN if unknown.

    Where tiles overlap, the finest serves.
    """
    places = _Places(centre_deg, azimuth_deg, range_km)
    heights_m = np.full((len(azimuth_deg), len(range_km)), np.nan, np.float32)
    pixel_m, notes = np.full_like(heights_m, np.inf), Notes()
    for file in terrain_tiles(path):
        try:
            with about(f"terrain {file}"), _opened(file) as tile:
                crs = _crs(tile)
                at, values_m = _sample(tile, *places.in_crs(crs, tile.bounds))
                size_m = tile.res[1] * (111e3 if crs.is_geographic else 1)
                if len(at) and not tile.crs:
                    notes += assumed(
                        f"{file.name} names no CRS, and its bounds are taken as degrees"
                    )
        except PolradError as error:
            if file == path:
                raise
            notes += warned(f"passed over the {error}")
            continue
        better = np.isfinite(values_m) & (size_m < pixel_m.flat[at])
        heights_m.flat[at[better]], pixel_m.flat[at[better]] = values_m[better], size_m
    return heights_m, notes


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    name = str(path.absolute())
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                inside = [n for n in archive.namelist() if n.lower().endswith(_RASTERS_IN_ZIP)]
            inside = [n for n in inside if not n.lower().endswith(_COMPANIONS)]
            if len(inside) > 1:
                raise PolradError("holds several rasters; unpack it, and give the folder")
            name = f"/vsizip/{name}/{inside[0]}" if inside else name
        elif name.endswith(".gz"):
            name = f"/vsigzip/{name}"
        with warnings.catch_warnings(action="ignore"), rasterio.open(name) as tile:
            if not tile.count:
                raise PolradError("holds several variables; save the heights alone, as GeoTIFF")
            if tile.count > 2 and tile.dtypes[0] == "uint8":
                raise PolradError("is a picture; give the heights, as in a GeoTIFF or SRTM tiles")
            yield tile
    except (rasterio.errors.RasterioError, zipfile.BadZipFile) as error:
        raise PolradError(
            f"GDAL cannot read it ({error}); give an elevation model, such as a GeoTIFF or SRTM"
        ) from None


def _crs(tile: Any) -> Any:
    from pyproj import CRS

    if tile.crs and not (crs := CRS.from_wkt(tile.crs.to_wkt())).is_engineering:
        return crs.to_2d()
    west, south, east, north = tile.bounds
    is_on_globe = west >= -181 and east <= 361 and max(abs(south), abs(north)) <= 91
    if tile.transform.is_identity or not is_on_globe or max(tile.res) >= 0.5:
        raise PolradError(
            "names no CRS, and its bounds are not degrees; give it one, as with "
            "rio edit-info --crs EPSG:CODE"
        )
    return CRS.from_epsg(4326)


class _Places:
    """The points of a polar grid, in the coordinates of each tile."""

    def __init__(self, centre_deg: tuple[float, float], azimuth_deg: Floats, range_km: Floats):
        from pyproj import Geod

        self.range_km, self.centre_deg = range_km, centre_deg
        self.exact_km = np.unique(np.append(range_km[::_EXACT_EVERY], range_km[-1]))
        bearing, metres = np.meshgrid(azimuth_deg, 1000 * self.exact_km, indexing="ij")
        north, east = (np.full(bearing.shape, each) for each in centre_deg)
        self.longitude, self.latitude, _ = Geod(ellps="WGS84").fwd(east, north, bearing, metres)
        self._known: dict[tuple[str, int], tuple[Floats, Floats]] = {}

    def in_crs(self, crs: Any, bounds: Any) -> tuple[Floats, Floats]:
        """Longitudes are those on the tile's side of the date line."""
        from pyproj import Transformer

        middle = (bounds.left + bounds.right) / 2
        turns = round((middle - self.centre_deg[1]) / 360) if crs.is_geographic else 0
        if (key := (crs.to_wkt(), turns)) not in self._known:
            project = Transformer.from_crs(4326, crs, always_xy=True)
            x, y = project.transform(self.longitude, self.latitude)
            if crs.is_geographic:
                x = (x - self.centre_deg[1] + 180) % 360 - 180 + self.centre_deg[1] + 360 * turns
            x, y = (
                np.array([np.interp(self.range_km, self.exact_km, r) for r in v]) for v in (x, y)
            )
            self._known[key] = x.ravel(), y.ravel()
        return self._known[key]


def _sample(tile: Any, x: Floats, y: Floats) -> tuple[Any, Floats]:
    """Which of the points lie on the tile, and the heights there."""
    from rasterio.windows import Window
    from scipy.ndimage import map_coordinates

    back = ~tile.transform
    column, row = back.a * x + back.b * y + back.c, back.d * x + back.e * y + back.f
    at = np.flatnonzero((column >= 0) & (column <= tile.width) & (row >= 0) & (row <= tile.height))
    if not len(at):
        return at, np.zeros(0)
    spans = [
        (max(int(each.min()) - 1, 0), min(int(each.max()) + 2, size))
        for each, size in ((row[at], tile.height), (column[at], tile.width))
    ]
    shape = tuple(min(stop - start, _MOST_PIXELS) for start, stop in spans)
    stored = tile.read(1, window=Window.from_slices(*spans), out_shape=shape, masked=True)
    metres = _METRES_PER_UNIT.get((tile.units[0] or "").lower(), 1.0)
    heights_m = (
        stored.astype(np.float32).filled(np.nan) * tile.scales[0] + tile.offsets[0]
    ) * metres
    heights_m[heights_m > _POSSIBLE_M[1]] = np.nan
    heights_m[heights_m < _POSSIBLE_M[0]] = 0
    pixels = [
        (each[at] - start) * size / (stop - start) - 0.5
        for each, (start, stop), size in zip((row, column), spans, shape, strict=True)
    ]
    return at, map_coordinates(heights_m, pixels, order=1, mode="nearest")
