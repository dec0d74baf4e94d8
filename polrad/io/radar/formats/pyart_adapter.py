"""The one door to Py-ART: Sigmet and UF, what other readers need of it, and its Radar as a Scan."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import text_of
from polrad.io.radar.geometry import (
    beam_width,
    floats,
    is_vertical,
    make_site,
    make_sweep,
    settled_rays,
)
from polrad.io.radar.scan import (
    IN_TRANSITION,
    PER_RAY_UNITS,
    Field,
    Packed,
    Scan,
    ScanSweep,
    loaded_field,
)
from polrad.io.radar.units import find_frequency_hz, range_in_metres, seconds_since_1970
from polrad.model.arrays import Floats

_SIGMET_RAW_PRODUCT = 15
_FEET_M = 0.3048


@cache
def import_pyart() -> Any:
    """Py-ART, without its banner and without its silencing every warning in the process."""
    was_quiet = "PYART_QUIET" in os.environ
    os.environ.setdefault("PYART_QUIET", "1")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import pyart
    finally:
        if not was_quiet:
            del os.environ["PYART_QUIET"]
    return pyart


@contextmanager
def library_errors(format_name: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a reader's warnings, and turn whatever it raises on a bad file into one line."""
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        try:
            yield caught
        except (PolradError, MemoryError):
            raise
        except Exception as error:
            detail = " ".join(f"{type(error).__name__}: {error}".split())[:120]
            raise PolradError(
                f"the {format_name} file is cut off or damaged ({detail}); fetch it again"
            ) from error


def read_sigmet(path: Path) -> Scan:
    pyart = import_pyart()
    with library_errors("Sigmet") as caught, path.open("rb") as file:
        if int.from_bytes(file.read(26)[24:], "little") != _SIGMET_RAW_PRODUCT:
            raise PolradError("it is an IRIS product other than RAW; give the RAW volume")
        file.seek(0)
        _check_sigmet_size(pyart.io.sigmet.SigmetFile(file))
        file.seek(0)
        scan = _whole_scan(pyart.io.read_sigmet(file))
    if any("truncated" in str(warning.message).lower() for warning in caught):
        scan.warnings.append(f"the file is cut off; its {len(scan.sweeps)} whole sweeps are used")
    return scan


def _check_sigmet_size(file: Any) -> None:
    header = file.ingest_header
    sweeps = header["task_configuration"]["task_scan_info"]["number_sweeps"]
    rays = header["ingest_configuration"]["number_rays_sweep"]
    check_gates(int(sweeps) * int(rays), int(file.product_hdr["product_end"]["number_bins"]))


def read_uf(path: Path) -> Scan:
    pyart = import_pyart()
    with library_errors("UF"), path.open("rb") as file:
        return _whole_scan(pyart.io.read_uf(file))


def _whole_scan(radar: Any) -> Scan:
    check_gates(radar.nrays, radar.ngates)
    scan, rays = scan_of_radar(radar)
    if frequency := (radar.instrument_parameters or {}).get("frequency"):
        scan.frequency_hz = find_frequency_hz({"frequency": (frequency["data"], "")}, [])
    for name in list(radar.fields):  # each is let go once it is copied
        scan.fields[name] = field_of_radar(radar.fields.pop(name), rays, scan)
    return scan


def cfradial_geometry(path: Path) -> Any:
    """A Radar with no fields."""
    return import_pyart().io.read_cfradial(str(path.absolute()), include_fields=[])


def decode_nexrad(content: bytes | bytearray) -> Any:
    return import_pyart().io.nexrad_level2.NEXRADLevel2File(BytesIO(content))


def nexrad_position(station: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and metres above sea level."""
    listed = import_pyart().io.nexrad_common.NEXRAD_LOCATIONS.get(station)
    return (listed["lat"], listed["lon"], listed["elev"] * _FEET_M) if listed else None


def usual_attributes(field_name: str) -> dict[str, Any]:
    described = import_pyart().config.get_metadata(field_name)
    return {k: described[k] for k in ("units", "standard_name", "long_name") if k in described}


def scan_of_radar(radar: Any) -> tuple[Scan, list[slice]]:
    """A Radar's site and sweeps, as yet with no fields, and the rays of each sweep."""
    names = (text_of(radar.metadata.get(key)) for key in ("instrument_name", "site_name"))
    position = (_data(part) for part in (radar.latitude, radar.longitude, radar.altitude))
    scan = Scan(make_site(next(filter(None, names), ""), *position), [], {})
    scan.metadata = dict(radar.metadata)
    parameters = radar.instrument_parameters or {}
    scan.beam_width_deg = beam_width(_data(parameters.get("radar_beam_width_h")))
    rays = _sweep_rays(radar, scan.warnings)
    scan.sweeps = _sweeps(radar, rays, scan)
    return scan, list(rays.values())


def field_of_radar(entry: dict[str, Any], rays: list[slice], scan: Scan) -> Field:
    values = np.ma.filled(entry["data"].astype(np.float32, copy=False), np.nan)
    # The valid range is Py-ART's default, not the file's.
    attributes = {k: v for k, v in entry.items() if k not in ("data", "valid_min", "valid_max")}
    return loaded_field(attributes, [Packed(values[own], scan.sweeps[0].range_m) for own in rays])


def _data(entry: dict[str, Any] | None) -> Any:
    return np.nan if entry is None else entry["data"]


def _sweep_rays(radar: Any, notes: list[str]) -> dict[int, slice]:
    """The rays of each sweep that has any, by its number in the file."""
    elevation = floats(radar.elevation["data"])
    starts, ends = (
        floats(_data(index)) for index in (radar.sweep_start_ray_index, radar.sweep_end_ray_index)
    )
    if radar.sweep_start_ray_index is None:
        starts, ends = np.zeros(1), np.array([len(elevation) - 1.0])
    rays: dict[int, slice] = {}
    last, was_vertical = -1, False
    for number, (start, end) in enumerate(zip(starts, ends, strict=False)):
        if not 0 <= start <= min(end, len(elevation) - 1):
            notes.append(f"sweep {number} has no rays in the file and is left out")
            continue
        if end > len(elevation):
            notes.append(f"sweep {number} is cut off; the rays that it has are used")
        own = slice(int(start), int(min(end + 1, len(elevation))))
        # Some radars write each ray of a vertical scan as a sweep.
        vertical = own.stop - own.start == 1 and is_vertical(elevation[own])
        if vertical and was_vertical and rays[last].stop == own.start:
            rays[last] = slice(rays[last].start, own.stop)
        else:
            rays[number], last = own, number
        was_vertical = vertical
    if not rays:
        raise PolradError("it holds no rays; the scan was not recorded, so there is nothing to do")
    moving = _in_transition(radar)
    return {number: settled_rays(own, moving) for number, own in rays.items()}


def _in_transition(radar: Any) -> Floats:
    flags, count = floats(_data(radar.antenna_transition)), len(radar.azimuth["data"])
    return flags if len(flags) == count else np.zeros(count)


def _sweeps(radar: Any, rays: dict[int, slice], scan: Scan) -> list[ScanSweep]:
    azimuth, elevation = floats(radar.azimuth["data"]), floats(radar.elevation["data"])
    units = text_of(radar.range.get("units"))
    range_m = range_in_metres(radar.range["data"], units, scan.assumptions)
    time_s = _times(radar, len(azimuth), scan.warnings)
    angles = floats(_data(radar.fixed_angle))
    labels = [] if radar.sweep_mode is None else radar.sweep_mode["data"]
    parameters = radar.instrument_parameters or {}
    per_ray = {
        name: floats(parameters[name]["data"]) for name in PER_RAY_UNITS if name in parameters
    }
    per_ray[IN_TRANSITION] = _in_transition(radar)
    return [
        make_sweep(
            text_of(labels[number]) if number < len(labels) else "",
            angles[number] if number < len(angles) else np.nan,
            azimuth[own],
            elevation[own],
            time_s[own],
            range_m,
            {name: each[own] for name, each in per_ray.items() if len(each) == len(azimuth)},
        )
        for number, own in rays.items()
    ]


def _times(radar: Any, ray_count: int, notes: list[str]) -> Floats:
    entry = radar.time or {"data": np.zeros(ray_count)}
    start = text_of(radar.metadata.get("time_coverage_start"))
    for units in (text_of(entry.get("units")), f"seconds since {start}"):
        time_s = seconds_since_1970(entry["data"], units)
        if time_s is not None and len(time_s) == ray_count and (np.abs(time_s) < 1e11).any():
            return time_s
    notes.append("the file's times cannot be read, so the volume is dated 1970-01-01")
    return np.zeros(ray_count)
