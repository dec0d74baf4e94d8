"""Measure a volume's profiles, and its own relation between Z and the rain."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from polrad.ground.looks import Sight
from polrad.ground.profile.column import Column
from polrad.ground.profile.convection import convective_share
from polrad.ground.profile.fit import Fit, Level, fit_convective, fit_stratiform
from polrad.ground.profile.ratios import Slice, ratios_of
from polrad.ground.profile.relation import Relation, is_frozen
from polrad.ground.profile.shapes import seen_db
from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.codes import EchoClass
from polrad.model.maps import PolarGrid

_STEP_KM = 1.0
_STEEPEST_DEG = 30.0
# The profile differs between the two sides of a front, so each sector has its own. The rain in a
# sector counts this many times more than the rest, which stands in where the sector is dry.
_SECTORS, _SECTOR_SAY, _SECTOR_LEVEL_KM = 6, 10.0, 0.3
_BAND_STEPS, _BAND_DB = 5, (0.5, 3.5)
_SAME_AS_RAIN_DB = 1.0
_NEAR_GROUND_KM = 0.6


@dataclass(frozen=True, eq=False)
class Survey:
    grid: PolarGrid
    convective: Floats  # 0..1 on that grid
    fits: tuple[Fit, Fit]  # of all the stratiform rain, and of the convective
    sectors: list[Fit]  # of the stratiform rain in each sector
    sector_weights: Floats  # (azimuth, sectors)
    level: Level
    relations: list[Relation]  # one for each estimator


def survey(sights: list[Sight], column: Column, reach_km: float) -> Survey:
    """`sights` has a sweep of each tilt, from the lowest up."""
    grid = PolarGrid(_STEP_KM, int(np.ceil(reach_km / _STEP_KM)))
    low = [sights[0], *(each for each in sights[1:] if each.tilt.elevation_deg <= _STEEPEST_DEG)]
    slices = [Slice(sight, column, grid) for sight in low]
    all_round = np.ones((1, grid.shape[0]), np.float32)
    # A first profile, of all the rain, keeps the bright band from passing for convection.
    (of_all,) = ratios_of(slices, np.ones(grid.shape, np.float32), all_round)
    convective = _convective(slices, *fit_stratiform(of_all, column.level), grid)
    (of_cells,) = ratios_of(slices, convective, all_round)
    views = np.vstack([all_round, 1 + _SECTOR_SAY * _windows(grid, 1.5)])
    of_rest, *by_sector = ratios_of(slices, 1 - convective, views)
    stratiform, level = fit_stratiform(of_rest, column.level)
    local = replace(level, spread_km=max(level.spread_km, _SECTOR_LEVEL_KM))
    return Survey(
        grid,
        convective,
        (stratiform, fit_convective(of_cells, level)),
        [fit_stratiform(each, local)[0] if each else stratiform for each in by_sector],
        _windows(grid, 1.0).T,
        level,
        _relations(slices, stratiform, convective, level),
    )


def _windows(grid: PolarGrid, reach: float) -> Floats:
    """(sectors, azimuth). With a `reach` of one sector to either side, they add up to 1."""
    centres = np.arange(_SECTORS)[:, None]
    apart = (grid.azimuth_deg * _SECTORS / 360 - centres + _SECTORS / 2) % _SECTORS - _SECTORS / 2
    return (np.cos(np.pi / 2 * np.minimum(np.abs(apart) / reach, 1)) ** 2).astype(np.float32)


def _convective(slices: list[Slice], first: Fit, level: Level, grid: PolarGrid) -> Floats:
    lowest_dbz, in_band = np.full(grid.shape, np.nan, np.float32), np.zeros(grid.shape, np.float32)
    hail, wet_snow, aloft = np.zeros(grid.shape, bool), np.zeros(grid.shape, bool), []
    # The layer is lower under heavy rain, and not level, so the band is taken generously.
    band = maximum_filter1d(np.maximum(first.profile_db, 0), _BAND_STEPS)
    for each in reversed(slices):
        beams, wet = each.path.beams, each.wet
        serves = each.usable | np.isnan(lowest_dbz)
        np.copyto(lowest_dbz, each.dbz, where=serves)
        np.copyto(in_band, np.interp(each.weights @ band, _BAND_DB, (0, 1)), "same_kind", serves)
        clearance_km = beams.height_km - beams.sigma_km - level.top_km - level.spread_km
        aloft.append((each.dbz, clearance_km.astype(np.float32)))
        if "rhohv" in wet.sight.source.volume.field_names:
            classes = wet.field(products.CLASSES.name)
            hail.ravel()[wet.bins[wet.field(products.HAIL.name) == 1]] = True
            wet_snow.ravel()[wet.bins[classes == EchoClass.WET_SNOW]] = True
    return convective_share(lowest_dbz, in_band, aloft, hail, wet_snow, grid.range_km)


def _relations(slices: list[Slice], fit: Fit, convective: Floats, level: Level) -> list[Relation]:
    """From the gates that are like the ground: in the rain, or in ice that is about to land."""
    names, profile_db = slices[0].wet.sight.source.rate_names, fit.profile_db
    dbz, km2, rates = [], [], []
    for each in slices:
        look = each.wet.part((each.usable & np.isfinite(each.dbz)).take(each.wet.bins))
        height_km = each.path.beams.height_km[look.column]
        excess_db = seen_db(each.weights, profile_db)[look.column]
        unlike_db = (each.weights @ np.abs(profile_db))[look.column]
        even = 1 - convective.take(look.bins)
        frozen = is_frozen(look.field(products.RAIN_METHOD.name))
        in_rain = (even * unlike_db < _SAME_AS_RAIN_DB) & (height_km < max(level.top_km, 1))
        use = np.where(frozen, height_km < _NEAR_GROUND_KM, in_rain)
        dbz.append((each.dbz.take(look.bins) - excess_db * even * frozen)[use])
        km2.append(each.bin_km2[look.column[use]])
        rates.append([each.path.true_rate_mm_h(look.part(use), name) for name in names])
    in_snow = level.is_known and level.top_km <= 0
    return [
        Relation.fitted(np.concatenate(dbz), np.concatenate(mm_h), np.concatenate(km2), in_snow)
        for mm_h in zip(*rates, strict=True)
    ]
