import numpy as np

from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.screen.points import find_point_targets
from polrad.simulate import Scan


def test_an_aircraft_is_a_point_and_a_shower_a_kilometre_wide_is_not():
    (sweep,) = Scan(rays=3, gates=60).sweeps()
    dbz = np.full(sweep.shape, np.nan, np.float32)
    dbz[0, 30:33] = 25, 45, 40
    dbz[1, 24:37] = 45 - 12 * (np.arange(-6, 7) / 4) ** 2  # half power at ±0.5 km
    gates = Gates(sweep, np.isfinite(dbz))
    assert gates.unpack(find_point_targets(gates, gates.pack(dbz)), False).sum(1).tolist() == [
        3,
        0,
        0,
    ]
