"""How far each gate is above the receiver's noise, and what that noise does to ρhv.

Few files give the SNR, and none says whether its ρhv is corrected for noise. Both can be read
from the sweep: noise has one power at all ranges, and it lowers ρhv to ρhv/(1 + 1/SNR).
"""

import numpy as np

from polrad.model.arrays import Floats
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.rays.texture import sample_step

# The noise of the least sensitive weather radars, as dBZ at 1 km. A sweep whose weakest echo
# is stronger than this is full of rain, and does not show its noise.
_HIGHEST_FLOOR_DB = -20.0
_BIN_DB = 2.0
_MIN_GATES_PER_BIN = 30
# Below this SNR the correction of ρhv would be larger than the measurement.
_LOWEST_SNR_DB = -4.0


def noise_ratio_and_rhohv(gates: Gates, moments: Moments) -> tuple[Floats, Floats]:
    """Noise over signal (1/SNR, linear), and ρhv without the noise's share if it had one."""
    range_db = 20 * np.log10(np.maximum(gates.sweep.range_km.astype(np.float32), 0.05))
    power_db = moments.dbz - range_db.take(gates.gate)
    if moments.snr_db is not None:
        power_db = _measured_power(power_db, moments.snr_db)
    step = sample_step(gates.size)
    noise_db = _noise_seen_in_rhohv(power_db[::step], moments.rhohv[::step])
    is_in_rhohv = noise_db is not None
    if noise_db is None:
        noise_db = _noise_floor(power_db[::step], moments.snr_db, step)
    below_db = np.clip(noise_db - power_db, -80, -_LOWEST_SNR_DB)
    ratio = np.exp(below_db * np.float32(np.log(10) / 10))
    return ratio, moments.rhohv * (1 + ratio) if is_in_rhohv else moments.rhohv


def _measured_power(power_db: Floats, snr_db: Floats) -> Floats:
    """The file's SNR on the scale of the power from Z, which fills its gaps."""
    step = sample_step(len(snr_db))
    offset = (power_db - snr_db)[::step]
    offset = offset[np.isfinite(offset)]
    if not len(offset):
        return power_db
    return np.where(np.isfinite(snr_db), snr_db + np.median(offset), power_db)


def _noise_floor(power_db: Floats, snr_db: Floats | None, step: int) -> float:
    """From the file's SNR, or else the weakest echo: radars cut their data near 0 dB SNR."""
    if snr_db is not None and np.isfinite(snr_db[::step]).any():
        return float(np.nanmedian(power_db - snr_db[::step]))
    return min(float(np.percentile(power_db, 1)), _HIGHEST_FLOOR_DB)


def _noise_seen_in_rhohv(power_db: Floats, rhohv: Floats) -> float | None:
    """The noise power that explains how ρhv falls towards weak signals; None if it does not."""
    known = np.isfinite(rhohv)
    power_db, best = _best_rhohv_by_power(power_db[known], rhohv[known])
    clean = np.flatnonzero(best > 0.97)
    if not len(clean) or clean[0] < 2:
        return None
    power_db, best = power_db[: clean[0] + 1], best[: clean[0] + 1]
    telling = (best > 0.55) & (best < 0.98)
    if telling.sum() < 2:
        return None
    noise_db = power_db[telling] + 10 * np.log10(1 / best[telling] - 1)
    # Insects under rain also give low ρhv at low power, but not along the curve of noise.
    middle = float(np.median(noise_db))
    return middle if np.median(np.abs(noise_db - middle)) < 1.5 else None


def _best_rhohv_by_power(power_db: Floats, rhohv: Floats) -> tuple[Floats, Floats]:
    """The upper quartile of ρhv, which is weather if there is any, in bins of power."""
    bins = np.floor(power_db / _BIN_DB).astype(np.float64)
    ordered = np.sort(bins * 4 + np.clip(rhohv, 0, 2))
    levels, counts = np.unique(bins, return_counts=True)
    quartile = ordered[np.cumsum(counts) - counts // 4 - 1] - levels * 4
    enough = counts >= _MIN_GATES_PER_BIN
    return (levels[enough] + 0.5) * _BIN_DB, quartile[enough]
