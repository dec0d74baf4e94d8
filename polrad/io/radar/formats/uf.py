"""Reads Universal Format, in which every ray describes its own fields and their gates.

A record is 16-bit words, and positions count them from 1 (Barnes 1980, as NCAR's Radx lists it).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.io.files import limits
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.failures import cut_off, lacks, library_errors
from polrad.io.radar.formats.pyart_adapter import usual_attributes, usual_name
from polrad.io.radar.formats.quantities import field_name
from polrad.io.radar.geometry import beam_width, even_gates, make_site, make_sweep
from polrad.io.radar.scan import Packed, Scan, ScanSweep
from polrad.io.radar.times import unknown_zone
from polrad.io.radar.units import find_frequency_hz
from polrad.model.arrays import Floats
from polrad.model.bands import SPEED_OF_LIGHT_M_S

_HEADER_WORDS, _FIELD_HEADER_WORDS = 45, 19
# Indices in the mandatory header, and in a field's.
_LENGTH, _DATA_HEADER, _RECORD_IN_RAY, _SWEEP, _LATITUDE, _LONGITUDE = 1, 4, 8, 9, 18, 21
_HEIGHT, _YEAR, _AZIMUTH, _ELEVATION, _MODE, _FIXED_ANGLE, _MISSING = 24, 25, 32, 33, 34, 35, 44
_SCALE, _START_KM, _START_M, _SPACING, _GATES, _DEPTH, _BEAM, _WAVELENGTH = 1, 2, 3, 4, 5, 6, 7, 11
_PRT, _NYQUIST = 17, 19
_RHI = 3
_PYART = "XXXXXXXX"  # its name as a writer; it gives where the first gate begins, not its centre
_UTC = ("", "UT", "GM", "Z", "U", "ZU")
_AMERICAN_ZONES_H = {"ES": -5, "ED": -4, "CS": -6, "CD": -5, "MS": -7, "MD": -6, "PS": -8, "PD": -7}


@dataclass(eq=False)
class _Ray:
    start: bytes  # the mandatory header, for its texts
    header: list[int]
    fields: dict[str, tuple[list[int], NDArray[Any]]] = field(default_factory=dict)


def read_uf(path: Path) -> Scan:
    limits.check_bytes(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    warnings: list[str] = []
    with library_errors("UF"):
        rays = [ray for ray in _rays(path.read_bytes(), warnings) if ray.fields]
        sweeps = [list(each) for _, each in groupby(rays, lambda ray: ray.header[_SWEEP])]
        if warnings and sweeps:
            sweeps.pop()
        if not sweeps:
            raise cut_off("UF", "no sweep is whole") if warnings else lacks("UF", "fields")
        gates = max(len(codes) for ray in rays for _, codes in ray.fields.values())
        limits.check_gates(len(rays), gates)
        scan = _new_scan(rays[0])
        scan.warnings = [each.format(len(sweeps)) for each in warnings]
        for own in sweeps:
            fields: dict[str, tuple[dict[str, Any], Packed]] = {}
            for code in dict.fromkeys(code for ray in own for code in ray.fields):
                name = usual_name("uf", code)
                name = field_name(code, fields) if name is None or name in fields else name
                fields[name] = usual_attributes(name), _packed(own, code)
            first = fields.get("reflectivity", next(iter(fields.values())))[1]
            scan.add_sweep(_sweep(own, first.range_m, scan), fields)
    return scan


def _rays(content: bytes, warnings: list[str]) -> Iterator[_Ray]:
    """Records may stand between the 2 or 4 bytes with which Fortran gives their length."""
    at = padding = content.index(b"UF", 0, 6)
    order = ">" if content[at + 4] == 0 else "<"  # the optional header starts below word 256
    ray = None
    while at - padding < len(content):
        length = int.from_bytes(content[at + 2 : at + 4], "big" if order == ">" else "little")
        if content[at : at + 2] != b"UF" or not _HEADER_WORDS < length <= (len(content) - at) / 2:
            # Tape blocks end in a few bytes of filling.
            if content[at : at + 2] == b"UF" or len(content) - at > 512:
                warnings.append("the file is cut off; its {} whole sweeps are used")
            break
        words = np.frombuffer(content, f"{order}i2", length, at)
        header = words[:_HEADER_WORDS].tolist()
        if ray is None or header[_RECORD_IN_RAY] <= 1 or not _continues(ray.header, header):
            yield from [ray] if ray else []
            ray = _Ray(content[at : at + 2 * _HEADER_WORDS], header)
        _add_fields(ray, words)
        at += 2 * length + 2 * padding
    yield from [ray] if ray else []


def _continues(ray: list[int], record: list[int]) -> bool:
    return all(ray[at] == record[at] for at in (_SWEEP, _AZIMUTH, _ELEVATION))


def _add_fields(ray: _Ray, words: NDArray[Any]) -> None:
    table = int(words[_DATA_HEADER]) + 2
    for entry in range(table, table + 2 * int(words[table - 1]), 2):
        start = (int(words[entry + 1]) & 0xFFFF) - 1
        first = (int(words[start]) & 0xFFFF) - 1
        header = words[start : max(min(first, start + 21), start + _FIELD_HEADER_WORDS)].tolist()
        codes = words[first : first + max(header[_GATES], 0)]
        if len(codes) < header[_GATES] or len(header) < _FIELD_HEADER_WORDS:
            raise cut_off("UF", "a field runs past its record")
        if len(codes) and header[_SCALE] > 0 and header[_SPACING] > 0:
            ray.fields[text_of(words[entry : entry + 1].tobytes())] = header, codes


def _new_scan(ray: _Ray) -> Scan:
    header, (first, _) = ray.header, next(iter(ray.fields.values()))
    latitude, longitude = (
        header[at] + header[at + 1] / 60 + header[at + 2] / 64 / 3600
        for at in (_LATITUDE, _LONGITUDE)
    )
    names = {"radar_name": text_of(ray.start[20:28]), "site_name": text_of(ray.start[28:36])}
    name = names["site_name"] or names["radar_name"]
    scan = Scan(make_site(name, latitude, longitude, header[_HEIGHT]), [], {})
    scan.metadata = names | {"original_container": "UF"}
    scan.frequency_hz = find_frequency_hz({"wavelength": (first[_WAVELENGTH] / 64, "cm")}, [])
    scan.beam_width_deg = beam_width(first[_BEAM] / 64)
    return scan


def _gates(ray: _Ray, code: str) -> tuple[float, int]:
    """The centre of the first gate and the spacing, in metres."""
    header = ray.fields[code][0]
    shift = header[_SPACING] / 2 if text_of(ray.start[80:88]) == _PYART else 0
    return 1000 * header[_START_KM] + header[_START_M] + shift, header[_SPACING]


def _packed(rays: list[_Ray], code: str) -> Packed:
    """On the gates that most rays have. Where the scale changes from ray to ray, as values."""
    held = {row: ray for row, ray in enumerate(rays) if code in ray.fields}
    forms = [_gates(ray, code) for ray in held.values()]
    usual = max(set(forms), key=forms.count)
    count = max(len(ray.fields[code][1]) for ray in held.values())
    range_m = even_gates(*usual, count)
    scales = {(ray.fields[code][0][_SCALE], ray.header[_MISSING]) for ray in held.values()}
    (scale, fill), is_packed = min(scales), len(scales) == 1
    whole = np.full((len(rays), count), fill if is_packed else np.nan, "i2" if is_packed else "f4")
    for (row, ray), (first_m, step_m) in zip(held.items(), forms, strict=True):
        header, codes = ray.fields[code]
        if not is_packed:
            codes = np.where(codes == ray.header[_MISSING], np.nan, codes / header[_SCALE])
        gate = np.rint((range_m - first_m) / step_m).astype(int)
        inside = (gate >= 0) & (gate < len(codes))
        whole[row, inside] = codes[gate[inside]]
    return Packed(whole, range_m, 1 / scale, 0, (fill,)) if is_packed else Packed(whole, range_m)


def _sweep(rays: list[_Ray], range_m: Floats, scan: Scan) -> ScanSweep:
    headers = np.array([ray.header for ray in rays], float)
    headers[headers == headers[:, _MISSING:]] = np.nan
    firsts = np.array([next(iter(ray.fields.values()))[0][:_FIELD_HEADER_WORDS] for ray in rays])
    per_ray = {"prt": firsts[:, _PRT] / 1e6, "pulse_width": firsts[:, _DEPTH] / SPEED_OF_LIGHT_M_S}
    per_ray["nyquist_velocity"] = np.array([_nyquist(ray) for ray in rays])
    return make_sweep(
        "rhi" if headers[0, _MODE] == _RHI else "ppi",
        headers[0, _FIXED_ANGLE] / 64,
        headers[:, _AZIMUTH] / 64 % 360,
        headers[:, _ELEVATION] / 64,
        np.array([_time(ray.header) for ray in rays]) - _zone_s(rays[0], scan),
        range_m,
        {name: values for name, values in per_ray.items() if (values > 0).all()},
    )


def _nyquist(ray: _Ray) -> float:
    headers = (header for code, (header, _) in ray.fields.items() if code.startswith("V"))
    return next((h[_NYQUIST] / h[_SCALE] for h in headers if len(h) > _NYQUIST), np.nan)


def _time(header: list[int]) -> float:
    year, month, day, hour, minute, second = header[_YEAR : _YEAR + 6]
    year += 2000 if year < 70 else 1900 if year < 1900 else 0
    try:
        midnight = datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan
    return midnight + 3600 * hour + 60 * minute + second


def _zone_s(ray: _Ray, scan: Scan) -> float:
    """Two letters name a zone only together with the place."""
    zone = text_of(ray.start[62:64]).upper()
    if zone in _AMERICAN_ZONES_H and -130 < scan.site.longitude_deg < -60:
        scan.assumptions.append(f"the time zone {zone} is UTC{_AMERICAN_ZONES_H[zone]}")
        return 3600 * _AMERICAN_ZONES_H[zone]
    if zone not in _UTC:
        scan.warnings.append(unknown_zone(zone))
    return 0
