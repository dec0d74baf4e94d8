"""Compare the tilts of a volume over the same ground, ring by ring."""

from collections.abc import Iterator

import numpy as np

from polrad.ground.looks import Look, Sight
from polrad.ground.profile.column import Column
from polrad.ground.profile.fit import Ratios
from polrad.ground.profile.shapes import LN_RAIN_PER_DB
from polrad.model.arrays import Floats, Ints
from polrad.model.maps import PolarGrid
from polrad.retrieve.rain.relations import NEXRAD_ZR, rain_from_dbz

_TOP_KM = 10.0
_FAULTY_SPREAD = 0.2  # a gate with more than this of blockage or attenuation is left out
_MOST_DBZ = 55.0
# Nearer are side lobes and clutter. Rings widen with the beam.
_RING_EDGES_KM = np.geomspace(5, 230, 70)
_RAINY_MM_H = 3.0  # lighter rain counts for less, since its profile matters less
_LEAST_KM2 = 0.7
_OVERHANG = 10.0  # a ring with this many times more rain aloft has none of it at the ground yet
# No profile makes a greater step between two tilts, but clutter that was missed does.
_JUMP_DB, _JUMP_DB_KM, _FAINT_DBZ = 10.0, 10.0, 10.0
_LOWEST_RATIO_DB = -25.0
# The error of the ratio in a ring 1 km wide. Neighbours share theirs, so these are generous.
_RING_DB, _RING_SHARE, _ONE_KM2_DB = 1.5, 0.3, 12.0
_OFFSET_ELEVATIONS_DEG, _OFFSETS_DB = (0.5, 1.5), (1.5, 0.3)


class Slice:
    """One tilt on a coarse grid."""

    def __init__(self, sight: Sight, column: Column, grid: PolarGrid) -> None:
        self.grid, self.path = grid, column.path(sight.tilt, grid)
        self.weights, is_low = self.path.beams.weights(), self.path.beams.height_km <= _TOP_KM
        self.bin_km2 = 2 * np.pi * grid.range_km * grid.step_km / grid.shape[0]
        self.reach = int(np.count_nonzero(is_low))
        self.offset_db = np.interp(sight.tilt.elevation_deg, _OFFSET_ELEVATIONS_DEG, _OFFSETS_DB)
        look = Look.over(sight, grid, np.broadcast_to(is_low, grid.shape))
        self.usable = self.spread(look, look.fault_spread < _FAULTY_SPREAD) == 1
        self.wet = wet = look.part(look.is_wet)
        dbz = self.path.true_dbz(wet)
        self.dbz = self.spread(wet, dbz)
        self.mm_h = np.fmax(self.spread(wet, rain_from_dbz(dbz.clip(max=_MOST_DBZ), NEXRAD_ZR)), 0)

    def spread(self, look: Look, values: np.ndarray) -> Floats:
        everywhere = np.full(self.grid.shape, np.nan, np.float32)
        everywhere.ravel()[look.bins] = values
        return everywhere


def ratios_of(slices: list[Slice], share: Floats, views: Floats) -> list[Ratios | None]:
    """Ratios of sums of rain, dry gates included, so that the correction gets the totals right.

    Each bin counts by its `share`. There is one result for each of the `views`, which are rows
    of weights by azimuth, none under 1.
    """
    rows: list[list[tuple[Floats, ...]]] = [[] for _ in views]
    for pair in _pairs(len(slices)):
        lower, upper = (slices[number] for number in pair)
        middle, width_km, sums = _ring_sums(lower, upper, share, views)
        for found, (below, above, km2) in zip(rows, sums, strict=True):
            kept = (km2 > _LEAST_KM2) & (_OVERHANG * below > above)
            db = np.log(np.maximum(above[kept] / below[kept], 1e-6)) / LN_RAIN_PER_DB
            db = np.maximum(db, _LOWEST_RATIO_DB)
            variance = (_RING_DB**2 + (_RING_SHARE * db) ** 2) / width_km[kept]
            variance += _ONE_KM2_DB**2 / km2[kept]
            offsets_db = np.zeros((len(db), len(slices)))
            offsets_db[:, pair] = -lower.offset_db, upper.offset_db
            beams = lower.weights[middle[kept]], upper.weights[middle[kept]]
            found += [(db, 1 / variance, *beams, offsets_db)] if len(db) else []
    return [
        Ratios(*map(np.concatenate, zip(*found, strict=True))) if found else None for found in rows
    ]


def _pairs(count: int) -> Iterator[tuple[int, int]]:
    for upper in range(1, count):
        yield from ((lower, upper) for lower in range(max(upper - 2, 0), upper))


def _ring_sums(
    lower: Slice, upper: Slice, share: Floats, views: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each ring's middle bin and width, and (views, 3, rings): both tilts' rain, and its area."""
    grid, near = lower.grid, np.s_[:, : upper.reach]
    edges = np.unique(np.minimum(_RING_EDGES_KM / grid.step_km, upper.reach).astype(int))
    both = share[near] * (lower.usable[near] & upper.usable[near])
    apart_km = (upper.path.beams.height_km - lower.path.beams.height_km)[: upper.reach]
    step_db = np.fmax(upper.dbz[near], _FAINT_DBZ) - np.fmax(lower.dbz[near], _FAINT_DBZ)
    both *= np.abs(step_db) < (_JUMP_DB + _JUMP_DB_KM * apart_km).astype(np.float32)
    rainy = both * np.minimum(np.maximum(lower.mm_h[near], upper.mm_h[near]) / _RAINY_MM_H, 1)
    km2 = np.broadcast_to(rainy.sum(axis=0) * upper.bin_km2[near[1]], (len(views), upper.reach))
    sums = np.stack([*(views @ (both * each.mm_h[near]) for each in (lower, upper)), km2], axis=1)
    columns = np.arange(upper.reach)[:, None]
    in_ring = (columns >= edges[:-1]) & (columns < edges[1:])
    return (edges[:-1] + edges[1:] - 1) // 2, np.diff(edges) * grid.step_km, sums @ in_ring
