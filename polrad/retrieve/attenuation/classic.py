"""The published attenuation corrections (Brandes 2000, 4.7.4; Testud et al. 2000).

Each takes the phase that every gate adds on the liquid part of the path, in degrees.
"""

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.model.bands import Band
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.paths import two_way

# dB per degree for Z and for ZDR. S band: Bringi et al. (1990), through Brandes (2000). C and X
# band: the factors of the nearly linear laws of Bringi and Chandrasekar (2001), as peers cite them.
COEFFICIENTS_DB_DEG: dict[Band, tuple[float, float]] = {
    "S": (0.016, 0.00367),
    "C": (0.073, 0.013),
    "X": (0.233, 0.033),
}
ZPHI_EXPONENT = 0.78  # of A = a·Z^b

_LIGHT_RAIN_DBZ, _LIGHT_RAIN_ZDR_DB = (10.0, 30.0), 0.3  # Brandes has 0.1 to 0.5 dB
_LEAST_PHASE_DEG, _LEAST_WITNESS_KM = 20.0, 2.0
_BETA_LIMITS = (0.3, 5.0)  # times the linear coefficient


def phase_steps(gates: Gates, phase_deg: Floats) -> Floats:
    """What each gate adds to the highest phase so far on its ray: never negative."""
    highest = gates.ray_cummax(phase_deg)
    before = np.where(gates.starts_ray, 0, np.roll(highest, 1))
    return highest - before


def linear_losses(gates: Gates, step_deg: Floats, *, alpha: float, beta: float) -> Losses:
    """Both losses in proportion to the phase."""
    kdp_deg_km = step_deg / (2 * gates.length_km)
    return Losses(alpha * kdp_deg_km, beta * kdp_deg_km)


def smyth_illingworth_losses(
    gates: Gates,
    step_deg: Floats,
    dbz: Floats,
    zdr_db: Floats,
    *,
    rain: Bools,
    alpha: float,
    beta: float,
) -> Losses:
    """Scale each ray's linear losses so that the light rain behind its cells has light rain's ZDR.

    A ray with too little phase, or with no light rain behind, keeps the linear losses.
    """
    phase_deg = two_way(gates, step_deg / 2)
    linear_dbz = dbz + alpha * phase_deg
    witness = rain & np.isfinite(zdr_db) & (phase_deg > _LEAST_PHASE_DEG)
    witness &= (linear_dbz > _LIGHT_RAIN_DBZ[0]) & (linear_dbz < _LIGHT_RAIN_DBZ[1])
    witness &= phase_deg > 0.7 * gates.per_gate(gates.ray_total(step_deg))
    missing_db = gates.ray_total(np.where(witness, _LIGHT_RAIN_ZDR_DB - zdr_db, 0))
    linear_db = gates.ray_total(witness * beta * phase_deg)
    scale = np.clip(missing_db / np.maximum(linear_db, 1e-6), *_BETA_LIMITS)
    scale[gates.ray_total(witness) * gates.spacing_km < _LEAST_WITNESS_KM] = 1
    return linear_losses(gates, step_deg * gates.per_gate(scale), alpha=alpha, beta=beta)


def zphi_losses(
    gates: Gates,
    step_deg: Floats,
    dbz: Floats,
    *,
    wet: Bools,
    alpha: float,
    beta: float,
    exponent: float = ZPHI_EXPONENT,
) -> Losses:
    """The ray's whole loss from its phase, shared out by the measured Z to the `exponent`."""
    strength = np.where(wet, 10 ** (0.1 * exponent * dbz.astype(float)), 0)
    strength /= gates.per_gate(np.maximum(gates.ray_total(strength), 1e-12))
    remaining = np.maximum(1 - gates.ray_cumsum(strength), 0)
    total_db = np.minimum(alpha * gates.ray_total(step_deg).astype(float), 100)
    growth = gates.per_gate(10 ** (0.1 * exponent * total_db) - 1)
    # Testud's A(r), integrated across the gate, so that the gates add up to the whole loss.
    across_db = 10 / exponent * np.log10(1 + growth * strength / (1 + growth * remaining))
    specific = (across_db / (2 * gates.length_km)).astype(np.float32)
    return Losses(specific, specific * np.float32(beta / alpha))
