"""The gates of a sweep that hold echo, packed into one dimension.

Most of a volume is empty, so the retrievals work on 1-D arrays with one value per echo gate,
ray after ray and outwards along each ray. `Gates` knows who is next to whom in such an array.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.volume import Sweep
from polrad.physics.beam import beam_height_km, ray_step_deg

# Rays further apart than this many typical steps lie on two sides of a gap in the scan.
_NEIGHBOUR_STEPS = 2.5
# A gap this short was cut out of the echo by a filter, and the rain goes on through it.
_LONGEST_HOLE_KM = 3.0
_FEW = 16  # for under one gate in so many, searching is quicker than making a table
_SHORT = 16  # in a window that reaches no further, so is counting the neighbours


class Gates:
    """Sums and neighbours over the packed echo gates of one sweep."""

    def __init__(self, sweep: Sweep, echo: Bools) -> None:
        self.sweep = sweep
        self.ray_count, self.gates_per_ray = sweep.shape
        self.flat: Ints = np.flatnonzero(echo)
        self.size = len(self.flat)
        edges = self.flat.searchsorted(np.arange(self.ray_count + 1) * self.gates_per_ray)
        self.ray_start: Ints = edges[:-1]
        self.ray_stop: Ints = edges[1:]
        steps = np.diff(sweep.range_km)
        self.spacing_km = float(np.median(steps)) if len(steps) else 1.0
        self._bounds: dict[int, tuple[Ints, Ints]] = {}

    @cached_property
    def ray(self) -> Ints:
        """Each gate's ray."""
        return self.per_gate(np.arange(self.ray_count))

    @cached_property
    def gate(self) -> Ints:
        """Each gate's number along its ray."""
        return self.flat - self.per_gate(np.arange(self.ray_count) * self.gates_per_ray)

    @cached_property
    def starts_ray(self) -> Bools:
        """The first gate of each ray."""
        first = np.zeros(self.size, bool)
        first[self.ray_start[self.ray_start < self.ray_stop]] = True
        return first

    @cached_property
    def range_km(self) -> Floats:
        return self.sweep.range_km.astype(np.float32).take(self.gate)

    @cached_property
    def elevation_deg(self) -> Floats:
        return self.per_gate(self.sweep.elevation_deg.astype(np.float32))

    @cached_property
    def height_km(self) -> Floats:
        """Height of each gate above the antenna."""
        return beam_height_km(self.range_km, self.elevation_deg)

    @cached_property
    def length_km(self) -> Floats:
        """The path that each gate stands for: its own, and half of a hole on either side."""
        hole_km = (np.diff(self.flat, prepend=0) - 1).astype(np.float32) * self.spacing_km
        hole_km *= (hole_km <= _LONGEST_HOLE_KM) & ~self.starts_ray
        return self.spacing_km + (hole_km + np.roll(hole_km, -1)) / 2

    def forget_indices(self) -> None:
        """Let go of the tables of indices, which outweigh the moments. They come back on use."""
        self._bounds.clear()
        for name in ("_rank", "_beside", "ray", "gate"):
            vars(self).pop(name, None)

    def pack(self, field: NDArray[Any]) -> NDArray[Any]:
        """The echo gates of a (rays, gates) array."""
        return field.take(self.flat)

    def unpack(self, values: NDArray[Any], fill: float = np.nan) -> NDArray[Any]:
        """A (rays, gates) array with `fill` where there is no echo."""
        field = np.full(self.ray_count * self.gates_per_ray, fill, values.dtype)
        field[self.flat] = values
        return field.reshape(self.sweep.shape)

    def subset(self, keep: Bools) -> "Gates":
        """The gates where `keep` holds; `values[keep]` is packed on the result."""
        return Gates(self.sweep, self.unpack(keep, False))

    def per_gate(self, per_ray: NDArray[Any]) -> NDArray[Any]:
        """One value per ray, repeated on each of the ray's gates."""
        return np.repeat(per_ray, self.ray_stop - self.ray_start)

    def ray_total(self, values: NDArray[Any]) -> Floats:
        """The sum over each ray."""
        running = running_sum(values)
        return (running[self.ray_stop] - running[self.ray_start]).astype(np.float32)

    def ray_cumsum(self, values: NDArray[Any]) -> Floats:
        """The sum from the radar up to and including each gate."""
        running = running_sum(values)
        return (running[1:] - self.per_gate(running[self.ray_start])).astype(np.float32)

    def ray_cummax(self, values: Floats) -> Floats:
        """The highest value from the radar up to and including each gate, and at least 0."""
        apart = self.ray * 1e5  # lifts each ray above the last, so that one running maximum serves
        return (np.maximum.accumulate(np.fmax(values, 0) + apart) - apart).astype(np.float32)

    def half_width(self, window_km: float) -> int:
        """Gates on each side of the centre of a window; at least one."""
        return max(1, round((window_km / self.spacing_km - 1) / 2))

    def window_sum(self, values: NDArray[Any], window_km: float) -> Floats:
        """The sum of finite values over a window along the ray, centred on each gate."""
        return self.window_sums(values, [window_km])[0]

    def window_sums(self, values: NDArray[Any], windows_km: Iterable[float]) -> list[Floats]:
        """The same for several windows, from one running sum."""
        running = running_sum(values)
        bounds = (self.window_bounds(self.half_width(km)) for km in windows_km)
        return [(running.take(high) - running.take(low)).astype(np.float32) for low, high in bounds]

    def window_count(self, marked: Bools, window_km: float) -> Floats:
        """How many marked gates lie in the window."""
        if not marked.all():
            return self.window_sum(marked, window_km)
        low, high = self.window_bounds(self.half_width(window_km))
        return (high - low).astype(np.float32)

    def window_bounds(self, half_width: int, at: Ints | None = None) -> tuple[Ints, Ints]:
        """The packed slice within `half_width` gates on the ray, for every gate or those `at`."""
        if at is not None:
            return self._slices(self.flat[at], self.gate[at], half_width)
        if half_width not in self._bounds:
            self._bounds[half_width] = self._all_slices(half_width)
        return self._bounds[half_width]

    def box_bounds(self, half_width: int, at: Ints) -> list[tuple[Ints, Ints]]:
        """The same slices on the gates' own rays and on the two rays beside them."""
        ray, gate = self.ray[at], self.gate[at]
        bounds = []
        for rays in (ray, *(side[ray] for side in self.adjacent_rays)):
            flat = np.maximum(rays, 0) * self.gates_per_ray + gate
            low, high = self._slices(flat, gate, half_width)
            bounds.append((low, np.where(rays < 0, low, high)))
        return bounds

    def count_before(self, flat: Ints) -> Ints:
        """How many echo gates come before each of these positions of the flattened sweep."""
        if len(flat) < self.size // _FEW and "_rank" not in vars(self):
            return self.flat.searchsorted(flat)
        return self._rank.take(flat, mode="clip").astype(np.intp)

    def _slices(self, flat: Ints, gate: Ints, half_width: int) -> tuple[Ints, Ints]:
        inward = flat - np.minimum(gate, half_width)
        outward = flat + np.minimum(self.gates_per_ray - gate, half_width + 1)
        return self.count_before(inward), self.count_before(outward)

    def _all_slices(self, half_width: int) -> tuple[Ints, Ints]:
        if half_width > _SHORT:
            return self._slices(self.flat, self.gate, half_width)
        rays_apart = self.per_gate(np.arange(self.ray_count, dtype=np.int32) * half_width)
        position = self.flat.astype(np.int32) + rays_apart
        before, after = np.zeros((2, self.size), np.uint8)
        for apart in range(1, half_width + 1):
            is_near = (position[apart:] - position[:-apart] <= half_width).view(np.uint8)
            before[apart:] += is_near
            after[:-apart] += is_near
        return np.arange(self.size) - before, np.arange(1, self.size + 1) + after

    def along(self, values: NDArray[Any], fill: float = np.nan) -> tuple[NDArray[Any], ...]:
        """The values one gate inwards and one gate outwards; `fill` where that is no echo."""
        inner, outer = np.empty_like(values), np.empty_like(values)
        inner[1:], outer[:-1] = values[:-1], values[1:]
        inner[:1] = outer[-1:] = inner[self._breaks + 1] = outer[self._breaks] = fill
        return inner, outer

    def beside(self, values: NDArray[Any], fill: float = np.nan) -> tuple[NDArray[Any], ...]:
        """The values at the same range on the two adjacent rays; `fill` where that is no echo."""
        padded = np.append(values, np.array(fill, values.dtype))
        return tuple(padded.take(side) for side in self._beside)

    def box_sum(self, values: NDArray[Any], window_km: float) -> Floats:
        """The sum of finite values over a window along the ray and on the two rays beside it."""
        on_ray = self.window_sum(values, window_km)
        left, right = self.beside(on_ray, 0)
        return on_ray + left + right

    @cached_property
    def ray_step_deg(self) -> float:
        """The typical angle between adjacent rays."""
        return ray_step_deg(self.scan_angle_deg)

    @cached_property
    def adjacent_rays(self) -> tuple[Ints, Ints]:
        """The ray on either side of each ray in angle, or -1 at an edge or a gap of the scan."""
        angle = self.scan_angle_deg
        before, after = np.full(self.ray_count, -1), np.full(self.ray_count, -1)
        if self.ray_count > 1:
            order = np.argsort(angle, kind="stable")
            following = np.roll(order, -1)
            step = (angle[following] - angle[order]) % 360
            close = step <= _NEIGHBOUR_STEPS * self.ray_step_deg
            after[order[close]] = following[close]
            before[following[close]] = order[close]
        return before, after

    @property
    def scan_angle_deg(self) -> Floats:
        """Per ray, the angle that the antenna sweeps through."""
        is_rhi = self.sweep.mode == "rhi"
        return self.sweep.elevation_deg if is_rhi else self.sweep.azimuth_deg % 360

    @cached_property
    def _rank(self) -> Ints:
        edges = np.concatenate(([-1], self.flat, [self.ray_count * self.gates_per_ray]))
        return np.repeat(np.arange(self.size + 1, dtype=np.int32), np.diff(edges))

    @cached_property
    def _breaks(self) -> Ints:
        """The gates that do not touch the next one."""
        return np.flatnonzero((np.diff(self.flat) != 1) | self.starts_ray[1:])

    @cached_property
    def _beside(self) -> tuple[Ints, ...]:
        # Ray -1 is the last one, which is extra and has no echo.
        index = np.full((self.ray_count + 1) * self.gates_per_ray, self.size, np.int32)
        index[self.flat] = np.arange(self.size, dtype=np.int32)
        steps = (np.array(self.adjacent_rays) - np.arange(self.ray_count)) * self.gates_per_ray
        return tuple(index.take(self.flat + self.per_gate(step)).astype(np.intp) for step in steps)


def running_sum(values: NDArray[Any]) -> NDArray[Any]:
    """Sums of the first 0, 1, 2, … values, in float64 so that their differences stay exact.

    Booleans are counted in integers, which is several times faster.
    """
    if not len(values):
        return np.zeros(1, np.int32 if values.dtype == bool else np.float64)
    # OpenCV's are up to three times as fast as NumPy's, and let other threads run.
    if values.dtype == bool:
        return cv2.integral(values.view(np.uint8)[None], sdepth=cv2.CV_32S)[1]
    floats = values if values.dtype == np.float32 else values.astype(np.float64, copy=False)
    return cv2.integral(floats[None], sdepth=cv2.CV_64F)[1]
