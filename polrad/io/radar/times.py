"""Reads the times in radar files, zones included, and mends those that cannot be right."""

import re
import time
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from polrad.io.radar.geometry import floats
from polrad.io.radar.scan import Scan
from polrad.model.arrays import Floats

EARLIEST_S = datetime(1971, 1, 1, tzinfo=UTC).timestamp()  # before it lie only unset clocks
DAY_S = 86400

_STEP_S = {"ms": 1e-3, "mil": 1e-3, "mic": 1e-6, "us": 1e-6, "n": 1e-9}
_STEP_S |= {"s": 1, "mi": 60, "h": 3600, "d": DAY_S}
_TIME = re.compile(
    r"(\d{4})[-/]?(\d\d?)[-/]?(\d\d?)"
    r"(?:[T\s_]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?)?\s*(.*)",
    re.IGNORECASE | re.DOTALL,
)
_ZONE = re.compile(r"\(?([A-Z]*)\s*(?:([-+]?)(\d\d?):?(\d\d)?)?\)?\s*(?:Z|UTC)?")
# Hours east of Greenwich. Names with two meanings, such as CST and IST, are left out.
_ZONE_HOURS: dict[str, float] = dict.fromkeys(("", "Z", "UT", "UTC", "GMT", "WET"), 0)
_ZONE_HOURS |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AEST": 10}
_ZONE_HOURS |= {"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7}
# A ray belongs to its sweep if it is this near the middle, or this many interquartile ranges.
_NEAR_S, _NEAR_SPREADS = 300, 5


def parse_time(text: str, warnings: list[str]) -> float | None:
    """Seconds since 1970, from ISO 8601 or the looser forms that UDUNITS allows."""
    match = _TIME.match(text.strip())
    if match is None:
        return None
    year, month, day, hour, minute, second, zone = match.groups("0")
    try:
        midnight = datetime(int(year), int(month), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return None
    clock_s = int(hour) * 3600 + int(minute) * 60 + float(second)
    return midnight + clock_s - _zone_s(zone, warnings)


def _zone_s(text: str, warnings: list[str]) -> float:
    match = _ZONE.fullmatch(text.upper())
    if match is None or match[1] not in _ZONE_HOURS or int(match[3] or 0) > 14:
        warnings.append(unknown_zone(text))
        return 0
    if match[3] is None:
        return 3600 * _ZONE_HOURS[match[1]]
    return (int(match[3]) * 3600 + int(match[4] or 0) * 60) * (-1 if match[2] == "-" else 1)


def unknown_zone(name: str) -> str:
    return f"the file's time zone {name!r} is not known, so its times are taken as UTC"


def seconds_since_1970(values: Any, units: str, warnings: list[str]) -> Floats | None:
    """Times in CF units such as "seconds since 2024-06-01T12:00:00Z"; None if unreadable."""
    match = re.match(r"(\w+)\s+since\s+(.*)", units.strip(), re.IGNORECASE)
    if match is None:
        return None
    step = next((s for name, s in _STEP_S.items() if match[1].lower().startswith(name)), None)
    origin = parse_time(match[2], warnings)
    return None if step is None or origin is None else origin + floats(values) * step


def ray_times(values: Any, units: str, start: str, ray_count: int, warnings: list[str]) -> Floats:
    """The time of each ray, counted from the volume's `start` if the units name no origin."""
    for each in (units, f"seconds since {start}"):
        time_s = seconds_since_1970(values, each, warnings)
        if time_s is not None and len(time_s) == ray_count and (np.abs(time_s) < 1e11).any():
            return time_s
    return np.full(ray_count, known_or_1970(parse_time(start, warnings), warnings))


def known_or_1970(time_s: float | None, warnings: list[str]) -> float:
    if time_s is None:
        warnings.append("the file's times cannot be read, so the volume is dated 1970-01-01")
    return time_s or 0.0


def spread_over(start_s: float, duration_s: float, ray_count: int) -> Floats:
    """The middles of rays that follow each other evenly."""
    duration_s = duration_s if 0 <= duration_s < 3600 else 0
    return start_s + (np.arange(ray_count) + 0.5) * duration_s / ray_count


def mend_times(scan: Scan) -> None:
    """Give a ray or a sweep whose time is far from the others' that of its neighbours."""
    times = [_near_the_rest(sweep.time_s) for sweep in scan.sweeps]
    middles = np.array([_middle(each) for each in times])
    possible = middles[(middles > EARLIEST_S) & (middles < time.time() + DAY_S)]
    usual = _middle(possible if len(possible) else middles)
    is_sound = np.abs(middles - usual) <= DAY_S
    mended = 0
    for index, (sweep, own) in enumerate(zip(scan.sweeps, times, strict=True)):
        known = np.flatnonzero(np.isfinite(own) & is_sound[index])
        if len(known) == len(own):
            continue
        mended += len(own) - len(known)
        if len(known):
            own = np.interp(np.arange(len(own)), known, own[known])
        else:
            sound = np.flatnonzero(is_sound)
            nearest = middles[sound[np.abs(sound - index).argmin()]] if len(sound) else 0.0
            own = np.full(len(own), nearest)
        scan.sweeps[index] = replace(sweep, time_s=own)
    if mended:
        scan.warnings.append(
            f"{mended} of the rays have no time, or one far from the rest; "
            "they take that of their neighbours"
        )


def _near_the_rest(time_s: Floats) -> Floats:
    """NaN for the rays that are not."""
    time_s = np.where((time_s > -1e9) & (time_s < 1e11), time_s, np.nan)
    if (is_set := time_s > EARLIEST_S).any():
        time_s = np.where(is_set, time_s, np.nan)
    apart = np.abs(time_s - _middle(time_s))
    return np.where(apart <= max(_NEAR_S, 2 * _NEAR_SPREADS * _middle(apart)), time_s, np.nan)


def _middle(values: Floats) -> float:
    """The median of the known values, which is always one of them."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2]) if len(known) else np.nan
