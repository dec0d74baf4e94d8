"""The two classic filters that turn unfolded ΦDP into KDP (Brandes 2000, 3.6).

Both take (rays, gates) arrays with NaN where the phase is unusable, and give the filtered phase
in degrees and KDP in °/km.
"""

import numpy as np
from scipy.ndimage import correlate1d

from polrad.model.arrays import Floats

LSQ_WINDOW_KM = 2.0  # in heavy rain; three times that elsewhere
LSQ_HEAVY_DBZ = 40.0
FIR_WINDOW_KM = 4.0
_FIR_ROUNDS = 8
_FIR_TOLERANCE_DEG = 4.0  # about the noise of ΦDP in convection


def least_squares_kdp(
    phase_deg: Floats, dbz: Floats, *, gate_km: float, window_km: float = LSQ_WINDOW_KM
) -> tuple[Floats, Floats]:
    """Lines through a short window in heavy rain, a long one elsewhere (Ryzhkov and Zrnić 1996)."""
    short, long = (_fit_lines(phase_deg, gate_km, km) for km in (window_km, 3 * window_km))
    heavy = (dbz > LSQ_HEAVY_DBZ) & np.isfinite(short[1])
    return np.where(heavy, short[0], long[0]), np.where(heavy, short[1], long[1])


def iterative_fir_kdp(
    phase_deg: Floats, *, gate_km: float, window_km: float = FIR_WINDOW_KM
) -> tuple[Floats, Floats]:
    """Low-pass filter, put the result in place of gates far from it, repeat (Hubbert et al. 1993).

    That wears down a bump of backscatter phase and leaves the steady rise.
    """
    known = np.isfinite(phase_deg)
    taps = np.hanning(2 * _half_width(window_km, gate_km) + 3)[1:-1]
    share = np.maximum(correlate1d(known.astype(np.float32), taps, mode="constant"), 1e-6)
    measured = profile = np.where(known, phase_deg, 0)
    for _ in range(_FIR_ROUNDS):
        filtered = correlate1d(profile, taps, mode="constant") / share
        profile = np.where(np.abs(measured - filtered) > _FIR_TOLERANCE_DEG, filtered, measured)
        profile *= known
    return _fit_lines(np.where(known, filtered, np.nan), gate_km, window_km / 2)


def _half_width(window_km: float, gate_km: float) -> int:
    return max(1, round(window_km / gate_km / 2))


def _fit_lines(phase_deg: Floats, gate_km: float, window_km: float) -> tuple[Floats, Floats]:
    """The value and half the slope of the line through each window; NaN if half is missing."""
    half = _half_width(window_km, gate_km)
    offset_km = np.arange(-half, half + 1) * gate_km
    known = np.isfinite(phase_deg)
    n, x, xx = (correlate1d(known * 1.0, offset_km**p, mode="constant") for p in range(3))
    filled = np.where(known, phase_deg, 0.0).astype(float)
    y, xy = (correlate1d(filled, offset_km**p, mode="constant") for p in range(2))
    n[n <= half + 0.5] = np.nan
    slope = (n * xy - x * y) / (n * xx - x * x)
    return ((y - slope * x) / n).astype(np.float32), (slope / 2).astype(np.float32)
