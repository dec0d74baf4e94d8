"""The phase that the radar itself adds."""

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.rain_table import RainTable
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.phase.folds import QUIETEST_DEG, measured_steps_deg, wrap
from polrad.retrieve.rays.paths import Paths

CLEAN_WEIGHT = 1 / 4.0**2
_MOST_BLOCKS = 30  # per ray
_LITTLE_RISE_DEG, _SOME_RISE_DEG = 1.5, 25.0
_FEWEST_RAYS = 5


def starting_phases(paths: Paths, table: RainTable, period_deg: float) -> tuple[Floats, int]:
    """Samples of the phase at the antenna, and from how many rays they come.

    They are the clean blocks that a ray has before it gains any phase to speak of. Where it
    starts in heavy rain, its first block is traced back to the antenna.
    """
    blocks, rise_deg = paths.blocks, paths.usual_rise_deg
    clean = paths.phase_weight > CLEAN_WEIGHT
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
