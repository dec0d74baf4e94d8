"""Mean rain over polygons: from the rate field, and from ΦDP at their edges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from polrad.errors import PolradError
from polrad.model import products
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.figures import rounded
from polrad.model.maps import COVERAGE, Frame, MapFile, Period, PixelGrid, PolarGrid, east_north_km
from polrad.model.volume import Site
from polrad.physics.rain_table import RainTable

# A straight edge in longitude and latitude is curved around the radar, so it is cut this fine.
_EDGE_STEP_DEG = 0.05
_POINTS_PER_BASIN = 200_000  # at which a basin samples a grid of pixels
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


class BasinCells:
    """The bins or pixels of a map that lie in a basin, weighted by their areas."""

    def __init__(self, basin: Basin, flat: Ints, areas: Floats, share_in_reach: float) -> None:
        self.basin, self.area_km2, self.share_in_reach = basin, basin.area_km2, share_in_reach
        self._flat, self._areas = flat, areas

    @classmethod
    def of_pixels(cls, basin: Basin, pixels: PixelGrid) -> "BasinCells":
        """Points spread evenly over the basin weigh each pixel by its part inside."""
        places = []
        outline = shapely.make_valid(basin.outline)
        for part in (each for each in shapely.get_parts(outline) if each.area):
            west, south, east, north = part.bounds
            step = max(
                np.sqrt(outline.area / _POINTS_PER_BASIN),
                np.sqrt(part.envelope.area / (10 * _POINTS_PER_BASIN)),
            )
            axes = np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
            longitude, latitude = np.meshgrid(*axes)
            inside = shapely.contains_xy(part, longitude, latitude)
            area = step**2 * np.cos(np.radians(latitude[inside]))
            places.append((longitude[inside], latitude[inside], area))
        longitude, latitude, area = np.concatenate(places, axis=1)
        pixel = pixels.pixel_at(longitude, latitude)
        flat, which = np.unique(pixel[pixel >= 0], return_inverse=True)
        areas = np.bincount(which, area[pixel >= 0]).astype(float)
        return cls(basin, flat, areas, float(areas.sum() / max(area.sum(), 1e-30)))

    def mean(self, field: Floats) -> float:
        """Over the part of the basin where the field is known; NaN if that is none of it."""
        values = field.ravel()[self._flat]
        known = np.isfinite(values)
        if not known.any():
            return np.nan
        return float(np.average(values[known], weights=self._areas[known]))

    def coverage(self, share_of_time: Floats) -> float:
        """The share of the whole basin, and of the time, that the radar saw."""
        return self.share_in_reach * float(np.nan_to_num(self.mean(np.nan_to_num(share_of_time))))


class BasinBins(BasinCells):
    """On a polar grid, whose rays also give the rain from ΦDP."""

    def __init__(self, basin: Basin, site: Site, grid: PolarGrid) -> None:
        outline = shapely.make_valid(
            shapely.transform(
                basin.outline.segmentize(_EDGE_STEP_DEG),
                lambda points: np.column_stack(east_north_km(site, *points.T)),
            )
        )
        in_reach = outline.intersection(shapely.Point(0, 0).buffer(grid.reach_km, quad_segs=64))
        flat = _bins_inside(in_reach, grid)
        self._range_km = grid.range_km[flat % grid.range_bins]
        super().__init__(basin, flat, self._range_km, in_reach.area / outline.area)
        # A chord is an unbroken run of bins along one ray: it enters and leaves the basin once.
        starts = (np.diff(self._flat, prepend=-2) != 1) | (self._flat % grid.range_bins == 0)
        self._chord = np.cumsum(starts) - 1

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


def basin_row(
    cells: BasinCells, period: Period, rain: Frame, coverage: Floats, by_phase: float = np.nan
) -> dict[str, Any]:
    """`rain` has the layer of each estimator, the main one first."""
    main, *others = rain
    unit = "mm_h" if main == products.RAIN.name else "mm"
    return {
        "basin": cells.basin.name,
        **period.record(),
        "area_km2": rounded(cells.area_km2, 3),
        "coverage": rounded(cells.coverage(coverage), 3),
        f"rain_{unit}": rounded(cells.mean(rain[main]), 3),
        f"rain_from_phase_{unit}": rounded(by_phase, 3),
        **{
            f"rain{name.removeprefix(main)}_{unit}": rounded(cells.mean(rain[name]), 3)
            for name in others
        },
    }


def reach_warnings(basins: Sequence[BasinCells]) -> list[str]:
    return [
        f"only {cells.share_in_reach:.0%} of the basin {cells.basin.name!r} is within range"
        for cells in basins
        if cells.share_in_reach < 0.99
    ]


def cells_on(file: MapFile, basin: Basin) -> BasinCells:
    if isinstance(file.grid, PolarGrid):
        return BasinBins(basin, file.site, file.grid)
    return BasinCells.of_pixels(basin, file.grid)


def rows_of_file(file: MapFile, basins: Sequence[BasinCells]) -> Iterator[dict[str, Any]]:
    """A map holds no ΦDP, so that estimate is empty."""
    kinds = products.ACCUMULATION.name, products.RAIN.name
    names = [name for name in file.layers if name.startswith(kinds) and "uncertainty" not in name]
    if not names:
        raise PolradError("holds neither rain totals nor rates; make it with polrad accumulate")
    for number, period in enumerate(file.periods):
        rain = {name: file.read(name, number) for name in sorted(names)}
        coverage = np.isfinite(rain[min(names)]).astype(np.float32)
        if COVERAGE.name in file.layers:
            coverage = file.read(COVERAGE.name, number)
        yield from (basin_row(cells, period, rain, coverage) for cells in basins)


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
