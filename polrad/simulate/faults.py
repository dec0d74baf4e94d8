"""What real radars do to their moments, beyond noise, bias and blockage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.volume import Role, Sweep

_POINT_PROFILE_DB = np.array([-7.0, -3.5, -1.5, 0.0, -1.0, -2.5, -6.0])  # along the ray
_POINT_DBZ, _SPOKE_RANGE_KM = 48.0, 100.0


@dataclass(frozen=True)
class Faults:
    """Each was seen on a real radar. The defaults are no fault."""

    recovery_deg: float = 0.0  # phase that the receiver adds at 1 km, and less further out
    zdr_drift_db_deg: float = 0.0  # ZDR rises with the phase, as if corrected twice
    hole_share: float = 0.0  # of gates, that a filter has censored
    point_targets: int = 0  # aircraft, as smooth and as correlated as rain
    spokes: tuple[tuple[float, float], ...] = ()  # azimuth, and dBZ at 100 km, of interference
    polarimetry_km: float = np.inf  # beyond this, only Z is recorded

    def spoil(
        self, moments: dict[Role, Floats], sweep: Sweep, phase_deg: Floats, rng: np.random.Generator
    ) -> dict[Role, Floats]:
        """`phase_deg` is what the wave has gained on its way."""
        added: dict[Role, Floats] = {
            "phidp": self.recovery_deg * sweep.range_km**-1.5,
            "zdr": self.zdr_drift_db_deg * phase_deg,
        }
        moments = {role: values + added.get(role, 0) for role, values in moments.items()}
        rays, gates = sweep.shape
        for _ in range(self.point_targets):
            depth = len(_POINT_PROFILE_DB)
            first = rng.integers(gates - depth)
            at = rng.integers(rays), slice(first, first + depth)
            dbz = _POINT_DBZ + _POINT_PROFILE_DB
            _overwrite(moments, at, {"dbz": dbz, "zdr": 0.3, "phidp": 60.0, "rhohv": 0.998})
        for azimuth_deg, strength_dbz in self.spokes:
            ray = np.argmin(np.abs((sweep.azimuth_deg - azimuth_deg + 180) % 360 - 180))
            dbz = strength_dbz + 20 * np.log10(sweep.range_km / _SPOKE_RANGE_KM)
            noise = rng.standard_normal((3, gates))
            interference: dict[Role, Floats | float] = {
                "dbz": dbz + noise[0],
                "zdr": 1 + 0.3 * noise[1],
                "phidp": 120 + 3 * noise[2],
                "rhohv": 0.97,
            }
            _overwrite(moments, ray, interference)
        if self.hole_share:
            moments["dbz"][rng.random(sweep.shape) < self.hole_share] = np.nan
        for role in moments.keys() - {"dbz", "snr"}:
            moments[role][:, sweep.range_km > self.polarimetry_km] = np.nan
        return moments


def _overwrite(moments: dict[Role, Floats], at: Any, values: dict[Role, Floats | float]) -> None:
    for role in moments.keys() & values.keys():
        moments[role][at] = values[role]
