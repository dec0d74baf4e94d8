"""Aircraft and ships: as correlated as rain, but no deeper along the ray than the pulse."""

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.rays.gates import Gates

# The smallest showers fall off by under 10 dB in this distance.
_CLEAR_KM, _FALL_DB = 0.75, 18.0
_LONGEST_GATE_KM = 0.55  # in longer gates, a shower may be as short as a point
_EMPTY_DBZ = 0.0


def find_point_targets(gates: Gates, dbz: Floats) -> Bools:
    """Echo that is far weaker, or gone, a short way off in both directions along the ray."""
    found = np.zeros(gates.size, bool)
    if gates.spacing_km > _LONGEST_GATE_KM:
        return found
    at = np.flatnonzero(dbz > _EMPTY_DBZ + _FALL_DB)
    reach = max(round(_CLEAR_KM / gates.spacing_km), 2)
    for side in (-reach, reach):
        wanted = gates.flat[at] + side
        there = np.minimum(np.searchsorted(gates.flat, wanted), gates.size - 1)
        is_echo = (gates.flat[there] == wanted) & (gates.ray[there] == gates.ray[at])
        at = at[dbz[at] - np.where(is_echo, dbz[there], _EMPTY_DBZ) > _FALL_DB]
    found[at] = True
    return found
