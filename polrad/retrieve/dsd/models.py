"""The forward model of each drop size retrieval: what a gamma distribution looks like to it."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.bands import Band
from polrad.physics import power_laws
from polrad.physics.drops import axis_ratio
from polrad.physics.forward import radar_variables
from polrad.physics.gans import gans_scattering
from polrad.physics.scattering import DropScattering, drop_scattering
from polrad.physics.spectra import (
    MEDIAN_OFFSET,
    BulkProperties,
    GammaParameters,
    bulk_properties,
    gamma_spectrum,
    moment,
)

# Rain lacks a gamma distribution's thin tail of huge drops, which would rule ZDR, above all at
# C band. This is the lowest cut at which Λ·D0 = 3.67 + μ holds (Brandes 2000, section 1).
LARGEST_OVER_D0 = 2.5

GANS_REFRACTIVE_INDEX = 9.0 + 0.95j  # water near 10 °C at S band
_GANS_BIN_MM = 0.02
_GANS_LARGEST_MM = 10.0  # Seliga and Bringi (1976), eq. 1

# ZDR = α·D0^1.55, with α for μ = 0 and μ = 2: Ulbrich and Atlas (1984), through Brandes (2000).
ZDR_POWER = 1.55
_ZDR_FACTOR_MU_0, _ZDR_FACTOR_MU_2 = 0.764, 0.580


@dataclass(frozen=True, eq=False)
class ModelledRain:
    """The radar variables and bulk properties of gamma distributions."""

    dbz: Floats
    zdr_db: Floats
    kdp_deg_km: Floats
    radar_size_mm: Floats
    d0_mm: Floats
    dm_mm: Floats
    log10_nw: Floats
    water_g_m3: Floats
    rain_mm_h: Floats


def t_matrix_model(
    dsd: GammaParameters, band: Band, temperature_c: float, elevation_deg: float
) -> ModelledRain:
    """Canting drops of Thurai's shapes, up to 2.5·D0 or 8 mm."""
    drops = drop_scattering(band, temperature_c)
    largest_mm = LARGEST_OVER_D0 * _d0_mm(dsd)[..., None]
    share_of_bin = np.clip((largest_mm - drops.diameter_mm) / drops.bin_width_mm + 0.5, 0, 1)
    return _integrate(dsd, drops, elevation_deg, share_of_bin)


def gans_model(dsd: GammaParameters) -> ModelledRain:
    """Seliga and Bringi (1976): upright drops of equilibrium shape, up to 10 mm, at S band."""
    rain = _integrate(dsd, _gans_drops(), 0.0)
    return replace(rain, radar_size_mm=power_laws.radar_estimated_size_mm(rain.zdr_db))


def power_law_model(dsd: GammaParameters, canting_deg: float) -> ModelledRain:
    """Zhang et al. (2001): power-law amplitudes over all sizes, at S band."""
    z_h, z_v = power_laws.reflectivities(dsd, canting_deg)
    bulk = power_laws.bulk_properties(dsd)
    return _closed_form(dsd, z_h, 10 * np.log10(z_h / z_v), bulk, canting_deg)


def fixed_mu_model(dsd: GammaParameters) -> ModelledRain:
    """Brandes (2000), section 4.1: Z is the sixth moment, and ZDR a power of D0."""
    bulk = power_laws.bulk_properties(dsd)
    # Eq. 3 with the fall speed of eq. 4, 9.65 - 10.3·exp(-0.6·D), over all sizes.
    drag = (1 + 0.6 / dsd.slope_per_mm) ** -(4 + dsd.mu)
    bulk = replace(bulk, rain_mm_h=3.6 * bulk.water_g_m3 * (9.65 - 10.3 * drag))
    zdr_db = zdr_factor(dsd.mu) * bulk.d0_mm**ZDR_POWER
    return _closed_form(dsd, power_laws.gamma_moment(dsd, 6), zdr_db, bulk, 0.0)


def zdr_factor(mu: Floats) -> Floats:
    """α of ZDR = α·D0^1.55.

    ZDR follows the reflectivity-weighted diameter, D0·(7+μ)/(3.67+μ). So α is taken as the power
    of that ratio which passes through both published values; it comes out as 1.50.
    """

    def breadth(shape: Floats | float) -> Floats:
        return np.asarray((7 + shape) / (MEDIAN_OFFSET + shape) * MEDIAN_OFFSET / 7)

    power = math.log(_ZDR_FACTOR_MU_2 / _ZDR_FACTOR_MU_0) / math.log(breadth(2.0))
    return _ZDR_FACTOR_MU_0 * breadth(mu) ** power


@cache
def _gans_drops() -> DropScattering:
    diameter_mm = np.arange(_GANS_BIN_MM / 2, _GANS_LARGEST_MM, _GANS_BIN_MM)
    ratio = axis_ratio(diameter_mm, "pruppacher-beard")
    return gans_scattering(diameter_mm, ratio, GANS_REFRACTIVE_INDEX, power_laws.WAVELENGTH_MM)


def _d0_mm(dsd: GammaParameters) -> Floats:
    """As the papers define it; cutting off the tail lowers the true median by a few per cent."""
    return (MEDIAN_OFFSET + dsd.mu) / dsd.slope_per_mm


def _integrate(
    dsd: GammaParameters, drops: DropScattering, elevation_deg: float, kept: Floats | float = 1.0
) -> ModelledRain:
    spectrum = kept * gamma_spectrum(drops.diameter_mm, **vars(dsd))
    bins = (spectrum, drops.diameter_mm, drops.bin_width_mm)
    radar = radar_variables(spectrum, drops, elevation_deg)
    low, high = power_laws.RADAR_SIZE_ORDERS
    size_mm = (moment(*bins, high) / moment(*bins, low)) ** (1 / (high - low))
    bulk = replace(bulk_properties(*bins), d0_mm=_d0_mm(dsd))
    return ModelledRain(radar.dbz, radar.zdr_db, radar.kdp_deg_km, size_mm, **vars(bulk))


def _closed_form(
    dsd: GammaParameters, z_h: Floats, zdr_db: Floats, bulk: BulkProperties, canting_deg: float
) -> ModelledRain:
    return ModelledRain(
        10 * np.log10(z_h),
        zdr_db,
        power_laws.kdp_deg_km(dsd, canting_deg),
        power_laws.radar_estimated_size_mm(zdr_db, canting_deg),
        **vars(bulk),
    )
