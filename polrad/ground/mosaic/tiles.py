"""The mosaic's grid, and each radar's part of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyproj
from scipy.ndimage import map_coordinates

from polrad.errors import PolradError
from polrad.ground.raster import Resampler, outline_of, pixels_around
from polrad.model.arrays import Floats
from polrad.model.maps import PixelGrid, PolarGrid, radar_crs
from polrad.model.volume import Site

_DEGREES = pyproj.CRS("OGC:CRS84")
_NODES = 65  # across a radar's map; between them, a projection bends by a few metres
_FAR_KM = 100.0  # stands for the range in a map that is not one radar's


@dataclass(frozen=True, eq=False)
class Footprint:
    """Where a radar's map lies."""

    site: Site
    grid: PolarGrid | PixelGrid

    @property
    def crs(self) -> pyproj.CRS:
        return self.grid.crs if isinstance(self.grid, PixelGrid) else radar_crs(self.site)

    @property
    def grid_key(self) -> object:
        """Equal for equal grids."""
        grid = self.grid
        if isinstance(grid, PixelGrid):
            return grid.crs.to_wkt(), grid.x[0], grid.y[0], grid.size, grid.shape
        return grid

    def outline(self) -> tuple[Floats, Floats]:
        """Points on its edge, in its own projection."""
        grid = self.grid
        if isinstance(grid, PolarGrid):
            bearing = np.radians(np.arange(360.0))
            return 1000 * grid.reach_km * np.sin(bearing), 1000 * grid.reach_km * np.cos(bearing)
        across = np.linspace(grid.x[0] - grid.size / 2, grid.x[-1] + grid.size / 2, _NODES)
        down = np.linspace(grid.y[0] + grid.size_y / 2, grid.y[-1] - grid.size_y / 2, _NODES)
        x, y = np.meshgrid(across, down)
        return x.ravel(), y.ravel()


def common_grid(
    footprints: Sequence[Footprint],
    crs: pyproj.CRS | None,
    pixel_km: float,
    bounds: tuple[float, ...] | None,
) -> PixelGrid:
    """Without a projection, an equidistant one. With `bounds`, it does not depend on the radars."""
    edges = [outline_of(bounds)] if bounds else []
    edges = edges or [_transformed(each.crs, _DEGREES, *each.outline()) for each in footprints]
    longitude, latitude = np.concatenate(edges, axis=1)
    longitude = _beside(longitude, (longitude[0] + 180) % 360 - 180)
    east, north = (round(float(each.min() + each.max()) / 2, 1) for each in (longitude, latitude))
    crs = crs or radar_crs(Site("", north, east, 0.0))
    x, y = _transformed(_DEGREES, crs, longitude, latitude, east)
    if not np.isfinite([x, y]).all():
        raise PolradError(f"{crs.name} does not reach all the radars; choose another --crs")
    return pixels_around(x, y, crs, pixel_km)


def window_of(footprint: Footprint, pixels: PixelGrid) -> tuple[slice, slice] | None:
    """The rows and columns that the radar reaches, if any."""
    x, y = _transformed(footprint.crs, pixels.crs, *footprint.outline(), pixels.x.mean())
    margin = 2 * pixels.size  # so that the radar's edge shows within its window
    rows, columns = (
        np.flatnonzero((axis > edge.min() - margin) & (axis < edge.max() + margin))
        for axis, edge in ((pixels.y, y), (pixels.x, x))
    )
    if min(len(rows), len(columns)) < 2:
        return None
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


class Tile(Resampler):
    """Takes one radar's fields to its window of the mosaic."""

    def __init__(self, footprint: Footprint, mosaic: PixelGrid, window: tuple[slice, slice]):
        pixels = PixelGrid(mosaic.crs, mosaic.x[window[1]], mosaic.y[window[0]], mosaic.size)
        grid, centres = footprint.grid, np.meshgrid(pixels.x, pixels.y)
        if isinstance(grid, PolarGrid):
            x, y = (1000 * each for each in grid.centres_km())
            area = np.broadcast_to(grid.range_km, grid.shape).ravel()
        else:
            x, y = np.meshgrid(grid.x, grid.y)
            area = np.ones(x.size)
        own_x, own_y = _interpolated(pixels.crs, footprint.crs, *centres, x.mean())
        if isinstance(grid, PolarGrid):
            cell = grid.bin_at(own_x / 1000, own_y / 1000)
        else:
            cell = grid.pixel_of(own_x, own_y)
        pixel = pixels.pixel_of(*_interpolated(footprint.crs, pixels.crs, x, y, pixels.x.mean()))
        super().__init__(pixel.ravel(), area, cell)
        self.range_km = np.full(pixels.shape, _FAR_KM, np.float32)
        if np.isfinite(footprint.site.latitude_deg):
            east_m, north_m = _interpolated(pixels.crs, radar_crs(footprint.site), *centres)
            self.range_km[:] = np.hypot(east_m, north_m) / 1000


def _beside(longitude: Floats, near: float) -> Floats:
    """Keeps a network across the 180th meridian in one piece."""
    return near + (longitude - near + 180) % 360 - 180


def _transformed(
    source: pyproj.CRS, target: pyproj.CRS, x: Floats, y: Floats, near: float = 0.0
) -> tuple[Floats, Floats]:
    x, y = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    return _beside(x, near) if target.is_geographic else x, y


def _interpolated(
    source: pyproj.CRS, target: pyproj.CRS, x: Floats, y: Floats, near: float = 0.0
) -> tuple[Floats, Floats]:
    """As `_transformed`, between the nodes of a lattice, which is many times faster."""
    axes = [np.linspace(each.min(), each.max(), _NODES) for each in (x, y)]
    at = [(each - axis[0]) / (axis[1] - axis[0]) for each, axis in ((y, axes[1]), (x, axes[0]))]
    node_x, node_y = np.meshgrid(*axes)
    new_x, new_y = (
        map_coordinates(nodes, at, order=1, mode="nearest")
        for nodes in _transformed(source, target, node_x, node_y, near)
    )
    return new_x, new_y
