"""Find how the radar reports its phase, and unfold each sweep's."""

from dataclasses import dataclass, replace

import numpy as np

from polrad.chain.context import Context
from polrad.chain.diagnose.precipitation import Precipitation
from polrad.chain.site import known_level
from polrad.model.arrays import Floats
from polrad.model.notes import Notes, assumed
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.phase import folds, recovery, system
from polrad.retrieve.phase.kdp import fit_phase_freely

_UNKNOWN_START_DEG = 10.0
_UNSETTLED_DEG = 15.0


@dataclass(frozen=True)
class PhaseFrame:
    """How the radar reports ΦDP."""

    period_deg: float
    sense: int  # -1 where it falls with range
    system_phase: Estimate | None  # as the file has it


def unfold_sweeps(
    context: Context, sweeps: list[Precipitation], period_deg: float
) -> tuple[PhaseFrame, list[Precipitation], Notes]:
    """The sweeps come back with their phase unfolded, and with a first KDP."""
    sense, notes = 1, Notes()
    if folds.phase_falls_with_range([s.paths for s in sweeps], period_deg):
        sense, notes = -1, assumed("the differential phase falls with range, so it was reversed")
        sweeps = [replace(s, paths=replace(s.paths, phase_deg=-s.paths.phase_deg)) for s in sweeps]
    frame = PhaseFrame(period_deg, sense, _system_phase(context, sweeps, period_deg, sense))
    if frame.system_phase is None and any(sweep.paths.phase_weight.any() for sweep in sweeps):
        notes += assumed(
            "the system phase could not be found, so each ray is fitted with an offset of its "
            "own; --system-phase gives it"
        )
    start_deg = sense * frame.system_phase.value if frame.system_phase else None
    if start_deg is not None:
        dry = [recovery.near_phases(sweep.paths, start_deg, period_deg) for sweep in sweeps]
        ramps = [
            recovery.recovery_deg(blocks.sweep.range_km.astype(np.float32), own, dry)[blocks.gate]
            for blocks, own in zip((s.paths.blocks for s in sweeps), dry, strict=True)
        ]
        sweeps = list(map(_without_recovery, sweeps, ramps))
        if any(each.any() for each in ramps):
            notes += assumed(
                "a phase offset that all rays share near the antenna was removed, "
                "as an effect of the receiver"
            )
    return frame, context.each(lambda s: _unfolded(s, start_deg, period_deg), sweeps), notes


def _system_phase(
    context: Context, sweeps: list[Precipitation], period_deg: float, sense: int
) -> Estimate | None:
    if (given_deg := context.settings.system_phase_deg) is not None:
        return Estimate(given_deg, 0.0, 0)
    starts_deg: list[Floats] = [np.zeros(0, np.float32)]
    ray_count = 0
    for sweep in sweeps:
        start_deg, rays = system.starting_phases(sweep.paths, sweep.table, period_deg)
        starts_deg.append(sense * start_deg)
        ray_count += rays
    found = system.system_phase(np.concatenate(starts_deg), ray_count, period_deg)
    # A radar that reports negative phases has its system phase told that way too.
    is_signed = any(np.any(sweep.screened.moments.phidp_deg < -1) for sweep in sweeps)
    if found and is_signed and found.value > period_deg / 2:
        return replace(found, value=found.value - period_deg)
    return found or known_level(context, "system_phase")


def _without_recovery(sweep: Precipitation, recovery_deg: Floats) -> Precipitation:
    """While the receiver recovers, its phase is less sure and its ZDR is of no use."""
    if not recovery_deg.any():
        return sweep
    paths = sweep.paths
    unsettled_deg = np.abs(recovery_deg - recovery_deg[paths.blocks.range_km.argmax()])
    is_off = unsettled_deg > _UNSETTLED_DEG
    paths = replace(
        paths,
        phase_deg=paths.phase_deg - recovery_deg,
        phase_weight=paths.phase_weight / (1 + paths.phase_weight * (unsettled_deg / 2) ** 2),
        zdr_db=np.where(is_off, np.nan, paths.zdr_db),
    )
    zdr_db = np.where(paths.blocks.spread(is_off), np.nan, sweep.zdr_db)
    return replace(sweep, paths=paths, zdr_db=zdr_db)


def _unfolded(sweep: Precipitation, start_deg: float | None, period_deg: float) -> Precipitation:
    paths = folds.unfold(sweep.paths, start_deg, period_deg)
    if start_deg is None:
        paths = replace(paths, start_spread_deg=_UNKNOWN_START_DEG)
    kdp_deg_km, weight = fit_phase_freely(paths, sweep.table)
    return replace(sweep, paths=replace(paths, phase_weight=weight), free_kdp_deg_km=kdp_deg_km)
