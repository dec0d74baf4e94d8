"""From ΦDP as measured to propagation phase: its period, its sense and its folds.

Everything here works on the circle, so no result depends on where the radar folds its phase.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polrad.model.arrays import Floats
from polrad.retrieve.rays.blocks import Blocks
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.paths import Paths

# Precipitation scatters 2-4° from gate to gate, clutter 10° or more (Brandes 2000, 3.6, 4.7.2).
_NOISIEST_DEG = 18.0
_LARGEST_JUMP_DEG = 50.0
_LOWEST_RHOHV = 0.7
QUIETEST_DEG = 0.5  # backscatter phase and beam filling leave this much in any block
_UNFOLD_WINDOW_BLOCKS = 7
_MOST_TIMES_USUAL = 20.0  # behind blockage or a heavy loss, Z promises far too little
_DRY_RISE_DEG, _DRY_KM = 3.0, 40.0  # ice gains phase too, but needs a long way for it
_WET_GAP_DEG = 8.0  # a gap whose Z promises this much phase has gained some


def wrap(angle_deg: Floats, period_deg: float) -> Floats:
    """The same angle within half a period of zero."""
    return angle_deg - period_deg * np.rint(angle_deg / period_deg)


def phase_period_deg(low: float, high: float) -> float:
    """180 if all phases lie in 0..180 or in ±90, which is how such radars report; else 360."""
    half_circle = (low >= -1 and high <= 181) or (low >= -91 and high <= 91)
    return 180.0 if half_circle else 360.0


def average_phase(
    blocks: Blocks, phidp_deg: Floats, rhohv: Floats, block_rhohv: Floats, period_deg: float
) -> tuple[Floats, Floats]:
    """Each block's mean phase, and one over its variance: 0 where it cannot be trusted."""
    fine = blocks.fine
    phidp = np.where(rhohv < _LOWEST_RHOHV, np.nan, phidp_deg)
    jump = np.abs(wrap(phidp - fine.along(phidp)[0], period_deg))
    usable = np.fmin(jump, fine.along(jump)[1]) < _LARGEST_JUMP_DEG

    angle = np.where(usable, phidp, 0) * np.float32(2 * np.pi / period_deg)
    sine, cosine = blocks.total(np.sin(angle) * usable), blocks.total(np.cos(angle) * usable)
    phase_deg = np.arctan2(sine, cosine) * np.float32(period_deg / (2 * np.pi))

    paired = np.isfinite(jump)
    squares = blocks.total(np.where(paired, np.minimum(jump, _LARGEST_JUMP_DEG) ** 2, 0))
    pairs = blocks.total(paired)
    squares, pairs = (x + sum(blocks.along(x, 0)) for x in (squares, pairs))
    variance = squares / (2 * np.maximum(pairs, 1))

    count = blocks.total(usable)
    trusted = (count >= blocks.width / 2) & (pairs >= max(blocks.width, 2))
    trusted &= variance < _NOISIEST_DEG**2
    if trusted.any():
        # A dozen gates can look quiet by chance; the sweep's usual noise is the floor.
        variance = np.maximum(variance, np.median(variance[trusted][::7]))
    # Low ρhv marks backscatter phase and uneven beam filling, which averaging does not remove.
    mixed_deg = 60 * np.fmax(0.97 - block_rhohv, 0)
    variance = variance / np.maximum(count, 1) + QUIETEST_DEG**2 + mixed_deg**2
    return phase_deg, np.where(trusted, 1 / variance, 0)


def measured_steps_deg(paths: Paths, period_deg: float) -> Floats:
    """The phase gained from the block before; NaN unless both are usable."""
    usable = np.where(paths.phase_weight > 0, paths.phase_deg, np.nan)
    return wrap(usable - paths.blocks.along(usable)[0], period_deg)


def phase_falls_with_range(sweeps: Sequence[Paths], period_deg: float) -> bool:
    """Whether the radar reports V minus H: told by phase lost, not gained, in strong echo."""
    gained = expected = variance = 0.0
    for paths in sweeps:
        step = measured_steps_deg(paths, period_deg)
        counted = np.isfinite(step) & (paths.usual_step_deg > 0.02)
        gained += float(step[counted].sum())
        expected += float(paths.usual_step_deg[counted].sum())
        # The steps of an unbroken run add up to the difference of its two ends.
        ends = counted & ~paths.blocks.along(counted, False)[0]
        variance += float(2 * (1 / paths.phase_weight[ends] + 2.0**2).sum())
    return gained < -max(0.25 * expected, 5 * np.sqrt(variance))


def unfold(paths: Paths, start_deg: float | None, period_deg: float) -> Paths:
    """With the system phase and the folds taken out, and no weight on phase that is not rain's.

    With no system phase, each ray starts from its own first value.
    """
    trusted = paths.phase_weight > 0
    unfolded, weight = np.zeros(len(trusted), np.float32), paths.phase_weight.copy()
    if not trusted.any():
        return replace(paths, phase_deg=unfolded)
    path = paths.blocks.subset(trusted)
    measured = paths.phase_deg[trusted]
    guide = _circular_running_mean(path, measured, period_deg)
    starts_ray = path.starts_ray
    rise_deg = paths.usual_rise_deg[trusted]
    # Before the first usable block, and across a gap in rain, phase is far likelier gained than
    # lost. So those steps are taken about a lead, and not about zero.
    across_deg = rise_deg - np.roll(rise_deg, 1)
    across_deg[starts_ray] = rise_deg[starts_ray]
    is_wet_gap = (starts_ray | (np.diff(path.gate, prepend=0) > 1)) & (across_deg > _WET_GAP_DEG)
    lead = np.where(is_wet_gap, np.minimum(period_deg / 4 + across_deg, 0.42 * period_deg), 0)
    before = np.where(starts_ray, start_deg or 0, np.roll(guide, 1))
    step = wrap(guide - before - lead, period_deg) + lead
    if start_deg is None:
        step[starts_ray] = (rise_deg - wrap(measured - guide, period_deg))[starts_ray]
    else:
        # Until a ray has met rain it cannot have folded, however its clutter led the phase round.
        is_dry = (rise_deg < _DRY_RISE_DEG) & (path.ray_cumsum(paths.length_km[trusted]) < _DRY_KM)
        own = wrap(guide - start_deg, period_deg)
        step = np.where(is_dry, own - np.roll(own, 1) * ~starts_ray, step)
    phase_deg = path.ray_cumsum(step) + wrap(measured - guide, period_deg)
    # A leap that no rain of that Z could give is to or from other echo, such as interference.
    leap_deg = phase_deg - np.roll(phase_deg, 1) * ~starts_ray
    leap_deg *= np.abs(leap_deg) > _LARGEST_JUMP_DEG + _MOST_TIMES_USUAL * across_deg
    is_other = np.abs(path.ray_cumsum(leap_deg)) > _LARGEST_JUMP_DEG
    is_other &= np.abs(phase_deg - 2 * rise_deg) > _LARGEST_JUMP_DEG + 2 * rise_deg
    unfolded[trusted], weight[trusted] = phase_deg, weight[trusted] * ~is_other
    return replace(paths, phase_deg=unfolded, phase_weight=weight)


def unfold_gates(paths: Paths, phidp_deg: Floats, period_deg: float) -> Floats:
    """The gates' phase on the scale of their unfolded blocks; NaN where it is not trusted."""
    blocks = paths.blocks
    angle = phidp_deg * np.float32(2 * np.pi / period_deg)
    centre = np.arctan2(blocks.mean(np.sin(angle)), blocks.mean(np.cos(angle)))
    offset = wrap(phidp_deg - blocks.spread(centre * (period_deg / (2 * np.pi))), period_deg)
    usable = blocks.spread(paths.phase_weight > 0) & (np.abs(offset) < _LARGEST_JUMP_DEG)
    return np.where(usable, blocks.spread(paths.phase_deg) + offset, np.nan)


def _circular_running_mean(path: Gates, phase_deg: Floats, period_deg: float) -> Floats:
    """A mean steady enough to follow through folds without being led round by a bad block."""
    angle = phase_deg * np.float32(2 * np.pi / period_deg)
    window_km = _UNFOLD_WINDOW_BLOCKS * path.spacing_km
    sine, cosine = (path.window_sum(f(angle), window_km) for f in (np.sin, np.cos))
    return np.arctan2(sine, cosine) * np.float32(period_deg / (2 * np.pi))
