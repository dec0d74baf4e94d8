"""An xradar DataTree as a Scan, with the gates masked that xradar leaves as numbers."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.netcdf import is_own, text_of
from polrad.io.objects.shared import describe_radar
from polrad.io.radar.detect import detect_format
from polrad.io.radar.formats.cfradial.variables import pack_variable
from polrad.io.radar.formats.nexrad.read import FOLDED_CODE, NO_DATA_CODES
from polrad.io.radar.formats.xradar_adapter import sweep_geometry
from polrad.io.radar.geometry import beam_width, make_site, spacing
from polrad.io.radar.join import same_angle, same_site
from polrad.io.radar.readers import read_scan
from polrad.io.radar.roles import candidates
from polrad.io.radar.scan import Packed, Scan, add_range_folded, missing_codes
from polrad.model.arrays import Floats
from polrad.model.volume import Role
from polrad.physics.beam import nearest_rays

_NO_DATA_CODES = {"nexradlevel2": NO_DATA_CODES, "rainbow": (0,)}
# What xradar makes of Sigmet's code 0: in most two-byte types; in one-byte Z, ZDR and LDR; in ΦDP.
_SIGMET_NO_DATA = (-327.68, -32, -8, -45.2, -180 / 254, -360 / 65534)
_WHOLE_CODE_WITHIN = 0.01
_SAME_TIME_S = 60
_OFF_SECTOR_DEG = 10


def sweep_nodes(tree: Any) -> list[Any]:
    return [
        node
        for node in tree.children.values()
        if {"range", "azimuth", "elevation", "time"} <= set(node.ds.variables)
    ]


def gate_dimensions(node: Any) -> tuple[str, str]:
    """xradar lays the rays along azimuth, elevation or time."""
    return node["azimuth"].dims[0], "range"


def tree_scan(tree: Any) -> Scan:
    nodes = sweep_nodes(tree)
    if not nodes or not all(node["azimuth"].ndim == node["time"].ndim == 1 for node in nodes):
        raise PolradError(
            "the tree has no sweeps with a range, and an azimuth, elevation and time for each ray; "
            "give the whole tree of one volume, as xradar opens it"
        )
    variables = {
        str(name): (variable.values, text_of(variable.attrs.get("units")))
        for node in tree.subtree
        for name, variable in node.ds.variables.items()
        if variable.ndim < 2
    }
    numbers = {name: values for name, (values, _) in variables.items()}
    name = text_of(tree.attrs.get("instrument_name")).replace("None", "")
    site = make_site(name, *map(numbers.get, ("latitude", "longitude", "altitude")))
    scan = Scan(site, [], {}, metadata=dict(tree.attrs))
    scan.beam_width_deg = beam_width(numbers.get("radar_beam_width_h", np.nan))
    engine = _engine(tree, nodes[0])
    for node in nodes:
        sweep, dimensions = sweep_geometry(node.ds, scan), gate_dimensions(node)
        fields = {
            name: (each.attrs, _packed(each.transpose(*dimensions), engine, sweep.range_m))
            for name, each in node.ds.data_vars.items()
            if set(each.dims) == set(dimensions) and each.dtype.kind in "iuf"
            if not is_own(each.attrs)
        }
        scan.add_sweep(sweep, fields)
    describe_radar(scan, variables, engine == "nexradlevel2")
    if engine == "nexradlevel2" and "DBZH" in scan.fields:
        add_range_folded(scan, scan.fields["DBZH"].sweeps, FOLDED_CODE)
    if scan.frequency_hz is None:
        _ask_source_file(scan, nodes[0])
    return scan


def _engine(tree: Any, node: Any) -> str:
    """The attributes outlast the encoding, which many of xarray's operations drop."""
    if text_of(tree.attrs.get("scan_name")).startswith("VCP-"):
        return "nexradlevel2"
    is_sigmet = text_of(tree.attrs.get("source")) == "Sigmet"
    return "iris" if is_sigmet else text_of(node.encoding.get("engine"))


def _packed(variable: Any, engine: str, range_m: Floats) -> Packed:
    """Back in the file's codes, since it is codes that mark no echo."""
    values, attributes = variable.values, dict(variable.attrs)
    if packing := {
        k: v for k, v in variable.encoding.items() if k in ("scale_factor", "add_offset")
    }:
        attributes |= packing
        values = (values - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
        whole = np.rint(values)  # the user may have put other values in between
        values = np.where(np.abs(values - whole) < _WHOLE_CODE_WITHIN, whole, values)
        values = values.astype(np.float32)
    packed = pack_variable(values, attributes, range_m)
    missing: tuple[float, ...] = ()
    if np.dtype(variable.encoding.get("dtype", variable.dtype)).kind in "iu":
        missing = _NO_DATA_CODES.get(engine, (attributes.get("_Undetect", np.nan),))
    elif engine == "iris":
        lowest = np.fmin.reduce(values, axis=None)
        missing = (lowest,) if np.isclose(lowest, _SIGMET_NO_DATA, 1e-4).any() else ()
    return replace(packed, missing=packed.missing + missing_codes(packed.codes.dtype, [missing]))


def _ask_source_file(scan: Scan, node: Any) -> None:
    """xradar leaves the wavelength and the beam width behind, but notes which file it read."""
    encodings = (node.encoding, *(each.encoding for each in node.ds.data_vars.values()))
    source = next((each["source"] for each in encodings if "source" in each), None)
    if not isinstance(source, str | Path) or not (path := Path(source)).is_file():
        return
    try:
        file = read_scan(path, detect_format(path))
    except (PolradError, OSError):
        return
    # Another volume may have taken the file's name since.
    end_s = max(sweep.time_s.max() for sweep in file.sweeps)
    is_then = file.start_s - _SAME_TIME_S <= scan.start_s <= end_s + _SAME_TIME_S
    if not is_then or not same_site(file.site, scan.site):
        return
    if fault := _misreading(scan, file):
        scan.warnings.append(f"xradar has {fault}; give the path instead of the tree")
    if file.frequency_hz:
        scan.frequency_hz = file.frequency_hz
        scan.beam_width_deg = scan.beam_width_deg or file.beam_width_deg
        scan.site = replace(scan.site, name=scan.site.name or file.site.name)
        scan.assumptions.append(f"the tree has no wavelength, so that of {path.name} is used")


def _misreading(scan: Scan, file: Scan) -> str | None:
    """What xradar 0.12 is known to get wrong, told from what a user may have changed since."""
    ours, theirs = file.sweeps[0], scan.sweeps[0]
    same_shape = (len(ours.time_s), len(ours.range_m)) == (len(theirs.time_s), len(theirs.range_m))
    if not same_shape or not same_angle(ours, theirs):
        return None
    if _is_turned(scan, file, "zdr", -1):
        return "put this file's ZDR one ray off, and probably other moments too"
    if _is_turned(scan, file, "dbz", len(ours.time_s) // 2):
        return "turned this anticlockwise scan by 180°"
    if abs(ours.range_m[0] - theirs.range_m[0]) > spacing(ours.range_m):
        return f"put the first gate at {theirs.range_m[0]:g} m, not at {ours.range_m[0]:g} m"
    if nearest_rays(ours.azimuth_deg, theirs.azimuth_deg)[1].max() > _OFF_SECTOR_DEG:
        return "put rays where the file has none"
    return None


def _is_turned(scan: Scan, file: Scan, role: Role, rays: int) -> bool:
    counts = []
    for each in (scan, file):
        names = candidates(each.fields, role)
        if not names or not (packed := each.fields[names[0]].sweeps[0]):
            return False
        gates = np.count_nonzero(~packed.is_missing(packed.codes), axis=1)
        counts.append(gates[np.argsort(each.sweeps[0].azimuth_deg)])
    return not np.array_equal(*counts) and np.array_equal(np.roll(counts[0], rays), counts[1])
