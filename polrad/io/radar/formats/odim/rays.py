"""Where and when the rays of an ODIM dataset lie, from whichever of its optional attributes."""

import numpy as np

from polrad.io.radar.formats.failures import lacks
from polrad.io.radar.formats.hdf5 import Attributes
from polrad.io.radar.geometry import even_gates, make_sweep, middle_angles, sector_angles
from polrad.io.radar.scan import Scan, ScanSweep
from polrad.io.radar.times import DAY_S, known_or_1970, parse_time, spread_over
from polrad.model.arrays import Floats

_FURTHEST_START_KM = 50  # a larger rstart is in metres, whatever the version
_SAME_CLOCK_S = 1800


def dataset_sweep(notes: Attributes, shape: tuple[int, int], scan: Scan) -> ScanSweep:
    """Adds to the scan's warnings and assumptions."""
    rays = shape[0]
    fixed_azimuth = notes.number("where/az_angle", "where/azangle")
    is_rhi = notes.text("what/object") == "ELEV" or np.isfinite(fixed_azimuth)
    azimuth = _azimuths(notes, rays, fixed_azimuth if is_rhi else None)
    elevation = _elevations(notes, rays, is_rhi)
    nyquist = notes.number("how/NI")
    return make_sweep(
        "rhi" if is_rhi else "ppi",
        fixed_azimuth if is_rhi else notes.number("where/elangle"),
        azimuth,
        elevation,
        _times(notes, rays, is_rhi, scan.warnings),
        gates_of(notes, shape[1], scan.assumptions),
        {"nyquist_velocity": np.full(rays, nyquist)} if nyquist > 0 else {},
    )


def gates_of(notes: Attributes, count: int, assumptions: list[str]) -> Floats:
    """`rstart` is where the first gate begins: in km, but in metres since version 2.4."""
    step_m = notes.number("where/rscale", default=1000 * notes.number("where/range") / count)
    if not step_m > 0:
        raise lacks("ODIM", "gate length (where/rscale)")
    if step_m <= 2:
        step_m *= 1000
        assumptions.append("rscale is in km, since no gate is that short")
    start = notes.number("where/rstart", default=0)
    in_metres = notes["version"] >= (2, 4)
    if not in_metres and abs(start) >= _FURTHEST_START_KM:
        in_metres = True
        assumptions.append(f"rstart of {start:g} is in metres, though this ODIM version has km")
    elif in_metres and 0 < start < 5:
        in_metres = False
        assumptions.append(f"rstart of {start:g} is in km, though this ODIM version has metres")
    return even_gates(start * (1 if in_metres else 1000) + step_m / 2, step_m, count)


def _per_ray(notes: Attributes, name: str, rays: int) -> Floats | None:
    values = notes.numbers(name)
    return values if len(values) == rays else None


def _measured_angles(notes: Attributes, axis: str, rays: int) -> Floats | None:
    starts, stops = (_per_ray(notes, f"how/{end}{axis}A", rays) for end in ("start", "stop"))
    if (pairs := _per_ray(notes, f"how/{axis}angles", 2 * rays)) is not None and starts is None:
        starts, stops = pairs[::2], pairs[1::2]
    if starts is None:
        return _per_ray(notes, f"how/{axis}angles", rays)
    return middle_angles(starts, stops)


def _moves(angles: Floats | None) -> bool:
    """Some producers fill the optional arrays with one value."""
    return angles is not None and len(np.unique(angles[np.isfinite(angles)])) >= min(2, len(angles))


def _azimuths(notes: Attributes, rays: int, fixed_deg: float | None) -> Floats:
    measured = _measured_angles(notes, "az", rays)
    if fixed_deg is not None:
        if measured is None and np.isnan(fixed_deg):
            raise lacks("ODIM", "azimuth for its RHI (where/az_angle)")
        return (np.full(rays, fixed_deg) if measured is None else measured) % 360
    if measured is not None and _moves(measured):
        return measured % 360
    start, stop = notes.number("where/startaz"), notes.number("where/stopaz")
    if np.isfinite(start + stop) and (width := (stop - start) % 360):
        # Rays are stored clockwise, but an anticlockwise sector may name its ends as scanned.
        # The wider arc is then meant only if it gives rays of 1°.
        if _is_anticlockwise(notes) and width > 180 and abs(width - rays) > 1:
            start, width = stop, 360 - width
        return sector_angles(start, width, rays) % 360
    if notes.text("what/object") == "AZIM" and np.isnan(start + stop):
        raise lacks("ODIM", "limits for its sector (where/startaz and stopaz)")
    first = notes.number("how/astart", "where/startaz", default=0)
    return sector_angles(first, 360, rays) % 360


def _elevations(notes: Attributes, rays: int, is_rhi: bool) -> Floats:
    measured, fixed_deg = _measured_angles(notes, "el", rays), notes.number("where/elangle")
    if not is_rhi:
        is_unset = measured is None or not np.nan_to_num(measured).any()
        if measured is not None and not (is_unset and np.isfinite(fixed_deg)):
            return measured
        if np.isnan(fixed_deg):
            raise lacks("ODIM", "elevation (where/elangle)")
        return np.full(rays, fixed_deg)
    for angles in (measured, *(_per_ray(notes, f"{k}/angles", rays) for k in ("where", "how"))):
        if angles is not None and _moves(angles):
            return angles
    start, stop = notes.number("where/startel"), notes.number("where/stopel")
    if np.isnan(start + stop):
        raise lacks("ODIM", "elevations for its RHI (how/startelA, or where/startel and stopel)")
    return sector_angles(start, stop - start, rays)


def _is_anticlockwise(notes: Attributes) -> bool:
    return notes.number("how/antspeed", "how/rpm") < 0


def _stamp(notes: Attributes, end: str) -> float | None:
    date, clock = notes.text(f"what/{end}date"), notes.text(f"what/{end}time")
    return parse_time(f"{date} {clock}", []) if date and clock else None


def _times(notes: Attributes, rays: int, is_rhi: bool, warnings: list[str]) -> Floats:
    start_s, measured = _stamp(notes, "start"), _measured_times(notes, rays)
    if measured is not None:
        known = measured[measured > DAY_S]
        if len(known) and (start_s is None or abs(np.median(known) - start_s) < _SAME_CLOCK_S):
            return np.where(measured > DAY_S, measured, np.nan)
        if len(known):
            warnings.append("the times of its rays contradict its starttime, which is used")
    if start_s is None:
        start_s = _stamp(notes, "") or notes.number("how/startepochs", default=0) or None
    start_s = known_or_1970(start_s, warnings)
    time_s = spread_over(start_s, (_stamp(notes, "end") or start_s) - start_s, rays)
    if is_rhi:
        return time_s
    first = int(notes.number("where/a1gate", default=0)) % rays
    turn = -1 if _is_anticlockwise(notes) else 1
    return time_s[turn * (np.arange(rays) - first) % rays]


def _measured_times(notes: Attributes, rays: int) -> Floats | None:
    for axis in ("", "az", "el"):
        starts, stops = (_per_ray(notes, f"how/{end}{axis}T", rays) for end in ("start", "stop"))
        if starts is not None:
            stops = starts if stops is None else stops
            return np.where(np.abs(stops - starts) < 60, (starts + stops) / 2, starts)
    return None
