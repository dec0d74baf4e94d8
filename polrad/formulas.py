"""The Python API: polrad's formulas on NumPy arrays and plain numbers, without Py-ART.

What `__all__` lists is kept stable; the rest of the package is not.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.bands import (
    BANDS,
    NOMINAL_WAVELENGTH_MM,
    SPEED_OF_LIGHT_M_S,
    Band,
    band_of_frequency,
)
from polrad.model.codes import RainMethod
from polrad.model.settings import Settings
from polrad.physics.drops import axis_ratio, fall_speed_m_s
from polrad.physics.forward import RadarVariables, radar_variables
from polrad.physics.power_laws import d0_from_zdr, radar_estimated_size_mm
from polrad.physics.scattering import DropScattering, drop_scattering
from polrad.physics.spectra import (
    BulkProperties,
    GammaParameters,
    bulk_properties,
    fit_gamma,
    gamma_spectrum,
    normalized_gamma_spectrum,
)
from polrad.physics.unmask import as_float32
from polrad.retrieve.classes import hail as _hail
from polrad.retrieve.dsd.methods import DSD_METHODS, Dsd, forward_dsd, retrieve_dsd
from polrad.retrieve.dsd.models import ModelledRain
from polrad.retrieve.rain.estimators import (
    ESTIMATORS,
    Estimator,
    RainEstimate,
    RainInputs,
    check_rain_settings,
    estimate_rain,
    find_estimator,
)
from polrad.retrieve.rain.zr import ZR, convert_zr, wrong_polarization_error

__all__ = [
    "DSD_METHODS",
    "ESTIMATORS",
    "ZR",
    "BulkProperties",
    "DropScattering",
    "Dsd",
    "GammaParameters",
    "ModelledRain",
    "PolradError",
    "RadarVariables",
    "RainEstimate",
    "RainMethod",
    "axis_ratio",
    "bulk_properties",
    "convert_zr",
    "d0_from_zdr",
    "difference_reflectivity_db",
    "drop_scattering",
    "fall_speed_m_s",
    "fit_gamma",
    "forward_dsd",
    "gamma_spectrum",
    "hail_signal_db",
    "normalized_gamma_spectrum",
    "radar_estimated_size_mm",
    "radar_variables",
    "rain_fraction",
    "rain_rate",
    "retrieve_dsd",
    "wrong_polarization_error",
]


def rain_rate(
    method: str,
    *,
    dbz: ArrayLike | None = None,
    zdr_db: ArrayLike | None = None,
    kdp_deg_km: ArrayLike | None = None,
    attenuation_db_km: ArrayLike | None = None,
    hail: ArrayLike = False,
    temperature_c: ArrayLike = 20.0,
    band: Band | None = None,
    wavelength_mm: float | None = None,
    coefficients: Sequence[float] | None = None,
    max_dbz: float = Settings.max_dbz,
    max_rate_mm_h: float = Settings.max_rate_mm_h,
) -> RainEstimate:
    """Rain rate by an estimator of `ESTIMATORS`, from corrected values; the arrays broadcast.

    Give what the estimator `needs`; Z and KDP also serve its fallback. `band` is required for all
    but the relations on Z alone. `coefficients` are those of `z`, `z-zdr`, `kdp`, `kdp-zdr` and
    `attenuation`.
    """
    estimator = find_estimator(method)
    measured = {
        "dbz": dbz,
        "zdr_db": zdr_db,
        "kdp_deg_km": kdp_deg_km,
        "attenuation_db_km": attenuation_db_km,
    }
    missing = [name for name in estimator.needs if measured[name] is None]
    if missing and estimator.function is not None:
        raise PolradError(f"the estimator '{method}' lacks an input; give {' and '.join(missing)}")
    settings = Settings(
        rain_methods=(method,),
        max_dbz=max_dbz,
        max_rate_mm_h=max_rate_mm_h,
        **_own_coefficients(estimator, coefficients),
    )
    check_rain_settings(settings)
    band, wavelength_mm = _band_and_wavelength(estimator, band, wavelength_mm)

    given = (*measured.values(), hail, temperature_c, 0.0)
    arrays = np.broadcast_arrays(*(as_float32(np.nan if x is None else x) for x in given))
    z, zdr, kdp, attenuation, is_hail, temperature, elevation = (x.ravel() for x in arrays)
    inputs = RainInputs(
        z, zdr, kdp, attenuation, is_hail > 0, temperature, elevation, band, wavelength_mm
    )
    rain, shape = estimate_rain(method, inputs, settings), arrays[0].shape
    return replace(rain, rate_mm_h=rain.rate_mm_h.reshape(shape), method=rain.method.reshape(shape))


def hail_signal_db(dbz: ArrayLike, zdr_db: ArrayLike) -> Floats:
    """HDR, by how much Z exceeds the most that rain gives at that ZDR; Brandes (2000), 4.3.2."""
    return _hail.hail_signal_db(as_float32(dbz), as_float32(zdr_db))


def difference_reflectivity_db(dbz: ArrayLike, zdr_db: ArrayLike) -> Floats:
    """ZDP = 10·log10(Zh - Zv), NaN unless ZDR is above 0; Brandes (2000), 4.3.3."""
    return _hail.difference_reflectivity_db(as_float32(dbz), as_float32(zdr_db))


def rain_fraction(dbz: ArrayLike, zdr_db: ArrayLike) -> Floats:
    """The rain's share of Z in rain with hail, NaN unless ZDR is above 0; Brandes (2000), 4.4."""
    return _hail.rain_fraction(as_float32(dbz), as_float32(zdr_db))


def _own_coefficients(estimator: Estimator, given: Sequence[float] | None) -> dict[str, Any]:
    if given is None:
        if estimator.takes_only_own_coefficients:
            raise PolradError(f"the estimator '{estimator.name}' is your own; give coefficients")
        return {}
    if estimator.setting is None:
        own = ", ".join(name for name, row in ESTIMATORS.items() if row.setting)
        raise PolradError(
            f"the estimator '{estimator.name}' has fixed coefficients; give yours to one of {own}"
        )
    return {estimator.setting: tuple(given)}


def _band_and_wavelength(
    estimator: Estimator, band: Band | None, wavelength_mm: float | None
) -> tuple[Band, float]:
    if band is None and (estimator.needs == ("dbz",) or estimator.function is None):
        return "S", NOMINAL_WAVELENGTH_MM["S"]  # neither plays a part
    if band is None or band not in BANDS:
        raise PolradError(f"the estimator '{estimator.name}' needs the band; give band=S, C or X")
    if wavelength_mm is None:
        return band, NOMINAL_WAVELENGTH_MM[band]
    if not wavelength_mm > 0 or band_of_frequency(1e3 * SPEED_OF_LIGHT_M_S / wavelength_mm) != band:
        raise PolradError(f"{wavelength_mm:g} mm is not {band} band; give the wavelength in mm")
    return band, wavelength_mm
