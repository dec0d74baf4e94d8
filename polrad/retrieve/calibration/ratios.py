"""The phase that rain gains, against the phase that its Z and ZDR predict.

This is the self-consistency test of Brandes (2000, 4.7.1), with the ensemble table of each band
in place of a power law, and with phase compared to phase so that KDP's filtering plays no part.
"""

from dataclasses import dataclass, replace

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.beam import side_on_share
from polrad.physics.rain_table import RainTable
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.estimate import log_likelihood
from polrad.retrieve.rays.paths import Paths, two_way
from polrad.retrieve.rays.texture import ramp

_MOST_KDP_SPREAD = 0.33  # beyond this, the table suspects hail
_MOST_BACKSCATTER_DEG = 5.0
_PIA_DB = (5.0, 11.0)  # further on, the error of the correction would pass for a bias
_LEAST_RHOHV, _CONVECTIVE_DBZ = 0.95, 38.0
_PHASE_VARIANCE_FACTOR = 2.0  # errors of neighbouring blocks are not quite independent
STORM_SPREAD = 0.2  # of the ratio, from the drops that one storm happens to have
_UNEVEN_KM = 90.0  # from here on, the beam is too wide to be evenly filled
_REACH_KM = (5.0, 180.0)  # nearer phase is the receiver's as much as the rain's
# Phase that is not rain's, from backscatter, uneven filling and the receiver, which the rays
# through one storm may share.
STORM_PHASE_DEG = 0.5
_LIGHT_DBZ = (34.0, 26.0)
# Hail and graupel add Z but no phase, which falls to about this share of the predicted one. They
# may also hide in a strong or high core that has rain's ZDR and ρhv.
_ICE_RATIO, _ICE_SPREAD = 0.5, 0.4
_SEEN_ICE_CHANCE, _UNSEEN_ICE_CHANCE, _ICE_DBZ = 0.9, 0.6, (48.0, 56.0)
_ZDR_STEP_DB = 0.15


@dataclass(frozen=True, eq=False)
class PhaseRatios:
    """Per ray. Where a ray tells nothing, its ratio is 1 and its noise is very large."""

    ratio: Floats  # of measured to predicted phase
    noise: Floats  # its variance from the noise of the phase
    spread: Floats  # as a share of it, from drops and beam filling
    ice_chance: Floats
    light_share: Floats  # of the predicted phase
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

    def shared_by(self, rays: float, storm_phase_deg: float = STORM_PHASE_DEG) -> "PhaseRatios":
        """As sure as if this many rays through one storm had each measured it."""
        return replace(self, noise=self.noise / rays + (storm_phase_deg / self.predicted_deg) ** 2)

    def log_likelihood(self, of_rain: Floats) -> Floats:
        """On (ray, trial), where each trial has the ratio that pure rain would give."""
        ratio, noise, spread, ice_chance = (
            x[:, None] for x in (self.ratio, self.noise, self.spread, self.ice_chance)
        )

        def density(expected: Floats, share: Floats) -> Floats:
            variance = noise + share**2 * np.abs(expected * np.maximum(ratio, expected / 2))
            return np.exp(log_likelihood(ratio - expected, np.sqrt(variance)))

        in_ice = density(_ICE_RATIO * of_rain, np.hypot(spread, _ICE_SPREAD))
        return np.log((1 - ice_chance) * density(of_rain, spread) + ice_chance * in_ice + 1e-30)


def phase_ratios(
    paths: Paths, losses: Losses, table: RainTable, zdr_doubt_db: Floats
) -> PhaseRatios:
    """Regress measured on predicted phase, in each stretch of rain with its own offset.

    A stretch runs on through hail, whose own phase is left out for its backscatter.
    """
    blocks = paths.blocks
    dbz, zdr_db = losses.on_paths(paths)
    cells = table.cells(dbz, zdr_db, blocks.elevation_deg, paths.decorrelation)
    backscatter_deg, kdp_spread = (table.take(q, cells) for q in ("backscatter_deg", "kdp_spread"))
    rain = paths.surely_rain | ((paths.rain_share == 1) & (dbz > _CONVECTIVE_DBZ))
    rain &= np.isfinite(zdr_db) & (blocks.range_km > _REACH_KM[0])
    rain &= blocks.range_km < _REACH_KM[1]
    hail = (kdp_spread > _MOST_KDP_SPREAD) & (dbz > 40)
    hail |= (paths.rhohv < _LEAST_RHOHV) & (dbz > 35)
    unseen_ice = _UNSEEN_ICE_CHANCE * np.maximum(ramp(dbz, *_ICE_DBZ), ~paths.surely_rain)

    kdp_deg_km = table.take("kdp_deg_km", cells)
    step_deg = kdp_deg_km * side_on_share(blocks.elevation_deg) * paths.length_km
    predicted = two_way(blocks, step_deg)
    stretch = np.cumsum(~rain | blocks.starts_ray)
    trust = rain * ramp(dbz - paths.dbz, *_PIA_DB[::-1])
    weight = paths.phase_weight * trust * ~hail * (backscatter_deg < _MOST_BACKSCATTER_DEG)
    total = np.maximum(np.bincount(stretch, weight), 1e-9)
    predicted = predicted - (np.bincount(stretch, weight * predicted) / total)[stretch]
    information = np.maximum(blocks.ray_total(weight * predicted**2), 1e-4)
    agreement = blocks.ray_total(weight * predicted * (paths.phase_deg - backscatter_deg))

    gained = step_deg * (trust > 0) * (total[stretch] > 1e-3)

    def where_gained(values: Floats) -> Floats:
        return blocks.ray_total(gained * values) / np.maximum(blocks.ray_total(gained), 1e-9)

    higher = table.cells(dbz, zdr_db + _ZDR_STEP_DB, blocks.elevation_deg, paths.decorrelation)
    fall_db = 10 * np.log10(kdp_deg_km / table.take("kdp_deg_km", higher))
    db_per_zdr = where_gained(fall_db) / _ZDR_STEP_DB
    spread = STORM_SPREAD * np.hypot(1, (where_gained(blocks.range_km) / _UNEVEN_KM) ** 2)
    return PhaseRatios(
        ratio=np.where(information > 1e-2, agreement / information, 1),
        noise=_PHASE_VARIANCE_FACTOR / information,
        spread=np.hypot(spread, db_per_zdr * where_gained(zdr_doubt_db) / 4.34),
        ice_chance=where_gained(np.where(hail, _SEEN_ICE_CHANCE, unseen_ice)),
        light_share=where_gained(ramp(dbz, *_LIGHT_DBZ)),
        azimuth_deg=blocks.sweep.azimuth_deg,
        predicted_deg=np.sqrt(information / np.maximum(blocks.ray_total(weight), 1e-2)),
        kdp_spread=where_gained(kdp_spread),
        db_per_zdr=db_per_zdr,
    )
