"""Mean rain over polygons: from the rate field, and from ΦDP at their edges."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.maps import PolarGrid, east_north_km
from polrad.model.volume import Site
from polrad.physics.rain_table import RainTable

# A straight edge in longitude and latitude is curved around the radar, so it is cut this fine.
_EDGE_STEP_DEG = 0.05
_WET_MM_H = 0.5
_MIN_SHARE_WITH_PHASE = 0.9  # of the area, and of the rain unless what is missed is negligible
_NEGLIGIBLE_MM_H = 0.1
_RAIN_DBZ = np.arange(20.0, 61.0)  # the rows of the rain table in which a KDP is looked for


@dataclass(frozen=True, eq=False)
class Basin:
    name: str
    outline: shapely.Geometry  # longitude and latitude on WGS 84

    @property
    def area_km2(self) -> float:
        outline = shapely.orient_polygons(self.outline.segmentize(_EDGE_STEP_DEG))
        return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0] / 1e6


class BasinBins:
    """The bins of a grid that lie in a basin, weighted by their areas."""

    def __init__(self, basin: Basin, site: Site, grid: PolarGrid) -> None:
        outline = shapely.make_valid(
            shapely.transform(
                basin.outline.segmentize(_EDGE_STEP_DEG),
                lambda points: np.column_stack(east_north_km(site, *points.T)),
            )
        )
        in_reach = outline.intersection(shapely.Point(0, 0).buffer(grid.reach_km, quad_segs=64))
        self.basin, self.area_km2 = basin, basin.area_km2
        self.share_in_reach = in_reach.area / outline.area
        self._flat = _bins_inside(in_reach, grid)
        self._range_km = grid.range_km[self._flat % grid.range_bins]
        # A chord is an unbroken run of bins along one ray: it enters and leaves the basin once.
        starts = (np.diff(self._flat, prepend=-2) != 1) | (self._flat % grid.range_bins == 0)
        self._chord = np.cumsum(starts) - 1

    def mean(self, field: Floats) -> float:
        """Over the part of the basin where the field is known; NaN if that is none of it."""
        values = field.ravel()[self._flat]
        known = np.isfinite(values)
        if not known.any():
            return np.nan
        return float(np.average(values[known], weights=self._range_km[known]))

    def coverage(self, share_of_time: Floats) -> float:
        """The share of the whole basin, and of the time, that the radar saw."""
        return self.share_in_reach * float(np.nan_to_num(self.mean(share_of_time)))

    def rate_from_phase(
        self, phase_slope_deg_km: Floats, zdr_db: Floats, rate_mm_h: Floats, table: RainTable
    ) -> float:
        """Brandes (2000), section 4.2.4: rain from the rise of ΦDP across each chord.

        The rise is spread over the wet part of the chord, since R(KDP) is not quite linear and
        dry ground would inflate it. A fall counts as negative rain, so that noise cancels.
        """
        slope, rate = phase_slope_deg_km.ravel()[self._flat], rate_mm_h.ravel()[self._flat]
        known = np.isfinite(slope)
        if not _is_representative(known, rate):
            return np.nan
        wet = known & ~(rate < _WET_MM_H)
        wet_bins = np.bincount(self._chord, wet)
        kdp = np.bincount(self._chord, np.nan_to_num(slope)) / 2 / np.maximum(wet_bins, 1)
        chord_zdr_db = self._chord_means(zdr_db.ravel()[self._flat], np.where(wet, rate, 0))
        wet_area = np.bincount(self._chord, self._range_km * wet)
        chord_mm_h = rain_from_kdp(kdp, chord_zdr_db, table)
        return float(chord_mm_h @ wet_area / self._range_km[known].sum())

    def _chord_means(self, values: Floats, weights: Floats) -> Floats:
        """NaN for a chord with no value."""
        weights = np.where(np.isfinite(values), np.nan_to_num(weights), 0)
        sums = np.bincount(self._chord, np.nan_to_num(values) * weights)
        total = np.bincount(self._chord, weights)
        return sums / np.where(total > 0, total, np.nan)


def _is_representative(has_phase: Bools, rate_mm_h: Floats) -> bool:
    if not has_phase.any():
        return False
    rain = np.nan_to_num(rate_mm_h)
    may_miss = max((1 - _MIN_SHARE_WITH_PHASE) * rain.sum(), _NEGLIGIBLE_MM_H * len(rain))
    needed_bins = _MIN_SHARE_WITH_PHASE * np.isfinite(rate_mm_h).sum()
    return bool(has_phase.sum() >= needed_bins and rain[~has_phase].sum() <= may_miss)


def rain_from_kdp(kdp_deg_km: Floats, zdr_db: Floats, table: RainTable) -> Floats:
    """mm/h with the sign of KDP: the mean of the table's rain that has this KDP and ZDR.

    The rain per degree differs twofold between small drops and large. ZDR tells which they
    are, and may be NaN. The measured Z plays no part.
    """
    dbz, zdr = (grid.ravel() for grid in np.meshgrid(_RAIN_DBZ, zdr_db))
    cells = table.cells(dbz, zdr, np.zeros(1), None).reshape(len(zdr_db), -1)
    kdps, rates = table.take("kdp_deg_km", cells), table.take("rain_mm_h", cells)
    # Where Z is too high for rain of that ZDR, the table holds hail and its KDP stops rising.
    rising = kdps >= np.maximum.accumulate(kdps, axis=1)
    per_degree = [
        np.interp(abs(kdp), known[use], (rate / known)[use])
        for kdp, known, rate, use in zip(kdp_deg_km, kdps, rates, rising, strict=True)
    ]
    return kdp_deg_km * per_degree


def _bins_inside(outline: shapely.Geometry, grid: PolarGrid) -> Ints:
    """Ascending flat indices. A basin smaller than a bin gets the bin that it lies in."""
    if outline.is_empty:
        return np.zeros(0, int)
    west, south, east, north = outline.bounds
    nearest_km = shapely.Point(0, 0).distance(shapely.box(west, south, east, north))
    furthest_km = np.hypot(max(-west, east), max(-south, north))
    columns = np.flatnonzero((grid.range_km >= nearest_km) & (grid.range_km <= furthest_km))
    bearing = np.radians(grid.azimuth_deg)[:, None]
    east_km, north_km = (grid.range_km[columns] * part(bearing) for part in (np.sin, np.cos))
    shapely.prepare(outline)
    row, column = np.nonzero(shapely.contains_xy(outline, east_km, north_km))
    if row.size:
        return row * grid.range_bins + columns[column]
    return grid.bin_at(*shapely.get_coordinates(outline.representative_point()).T)
