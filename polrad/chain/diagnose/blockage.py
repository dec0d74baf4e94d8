"""The blockage of a volume's low sweeps, held to what terrain can do."""

import numpy as np

from polrad.chain.context import Context
from polrad.chain.diagnose.precipitation import Precipitation
from polrad.chain.site import hidden_gates
from polrad.model.arrays import Floats
from polrad.physics.beam import nearest_rays
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.calibration.blockage import Blockage, Edges, find_blockage, find_edges
from polrad.retrieve.calibration.dbz import Misfit, phase_misfit
from polrad.retrieve.calibration.ratios import PhaseRatios

_HIGHEST_DEG = 5.0
_SAME_TILT_DEG = 0.2
_SEEN_KM = 5.0  # a ray with less echo than this may be blocked altogether


def edges_of(context: Context, losses: dict[Precipitation, Losses]) -> dict[Precipitation, Edges]:
    """Of the sweeps that may be blocked, from the lowest up."""

    def edges(sweep: Precipitation) -> Edges:
        blocks, pia_db = (
            sweep.paths.blocks,
            losses[sweep].on_paths(sweep.paths)[0] - sweep.paths.dbz,
        )
        # As measured, since taking out the noise also blurs the edges.
        dbz = np.where(sweep.filled, sweep.dbz, sweep.screened.moments.dbz[sweep.selected])
        # What is known to be hidden must not cost the part of its ray that lies before it.
        dbz[hidden_gates(context, sweep.gates)] = np.nan
        return find_edges(blocks, blocks.mean(dbz) + pia_db, pia_db)

    low = [s for s in losses if s.gates.sweep.mode == "ppi" and _tilt_deg(s) <= _HIGHEST_DEG]
    low = sorted((sweep for sweep in low if sweep.gates.size), key=_tilt_deg)
    return dict(zip(low, context.each(edges, low), strict=True))


def blockage_by_sweep(
    edges: dict[Precipitation, Edges], ratios: dict[Precipitation, PhaseRatios]
) -> dict[int, Blockage]:
    """No ray loses more than the ray under it, where that one has echo to tell by."""
    found = {}
    limits: list[tuple[Precipitation, Floats]] = []
    for sweep, own in edges.items():
        blocks, geometry = sweep.paths.blocks, sweep.gates.sweep
        limit_db = np.full(blocks.ray_count, np.inf, np.float32)
        lower = [each for each in limits if _tilt_deg(each[0]) < _tilt_deg(sweep) - _SAME_TILT_DEG]
        for under, under_db in lower[-1:]:
            ray, apart_deg = nearest_rays(under.gates.sweep.azimuth_deg, geometry.azimuth_deg)
            limit_db = np.where(apart_deg <= under.gates.ray_step_deg, under_db[ray], limit_db)
        has_echo = blocks.ray_total(sweep.paths.length_km) >= _SEEN_KM
        loss_db = np.zeros_like(limit_db)
        if limit_db[has_echo].any() and (blockage := find_blockage(blocks, own, ratios.get(sweep))):
            found[geometry.index] = blockage = blockage.at_most(limit_db)
            loss_db = blockage.loss_db
        limits.append((sweep, np.where(has_echo, loss_db, limit_db)))
    return found


def blockage_with_phase(
    edges: dict[Precipitation, Edges],
    ratios: dict[Precipitation, PhaseRatios],
    made_up: dict[int, Blockage],
) -> tuple[dict[int, Blockage], Misfit | None]:
    """The blockage once the phase has had its say, and the misfit of Z that is left with it.

    The `ratios` are those of Z with the blockage `made_up`.
    """
    if (misfit := phase_misfit(list(ratios.values()))) is None:
        return made_up, None

    def gain(blockage: dict[int, Blockage], sweep: Precipitation) -> Floats | float:
        found = blockage.get(sweep.gates.sweep.index)
        return 10 ** (0.1 * found.loss_db) if found else 1.0

    measured = {sweep: each.scaled(gain(made_up, sweep)) for sweep, each in ratios.items()}
    # The clear rays' own ratio is the measure, as far as they can be told from the blocked ones.
    of_clear = 10 ** (0.1 * misfit.value_db / (1 + misfit.sampling_db**2))
    found = blockage_by_sweep(edges, {s: each.scaled(of_clear) for s, each in measured.items()})
    return found, phase_misfit([each.scaled(1 / gain(found, s)) for s, each in measured.items()])


def _tilt_deg(sweep: Precipitation) -> float:
    return sweep.gates.sweep.fixed_angle_deg
