"""The liquid-equivalent rate in and above the melting layer, from Z and the class."""

import numpy as np

from polrad.model.arrays import Floats, Ints
from polrad.model.codes import EchoClass, RainMethod
from polrad.retrieve.rain.relations import NEXRAD_ZR, rain_from_dbz

_WET_SNOW, _GRAUPEL = 0.6, 0.8  # NEXRAD's operational multiples of R(Z), as of 2014-15
_MOST_SNOW_DBZ = 45.0  # Brandes (2000), Table 1
SPREAD = 0.6  # of the rate: the density of the particles is unknown
DESCRIPTION = (
    f"R(Z) of Z = 300 R^1.4, times {_GRAUPEL} in graupel and hail aloft; in snow, of Z less the "
    "bright band's excess over the rain below, which comes to 2.8 R(Z) far above the layer; "
    "scaled to the rain below where that was measured; "
    f"snow is capped at {_MOST_SNOW_DBZ:g} dBZ; "
    f"with no known layer, {_WET_SNOW} R(Z) in wet snow and R(Z) in dry snow"
)

# By class. Clutter aloft is filled from the snow around it.
_METHODS = np.full(max(EchoClass) + 1, RainMethod.GRAUPEL, np.int8)
_METHODS[[EchoClass.DRY_SNOW, EchoClass.ICE_CRYSTALS, EchoClass.CLUTTER]] = RainMethod.DRY_SNOW
_METHODS[EchoClass.WET_SNOW] = RainMethod.WET_SNOW


def frozen_rate(
    dbz: Floats, classes: Ints, excess_db: Floats, confidence: float
) -> tuple[Floats, Ints]:
    """The rate in mm/h, and its `RainMethod`, of frozen gates.

    `excess_db` and `confidence` are those of the `BeamPosition`.
    """
    method = _METHODS.take(classes)
    is_graupel = method == RainMethod.GRAUPEL
    factor = np.where(is_graupel, np.float32(_GRAUPEL), np.float32(1))
    factor[method == RainMethod.WET_SNOW] = _WET_SNOW ** (1 - confidence)
    # The profile is that of strong echo. Light snow has small flakes and a fainter band.
    strength = np.clip((dbz - 10) / 30, 0.3, 1)
    dbz = dbz - np.minimum(excess_db, strength * excess_db) * ~is_graupel
    dbz = np.where(is_graupel, dbz, np.minimum(dbz, _MOST_SNOW_DBZ))
    return factor * rain_from_dbz(dbz, NEXRAD_ZR), method
