"""Which gate each pixel of a picture shows.

Looking gates up once serves every panel, and is much faster than drawing a polygon per gate.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from polrad.ground.tilts import elevation_of
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.maps import PixelGrid, PolarGrid
from polrad.model.volume import Sweep
from polrad.physics.beam import (
    EFFECTIVE_EARTH_RADIUS_KM,
    beam_height_km,
    ground_range_km,
    ray_step_deg,
)

_PIXELS = 720
_RAY_REACH = 0.8  # in ray spacings; a wider gap in the scan stays blank
_MAX_TOP_KM = 20.0


@dataclass(frozen=True, eq=False)
class Canvas:
    kind: Literal["plan", "section", "profile", "map"]
    index: Ints  # flat, into the field; -1 where nothing was scanned; the first row is the lowest
    extent: tuple[float, float, float, float]  # left, right, bottom, top
    labels: tuple[str, str]

    def image(self, values: Floats) -> Floats:
        return np.where(self.index >= 0, values.ravel()[self.index], np.nan)


def sweep_canvas(sweep: Sweep, echo: Bools, range_km: float | None, altitude_m: float) -> Canvas:
    """Out to `range_km`, or else to where nearly all of the echo ends."""
    has_altitude = bool(np.isfinite(altitude_m))
    base_km = altitude_m / 1000 if has_altitude else 0.0
    height_label = f"Height above {'sea level' if has_altitude else 'the radar'} (km)"
    ray, gate = np.nonzero(echo if echo.sum() > 100 else np.ones_like(echo))
    slant_km, elevation_deg = sweep.range_km[gate], sweep.elevation_deg[ray]
    distance_km = ground_range_km(slant_km, elevation_deg)
    if sweep.mode == "ppi":
        return _plan(sweep, range_km or _outer(distance_km, 98, 1.15))
    # Snow above the last strong echo belongs in a vertical picture.
    top_km = min(1.35 * _outer(beam_height_km(slant_km, elevation_deg)), _MAX_TOP_KM)
    if sweep.mode == "vertical":
        rows = _nearest(sweep.range_km, _centres(0, top_km), _gate_km(sweep))[:, None]
        index = _flat(np.arange(sweep.shape[0]), rows, sweep)
        return Canvas(
            "profile", index, (0, sweep.shape[0], base_km, base_km + top_km), ("Ray", height_label)
        )
    left_km, right_km = (
        (range_km or _outer(side * distance_km)) if np.any(side * distance_km > 1) else 0
        for side in (-1, 1)
    )
    extent = (-left_km, right_km or 1, base_km, base_km + top_km)
    index = _section(sweep, _centres(*extent[:2], 2 * _PIXELS), _centres(0, top_km))
    return Canvas("section", index, extent, ("Distance (km)", height_label))


def grid_canvas(grid: PolarGrid | PixelGrid, range_km: float | None) -> Canvas:
    if isinstance(grid, PolarGrid):
        reach_km = range_km or grid.reach_km
        across_km = _centres(-reach_km, reach_km)
        return _plan_canvas(grid.bin_at(*np.meshgrid(across_km, across_km)), reach_km)
    index = np.arange(len(grid.y) * len(grid.x)).reshape(len(grid.y), -1)[::-1]
    unit = grid.crs.axis_info[0].unit_name
    per_unit, unit = (1e-3, "km") if unit.lower() in ("metre", "meter") else (1, unit)
    half, half_y = grid.size / 2, grid.size_y / 2
    left, right, bottom, top = (
        per_unit * float(edge)
        for edge in (grid.x[0] - half, grid.x[-1] + half, grid.y[-1] - half_y, grid.y[0] + half_y)
    )
    return Canvas("map", index, (left, right, bottom, top), (f"x ({unit})", f"y ({unit})"))


def _plan(sweep: Sweep, reach_km: float) -> Canvas:
    across_km = _centres(-reach_km, reach_km)
    east_km, north_km = np.meshgrid(across_km, across_km)
    gate_km = ground_range_km(sweep.range_km, np.array(elevation_of(sweep)))
    gate = _nearest(gate_km, np.hypot(east_km, north_km), _gate_km(sweep))
    # Three turns of the rays let the search pass through north.
    turns_deg = np.concatenate([sweep.azimuth_deg % 360 + turn for turn in (-360, 0, 360)])
    bearing_deg = np.degrees(np.arctan2(east_km, north_km))
    ray = _nearest(turns_deg, bearing_deg, _RAY_REACH * ray_step_deg(sweep.azimuth_deg))
    return _plan_canvas(_flat(np.where(ray < 0, -1, ray % sweep.shape[0]), gate, sweep), reach_km)


def _plan_canvas(index: Ints, reach_km: float) -> Canvas:
    extent = (-reach_km, reach_km, -reach_km, reach_km)
    return Canvas("plan", index, extent, ("East of the radar (km)", "North of the radar (km)"))


def _section(sweep: Sweep, distance_km: Floats, height_km: Floats) -> Ints:
    from_centre_km = EFFECTIVE_EARTH_RADIUS_KM + height_km[:, None]
    angle = distance_km / EFFECTIVE_EARTH_RADIUS_KM
    across_km = from_centre_km * np.sin(angle)
    up_km = from_centre_km * np.cos(angle) - EFFECTIVE_EARTH_RADIUS_KM
    elevation_deg = (np.degrees(np.arctan2(up_km, across_km)) + 90) % 360 - 90
    # An RHI often takes longer steps aloft, so its widest usual step sets the reach.
    steps_deg = np.diff(np.sort(sweep.elevation_deg))
    reach_deg = 1.5 * float(np.nanpercentile(steps_deg, 98)) if steps_deg.size else 0.5
    ray = _nearest(sweep.elevation_deg, elevation_deg, reach_deg)
    return _flat(ray, _nearest(sweep.range_km, np.hypot(across_km, up_km), _gate_km(sweep)), sweep)


def _nearest(nodes: Floats, wanted: Floats, within: float) -> Ints:
    """The index of the nearest node, in any order; -1 if it is further away than `within`."""
    order = np.argsort(nodes)[: np.isfinite(nodes).sum()]
    nearest = order[np.searchsorted((nodes[order][1:] + nodes[order][:-1]) / 2, wanted)]
    return np.where(np.abs(nodes[nearest] - wanted) <= within, nearest, -1)


def _flat(ray: Ints, gate: Ints, sweep: Sweep) -> Ints:
    return np.where((ray >= 0) & (gate >= 0), ray * sweep.shape[1] + gate, -1)


def _gate_km(sweep: Sweep) -> float:
    return float(np.diff(sweep.range_km).max(initial=0.01))


def _centres(low: float, high: float, count: int = _PIXELS) -> Floats:
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _outer(values_km: Floats, percentile: float = 99.5, margin: float = 1.06) -> float:
    """A little beyond nearly all the values, so that a few strays do not shrink the rest."""
    nearly_all_km = margin * np.nanpercentile(values_km, percentile)
    return max(1.0, float(min(nearly_all_km, 1.01 * np.nanmax(values_km))))
