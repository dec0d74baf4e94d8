"""Snow, melting snow, graupel and hail.

These are not scattering calculations: each is given a signature inside the ranges of Table 1 of
Brandes (2000), and a reflectivity tied to the rain that it melts into.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from polrad.model.arrays import Floats
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.simulate.echo import Echo, linear
from polrad.simulate.pattern import Pattern

_BRIGHT_BAND_DB = 7.0  # wet snow over the rain below it, in a narrow beam
_UPDRAUGHT_LIFT_KM = 0.8  # how far a cell carries liquid drops above the melting layer
_GRAUPEL_MAX_DBZ = 47.0
_WET_SNOW_BACKSCATTER_DEG: dict[Band, float] = {"S": 3.0, "C": 5.0, "X": 6.0}
_HAIL_BACKSCATTER_DEG: dict[Band, float] = {"S": -3.0, "C": 8.0, "X": 6.0}
_WET_HAIL_DB_KM_AT_60_DBZ: dict[Band, float] = {"S": 0.06, "C": 0.5, "X": 1.5}


@dataclass(frozen=True, eq=False)
class Layering:
    """How the beam is shared among the layers."""

    liquid: Floats  # 0..1; the rest is dry ice
    melting: Floats  # 1 when a narrow beam is at the peak of the bright band
    above_km: Floats  # height over the top of the melting layer; 0 below it


def layering(
    bounds_km: tuple[float, float], height_km: Floats, beam_sigma_km: Floats, convective: Floats
) -> Layering:
    """Gaussian profiles in height, convolved with a Gaussian beam."""
    bottom_km, top_km = bounds_km
    layer_sigma_km = (top_km - bottom_km) / 5
    sigma_km = np.hypot(beam_sigma_km, layer_sigma_km)
    over_middle_km = height_km - (bottom_km + top_km) / 2
    liquid = ndtr((_UPDRAUGHT_LIFT_KM * convective - over_middle_km) / sigma_km)
    peak = np.exp(-np.minimum((over_middle_km / sigma_km) ** 2 / 2, 30))
    melting = layer_sigma_km / sigma_km * peak * (1 - convective)
    return Layering(liquid, melting, np.maximum(height_km - top_km, 0))


def wet_snow(rain: Echo, layers: Layering, band: Band, side_on: Floats) -> Echo:
    """`side_on` is cos² of the elevation: seen from below, nothing is flattened."""
    return (
        Echo.of(
            np.minimum(rain.zh * linear(_BRIGHT_BAND_DB), linear(46)),
            1.5 * side_on,
            0.89,
            _WET_SNOW_BACKSCATTER_DEG[band] * side_on,
            rain.kdp_deg_km,
            3 * rain.attenuation_db_km,
            rain.differential_attenuation_db_km,
        )
        * layers.melting
    )


def dry_ice(rain: Echo, layers: Layering, pattern: Pattern, band: Band, side_on: Floats) -> Echo:
    """Snow that weakens upwards into crystals; in a cell, graupel that reaches much higher."""
    stratiform = 1 - pattern.convective
    above_km = layers.above_km
    fall_db = 2 + stratiform * 4.5 * above_km + 0.6 * above_km**2
    zh = np.minimum(rain.zh, linear(_GRAUPEL_MAX_DBZ + 2)) * linear(-np.minimum(fall_db, 150))
    crystals = np.clip(above_km / 3 - 0.3, 0, 1) * stratiform
    zdr_db = (0.1 + 0.15 * stratiform + 0.9 * crystals) * side_on
    kdp_s_band = 0.05 * (0.3 * stratiform + crystals) * np.minimum(np.sqrt(zh / 100), 2)
    kdp = kdp_s_band * side_on * NOMINAL_WAVELENGTH_MM["S"] / NOMINAL_WAVELENGTH_MM[band]
    return Echo.of(zh, zdr_db, 0.995, kdp_deg_km=kdp) * (1 - layers.liquid)


def hail(pattern: Pattern, layers: Layering | None, band: Band) -> Echo:
    """Tumbling stones: no ZDR and no KDP. Wet ones attenuate and lower ρhv."""
    zh, wet = pattern.hail_z, np.ones_like(pattern.hail_z)
    if layers is not None:
        zh, wet = zh * linear(-np.minimum(0.8 * layers.above_km**2, 150)), layers.liquid
    attenuation = _WET_HAIL_DB_KM_AT_60_DBZ[band] * wet * (zh / 1e6) ** 0.8
    return Echo.of(zh, 0.0, 0.98 - 0.04 * wet, _HAIL_BACKSCATTER_DEG[band] * wet, 0.0, attenuation)
