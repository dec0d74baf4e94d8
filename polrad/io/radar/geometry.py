"""Makes sound sweeps from the angles, times and ranges that files hold, and matches range axes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.radar.scan import IN_TRANSITION, ScanSweep
from polrad.model.arrays import Floats, Ints
from polrad.model.volume import Site, SweepMode

_VERTICAL_WITHIN_DEG = 2.0
_SAME_GATE = 0.02  # of a gate's length


def floats(values: Any) -> Floats:
    """A 1-D float64 array with NaN where `values` is masked."""
    return np.ma.filled(np.ma.ravel(values).astype(np.float64), np.nan)


def make_site(name: str, latitude: Any = None, longitude: Any = None, altitude: Any = None) -> Site:
    """Coordinates may come one per ray, or be fill values."""
    east = _typical(longitude, -360, 360)
    east = east - 360 if east > 180 else east
    return Site(name, _typical(latitude, -90, 90), east, _typical(altitude, -500, 30_000))


def _typical(values: Any, low: float, high: float) -> float:
    numbers = floats(np.nan if values is None else values)
    numbers = numbers[(numbers >= low) & (numbers <= high)]
    return float(np.median(numbers)) if len(numbers) else np.nan


def beam_width(*declared_deg: Any) -> float | None:
    """The first of a file's values that can be one."""
    widths = (float(width) for values in declared_deg for width in floats(values)[:1])
    return next((width for width in widths if 0 < width < 20), None)


def make_sweep(
    label: str,
    fixed_angle_deg: float,
    azimuth_deg: Floats,
    elevation_deg: Floats,
    time_s: Floats,
    range_m: Floats,
    per_ray: dict[str, Floats] | None = None,
) -> ScanSweep:
    """A sweep with a known mode and an angle and time on every ray."""
    elevation = _bridged(elevation_deg, 720, "elevation")
    elevation = np.where(elevation > 270, elevation - 360, elevation).astype(np.float32)
    if is_vertical(elevation) and not (np.abs(azimuth_deg) <= 720).any():
        azimuth_deg = np.zeros(len(elevation))
    azimuth = _bridged(azimuth_deg, 720, "azimuth").astype(np.float32)
    mode = _mode(label.lower(), azimuth, elevation)
    if not abs(fixed_angle_deg) <= 360:
        fixed_angle_deg = float(np.median(azimuth if mode == "rhi" else elevation))
    if mode != "rhi" and fixed_angle_deg > 270:
        fixed_angle_deg -= 360
    time = _bridged(time_s, 1e11, "time")
    angle = float(np.float32(fixed_angle_deg))
    per_ray = dict(per_ray or {})
    # A flag that is set on every ray of a sweep tells none from another.
    if np.ptp((per_ray.get(IN_TRANSITION, np.zeros(1)) == 1).astype(int)) == 0:
        per_ray.pop(IN_TRANSITION, None)
    return ScanSweep(mode, angle, azimuth, elevation, time, range_m, per_ray)


def settled_rays(rays: slice, in_transition: Floats) -> slice:
    """A sweep's rays without those at its ends, on which the antenna came or went."""
    settled = rays.start + np.flatnonzero(in_transition[rays] != 1)
    return slice(int(settled[0]), int(settled[-1]) + 1) if len(settled) else rays


def _bridged(values: Floats, largest: float, what: str) -> Floats:
    """A ray that lacks its value takes that of the ray before it."""
    known = np.abs(values) <= largest
    if not known.any():
        raise PolradError(f"a sweep has no {what} on any ray; the file is damaged, fetch it again")
    return values[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]


def is_vertical(elevation_deg: Floats) -> bool:
    return bool(np.mean(np.abs(elevation_deg - 90) <= _VERTICAL_WITHIN_DEG) > 0.9)


def _mode(label: str, azimuth_deg: Floats, elevation_deg: Floats) -> SweepMode:
    """The antenna's motion decides where it is plain, since labels are often wrong or garbled."""
    if is_vertical(elevation_deg):
        return "vertical"
    turn = np.ptp(np.percentile((azimuth_deg - azimuth_deg[0] + 180) % 360, [10, 90]))
    climb = np.ptp(np.percentile(elevation_deg, [10, 90]))
    if max(turn, climb) > 1 + 3 * min(turn, climb):
        return "rhi" if climb > turn else "ppi"
    return "rhi" if "rhi" in label or "elevation" in label else "ppi"


def spacing(range_m: Floats) -> float:
    return float(range_m[-1] - range_m[0]) / (len(range_m) - 1) if len(range_m) > 1 else 1.0


def is_even(range_m: Floats) -> bool:
    return bool(np.allclose(np.diff(range_m), spacing(range_m), 1e-3))


def share_gates(one_m: Floats, other_m: Floats) -> bool:
    """Whether one axis is the start of the other."""
    count = min(len(one_m), len(other_m))
    return bool(np.abs(one_m[:count] - other_m[:count]).max() <= _SAME_GATE * spacing(one_m))


def nearest_gates(source_m: Floats, target_m: Floats) -> Ints:
    """The gate of `source_m` in which each range of `target_m` lies, or -1 outside them all."""
    near, far = source_m[0] - spacing(source_m[:2]) / 2, source_m[-1] + spacing(source_m[-2:]) / 2
    edges = np.concatenate(([near], (source_m[1:] + source_m[:-1]) / 2, [far]))
    gate = np.searchsorted(edges, target_m, side="right") - 1
    return np.where(gate < len(source_m), gate, -1)


def common_axis(axes: Iterable[Floats], ray_count: int) -> Floats:
    """One range axis that is fine and long enough for all of `axes`, as CfRadial 1 needs."""
    axes = list(axes)
    longest = max(axes, key=len)
    if all(share_gates(longest, axis) for axis in axes):
        check_gates(ray_count, len(longest))
        return longest
    finest = min((axis for axis in axes if len(axis) > 1), key=spacing, default=longest)
    step = spacing(finest)
    near = min(axis[0] - spacing(axis) / 2 for axis in axes)
    far = max(axis[-1] + spacing(axis) / 2 for axis in axes)
    first = finest[0] - np.floor((finest[0] - near) / step) * step
    count = int(np.ceil((far - first) / step))
    check_gates(ray_count, count)
    return first + step * np.arange(count)
