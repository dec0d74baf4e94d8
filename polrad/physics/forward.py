"""The forward model: from a drop size distribution to what a radar measures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polrad.model.arrays import Floats
from polrad.physics.scattering import DropScattering
from polrad.physics.spectra import rain_rate_mm_h


@dataclass(frozen=True, eq=False)
class RadarVariables:
    """Attenuation is one-way. Without drops Z is -inf and the ratios are NaN."""

    dbz: Floats
    dbz_v: Floats
    zdr_db: Floats
    zdp_db: Floats  # 10·log10(Zh - Zv); NaN where Zv is the larger
    kdp_deg_km: Floats
    attenuation_db_km: Floats
    differential_attenuation_db_km: Floats
    rhohv: Floats
    backscatter_phase_deg: Floats
    rain_mm_h: Floats


def radar_variables(
    concentration: ArrayLike, scattering: DropScattering, elevation_deg: float = 0.0
) -> RadarVariables:
    """Integrate N(D) in mm⁻¹ m⁻³, whose last axis runs along `scattering.diameter_mm`."""
    concentration = np.asarray(concentration, dtype=float)
    sums = concentration @ scattering.at_elevation(elevation_deg).T * scattering.bin_width_mm
    z_h, z_v, covariance_real, covariance_imag, kdp, a_h, a_v = np.moveaxis(sums, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return RadarVariables(
            dbz=10 * np.log10(z_h),
            dbz_v=10 * np.log10(z_v),
            zdr_db=10 * np.log10(z_h / z_v),
            zdp_db=10 * np.log10(z_h - z_v),
            kdp_deg_km=kdp,
            attenuation_db_km=a_h,
            differential_attenuation_db_km=a_h - a_v,
            rhohv=np.minimum(np.hypot(covariance_real, covariance_imag) / np.sqrt(z_h * z_v), 1),
            backscatter_phase_deg=np.degrees(np.arctan2(covariance_imag, covariance_real)),
            rain_mm_h=rain_rate_mm_h(
                concentration, scattering.diameter_mm, scattering.bin_width_mm
            ),
        )
