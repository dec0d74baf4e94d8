"""Reads Rainbow 5: an XML header, and then a compressed blob for each array that it names."""

import re
import zlib
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from polrad.errors import PolradError
from polrad.io.files import limits
from polrad.io.radar.formats.failures import cut_off, lacks, library_errors
from polrad.io.radar.formats.quantities import field_name, quantity_attributes
from polrad.io.radar.geometry import beam_width, even_gates, make_site, make_sweep, middle_angles
from polrad.io.radar.scan import Packed, Scan, ScanSweep
from polrad.io.radar.times import known_or_1970, parse_time, spread_over
from polrad.io.radar.units import find_frequency_hz
from polrad.model.arrays import Floats

_NAMES = {"dBuZ": "DBTH", "dBZ": "DBZH", "dBuZv": "DBTV", "dBZv": "DBZV", "V": "VRADH"}
_NAMES |= {"W": "WRADH", "PhiDP": "PHIDP", "SQI": "SQIH", "RhoHV": "RHOHV"}
_END_OF_HEADER = b"<!-- END XML -->"
_BLOB = re.compile(rb"<BLOB ([^>]*)>\r?\n")
_Blobs = Mapping[str, tuple[memoryview, bool]]  # by id: the bytes, and whether they are packed


def read_rainbow(path: Path) -> Scan:
    limits.check_bytes(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    content = path.read_bytes()
    if (end := content.find(_END_OF_HEADER)) < 0:
        raise cut_off("Rainbow", "its header has no end")
    with library_errors("Rainbow"):
        header = content[content.find(b"<volume") : end].decode(errors="replace")
        volume, blobs = ElementTree.fromstring(header), _blobs(content, end)
        slices = [each for each in volume.iterfind("scan/slice") if _arrays(each)]
        if not slices:
            raise lacks("Rainbow", "polar data (slicedata/rawdata)")
        shapes = [_shape(_arrays(each)[0]) for each in slices]
        limits.check_gates(sum(rays for rays, _ in shapes), max(gates for _, gates in shapes))
        scan = _new_scan(volume)
        # A slice names only what differs from the first, and the first what differs from the scan.
        usual = (_settings(slices[0]), _settings(volume.find("scan/pargroup")))
        for each, shape in zip(slices, shapes, strict=True):
            settings = ChainMap(_settings(each), *usual)
            sweep = _sweep(volume, each, settings, blobs, scan.warnings)
            fields: dict[str, tuple[dict[str, Any], Packed]] = {}
            for array in (array for array in _arrays(each) if _shape(array) == shape):
                name = field_name(_NAMES.get(kind := array.get("type", ""), kind), fields)
                fields[name] = quantity_attributes(name), _packed(array, blobs, sweep.range_m)
            scan.add_sweep(sweep, fields, by_angle=True)
    return scan


def _arrays(part: Element) -> list[Element]:
    return part.findall("slicedata/rawdata")


def _shape(array: Element) -> tuple[int, int]:
    return int(array.attrib["rays"]), int(array.attrib["bins"])


def _settings(part: Element | None) -> dict[str, str]:
    if part is None:
        return {}
    texts = {child.tag: (child.text or "").strip() for child in part}
    return part.attrib | {name: text for name, text in texts.items() if text}


def _number(settings: Mapping[str, str], *names: str, default: float = np.nan) -> float:
    return next((float(settings[name]) for name in names if name in settings), default)


def _new_scan(volume: Element) -> Scan:
    radar = _settings(volume.find("radarinfo")) | _settings(volume.find("sensorinfo"))
    position = (_number(radar, key) for key in ("lat", "lon", "alt"))
    scan = Scan(make_site(radar.get("name", "").strip(), *position), [], {})
    scan.frequency_hz = find_frequency_hz({"wavelength": (_number(radar, "wavelen"), "m")}, [])
    scan.beam_width_deg = beam_width(_number(radar, "beamwidth"))
    return scan


def _blobs(content: bytes, start: int) -> _Blobs:
    blobs = {}
    while tag := _BLOB.search(content, start):
        said = dict(re.findall(r'(\w+)="([^"]*)"', tag[1].decode(errors="replace")))
        start = tag.end() + max(int(said["size"]), 0)
        blobs[said["blobid"]] = memoryview(content)[tag.end() : start], said["compression"] == "qt"
    return blobs


def _codes(array: Element, blobs: _Blobs, count: int) -> NDArray[Any]:
    if array.attrib["blobid"] not in blobs:
        raise cut_off("Rainbow", f"blob {array.attrib['blobid']} is missing")
    content, is_packed = blobs[array.attrib["blobid"]]
    depth = int(array.attrib["depth"])
    if depth not in (8, 16, 32):
        raise PolradError(f"its values have {depth} bits; polrad reads 8, 16 and 32")
    if is_packed:  # after four bytes that state the length
        content = memoryview(_unpacked(content[4:], count * depth // 8))
    return np.frombuffer(content, f">u{depth // 8}", count).astype(f"u{depth // 8}")


def _unpacked(packed: bytes | memoryview, wanted: int) -> bytes:
    """The first `wanted` bytes. The rest are unpacked only for their checksum."""
    limits.check_bytes(wanted, limits.MAX_RAINBOW_BLOB_BYTES)
    unpacker = zlib.decompressobj()
    content, size = unpacker.decompress(packed, max(wanted, 1)), wanted
    while not unpacker.eof and (more := unpacker.decompress(unpacker.unconsumed_tail, limits.MIB)):
        limits.check_bytes(size := size + len(more), limits.MAX_RAINBOW_BLOB_BYTES)
    if not unpacker.eof:
        raise cut_off("Rainbow", "a blob ends early")
    return content


def _packed(array: Element, blobs: _Blobs, range_m: Floats) -> Packed:
    """Code 0 is no data, and the rest span min to max."""
    rays, gates = _shape(array)
    codes = _codes(array, blobs, rays * gates).reshape(rays, gates)
    low, high = float(array.attrib["min"]), float(array.attrib["max"])
    step = (high - low) / (np.iinfo(codes.dtype).max - 1)
    return Packed(codes, range_m, step, low - step, (0,))


def _sweep(
    volume: Element, part: Element, settings: Mapping[str, str], blobs: _Blobs, warnings: list[str]
) -> ScanSweep:
    rays, gates = _shape(_arrays(part)[0])
    ends = {}
    for array in part.iterfind("slicedata/rayinfo"):
        if (end := array.get("refid")) in ("startangle", "stopangle"):
            ends[end] = _codes(array, blobs, rays) * (360 / 2 ** int(array.attrib["depth"]))
    for name in ("posangle", "rangestep"):
        if name not in settings:
            raise lacks("Rainbow", name)
    if "startangle" not in ends:
        raise lacks("Rainbow", "angles for its rays (rayinfo startangle)")
    moving = middle_angles(ends["startangle"], ends.get("stopangle")) % 360
    fixed_deg, is_rhi = float(settings["posangle"]), volume.get("type") == "ele"
    fixed = np.full(rays, fixed_deg)
    step_m = 1000 * float(settings["rangestep"])
    start_m = 1000 * _number(settings, "start_range", "startrange", default=0)
    return make_sweep(
        "rhi" if is_rhi else "ppi",
        fixed_deg,
        fixed if is_rhi else moving,
        moving if is_rhi else fixed,
        _times(volume, part, settings, rays, warnings),
        even_gates(start_m + step_m / 2, step_m, gates),
    )


def _times(
    volume: Element, part: Element, settings: Mapping[str, str], rays: int, warnings: list[str]
) -> Floats:
    said = ChainMap(*(each.attrib for each in (*part.iter("slicedata"), *volume.iter("scan"))))
    start_s = parse_time(f"{said.get('date')} {said.get('time')}", warnings)
    duration_s = np.divide(rays * _number(settings, "anglestep"), _number(settings, "antspeed"))
    return spread_over(known_or_1970(start_s, warnings), abs(duration_s), rays)
