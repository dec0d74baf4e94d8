"""A result's values on the rays and gates of a sweep's own group."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.io.radar.geometry import moved_gates
from polrad.io.radar.scan import Scan
from polrad.io.store.packing import Encoding
from polrad.model.result import PackedSweep


def sweep_codes(
    scan: Scan, index: int, values: PackedSweep | None, encoding: Encoding
) -> NDArray[Any]:
    assert scan.groups is not None
    place, sweep = scan.groups[index], scan.sweeps[index]
    codes = np.full((place.ray_count, len(place.range_m)), encoding.fill, encoding.dtype)
    if values is not None:
        at, pick = moved_gates(values.at, len(sweep.time_s), sweep.range_m, place.range_m)
        stored = encoding.encode(values.values if pick is None else values.values[pick])
        codes[place.first_ray :].put(at, stored)
    return codes
