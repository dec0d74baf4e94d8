"""The PPI sweeps of a volume from the lowest up, and the ground that each passes over."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.errors import PolradError
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.maps import PolarGrid
from polrad.model.processed import ProcessedVolume
from polrad.model.volume import Sweep
from polrad.physics.beam import (
    EFFECTIVE_EARTH_RADIUS_KM,
    beam_height_km,
    ground_range_km,
    nearest_rays,
    ray_step_deg,
)

SAME_TILT_DEG = 0.15
_STEEPEST_DEG = 80.0
_MAX_RANGE_BINS = 2500
# A ray speaks for bearings up to this many ray spacings away: enough for jitter, not for a gap.
_RAY_REACH = 0.8
_WIDEST_RAY_DEG = 10.0
_NEXT_PASS_S = 45.0  # a sweep that follows sooner is the other half of the same pass


@dataclass(frozen=True, eq=False)
class Tilt:
    """The sweeps at one elevation, in the order in which they were scanned."""

    elevation_deg: float
    sweeps: list[Sweep]

    def height_km(self, grid: PolarGrid) -> Floats:
        """Of the beam above the antenna, over each range bin; infinite where it never gets."""
        elevation = np.radians(self.elevation_deg)
        slant = np.cos(elevation + grid.range_km / EFFECTIVE_EARTH_RADIUS_KM)
        ratio = np.where(slant > 0, np.cos(elevation) / np.maximum(slant, 1e-9), np.inf)
        return EFFECTIVE_EARTH_RADIUS_KM * (ratio - 1)


def tilts_of(source: ProcessedVolume, only: tuple[int, ...] | None = None) -> list[Tilt]:
    """Only sweeps that were processed count, and the Doppler half of a split cut does not."""
    sweeps = [
        sweep
        for sweep in source.volume.sweeps
        if sweep.mode == "ppi"
        and (only is None or sweep.index in only)
        and min(sweep.shape) > 1
        and elevation_of(sweep) < _STEEPEST_DEG
    ]
    if any(source.has_values(source.rate_names[0], sweep) for sweep in sweeps):
        sweeps = [sweep for sweep in sweeps if _was_processed(source, sweep)]
    if not sweeps:
        raise PolradError(
            "has no PPI sweep, so it gives no map of the ground; leave out RHI and vertical scans"
        )
    groups: list[list[Sweep]] = []
    for sweep in sorted(sweeps, key=elevation_of):
        if groups and elevation_of(sweep) - elevation_of(groups[-1][0]) <= SAME_TILT_DEG:
            groups[-1].append(sweep)
        else:
            groups.append([sweep])
    return [_tilt(source, group) for group in groups]


def _was_processed(source: ProcessedVolume, sweep: Sweep) -> bool:
    """A sweep that --sweeps left out has echo and no rate. One without echo is simply dry."""
    if source.has_values(source.rate_names[0], sweep):
        return True
    reflectivity = source.volume.moments.read("dbz", sweep)
    return reflectivity is not None and not np.isfinite(reflectivity).any()


def _tilt(source: ProcessedVolume, sweeps: list[Sweep]) -> Tilt:
    if len(sweeps) > 1:
        sweeps = [sweep for sweep in sweeps if source.is_polarimetric(sweep)] or sweeps
    sweeps = sorted(sweeps, key=lambda sweep: (float(sweep.time_s[0]), sweep.index))
    return Tilt(elevation_of(sweeps[0]), sweeps)


def passes_of(tilts: list[Tilt]) -> list[list[Tilt]]:
    """The tilts once for each pass of the lowest, with every tilt's nearest sweep in time first."""
    starts_s: list[float] = []
    for sweep in tilts[0].sweeps:
        if not starts_s or start_s(sweep) - starts_s[-1] >= _NEXT_PASS_S:
            starts_s.append(start_s(sweep))
    return [tilts, *([_nearest_first(tilt, time_s) for tilt in tilts] for time_s in starts_s[1:])]


def _nearest_first(tilt: Tilt, time_s: float) -> Tilt:
    return Tilt(tilt.elevation_deg, sorted(tilt.sweeps, key=lambda s: abs(start_s(s) - time_s)))


def start_s(sweep: Sweep) -> float:
    """Since the start of the volume."""
    times_s = sweep.time_s[np.isfinite(sweep.time_s)]
    return float(times_s.min()) if times_s.size else 0.0


def elevation_of(sweep: Sweep) -> float:
    """The nominal angle, so that the halves of a split cut agree; else the antenna's own."""
    measured_deg = float(np.nanmedian(sweep.elevation_deg))
    return sweep.fixed_angle_deg if abs(sweep.fixed_angle_deg - measured_deg) < 1 else measured_deg


def grid_under(tilts: list[Tilt], max_height_km: float) -> PolarGrid:
    """As fine as the lowest sweep's gates, and out to the furthest gate that is low enough."""
    reach_km = 0.0
    for tilt in tilts:
        elevation = np.array(tilt.elevation_deg)
        for sweep in tilt.sweeps:
            low = sweep.range_km[beam_height_km(sweep.range_km, elevation) <= max_height_km]
            reach_km = max(reach_km, float(ground_range_km(low, elevation).max(initial=0)))
    gate_km = float(np.median(np.diff(tilts[0].sweeps[0].range_km)))
    step_km = round(max(gate_km, reach_km / _MAX_RANGE_BINS, 0.001), 3)
    return PolarGrid(step_km, int(reach_km / step_km) + 1)


@lru_cache(maxsize=32)
def _rays_over_bins(sweep: Sweep) -> tuple[Ints, Bools]:
    """The nearest ray to each azimuth of the grids, and whether it is near enough."""
    ray, apart_deg = nearest_rays(sweep.azimuth_deg, PolarGrid(1, 1).azimuth_deg)
    return ray, apart_deg <= _RAY_REACH * min(ray_step_deg(sweep.azimuth_deg), _WIDEST_RAY_DEG)


class Footprint:
    """The ray and the gate of a sweep that are nearest to each bin of a grid."""

    def __init__(self, sweep: Sweep, elevation_deg: float, grid: PolarGrid) -> None:
        self.gate_km = ground_range_km(sweep.range_km.astype(float), np.array(elevation_deg))
        self.ray, on_a_ray = _rays_over_bins(sweep)
        between_km = (self.gate_km[1:] + self.gate_km[:-1]) / 2
        self.gate = np.searchsorted(between_km, grid.range_km)
        first_km, last_km = 2 * self.gate_km[[0, -1]] - between_km[[0, -1]]
        in_reach = (grid.range_km >= first_km) & (grid.range_km <= last_km)
        self.scanned: Bools = on_a_ray[:, None] & in_reach

    def sample(self, field: NDArray[Any]) -> NDArray[Any]:
        return field.take(self.ray, axis=0).take(self.gate, axis=1)
