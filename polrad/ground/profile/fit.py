"""The profile that explains the ratios between tilts, after Vignal et al. (1999).

Two tilts over the same ground see the same rain, so their ratio depends on the profile alone. A
typical profile is the prior, and it stands wherever the ratios say nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polrad.ground.profile import shapes
from polrad.ground.profile.shapes import FLOOR_DB, HEIGHTS_KM, STEP_KM, seen_db, slopes
from polrad.model.arrays import Floats

_TOPS_KM = np.arange(-1.05, 6.1, STEP_KM)
_PEAKS_DB = np.array([0.0, 4, 7, 10])
_PEAK_ODDS = {True: (0.02, 0.3, 0.48, 0.2), False: (0.4, 0.25, 0.25, 0.1)}  # by "a layer is known"
_CLUMPS_DB, _CLUMP_ODDS = np.array([0.0, 4]), (0.5, 0.5)
_FALLS_DB_KM, _FALL_ODDS = np.array([1.5, 3.5, 6]), (0.25, 0.5, 0.25)
_SHAPE_EVIDENCE = 0.15  # no real profile is one of these shapes, so the ratios count for less

# How far a real profile's slope departs from the typical one, and over what depth.
_RAIN_SLOPE_DB_KM, _SNOW_SLOPE_DB_KM, _SLOPE_DEPTH_KM = 1.0, 3.0, 0.8
_BAND_DB, _BAND_DEPTH_KM = 1.5, 0.25
_HIGHEST_DB = 15.0
_ROUNDS = 4
_OUTLIER_DB = 2.5


@dataclass(frozen=True)
class Level:
    """The top of the melting layer, above the antenna."""

    top_km: float
    spread_km: float
    is_known: bool  # seen or given, rather than usual for the place and season


@dataclass(frozen=True, eq=False)
class Ratios:
    """Each row compares two tilts in a ring around the radar."""

    db: Floats  # the upper tilt's Z over the lower one's
    weight: Floats  # 1 / dB²
    lower: Floats  # (rows, heights), as `Beams.weights`
    upper: Floats
    # (rows, tilts): a tilt may read low as a whole, through blockage that was not found. Each
    # column is what one standard deviation of that does to the rows.
    offsets_db: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """A Gaussian prior, and the evidence as normal equations, which add up over volumes."""

    prior_db: Floats
    prior_covariance: Floats
    information: Floats
    pull: Floats

    @cached_property
    def covariance(self) -> Floats:
        gain = np.eye(len(HEIGHTS_KM)) + self.prior_covariance @ self.information
        return np.linalg.solve(gain, self.prior_covariance)

    @cached_property
    def profile_db(self) -> Floats:
        step_db = self.covariance @ (self.pull - self.information @ self.prior_db)
        return np.clip(self.prior_db + step_db, FLOOR_DB, _HIGHEST_DB)


def fit_stratiform(ratios: Ratios | None, level: Level) -> tuple[Fit, Level]:
    """Also where the ratios put the melting layer: they show a bright band with Z alone."""
    each_odds = _top_odds(level), _PEAK_ODDS[level.is_known], _CLUMP_ODDS, _FALL_ODDS
    odds = np.einsum("i,j,k,l->ijkl", *each_odds)
    possible = odds > 1e-4 * odds.max()
    axes = np.meshgrid(_TOPS_KM, _PEAKS_DB, _CLUMPS_DB, _FALLS_DB_KM, indexing="ij")
    odds, tops_km = odds[possible], axes[0][possible]
    candidates = shapes.stratiform(*(each[possible] for each in axes))
    if ratios is not None:
        upper_db, lower_db = (
            seen_db(beams.astype(np.float32), candidates.astype(np.float32))
            for beams in (ratios.upper, ratios.lower)
        )
        misses = ((ratios.db.astype(np.float32)[:, None] - upper_db + lower_db) / _OUTLIER_DB) ** 2
        cost = _SHAPE_EVIDENCE * _OUTLIER_DB**2 / 2 * ratios.weight @ np.log1p(misses)
        cost -= np.log(odds)
        odds = np.exp(cost.min() - cost)
    odds /= odds.sum()
    top_km = float(odds @ tops_km)
    found = Level(top_km, float(np.sqrt(odds @ (tops_km - top_km) ** 2)), level.is_known)
    in_band = _BAND_DB * np.exp(-(((HEIGHTS_KM - top_km + 0.25) / 0.4) ** 2) / 2) * (HEIGHTS_KM > 0)
    band = np.outer(in_band, in_band) * _alike(_BAND_DEPTH_KM)
    return _fit(ratios, candidates, odds, _wander(top_km) + band), found


def fit_convective(ratios: Ratios | None, level: Level) -> Fit:
    return _fit(ratios, shapes.convective(_TOPS_KM), _top_odds(level), _wander(level.top_km))


def _top_odds(level: Level) -> Floats:
    apart = (_TOPS_KM - np.clip(level.top_km, *_TOPS_KM[[0, -1]])) / max(level.spread_km, 0.1)
    odds = np.exp(-(apart**2) / 2)
    return odds / odds.sum()


def _alike(depth_km: float) -> Floats:
    return np.exp(-np.abs(HEIGHTS_KM[:, None] - HEIGHTS_KM) / depth_km)


def _wander(top_km: float) -> Floats:
    """The covariance of a profile that starts at 0 dB and whose slope strays."""
    slope = np.interp(HEIGHTS_KM - top_km, (-0.8, 0), (_RAIN_SLOPE_DB_KM, _SNOW_SLOPE_DB_KM))
    step_db = STEP_KM * slope * (HEIGHTS_KM > 0.3)
    return (np.outer(step_db, step_db) * _alike(_SLOPE_DEPTH_KM)).cumsum(axis=0).cumsum(axis=1)


def _fit(ratios: Ratios | None, candidates: Floats, odds: Floats, covariance: Floats) -> Fit:
    """Gauss-Newton, with less weight in each round for the rings that disagree."""
    prior_db: Floats = candidates @ odds
    apart_db = candidates - prior_db[:, None]
    covariance = covariance + (apart_db * odds) @ apart_db.T
    fit = Fit(prior_db, covariance, np.zeros_like(covariance), np.zeros_like(prior_db))
    if ratios is None:
        return fit
    profile_db, offsets = prior_db, ratios.offsets_db
    for _ in range(_ROUNDS):
        miss_db = ratios.db - seen_db(ratios.upper, profile_db) + seen_db(ratios.lower, profile_db)
        weight = ratios.weight / (1 + (miss_db / _OUTLIER_DB) ** 2)
        slope = slopes(ratios.upper, profile_db) - slopes(ratios.lower, profile_db)
        weighted, weighted_offsets = slope.T * weight, offsets.T * weight
        # Whatever the tilts' offsets could explain is no evidence.
        among = np.eye(offsets.shape[1]) + weighted_offsets @ offsets
        weighted -= weighted @ offsets @ np.linalg.solve(among, weighted_offsets)
        pull = weighted @ (miss_db + slope @ profile_db)
        fit = replace(fit, information=weighted @ slope, pull=pull)
        profile_db = fit.profile_db
    return fit
