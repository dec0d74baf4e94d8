"""Clutter that lies inside rain, and the rain that its neighbours suggest there."""

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.retrieve.rays.gates import Gates, running_sum

_REACH_KM = 10.0  # how far from the clutter the rain may be
_LEAST_RAIN_KM = 1.25  # on each side, so that a stray gate does not count as rain
_LEAST_DBZ = 15.0
_FILL_WINDOWS_KM = (1.25, 3.25, 8.0, 2 * _REACH_KM + 1)


def inside_rain(gates: Gates, dbz: Floats, *, weather: Bools, clutter: Bools) -> Bools:
    """The clutter gates with precipitation both before and behind them on the ray."""
    inside = np.zeros(gates.size, bool)
    at = np.flatnonzero(clutter)
    if len(at) == 0:
        return inside
    running = running_sum(weather & (dbz > _LEAST_DBZ))
    echo = running_sum(weather | clutter)
    low, high = gates.window_bounds(gates.half_width(2 * _REACH_KM), at)
    least = _LEAST_RAIN_KM / gates.spacing_km
    before, behind = running[at] - running[low], running[high] - running[at]
    # Nothing can come before the clutter around the antenna itself.
    at_antenna = (gates.range_km[at] < _REACH_KM / 2) & (behind >= 2 * least)
    # A clutter patch in the clear between two showers is not inside rain.
    unbroken = echo[high] - echo[low] >= 0.75 * _span(gates, at)
    inside[at] = ((before >= least) | at_antenna) & (behind >= least) & unbroken
    return inside


def _span(gates: Gates, at: Ints) -> Ints:
    """How many gates the ray has within reach."""
    half, gate = gates.half_width(2 * _REACH_KM), gates.gate[at]
    return np.minimum(gate, half) + np.minimum(gates.gates_per_ray - gate, half + 1)


def fill_from_neighbours(gates: Gates, values: Floats, wanted: Bools) -> Floats:
    """Give the `wanted` gates the mean of the nearest other finite gates, if there are any."""
    at = np.flatnonzero(wanted)
    if len(at) == 0:
        return values
    filled = np.where(wanted, np.nan, values)
    known = np.isfinite(filled)
    running, running_count = running_sum(np.where(known, filled, 0)), running_sum(known)
    for window_km in _FILL_WINDOWS_KM:
        total, count = np.zeros(len(at)), np.zeros(len(at))
        for low, high in gates.box_bounds(gates.half_width(window_km), at):
            total += running[high] - running[low]
            count += running_count[high] - running_count[low]
        enough = count >= (1 if window_km == _FILL_WINDOWS_KM[-1] else 3)
        filled[at[enough]] = total[enough] / count[enough]
        at = at[~enough]
    return filled
