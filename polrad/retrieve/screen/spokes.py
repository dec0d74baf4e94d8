"""Interference: another transmitter, or the sun, draws narrow spokes along the rays."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from polrad.model.arrays import Bools, Floats, Ints
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.texture import ray_places, rays_within

_CELL_KM = 2.0
_WIDTH_DEG = 2.5  # a spoke is two or three beams wide
_FLANK_DEG = 3.0  # the rays this far off are clear of it
_STRETCH_KM = 40.0
# So much of a stretch must be lonely, faint echo; pulsed sources draw dashes. Far out, a shower
# is as narrow in angle as a spoke, so the echo must also be much longer than it is wide.
_LEAST_LENGTH_KM = 8.0
_LEAST_LENGTH_PER_WIDTH = 3.0
_LEAST_STRONG_SHARE = 0.7  # of two stretches, where the echo looks like weather
_CLEAR_SHARE = 0.25  # a flank is clear if it has less than this share of the ray's echo
_STORM_DBZ, _STEADY_DB = 35.0, 5.0


def find_spokes(gates: Gates, dbz: Floats, doubtful: Bools) -> Bools:
    """Echo that runs a long way along a ray while the rays on both sides are empty.

    `doubtful` is echo that is faint or does not look like weather.
    """
    flank = max(2, rays_within(gates, _FLANK_DEG))
    if gates.sweep.mode != "ppi" or gates.ray_count <= 4 * flank:
        return np.zeros(gates.size, bool)
    length = max(1, round(_CELL_KM / gates.spacing_km))
    cell_km = length * gates.spacing_km
    shape = (gates.ray_count, -(-gates.gates_per_ray // length))
    cell = gates.per_gate(ray_places(gates) * shape[1]) + gates.gate // length

    def filled(cells: Ints) -> Floats:
        counts = np.bincount(cells, minlength=shape[0] * shape[1])
        return counts.astype(np.float32).reshape(shape) / length

    def along_ray(values: Floats, window_km: float) -> Floats:
        return uniform_filter1d(values, max(1, round(window_km / cell_km)), axis=1, mode="constant")

    echo = filled(cell)
    nearby = along_ray(echo, 5 * _CELL_KM)
    flanks = np.maximum(np.roll(nearby, flank, axis=0), np.roll(nearby, -flank, axis=0))
    is_lonely = (flanks < _CLEAR_SHARE * nearby) & (echo > 0)
    if not is_lonely.any():
        return np.zeros(gates.size, bool)
    width_km = gates.sweep.range_km[::length] * np.radians(max(_WIDTH_DEG, gates.ray_step_deg))
    least_km = np.maximum(_LEAST_LENGTH_KM, _LEAST_LENGTH_PER_WIDTH * width_km)
    faint_km = _STRETCH_KM * along_ray(filled(cell[doubtful]) * is_lonely, _STRETCH_KM)
    is_spoke = faint_km > least_km
    is_spoke |= along_ray(echo * is_lonely, 2 * _STRETCH_KM) > _LEAST_STRONG_SHARE
    if not is_spoke.any():
        return np.zeros(gates.size, bool)
    # The same source draws the lonely echo nearby, and the doubtful echo all along those rays.
    rays = 2 * rays_within(gates, _WIDTH_DEG / 2) + 1
    is_spoke = maximum_filter1d(is_spoke, rays, axis=0, mode="wrap")
    is_near = along_ray(is_spoke.astype(np.float32), 3 * _STRETCH_KM) > 1e-3
    on_ray = is_lonely & is_spoke.any(axis=1, keepdims=True)
    found = np.flatnonzero(on_ray.take(cell) & (doubtful | is_near.take(cell)))
    return _without_storms(gates, dbz, found)


def _without_storms(gates: Gates, dbz: Floats, found: Ints) -> Bools:
    """A source has one power all along its ray, however much Z that comes to far out."""
    ray, power_db = gates.ray[found], dbz[found] - 20 * np.log10(gates.range_km[found])
    rays, number = np.unique(ray, return_inverse=True)
    usual_db = np.array([np.median(power_db[ray == each]) for each in rays])[number]
    spoke = np.zeros(gates.size, bool)
    spoke[found] = (dbz[found] < _STORM_DBZ) | (power_db < usual_db + _STEADY_DB)
    return spoke
