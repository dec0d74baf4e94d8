"""Find out how far the radar can be trusted, and what is to be taken off its measurements."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from polrad.chain.context import Context
from polrad.chain.diagnose.blockage import blockage_by_sweep, blockage_with_phase, edges_of
from polrad.chain.diagnose.precipitation import Precipitation
from polrad.chain.diagnose.witnesses import ZdrWitnesses, from_vertical
from polrad.chain.site import known_level
from polrad.model.arrays import Bools, Floats
from polrad.model.volume import Sweep
from polrad.retrieve.attenuation.losses import Losses, first_losses, losses_by_drop_size
from polrad.retrieve.attenuation.usual_zdr import ORDINARY_RAIN, ZdrOfRain
from polrad.retrieve.calibration.biases import ANY_RADAR, Biases, weigh_biases
from polrad.retrieve.calibration.blockage import (
    HIDDEN_DB,
    Blockage,
    BlockedSector,
    blocked_sectors,
)
from polrad.retrieve.calibration.breadth import breadth_evidence, narrowness
from polrad.retrieve.calibration.dbz import Misfit, phase_misfit
from polrad.retrieve.calibration.ratios import PhaseRatios, phase_ratios
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.rays.paths import Paths
from polrad.retrieve.screen.votes import ScreenedSweep

_FIRST_LOOK_SWEEPS = 2
_DRIFT_ERROR = 0.5  # as a share of the drift of ZDR that is removed
_GOOD_DBZ_DB = 0.6  # the rain's usual uncertainty allows for this much
_TELLING_DBZ_DB, _TELLING_ZDR_DB = 3.0, 0.6  # an estimate that is less sure is not reported


@dataclass(frozen=True, eq=False)
class Calibration:
    """`dbz_bias` and `zdr_bias` are what the volume shows; `applied` weighs that with the prior."""

    applied: Biases
    blockage: dict[int, Blockage]  # by sweep
    usual_zdr: ZdrOfRain = ORDINARY_RAIN
    zdr_drift_db_deg: float = 0.0
    zdr_bias: Estimate | None = None
    zdr_method: str | None = None
    dbz_bias: Estimate | None = None
    kdp_scale: float = 1.0  # measured over predicted phase, with the biases gone
    narrowness: float = 0.0  # of the drop spectra, as the rain table takes it
    sectors: dict[int, list[BlockedSector]] = field(default_factory=dict)  # by sweep

    def dbz_error_by_ray(self, sweep: Sweep) -> Floats:
        error_db = np.full(sweep.shape[0], self.applied.dbz.value, np.float32)
        blockage = self.blockage.get(sweep.index)
        return error_db - blockage.loss_db if blockage else error_db

    def dbz_doubt_by_ray(self, sweep: Sweep) -> tuple[Floats, Bools]:
        """How much less sure Z is than on a checked radar, and where it tells nothing at all."""
        none = np.zeros(sweep.shape[0], np.float32)
        blockage = self.blockage.get(sweep.index) or Blockage(none, none, none)
        unchecked = max(self.applied.dbz.uncertainty**2 - _GOOD_DBZ_DB**2, 0)
        return np.sqrt(unchecked + blockage.uncertainty_db**2), blockage.loss_db >= HIDDEN_DB

    def zdr_error_by_block(self, sweep: Precipitation) -> Floats:
        return self.applied.zdr.value + self.zdr_drift_db_deg * sweep.gained_deg

    def drift_doubt_by_block(self, sweep: Precipitation) -> Floats:
        return _DRIFT_ERROR * self.zdr_drift_db_deg * sweep.gained_deg

    def unbiased(self, sweep: Precipitation) -> Paths:
        dbz_error_db = sweep.paths.blocks.per_gate(self.dbz_error_by_ray(sweep.gates.sweep))
        return sweep.paths.less_bias(dbz_error_db, self.zdr_error_by_block(sweep))


def calibrate(
    context: Context, sweeps: list[Precipitation], vertical: list[ScreenedSweep]
) -> Calibration:
    """Which echo is light rain, and what it predicts, depend on the biases, so it looks twice."""
    prior, overhead = _prior(context), from_vertical(vertical)
    losses = {s: first_losses(s.paths, s.free_kdp_deg_km, s.table) for s in sweeps}
    edges = edges_of(context, losses)
    known = Calibration(prior, blockage_by_sweep(edges, {}))
    witnesses = ZdrWitnesses.of(losses, known.dbz_error_by_ray, prior.dbz.value)
    rainy = [s for s in sweeps if witnesses.likeness and s.paths.surely_rain.any()]
    rainy.sort(key=lambda sweep: -float(sweep.paths.usual_step_deg.sum()))

    def zdr_seen(dbz_bias: Estimate) -> dict[str, Estimate]:
        return (
            {"vertical": overhead} if overhead else witnesses.biases(dbz_bias.value, context.band)
        )

    def weighed(seen: dict[str, Estimate], misfit: Misfit | None, taken: Biases) -> Biases:
        misfit = misfit and replace(misfit, log_weights=misfit.log_weights * witnesses.likeness**2)
        return _rounded(weigh_biases(prior, list(seen.values()), misfit, taken))

    drift_db_deg = 0.0 if context.settings.zdr_bias_db == 0 else witnesses.drift_db_deg
    seen = zdr_seen(prior.dbz)
    known = replace(known, applied=weighed(seen, None, prior), zdr_drift_db_deg=drift_db_deg)
    known = replace(known, narrowness=_narrowness(rainy, losses, known))
    first = _ratios(context, rainy[:_FIRST_LOOK_SWEEPS], losses, known)
    taken = weighed(seen, phase_misfit(list(first.values())), known.applied)

    known, seen = replace(known, applied=taken), zdr_seen(taken.dbz)
    blockage, misfit = blockage_with_phase(
        edges, _ratios(context, rainy, losses, known), known.blockage
    )
    applied = weighed(seen, misfit, taken)

    telling = {name: each for name, each in seen.items() if each.uncertainty < _TELLING_ZDR_DB}
    method = min(telling, key=lambda name: telling[name].uncertainty, default=None)
    dbz_bias, kdp_scale = _left_over(misfit, taken, applied)
    gates = {sweep.gates.sweep.index: sweep.gates for sweep in sweeps}
    sectors = {index: blocked_sectors(gates[index], blockage[index]) for index in sorted(blockage)}
    return replace(
        known,
        applied=applied,
        blockage=blockage,
        zdr_bias=telling[method] if method else None,
        zdr_method=method,
        dbz_bias=dbz_bias,
        kdp_scale=kdp_scale if context.settings.dbz_bias_db is None else 1.0,
        sectors={index: each for index, each in sectors.items() if each},
        usual_zdr=witnesses.usual_zdr(applied),
    )


def _prior(context: Context) -> Biases:
    settings = context.settings
    dbz, zdr = (
        usual if given_db is None else Estimate(given_db, 0.0, 0)
        for given_db, usual in (
            (settings.dbz_bias_db, known_level(context, "dbz_bias") or ANY_RADAR.dbz),
            (settings.zdr_bias_db, known_level(context, "zdr_bias") or ANY_RADAR.zdr),
        )
    )
    return Biases(dbz, zdr)


def _rounded(biases: Biases) -> Biases:
    """As they are reported, so that giving them as options does the same."""
    return Biases(
        *(
            replace(b, value=round(b.value, 2) + 0.0) if b.uncertainty else b
            for b in (biases.dbz, biases.zdr)
        )
    )


def _narrowness(
    sweeps: list[Precipitation], losses: dict[Precipitation, Losses], known: Calibration
) -> float:
    evidence = [
        breadth_evidence(
            known.unbiased(s), losses[s], s.table, s.screened.moments.rhohv[s.selected]
        )
        for s in sweeps
    ]
    return round(narrowness(np.hstack(evidence)), 1) if evidence else 0.0


def _ratios(
    context: Context,
    sweeps: list[Precipitation],
    losses: dict[Precipitation, Losses],
    known: Calibration,
) -> dict[Precipitation, PhaseRatios]:
    def ratios(sweep: Precipitation) -> PhaseRatios:
        paths, table = known.unbiased(sweep), sweep.table.narrowed(known.narrowness)
        loss = losses[sweep]
        if context.band != "S":
            loss = losses_by_drop_size(paths, sweep.free_kdp_deg_km, loss, table)
        return phase_ratios(paths, loss, table, known.drift_doubt_by_block(sweep))

    return dict(zip(sweeps, context.each(ratios, sweeps), strict=True))


def _left_over(
    misfit: Misfit | None, taken: Biases, applied: Biases
) -> tuple[Estimate | None, float]:
    """The bias of Z that the phase shows, and the scale of KDP that the applied one leaves."""
    if misfit is None:
        return None, 1.0
    shown_db = taken.dbz.value + misfit.value_db
    shown_db += misfit.db_per_zdr * (applied.zdr.value - taken.zdr.value)
    of_zdr_db = misfit.db_per_zdr * applied.zdr.uncertainty
    uncertainty_db = math.hypot(misfit.sampling_db, misfit.model_db, of_zdr_db)
    real = 1 - (misfit.sampling_db / uncertainty_db) ** 2
    shown = Estimate(shown_db, uncertainty_db, misfit.samples)
    scale = 10 ** (0.1 * real * (applied.dbz.value - shown_db))
    return shown if uncertainty_db < _TELLING_DBZ_DB else None, scale
