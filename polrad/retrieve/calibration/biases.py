"""The most probable biases of Z and ZDR, from all the evidence at once.

The two cannot be settled apart, since a ZDR that is too high makes the phase call for more Z. Each
is moved from its prior as far as the evidence supports, so no threshold makes the rain jump.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Floats
from polrad.retrieve.calibration.dbz import Misfit
from polrad.retrieve.estimate import Estimate, as_probability, log_likelihood, mean_and_spread

_STEPS = 161
_DBZ_SPAN_DB, _ZDR_SPAN_DB = 12.0, 1.6  # on each side of the best guess
# Most radars are as the prior says. This share is not, by about so many dB of Z or of ZDR.
_FAULT_CHANCE, _DBZ_FAULT_DB, _ZDR_FAULT_DB = 0.5, 3.0, 0.6


@dataclass(frozen=True)
class Biases:
    """Measured minus true, in dB. One that is given has no uncertainty."""

    dbz: Estimate
    zdr: Estimate


ANY_RADAR = Biases(Estimate(0.0, 1.0, 0), Estimate(0.0, 0.2, 0))


def weigh_biases(
    prior: Biases, zdr_seen: Sequence[Estimate], misfit: Misfit | None, taken: Biases
) -> Biases:
    """`misfit` is what was left once the biases `taken` had been removed."""
    best_db = min(zdr_seen, key=lambda each: each.uncertainty, default=prior.zdr).value
    dbz_db, dbz_weight = _tried(prior.dbz, taken.dbz.value, _DBZ_SPAN_DB, _DBZ_FAULT_DB)
    zdr_db, zdr_weight = _tried(prior.zdr, best_db, _ZDR_SPAN_DB, _ZDR_FAULT_DB)
    for seen in zdr_seen:
        zdr_weight += log_likelihood(zdr_db - seen.value, seen.uncertainty, freedom=30)
    dbz_db, weight = dbz_db[:, None], dbz_weight[:, None] + zdr_weight
    if misfit is not None:
        expected_db = dbz_db - taken.dbz.value - misfit.db_per_zdr * (zdr_db - taken.zdr.value)
        weight += misfit.log_likelihood(expected_db)
    probability = as_probability(weight)
    return Biases(*(Estimate(*mean_and_spread(x, probability), 0) for x in (dbz_db, zdr_db)))


def measured_share(dbz_uncertainty_db: float) -> float:
    """0..1: how much of the doubt about a radar's Z the phase has removed."""
    unchecked_db = weigh_biases(ANY_RADAR, [], None, ANY_RADAR).dbz.uncertainty
    return max(1 - (dbz_uncertainty_db / unchecked_db) ** 2, 0)


def _tried(
    prior: Estimate, around_db: float, span_db: float, fault_db: float
) -> tuple[Floats, Floats]:
    """The values to try, and the log of the prior's weight on each."""
    if not prior.uncertainty:
        return np.array([prior.value]), np.zeros(1)
    values = around_db + np.linspace(-span_db, span_db, _STEPS)
    sound = log_likelihood(values - prior.value, prior.uncertainty, freedom=30)
    faulty = log_likelihood(values - prior.value, fault_db)
    return values, np.logaddexp(sound + np.log1p(-_FAULT_CHANCE), faulty + np.log(_FAULT_CHANCE))
