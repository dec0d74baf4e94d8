"""Split cuts: a tilt scanned twice, the second time without polarimetric data.

Such a sweep borrows what its twin found out about the same place moments earlier.
"""

from collections.abc import Sequence

import numpy as np

from polrad.model.arrays import Ints
from polrad.model.volume import Sweep
from polrad.physics.beam import nearest_rays
from polrad.retrieve.rays.gates import Gates

_SAME_TILT_DEG = 0.25
_SAME_TIME_S = 120.0
_SAME_PLACE_KM = 2.0
_SAME_RAY_STEPS = 1.5


def find_twin(sweep: Sweep, polarimetric: Sequence[Sweep]) -> Sweep | None:
    """The polarimetric sweep at the same tilt that is nearest in time."""

    def seconds_apart(other: Sweep) -> float:
        return float(np.nan_to_num(abs(np.median(other.time_s) - np.median(sweep.time_s))))

    twins = [
        other
        for other in polarimetric
        if other.mode == sweep.mode == "ppi"
        and abs(other.fixed_angle_deg - sweep.fixed_angle_deg) < _SAME_TILT_DEG
        and seconds_apart(other) < _SAME_TIME_S
    ]
    # Between two passes of a repeated tilt, the one just before is the twin.
    return min(twins, key=lambda o: seconds_apart(o) * (1 + (o.index > sweep.index)), default=None)


def nearest_in_twin(gates: Gates, twin: Gates) -> Ints:
    """Each gate's nearest echo gate in the twin, or `twin.size` where that has none close by."""
    ray, apart_deg = nearest_rays(twin.sweep.azimuth_deg, gates.sweep.azimuth_deg)
    is_scanned = apart_deg <= _SAME_RAY_STEPS * twin.ray_step_deg
    gate = np.interp(gates.sweep.range_km, twin.sweep.range_km, np.arange(twin.gates_per_ray))
    wanted = gates.per_gate(ray * twin.gates_per_ray) + np.rint(gate).astype(int)[gates.gate]

    after = np.minimum(twin.count_before(wanted), twin.size - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(twin.flat[after] - wanted <= wanted - twin.flat[before], after, before)
    close = np.abs(twin.flat[nearest] - wanted) * twin.spacing_km <= _SAME_PLACE_KM
    return np.where(close & gates.per_gate(is_scanned), nearest, twin.size)
