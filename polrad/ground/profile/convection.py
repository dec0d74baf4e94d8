"""How convective the rain over each spot is, from 0 to 1. Arrays are (azimuth, range)."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter1d

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.rays.texture import ramp

# Each sign counts from its first value, and decides from its second.
_ALOFT_DBZ = (31.0, 38.0)  # a kilometre over the melting layer: graupel, which needs an updraught
_ALOFT_FALL_DB_KM = 2.0
_STRONG_DBZ = (40.0, 47.0)
_BAND_DB = 10.0
_PEAK_DB = (4.0, 8.0)  # over the surroundings
_PEAK_DBZ = (22.0, 30.0)
_SURROUNDINGS_KM = 20.0
_WET_SNOW_SHARE = 0.3  # what is left of the signs where ρhv shows a bright band


def convective_share(
    lowest_dbz: Floats,
    in_band: Floats,
    aloft: Sequence[tuple[Floats, Floats]],
    hail: Bools,
    wet_snow: Bools,
    range_km: Floats,
) -> Floats:
    """`in_band` is how surely the lowest gate is in a bright band, which also is strong and peaked.

    `aloft` has each tilt's dBZ, and by how many km its beam clears the melting layer.
    """
    strong = ramp(lowest_dbz - _BAND_DB * in_band, *_STRONG_DBZ)
    share = np.fmax(strong, (1 - in_band) * _peakedness(lowest_dbz, range_km))
    for dbz, clearance_km in aloft:
        at_1_km = dbz + _ALOFT_FALL_DB_KM * np.minimum(clearance_km - 1, 3)
        share = np.fmax(share, ramp(at_1_km, *_ALOFT_DBZ) * (clearance_km > 0.5))
    share = np.fmax(np.where(wet_snow, _WET_SNOW_SHARE * share, share), hail)
    # A cell leans and moves between the tilts, so its flanks belong to it.
    share = maximum_filter(_box_mean(share, range_km, 2.0), 3, mode=("wrap", "nearest"))
    return _box_mean(share, range_km, 3.0).clip(0, 1).astype(np.float32)


def _peakedness(dbz: Floats, range_km: Floats) -> Floats:
    power = np.nan_to_num(10 ** (dbz / 10))
    seen = _box_mean(np.isfinite(dbz), range_km, _SURROUNDINGS_KM)
    around = _box_mean(power, range_km, _SURROUNDINGS_KM) / np.maximum(seen, 1e-3)
    return ramp(dbz - 10 * np.log10(np.maximum(around, 1)), *_PEAK_DB) * ramp(dbz, *_PEAK_DBZ)


def _box_mean(values: np.ndarray, range_km: Floats, side_km: float) -> Floats:
    """Over about a square: nearer to the radar, that takes more rays."""
    rays, step_km = len(values), 2 * float(range_km[0])
    along = 2 * round(side_km / step_km / 2) + 1
    means = uniform_filter1d(values.astype(float), along, axis=1, mode="nearest")
    half = np.minimum(np.rint(side_km * rays / (4 * np.pi * range_km)), rays // 4).astype(int)
    sums = np.cumsum(np.pad(means, ((rays // 4 + 1, rays // 4), (0, 0)), mode="wrap"), axis=0)
    row = np.arange(rays)[:, None] + rays // 4
    ends = (np.take_along_axis(sums, at, axis=0) for at in (row + half + 1, row - half))
    return np.maximum(np.subtract(*ends), 0) / (2 * half + 1)
