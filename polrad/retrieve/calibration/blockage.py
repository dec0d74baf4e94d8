"""How much of each ray's power is lost to something that stands in the beam.

Blockage takes power but leaves the phase (Brandes 2000, 4.7.2), so a blocked ray gains more phase
than its Z accounts for. And at an obstacle's edge, Z steps from one ray to the next by the same
amount at all ranges, as weather seldom does. The loss is a hidden state that mostly stays as it is
from ray to ray, and the two kinds of evidence give the probability of each loss on each ray.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.calibration.ratios import PhaseRatios
from polrad.retrieve.estimate import log_likelihood
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.texture import ramp

_LOSSES_DB = np.arange(0.0, 27.0, dtype=np.float32)
_CHANGES_DB = _LOSSES_DB - _LOSSES_DB[:, None]  # (from, to)
# Per degree: the chances that an obstacle begins, that it ends, and that its outline changes.
_BEGINS, _ENDS, _CHANGES = 0.002, 0.06, 0.08
_USUAL_LOSS_DB, _USUAL_CHANGE_DB = 6.0, 2.5
_OVERLAP_DEG = 45.0  # the rays are followed this far past a full turn, to close the circle
_RESCALED_EVERY = 6  # rays; it takes longer than a move, and so few cannot underflow a float64

_NOISE_DB = 1.0  # of the step between two blocks
_GRADIENT_KM = 9.0  # over which the weather's own gradient is measured, along the ray
# With this much echo to a sample, two in three steps lie within their spread on real radars.
_INDEPENDENT_KM, _LEAST_ARC_KM = 2.5, 0.3
_PRECIPITATION_DBZ = (5.0, 15.0)  # fainter echo is cut off by the noise, or is insects
_EDGE_KM = (8.0, 25.0)  # a shorter edge may be that of a shower
_LOSS_ERROR = 0.7  # of the attenuation: wet hail takes far more than its phase tells, in streaks
_LEAST_STEP_SPREAD_DB = 0.3
# A slope that many rays share is a storm's flank, and steps vary by this share of it.
_FLANK_DEG, _FLANK_SHARE = 16.0, 0.4
_INDEPENDENT_DEG = 6.0  # rays closer than this cross the same drops
_TELLING_SIGMAS = 3.0
_APPLIED_FROM = (0.55, 0.9)  # the probability of a loss, at which none and all of it is made up
_LEAST_REPORTED_DB = 1.0
HIDDEN_DB = 15.0  # behind more loss than this, what is left of the beam is not what was aimed


@dataclass(frozen=True, eq=False)
class Edges:
    """Per ray: the step of Z from the ray before it, and how far weather and noise take that."""

    step_db: Floats
    spread_db: Floats


@dataclass(frozen=True, eq=False)
class Blockage:
    """Per ray. `loss_db` is what is made up, which is less than is likely while in doubt."""

    loss_db: Floats
    uncertainty_db: Floats
    probability: Floats

    def at_most(self, limit_db: Floats) -> "Blockage":
        share = np.minimum(limit_db / np.maximum(self.loss_db, 1e-6), 1)
        return Blockage(share * self.loss_db, share * self.uncertainty_db, self.probability)


@dataclass(frozen=True)
class BlockedSector:
    """Clockwise from `start_deg` to `end_deg`. The loss is that of its worst rays."""

    start_deg: float
    end_deg: float
    loss_db: float
    uncertainty_db: float
    confidence: float
    samples: int


def find_edges(blocks: Gates, dbz: Floats, pia_db: Floats) -> Edges:
    """`dbz` is corrected for the attenuation `pia_db`."""
    before_dbz, before_pia_db = (blocks.beside(x)[0] for x in (dbz, pia_db))
    step_db = dbz - before_dbz
    # Weather varies across the rays about as it does along them.
    along_db = dbz - blocks.along(dbz)[0]
    known = np.isfinite(along_db)
    squares = blocks.box_sum(np.where(known, along_db, 0) ** 2, _GRADIENT_KM) + 30
    gradient = squares / (blocks.box_sum(known, _GRADIENT_KM) + 1) / blocks.spacing_km**2
    # Near the antenna, many rays in a row share one slope of the weather.
    arc_km = np.hypot(blocks.range_km * np.float32(np.radians(blocks.ray_step_deg)), _LEAST_ARC_KM)
    variance = _NOISE_DB**2 + gradient * arc_km**2 + (pia_db - before_pia_db) ** 2
    variance += (_LOSS_ERROR * pia_db) ** 2
    prior = np.isfinite(step_db) * ramp(np.fmax(dbz, before_dbz), *_PRECIPITATION_DBZ)
    is_long = ramp(blocks.ray_total(prior) * blocks.spacing_km, *_EDGE_KM)
    prior /= np.nan_to_num(variance, nan=1)
    step_db, weight = np.nan_to_num(step_db), prior
    for _ in range(3):  # clutter and the edges of showers lose their weight
        mean_db = blocks.ray_total(weight * step_db) / np.maximum(blocks.ray_total(weight), 1e-6)
        weight = prior / (1 + prior * (step_db - blocks.per_gate(mean_db)) ** 2 / 4)
    information = is_long * blocks.ray_total(weight) * blocks.spacing_km / _INDEPENDENT_KM
    of_flank_db = _FLANK_SHARE * _shared_slope(blocks, mean_db, information > 0)
    variance = 1 / np.maximum(information, 1e-4) + _LEAST_STEP_SPREAD_DB**2 + of_flank_db**2
    return Edges(mean_db, np.sqrt(variance))


def _shared_slope(blocks: Gates, step_db: Floats, has_echo: Bools) -> Floats:
    """The median step of the rays with echo around each ray, which an edge does not move."""
    order = np.argsort(blocks.scan_angle_deg, kind="stable")
    rays, slope_db = order[has_echo[order]], np.zeros_like(step_db)
    size = round(_FLANK_DEG / blocks.ray_step_deg) | 1
    slope_db[rays] = median_filter(step_db[rays], size, mode="wrap")
    return slope_db


def find_blockage(
    blocks: Gates, edges: Edges, ratios: PhaseRatios | None = None
) -> Blockage | None:
    """`ratios` are 1 on a clear ray. None if nothing speaks of a loss."""
    order, step_deg = np.argsort(blocks.scan_angle_deg, kind="stable"), blocks.ray_step_deg
    step_db, spread_db = edges.step_db[order], edges.spread_db[order]
    seen = np.zeros((len(order), len(_LOSSES_DB)), np.float32)
    if ratios is not None:
        rays = max(_INDEPENDENT_DEG / step_deg, 1)
        seen = ratios.shared_by(rays).log_likelihood(10 ** (0.1 * _LOSSES_DB))[order] / rays
        for_a_loss = rays * uniform_filter1d(seen - seen[:, :1], round(rays), axis=0).max()
    if (np.abs(step_db) / spread_db).max() < _TELLING_SIGMAS and (ratios is None or for_a_loss < 2):
        return None

    changes_db = np.arange(-_LOSSES_DB[-1], _LOSSES_DB[-1] + 1)
    spreads_db = np.hypot(spread_db[:, None], 0.1 * changes_db)
    by_change = log_likelihood(step_db[:, None] + changes_db, spreads_db, freedom=10)
    by_change = np.exp(by_change - by_change.max(axis=1, keepdims=True), dtype=np.float32) + 1e-12
    moves = by_change[:, (_CHANGES_DB + _LOSSES_DB[-1]).astype(int)] * _transitions(step_deg)
    moves *= np.exp(seen - seen.max(axis=1, keepdims=True))[:, None, :]
    probability = np.empty_like(seen)
    probability[order] = _around_the_circle(moves, min(round(_OVERLAP_DEG / step_deg), len(order)))

    chance, mean_db = 1 - probability[:, 0], probability @ _LOSSES_DB
    loss_db = mean_db * ramp(chance, *_APPLIED_FROM) * ramp(mean_db, 0.5, 1.5)
    error_db = np.sqrt(np.sum(probability * (_LOSSES_DB - loss_db[:, None]) ** 2, axis=1))
    return Blockage(loss_db, error_db * ramp(chance, 0.1, _APPLIED_FROM[0]), chance)


def _transitions(step_deg: float) -> Floats:
    """The chance of each (loss, next ray's loss), before any evidence."""
    step_deg = min(step_deg, 3.0)
    chances = _CHANGES * np.exp(-np.abs(_CHANGES_DB) / _USUAL_CHANGE_DB) / (2 * _USUAL_CHANGE_DB)
    usual = np.exp(-_LOSSES_DB / _USUAL_LOSS_DB)
    chances[0], chances[:, 0] = _BEGINS * usual / _USUAL_LOSS_DB, _ENDS * usual**0.25
    np.fill_diagonal(chances, 0)
    chances *= step_deg
    return chances + np.diag(1 - chances.sum(axis=1))


def _around_the_circle(moves: Floats, overlap: int) -> Floats:
    """The forward-backward algorithm. `moves[k]` leads from the ray before k to k."""
    count, moves = len(moves), moves.astype(np.float64)
    onwards, back = list(moves), list(moves.transpose(0, 2, 1))
    start = np.where(_LOSSES_DB == 0, 1.0, _BEGINS)
    forward = _states(start, onwards[count - overlap :] + onwards)[-count:]
    backward = _states(np.ones(len(_LOSSES_DB)), (back + back[:overlap])[:0:-1])[-count:]
    both = forward * backward[::-1]
    return both / both.sum(axis=1, keepdims=True)


def _states(state: Floats, moves: list[Floats]) -> Floats:
    """The first state, and that after each move. Each has a scale of its own."""
    states = [state]
    for number, move in enumerate(moves):
        state = state.dot(move)
        if number % _RESCALED_EVERY == 0:
            state /= state.sum()
        states.append(state)
    return np.array(states)


def blocked_sectors(gates: Gates, blockage: Blockage) -> list[BlockedSector]:
    """Each run of rays with a loss, clockwise from north. Hidden rays make runs of their own."""
    order = np.argsort(gates.scan_angle_deg, kind="stable")
    kind = np.digitize(blockage.loss_db, [_LEAST_REPORTED_DB, HIDDEN_DB])
    before = gates.adjacent_rays[0]
    starts = np.flatnonzero(((before < 0) | (kind != kind[before]))[order])
    runs = np.split(np.roll(order, -starts[0]), starts[1:] - starts[0]) if len(starts) else []
    angle_deg, half_deg = gates.scan_angle_deg, gates.ray_step_deg / 2
    return [
        BlockedSector(
            float(angle_deg[rays[0]] - half_deg) % 360,
            float(angle_deg[rays[-1]] + half_deg) % 360,
            float(blockage.loss_db[rays].max()),
            float(blockage.uncertainty_db[rays].mean()),
            float(blockage.probability[rays].mean()),
            len(rays),
        )
        for rays in runs
        if kind[rays[0]]
    ]
