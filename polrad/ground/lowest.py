"""The map without a profile: over each spot, the rate of the lowest gate that can be trusted."""

import numpy as np

from polrad.ground.ground_map import GroundMap, Layers, ceiling_km
from polrad.ground.looks import Look, Sight
from polrad.ground.tilts import Tilt
from polrad.model.maps import PolarGrid
from polrad.model.processed import ProcessedVolume

# Of the rate, per km of the beam's height: a bright band can double it, and snow halve it.
_SPREAD_PER_KM = 0.2


def lowest_map(
    source: ProcessedVolume, tilts: list[Tilt], grid: PolarGrid, max_height_km: float
) -> GroundMap:
    """Climb the tilts until a clean gate is found; failing that, keep the lowest known one."""
    layers = Layers(source, grid)
    settled = np.zeros(grid.shape, bool)
    for tilt in tilts:
        beam_km = tilt.height_km(grid)
        is_low = beam_km <= ceiling_km(tilts, grid, max_height_km)
        for repeat, sweep in enumerate(tilt.sweeps):
            empty = layers.weight.reshape(grid.shape) == 0
            # A repeat sees the same clutter, so it only fills what the first pass left open.
            wanted = (empty if repeat else ~settled) & is_low
            if not wanted.any():
                continue
            look = Look.over(Sight(source, sweep, tilt), grid, wanted)
            taken = look.clean | empty.take(look.bins)
            height_km = beam_km[look.column]
            spread = np.hypot(look.fault_spread, _SPREAD_PER_KM * height_km)
            rates = [look.rate_mm_h(name) for name in source.rate_names]
            layers.clear(look.bins[taken])
            layers.add(look.bins, taken, rates, height_km, look.error_mm_h, spread)
            settled.ravel()[look.bins[look.clean]] = True
    return layers.finish(tilts, max_height_km)
