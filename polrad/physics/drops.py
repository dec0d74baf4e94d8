"""A single raindrop: its shape, its fall speed and the refractive index of its water.

Diameters are those of the sphere of equal volume, in mm.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.bands import SPEED_OF_LIGHT_M_S

_AIR_DENSITY_KG_M3 = 1.1937  # Seliga and Bringi (1976), eq. 2
_SURFACE_TENSION_N_M = 0.07275  # the same


def _polynomial(*ascending: float) -> Callable[[Floats], Floats]:
    return lambda diameter_mm: np.polyval(ascending[::-1], diameter_mm)


def _thurai(diameter_mm: Floats) -> Floats:
    small = _polynomial(1.173, -0.5165, 0.4698, -0.1317, -8.5e-3)(diameter_mm)
    large = _polynomial(1.065, -6.25e-2, -3.99e-3, 7.66e-4, -4.095e-5)(diameter_mm)
    return np.where(diameter_mm < 0.7, 1.0, np.where(diameter_mm < 1.5, small, large))


def _pruppacher_beard(diameter_mm: Floats) -> Floats:
    small_mm = np.minimum(diameter_mm, 1.0)
    weber = 1e-3 * small_mm * _AIR_DENSITY_KG_M3 * fall_speed_m_s(small_mm) ** 2
    small = np.sqrt(1 - 9 / 32 * weber / _SURFACE_TENSION_N_M)
    large = 1.03 - 0.062 * diameter_mm
    return np.where(diameter_mm <= 0.28, 1.0, np.where(diameter_mm <= 1.0, small, large))


DROP_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    # Thurai et al. (2007), from drops that fell 80 m; as coded in rustmatrix.
    "thurai": _thurai,
    # Brandes et al. (2002), a fit to observed, oscillating drops; as coded in disdrodb and PyDSD.
    "brandes": _polynomial(0.9951, 0.0251, -0.03644, 0.005303, -0.0002492),
    # Beard and Chuang (1987), equilibrium shapes; as coded in rustmatrix.
    "beard-chuang": _polynomial(1.0048, 5.7e-4, -2.628e-2, 3.682e-3, -1.677e-4),
    # Green's equilibrium shapes, as fitted by Zhang et al. (2001), eq. 3.
    "green": _polynomial(1.0148, -2.0465e-2, -2.0048e-2, 3.095e-3, -1.453e-4),
    # Pruppacher and Beard (1970), as given by Seliga and Bringi (1976), eq. 2.
    "pruppacher-beard": _pruppacher_beard,
}

FALL_SPEEDS: dict[str, Callable[[Floats], Floats]] = {
    # Atlas et al. (1973), through Brandes (2000), eq. 4.
    "atlas": lambda diameter_mm: np.maximum(9.65 - 10.3 * np.exp(-0.6 * diameter_mm), 0.0),
    # Zhang et al. (2001), eq. 20.
    "power-law": lambda diameter_mm: 3.778 * diameter_mm**0.67,
}


def axis_ratio(diameter_mm: ArrayLike, shape: str = "thurai") -> Floats:
    """Vertical over horizontal axis. The fits hold to 8 mm.

    The shapes are "thurai", "brandes", "beard-chuang", "green" and "pruppacher-beard".
    """
    if shape not in DROP_SHAPES:
        raise PolradError(f"unknown drop shape '{shape}'; choose from {', '.join(DROP_SHAPES)}")
    return np.minimum(DROP_SHAPES[shape](np.asarray(diameter_mm, dtype=float)), 1.0)


def fall_speed_m_s(diameter_mm: ArrayLike, relation: str = "atlas") -> Floats:
    """Terminal speed in still air at sea level.

    The relation "atlas" is 9.65 - 10.3·exp(-0.6·D), and "power-law" is 3.778·D^0.67.
    """
    if relation not in FALL_SPEEDS:
        raise PolradError(f"unknown fall speed '{relation}'; choose from {', '.join(FALL_SPEEDS)}")
    return FALL_SPEEDS[relation](np.asarray(diameter_mm, dtype=float))


def water_refractive_index(wavelength_mm: float, temperature_c: float) -> complex:
    """The double-Debye model of Recommendation ITU-R P.840; absorption is the positive part."""
    frequency_ghz = SPEED_OF_LIGHT_M_S / wavelength_mm * 1e-6
    theta = 300.0 / (temperature_c + 273.15) - 1
    static = 77.66 + 103.3 * theta
    middle, optical = 0.0671 * static, 3.52
    relaxation_ghz = 20.20 - 146.0 * theta + 316.0 * theta**2
    permittivity = (
        optical
        + (static - middle) / (1 - 1j * frequency_ghz / relaxation_ghz)
        + (middle - optical) / (1 - 1j * frequency_ghz / (39.8 * relaxation_ghz))
    )
    return complex(permittivity**0.5)
