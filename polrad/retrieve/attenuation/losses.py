"""Attenuation from KDP, with coefficients that each ray's own data set.

The coefficients start from those of the drops that the corrected Z and ZDR point to. Then the
rain behind a cell has its say: where its corrected ZDR departs from that of like rain elsewhere
in the volume, the difference is laid on the parts of the path whose loss was least certain.
This generalizes the constraint of Smyth and Illingworth (1998), as told by Brandes (2000, 4.7.4).
"""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Floats, Ints
from polrad.model.bands import Band
from polrad.physics.beam import side_on_share
from polrad.physics.rain_table import HEAVY_RAIN_DBZ, RainTable
from polrad.retrieve.attenuation.usual_zdr import LIGHTEST_DBZ, SNOW_ZDR_DB, ZdrOfRain
from polrad.retrieve.phase.kdp import (
    CORRELATION_KM,
    KdpPrior,
    fit_departure,
    held_beyond_phase,
    predict_kdp,
)
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.path_fit import fit_path
from polrad.retrieve.rays.paths import Paths, two_way

_DROP_SIZE_CORRELATION_KM = 8.0  # blocks closer than this are not independent witnesses
_COEFFICIENT_CORRELATION_KM = 20.0
_COEFFICIENT_SPREAD = 0.2  # from temperature and drop shape, on top of that from drop size
# One-way differential attenuation that giant drops and melting hail may add at 55 dBZ.
_HOT_SPOT_DB_KM: dict[Band, float] = {"S": 0.01, "C": 0.1, "X": 0.1}
# In the scattering table, larger or colder drops add this much loss per dB of differential loss.
_LOSS_PER_DIFFERENTIAL_LOSS = 2.5
# Smaller drops take this much less from Z for the same phase, at most; at S band they take more.
_SMALL_DROP_RELIEF: dict[Band, float] = {"S": 0.0, "C": 0.15, "X": 0.3}
_LIGHT_KDP_DEG_KM = 0.1
_DOUBTFUL_LOSS_DB = 20.0
_ALPHA_SPREAD = 0.12
_WET_HAIL_DB_KM: dict[Band, float] = {"C": 0.3, "X": 0.8}  # may add this at 60 dBZ
_CORRECTION_SPREAD = 0.25  # of the differential loss so far
_NOT_RAIN_SPREAD_DB, _AGGREGATES_DBZ = 0.3, 18.0
_DRIFT_SPREAD = 0.3
_ROUNDS: dict[Band, int] = {"S": 1, "C": 2, "X": 3}


@dataclass(frozen=True, eq=False)
class Losses:
    """One-way attenuation of Z and of ZDR, in dB/km."""

    specific_db_km: Floats
    differential_db_km: Floats

    def two_way(self, gates: Gates) -> tuple[Floats, Floats]:
        """What Z and ZDR have lost, out to each gate and back, in dB."""
        return (
            two_way(gates, self.specific_db_km * gates.length_km),
            two_way(gates, self.differential_db_km * gates.length_km),
        )

    def on_paths(self, paths: Paths) -> tuple[Floats, Floats]:
        """Z and ZDR of the blocks, corrected."""
        return (
            paths.dbz + two_way(paths.blocks, self.specific_db_km * paths.length_km),
            paths.zdr_db + two_way(paths.blocks, self.differential_db_km * paths.length_km),
        )


def first_losses(paths: Paths, kdp_deg_km: Floats, table: RainTable) -> Losses:
    """Proportional to KDP, with the coefficients of heavy rain."""
    return _in_proportion(table, table.heavy_rain, kdp_deg_km * paths.wet_share)


def losses_by_drop_size(
    paths: Paths, kdp_deg_km: Floats, first: Losses, table: RainTable
) -> Losses:
    """One step on from `first_losses`: good enough while the loss is a few dB."""
    cells = table.cells(*first.on_paths(paths), paths.blocks.elevation_deg, paths.decorrelation)
    # In light rain the phase alone is mostly noise, and Z and ZDR know better.
    predicted = table.take("kdp_deg_km", cells)
    kdp_deg_km = np.where(predicted < _LIGHT_KDP_DEG_KM, predicted, kdp_deg_km)
    return _in_proportion(table, cells, kdp_deg_km * paths.wet_share)


def _in_proportion(table: RainTable, cells: Ints, kdp_deg_km: Floats) -> Losses:
    # Drizzle loses much per degree, but only for the little KDP that drizzle can have.
    own = np.minimum(kdp_deg_km, 2 * table.take("kdp_deg_km", cells))
    specific, differential = (
        table.take(q, cells) * own + table.take(q, table.heavy_rain) * (kdp_deg_km - own)
        for q in ("alpha_db_deg", "beta_db_deg")
    )
    return Losses(specific, differential)


def refine_losses(
    paths: Paths,
    free_kdp_deg_km: Floats,
    table: RainTable,
    usual: ZdrOfRain,
    *,
    band: Band,
    kdp_scale: float,
    zdr_drift_db_deg: float,
    kdp_deg_km: Floats | None = None,
) -> Losses:
    """Without `kdp_deg_km`, KDP is fitted along with the losses, since each needs the other."""
    blocks, losses = paths.blocks, first_losses(paths, free_kdp_deg_km, table)
    for _ in range(_ROUNDS[band]):
        dbz, zdr_db = losses.on_paths(paths)
        dbz = _held_near_kdp(dbz, dbz - paths.dbz, free_kdp_deg_km, table)
        # Too high a ZDR calls for more correction still; doubting it by its correction ends that.
        zdr_db = usual.believed(
            dbz, zdr_db, _CORRECTION_SPREAD * np.nan_to_num(zdr_db - paths.zdr_db)
        )
        cells = table.cells(dbz, zdr_db, blocks.elevation_deg, paths.decorrelation)
        prior = predict_kdp(
            table,
            cells,
            dbz,
            elevation_deg=blocks.elevation_deg,
            rain_share=paths.rain_share,
            wet_share=paths.wet_share,
            scale=kdp_scale,
        )
        backscatter_deg = table.take("backscatter_deg", cells) * paths.rain_share
        departure, resolved = fit_departure(paths, prior.mean, prior.spread, backscatter_deg)
        kdp = prior.mean + prior.spread * departure if kdp_deg_km is None else kdp_deg_km
        wet_kdp = np.fmax(held_beyond_phase(paths, kdp), 0) * paths.wet_share
        losses = _in_proportion(table, cells, wet_kdp)

        share = np.hypot(table.take("beta_spread", cells), _COEFFICIENT_SPREAD)
        hot_spot = _HOT_SPOT_DB_KM[band] * np.clip((dbz - 47) / 8, 0, 2) * paths.wet_share
        # A drift that was taken off ZDR is not quite the same on every ray.
        of_drift = _DRIFT_SPREAD * zdr_drift_db_deg * wet_kdp
        spread = np.hypot(share * losses.differential_db_km, hot_spot) + of_drift
        losses = _constrain_by_zdr(paths, losses, dbz, spread, 2 * of_drift, usual, band)
        if band != "S":
            wet_hail = _WET_HAIL_DB_KM[band] * np.exp(0.18 * np.minimum(dbz - 60, 5))
            wet_hail *= table.is_hail_likely(cells) * paths.wet_share
            losses = _constrain_by_kdp(paths, losses, wet_hail, dbz, prior, departure, resolved)
    return losses


def _held_near_kdp(
    dbz: Floats, correction_db: Floats, kdp_deg_km: Floats, table: RainTable
) -> Floats:
    """Behind a heavy loss, more Z than the phase supports is likelier overcorrection than hail."""
    heavy_kdp = table.take("kdp_deg_km", table.heavy_rain)
    supported_dbz = HEAVY_RAIN_DBZ + 12 * np.log10(np.maximum(kdp_deg_km / heavy_kdp, 1))
    doubt = correction_db**2 / (correction_db**2 + _DOUBTFUL_LOSS_DB**2)
    return dbz - doubt * np.maximum(dbz - supported_dbz, 0)


def _constrain_by_kdp(
    paths: Paths,
    losses: Losses,
    wet_hail_db_km: Floats,
    dbz: Floats,
    prior: KdpPrior,
    departure: Floats,
    resolved: Floats,
) -> Losses:
    """Rain with more KDP than its corrected Z predicts has lost more than was made up."""
    share = prior.spread / (prior.mean + 1e-12)
    missing_db = 10 * np.log10(np.clip(1 + share * departure / (resolved + 1e-3), 0.3, 3))
    weight = paths.surely_rain * resolved * paths.length_km / (CORRELATION_KM * (4.34 * share) ** 2)
    spread = np.hypot(_ALPHA_SPREAD * losses.specific_db_km, wet_hail_db_km)
    fit = fit_path(
        paths.blocks,
        dbz - paths.dbz + missing_db,
        weight,
        prior=2 * paths.length_km * losses.specific_db_km,
        spread=2 * paths.length_km * spread,
        correlation_km=_COEFFICIENT_CORRELATION_KM,
        offset_spread=0.7,
    )
    extra = spread * paths.blocks.share_with_adjacent_rays(fit.departure)
    extra = np.maximum(extra, -0.3 * losses.specific_db_km)
    return Losses(losses.specific_db_km + extra, losses.differential_db_km)


def _constrain_by_zdr(
    paths: Paths,
    losses: Losses,
    dbz: Floats,
    spread: Floats,
    most_gain: Floats,
    usual: ZdrOfRain,
    band: Band,
) -> Losses:
    blocks = paths.blocks
    expected_db, spread_db = usual.at(dbz)
    side_on = side_on_share(blocks.elevation_deg)
    # Snow behind a cell is a witness too, and so is echo that may be either.
    expected_db = SNOW_ZDR_DB + paths.rain_share * (expected_db - SNOW_ZDR_DB)
    spread_db = spread_db + ~paths.surely_rain * _NOT_RAIN_SPREAD_DB
    witness = (paths.rhohv > 0.9) & np.isfinite(paths.zdr_db)
    witness &= (paths.rain_share > 0) | ((paths.wet_share == 0) & (dbz > _AGGREGATES_DBZ))
    witness &= (dbz > LIGHTEST_DBZ) & ((dbz < 45) | (paths.decorrelation < 0.015))
    fit = fit_path(
        blocks,
        expected_db * side_on - paths.zdr_db,
        witness * paths.length_km / (_DROP_SIZE_CORRELATION_KM * spread_db**2),
        prior=2 * paths.length_km * losses.differential_db_km,
        spread=2 * paths.length_km * spread,
        correlation_km=_COEFFICIENT_CORRELATION_KM,
        offset_spread=0.1,
    )
    extra = spread * blocks.share_with_adjacent_rays(fit.departure)
    extra = np.maximum(extra, -0.8 * losses.differential_db_km - most_gain)
    least = -_SMALL_DROP_RELIEF[band] * losses.specific_db_km
    return Losses(
        losses.specific_db_km + np.maximum(_LOSS_PER_DIFFERENTIAL_LOSS * extra, least),
        losses.differential_db_km + extra,
    )
