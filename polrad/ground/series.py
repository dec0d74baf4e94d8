"""The ground maps of one radar, put in order of time, each scan once."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.bands import Band
from polrad.model.maps import PolarGrid, east_north_km
from polrad.model.volume import Site

PHASE_SLOPE, ZDR = "phase_slope", "zdr"  # what basins need of a map, beside the rates
_SAME_SCAN_S = 2.0  # a raw volume and its processed copy may round the time differently
_SAME_SITE_KM = 0.5
_SAME_LOWEST_TILT_DEG = 1.0
_LOW_TILT_DEG = 5.0


@dataclass(frozen=True)
class VolumeMap:
    """One volume's ground maps. Their values are fetched when they are needed."""

    location: str
    passes: list[tuple[datetime, Callable[[str], Floats]]]  # the time and the reader of each
    site: Site
    band: Band | None
    wavelength_mm: float | None
    grid: PolarGrid
    lowest_tilt_deg: float
    estimators: dict[str, str]  # the name of each estimator's rate; the main one first
    warnings: list[str]
    read: Callable[[str], Floats]  # what the passes share
    has_profile: bool = False
    gas_corrected: bool | None = None

    @property
    def time(self) -> datetime:
        return self.passes[0][0]

    def load(self, name: str, grid: PolarGrid) -> Floats:
        return grid.adopt(self.read(name), self.grid)


@dataclass(frozen=True, eq=False)
class Series:
    maps: list[VolumeMap]
    duplicates: list[VolumeMap]
    grid: PolarGrid
    estimators: list[str]  # that every volume has; the main one first
    warnings: list[str]

    @property
    def site(self) -> Site:
        return self.maps[0].site


def series_of(volumes: Sequence[VolumeMap]) -> Series:
    """The result does not depend on the order in which the volumes come."""
    ordered = sorted(volumes, key=lambda m: (m.time, m.lowest_tilt_deg, m.location))
    for other in ordered[1:]:
        _check_same_radar(ordered[0], other)
    maps: list[VolumeMap] = []
    duplicates, warnings = [], []
    for each in ordered:
        if maps and (each.time - maps[-1].time).total_seconds() <= _SAME_SCAN_S:
            duplicates.append(each)
            warnings.append(f"{each.location} repeats {maps[-1].location} and counts once")
        else:
            maps.append(each)
    step_km = min(each.grid.step_km for each in maps)
    grid = PolarGrid(step_km, round(max(each.grid.reach_km for each in maps) / step_km))
    estimators = _shared_estimators(maps, warnings)
    warnings += _tilt_warnings(maps) + _volume_warnings(maps)
    return Series(maps, duplicates, grid, estimators, warnings)


def _volume_warnings(maps: list[VolumeMap]) -> list[str]:
    """Each once, however many volumes give it, and though a bias differs a little among them."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for each in maps:
        for warning in each.warnings:
            alike.setdefault(re.sub(r"\d+\.\d+", "", warning), []).append((each.location, warning))
    lines = []
    for (first, warning), *others in alike.values():
        more = f" and {len(others)} more" if others else ""
        more += ", each with its own figures" * any(text != warning for _, text in others)
        lines.append(f"{first}{more}: {warning}")
    return lines


def _check_same_radar(first: VolumeMap, other: VolumeMap) -> None:
    sites = first.site, other.site
    names = {site.name.casefold() for site in sites if site.name}
    bands = {each.band for each in (first, other) if each.band}
    if len(names) > 1 or len(bands) > 1 or _apart_km(*sites) > _SAME_SITE_KM:
        raise PolradError(
            f"{first.location} is from {_describe(first)} but {other.location} is from "
            f"{_describe(other)}; a total takes one radar, so run each radar on its own"
        )


def _apart_km(one: Site, other: Site) -> float:
    """0 if either position is missing."""
    positions = [(site.longitude_deg, site.latitude_deg) for site in (one, other)]
    if positions[0] == positions[1] or not np.isfinite(positions).all():
        return 0.0
    return float(np.hypot(*east_north_km(one, *np.array(positions[1]))))


def _describe(volume: VolumeMap) -> str:
    site, band = volume.site, f", {volume.band} band" if volume.band else ""
    return f"{site.name or 'a radar'} ({site.latitude_deg:.3f}, {site.longitude_deg:.3f}{band})"


def _shared_estimators(maps: list[VolumeMap], warnings: list[str]) -> list[str]:
    shared = list(maps[0].estimators)
    for each in maps:
        if not set(shared) & set(each.estimators):
            raise PolradError(
                f"{each.location} has rain by {', '.join(each.estimators)} and earlier volumes by "
                f"{', '.join(shared)}; give --method to compute them all alike"
            )
        shared = [name for name in shared if name in each.estimators]
    if lost := {name for each in maps for name in each.estimators} - set(shared):
        warnings.append(f"not every volume has rain by {', '.join(sorted(lost))}; it is left out")
    return shared


def _tilt_warnings(maps: list[VolumeMap]) -> list[str]:
    lowest, highest = (pick(each.lowest_tilt_deg for each in maps) for pick in (min, max))
    if highest - lowest > _SAME_LOWEST_TILT_DEG:
        return [
            f"the volumes' lowest tilts range from {lowest:.1f}° to {highest:.1f}°; "
            "if each file holds one sweep, give --merge"
        ]
    if lowest > _LOW_TILT_DEG:
        return [f"the lowest tilt is {lowest:.1f}°, so the rain is seen far above the ground"]
    return []
