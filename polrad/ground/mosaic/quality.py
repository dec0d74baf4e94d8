"""How much a radar counts at each pixel. Every weight is smooth, or it would leave a seam."""

import numpy as np
from scipy.ndimage import uniform_filter

from polrad.model.arrays import Floats
from polrad.physics.beam import beam_height_km

_USUAL_TILT_DEG, _USUAL_BEAM_DEG = 0.5, 1.0  # for maps that do not say
# A beam this high, or this wide, has twice the variance of one at the radar.
_HEIGHT_KM, _WIDTH_KM = 1.0, 2.0
# Inverse variances would suit independent errors. Those of a high beam are biases, which no mean
# removes, and a mean of two views blurs the cells. So the better view gets more than its share.
_SHARPNESS = 3
# Where there is little rain, the relative uncertainty tends to a usual one. Otherwise a radar
# that sees nothing would be the surest.
_LIGHT_MM_H, _USUAL_SPREAD, _LEAST_SPREAD = 0.1, 0.5, 0.2
_SMOOTH_KM, _EDGE_KM = 5.0, 21.0


def weight_of(
    rate_mm_h: Floats,
    error_mm_h: Floats | None,
    height_km: Floats | None,
    range_km: Floats,
    pixel_km: float,
) -> Floats:
    """The uncertainty brings in blockage, attenuation and the melting layer. 0 with no rate."""
    known = np.isfinite(rate_mm_h)
    share = np.maximum(_smooth(known, _SMOOTH_KM / pixel_km), 1e-6)

    def mean(values: Floats) -> Floats:
        filled = np.where(known, np.nan_to_num(values), 0)
        return np.maximum(_smooth(filled, _SMOOTH_KM / pixel_km), 0) / share

    usual_km = beam_height_km(range_km, np.array(_USUAL_TILT_DEG, np.float32))
    height_km = usual_km if height_km is None else mean(height_km)
    width_km = range_km * float(np.radians(_USUAL_BEAM_DEG))
    variance = 1 + (height_km / _HEIGHT_KM) ** 2 + (width_km / _WIDTH_KM) ** 2
    if error_mm_h is not None:
        spread = (mean(error_mm_h) + _USUAL_SPREAD * _LIGHT_MM_H) / (mean(rate_mm_h) + _LIGHT_MM_H)
        variance = variance * (np.clip(spread, _LEAST_SPREAD, 10) / _USUAL_SPREAD) ** 2
    return np.where(known, variance**-_SHARPNESS, 0).astype(np.float32)


def inwardness(rate_mm_h: Floats, pixel_km: float) -> Floats:
    """From 0 at the edge of what the radar sees to 1 well within. Small holes hardly count."""
    share = np.clip(2 * _smooth(np.isfinite(rate_mm_h), _EDGE_KM / pixel_km) - 1, 0, 1)
    return share * share * (3 - 2 * share)


def _smooth(values: np.ndarray, pixels: float) -> Floats:
    size = 2 * int(pixels / 2) + 1
    once = uniform_filter(values.astype(np.float32), size, mode="nearest")
    return uniform_filter(once, size, mode="nearest")
