"""Reads GAMIC HDF5, with the fields left packed."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.io.files.limits import MAX_RAYS, check_gates
from polrad.io.radar.formats import hdf5
from polrad.io.radar.formats.failures import lacks
from polrad.io.radar.formats.hdf5 import Attributes
from polrad.io.radar.formats.quantities import field_name, quantity_attributes
from polrad.io.radar.geometry import even_gates, make_sweep, middle_angles
from polrad.io.radar.scan import Packed, Scan, ScanSweep
from polrad.io.radar.times import EARLIEST_S, known_or_1970, parse_time, spread_over
from polrad.model.arrays import Floats

_NAMES = {"z": "DBZH", "zh": "DBZH", "zv": "DBZV", "uz": "DBTH", "uh": "DBTH", "uzh": "DBTH"}
_NAMES |= {"uv": "DBTV", "uzv": "DBTV", "vh": "VRADH", "vv": "VRADV"}
_NAMES |= {"wh": "WRADH", "wv": "WRADV", "uwh": "UWRADH", "uwv": "UWRADV"}
_AS_IN_ODIM = ("zdr", "uzdr", "ldr", "phidp", "uphidp", "kdp", "rhohv", "urhohv", "cmap")
_NAMES |= {name: name.upper() for name in _AS_IN_ODIM}


def read_gamic(path: Path) -> Scan:
    with hdf5.open_file(path, "GAMIC") as file:
        top = Attributes().within(file)
        groups = [group for group in hdf5.numbered(file, "scan") if _moments(group)]
        if not groups:
            raise lacks("GAMIC", "array of rays and gates (scanN/moment_N)")
        shapes = [_moments(group)[0].shape for group in groups]
        check_gates(sum(rays for rays, _ in shapes), max(gates for _, gates in shapes))
        scan = hdf5.new_scan(top.text("how/site_name"), top.within(groups[0]))
        for group, shape in zip(groups, shapes, strict=True):
            sweep = _sweep(top.within(group), _ray_header(group, shape[0]), shape, scan.warnings)
            fields: dict[str, tuple[dict[str, Any], Packed]] = {}
            for moment in _moments(group):
                notes = Attributes(moment.attrs)
                key = notes.text("moment").lower() or moment.name.rpartition("/")[2]
                name = field_name(_NAMES.get(key, key), fields)
                if moment.shape == shape:
                    unit = {"units": notes.text("unit")} if "unit" in notes else {}
                    packed = _packed(hdf5.values_of(moment), notes, sweep.range_m)
                    fields[name] = unit | quantity_attributes(name), packed
            scan.add_sweep(sweep, fields, by_angle=True)
    return scan


def _moments(group: Any) -> list[Any]:
    return list(filter(hdf5.is_grid, hdf5.numbered(group, "moment_")))


def _ray_header(group: Any, rays: int) -> dict[str, Floats]:
    header = hdf5.member(group, "ray_header")
    if getattr(header, "size", 0) != rays or rays > MAX_RAYS or not header.dtype.names:
        return {}
    table = header[...].ravel()
    names = (name for name in table.dtype.names if table.dtype[name].kind in "iuf")
    return {name: table[name].astype(float) for name in names}


def _sweep(
    notes: Attributes, header: dict[str, Floats], shape: tuple[int, int], warnings: list[str]
) -> ScanSweep:
    rays, gates = shape
    is_rhi = notes.text("what/scan_type").upper() == "RHI" or (
        "how/azimuth" in notes and "how/elevation" not in notes
    )
    azimuth = _angles(notes, header, "azimuth", rays, moves=not is_rhi) % 360
    elevation = _angles(notes, header, "elevation", rays, moves=is_rhi)
    step_m = notes.number("how/range_step") * notes.number("how/range_samples", default=1)
    start_m = notes.number("how/range_start", default=0)
    if not step_m > 0:
        step_m = (notes.number("how/range") - start_m) / gates
    if not step_m > 0:
        raise lacks("GAMIC", "gate length (how/range_step)")
    return make_sweep(
        "rhi" if is_rhi else "ppi",
        round(notes.number("how/azimuth" if is_rhi else "how/elevation"), 2),
        azimuth,
        elevation,
        _times(notes, header, elevation if is_rhi else azimuth, warnings),
        even_gates(start_m + step_m / 2, step_m, gates),
    )


def _angles(
    notes: Attributes, header: dict[str, Floats], axis: str, rays: int, moves: bool
) -> Floats:
    if f"{axis}_start" in header:
        return middle_angles(header[f"{axis}_start"], header.get(f"{axis}_stop"))
    if not moves and np.isfinite(fixed_deg := notes.number(f"how/{axis}")):
        return np.full(rays, fixed_deg)
    raise lacks("GAMIC", f"{axis} for its rays (ray_header/{axis}_start)")


def _times(
    notes: Attributes, header: dict[str, Floats], angles: Floats, warnings: list[str]
) -> Floats:
    measured = header.get("timestamp", np.zeros(1)) / 1e6
    if (measured > EARLIEST_S).any():
        return measured
    start_s = parse_time(notes.text("how/timestamp") or notes.text("what/date"), warnings)
    turn_deg = np.nansum(np.abs((np.diff(angles) + 180) % 360 - 180))
    duration_s = np.divide(turn_deg, abs(notes.number("how/scan_speed")))
    return spread_over(known_or_1970(start_s, warnings), duration_s, len(angles))


def _packed(codes: NDArray[Any], notes: Attributes, range_m: Floats) -> Packed:
    """Floats are values. Of integers, 0 is no data, and the rest span the dynamic range."""
    low, high = notes.number("dyn_range_min"), notes.number("dyn_range_max")
    if codes.dtype.kind == "f":
        return Packed(codes, range_m)
    if np.isnan(low + high):
        raise lacks("GAMIC", f"dyn_range_min and dyn_range_max for {notes.text('moment')}")
    codes = codes.view(f"u{codes.itemsize}")
    if low == high:
        return Packed(codes, range_m, missing=(0,))
    step = (high - low) / (np.iinfo(codes.dtype).max - 1)
    return Packed(codes, range_m, step, low - step, (0,))
