"""Second-trip echo, told by its linear depolarization ratio."""

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.rays.gates import Gates

# Brandes (2000) 4.7.3: first-trip precipitation has -34 to -10 dB, second trips -10 to +20 dB.
_LEAST_LDR_DB = -10.0
_WINDOW_KM = 1.25
# Noise in the cross-polar channel alone gives an LDR of -SNR; ask for 3 dB more than that.
_NOISE_MARGIN = 2.0


def flag_second_trip(gates: Gates, ldr_db: Floats, noise_ratio: Floats | None = None) -> Bools:
    """Gates whose LDR, like that of most around them, is too high for first-trip weather.

    A radar that alternates its polarization receives the last pulse's echo in the cross-polar
    channel. `noise_ratio` is 1/SNR, as in `Screening`.
    """
    high = ldr_db > _LEAST_LDR_DB
    if noise_ratio is not None:
        high &= ldr_db > 10 * np.log10(_NOISE_MARGIN * noise_ratio)
    if not high.any():
        return high
    known = np.isfinite(ldr_db)
    agreeing = gates.box_sum(high, _WINDOW_KM)
    return known & (agreeing > 1) & (2 * agreeing > gates.box_sum(known, _WINDOW_KM))
