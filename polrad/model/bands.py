"""The radar bands that polrad knows."""

from typing import Literal, TypeAlias

Band: TypeAlias = Literal["S", "C", "X"]
BANDS: tuple[Band, ...] = ("S", "C", "X")

SPEED_OF_LIGHT_M_S = 299_792_458.0

# Where the scattering tables were computed, and what stands in when only the band is known.
NOMINAL_WAVELENGTH_MM: dict[Band, float] = {"S": 107.0, "C": 53.5, "X": 32.0}

_LIMITS_GHZ: dict[Band, tuple[float, float]] = {"S": (2, 4), "C": (4, 8), "X": (8, 12)}


def band_of_frequency(frequency_hz: float) -> Band | None:
    """The IEEE letter band of a frequency, or None outside S, C and X."""
    for band, (low, high) in _LIMITS_GHZ.items():
        if low <= frequency_hz / 1e9 < high:
            return band
    return None
