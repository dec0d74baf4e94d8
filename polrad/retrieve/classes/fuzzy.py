"""Hydrometeor classes by fuzzy logic (Brandes 2000, 4.6 and Table 1).

The flags and the melting layer say which classes a gate may have; the memberships choose
among those. So classes and flags cannot contradict each other.
"""

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.model.codes import HAIL_CLASSES, LIQUID_CLASSES, EchoClass
from polrad.retrieve.classes.memberships import (
    FACTORS,
    SPANS,
    STEPS,
    TERMS,
    WEATHER_CLASSES,
    Memberships,
)
from polrad.retrieve.melting.layer import BeamPosition
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.texture import box_mean, ramp
from polrad.retrieve.screen.votes import Screening

_GRAUPEL = (EchoClass.DRY_GRAUPEL, EchoClass.WET_GRAUPEL)
_FROZEN = (EchoClass.DRY_SNOW, EchoClass.ICE_CRYSTALS, *_GRAUPEL)
_MELTING_RHOHV = 0.97
# Drops that an updraught carries over the layer show as a column of high Z and ZDR.
_UPDRAUGHT_DBZ, _UPDRAUGHT_ZDR_DB, _UPDRAUGHT_COLDEST_C = 38.0, 1.8, -15.0
_BRIGHT_DBZ = (25.0, 42.0)
_RHOHV_WINDOW_KM = 1.25


def classify(
    gates: Gates,
    dbz: Floats,
    zdr_db: Floats,
    rhohv: Floats,
    kdp_deg_km: Floats,
    ldr_db: Floats | None,
    *,
    screening: Screening,
    hail: Bools,
    position: BeamPosition,
    band: Band,
    memberships: Memberships,
) -> tuple[Ints, Floats]:
    """Each gate's EchoClass as int8, and a confidence from 0 to 1.

    Z and ZDR are corrected and lightly smoothed. `rhohv` is `screening.rhohv`, and is smoothed
    here. Any moment but Z may be NaN.
    """
    weather = screening.weather
    rhohv = box_mean(gates, rhohv, weather & np.isfinite(rhohv), _RHOHV_WINDOW_KM)
    variables = {
        "dbz": dbz - _bright_band_db(gates, dbz, position) * ~hail,
        "temperature_c": position.temperature_c,
        "level": position.level,
        "zdr_db": zdr_db,
        "rhohv": rhohv,
        "kdp_deg_km": kdp_deg_km * (NOMINAL_WAVELENGTH_MM[band] / NOMINAL_WAVELENGTH_MM["S"]),
        "phase_step_deg": screening.phase_step_deg,
    }
    if ldr_db is not None:
        variables["ldr_db"] = ldr_db
    classes, confidence = screening.not_weather.copy(), screening.confidence.copy()
    no_hail = weather & ~hail
    between = no_hail & ~position.below & ~position.above
    # A guess at the layer's height is no reason to see a ring of wet snow; ρhv has to show it.
    may_melt = between & (rhohv < _MELTING_RHOHV) if position.is_assumed else between
    for zone, candidates in (
        (weather & hail, HAIL_CLASSES),
        (no_hail & position.below, LIQUID_CLASSES),
        (no_hail & position.above, _FROZEN),
        (may_melt, (*LIQUID_CLASSES, EchoClass.WET_SNOW, *_FROZEN)),
        (between & ~may_melt, (*LIQUID_CLASSES, *_FROZEN)),
    ):
        at = np.flatnonzero(zone)
        if len(at):
            values = {name: each.take(at) for name, each in variables.items()}
            scores = _scores(values, candidates, memberships, band)
            classes[at], confidence[at] = _winner(scores, candidates)
    lifted = no_hail & ~position.below & (position.temperature_c > _UPDRAUGHT_COLDEST_C)
    lifted &= (
        (variables["dbz"] > _UPDRAUGHT_DBZ)
        & (zdr_db > _UPDRAUGHT_ZDR_DB)
        & (rhohv > _MELTING_RHOHV)
    )
    classes[lifted], confidence[lifted] = EchoClass.RAIN, 0.5
    return classes, confidence


def _bright_band_db(gates: Gates, dbz: Floats, position: BeamPosition) -> Floats:
    """What to take off strong echo so that heavy wet snow does not pass for graupel.

    The layer's height varies over the volume, so gates just over it get its peak too.
    """
    peak_db = np.zeros(gates.ray_count, np.float32)
    bright = np.flatnonzero(position.excess_db > 0)
    np.maximum.at(peak_db, gates.ray[bright], position.excess_db[bright])
    near_db = gates.per_gate(peak_db) * ramp(np.abs(position.level - 0.7), 1.6, 0.6)
    return np.maximum(position.excess_db, near_db) * ramp(dbz, *_BRIGHT_DBZ)


def _scores(
    values: dict[str, Floats],
    candidates: tuple[EchoClass, ...],
    memberships: Memberships,
    band: Band,
) -> Floats:
    """(candidate, gate): the product of the factors and the weighted mean of the known terms."""
    rows = [WEATHER_CLASSES.index(code) for code in candidates]
    tables = memberships.tables(band)
    size = len(values["dbz"])
    # A small term that every class meets leaves the factors to decide when all others fail.
    scores, weight = np.full((len(rows), size), 0.05, np.float32), np.full(size, 0.05, np.float32)
    for name in TERMS:
        if name in values and (known := ~np.isnan(values[name])).any():
            scores += tables[name][rows].take(_steps(values[name], name), axis=1)
            weight += known * np.float32(memberships.weights[name])
    scores /= weight
    for name in FACTORS:
        scores *= tables[name][rows].take(_steps(values[name], name), axis=1)
    return scores


def _steps(values: Floats, name: str) -> Ints:
    """Where the values lie in a table; NaN goes to the entry after the last step."""
    low, high = SPANS[name]
    steps = np.clip((values - low) * (STEPS / (high - low)), 0, STEPS - 1)
    return np.fmin(steps, np.full_like(steps, STEPS)).astype(np.intp)


def _winner(scores: Floats, candidates: tuple[EchoClass, ...]) -> tuple[Ints, Floats]:
    """The best class, and its score less half of the runner-up's."""
    best, second = scores[0], np.zeros_like(scores[0])
    classes = np.full(len(best), candidates[0], np.int8)
    for code, score in zip(candidates[1:], scores[1:], strict=True):
        classes += (score > best) * (np.int8(code) - classes)
        second = np.maximum(second, np.minimum(best, score))
        best = np.maximum(best, score)
    return classes, np.minimum(best - second / 2, 1)
