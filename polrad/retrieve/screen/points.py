"""Aircraft, ships and masts: as correlated as rain, but without its depth along the ray."""

import math

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.retrieve.rays.gates import Gates, running_sum
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.rays.texture import ramp

# The smallest showers fall off by under 10 dB in this distance.
_CLEAR_KM, _FALL_DB = 0.75, 18.0
_LONGEST_GATE_KM = 0.55  # in longer gates, a shower may be as short as a point
_EMPTY_DBZ = 0.0
_LONE_DBZ, _FAINT_DBZ = (28.0, 38.0), 18.0
_BODY_KM, _LONE_PEAK_DB = 4.0, (13.0, 24.0)  # a small shower peaks 8 dB over its mean
_CLIFF_DB, _CLIFF_DB_KM = (11.0, 15.0), 12.0  # from gate to gate, and more for their distance
_DBZ_STEP_DB = 3.0
_DBZ_GRADIENT_DB_KM = 8.0  # at the edge of a shower; it matters where gates are long


def find_point_targets(gates: Gates, dbz: Floats) -> Bools:
    """Echo that is far weaker, or gone, a short way off in both directions along the ray."""
    found = np.zeros(gates.size, bool)
    if gates.spacing_km > _LONGEST_GATE_KM:
        return found
    at = np.flatnonzero(dbz > _EMPTY_DBZ + _FALL_DB)
    reach = max(round(_CLEAR_KM / gates.spacing_km), 2)
    # One empty gate may be a hole in the rain, so a whole stretch must be clear.
    for side in (*range(-2 * reach, 1 - reach), *range(reach, 2 * reach + 1)):
        wanted = gates.flat[at] + side
        there = np.minimum(gates.count_before(wanted), gates.size - 1)
        is_echo = (gates.flat[there] == wanted) & (gates.ray[there] == gates.ray[at])
        at = at[dbz[at] - np.where(is_echo, dbz[there], _EMPTY_DBZ) > _FALL_DB]
    found[at] = True
    return found


def copied_gates(gates: Gates, moments: Moments) -> Bools:
    """Filters for point targets repeat a gate's values, which would pass for the smoothest rain."""
    same = (x == gates.along(x)[0] for x in (moments.phidp_deg, moments.zdr_db, moments.rhohv))
    return np.logical_and.reduce(list(same))


def lone_peaks(gates: Gates, dbz: Floats) -> Floats:
    """0..1. Heavy rain has a smooth body; masts, turbines and aircraft are ragged peaks."""
    at, lone = np.flatnonzero(dbz > _LONE_DBZ[0]), np.zeros_like(dbz)
    if len(at) == 0:
        return lone
    walled = _between_cliffs(gates, dbz, at)
    dbz = np.maximum(dbz, _FAINT_DBZ)  # how faint the echo at a shower's edge is says nothing

    def around(values: Floats, window_km: float) -> Floats:
        low, high = gates.window_bounds(gates.half_width(window_km), at)
        running = running_sum(values)
        return (running[high] - running[low]) / (high - low)

    step_db = np.fmax(np.abs(dbz - gates.along(dbz)[0]), np.zeros_like(dbz))
    ragged_db = np.maximum(around(step_db, _BODY_KM / 2) - usual_step_db(gates.spacing_km) - 1, 0)
    peak_db = dbz[at] - around(dbz, _BODY_KM)
    peak_db += np.minimum(2 * ragged_db, 2 * peak_db.clip(0))
    lone[at] = np.maximum(ramp(peak_db, *_LONE_PEAK_DB), walled) * ramp(dbz[at], *_LONE_DBZ)
    return lone


def _between_cliffs(gates: Gates, dbz: Floats, at: Ints) -> Floats:
    """0..1: that Z leaps up just before these gates and down just after, as no shower does."""
    gap_km = np.abs(np.diff(gates.range_km, prepend=np.inf, append=np.inf))
    # Across a wide gap, or from one ray to the next, the echo rises out of nothing.
    apart = gap_km > max(1.0, 1.5 * gates.spacing_km)
    apart[:-1] |= gates.starts_ray
    gap_km[apart] = gates.spacing_km

    def cliffs(high: Floats, low: Floats, start: Ints, stop: Ints) -> Floats:
        leap_db = high - np.where(apart, _FAINT_DBZ, low)
        few = leap_db > _CLIFF_DB[0]
        running = running_sum(ramp(leap_db[few] - _CLIFF_DB_KM * gap_km[few], *_CLIFF_DB))
        rank = running_sum(few)
        return running[rank[stop]] - running[rank[start]]

    before, after = np.pad(dbz, (1, 0)), np.pad(dbz, (0, 1))
    first, end = gates.window_bounds(gates.half_width(_BODY_KM), at)
    ups, downs = cliffs(after, before, first, at + 1), cliffs(before, after, at + 1, end + 1)
    return np.minimum(ups, downs).clip(0, 1)


def usual_step_db(spacing_km: float) -> float:
    return math.hypot(_DBZ_STEP_DB, _DBZ_GRADIENT_DB_KM * spacing_km)
