"""Gates gathered into blocks of about a kilometre, for quantities that vary slowly on a ray."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.model.arrays import Floats, Ints
from polrad.retrieve.rays.gates import Gates, running_sum

BLOCK_KM = 1.0
_NARROW = 8  # up to so many gates, adding rows is quicker than summing block by block


class Blocks(Gates):
    """A coarser `Gates` whose every element covers one or more of the fine gates."""

    def __init__(self, fine: Gates) -> None:
        self.fine = fine
        self.width = max(1, round(BLOCK_KM / fine.spacing_km))
        per_ray = -(-fine.gates_per_ray // self.width)
        position = fine.ray * per_ray + fine.gate // self.width
        self._edges: Ints = np.flatnonzero(np.diff(position, prepend=-1, append=-2) != 0)
        self._first: Ints = self._edges[:-1]
        self.count: Ints = np.diff(self._edges)

        echo = np.zeros(fine.ray_count * per_ray, bool)
        echo[position[self._first]] = True
        centres_km = fine.sweep.range_km[:: self.width] + (self.width - 1) / 2 * fine.spacing_km
        super().__init__(replace(fine.sweep, range_km=centres_km), echo.reshape(-1, per_ray))

    def total(self, values: NDArray[Any]) -> Floats:
        """The sum of each block's gates."""
        if values.dtype == bool:
            return np.diff(running_sum(values).take(self._edges)).astype(np.float32)
        if self.width > _NARROW:
            return np.add.reduceat(values, self._first, dtype=np.float32)
        rows = np.concatenate((values, [0]), dtype=np.float32).take(self._members)
        return rows[0] + rows[1:].sum(axis=0)

    def mean(self, values: Floats) -> Floats:
        """The mean of each block's finite gates; NaN if it has none."""
        finite = np.isfinite(values)
        count = self.total(finite)
        return self.total(np.where(finite, values, 0)) / np.where(count > 0, count, np.nan)

    def middle(self, values: NDArray[Any]) -> NDArray[Any]:
        """The value at each block's middle gate."""
        return values[self._first + self.count // 2]

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each block's value, repeated on its gates."""
        return np.repeat(values, self.count)

    def share_with_adjacent_rays(self, values: Floats) -> Floats:
        """Average with the rays beside, which see the same rain with other noise."""
        left, right = (np.where(np.isnan(side), values, side) for side in self.beside(values))
        return (left + right) / 4 + values / 2

    def interpolate(self, values: Floats) -> Floats:
        """The blocks' values on the fine gates, linear between the centres of touching blocks."""
        inner, outer = (np.where(np.isnan(side), values, side) for side in self.along(values))
        offset = (np.arange(self.width, dtype=np.float32) + 0.5) / self.width - 0.5
        offset = np.resize(offset, self.fine.gates_per_ray)[self.fine.gate]
        slope = np.where(offset < 0, self.spread(values - inner), self.spread(outer - values))
        return self.spread(values) + offset * slope

    @cached_property
    def _members(self) -> Ints:
        """(width, block): each block's gates, and then the index past the last gate."""
        place = np.arange(self.width)[:, None]
        return np.where(place < self.count, self._first + place, self.fine.size)
