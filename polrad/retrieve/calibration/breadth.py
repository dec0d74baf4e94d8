"""What ρhv says about the drops: how narrow their spectra are, and where hail may be among them.

At a given ZDR, a broad spectrum mixes more shapes and so has a lower ρhv (Balakrishnan and Zrnić
1990, through Brandes 2000, 4.1). Turbulence and uneven beam filling lower ρhv too, but nothing
raises it. So ρhv can prove that spectra are narrow, and never that they are broad.
"""

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.rain_table import RainTable
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.rays.blocks import Blocks
from polrad.retrieve.rays.paths import Paths

_USUAL_BEST_RHOHV = 0.993
_MODERATE_DBZ = (25.0, 35.0)  # strong enough to be clear of noise, with drops still nearly round
_FEWEST_BLOCKS = 300
_MOST_BLOCKS = 10_000  # per sweep
_DBZ = (22.0, 48.0)
_MOST_DECORRELATION = 0.008  # predicted; beyond it resonance, not breadth, sets ρhv
_MOST_PHASE_DEG = 60.0
_BLOCKS_PER_INDEPENDENT_SAMPLE = 10
_PRIOR_SPREAD = 0.5


def decorrelation(blocks: Blocks, dbz: Floats, rhohv: Floats) -> Floats:
    """How far each block's ρhv lies under that of the sweep's moderate echo."""
    moderate = rhohv[(dbz > _MODERATE_DBZ[0]) & (dbz < _MODERATE_DBZ[1]) & (rhohv > 0.95)]
    best = np.percentile(moderate, 70) if len(moderate) > 50 else _USUAL_BEST_RHOHV
    return np.float32(best) - blocks.share_with_adjacent_rays(rhohv)


def breadth_evidence(paths: Paths, losses: Losses, table: RainTable, rhohv: Floats) -> Floats:
    """Rows of: 1 - ρhv as measured, as usual and as narrow spectra give it, and the noise's share.

    `rhohv` is per gate, as the radar reported it.
    """
    blocks = paths.blocks
    dbz, zdr_db = losses.on_paths(paths)
    plain = paths.surely_rain & (paths.phase_weight > 0) & (paths.phase_deg < _MOST_PHASE_DEG)
    plain &= (dbz > _DBZ[0]) & (dbz < _DBZ[1]) & np.isfinite(zdr_db) & (paths.rhohv > 0.96)
    at = np.flatnonzero(plain)
    at = at[:: 1 + len(at) // _MOST_BLOCKS]
    cells = table.cells(dbz[at], zdr_db[at], blocks.elevation_deg[at], None)
    usual, narrow = (table.narrowed(end).take("decorrelation", cells) for end in (0.0, 1.0))
    # Noise over signal, but for a constant of the radar.
    noise = blocks.range_km[at] ** 2 * 10 ** (-0.1 * paths.dbz[at])
    evidence = np.stack([1 - blocks.mean(rhohv)[at], usual, narrow, noise])
    return evidence[:, usual < _MOST_DECORRELATION]


def narrowness(evidence: Floats) -> float:
    """From 0, for usual spectra or no proof of anything else, to 1 for the narrowest."""
    if evidence.shape[1] < 2 * _FEWEST_BLOCKS:
        return 0.0
    # The quieter half, where what noise does to ρhv is small and proportional to it.
    measured, usual, narrow, noise = evidence[:, evidence[3] <= np.median(evidence[3])].astype(
        float
    )
    design = np.stack([narrow - usual, np.ones_like(noise), noise / noise.max()], axis=1)
    excess, keep = measured - usual, np.isfinite(measured)
    for _ in range(3):
        inverse = np.linalg.pinv(design[keep].T @ design[keep], rcond=1e-13)
        fitted = inverse @ design[keep].T @ excess[keep]
        misfit = excess - design @ fitted
        spread = 1.48 * np.median(np.abs(misfit[keep]))
        keep = np.abs(misfit) <= 4 * spread + 1e-6
    variance = inverse[0, 0] * spread**2 * _BLOCKS_PER_INDEPENDENT_SAMPLE
    if np.ptp(usual) < 1e-3:
        return 0.0
    return float(np.clip(fitted[0] * _PRIOR_SPREAD**2 / (_PRIOR_SPREAD**2 + variance), 0, 1))
