"""The rain rate of one sweep: by the chosen estimators in rain, and by class everywhere else."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.chain.context import Context
from polrad.chain.diagnose.calibration import Calibration
from polrad.chain.outputs import Part
from polrad.chain.provenance import describe_auto_rain
from polrad.chain.sweep.correction import Corrected
from polrad.chain.sweep.echo import Echo
from polrad.model import products
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.codes import HAIL_CLASSES, LIQUID_CLASSES, RainMethod
from polrad.model.notes import Notes, warned
from polrad.physics.rain_table import RainTable
from polrad.retrieve.rain import frozen
from polrad.retrieve.rain.blend import (
    blended_rain,
    climate_factor,
    over_usual_zr,
    relative_uncertainty,
)
from polrad.retrieve.rain.estimators import RainInputs, estimate_rain
from polrad.retrieve.rain.relations import rain_from_dbz, zr_relation

# Standard deviations, as a share of the rate.
_Z_ALONE_SPREAD = 0.5  # as in the rain table, where ZDR is unknown
_FILLED_SPREAD = 0.4
_RAIN_PER_ZDR_DB, _RAIN_PER_DBZ_DB = 0.5, 0.17
_PHASE_MATTERS = 0.25  # from this share of the prediction's error, resolved
_BLEND_METHODS = np.array([RainMethod.Z, RainMethod.Z_ZDR, RainMethod.KDP, RainMethod.Z_ZDR_KDP])


@dataclass(frozen=True, eq=False)
class Rain:
    """On a sweep's precipitation: a rate, its `RainMethod`, and its relative standard deviation."""

    mm_h: Floats
    method: Ints
    spread: Floats
    over_zr: float = 1.0  # the rain that snow melts into, over R(Z)


def polarimetric_rain(table: RainTable, corrected: Corrected, calibration: Calibration) -> Rain:
    """`auto`, as if all of the precipitation were rain."""
    kdp, cells = corrected.kdp, corrected.cells
    has_zdr = np.isfinite(corrected.zdr_db)
    spread = relative_uncertainty(table, cells, kdp.resolved, corrected.pia_db)
    of_zdr = np.where(has_zdr, _RAIN_PER_ZDR_DB * corrected.zdr_doubt_db, _Z_ALONE_SPREAD)
    usual, scale = calibration.usual_zdr, calibration.kdp_scale
    climate = climate_factor(table, usual)
    return Rain(
        blended_rain(table, cells, kdp.rain_scale, scale) * climate,
        _BLEND_METHODS.astype(np.int8).take(has_zdr + np.int8(2) * (kdp.resolved > _PHASE_MATTERS)),
        np.sqrt(spread**2 + np.minimum(of_zdr, _Z_ALONE_SPREAD) ** 2 * (1 - kdp.resolved / 2)),
        over_usual_zr(table, usual, scale) * climate,
    )


def rain_fields(
    context: Context,
    calibration: Calibration,
    echo: Echo,
    auto: Rain | None,
    attenuation_db_km: Floats | None,
) -> tuple[list[Part], Notes]:
    """A sweep with Z alone brings neither `auto` nor an attenuation."""
    settings = context.settings
    dbz = np.minimum(echo.dbz[echo.selected], settings.max_dbz)
    if auto is None:
        by_z = rain_from_dbz(dbz, zr_relation(settings))
        auto = Rain(by_z, np.full(len(dbz), RainMethod.Z, np.int8), 0 * by_z + _Z_ALONE_SPREAD)
    by_class = _ByClass.of(echo, dbz, auto.over_zr, settings.max_rate_mm_h)
    best = by_class.apply(auto)
    doubt_db, hidden = map(echo.gates.per_gate, calibration.dbz_doubt_by_ray(echo.gates.sweep))
    spread = np.hypot(best.spread, _RAIN_PER_DBZ_DB * doubt_db[echo.selected])

    def on_echo(values: NDArray[Any], not_weather: int, unknown: float = np.nan) -> NDArray[Any]:
        everywhere = np.full(echo.gates.size, not_weather, values.dtype)
        everywhere[echo.selected] = values
        everywhere[hidden] = unknown
        return everywhere

    names = tuple(dict.fromkeys(settings.rain_methods))
    parts, notes, at = [], Notes(), echo.gates.flat
    for name in names:
        rain, attributes = best, describe_auto_rain(context)
        if name != "auto":
            named = estimate_rain(name, _inputs(context, echo, attenuation_db_km), settings)
            rain = by_class.apply(replace(auto, mm_h=named.rate_mm_h, method=named.method))
            attributes = named.attributes
            notes += warned(*named.warnings)
        attributes = {**attributes, "frozen_precipitation": frozen.DESCRIPTION}
        rate = on_echo(rain.mm_h, 0)
        method = on_echo(rain.method, RainMethod.NOT_WEATHER, RainMethod.UNKNOWN)
        if name == names[0]:
            parts.append(Part(products.RAIN, rate, at, attributes))
            parts.append(Part(products.RAIN_METHOD, method, at, attributes))
            # An estimator is off by its distance from the best estimate, and by that one's error.
            deviation = np.sqrt((best.mm_h * spread) ** 2 + (rain.mm_h - best.mm_h) ** 2)
            parts.append(Part(products.RAIN_UNCERTAINTY, on_echo(deviation, 0), at))
        if len(names) > 1:
            parts.append(Part(products.of_estimator(products.RAIN, name), rate, at, attributes))
            parts.append(
                Part(products.of_estimator(products.RAIN_METHOD, name), method, at, attributes)
            )
    return parts, notes


@dataclass(frozen=True, eq=False)
class _ByClass:
    """What overrules any estimator: ice, clutter inside the rain, and the cap."""

    frozen_at: Ints
    frozen_mm_h: Floats
    frozen_method: Ints
    filled: Bools
    max_rate_mm_h: float

    @classmethod
    def of(cls, echo: Echo, dbz: Floats, over_zr: float, max_rate_mm_h: float) -> "_ByClass":
        selected, position = echo.selected, echo.position
        # Hail and filled clutter have rain with them unless they lie above the melting layer.
        may_be_wet = (echo.is_in(HAIL_CLASSES) | ~echo.weather) & ~position.above
        at = np.flatnonzero(~(echo.is_in(LIQUID_CLASSES) | may_be_wet)[selected])
        excess_db = position.excess_db[selected][at]
        mm_h, method = frozen.frozen_rate(
            dbz[at], echo.classes[selected][at], excess_db, position.confidence
        )
        mm_h *= np.float32(over_zr**position.confidence)
        return cls(at, mm_h, method, ~echo.weather[selected], max_rate_mm_h)

    def apply(self, rain: Rain) -> Rain:
        mm_h, method, spread = rain.mm_h.copy(), rain.method.copy(), rain.spread.copy()
        at = self.frozen_at
        mm_h[at], method[at], spread[at] = self.frozen_mm_h, self.frozen_method, frozen.SPREAD
        method[self.filled] = RainMethod.FILLED_ACROSS_CLUTTER
        spread[self.filled] = np.hypot(spread[self.filled], _FILLED_SPREAD)
        return Rain(np.minimum(mm_h, self.max_rate_mm_h), method, spread)


def _inputs(context: Context, echo: Echo, attenuation_db_km: Floats | None) -> RainInputs:
    selected = echo.selected
    dbz = echo.dbz[selected]
    return RainInputs(
        dbz=dbz,
        zdr_db=echo.zdr_db[selected],
        kdp_deg_km=echo.kdp_deg_km[selected],
        attenuation_db_km=dbz * np.nan if attenuation_db_km is None else attenuation_db_km,
        hail=echo.hail[selected],
        temperature_c=echo.position.temperature_c[selected],
        elevation_deg=echo.gates.elevation_deg[selected],
        band=context.band,
        wavelength_mm=context.wavelength_mm,
    )
