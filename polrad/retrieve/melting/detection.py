"""Find the bright band: a dip of ρhv with peaks of Z and ZDR (Brandes 2000, 4.5).

It must be a layer: at one height in many directions, with clean rain under it. That sets it
apart from hail cores, from clutter near the ground, and from weak signal at the echo's top.
"""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.melting.layer import USUAL_DEPTH_M
from polrad.retrieve.melting.profile import (
    BIN_M,
    SECTORS,
    Samples,
    bin_heights_m,
    profile,
    rain_share,
    typical_by_group,
)

# The narrowest beams that show a layer give its height; wider ones are tried in turn.
_HALF_BEAMS_M = (250.0, 500.0, 1000.0, 1800.0)
_SHARP_HALF_BEAM_M = 400.0  # a wider beam shows where the layer starts, but not its depth
_LEAST_DIP = 0.01
_CLEAR_DIP = 0.03  # needs no help from ZDR, which has no peak at steep elevations
_MOST_RAIN_DECORRELATION = 0.035
_LEAST_PEAK_DBZ = 17.0
_LEAST_DBZ_RISE = 1.5
_LEAST_ZDR_RISE_DB, _CLEAR_ZDR_RISE_DB = 0.2, 0.5
_LEAST_SECTORS = 4
_EDGE_SHARE = 1 / 3  # of the dip's depth
_BLUR_SHARE = 0.4  # of the half beam: how far outside the layer a narrow beam shows that edge
# A wide beam shows its own two-way pattern, a Gaussian whose σ is 0.6 of the half beam, and
# which is down to that share 1.5 σ from the middle of the layer.
_EDGE_TO_MIDDLE_HALF_BEAMS = 0.9
_DEPTHS_M = (300.0, 900.0)
_SNOW_OVER_M = (700.0, 1700.0)  # over the top: clear of the band, and under the flat crystals
_HIGHEST_M = 6200.0  # above sea level; no air mass is warmer


@dataclass(frozen=True)
class BrightBand:
    """Heights are above the antenna."""

    bottom_m: float
    top_m: float
    dip: float  # of ρhv
    is_sharp: bool  # whether the beam was narrow enough to show its depth


@dataclass(frozen=True, eq=False)
class _Profiles:
    dbz: Floats
    zdr_db: Floats
    decorrelation: Floats
    half_beam_m: Floats


def detect_bright_band(samples: Samples, altitude_m: float) -> BrightBand | None:
    """The clearest bright band in the samples, if there is one."""
    samples = samples.where(~samples.is_convective & np.isfinite(samples.decorrelation))
    raining = rain_share(samples) > 0.5
    for widest_m in _HALF_BEAMS_M:
        near = samples.where(samples.half_beam_m < widest_m)
        columns = (near.dbz, near.zdr_db, near.decorrelation, near.half_beam_m / 100)
        dbz, zdr_db, decorrelation, half_beam = (profile(near.height_m, c) for c in columns)
        profiles = _Profiles(dbz, zdr_db, decorrelation, half_beam * 100)
        candidates = (_examine(near, profiles, at) for at in _peaks(decorrelation))
        bands = [band for band in candidates if band and band.top_m + altitude_m < _HIGHEST_M]
        bands = [band for band in bands if not _has_rain_over_it(band, raining)]
        if bands:
            return max(bands, key=lambda band: band.dip)
    return None


def _has_rain_over_it(band: BrightBand, raining: Bools) -> bool:
    """Wind farms and hills under rain also make a ring of low ρhv and high Z."""
    over_m = bin_heights_m() - band.top_m
    in_snow = raining[(over_m > _SNOW_OVER_M[0]) & (over_m < _SNOW_OVER_M[1])]
    return bool(2 * in_snow.sum() > len(in_snow))


def _peaks(values: Floats) -> list[int]:
    """The bins that are the highest within 300 m."""
    return [
        at
        for at in range(2, len(values) - 2)
        if values[at] > _LEAST_DIP and values[at] == _highest(values[max(0, at - 3) : at + 4])
    ]


def _examine(samples: Samples, profiles: _Profiles, at: int) -> BrightBand | None:
    """The bright band around a dip of ρhv, if it is one."""
    half_beam_m = float(profiles.half_beam_m[at])
    reach = round((800 + 1.2 * half_beam_m) / BIN_M)
    under, over = slice(max(0, at - reach), at - 1), slice(at + 2, at + reach + 1)
    inside = slice(at - 2, at + 3)
    decorrelation = profiles.decorrelation
    in_rain, in_snow = _lowest(decorrelation[under]), _lowest(decorrelation[over])
    dip = float(decorrelation[at]) - max(in_rain, 0)
    if not (dip >= _LEAST_DIP and in_rain < _MOST_RAIN_DECORRELATION):
        return None

    def rise(values: Floats, side: slice) -> float:
        return _highest(values[inside]) - _lowest(values[side])

    dbz, zdr_db = profiles.dbz, profiles.zdr_db
    is_wide = half_beam_m > _SHARP_HALF_BEAM_M
    # A layer of growing crystals also lowers ρhv and lifts ZDR, but it is no peak of Z. Far out,
    # the rain's own pattern can hide the peak, and then the dip must be a deep one.
    peaks_in_dbz = rise(dbz, over) >= _LEAST_DBZ_RISE and (
        rise(dbz, under) >= _LEAST_DBZ_RISE or (is_wide and dip >= _CLEAR_DIP)
    )
    recovers = decorrelation[at] - in_snow >= dip / 2
    # Far out, ρhv may never recover, as the beam still grazes the layer when the signal fades.
    peaks_in_zdr = all(rise(zdr_db, side) >= _CLEAR_ZDR_RISE_DB for side in (under, over))
    zdr_agrees = dip >= _CLEAR_DIP or rise(zdr_db, over) >= _LEAST_ZDR_RISE_DB
    if not (
        _highest(dbz[inside]) >= _LEAST_PEAK_DBZ
        and peaks_in_dbz
        and ((recovers and zdr_agrees) or (peaks_in_zdr and is_wide))
        and _is_widespread(samples, at, decorrelation[at] - dip / 2)
    ):
        return None
    return _edges(profiles, at, dip, reach)


def _is_widespread(samples: Samples, at: int, least_decorrelation: float) -> bool:
    """Whether most directions that have echo at this height show the dip."""
    level = samples.where(np.abs(samples.height_m - bin_heights_m()[at]) < 1.5 * BIN_M)
    by_sector = typical_by_group(level.sector, level.decorrelation, SECTORS, least_count=4)
    agreeing = np.count_nonzero(by_sector > least_decorrelation)
    return bool(agreeing >= max(_LEAST_SECTORS, np.isfinite(by_sector).sum() / 2))


def _edges(profiles: _Profiles, at: int, dip: float, reach: int) -> BrightBand:
    decorrelation, half_beam_m = profiles.decorrelation, float(profiles.half_beam_m[at])
    edge = decorrelation[at] - dip * (1 - _EDGE_SHARE)
    peak_m = float(bin_heights_m()[at])
    lower_m = peak_m - _distance_to_edge_m(decorrelation[at::-1][: reach + 1], edge)
    upper_m = peak_m + _distance_to_edge_m(decorrelation[at:][: reach + 1], edge)
    blur_m = _BLUR_SHARE * half_beam_m
    if half_beam_m > _SHARP_HALF_BEAM_M:
        at_edge_m = _lowest(profiles.half_beam_m[int(lower_m / BIN_M) : at + 1])
        middle_m = min(lower_m + _EDGE_TO_MIDDLE_HALF_BEAMS * at_edge_m, peak_m + blur_m)
        bottom_m = middle_m - USUAL_DEPTH_M / 2
        return BrightBand(bottom_m, bottom_m + USUAL_DEPTH_M, dip, is_sharp=False)
    middle_m = (lower_m + upper_m) / 2
    depth_m = float(np.clip(upper_m - lower_m - 2 * blur_m, *_DEPTHS_M))
    return BrightBand(middle_m - depth_m / 2, middle_m + depth_m / 2, dip, is_sharp=True)


def _distance_to_edge_m(values: Floats, edge: float) -> float:
    """How far from the first bin the values fall to `edge`, or else where they end."""
    bins = np.flatnonzero(np.isfinite(values))
    outside = np.flatnonzero(values[bins] < edge)
    if not len(outside):
        return float(bins[-1] * BIN_M)
    pair = bins[[outside[0], outside[0] - 1]]
    return float(np.interp(edge, values[pair], pair) * BIN_M)


def _lowest(values: Floats) -> float:
    """The least value that is not NaN; NaN if there is none."""
    return float(np.fmin.reduce(values, initial=np.nan))


def _highest(values: Floats) -> float:
    return -_lowest(-values)
