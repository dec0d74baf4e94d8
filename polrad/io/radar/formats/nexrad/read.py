"""Reads NEXRAD Level II with Py-ART's message decoder, keeping the moments as raw codes."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import CutOffError, PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.failures import library_errors
from polrad.io.radar.formats.nexrad.codes import take_codes
from polrad.io.radar.formats.nexrad.messages import HEADER_BYTES, Cut, Messages, read_cuts
from polrad.io.radar.formats.pyart_adapter import (
    decode_nexrad,
    nexrad_position,
    usual_attributes,
)
from polrad.io.radar.geometry import make_site, make_sweep
from polrad.io.radar.scan import BLANKED, Packed, Scan, ScanSweep, add_range_folded
from polrad.model.arrays import AnyArray

_FIELD_NAMES = {
    "REF": "reflectivity",
    "VEL": "velocity",
    "SW": "spectrum_width",
    "ZDR": "differential_reflectivity",
    "PHI": "differential_phase",
    "RHO": "cross_correlation_ratio",
    "CFP": "clutter_filter_power_removed",
}
NO_DATA_CODES = _BELOW_THRESHOLD, FOLDED_CODE = 0, 1
_FREQUENCY_MHZ_AT = 1092  # in message 18
_BEAM_WIDTH_DEG = 0.95  # the WSR-88D antenna's nominal width


def read_nexrad(paths: Sequence[Path], threads: int = 1) -> Scan:
    """One archive file, or the real-time chunks of one volume in their order."""
    messages, scan = Messages(), Scan(make_site(""), [], {})
    for cut in read_cuts(paths, messages, threads):
        if cut.count > 1:
            with library_errors("NEXRAD"):
                _add_cut(cut, messages, scan)
    scan.warnings += _what_is_missing(messages)
    if not scan.sweeps:
        raise PolradError("its radials hold no moments; the file is damaged, fetch it again")
    scan.fields = {name: scan.fields[name] for name in _FIELD_NAMES.values() if name in scan.fields}
    if "reflectivity" in scan.fields:
        add_range_folded(scan, scan.fields["reflectivity"].sweeps, FOLDED_CODE)
    return scan


def _add_cut(cut: Cut, messages: Messages, scan: Scan) -> None:
    file, taken = _decode(messages, cut)
    if not scan.sweeps:
        _describe_radar(file, messages, scan)
    if packed := _moments(file, cut.number - 1, taken):
        fields = {
            name: (usual_attributes(name), packed[moment])
            for moment, name in _FIELD_NAMES.items()
            if moment in packed
        }
        scan.add_sweep(_sweep(file, cut.number - 1, packed), fields)


def _what_is_missing(messages: Messages) -> list[str]:
    notes, cuts = [], [cut for cut in messages.cuts if cut.count > 1]
    if not cuts:
        raise CutOffError(
            "it holds no whole sweep: it is cut off, or is only a part of a volume; "
            "fetch it again, or join real-time chunks with --merge"
        )
    if not messages.is_finished:
        notes.append(f"the volume is cut off; its {len(cuts)} whole sweeps are used")
    gaps = [
        str(index)
        for index, cut in enumerate(cuts)
        if not cut.is_finished or cut.count < cut.last_azimuth_number
    ]
    if gaps:
        notes.append(f"rays are missing from sweep {', '.join(gaps)}: a record is lost or damaged")
    elif len({cut.number for cut in cuts}) < cuts[-1].number:
        notes.append("whole sweeps are missing: some of the volume's records are lost or damaged")
    elif messages.is_damaged and messages.is_finished:
        notes.append("a damaged record was left out")
    return notes


def _decode(messages: Messages, cut: Cut) -> tuple[Any, dict[str, AnyArray]]:
    """Have Py-ART decode one cut, as a small uncompressed file, so that memory stays low.

    Also gives the codes of the moments that it was spared.
    """
    parts: list[Any] = [bytes(HEADER_BYTES), messages.coverage_pattern, *cut.radials, bytes(12)]
    content = bytearray().join(parts)
    content[HEADER_BYTES : HEADER_BYTES + 12] = bytes(12)  # says "not compressed"
    taken = {}
    if len(set(map(len, cut.radials))) == 1:
        radials = np.frombuffer(content, np.uint8)[HEADER_BYTES + len(parts[1]) : -12]
        taken = take_codes(radials.reshape(len(cut.radials), -1))
    cut.radials.clear()
    return decode_nexrad(content), taken


def _describe_radar(file: Any, messages: Messages, scan: Scan) -> None:
    name = text_of(messages.header[20:24]) or text_of(
        file.radial_records[0]["msg_header"].get("id")
    )
    position = file.location()
    if abs(position[0]) > 90:  # terminal radars give thousandths of a degree
        position = (position[0] / 1000, position[1] / 1000, position[2])
    if position[0] == position[1] == 0 or not abs(position[0]) <= 90:
        position = nexrad_position(name)
        if position:
            scan.assumptions.append(f"the position of {name} is from Py-ART's list of stations")
    scan.site = make_site(name, *position or ())
    describe_station(scan)
    if messages.adaptation and scan.band == "S":
        (megahertz,) = struct.unpack_from(">i", messages.adaptation, _FREQUENCY_MHZ_AT)
        scan.frequency_hz = megahertz * 1e6 if 2700 <= megahertz <= 3000 else None
    if pattern := file.get_vcp_pattern():
        scan.metadata["vcp_pattern"] = np.int32(pattern)


def _is_terminal(name: str) -> bool:
    """Terminal Doppler radars share the format. TJUA is the WSR-88D of Puerto Rico."""
    return name.startswith("T") and name != "TJUA"


def describe_station(scan: Scan) -> None:
    """Fill in what holds for every radar of the station's kind."""
    is_terminal = _is_terminal(scan.site.name)
    scan.band, scan.beam_width_deg = ("C", None) if is_terminal else ("S", _BEAM_WIDTH_DEG)


def _moments(file: Any, number: int, taken: dict[str, AnyArray]) -> dict[str, Packed]:
    moments = {}
    for moment in _FIELD_NAMES:
        blocks = [radial[moment] for radial in file.radial_records if moment in radial]
        count = max((block["ngates"] for block in blocks), default=0)
        if not count or not blocks[0]["scale"] or not blocks[0]["gate_spacing"]:
            continue
        check_gates(len(file.radial_records), count)
        if (codes := taken.get(moment)) is None:
            codes = file.get_data(moment, count, [number], raw_data=True)
            codes = codes.astype(codes.dtype.newbyteorder("="), copy=False)
            # Py-ART pads short rays with the code for range folding.
            for row, radial in zip(codes, file.radial_records, strict=True):
                row[radial[moment]["ngates"] if moment in radial else 0 :] = _BELOW_THRESHOLD
        first = blocks[0]
        range_m = first["first_gate"] + first["gate_spacing"] * np.arange(count, dtype=float)
        scale, offset = 1 / first["scale"], -first["offset"] / first["scale"]
        moments[moment] = Packed(codes, range_m, scale, offset, NO_DATA_CODES)
    return moments


def _sweep(file: Any, number: int, moments: dict[str, Packed]) -> ScanSweep:
    headers = [radial["msg_header"] for radial in file.radial_records]
    time_s = np.array([(h["collect_date"] - 1) * 86400 + h["collect_ms"] / 1000 for h in headers])
    is_planned = file.vcp is not None and number < len(file.vcp["cut_parameters"])
    elevation = file.get_elevation_angles([number])
    angle = round(float(np.median(elevation)), 1)
    if is_planned and "sur_nbins" not in headers[0]:  # legacy radials have no planned angle
        angle = float(file.get_target_angles([number])[0])
    # The other bits say that some radial of the cut or of the volume is blanked.
    blanked = np.array([header.get("radial_blanking", 0) & 1 for header in headers], float)
    return make_sweep(
        "ppi",
        angle,
        file.get_azimuth_angles([number]),
        elevation,
        time_s,
        next(iter(moments.values())).range_m,
        {
            "nyquist_velocity": file.get_nyquist_vel([number]),
            "unambiguous_range": file.get_unambigous_range([number]),
            **({BLANKED: blanked} if blanked.any() else {}),
        },
    )
