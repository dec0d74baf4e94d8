"""The bias of Z, from the phase that rain gains against the phase its Z and ZDR predict.

This is the self-consistency test of Brandes (2000, 4.7.1), with the ensemble table of each band
in place of a power law, and with phase compared to phase so that KDP's filtering plays no part.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.beam import side_on_share
from polrad.physics.rain_table import RainTable
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.rays.paths import Paths, two_way

_MOST_KDP_SPREAD = 0.33  # beyond this, the table suspects hail
_MOST_BACKSCATTER_DEG = 5.0
_MOST_PIA_DB = 8.0  # further on, the error of the correction would pass for a bias
_LEAST_RHOHV = 0.95
_PHASE_VARIANCE_FACTOR = 2.0  # errors of neighbouring blocks are not quite independent
_RAY_SPREAD = 0.15  # of the ratio, from the drops that one ray happens to cross
_WORST_RAY_ERROR, _USELESS_RAY_ERROR = 0.35, 2.5  # for a bias, and even for blockage
_FEWEST_RAYS = 8
_SECTOR_DEG = 10.0  # one sector, at all its tilts, counts as one storm
_STORM_SPREAD_DB = 1.0
_FARTHEST_KM = 100.0  # beyond this the beam is too wide to be evenly filled
_MODEL_SPREAD_DB = 0.7  # drop shapes, temperature, and a ZDR that is 0.15 dB off
_WORST_SAMPLING_DB = 0.6


@dataclass(frozen=True, eq=False)
class PhaseRatios:
    """Per ray: measured over predicted phase gain, and one over its variance (0 if unknown)."""

    ratio: Floats
    weight: Floats
    azimuth_deg: Floats


def phase_ratios(paths: Paths, losses: Losses, table: RainTable) -> PhaseRatios:
    """Regress measured on predicted phase, in each stretch of plain rain with its own offset."""
    blocks = paths.blocks
    dbz, zdr_db = losses.on_paths(paths)
    cells = table.cells(dbz, zdr_db, blocks.elevation_deg, paths.decorrelation)
    backscatter_deg = table.take("backscatter_deg", cells)
    plain = paths.surely_rain & np.isfinite(zdr_db) & (dbz - paths.dbz < _MOST_PIA_DB)
    plain &= blocks.range_km < _FARTHEST_KM
    plain &= (table.take("kdp_spread", cells) < _MOST_KDP_SPREAD) | (dbz < 35)
    plain &= (backscatter_deg < _MOST_BACKSCATTER_DEG) & ~(
        (paths.rhohv < _LEAST_RHOHV) & (dbz > 35)
    )

    side_on = side_on_share(blocks.elevation_deg)
    predicted = two_way(blocks, table.take("kdp_deg_km", cells) * side_on * paths.length_km)
    stretch = np.cumsum(~plain | blocks.starts_ray)
    weight = paths.phase_weight * plain
    total = np.maximum(np.bincount(stretch, weight), 1e-9)
    predicted = predicted - (np.bincount(stretch, weight * predicted) / total)[stretch]
    information = blocks.ray_total(weight * predicted**2)
    agreement = blocks.ray_total(weight * predicted * (paths.phase_deg - backscatter_deg))

    information = np.maximum(information, 1e-9)
    variance = _PHASE_VARIANCE_FACTOR / information
    usable = variance < _USELESS_RAY_ERROR**2
    ratio = np.where(usable, agreement / information, 1)
    return PhaseRatios(ratio, usable / (variance + _RAY_SPREAD**2), blocks.sweep.azimuth_deg)


def dbz_bias(sweeps: Sequence[PhaseRatios]) -> Estimate | None:
    """Measured minus true. Blocked rays and rays through hidden hail are outvoted."""
    if not sweeps:
        return None
    ratio = np.concatenate([sweep.ratio for sweep in sweeps])
    weight = np.concatenate([sweep.weight for sweep in sweeps])
    telling = weight > 1 / (_WORST_RAY_ERROR**2 + _RAY_SPREAD**2)
    azimuth_deg = np.concatenate([sweep.azimuth_deg for sweep in sweeps])
    ratio, weight, azimuth_deg = ratio[telling], weight[telling], azimuth_deg[telling]
    if len(ratio) < _FEWEST_RAYS:
        return None
    median = np.quantile(ratio, 0.5, weights=weight, method="inverted_cdf")
    near = np.abs(ratio - median) * np.sqrt(weight) < 2.5 * max(median, 1)
    mean = float(np.average(ratio[near], weights=weight[near]))
    if mean <= 0.05:
        return None
    sector = (azimuth_deg[near] % 360 // _SECTOR_DEG).astype(int)
    shares = np.bincount(sector, weight[near]) / weight[near].sum()
    offsets = np.bincount(sector, weight[near] * (ratio[near] / mean - 1)) / weight[near].sum()
    scatter_db = 4.34 * np.sqrt(np.sum(offsets**2 / np.maximum(shares, 1e-12)))
    sampling_db = max(scatter_db, _STORM_SPREAD_DB) * np.sqrt(np.sum(shares**2))
    if sampling_db > _WORST_SAMPLING_DB:
        return None
    uncertainty_db = float(np.hypot(sampling_db, _MODEL_SPREAD_DB))
    return Estimate(-10 * float(np.log10(mean)), uncertainty_db, int(near.sum()))
