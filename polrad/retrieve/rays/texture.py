"""How a gate differs from its neighbours, and means over the echo around it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.model.arrays import Bools, Floats, Ints
from polrad.retrieve.rays.gates import Gates

_SAMPLE_SIZE = 12_000


def sample_step(size: int) -> int:
    """A stride that leaves enough gates for the statistics of a sweep."""
    return max(1, size // _SAMPLE_SIZE)


def ramp(values: Any, zero_at: float, one_at: float) -> Floats:
    """0 at `zero_at`, 1 at `one_at`, straight between and flat outside; NaN gives 0."""
    share = np.asarray((values - zero_at) * (1 / (one_at - zero_at)))
    share.clip(0, 1, out=share)
    return np.fmax(share, np.zeros_like(share))  # several times as fast as against a plain 0


def least_step(
    gates: Gates, values: Floats, period: float | None = None, copies: Bools | None = None
) -> Floats:
    """The smaller of the steps to the two neighbours on the ray; NaN if there is neither.

    Unlike a standard deviation it does not spread: rain next to clutter still has one
    neighbour like itself. With a `period`, steps are taken the short way round. `copies`
    are gates that only repeat the one before them; such a run counts as one gate.
    """
    inward = values - gates.along(values)[0]
    if period is not None:
        inward -= period * np.rint(inward * (1 / period))
    np.abs(inward, out=inward)
    if copies is not None:
        inward = inward[~copies]
    # The step outwards is the next gate's step inwards, which is NaN across a gap.
    inward[:-1] = np.fmin(inward[:-1], inward[1:])
    return inward if copies is None else inward[np.cumsum(~copies) - 1]


def box_mean(gates: Gates, values: Floats, known: Bools, window_km: float) -> Floats:
    """The mean of the `known` values on three rays; NaN where there is none."""
    count = gates.box_sum(known, window_km)
    count[count == 0] = np.nan
    return gates.box_sum(np.where(known, values, 0), window_km) / count


def ray_places(gates: Gates) -> Ints:
    """Each ray's place when the rays are sorted by angle."""
    return np.argsort(np.argsort(gates.scan_angle_deg, kind="stable"))


def rays_within(gates: Gates, angle_deg: float) -> int:
    """How many rays span the angle; at least one."""
    return max(1, round(angle_deg / gates.ray_step_deg)) if gates.ray_step_deg > 0 else 1


class Regions:
    """Means over some 5° by 8 km around each gate, taken on a coarse grid to be cheap."""

    _CELL_DEG, _CELL_KM = 1.0, 1.5  # a region is five cells each way

    def __init__(self, gates: Gates) -> None:
        place = ray_places(gates)
        rays = rays_within(gates, self._CELL_DEG)
        length = max(1, round(self._CELL_KM / gates.spacing_km))
        self._shape = (-(-gates.ray_count // rays), -(-gates.gates_per_ray // length))
        self._cell = gates.per_gate(place // rays * self._shape[1]) + gates.gate // length
        self._is_circle = bool(np.all(gates.adjacent_rays[0] >= 0)) and self._shape[0] >= 5
        self._gates_per_region = 25 * min(rays, gates.ray_count) * length
        self.filled = self.density(None)  # the share of each region that holds echo

    def density(self, values: Floats | Bools | None) -> Floats:
        """Per cell, the region's mean of finite values, with 0 where there is no echo."""
        rows, columns = self._shape
        cells = np.zeros((rows + 4, columns + 4), np.float32)
        cells[2:-2, 2:-2] = np.bincount(self._cell, values, rows * columns).reshape(self._shape)
        if self._is_circle:
            cells[:2], cells[-2:] = cells[-4:-2], cells[2:4]
        return _sum_of_five(_sum_of_five(cells).T).T * (1 / self._gates_per_region)

    def at_gates(self, cells: NDArray[Any]) -> NDArray[Any]:
        return cells.take(self._cell)


def _sum_of_five(rows: Floats) -> Floats:
    pairs = rows[:-1] + rows[1:]
    return pairs[:-3] + pairs[2:-1] + rows[4:]
