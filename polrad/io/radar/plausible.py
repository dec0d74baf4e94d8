"""One check after every reader, so that a misreading which nobody foresaw does not pass silently.

What no weather radar can measure is refused. What few would gets a warning.
"""

import time
from collections.abc import Iterator, Mapping

import numpy as np

from polrad.errors import PolradError
from polrad.io.radar.geometry import spacing
from polrad.io.radar.scan import Scan, ScanSweep
from polrad.io.radar.times import DAY_S, EARLIEST_S
from polrad.model.arrays import Floats
from polrad.model.volume import Role

_ENOUGH = 500  # values for a median to speak for a field
# The medians that weather, clutter and insects give. Hail cores reach 75 dBZ, but fill no volume.
_USUAL_MEDIANS: dict[Role, tuple[float, float]] = {
    "dbz": (-60, 60),
    "zdr": (-6, 9),
    "rhohv": (0.001, 1.1),
}
_IMPOSSIBLE_MEDIAN_DBZ = 72
_FIRST_GATE_KM, _IMPOSSIBLE_FIRST_GATE_KM = 50, 300
_IMPOSSIBLE_REACH_KM = 1200  # twice where the lowest beam leaves the troposphere
_LONGEST_GATE_KM = 5
_HIGHEST_SITE_M = 5500
_LONGEST_VOLUME_H = 2


def doubts(scan: Scan, samples: Mapping[Role, tuple[str, Floats]]) -> list[str]:
    """Warnings about a scan, whose `samples` are each role's field name and repaired values."""
    found = [doubt for sweep in scan.sweeps for doubt in _about_geometry(sweep)]
    found += [*_about_time(scan), *_about_site(scan)]
    for role, (name, values) in samples.items():
        found += _about_values(role, name, values[np.isfinite(values)])
    return found


def _about_values(role: Role, name: str, values: Floats) -> Iterator[str]:
    if role not in _USUAL_MEDIANS or len(values) < _ENOUGH:
        return
    median, (low, high) = float(np.median(values)), _USUAL_MEDIANS[role]
    remedy = f"check its scale and its codes for no data, or name another with --field {role}=NAME"
    if role == "dbz" and median > _IMPOSSIBLE_MEDIAN_DBZ:
        raise PolradError(f"{name} has a median of {median:.0f} dBZ, as no weather has; {remedy}")
    if not low <= median <= high:
        yield f"{name} has a median of {median:.3g}, which is unlikely; {remedy}"
    elif not values.any():
        yield f"{name} is exactly 0 on every gate, as if it was never written; {remedy}"


def _about_geometry(sweep: ScanSweep) -> Iterator[str]:
    first_km, last_km = sweep.range_m[[0, -1]] / 1000
    gates = f"its first gate is at {first_km:.4g} km and its last at {last_km:.4g} km"
    remedy = "check the units of the file's range"
    if abs(first_km) > _IMPOSSIBLE_FIRST_GATE_KM or not 0 <= last_km <= _IMPOSSIBLE_REACH_KM:
        raise PolradError(f"{gates}, where no radar sees rain; {remedy}")
    if first_km > _FIRST_GATE_KM or spacing(sweep.range_m) > 1000 * _LONGEST_GATE_KM:
        yield f"{gates}, which is unlikely; {remedy}"
    elevation = float(np.median(sweep.elevation_deg))
    if not -5 <= elevation <= 185:
        yield f"a sweep points into the ground, at {elevation:.1f}°; check the file's elevations"
    if sweep.mode != "ppi" or len(sweep.azimuth_deg) < 100:
        return
    low, high = sweep.azimuth_deg.min(), sweep.azimuth_deg.max()
    if low == high:
        yield f"all the rays of a sweep point to {low:g}°; check the file's azimuths"
    elif 6 < high - low < 2 * np.pi + 0.01 and max(-low, high) < 2 * np.pi + 0.01:
        yield "a sweep's azimuths span just 2π degrees; check whether they are in radians"
    if abs(sweep.fixed_angle_deg - elevation) > 2:
        yield (
            f"a sweep is labelled {sweep.fixed_angle_deg:.1f}°, "
            f"but its rays are at {elevation:.1f}°; check the file's elevations"
        )


def _about_time(scan: Scan) -> Iterator[str]:
    if 0 < scan.start_s < EARLIEST_S or not -DAY_S < scan.start_s < time.time() + 366 * DAY_S:
        yield f"the volume is dated {scan.start_time:%Y-%m-%d}; check the radar's clock"
    turns = [sweep.time_s for sweep in scan.sweeps if sweep.mode == "ppi"]
    hours = np.ptp(np.concatenate(turns)) / 3600 if turns else 0
    if hours > _LONGEST_VOLUME_H:
        yield f"its rays span {hours:.1f} hours, too long for one volume; check the file's times"


def _about_site(scan: Scan) -> Iterator[str]:
    site = scan.site
    if site.latitude_deg == site.longitude_deg == 0:
        yield "the radar is placed at 0° N, 0° E, in the ocean; check the file's position"
    if site.altitude_m > _HIGHEST_SITE_M:
        yield f"the radar is placed {site.altitude_m:.0f} m above sea level; check the altitude"
