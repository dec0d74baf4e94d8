"""What the air itself does: it absorbs a little of the beam, and it slows the drops."""

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.bands import Band

# Multiples of the loss at S band, as they are commonly used with the fit below.
_GAS_FACTOR: dict[Band, float] = {"S": 1.0, "C": 1.2, "X": 1.5}
_GAS_STEEPEST_DEG = 10.0  # the end of the fit; steeper beams lose under 0.5 dB
_GAS_SCALE_HEIGHT_KM = 4.5  # oxygen, which takes most, absorbs as the square of the pressure


def gas_loss_db(range_km: Floats, elevation_deg: Floats, altitude_km: float, band: Band) -> Floats:
    """Two-way, in oxygen and water vapour.

    The fit of Doviak and Zrnić (1993) to the standard atmosphere, through the documentation of
    MeteoSwiss's Py-ART and the code of Australia's radar archive. It is for a radar at sea level.
    """
    elevation_deg = np.clip(elevation_deg, 0, _GAS_STEEPEST_DEG)
    whole_db = 0.4 + 3.45 * np.exp(-elevation_deg / 1.8)
    depth_km = 27.8 + 154 * np.exp(-elevation_deg / 2.2)
    scale = _GAS_FACTOR[band] * float(np.exp(-altitude_km / _GAS_SCALE_HEIGHT_KM))
    return scale * whole_db * (1 - np.exp(-range_km / depth_km))


def fall_speed_factor(altitude_km: Floats) -> Floats:
    """How much faster than at sea level a drop falls: (ρ0/ρ)^0.4, Foote and du Toit (1969).

    Through the documentation of radarx. The density is that of the standard troposphere.
    """
    return (1 - np.clip(altitude_km, -1, 11) / 44.33) ** (-4.256 * 0.4)
