"""Scattering by spheroids much smaller than the wavelength (Gans's theory)."""

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.scattering import DIELECTRIC_FACTOR, TABLE_ELEVATIONS_DEG, DropScattering

_DB_PER_E_FOLD = 10 / np.log(10)


def gans_scattering(
    diameter_mm: Floats, axis_ratio: Floats, refractive_index: complex, wavelength_mm: float
) -> DropScattering:
    """Upright oblate drops of evenly spaced sizes; Seliga and Bringi (1976), eq. 7 to 15."""
    along_axis = _depolarization_factor(axis_ratio)
    contrast = refractive_index**2 - 1
    size_mm = np.pi**2 * diameter_mm**3 / (6 * wavelength_mm**2)
    major = size_mm * contrast / (1 + contrast * (1 - along_axis) / 2)
    minor = size_mm * contrast / (1 + contrast * along_axis)

    from_below = np.sin(np.radians(TABLE_ELEVATIONS_DEG))[:, None] ** 2
    f_v = major * from_below + minor * (1 - from_below)
    f_h = np.broadcast_to(major, f_v.shape)
    to_z = 4 * wavelength_mm**4 / (np.pi**4 * DIELECTRIC_FACTOR)
    to_db_km = 2e-3 * _DB_PER_E_FOLD * wavelength_mm
    covariance = to_z * f_h * f_v.conj()
    quantities = [
        to_z * np.abs(f_h) ** 2,
        to_z * np.abs(f_v) ** 2,
        covariance.real,
        covariance.imag,
        1e-3 * wavelength_mm * np.degrees((f_h - f_v).real),
        to_db_km * f_h.imag,
        to_db_km * f_v.imag,
    ]
    bin_width_mm = float(diameter_mm[1] - diameter_mm[0])
    return DropScattering(wavelength_mm, diameter_mm, bin_width_mm, np.stack(quantities, axis=1))


def _depolarization_factor(axis_ratio: Floats) -> Floats:
    """P/4π of eq. 9, which tends to 1/3 for a sphere."""
    is_sphere = axis_ratio > 1 - 1e-6
    eccentricity = np.sqrt(np.where(is_sphere, 1.0, 1 - axis_ratio**2))
    oblate = (1 - axis_ratio / eccentricity * np.arcsin(eccentricity)) / eccentricity**2
    return np.where(is_sphere, 1 / 3, oblate)
