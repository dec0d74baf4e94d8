"""Rain rate by a named estimator: its formula where that is valid, and a safe one elsewhere."""

import math
from dataclasses import dataclass, replace

import numpy as np

from polrad.errors import PolradError, suggestion
from polrad.model.arrays import Floats, Ints
from polrad.model.codes import RainMethod
from polrad.model.settings import Settings
from polrad.retrieve.rain.relations import RainInputs, Rate, kdp_band, own_z, zr_relation
from polrad.retrieve.rain.table import ESTIMATORS, Estimator

# KDP is significant from 40 dBZ, and its error at S band is up to 0.3 °/km
# (Brandes 2000, sections 4.2.4 and 3.6).
_FALLBACK_MIN_DBZ = 40.0
_FALLBACK_MIN_KDP_DEG_KM = 0.3

# The user's power laws, by their field of Settings: what the option takes, and an example.
_OWN_LAWS = {
    "zr": ("A,B", "200,1.6"),
    "r_z_zdr": ("A,B,C", "0.00684,1,-4.86"),
    "r_kdp": ("A,B", "40.5,0.85"),
    "r_kdp_zdr": ("A,B,C", "90.8,0.93,-1.69"),
    "r_a": ("A,B", "4120,1.03"),
}


@dataclass(frozen=True, eq=False)
class RainEstimate:
    rate_mm_h: Floats
    method: Ints  # a RainMethod for each gate
    attributes: dict[str, str]  # how the rate was made, for the file
    warnings: list[str]


def estimate_rain(name: str, inputs: RainInputs, settings: Settings) -> RainEstimate:
    """Apply a row of `ESTIMATORS`. Every gate is taken for rain, or for rain with hail."""
    estimator = find_estimator(name)
    if estimator.function is None:
        raise PolradError(
            f"the estimator '{name}' needs whole rays; run `polrad rainrate`, or name a formula"
        )
    _require_coefficients(estimator, settings)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        own, safe = estimator.function(inputs, settings), _fallback(inputs, settings)
    outside = np.isnan(own.mm_h)
    rate = np.where(outside, safe.mm_h, own.mm_h)
    method = np.where(outside, safe.method, own.method).astype(np.int8)
    method[np.isnan(rate)] = RainMethod.UNKNOWN
    return RainEstimate(
        np.clip(rate, -settings.max_rate_mm_h, settings.max_rate_mm_h).astype(np.float32),
        method,
        _attributes(estimator, own, safe, inputs, settings),
        _band_warnings(estimator, inputs),
    )


def find_estimator(name: str) -> Estimator:
    """The row of that name, or an error that suggests the nearest."""
    if name in ESTIMATORS:
        return ESTIMATORS[name]
    raise PolradError(f"unknown rain estimator '{name}'; {suggestion(name, ESTIMATORS)}")


def check_rain_settings(settings: Settings) -> None:
    """Refuse, before any volume is read, settings that no rain rate can come from."""
    for name in settings.rain_methods:
        _require_coefficients(find_estimator(name), settings)
    for setting in _OWN_LAWS:
        _check_own_law(setting, getattr(settings, setting))
    zr_relation(settings)
    if not settings.max_dbz > 0:
        raise PolradError(f"--max-dbz is {settings.max_dbz:g}; give a cap above 0 dBZ, such as 53")
    if not settings.max_rate_mm_h > 0:
        raise PolradError(
            f"--max-rate is {settings.max_rate_mm_h:g}; give a cap above 0 mm/h, such as 300"
        )
    if "dsd-gamma" in settings.rain_methods:
        from polrad.retrieve.dsd.methods import (
            check_dsd_settings,  # late, to keep the listing quick
        )

        check_dsd_settings(replace(settings, dsd_method="gamma"))


def _option(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _require_coefficients(estimator: Estimator, settings: Settings) -> None:
    setting = estimator.setting
    if setting and estimator.takes_only_own_coefficients and getattr(settings, setting) is None:
        letters = _OWN_LAWS[setting][0]
        raise PolradError(
            f"the estimator '{estimator.name}' takes your own coefficients; "
            f"give {_option(setting)} {letters}"
        )


def _check_own_law(setting: str, coefficients: tuple[float, ...] | None) -> None:
    if coefficients is None:
        return
    letters, example = _OWN_LAWS[setting]
    complete = len(coefficients) == len(letters.split(",")) and all(
        map(math.isfinite, coefficients)
    )
    # Rain grows with each of Z, KDP and A, and never as a high power.
    if not (complete and coefficients[0] > 0 and 0 < coefficients[1] <= 4):
        given = ",".join(f"{value:g}" for value in coefficients)
        raise PolradError(
            f"{_option(setting)} {given} is no rain relation; give {letters} with A above 0 "
            f"and B between 0 and 4, as in {example}"
        )


def _fallback(inputs: RainInputs, settings: Settings) -> Rate:
    """R(KDP) where KDP stands clear of its noise, since hail does not fool it; else capped R(Z)."""
    by_kdp, by_z = kdp_band(inputs, settings), own_z(inputs, settings)
    lowest_kdp = _FALLBACK_MIN_KDP_DEG_KM / inputs.kdp_scale
    use_kdp = (inputs.kdp_deg_km >= lowest_kdp) & (inputs.dbz >= _FALLBACK_MIN_DBZ)
    return Rate(
        np.where(use_kdp, by_kdp.mm_h, by_z.mm_h),
        np.where(use_kdp, np.int8(RainMethod.FALLBACK_KDP), np.int8(RainMethod.FALLBACK_Z)),
        f"{by_kdp.coefficients} from {_FALLBACK_MIN_DBZ:g} dBZ and {lowest_kdp:.2f} deg/km, "
        f"else {by_z.coefficients}",
    )


def _scales_kdp(estimator: Estimator, inputs: RainInputs) -> bool:
    return estimator.band == "S" and inputs.band != "S" and "kdp_deg_km" in estimator.needs


def _attributes(
    estimator: Estimator, own: Rate, safe: Rate, inputs: RainInputs, settings: Settings
) -> dict[str, str]:
    coefficients = [estimator.formula, own.coefficients]
    if _scales_kdp(estimator, inputs):
        coefficients.append(f"KDP multiplied by {inputs.kdp_scale:.4f} for S band")
    has_own = estimator.setting == "r_a" and settings.r_a is not None
    return {
        "method": estimator.name,
        "coefficients": "; ".join(filter(None, coefficients)),
        "references": "the user's own" if has_own else estimator.source,
        # Not "valid_range", which netCDF readers take for limits to mask the field by.
        "valid_for": estimator.valid_range,
        "fallback": safe.coefficients,
        "caps": f"{settings.max_dbz:g} dBZ in relations on Z alone; "
        f"{settings.max_rate_mm_h:g} mm/h",
    }


def _band_warnings(estimator: Estimator, inputs: RainInputs) -> list[str]:
    if estimator.band != "S" or inputs.band == "S":
        return []
    scaled = ", so KDP was scaled by wavelength" if _scales_kdp(estimator, inputs) else ""
    return [
        f"{estimator.name} is a relation for S band and this is {inputs.band} band{scaled}; "
        f"the estimator 'auto' is made for {inputs.band} band too"
    ]
