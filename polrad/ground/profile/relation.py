"""The rain that goes with a Z at the ground, as this volume's own estimator has it.

In and over the melting layer only Z can be carried down. Turning that into rain as the gates
under the layer do leaves no step where the beam enters it.
"""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.model.codes import RainMethod
from polrad.retrieve.rain.relations import NEXRAD_ZR, rain_from_dbz

_DBZ = np.arange(-10.0, 66)
_HAIL_DBZ = 53.0
_SNOW_FACTOR = 2.8  # of R(Z), as in the volume's dry snow
_NEAR_DB = 2.5  # how far from its own Z a gate has a say
_PRIOR_KM2, _PRIOR_FLUX = 10.0, 50.0  # the second in mm/h over 1 km²
_FACTORS = (0.1, 10.0)  # in light rain, an estimator on the phase gives little but noise


def is_frozen(method: Floats) -> Bools:
    return (method >= RainMethod.WET_SNOW) & (method <= RainMethod.GRAUPEL)


def _usual_mm_h(dbz: Floats) -> Floats:
    return rain_from_dbz(np.minimum(dbz, _HAIL_DBZ), NEXRAD_ZR)


@dataclass(frozen=True, eq=False)
class Relation:
    factors: Floats  # of the usual relation, at each of _DBZ

    @classmethod
    def fitted(cls, dbz: Floats, mm_h: Floats, km2: Floats, in_snow: bool) -> "Relation":
        """A Z with little area takes the factor of all, and a volume with little the usual one."""
        step = np.clip(np.rint(dbz - _DBZ[0]), 0, len(_DBZ) - 1).astype(np.intp)
        usual = _usual_mm_h(dbz)
        prior = _SNOW_FACTOR if in_snow else 1.0
        overall = (km2 @ mm_h + _PRIOR_FLUX * prior) / (km2 @ usual + _PRIOR_FLUX)
        near = np.exp(-(((_DBZ[:, None] - _DBZ) / _NEAR_DB) ** 2) / 2)
        sums, area = (
            near @ np.bincount(step, each, len(_DBZ)) for each in (km2 * mm_h / usual, km2)
        )
        return cls(np.clip((sums + _PRIOR_KM2 * overall) / (area + _PRIOR_KM2), *_FACTORS))

    def rate_mm_h(self, dbz: Floats) -> Floats:
        return _usual_mm_h(dbz) * np.interp(dbz, _DBZ, self.factors).astype(np.float32)
