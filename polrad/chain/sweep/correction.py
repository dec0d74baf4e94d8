"""KDP, and Z and ZDR as they would be without attenuation and bias, for one sweep."""

from dataclasses import dataclass

import numpy as np

from polrad.chain.context import Context
from polrad.chain.diagnose.calibration import Calibration
from polrad.chain.diagnose.phase import PhaseFrame
from polrad.chain.diagnose.precipitation import Precipitation
from polrad.model.arrays import Floats, Ints
from polrad.model.notes import Notes, warned
from polrad.retrieve.attenuation import classic
from polrad.retrieve.attenuation.losses import Losses, refine_losses
from polrad.retrieve.phase import filters
from polrad.retrieve.phase.folds import unfold_gates
from polrad.retrieve.phase.kdp import Kdp, KdpPrior, kdp_on_gates, predict_kdp, weigh_given_kdp
from polrad.retrieve.rays.paths import two_way

_GOOD_ZDR_DB = 0.12  # the rain table allows for this much
_MOST_DOUBT_DB = 1.5  # of Z; with more, KDP would follow the noise of the phase
_ATTENUATING_DBZ = 35.0
_LOSS_ERROR = 0.1  # of the correction of ZDR


@dataclass(frozen=True, eq=False)
class Corrected:
    """Packed on the sweep's precipitation. KDP and the phase are NaN where it measured none."""

    phidp_deg: Floats
    kdp: Kdp
    losses: Losses
    dbz: Floats
    zdr_db: Floats
    pia_db: Floats
    differential_pia_db: Floats
    believed_zdr_db: Floats  # moved towards the usual ZDR as far as it is in doubt
    zdr_doubt_db: Floats
    cells: Ints  # of the rain table, for Z and the believed ZDR


def correct(
    context: Context, sweep: Precipitation, frame: PhaseFrame, calibration: Calibration
) -> Corrected:
    gates, settings = sweep.gates, context.settings
    blocks, zdr_error_db = sweep.paths.blocks, calibration.zdr_error_by_block(sweep)
    bias_db = gates.per_gate(calibration.dbz_error_by_ray(gates.sweep)), blocks.spread(zdr_error_db)
    filtered = None if settings.kdp_method == "auto" else _classic_kdp(context, sweep, frame)

    decorrelation = blocks.spread(sweep.paths.decorrelation)
    given_kdp = filtered[1] if filtered else None
    losses = _own_losses(context, sweep, calibration, given_kdp)
    pia_db, differential_db = losses.two_way(gates)
    dbz, zdr_db = sweep.dbz - bias_db[0] + pia_db, sweep.zdr_db - bias_db[1] + differential_db
    usual, bias = calibration.usual_zdr, calibration.applied.zdr
    unchecked_db = max(bias.uncertainty**2 - _GOOD_ZDR_DB**2, 0) ** 0.5
    of_corrections = np.hypot(
        blocks.spread(calibration.drift_doubt_by_block(sweep)), _LOSS_ERROR * differential_db
    )
    variance = usual.scatter_db**2 + of_corrections**2
    doubt_db = np.sqrt(variance + unchecked_db**2)
    # A bias that the volume's usual ZDR shares does not set one gate apart from it.
    apart_db = np.sqrt(variance + (1 - usual.own_share) * unchecked_db**2)

    def believed(dbz: Floats, zdr_db: Floats) -> Floats:
        if not context.has("zdr"):
            return zdr_db
        return usual.believed(dbz, zdr_db, apart_db) - usual.unearned_db(dbz, unchecked_db)

    believed_db = believed(dbz, zdr_db)
    cells = sweep.table.cells(dbz, believed_db, gates.elevation_deg, decorrelation)
    prior = _prior(sweep, cells, dbz, calibration)
    if filtered:
        phidp_deg, kdp = filtered[0], weigh_given_kdp(filtered[1], prior)
    else:
        kdp = _own_kdp(sweep, prior, cells)
        phidp_deg = two_way(gates, kdp.kdp_deg_km * gates.length_km)

    if settings.attenuation_method != "auto":
        # The published methods are applied to the gates as measured, so that they can be checked.
        moments = sweep.screened.moments
        dbz = np.where(sweep.filled, sweep.dbz, moments.dbz[sweep.selected]) - bias_db[0]
        zdr_db = np.where(sweep.filled, sweep.zdr_db, moments.zdr_db[sweep.selected]) - bias.value
        losses = _classic_losses(context, sweep, phidp_deg, dbz, zdr_db)
        pia_db, differential_db = losses.two_way(gates)
        dbz, zdr_db = dbz + pia_db, zdr_db + differential_db
        believed_db = believed(dbz, zdr_db)
        cells = sweep.table.cells(dbz, believed_db, gates.elevation_deg, decorrelation)

    # What Z and ZDR predict is no measurement of KDP unless the ray has phase to check it by.
    unmeasured = blocks.total(np.isfinite(sweep.screened.moments.phidp_deg[sweep.selected])) == 0
    blind = blocks.per_gate(~sweep.paths.ray_has_phase())
    blind = blocks.spread(blind | (unmeasured & sweep.paths.beyond_phase()))
    kdp.kdp_deg_km[blind] = phidp_deg[blind] = np.nan
    return Corrected(
        phidp_deg, kdp, losses, dbz, zdr_db, pia_db, differential_db, believed_db, doubt_db, cells
    )


def unchecked_rain(context: Context, sweep: Precipitation, corrected: Corrected) -> Notes:
    """At C and X band, heavy rain without phase has lost an unknown amount of Z."""
    heavy = sweep.rain & (corrected.dbz > _ATTENUATING_DBZ)
    blind = np.count_nonzero(heavy & np.isnan(corrected.kdp.kdp_deg_km))
    if context.band == "S" or not context.has("phidp") or blind < max(heavy.sum() / 4, 500):
        return Notes()
    return warned(
        "much of the heavy rain lies where no phase was measured, so its attenuation and its rate "
        "are uncertain"
    )


def linear_coefficients(context: Context) -> tuple[float, float]:
    """dB per degree for Z and for ZDR: the user's, or else the band's published ones."""
    alpha, beta = classic.COEFFICIENTS_DB_DEG[context.band]
    given_alpha, given_beta = context.settings.alpha_db_deg, context.settings.beta_db_deg
    return alpha if given_alpha is None else given_alpha, beta if given_beta is None else given_beta


def _own_losses(
    context: Context,
    sweep: Precipitation,
    calibration: Calibration,
    given_kdp: Floats | None,
) -> Losses:
    blocks = sweep.paths.blocks
    paths = calibration.unbiased(sweep)
    has_phase = blocks.per_gate(paths.ray_has_phase())
    if not (has_phase & (paths.wet_share > 0)).any():
        return Losses(*np.zeros((2, sweep.gates.size), np.float32))
    losses = refine_losses(
        paths,
        sweep.free_kdp_deg_km,
        sweep.table,
        calibration.usual_zdr,
        band=context.band,
        kdp_scale=calibration.kdp_scale,
        zdr_drift_db_deg=calibration.zdr_drift_db_deg,
        kdp_deg_km=None if given_kdp is None else blocks.mean(given_kdp),
    )
    # Within a block the loss goes where the Z is. From Z alone, a correction can run away.
    strength = np.exp(np.float32(0.18) * sweep.dbz) * sweep.wet
    share = has_phase * blocks.count.astype(np.float32) / (blocks.total(strength) + 1e-20)
    return Losses(
        strength * blocks.spread(share * losses.specific_db_km),
        strength * blocks.spread(share * losses.differential_db_km),
    )


def _prior(sweep: Precipitation, cells: Ints, dbz: Floats, calibration: Calibration) -> KdpPrior:
    doubt_db, _ = calibration.dbz_doubt_by_ray(sweep.gates.sweep)
    return predict_kdp(
        sweep.table,
        cells,
        dbz,
        elevation_deg=sweep.gates.elevation_deg,
        rain_share=sweep.rain.astype(np.float32),
        wet_share=sweep.wet.astype(np.float32),
        scale=calibration.kdp_scale,
        dbz_doubt_db=sweep.gates.per_gate(doubt_db.clip(max=_MOST_DOUBT_DB)),
    )


def _own_kdp(sweep: Precipitation, prior: KdpPrior, cells: Ints) -> Kdp:
    paths = sweep.paths
    backscatter_deg = sweep.table.take("backscatter_deg", paths.blocks.middle(cells))
    return kdp_on_gates(paths, prior, backscatter_deg * paths.rain_share, sweep.rain)


def _classic_kdp(
    context: Context, sweep: Precipitation, frame: PhaseFrame
) -> tuple[Floats, Floats]:
    gates, settings = sweep.gates, context.settings
    measured_deg = frame.sense * sweep.screened.moments.phidp_deg[sweep.selected]
    measured_deg[sweep.filled] = np.nan
    phase_deg = gates.unpack(unfold_gates(sweep.paths, measured_deg, frame.period_deg))
    if settings.kdp_method == "lsq":
        window_km = settings.kdp_window_km or filters.LSQ_WINDOW_KM
        filtered, kdp = filters.least_squares_kdp(
            phase_deg, gates.unpack(sweep.dbz), gate_km=gates.spacing_km, window_km=window_km
        )
    else:
        window_km = settings.kdp_window_km or filters.FIR_WINDOW_KM
        filtered, kdp = filters.iterative_fir_kdp(
            phase_deg, gate_km=gates.spacing_km, window_km=window_km
        )
    return gates.pack(filtered), gates.pack(kdp)


def _classic_losses(
    context: Context, sweep: Precipitation, phidp_deg: Floats, dbz: Floats, zdr_db: Floats
) -> Losses:
    gates, settings = sweep.gates, context.settings
    if settings.attenuation_method == "none" or not context.has("phidp"):
        return Losses(*np.zeros((2, gates.size), np.float32))
    alpha, beta = linear_coefficients(context)
    step_deg = classic.phase_steps(gates, phidp_deg) * sweep.wet
    if settings.attenuation_method == "linear":
        return classic.linear_losses(gates, step_deg, alpha=alpha, beta=beta)
    if settings.attenuation_method == "zphi":
        exponent = settings.zphi_exponent or classic.ZPHI_EXPONENT
        return classic.zphi_losses(
            gates, step_deg, dbz, wet=sweep.wet, alpha=alpha, beta=beta, exponent=exponent
        )
    return classic.smyth_illingworth_losses(
        gates, step_deg, dbz, zdr_db, rain=sweep.rain & ~sweep.filled, alpha=alpha, beta=beta
    )
