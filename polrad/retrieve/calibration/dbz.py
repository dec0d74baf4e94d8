"""The bias of Z that a volume's ratios of measured to predicted phase point to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from polrad.model.arrays import Floats
from polrad.retrieve.calibration.ratios import STORM_PHASE_DEG, STORM_SPREAD, PhaseRatios
from polrad.retrieve.estimate import as_probability, log_likelihood, mean_and_spread
from polrad.retrieve.rays.texture import ramp

_SECTOR_DEG = 10.0  # one sector, at all its tilts, counts as one storm
# Radars differ in a storm's false phase by these factors, and the sectors' scatter tells by which.
_STORM_PHASE_FACTORS = (0.4, 1.0, 1.7)
# What all sectors may share: a false phase, and in light rain, whose drops are so nearly round that
# their KDP is hard to predict, this share of it.
_SHARED_PHASE_DEG, _LIGHT_SPREAD = 0.25, 0.4
_MODEL_SPREAD_DB = 0.6  # drop shapes and temperature
_SHARED_SPREAD = 0.4  # of the table's spread of KDP, which a whole day's rain may share
_USELESS_NOISE = 25.0
_VAGUE_DB = (5.0, 2.5)  # a misfit as unsure as the first owes more to the model than to the radar
_MISFIT_STEP_DB, _LEAST_LIKELIHOOD = 0.1, 1e-12
_MISFITS_DB = np.arange(-20, 20, _MISFIT_STEP_DB)


@dataclass(frozen=True, eq=False)
class Misfit:
    """By how many dB the measured Z is higher than the phase calls for."""

    value_db: float
    sampling_db: float
    model_db: float  # what the ratio would be off by on a faultless radar, with endless rain
    db_per_zdr: float  # a ZDR that is one dB too high lowers the misfit by this much
    samples: int
    # Of each misfit, with both errors. It is lopsided: little phase only rules out a low Z.
    log_weights: Floats

    def log_likelihood(self, misfit_db: Floats) -> Floats:
        return np.interp(misfit_db, _MISFITS_DB, self.log_weights)


def phase_misfit(sweeps: Sequence[PhaseRatios]) -> Misfit | None:
    """Sectors that are blocked, or hide hail, are outvoted. None if there is no rain to tell by."""
    if not sweeps:
        return None
    rays = PhaseRatios(*map(np.concatenate, zip(*(vars(s).values() for s in sweeps), strict=True)))
    sectors = _by_sector(rays)
    if not len(sectors.ratio):
        return None
    votes = np.array(
        [_votes(sectors.shared_by(1, f * STORM_PHASE_DEG)) for f in _STORM_PHASE_FACTORS]
    )
    likelihood = as_probability(votes).sum(axis=0) + _LEAST_LIKELIHOOD
    vague = log_likelihood(_MISFITS_DB, 5.0)
    value_db, sampling_db = mean_and_spread(_MISFITS_DB, as_probability(np.log(likelihood) + vague))

    kdp_spread, db_per_zdr, spread = (
        float(np.average(x, weights=1 / (sectors.shared_by(1).noise + sectors.spread**2)))
        for x in (sectors.kdp_spread, sectors.db_per_zdr, sectors.spread)
    )
    model_db = max(_MODEL_SPREAD_DB, 4.34 * _SHARED_SPREAD * kdp_spread)
    model_db *= spread / STORM_SPREAD  # all storms far out fill the beam unevenly
    blurred = gaussian_filter1d(likelihood, model_db / _MISFIT_STEP_DB, mode="nearest", truncate=7)
    log_weights = np.log(blurred) * ramp(sampling_db, *_VAGUE_DB)
    samples = int((rays.noise < 1).sum())
    return Misfit(value_db, sampling_db, model_db, db_per_zdr, samples, log_weights)


def _by_sector(rays: PhaseRatios) -> PhaseRatios:
    """The weighted means of the sectors that tell anything."""
    sector = (np.nan_to_num(rays.azimuth_deg) % 360 // _SECTOR_DEG).astype(int)
    weight = 1 / (rays.noise + rays.spread**2)
    weight /= np.bincount(sector, weight)[sector]
    means = {name: np.bincount(sector, weight * x) for name, x in vars(rays).items()}
    means["noise"] = np.bincount(sector, weight**2 * rays.noise)
    of_sector = (STORM_PHASE_DEG / means["predicted_deg"].clip(1e-3)) ** 2
    telling = means["noise"] + of_sector < _USELESS_NOISE
    return PhaseRatios(**{name: x[telling] for name, x in means.items()})


def _votes(sectors: PhaseRatios) -> Floats:
    """The log-likelihood of each misfit, with the two shared errors that suit it best."""
    expected = 10 ** (-0.1 * _MISFITS_DB)
    weight = 1 / (sectors.noise[:, None] + np.outer(sectors.spread, expected) ** 2)
    # On (error, sector, misfit): how far one standard deviation of each moves the ratio.
    of_phase = np.outer(_SHARED_PHASE_DEG / sectors.predicted_deg, np.ones_like(expected))
    moves = np.stack([of_phase, np.outer(_LIGHT_SPREAD * sectors.light_share, expected)])
    normal = np.einsum("asm,bsm->mab", weight * moves, moves) + np.eye(2)
    pull = np.einsum("asm,sm->ma", moves, weight * (sectors.ratio[:, None] - expected))
    errors = np.linalg.solve(normal, pull[..., None])[..., 0]
    votes = sectors.log_likelihood(expected + np.einsum("asm,ma->sm", moves, errors))
    return votes.sum(axis=0) + log_likelihood(errors, 1.0).sum(axis=1)
