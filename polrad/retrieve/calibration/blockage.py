"""Sectors in which something stands in the beam.

Blockage takes power but leaves the phase (Brandes 2000, 4.7.2), so a blocked sector's rays gain
more phase than their Z accounts for. Steps of Z from ray to ray help to place its edges, and must
bear it out unless the phase leaves no doubt.
"""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.retrieve.calibration.dbz import PhaseRatios
from polrad.retrieve.rays.gates import Gates, running_sum

_LEAST_EXCESS = 0.6  # of phase over its prediction: a loss of 2 dB
_LARGEST_RATIO = 20.0
_LEAST_SIGMAS, _SURE_SIGMAS = 5.0, 15.0
_WIDEST_DEG = 120.0
_LEAST_EDGE_KM = 15.0
_INDEPENDENT_DEG = 3.0  # rays closer than this cross the same drops
_COST_PER_DEG = 0.3  # in log likelihood; keeps a sector from spreading over rays that tell nothing
_MOST_SECTORS = 6


@dataclass(frozen=True, eq=False)
class BlockedSector:
    """Clockwise from `start_deg` to `end_deg`."""

    rays: Ints
    start_deg: float
    end_deg: float
    loss_db: float
    uncertainty_db: float


def find_blocked_sectors(blocks: Gates, dbz: Floats, ratios: PhaseRatios) -> list[BlockedSector]:
    """`dbz` is corrected for attenuation, and `ratios` are 1 on a clear ray."""
    azimuth_deg = blocks.sweep.azimuth_deg % 360
    order = np.argsort(azimuth_deg, kind="stable")
    excess = np.clip(ratios.ratio[order], 0, _LARGEST_RATIO) - 1
    weight = ratios.weight[order] * min(1, blocks.ray_step_deg / _INDEPENDENT_DEG)
    if np.sum(weight * excess**2 * (excess > _LEAST_EXCESS)) < _LEAST_SIGMAS**2:
        return []
    step_db = _steps_onto_rays(blocks, dbz)[order]
    edge_db = step_db + np.roll(step_db, 1) + np.roll(step_db, -1)  # the beam blurs an edge
    half_step, sectors = blocks.ray_step_deg / 2, []
    taken = np.zeros(len(order), bool)
    for _ in range(_MOST_SECTORS):
        inside = _likeliest_run(excess, weight, step_db, taken, blocks.ray_step_deg)
        if len(inside) == 0:
            break
        taken[inside] = True
        information = float(weight[inside].sum())
        mean = float(weight[inside] @ excess[inside]) / information
        loss_db = 10 * float(np.log10(1 + mean))
        edges_db = edge_db[(inside[-1] + 1) % len(order)] - edge_db[inside[0]]
        if edges_db >= loss_db or mean * np.sqrt(information) >= _SURE_SIGMAS:
            rays = order[inside]
            start_deg, end_deg = azimuth_deg[rays[0]] - half_step, azimuth_deg[rays[-1]] + half_step
            spread = np.sqrt(np.average((excess[inside] - mean) ** 2, weights=weight[inside]))
            uncertainty_db = float(4.34 * np.hypot(spread, information**-0.5) / (1 + mean))
            sectors.append(
                BlockedSector(
                    rays, float(start_deg) % 360, float(end_deg) % 360, loss_db, uncertainty_db
                )
            )
    return sorted(sectors, key=lambda sector: sector.start_deg)


def _likeliest_run(
    excess: Floats, weight: Floats, step_db: Floats, taken: Bools, ray_step_deg: float
) -> Ints:
    """Of all runs of free rays with a significant loss, the one that explains the most."""
    count = len(weight)
    first = np.arange(count)[:, None]
    width = np.arange(1, max(2, min(count // 2, int(_WIDEST_DEG / max(ray_step_deg, 0.01)))) + 1)

    def over_runs(values: Floats | Bools) -> Floats:
        running = running_sum(np.tile(values, 3))
        return running[first + width] - running[first]

    information, evidence = np.maximum(over_runs(weight), 1e-9), over_runs(weight * excess)
    sigmas = evidence / np.sqrt(information)
    is_loss = (sigmas >= _LEAST_SIGMAS) & (evidence >= _LEAST_EXCESS * information)
    edges_db = step_db[(first + width) % count] - step_db[first]
    score = sigmas**2 / 2 + 2 * edges_db - _COST_PER_DEG * ray_step_deg * width
    score = np.where(is_loss & (over_runs(taken) == 0), score, -np.inf)
    start, best = np.unravel_index(score.argmax(), score.shape)
    return (start + np.arange(width[best] * np.isfinite(score[start, best]))) % count


def _steps_onto_rays(blocks: Gates, dbz: Floats) -> Floats:
    """The mean change of Z from the ray before, where they share enough echo to tell."""
    change = np.clip(dbz - blocks.beside(dbz)[0], -15, 15)
    count = blocks.ray_total(np.isfinite(change))
    mean = blocks.ray_total(np.nan_to_num(change)) / np.maximum(count, 1)
    return np.where(count * blocks.spacing_km >= _LEAST_EDGE_KM, mean, 0)
