"""The gauges' amounts in each of a map's periods, and which of them each view may use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polrad.model.arrays import Bools, Floats

_EARTH_RADIUS_KM = 6371.0
# What one period says about another falls with the time between them, to a share that lasts.
_MEMORY_H, _LASTING = 6.0, 0.3


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays are (period, gauge)."""

    places_km: Floats  # (gauge, 3)
    hours: Floats  # the middle of each period
    gauge_mm: Floats  # NaN for no reading
    radar_mm: Floats
    usable: Bools  # in the whole network
    usable_without: dict[int, dict[int, Bools]]  # by period and gauge left out, where it differs

    @cached_property
    def kinship(self) -> Floats:
        """(period, period), with 1 on the diagonal."""
        apart_h = np.abs(self.hours[:, None] - self.hours)
        return _LASTING + (1 - _LASTING) * np.exp(-apart_h / _MEMORY_H)

    def sums(self, values: Floats) -> Floats:
        """(period, view): the sum over the gauges that each view uses."""
        used = np.where(self.usable, values, 0.0)
        sums = used.sum(axis=1, keepdims=True) - np.pad(used, ((0, 0), (0, 1)))
        for period, views in self.usable_without.items():
            for view, usable in views.items():
                sums[period, view] = values[period, usable].sum()
        return np.where(np.abs(sums) < 1e-9, 0, sums)


def places_km(longitude_deg: Floats, latitude_deg: Floats) -> Floats:
    """Points in space, whose distances hold in any projection and across the 180th meridian."""
    east, north = np.radians(longitude_deg), np.radians(latitude_deg)
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return _EARTH_RADIUS_KM * np.stack(parts, axis=-1)
