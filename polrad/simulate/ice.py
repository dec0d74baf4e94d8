"""Snow, melting snow, graupel and hail.

These are not scattering calculations: each is given a signature inside the ranges of Table 1 of
Brandes (2000), and a reflectivity tied to the rain that it melts into.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from polrad.model.arrays import Floats
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.simulate.echo import Echo, linear
from polrad.simulate.pattern import Pattern

_BRIGHT_BAND_DB = 7.0  # wet snow over the rain below it, in a narrow beam
_UPDRAUGHT_LIFT_KM = 0.8  # how far a cell carries liquid drops above the melting layer
_GRAUPEL_MAX_DBZ = 47.0
_PARTS = (np.arange(6, dtype=np.float32) + 0.5) / 6  # quantiles of the power, from the top down
_WET_SNOW_BACKSCATTER_DEG: dict[Band, float] = {"S": 3.0, "C": 5.0, "X": 6.0}
_HAIL_BACKSCATTER_DEG: dict[Band, float] = {"S": -3.0, "C": 8.0, "X": 6.0}
_WET_HAIL_DB_KM_AT_60_DBZ: dict[Band, float] = {"S": 0.06, "C": 0.5, "X": 1.5}


@dataclass(frozen=True, eq=False)
class Layering:
    """How the beam is shared among the layers."""

    liquid: Floats  # 0..1; the rest is dry ice
    melting: Floats  # 1 when a narrow beam is at the peak of the bright band
    above_km: Floats  # of the beam's axis over the top of the melting layer; 0 below it
    parts_above_km: Floats  # the same for equal parts of the beam's dry ice, along a first axis


def layering(
    bounds_km: tuple[float, float],
    height_km: Floats,
    beam_sigma_km: Floats,
    over_horizon_km: Floats,
    convective: Floats,
) -> Layering:
    """Gaussian profiles in height, convolved with a Gaussian beam that ends at the horizon."""
    bottom_km, top_km = bounds_km
    layer_sigma_km = (top_km - bottom_km) / 5
    sigma_km = np.hypot(beam_sigma_km, layer_sigma_km)
    over_middle_km = height_km - (bottom_km + top_km) / 2
    clearance = over_horizon_km / beam_sigma_km
    visible = ndtr(clearance)
    dry = np.minimum(ndtr((over_middle_km - _UPDRAUGHT_LIFT_KM * convective) / sigma_km), visible)
    peak = np.exp(-np.minimum((over_middle_km / sigma_km) ** 2 / 2, 30))
    # The band's echo comes from between its middle and the beam's axis.
    peak *= ndtr(
        (clearance * sigma_km - over_middle_km * beam_sigma_km / sigma_km) / layer_sigma_km
    )
    melting = layer_sigma_km / sigma_km * peak * (1 - convective) / visible
    parts_km = height_km - beam_sigma_km * ndtri(np.multiply.outer(_PARTS, dry.clip(min=1e-9)))
    above_km, parts_above_km = (np.maximum(km - top_km, 0) for km in (height_km, parts_km))
    return Layering(1 - dry / visible, melting, above_km, parts_above_km)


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
    fall_db = 2 + stratiform * 4.5 * layers.parts_above_km + 0.6 * layers.parts_above_km**2
    share = linear(-np.minimum(fall_db, 150)).mean(axis=0)
    zh = np.minimum(rain.zh, linear(_GRAUPEL_MAX_DBZ + 2)) * share
    crystals = np.clip(layers.above_km / 3 - 0.3, 0, 1) * stratiform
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
