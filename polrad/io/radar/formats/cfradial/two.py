"""Reads CfRadial 2, which has a group for each sweep, with the fields left as they are stored."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.marks import natural_order
from polrad.io.files.netcdf import attributes_of, open_dataset, text_of
from polrad.io.radar.formats.cfradial.one import coverage_start, frequency_entries, named_band
from polrad.io.radar.formats.cfradial.variables import entry_of, pack_variable
from polrad.io.radar.formats.failures import lacks, library_errors
from polrad.io.radar.geometry import beam_width, floats, make_sweep, settled_rays
from polrad.io.radar.scan import IN_TRANSITION, PER_RAY_UNITS, Field, Packed, Scan, SweepGroup
from polrad.io.radar.times import ray_times
from polrad.io.radar.units import angle_in_degrees, find_frequency_hz, range_in_metres, site_of

_NAME = "CfRadial 2"
_BEAM_WIDTHS = ("radar_beam_width_h", "beam_width_h", "radar_beam_width_v")


def read_cfradial2(path: Path) -> Scan:
    with open_dataset(path) as file, library_errors(_NAME, is_whole=True):
        groups = sweep_groups(file)
        sizes = [(_needed(g, "azimuth").size, _needed(g, "range").size) for g in groups]
        check_gates(sum(rays for rays, _ in sizes), max((gates for _, gates in sizes), default=0))
        angles = floats(_data([file], "sweep_fixed_angle", "fixed_angle"))
        numbers = [number for number, size in enumerate(sizes) if min(size)]
        if not numbers:
            raise lacks(_NAME, "sweep with rays and a range axis")
        scan = _new_scan(file, groups[0])
        for number in numbers:
            _add_sweep(scan, file, groups[number], angles[number:] if len(angles) > number else [])
        places = scan.groups or []
        names: dict[str, dict[str, Any]] = {}
        for group in (file[place.path] for place in reversed(places)):
            names |= {name: attributes_of(group[name]) for name in _field_names(group)}
    rays = [len(sweep.time_s) for sweep in scan.sweeps]
    for name, attributes in names.items():
        scan.fields[name] = Field(attributes, partial(_load, path, name, places, rays))
    return scan


def sweep_groups(file: Any) -> list[Any]:
    """In the order of `sweep_group_name`, if that names them rightly."""
    groups = {name: group for name, group in file.groups.items() if "range" in group.variables}
    listed = file.variables.get("sweep_group_name", file.variables.get("sweep_group_names"))
    names = [] if listed is None else [text_of(name) for name in np.atleast_1d(listed[...])]
    if sorted(names) != sorted(groups):
        names = sorted(groups, key=lambda name: natural_order(Path(name)))
    return [groups[name] for name in names]


def gate_dimensions(group: Any) -> tuple[str, ...]:
    return (*group["azimuth"].dimensions[:1], *group["range"].dimensions[-1:])


def _field_names(group: Any) -> list[str]:
    return [
        name
        for name, each in group.variables.items()
        if sorted(each.dimensions) == sorted(gate_dimensions(group))
        and np.dtype(each.dtype).kind in "iuf"
    ]


def _needed(group: Any, name: str) -> Any:
    if name not in group.variables:
        raise lacks(_NAME, f"{name} in {group.name}")
    return group[name]


def _entry(groups: list[Any], *names: str) -> dict[str, Any] | None:
    """The first of these variables in the first group that has one."""
    found = (group[name] for group in groups for name in names if name in group.variables)
    return entry_of(next(found, None))


def _data(groups: list[Any], *names: str) -> Any:
    return (_entry(groups, *names) or {"data": np.zeros(0)})["data"]


def _new_scan(file: Any, first: Any) -> Scan:
    metadata = attributes_of(file)
    names = (text_of(metadata.get(key)) for key in ("instrument_name", "site_name"))
    name = next((name for name in names if name not in ("", "None")), "")
    around = [file, first, *first.groups.values(), *file.groups.values()]
    position = (_entry(around, key) for key in ("latitude", "longitude", "altitude"))
    scan = Scan(site_of(name, *position), [], {}, metadata=metadata, groups=[])
    entries = {k: v for group in first.groups.values() for k, v in frequency_entries(group).items()}
    scan.frequency_hz = find_frequency_hz(entries | frequency_entries(file), scan.assumptions)
    scan.band = named_band(metadata)
    scan.beam_width_deg = beam_width(*(_data(around, key) for key in _BEAM_WIDTHS))
    return scan


def _add_sweep(scan: Scan, file: Any, group: Any, listed_deg: Any) -> None:
    count = group["azimuth"].size
    azimuth, elevation = (
        np.broadcast_to(angle_in_degrees(entry_of(_needed(group, name))), count)
        for name in ("azimuth", "elevation")
    )
    axis, clock = entry_of(group["range"]) or {}, _entry([group], "time") or {"data": ()}
    range_m = range_in_metres(axis["data"], text_of(axis.get("units")), scan.assumptions)
    start = coverage_start(file)
    time_s = ray_times(clock["data"], text_of(clock.get("units")), start, count, scan.warnings)
    per_ray = {name: floats(_data([group], name)) for name in (*PER_RAY_UNITS, IN_TRANSITION)}
    per_ray = {name: values for name, values in per_ray.items() if len(values) == count}
    own = settled_rays(slice(0, count), per_ray.get(IN_TRANSITION, np.zeros(count)))
    angles = (*floats(_data([group], "sweep_fixed_angle", "fixed_angle")), *listed_deg, np.nan)
    scan.sweeps.append(
        make_sweep(
            text_of(_data([group], "sweep_mode")),
            float(angles[0]),
            azimuth[own],
            elevation[own],
            time_s[own],
            range_m,
            {name: values[own] for name, values in per_ray.items()},
        )
    )
    assert scan.groups is not None
    scan.groups.append(SweepGroup(group.path, count, range_m, own.start))


def _load(path: Path, name: str, places: list[SweepGroup], rays: list[int]) -> list[Packed | None]:
    with open_dataset(path) as file, library_errors(_NAME, is_whole=True):
        return [_packed(file, name, *each) for each in zip(places, rays, strict=True)]


def _packed(file: Any, name: str, place: SweepGroup, rays: int) -> Packed | None:
    group = file.groups.get(place.path.lstrip("/"))
    if group is None or group["azimuth"].size != place.ray_count:
        raise PolradError("the file changed while it was read; run again when it is complete")
    if name not in _field_names(group):
        return None
    variable = group[name]
    codes = variable[...] if variable.dimensions == gate_dimensions(group) else variable[...].T
    whole = pack_variable(np.ascontiguousarray(codes), attributes_of(variable), place.range_m)
    return replace(whole, codes=whole.codes[place.first_ray : place.first_ray + rays])
