"""The shapes that a radar's error takes, drawn from its own field.

They are of the square root of the rain, whose errors are about as large in light rain as in
heavy. Rain that drifts under the beam is the field plus a multiple of its slope, and detail that
does not reach the ground is a multiple of the field less its local mean.
"""

import numpy as np
import pyproj
from scipy import ndimage

from polrad.ground.adjust.network import places_km
from polrad.model.arrays import Floats, Ints
from polrad.model.maps import MapFile, PolarGrid, radar_crs

FIELD, FINE, COARSE, SLOPE_X, SLOPE_Y = range(5)
_FINE_KM, _COARSE_KM = 2.0, 6.0
_AROUND_KM = 2.0  # as far as rain commonly drifts between the beam and the gauge
_RASTER_KM = 1.0  # on which a polar map is smoothed
_DRY_MM = 0.1


def amplitude(patterns: Floats) -> Floats:
    """How large the error is likely to be: small where the radar has no rain nearby."""
    smooth = patterns[..., FIELD] - patterns[..., FINE]
    wide = smooth - patterns[..., COARSE]
    return ((smooth**2 + wide**2) / 2 + _DRY_MM) ** 0.25


class Cells:
    """The bins or pixels of a map, in flat order."""

    def __init__(self, file: MapFile) -> None:
        grid = file.grid
        self.shape = grid.shape
        self._at: Floats | None = None  # each bin's row and column on the raster
        if isinstance(grid, PolarGrid):
            crs, (east_km, north_km) = radar_crs(file.site), grid.centres_km()
            x, y = 1000 * east_km, 1000 * north_km
            self._at = (np.stack([north_km, east_km]).reshape(2, -1) + grid.reach_km) / _RASTER_KM
        else:
            crs, (x, y) = grid.crs, np.meshgrid(grid.x, grid.y)
        to_degrees = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        places = places_km(*to_degrees.transform(x, y))
        self.places_km = places.reshape(-1, 3)
        self._step_km = np.full(2, _RASTER_KM)
        if self._at is None and min(self.shape) > 1:
            middle = places[(self.shape[0] - 1) // 2 :, (self.shape[1] - 1) // 2 :]
            self._step_km = np.linalg.norm([middle[1, 0], middle[0, 1]] - middle[0, 0], axis=1)

    def patterns(self, mm: Floats, index: Ints | slice = slice(None)) -> Floats:
        """(cell, pattern), which is 0 where the radar has no value."""
        total, count = self._on_raster(mm)
        fine, coarse = (np.sqrt(self._mean(total, count, km)) for km in (_FINE_KM, _COARSE_KM))
        slopes = [
            np.gradient(fine, step_km, axis=axis) if fine.shape[axis] > 1 else 0 * fine
            for axis, step_km in enumerate(self._step_km)
        ]
        fine, coarse, *slopes = (self._at_cells(each, index) for each in (fine, coarse, *slopes))
        field = np.sqrt(np.maximum(mm.ravel()[index], 0))
        patterns = np.stack([field, field - fine, fine - coarse, *slopes[::-1]], axis=-1)
        return np.where(np.isfinite(field)[:, None], patterns, 0)

    def extremes(self, mm: Floats, index: Ints) -> tuple[Floats, Floats]:
        """The least and the most rain around some cells."""
        total, count = self._on_raster(mm)
        size = 2 * np.maximum(np.rint(_AROUND_KM / self._step_km), 1).astype(int) + 1
        mean = total / np.maximum(count, 1)
        least = ndimage.minimum_filter(np.where(count > 0, mean, 1e9), size)
        most = ndimage.maximum_filter(mean, size)
        own = mm.ravel()[index]
        return (
            np.minimum(self._at_cells(least, index, order=0), own),
            np.maximum(self._at_cells(most, index, order=0), own),
        )

    def _on_raster(self, mm: Floats) -> tuple[Floats, Floats]:
        """The sum of the known values in each pixel, and their number."""
        known, values = np.isfinite(mm), np.maximum(np.nan_to_num(mm), 0)
        if self._at is None:
            return values, known.astype(np.float32)
        row, column = np.rint(self._at).astype(int)
        width = int(max(row.max(), column.max())) + 2
        total, count = (
            np.bincount(row * width + column, each.ravel(), width**2)
            .reshape(width, width)
            .astype(float)
            for each in (values, known)
        )
        return total, count

    def _mean(self, total: Floats, count: Floats, sigma_km: float) -> Floats:
        total, count = (
            ndimage.gaussian_filter(each, sigma_km / self._step_km, truncate=3, mode="constant")
            for each in (total, count)
        )
        return total / np.maximum(count, 1e-9)

    def _at_cells(self, raster: Floats, index: Ints | slice, order: int = 1) -> Floats:
        if self._at is None:
            return raster.ravel()[index]
        return ndimage.map_coordinates(raster, self._at[:, index], order=order, mode="nearest")
