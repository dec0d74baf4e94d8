"""The one door to Py-ART: MDV and CHILL, what other readers need of it, and its Radar as a Scan."""

from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import MAX_UNPACKED_BYTES, check_bytes, check_gates
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.failures import lacks, library_errors
from polrad.io.radar.formats.pyart_modules import import_pyart, nexrad_decoder, pyart_module
from polrad.io.radar.formats.quantities import field_name
from polrad.io.radar.geometry import (
    beam_width,
    floats,
    is_vertical,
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
from polrad.io.radar.times import ray_times
from polrad.io.radar.units import angle_in_degrees, find_frequency_hz, range_in_metres, site_of
from polrad.model.arrays import Floats

_FEET_M = 0.3048
_MOVING_DEG = 0.01  # about 1 km
BEAM_WIDTHS = ("radar_beam_width_h", "radar_beam_width_v")


def read_mdv(path: Path) -> Scan:
    pyart = import_pyart()
    with library_errors("MDV"), path.open("rb") as stream:
        file = pyart.io.mdv_common.MdvFile(stream)
        if file.projection not in ("ppi", "rhi"):
            raise PolradError("it is an MDV grid, not polar data; give the radar's volume")
        for each in file.field_headers:
            check_gates(each["ny"] * each["nz"], each["nx"])
        if not file.radar_info:
            raise lacks("MDV", "radar parameters")
        stream.seek(0)
        radar = pyart.io.read_mdv(stream, file_field_names=True)
        for each in file.field_headers:
            radar.fields[each["field_name"]]["units"] = each["units"]
        return _whole_scan(radar, "", file.radar_info["wavelength_cm"])


def read_chill(path: Path) -> Scan:
    pyart = import_pyart()
    check_bytes(path.stat().st_size, MAX_UNPACKED_BYTES)
    with library_errors("CHILL"):
        content = path.read_bytes()
        about = pyart.io.chl.ChlFile(BytesIO(content)).radar_info
        radar = pyart.io.read_chl(BytesIO(content), file_field_names=True)
        scan = _whole_scan(radar, "chl", about["wavelength_cm"])
    scan.beam_width_deg = beam_width(about["beamwidth"])
    return scan


def _whole_scan(radar: Any, format_name: str, wavelength_cm: float) -> Scan:
    check_gates(radar.nrays, radar.ngates)
    scan, rays = scan_of_radar(radar)
    scan.frequency_hz = find_frequency_hz({"wavelength": (wavelength_cm, "cm")}, [])
    for code in sorted(radar.fields):  # each is let go once it is copied
        name = field_name(usual_name(format_name, code) or code, scan.fields)
        scan.fields[name] = field_of_radar(radar.fields.pop(code), rays, scan)
    return scan


def open_sigmet(stream: BinaryIO) -> Any:
    return pyart_module("io._sigmetfile").SigmetFile(stream)


def cfradial_geometry(path: Path) -> Any:
    """A Radar with no fields."""
    return pyart_module("io.cfradial").read_cfradial(str(path.absolute()), include_fields=[])


def decode_nexrad(content: bytes | bytearray) -> Any:
    return nexrad_decoder()(BytesIO(content))


def nexrad_position(station: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and metres above sea level."""
    listed = pyart_module("io.nexrad_common").NEXRAD_LOCATIONS.get(station)
    return (listed["lat"], listed["lon"], listed["elev"] * _FEET_M) if listed else None


def usual_name(format_name: str, code: str) -> str | None:
    """Py-ART's name for a format's field."""
    return pyart_module("config").get_field_mapping(format_name).get(code) if format_name else None


def usual_attributes(name: str) -> dict[str, Any]:
    described = pyart_module("config").get_metadata(name)
    return {k: described[k] for k in ("units", "standard_name", "long_name") if k in described}


def scan_of_radar(radar: Any) -> tuple[Scan, list[slice]]:
    """A Radar's site and sweeps, as yet with no fields, and the rays of each sweep."""
    names = (text_of(radar.metadata.get(key)) for key in ("instrument_name", "site_name"))
    site = site_of(next(filter(None, names), ""), radar.latitude, radar.longitude, radar.altitude)
    scan = Scan(site, [], {})
    scan.metadata = dict(radar.metadata)
    parameters = radar.instrument_parameters or {}
    scan.beam_width_deg = beam_width(*(_data(parameters.get(name)) for name in BEAM_WIDTHS))
    rays = _sweep_rays(radar, scan.warnings)
    scan.sweeps = _sweeps(radar, rays, scan)
    if max(_travel_deg(radar.latitude), _travel_deg(radar.longitude)) > _MOVING_DEG:
        scan.warnings.append("the radar moves during the volume; its median position is used")
    return scan, list(rays.values())


def _travel_deg(entry: dict[str, Any] | None) -> float:
    angles = floats(_data(entry))
    angles = angles[(np.abs(angles) <= 360) & (angles != 0)]
    return float(np.ptp(np.percentile(angles, [10, 90]))) if len(angles) else 0


def field_of_radar(entry: dict[str, Any], rays: list[slice], scan: Scan) -> Field:
    values = np.ma.filled(entry["data"].astype(np.float32, copy=False), np.nan)
    # The valid range is Py-ART's default, not the file's.
    attributes = {k: v for k, v in entry.items() if k not in ("data", "valid_min", "valid_max")}
    return loaded_field(attributes, [Packed(values[own], scan.sweeps[0].range_m) for own in rays])


def _data(entry: dict[str, Any] | None) -> Any:
    return np.nan if entry is None else entry["data"]


def _sweep_rays(radar: Any, notes: list[str]) -> dict[int, slice]:
    """The rays of each sweep that has any, by its number in the file."""
    elevation = angle_in_degrees(radar.elevation)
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
    azimuth, elevation = angle_in_degrees(radar.azimuth), angle_in_degrees(radar.elevation)
    units = text_of(radar.range.get("units"))
    range_m = range_in_metres(radar.range["data"], units, scan.assumptions)
    clock, start = radar.time or {"data": ()}, text_of(radar.metadata.get("time_coverage_start"))
    units = text_of(clock.get("units"))
    time_s = ray_times(clock["data"], units, start, len(azimuth), scan.warnings)
    angles = angle_in_degrees(radar.fixed_angle)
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
