"""Find out how far the radar can be trusted, and correct what is clearly wrong."""

from dataclasses import dataclass, field, replace

import numpy as np

from polrad.chain.context import Context
from polrad.chain.diagnose.precipitation import Precipitation
from polrad.model.arrays import Floats
from polrad.model.volume import Sweep
from polrad.retrieve.attenuation.losses import Losses, first_losses, losses_by_drop_size
from polrad.retrieve.attenuation.usual_zdr import ZdrOfRain, zdr_of_rain
from polrad.retrieve.calibration.blockage import BlockedSector, find_blocked_sectors
from polrad.retrieve.calibration.breadth import breadth_evidence, narrowness
from polrad.retrieve.calibration.dbz import PhaseRatios, dbz_bias, phase_ratios
from polrad.retrieve.calibration.zdr import (
    behaves_like_rain,
    zdr_bias_from_rain,
    zdr_bias_from_vertical,
)
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.screen.votes import ScreenedSweep

_PURE_DECORRELATION = 0.018  # under the best ρhv of the radar, which need not be near 1
_LEAST_RHOHV = 0.94
_LEAST_RANGE_KM = 3.0  # nearer gates have side lobes and a receiver that is still recovering
_LOW_TILT_DEG = 12.0  # steeper beams see drops as rounder than they are
_MOST_DIFFERENTIAL_LOSS_DB = 0.6
_VERTICAL_LEAST_DBZ, _VERTICAL_LEAST_RANGE_KM = 0.0, 0.8
_UNCHECKED_ZDR_DB = 0.5  # how far off a ZDR may be that nothing could check
_DBZ_PER_ZDR = 3.0  # a dB of ZDR moves the predicted phase as much as this many dB of Z
_RAIN_PER_ZDR_DB = 0.4  # and the rain rate by about this share, once the phase has had its say
_GOOD_ZDR_DB = 0.15  # the tables allow for this much
_BLOCKED_BELOW_DEG = 5.0
# How many standard deviations an estimate must lie from 0 before it is acted on. Big drops can
# lift the ZDR of light rain a long way, but nothing makes it negative.
_DBZ_SIGMAS, _LOW_ZDR_SIGMAS, _HIGH_ZDR_SIGMAS = 2.5, 2.5, 3.5


@dataclass(frozen=True, eq=False)
class Calibration:
    """Estimates are what the volume shows; `applied` is what is taken off the measurements."""

    zdr_bias: Estimate | None = None
    zdr_method: str | None = None
    zdr_applied_db: float = 0.0
    dbz_bias: Estimate | None = None
    dbz_applied_db: float = 0.0
    kdp_scale: float = 1.0  # measured over predicted phase, with those biases gone
    rain_spread: float = 0.0  # of the rain rate, where ZDR could not be checked well
    narrowness: float = 0.0  # of the drop spectra, as the rain table takes it
    blocked: dict[int, list[BlockedSector]] = field(default_factory=dict)  # by sweep
    usual_zdr: ZdrOfRain = field(default_factory=lambda: zdr_of_rain(*np.zeros((2, 0))))

    def dbz_error_by_ray(self, sweep: Sweep) -> Floats:
        error_db = np.full(sweep.shape[0], self.dbz_applied_db, np.float32)
        for sector in self.blocked.get(sweep.index, []):
            error_db[sector.rays] -= sector.loss_db
        return error_db


def calibrate(
    context: Context, sweeps: list[Precipitation], vertical: list[ScreenedSweep]
) -> Calibration:
    calibration = Calibration(dbz_applied_db=context.settings.dbz_bias_db or 0.0)
    low = [s for s in sweeps if s.paths.surely_rain.any()]
    losses = [first_losses(s.paths, s.free_kdp_deg_km, s.table) for s in low]
    dbz, zdr_db, loss_db = _unattenuated_rain(low, losses)
    if any(s.position.is_assumed for s in low) and not behaves_like_rain(dbz, zdr_db):
        # It may be snow after all, which would pass for every kind of fault.
        low, losses, (dbz, zdr_db, loss_db) = [], [], np.zeros((3, 0), np.float32)
    from_vertical = _from_vertical(vertical)

    # Which echo is light rain depends on the bias of Z, so finding one calls for a second look.
    for _ in range(2):
        taken_db = calibration.dbz_applied_db
        found = from_vertical or zdr_bias_from_rain(dbz - taken_db, zdr_db, loss_db)
        applied_db = _zdr_to_apply(context, found)
        calibration = replace(calibration, zdr_bias=found, zdr_applied_db=applied_db)
        calibration = replace(calibration, narrowness=_narrowness(low, losses, calibration))
        calibration, ratios = _calibrate_dbz(context, low, losses, calibration)
        if calibration.dbz_applied_db == taken_db:
            break
    sectors = map(_blocked_sectors, low, losses, ratios)
    return replace(
        calibration,
        zdr_method=("vertical" if from_vertical else "light_rain") if found else None,
        blocked={s.gates.sweep.index: each for s, each in zip(low, sectors, strict=True) if each},
        usual_zdr=zdr_of_rain(dbz - calibration.dbz_applied_db, zdr_db - applied_db),
        rain_spread=_RAIN_PER_ZDR_DB * _zdr_doubt_db(context, calibration),
    )


def _unattenuated_rain(sweeps: list[Precipitation], losses: list[Losses]) -> Floats:
    """Rows of Z, ZDR and differential loss, of blocks of pure rain with little in front of it."""
    found = [np.zeros((3, 0), np.float32)]
    for sweep, loss in zip(sweeps, losses, strict=True):
        paths, blocks = sweep.paths, sweep.paths.blocks
        dbz, zdr_db = loss.on_paths(paths)
        pure = paths.surely_rain & (blocks.count == blocks.width)
        pure &= ~(paths.decorrelation > _PURE_DECORRELATION) & ~(paths.rhohv < _LEAST_RHOHV)
        pure &= (blocks.range_km > _LEAST_RANGE_KM) & (blocks.elevation_deg < _LOW_TILT_DEG)
        loss_db = zdr_db - paths.zdr_db
        if paths.phase_weight.any():
            pure &= paths.phase_weight > 0
        else:
            loss_db += (
                2 * sweep.table.take("beta_db_deg", sweep.table.heavy_rain) * paths.usual_rise_deg
            )
        pure &= loss_db < _MOST_DIFFERENTIAL_LOSS_DB
        found.append(np.stack([dbz[pure], zdr_db[pure], loss_db[pure]]))
    return np.hstack(found)


def _from_vertical(sweeps: list[ScreenedSweep]) -> Estimate | None:
    found = [np.zeros((2, 0))]
    for sweep in sweeps:
        gates, moments = sweep.gates, sweep.moments
        pure = sweep.screening.weather & ~(moments.rhohv < _LEAST_RHOHV) & ~np.isnan(moments.zdr_db)
        pure &= (moments.dbz > _VERTICAL_LEAST_DBZ) & (gates.range_km > _VERTICAL_LEAST_RANGE_KM)
        found.append(np.stack([moments.zdr_db, gates.per_gate(gates.sweep.azimuth_deg)])[:, pure])
    return zdr_bias_from_vertical(*np.hstack(found))


def _narrowness(sweeps: list[Precipitation], losses: list[Losses], known: Calibration) -> float:
    evidence = [
        breadth_evidence(
            sweep.paths.less_bias(known.dbz_applied_db, known.zdr_applied_db),
            loss,
            sweep.table,
            sweep.screened.moments.rhohv[sweep.selected],
        )
        for sweep, loss in zip(sweeps, losses, strict=True)
    ]
    return round(narrowness(np.hstack(evidence)), 1) if evidence else 0.0


def _calibrate_dbz(
    context: Context, sweeps: list[Precipitation], losses: list[Losses], calibration: Calibration
) -> tuple[Calibration, list[PhaseRatios]]:
    """With the bias of Z settled; and each sweep's ratios, which are 1 on the typical ray."""

    def ratios_less(bias_db: float) -> list[PhaseRatios]:
        def of_sweep(pair: tuple[Precipitation, Losses]) -> PhaseRatios:
            paths = pair[0].paths.less_bias(bias_db, calibration.zdr_applied_db)
            sweep, first = pair
            table = sweep.table.narrowed(calibration.narrowness)
            if context.band != "S":
                first = losses_by_drop_size(paths, sweep.free_kdp_deg_km, first, table)
            return phase_ratios(paths, first, table)

        return context.each(of_sweep, zip(sweeps, losses, strict=True))

    given_db, taken_db = context.settings.dbz_bias_db, calibration.dbz_applied_db
    rest = dbz_bias(ratios := ratios_less(taken_db))
    if rest is None:
        return calibration, [replace(each, weight=0 * each.weight) for each in ratios]
    knows_zdr = calibration.zdr_bias is not None or context.settings.zdr_bias_db is not None
    uncertainty_db = float(
        np.hypot(rest.uncertainty, _DBZ_PER_ZDR * _zdr_doubt_db(context, calibration))
    )
    found = Estimate(taken_db + rest.value, uncertainty_db, rest.samples)
    is_clear = knows_zdr and abs(found.value) >= _DBZ_SIGMAS * uncertainty_db
    calibration = replace(calibration, dbz_bias=found)
    if given_db is None:
        applied_db, scale = (
            (round(found.value, 2), 1.0) if is_clear else (0.0, 10 ** (-0.1 * found.value))
        )
        calibration = replace(calibration, dbz_applied_db=applied_db, kdp_scale=scale)
    return calibration, [replace(r, ratio=r.ratio * 10 ** (0.1 * rest.value)) for r in ratios]


def _zdr_doubt_db(context: Context, calibration: Calibration) -> float:
    """How much less sure ZDR is than on a radar that has been checked."""
    if context.settings.zdr_bias_db is not None or not context.has("zdr"):
        return 0.0
    doubt_db = calibration.zdr_bias.uncertainty if calibration.zdr_bias else _UNCHECKED_ZDR_DB
    return max(doubt_db**2 - _GOOD_ZDR_DB**2, 0) ** 0.5


def _zdr_to_apply(context: Context, found: Estimate | None) -> float:
    if context.settings.zdr_bias_db is not None or found is None:
        return context.settings.zdr_bias_db or 0.0
    sigmas = _HIGH_ZDR_SIGMAS if found.value > 0 else _LOW_ZDR_SIGMAS
    return round(found.value, 2) if abs(found.value) >= sigmas * found.uncertainty else 0.0


def _blocked_sectors(
    sweep: Precipitation, loss: Losses, ratios: PhaseRatios
) -> list[BlockedSector]:
    geometry = sweep.gates.sweep
    is_low = geometry.mode == "ppi" and geometry.fixed_angle_deg <= _BLOCKED_BELOW_DEG
    if not (is_low and ratios.weight.any()):
        return []
    return find_blocked_sectors(sweep.paths.blocks, loss.on_paths(sweep.paths)[0], ratios)
