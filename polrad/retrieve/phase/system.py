"""The phase that the radar itself adds."""

from collections.abc import Sequence

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.rain_table import RainTable
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.phase.folds import QUIETEST_DEG, measured_steps_deg, wrap
from polrad.retrieve.rays.paths import Paths
from polrad.retrieve.rays.texture import ramp

_CLEAN_WEIGHT = 1 / 4.0**2
_MOST_BLOCKS = 30  # per ray
_LITTLE_RISE_DEG, _SOME_RISE_DEG = 1.5, 25.0
_FEWEST_RAYS = 5

_RECOVERY_KM, _FEWEST_RECOVERY_KM = 25.0, 5
_RECOVERY_POWERS = (0.7, 1.0, 1.3, 1.7, 2.2, 3.0)
_RECOVERY_DEG = (1.5, 3.0)  # from what rain and noise explain, to what they cannot
_FEWEST_RECOVERY_RAYS = 30


def starting_phases(paths: Paths, table: RainTable, period_deg: float) -> tuple[Floats, int]:
    """Samples of the phase at the antenna, and from how many rays they come.

    They are the clean blocks that a ray has before it gains any phase to speak of. Where it
    starts in heavy rain, its first block is traced back to the antenna.
    """
    blocks, rise_deg = paths.blocks, paths.usual_rise_deg
    clean = paths.phase_weight > _CLEAN_WEIGHT
    inner, outer = blocks.along(clean, False)
    clean &= (inner | (blocks.gate == 0)) & outer
    rank = blocks.ray_cumsum(clean)
    is_dry = (rise_deg < _LITTLE_RISE_DEG) & (rank <= _MOST_BLOCKS)
    at = np.flatnonzero(clean & (is_dry | ((rise_deg < _SOME_RISE_DEG) & (rank == 1))))

    # How fast this rain really gains phase, against the usual rain of its Z.
    step_deg = measured_steps_deg(paths, period_deg)
    usual_deg = rise_deg - blocks.along(rise_deg)[0]
    wet = clean & (rank == 2) & (usual_deg > 1) & np.isfinite(step_deg)
    pace = (step_deg[wet].sum() + 10) / (usual_deg[wet].sum() + 10)

    cells = table.cells(paths.dbz[at], paths.zdr_db[at], blocks.elevation_deg[at], None)
    backscatter_deg = table.take("backscatter_deg", cells) * (paths.dbz[at] > 35)
    start_deg = paths.phase_deg[at] - np.clip(pace, 0.3, 4) * rise_deg[at] - backscatter_deg
    return start_deg, len(np.unique(blocks.ray[at]))


def system_phase(starts_deg: Floats, ray_count: int, period_deg: float) -> Estimate | None:
    """The circular median of the starting phases of that many rays, if they agree."""
    if ray_count < _FEWEST_RAYS:
        return None
    turn = 2 * np.pi / period_deg
    centre = float(np.angle(np.exp(1j * turn * starts_deg).sum()) / turn)
    offsets = wrap(starts_deg - centre, period_deg)
    median = float(np.median(offsets))
    scatter = 1.48 * float(np.median(np.abs(offsets - median)))
    if scatter > period_deg / 12:
        return None
    # Neighbouring rays see the same echo, so about one in ten is independent.
    uncertainty = np.hypot(scatter / np.sqrt(max(ray_count / 10, 1)), QUIETEST_DEG)
    return Estimate(round(centre + median, 1) % period_deg, float(uncertainty), ray_count)


def dry_phases(paths: Paths, start_deg: float, period_deg: float) -> Floats:
    """Rows of range and of phase over `start_deg`, of the dry blocks near the antenna."""
    range_km, rise_deg = paths.blocks.range_km, paths.usual_rise_deg
    near = (range_km < _RECOVERY_KM) & (rise_deg < _LITTLE_RISE_DEG)
    at = np.flatnonzero(near & (paths.phase_weight > _CLEAN_WEIGHT))
    excess_deg = wrap(paths.phase_deg[at] - rise_deg[at] - start_deg, period_deg)
    return np.stack([range_km[at], excess_deg])


def recovery_deg(range_km: Floats, own: Floats, of_volume: Sequence[Floats]) -> Floats:
    """At these ranges, the phase that all dry rays share; the samples are from `dry_phases`.

    Some receivers take tens of kilometres to recover from the pulse, along a power of the range,
    and some sweeps have an offset of their own. Neither is rain's doing.
    """
    km, shared_deg = _by_kilometre(own)
    if len(km) < _FEWEST_RECOVERY_KM:
        km, shared_deg = _by_kilometre(np.hstack(of_volume))
    if len(km) < _FEWEST_RECOVERY_KM:
        return np.zeros_like(range_km)
    weight = 1 / (QUIETEST_DEG + 0.15 * np.abs(shared_deg - shared_deg[-1]))
    fits = [np.polyfit(km**-p, shared_deg, 1, w=weight, full=True)[:2] for p in _RECOVERY_POWERS]
    best = int(np.argmin([misfit.sum() for _, misfit in fits]))
    (size_deg, offset_deg), power = fits[best][0], _RECOVERY_POWERS[best]
    is_ramp = ramp(abs(size_deg * (km[0] ** -power - km[-1] ** -power)), *_RECOVERY_DEG)
    level_deg = float(np.median(shared_deg))
    curve_deg = offset_deg + size_deg * np.maximum(range_km, km[0]) ** -power
    level_deg *= float((1 - is_ramp) * ramp(abs(level_deg), *_RECOVERY_DEG))
    return (is_ramp * curve_deg + level_deg).astype(np.float32)


def _by_kilometre(samples: Floats) -> tuple[Floats, Floats]:
    """The ranges that enough rays have samples at, and the median phase there."""
    bins = samples[0].astype(int)
    seen = np.flatnonzero(np.bincount(bins) >= _FEWEST_RECOVERY_RAYS)
    return seen + 0.5, np.array([np.median(samples[1, bins == km]) for km in seen])
