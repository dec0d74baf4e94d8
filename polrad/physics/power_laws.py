"""Closed forms for a gamma distribution of drops of equilibrium shape, at S band.

Equation numbers are those of Zhang, Vivekanandan and Brandes (2001).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from polrad.model.arrays import Floats
from polrad.physics.scattering import DIELECTRIC_FACTOR
from polrad.physics.spectra import (
    MEDIAN_OFFSET,
    WATER_G_PER_MM3,
    BulkProperties,
    GammaParameters,
    log10_gamma_moment,
)
from polrad.physics.unmask import as_float32

WAVELENGTH_MM = 107.0  # the paper says metres, but its amplitudes are in mm

# Factor and power of D, in mm.
_MAJOR = (4.26e-4, 3.02)  # eq. 4, backscattering amplitude along the major axis
_MINOR = (4.76e-4, 2.69)  # eq. 5
_DIFFERENCE = (1.44e-8, 7.195)  # eq. 8, the difference of their squares
_FORWARD = (1.33e-5, 4.61)  # eq. 9, the difference of the forward amplitudes

# The moments of eq. 27, whose ratio is the radar-estimated size.
RADAR_SIZE_ORDERS = (2 * _MAJOR[1], _DIFFERENCE[1])


def gamma_moment(dsd: GammaParameters, order: float) -> Floats:
    """Eq. 17, in mm^order m⁻³."""
    return 10 ** (dsd.log10_n0 + log10_gamma_moment(order, dsd.mu, dsd.slope_per_mm))


def _alignment(canting_deg: float) -> float:
    return 1 - 2 * math.radians(canting_deg) ** 2


def reflectivities(dsd: GammaParameters, canting_deg: float = 0.0) -> tuple[Floats, Floats]:
    """Zh and Zv in mm⁶ m⁻³; eq. 12 and 13, whose wavelength is in mm, not in m as printed."""
    aligned = _alignment(canting_deg)
    mixed = _MAJOR[0] * _MINOR[0] * gamma_moment(dsd, _MAJOR[1] + _MINOR[1])
    to_z = 4 * WAVELENGTH_MM**4 / (np.pi**4 * DIELECTRIC_FACTOR)
    z_h, z_v = (
        to_z * (aligned * factor**2 * gamma_moment(dsd, 2 * power) + (1 - aligned) * mixed)
        for factor, power in (_MAJOR, _MINOR)
    )
    return z_h, z_v


def kdp_deg_km(dsd: GammaParameters, canting_deg: float = 0.0) -> Floats:
    """Eq. 16, with the factor 10⁻³ that its units need."""
    forward = _FORWARD[0] * gamma_moment(dsd, _FORWARD[1])
    return 1e-3 * WAVELENGTH_MM * _alignment(canting_deg) * np.degrees(forward)


def bulk_properties(dsd: GammaParameters) -> BulkProperties:
    """Over all sizes, with D0 by eq. 25 and the rain rate by eq. 21."""
    third = gamma_moment(dsd, 3)
    dm_mm = (4 + dsd.mu) / dsd.slope_per_mm
    return BulkProperties(
        d0_mm=(MEDIAN_OFFSET + dsd.mu) / dsd.slope_per_mm,
        dm_mm=dm_mm,
        log10_nw=np.log10(4**4 / 6 * third / dm_mm**4),
        water_g_m3=WATER_G_PER_MM3 * np.pi / 6 * third,
        rain_mm_h=7.125e-3 * gamma_moment(dsd, 3.67),
    )


def radar_estimated_size_mm(zdr_db: ArrayLike, canting_deg: float = 0.0) -> Floats:
    """RES = C1·(1 - Zv/Zh)^0.866 (eq. 27), which assumes no distribution. NaN for ZDR below 0.

    The paper gives C1 = 8.97 for a canting of 5°. That is its value at 0°; at 5° it is 9.09.
    """
    share = 1 - 10 ** (-0.1 * as_float32(zdr_db))
    scale = _MAJOR[0] ** 2 / (_DIFFERENCE[0] * _alignment(canting_deg))
    low, high = RADAR_SIZE_ORDERS
    return (scale * np.where(share >= 0, share, np.nan)) ** (1 / (high - low))


def d0_from_zdr(zdr_db: ArrayLike) -> Floats:
    """D0 = 1.529·ZDR^0.467 in mm, an empirical fit (eq. 26). NaN unless ZDR is above 0."""
    zdr_db = as_float32(zdr_db)
    return 1.529 * np.where(zdr_db > 0, zdr_db, np.nan) ** 0.467
