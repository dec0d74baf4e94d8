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
    """A sweep with a known mode and an angle on every ray. Its times are mended later."""
    elevation = _bridged(elevation_deg, "elevation")
    elevation = np.where(elevation > 270, elevation - 360, elevation).astype(np.float32)
    if is_vertical(elevation) and not (np.abs(azimuth_deg) <= 720).any():
        azimuth_deg = np.zeros(len(elevation))
    azimuth = _bridged(azimuth_deg, "azimuth").astype(np.float32)
    mode = _mode(label.lower(), azimuth, elevation)
    if not abs(fixed_angle_deg) <= 360:
        fixed_angle_deg = float(np.median(azimuth if mode == "rhi" else elevation))
    if mode != "rhi" and fixed_angle_deg > 270:
        fixed_angle_deg -= 360
    angle = float(np.float32(fixed_angle_deg))
    per_ray = dict(per_ray or {})
    # A flag that is set on every ray of a sweep tells none from another.
    if np.ptp((per_ray.get(IN_TRANSITION, np.zeros(1)) == 1).astype(int)) == 0:
        per_ray.pop(IN_TRANSITION, None)
    return ScanSweep(mode, angle, azimuth, elevation, time_s, range_m, per_ray)


def settled_rays(rays: slice, in_transition: Floats) -> slice:
    """A sweep's rays without those at its ends, on which the antenna came or went."""
    settled = rays.start + np.flatnonzero(in_transition[rays] != 1)
    return slice(int(settled[0]), int(settled[-1]) + 1) if len(settled) else rays


def _bridged(values: Floats, what: str) -> Floats:
    """A ray that lacks its value takes that of the ray before it."""
    known = np.abs(values) <= 720
    if not known.any():
        raise PolradError(f"a sweep has no {what} on any ray; have its producer add that")
    return values[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]


def middle_angles(starts_deg: Floats, stops_deg: Floats | None) -> Floats:
    """Halfway along each ray, whichever way the antenna turned.

    Without `stops_deg`, a ray is as wide as the usual step from one start to the next.
    """
    starts = starts_deg.astype(float)
    widths = ((np.diff(starts) if stops_deg is None else stops_deg - starts) + 180) % 360 - 180
    known = widths[np.isfinite(widths)]
    usual = float(np.median(known)) if len(known) else 0.0
    if stops_deg is None:
        return starts + usual / 2
    return starts + np.where(np.abs(widths) <= max(10, 3 * abs(usual)), widths, usual) / 2


def sector_angles(start_deg: float, width_deg: float, ray_count: int) -> Floats:
    return start_deg + (np.arange(ray_count) + 0.5) * width_deg / ray_count


def even_gates(first_m: float, step_m: float, count: int) -> Floats:
    if not (step_m > 0 and count > 0 and abs(first_m) + step_m * count < 1e12):
        raise PolradError(f"it gives {count} gates of {step_m:g} m; have its producer mend that")
    return first_m + step_m * np.arange(count, dtype=float)


def evened(range_m: Floats, ray_count: int) -> Floats:
    """The axis itself, or if its gates differ in length, one of its finest gates throughout."""
    line = np.linspace(range_m[0], range_m[-1], len(range_m))
    if np.abs(range_m - line).max() < spacing(range_m) / 4:
        return range_m
    steps = np.diff(range_m)
    finest = np.argsort(steps, kind="stable")[len(steps) // 20]
    step = steps[finest]
    before = round((range_m[finest] - range_m[0]) / step)
    after = int((range_m[-1] + 0.49 * steps[-1] - range_m[finest]) / step)
    check_gates(ray_count, before + after + 1)
    return range_m[finest] + step * np.arange(-before, after + 1)


def moved_gates(at: Ints, rays: int, from_m: Floats, to_m: Floats) -> tuple[Ints, Ints | None]:
    """Where a sweep's flat indices `at` lie on another range axis.

    Also gives which of them goes to each place, or None if that is one each, in order.
    """
    if share_gates(from_m, to_m) and len(from_m) <= len(to_m):
        return at + at // len(from_m) * (len(to_m) - len(from_m)), None
    source: Ints = np.full((rays, len(from_m) + 1), -1, np.int32)
    source[at // len(from_m), at % len(from_m)] = np.arange(len(at))
    source = source[:, nearest_gates(from_m, to_m)].ravel()
    places = np.flatnonzero(source >= 0)
    return places, source[places]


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
