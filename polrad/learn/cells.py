"""Between a sweep's gates and the site's cells of 1° by 1 km."""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from polrad.model.arrays import AnyArray, Bools, Floats
from polrad.model.site import AZIMUTHS, MOST_RANGE_CELLS
from polrad.model.volume import Sweep
from polrad.physics.beam import beam_height_km, ray_step_deg
from polrad.retrieve.rays.gates import Gates

FLOOR_DBZ = 0.0  # fainter echo counts as none, so that masked and unmasked noise are alike
AROUND: Any = ("wrap", "nearest")  # how filters go on past the edges of a map
_HIGHEST_KM, _LEAST_CELLS = 7.0, 40  # side lobes see the ground from under any tilt


def cell_count(elevation_deg: float) -> int:
    heights_km = beam_height_km(np.arange(MOST_RANGE_CELLS) + 0.5, np.array(elevation_deg))
    return max(int(np.count_nonzero(heights_km < _HIGHEST_KM)), _LEAST_CELLS)


def tilt_deg(sweep: Sweep) -> float:
    """The nominal angle, unless the antenna was elsewhere."""
    measured_deg = float(np.nanmedian(sweep.elevation_deg))
    return sweep.fixed_angle_deg if abs(sweep.fixed_angle_deg - measured_deg) < 1 else measured_deg


def nearby(values: AnyArray, size: int | tuple[int, int]) -> Floats:
    """The mean over so many cells."""
    return uniform_filter(values.astype(np.float32), size, mode=AROUND)


class Cells:
    """A ray near the border of two cells serves both, so that a jitter of azimuth moves nothing."""

    def __init__(self, gates: Gates, most: int) -> None:
        self.gates, range_km = gates, gates.sweep.range_km
        self.count = max(min(most, int(range_km[-1]) + 1), 1)
        edges = np.searchsorted(range_km, np.arange(self.count + 1))
        self._first, self._stop = np.minimum(edges[:-1], max(edges[-1] - 1, 0)), max(edges[-1], 1)
        azimuth_deg = np.where(np.isfinite(gates.sweep.azimuth_deg), gates.scan_angle_deg, 1e6)
        turns_deg = np.concatenate([azimuth_deg + turn for turn in (-360, 0, 360)])
        order, reach_deg = np.argsort(turns_deg), 0.6 * np.clip(ray_step_deg(azimuth_deg), 1, 5)
        centres_deg = np.arange(AZIMUTHS) + 0.5
        low, high = np.searchsorted(
            turns_deg[order], np.add.outer([-reach_deg, reach_deg], centres_deg)
        )
        places = np.minimum(low + np.arange(max((high - low).max(), 1))[:, None], high - 1)
        self._rays = order[places] % len(azimuth_deg)  # a short list repeats its last ray
        self.scanned: Bools = (high > low)[:, None] & (np.arange(self.count) + 1 > range_km[0])

    def highest(self, values: AnyArray, empty: float) -> AnyArray:
        """Of values that are packed on the gates, with `empty` for gates without echo."""
        field = self.gates.unpack(values, empty)[:, : self._stop]
        return np.maximum.reduceat(field, self._first, axis=1)[self._rays].max(axis=0)

    def mean(self, values: AnyArray, empty: float) -> Floats:
        field = self.gates.unpack(values.astype(np.float32), empty)[:, : self._stop]
        counts = np.maximum(np.diff(self._first, append=self._stop), 1).astype(np.float32)
        return (np.add.reduceat(field, self._first, axis=1) / counts)[self._rays].mean(axis=0)

    def at_gates(self, values: AnyArray, beyond: float) -> AnyArray:
        gates = self.gates
        padded = np.pad(values[:, : self.count], ((0, 0), (0, 1)), constant_values=beyond)
        row = np.nan_to_num(gates.scan_angle_deg).astype(int) % AZIMUTHS
        column = np.clip(gates.sweep.range_km.astype(int), 0, self.count)
        return padded.take(gates.per_gate(row * (self.count + 1)) + column[gates.gate])
