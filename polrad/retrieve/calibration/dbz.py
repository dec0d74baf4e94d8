"""The phase that rain gains, against the phase that its Z and ZDR predict.

This is the self-consistency test of Brandes (2000, 4.7.1), with the ensemble table of each band
in place of a power law, and with phase compared to phase so that KDP's filtering plays no part.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.beam import side_on_share
from polrad.physics.rain_table import RainTable
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.estimate import as_probability, log_likelihood, mean_and_spread
from polrad.retrieve.rays.paths import Paths, two_way
from polrad.retrieve.rays.texture import ramp

_MOST_KDP_SPREAD = 0.33  # beyond this, the table suspects hail
_MOST_BACKSCATTER_DEG = 5.0
_PIA_DB = (5.0, 11.0)  # further on, the error of the correction would pass for a bias
_LEAST_RHOHV, _CONVECTIVE_DBZ = 0.95, 38.0
_PHASE_VARIANCE_FACTOR = 2.0  # errors of neighbouring blocks are not quite independent
_STORM_SPREAD = 0.2  # of the ratio, from the drops that one storm happens to have
_UNEVEN_KM = 90.0  # from here on, the beam is too wide to be evenly filled
_REACH_KM = (5.0, 180.0)  # nearer phase is the receiver's as much as the rain's
_SECTOR_DEG = 10.0  # one sector, at all its tilts, counts as one storm
# Phase that is not rain's, from backscatter, uneven filling and the receiver: what the rays of one
# sector may share, and what all may.
_SECTOR_PHASE_DEG, _SHARED_PHASE_DEG = 0.5, 0.1
_MODEL_SPREAD_DB = 0.6  # drop shapes and temperature
_SHARED_SPREAD = 0.4  # of the table's spread of KDP, which a whole day's rain may share
_USELESS_NOISE = 25.0
_ZDR_STEP_DB = 0.15
_MISFITS_DB = np.arange(-20, 20, 0.05)


@dataclass(frozen=True, eq=False)
class PhaseRatios:
    """Per ray. Where a ray tells nothing, its ratio is 1 and its noise is very large."""

    ratio: Floats  # of measured to predicted phase
    noise: Floats  # its variance from the noise of the phase
    spread: Floats  # as a share of it, from drops and beam filling
    azimuth_deg: Floats
    predicted_deg: Floats  # root mean square, about the mean
    kdp_spread: Floats  # of the table, where the phase is gained
    db_per_zdr: Floats  # how far the prediction falls for a dB more of ZDR

    def scaled(self, factor: Floats | float) -> "PhaseRatios":
        return replace(
            self,
            ratio=self.ratio * factor,
            noise=self.noise * factor**2,
            predicted_deg=self.predicted_deg / factor,
        )

    def log_likelihood(self, losses_db: Floats, rays: float) -> Floats:
        """On (ray, loss): that Z is so much too low, if this many rays like it said so."""
        noise = self.noise / rays + (_SECTOR_PHASE_DEG / self.predicted_deg) ** 2
        return _log_likelihood(self.ratio, noise, self.spread, losses_db)


@dataclass(frozen=True)
class Misfit:
    """By how many dB the measured Z is higher than the phase calls for."""

    value_db: float
    sampling_db: float
    model_db: float  # what the ratio would be off by on a faultless radar, with endless rain
    db_per_zdr: float  # a ZDR that is one dB too high lowers the misfit by this much
    samples: int


def _log_likelihood(ratio: Floats, noise: Floats, spread: Floats, losses_db: Floats) -> Floats:
    expected = 10 ** (0.1 * losses_db)
    variance = noise[:, None] + spread[:, None] ** 2 * expected * np.maximum(
        ratio[:, None], expected / 2
    )
    return log_likelihood(ratio[:, None] - expected, np.sqrt(variance))


def phase_ratios(
    paths: Paths, losses: Losses, table: RainTable, zdr_doubt_db: Floats
) -> PhaseRatios:
    """Regress measured on predicted phase, in each stretch of plain rain with its own offset."""
    blocks = paths.blocks
    dbz, zdr_db = losses.on_paths(paths)
    cells = table.cells(dbz, zdr_db, blocks.elevation_deg, paths.decorrelation)
    backscatter_deg, kdp_spread = (table.take(q, cells) for q in ("backscatter_deg", "kdp_spread"))
    plain = paths.surely_rain | ((paths.rain_share == 1) & (dbz > _CONVECTIVE_DBZ))
    plain &= (
        np.isfinite(zdr_db) & (blocks.range_km > _REACH_KM[0]) & (blocks.range_km < _REACH_KM[1])
    )
    plain &= (kdp_spread < _MOST_KDP_SPREAD) | (dbz < 40)
    plain &= (backscatter_deg < _MOST_BACKSCATTER_DEG) & ~(
        (paths.rhohv < _LEAST_RHOHV) & (dbz > 35)
    )

    kdp_deg_km = table.take("kdp_deg_km", cells)
    step_deg = kdp_deg_km * side_on_share(blocks.elevation_deg) * paths.length_km
    predicted = two_way(blocks, step_deg)
    stretch = np.cumsum(~plain | blocks.starts_ray)
    weight = paths.phase_weight * plain * ramp(dbz - paths.dbz, *_PIA_DB[::-1])
    total = np.maximum(np.bincount(stretch, weight), 1e-9)
    predicted = predicted - (np.bincount(stretch, weight * predicted) / total)[stretch]
    information = np.maximum(blocks.ray_total(weight * predicted**2), 1e-4)
    agreement = blocks.ray_total(weight * predicted * (paths.phase_deg - backscatter_deg))

    gained = step_deg * (weight > 0)

    def where_gained(values: Floats) -> Floats:
        return blocks.ray_total(gained * values) / np.maximum(blocks.ray_total(gained), 1e-9)

    higher = table.cells(dbz, zdr_db + _ZDR_STEP_DB, blocks.elevation_deg, paths.decorrelation)
    fall_db = 10 * np.log10(kdp_deg_km / table.take("kdp_deg_km", higher))
    db_per_zdr = where_gained(fall_db) / _ZDR_STEP_DB
    spread = _STORM_SPREAD * np.hypot(1, (where_gained(blocks.range_km) / _UNEVEN_KM) ** 2)
    return PhaseRatios(
        ratio=np.where(information > 1e-2, agreement / information, 1),
        noise=_PHASE_VARIANCE_FACTOR / information,
        spread=np.hypot(spread, db_per_zdr * where_gained(zdr_doubt_db) / 4.34),
        azimuth_deg=blocks.sweep.azimuth_deg,
        predicted_deg=np.sqrt(information / np.maximum(blocks.ray_total(weight), 1e-2)),
        kdp_spread=where_gained(kdp_spread),
        db_per_zdr=db_per_zdr,
    )


def phase_misfit(sweeps: Sequence[PhaseRatios]) -> Misfit | None:
    """Sectors that are blocked, or hide hail, are outvoted. None if there is no rain to tell by."""
    if not sweeps:
        return None
    rays = PhaseRatios(*map(np.concatenate, zip(*(vars(s).values() for s in sweeps), strict=True)))
    sector = (np.nan_to_num(rays.azimuth_deg) % 360 // _SECTOR_DEG).astype(int)
    weight = 1 / (rays.noise + rays.spread**2)
    total = np.bincount(sector, weight).clip(1e-9)
    ratio, spreads, span_deg = (
        np.bincount(sector, weight * x) / total
        for x in (rays.ratio, rays.spread, rays.predicted_deg)
    )
    noise = np.bincount(sector, weight**2 * rays.noise) / total**2
    noise += (_SECTOR_PHASE_DEG / span_deg.clip(1e-3)) ** 2
    if not (telling := noise < _USELESS_NOISE).any():
        return None
    votes = _log_likelihood(ratio[telling], noise[telling], spreads[telling], -_MISFITS_DB)
    vague = log_likelihood(_MISFITS_DB, 5.0)
    value_db, sampling_db = mean_and_spread(_MISFITS_DB, as_probability(votes.sum(axis=0) + vague))

    weight *= (telling / (total * (noise + spreads**2) + 1e-9))[sector]
    predicted_deg, kdp_spread, db_per_zdr, spread = (
        float(np.average(x, weights=weight))
        for x in (rays.predicted_deg, rays.kdp_spread, rays.db_per_zdr, rays.spread)
    )
    measured_deg = predicted_deg * 10 ** (-0.1 * value_db)
    sampling_db = float(np.hypot(sampling_db, 4.34 * _SHARED_PHASE_DEG / measured_deg))
    model_db = max(_MODEL_SPREAD_DB, 4.34 * _SHARED_SPREAD * kdp_spread)
    model_db *= spread / _STORM_SPREAD  # all storms far out fill the beam unevenly
    return Misfit(value_db, sampling_db, model_db, db_per_zdr, int((rays.noise < 1).sum()))
