"""From the polar grid to square pixels in a map projection."""

import numpy as np
import pyproj
import shapely

from polrad.errors import PolradError
from polrad.model.arrays import Floats, Ints
from polrad.model.maps import PixelGrid, PolarGrid, east_north_km, radar_crs
from polrad.model.volume import Site

MAX_PIXELS = 25_000_000
_DEFAULT_PIXELS_KM = (0.1, 0.25, 0.5, 1.0, 2.0)
_DEFAULT_MAX_WIDTH = 1300
_KM_PER_DEGREE = 111.2


class Resampler:
    """A pixel is the mean of the bins whose centres it holds, or else the bin that it is in."""

    def __init__(self, pixel_of_bin: Ints, area: Floats, bin_of_pixel: Ints) -> None:
        self._pixel_of_bin, self._area, self._bin_of_pixel = pixel_of_bin, area, bin_of_pixel

    def resample(self, values: Floats) -> Floats:
        flat, shape = values.ravel(), self._bin_of_pixel.shape
        known = np.isfinite(flat) & (self._pixel_of_bin >= 0)
        at, area = self._pixel_of_bin[known], self._area[known]
        weight = np.bincount(at, area, shape[0] * shape[1]).reshape(shape)
        total = np.bincount(at, area * flat[known], weight.size).reshape(shape)
        nearest = np.append(flat, np.nan)[self._bin_of_pixel]
        return np.divide(total, weight, out=nearest, where=weight > 0).astype(np.float32)


class Raster(Resampler):
    """Onto pixels around one radar."""

    def __init__(
        self,
        site: Site,
        grid: PolarGrid,
        crs: pyproj.CRS | None,
        pixel_km: float | None,
        bounds: tuple[float, ...] | None = None,
    ) -> None:
        own = radar_crs(site)
        crs = crs or own
        to_map = pyproj.Transformer.from_crs(own, crs, always_xy=True)
        east_km, north_km = grid.centres_km()
        x, y = to_map.transform(1000 * east_km, 1000 * north_km)
        if crs.is_geographic:  # keep a radar near the 180th meridian in one piece
            x = x[0, 0] + (x - x[0, 0] + 180) % 360 - 180
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise PolradError(f"{crs.name} does not reach this radar; choose another --crs")
        extent, width_km = (x, y), 2 * grid.reach_km
        if bounds:
            outline = outline_of(bounds)
            extent = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform(
                *outline
            )
            if crs.is_geographic:
                extent = extent[0] - 360 * np.rint((extent[0] - x[0, 0]) / 360), extent[1]
            width_km = min(width_km, _checked_width_km(site, grid, outline, extent))
        pixel_km = pixel_km or _default_pixel_km(grid, width_km)
        self.pixels = pixels = pixels_around(*extent, crs, pixel_km)
        area = np.broadcast_to(grid.range_km, grid.shape).ravel()
        east_m, north_m = to_map.transform(*np.meshgrid(pixels.x, pixels.y), direction="INVERSE")
        bin_of_pixel = grid.bin_at(east_m / 1000, north_m / 1000)
        super().__init__(pixels.pixel_of(x, y).ravel(), area, bin_of_pixel)


def parse_crs(text: str) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise PolradError(f"{text!r} is not a map projection; give a code such as EPSG:32632")
    return crs


def outline_of(bounds: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Longitudes and latitudes along the edges, which are curved in most projections."""
    west, south, east, north = bounds
    box = shapely.box(west, south, west + (east - west) % 360, north).segmentize(0.05)
    return tuple(shapely.get_coordinates(box).T)


def _checked_width_km(
    site: Site, grid: PolarGrid, outline: tuple[Floats, Floats], extent: tuple[Floats, Floats]
) -> float:
    places_km = np.column_stack(east_north_km(site, *outline))
    if (
        not np.isfinite(extent).all()
        or shapely.Polygon(places_km).distance(shapely.Point(0, 0)) >= grid.reach_km
    ):
        raise PolradError(
            f"--bounds lies beyond the radar at longitude {site.longitude_deg:.2f}, latitude "
            f"{site.latitude_deg:.2f}; the order is west,south,east,north"
        )
    return float(np.ptp(places_km, axis=0).max())


def _default_pixel_km(grid: PolarGrid, width_km: float) -> float:
    finest_km = max(0.99 * grid.step_km, width_km / _DEFAULT_MAX_WIDTH)
    return next((km for km in _DEFAULT_PIXELS_KM if km >= finest_km), _DEFAULT_PIXELS_KM[-1])


def pixels_around(x: Floats, y: Floats, crs: pyproj.CRS, pixel_km: float) -> PixelGrid:
    """Edges fall on multiples of the size, so that maps of different runs line up."""
    metres_per_unit = crs.axis_info[0].unit_conversion_factor
    size = pixel_km / _KM_PER_DEGREE if crs.is_geographic else 1000 * pixel_km / metres_per_unit
    (west, east), (south, north) = (
        (int(np.floor(axis.min() / size - 1e-6)), int(np.ceil(axis.max() / size + 1e-6)))
        for axis in (x, y)
    )
    if (count := (east - west) * (north - south)) > MAX_PIXELS:
        raise PolradError(
            f"the map would have {count:,} pixels; give --bounds, or a larger --pixel-size"
        )
    return PixelGrid(
        crs, (np.arange(west, east) + 0.5) * size, (np.arange(north, south, -1) - 0.5) * size, size
    )
