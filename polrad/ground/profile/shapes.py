"""Profiles of Z in dB over that at the ground, on fixed heights above the antenna."""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.beam import SIGMA_PER_BEAM_WIDTH, beam_height_km

STEP_KM = 0.15
HEIGHTS_KM = np.arange(-0.9, 12, STEP_KM)
Z_EXPONENT = 1.4  # of Z = 300 R^1.4: 14 dB of Z are a factor of ten in the rain
LN_RAIN_PER_DB = float(np.log(10)) / (10 * Z_EXPONENT)
FLOOR_DB = -40.0

_USUAL_BEAM_WIDTH_DEG = 1.0
_PEAK_UNDER_TOP_KM, _BAND_SIGMA_KM = 0.25, 0.2
_SNOW_STEP_DB = 1.0  # dry snow at the top of the layer, under the rain that it melts into
_CLUMP_DEPTH_KM = 0.5
_CELL_FALL_DB_KM = 2.5


@dataclass(frozen=True)
class Beams:
    """The axis above the antenna, and the standard deviation in height of the beam's power."""

    height_km: Floats
    sigma_km: Floats
    horizon_km: Floats  # under this the earth hides the air

    @classmethod
    def at(cls, height_km: Floats, range_km: Floats, width_deg: float | None) -> "Beams":
        per_km = SIGMA_PER_BEAM_WIDTH * np.radians(width_deg or _USUAL_BEAM_WIDTH_DEG)
        height_km, sigma_km = np.minimum(height_km, HEIGHTS_KM[-1]), per_km * range_km
        # A radar that aims lower than this stands high, and sees under the level.
        level_km = beam_height_km(range_km, np.zeros(1))
        return cls(height_km, sigma_km, np.minimum(level_km, height_km - 0.7 * sigma_km))

    def weights(self) -> Floats:
        """(beams, heights): each beam's share of power at each height."""
        sigma_km = np.hypot(self.sigma_km, STEP_KM / 2)[:, None]
        apart = (HEIGHTS_KM - np.maximum(self.height_km, HEIGHTS_KM[0])[:, None]) / sigma_km
        power = np.exp(-np.minimum(apart**2 / 2, 25))
        power *= np.clip((HEIGHTS_KM - self.horizon_km[:, None]) / STEP_KM + 0.5, 0, 1) + 1e-9
        return power / power.sum(axis=1, keepdims=True)


def seen_db(weights: Floats, profile_db: Floats) -> Floats:
    """What beams measure of a profile, or of (heights, profiles)."""
    return 10 * np.log10(weights @ 10 ** (profile_db / 10))


def slopes(weights: Floats, profile_db: Floats) -> Floats:
    """(beams, heights): how each beam's dB follow the profile's."""
    power = weights * 10 ** (profile_db / 10)
    return power / power.sum(axis=1, keepdims=True)


def stratiform(top_km: Floats, peak_db: Floats, clump_db: Floats, fall_db_km: Floats) -> Floats:
    """(heights, profiles): even rain, a bright band, fading snow.

    Flakes clump just over the layer, which adds `clump_db` on their last kilometre down.
    """
    over_km = HEIGHTS_KM[:, None] - top_km
    band_db = peak_db * np.exp(-(((over_km + _PEAK_UNDER_TOP_KM) / _BAND_SIGMA_KM) ** 2) / 2)
    snow_db = _SNOW_STEP_DB * np.clip(1 + over_km / _PEAK_UNDER_TOP_KM, 0, 1)
    snow_db = snow_db + clump_db * -np.expm1(-np.maximum(over_km, 0) / _CLUMP_DEPTH_KM)
    return _from_ground(band_db - snow_db - fall_db_km * np.maximum(over_km, 0), top_km)


def convective(top_km: Floats) -> Floats:
    """(heights, profiles). Updraughts leave no bright band, and carry large particles high."""
    return _from_ground(-_CELL_FALL_DB_KM * np.maximum(HEIGHTS_KM[:, None] - top_km, 0), top_km)


def _from_ground(profiles_db: Floats, top_km: Floats) -> Floats:
    """With the layer under the antenna, the snow at the antenna's height stands for the ground."""
    antenna = int(np.abs(HEIGHTS_KM).argmin())
    in_snow = np.minimum(profiles_db - profiles_db[antenna], 0)
    return np.maximum(np.where(top_km > 0, profiles_db, in_snow), FLOOR_DB)
