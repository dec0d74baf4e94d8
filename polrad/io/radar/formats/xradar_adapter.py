"""Reads ODIM HDF5, GAMIC, Rainbow and CfRadial 2 through xradar, with the fields left packed."""

import gc
import re
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from polrad.errors import PolradError
from polrad.io.files import limits
from polrad.io.files.netcdf import LIBRARY_LOCK, open_dataset, text_of
from polrad.io.radar.formats.cfradial import frequency_entries, pack_variable
from polrad.io.radar.formats.pyart_adapter import library_errors
from polrad.io.radar.geometry import beam_width, floats, make_site, make_sweep
from polrad.io.radar.scan import Scan, ScanSweep
from polrad.io.radar.units import find_frequency_hz, range_in_metres, seconds_since_1970

_ODIM_POLAR = ("PVOL", "SCAN", "ELEV", "AZIM")
_POSITION = ("latitude", "longitude", "altitude")
_HDF5_BEAM_WIDTHS = ("beamwH", "beamwidth", "azimuth_beam")


def read_odim(path: Path) -> Scan:
    return _read_hdf5(path, "odim", "ODIM", "dataset")


def read_gamic(path: Path) -> Scan:
    return _read_hdf5(path, "gamic", "GAMIC", "scan")


def _read_hdf5(path: Path, engine: str, title: str, prefix: str) -> Scan:
    # xradar leaves a file open if it opens it itself, so it gets ours.
    with LIBRARY_LOCK, library_errors(title), path.open("rb") as stream:
        with h5py.File(stream, "r") as file:
            names = [name for name in file if re.fullmatch(prefix + r"\d+", name)]
            names.sort(key=lambda name: int(name.removeprefix(prefix)))
            notes = _hdf5_notes(file, names[0])
            if engine == "odim" and text_of(notes.get("object", "PVOL")) not in _ODIM_POLAR:
                raise PolradError(
                    f"it is an {title} {text_of(notes['object'])} product, not polar data; "
                    "give the polar volume or scan"
                )
            _check_hdf5_size(file, names)
        first = 1 if engine == "odim" else 0
        groups = [f"sweep_{int(name.removeprefix(prefix)) - first}" for name in names]
        scan = _read_groups(stream, engine, groups, _hdf5_site_name(notes))
    scan.frequency_hz = find_frequency_hz({k: (v, "") for k, v in notes.items()}, [])
    scan.beam_width_deg = beam_width(*(notes[key] for key in _HDF5_BEAM_WIDTHS if key in notes))
    return scan


def _hdf5_notes(file: Any, first_sweep: str) -> dict[str, Any]:
    groups = (f"{first_sweep}/how", "how", "what")
    return {k: v for name in groups if name in file for k, v in file[name].attrs.items()}


def _hdf5_site_name(notes: dict[str, Any]) -> str:
    source = dict(re.findall(r"(\w+):([^,;]+)", text_of(notes.get("source"))))
    names = (source.get(key) for key in ("NOD", "PLC", "RAD", "WMO"))
    return next(filter(None, names), text_of(notes.get("site_name")))


def _check_hdf5_size(file: Any, sweeps: list[str]) -> None:
    rays, gates = 0, 0
    for name in sweeps:
        shapes = [(0, 0)]
        file[name].visititems(
            lambda _, item, found=shapes: found.append(getattr(item, "shape", ()))
        )
        for group, keys in (("where", ("nrays", "nbins")), ("how", ("ray_count", "bin_count"))):
            declared = file[name][group].attrs if group in file[name] else {}
            shapes.append(tuple(int(floats(declared.get(key, 0))[0]) for key in keys))  # type: ignore[arg-type]
        rays += max(shape[0] for shape in shapes if len(shape) == 2)
        gates = max(gates, *(shape[1] for shape in shapes if len(shape) == 2))
    limits.check_gates(rays, gates)


def _check_rainbow_blobs(content: bytes) -> None:
    """xradar unpacks each blob whole, however large it turns out to be."""
    for blob in re.finditer(rb'<BLOB [^>]*size="(\d+)"[^>]*compression="qt"[^>]*>\n', content):
        packed = content[blob.end() + 4 : blob.end() + int(blob[1])]  # after its stated length
        unpacker, size = zlib.decompressobj(), 0
        while packed:
            size += len(unpacker.decompress(packed, limits.MIB))
            limits.check_bytes(size, limits.MAX_RAINBOW_BLOB_BYTES)
            packed = b"" if unpacker.eof else unpacker.unconsumed_tail


def read_rainbow(path: Path) -> Scan:
    limits.check_bytes(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    content = path.read_bytes()
    header = content[: content.find(b"<!-- END XML -->")].decode(errors="replace")
    with library_errors("Rainbow"):
        _check_rainbow_blobs(content)
        data = re.findall(r"<rawdata\b[^>]*>", header)
        rays, gates = (
            [int(count) for tag in data for count in re.findall(rf'\b{key}="(\d+)"', tag)]
            for key in ("rays", "bins")
        )
        limits.check_gates(sum(rays), max(gates))
        groups = [f"sweep_{number}" for number in range(len(re.findall(r"<slice\b[^>]*>", header)))]
        name = re.search(r'<(?:sensor|radar)info\b[^>]*\bname="([^"]*)"', header)
        scan = _read_groups(str(path), "rainbow", groups, name[1] if name else "")
        if wavelength := re.search(r"<wavelen>([^<]+)<", header):
            scan.frequency_hz = find_frequency_hz({"wavelength": (wavelength[1], "m")}, [])
        if width := re.search(r"<beamwidth>([\d.]+)<", header):
            scan.beam_width_deg = float(width[1]) or None
    return scan


def _read_groups(source: Any, engine: str, groups: list[str], site_name: str) -> Scan:
    import xarray
    import xradar  # noqa: F401  (its engines)

    scan = Scan(make_site(site_name), [], {})
    for group in groups:
        with xarray.open_dataset(source, engine=engine, group=group, mask_and_scale=False) as sweep:
            position = (sweep[key].values for key in _POSITION)
            scan.site = make_site(site_name, *position)
            # Rainbow keeps code 0 for no data, and xradar does not say so.
            _add_sweep(scan, sweep, {"_FillValue": 0} if engine == "rainbow" else {})
    return scan


def read_cfradial2(path: Path) -> Scan:
    with open_dataset(path) as dataset, library_errors("CfRadial 2"):
        sweeps = [group for group in dataset.groups.values() if "range" in group.variables]
        if not sweeps:
            raise PolradError("it has no sweep with a range axis; it is not a radar volume")
        rays = sum(group["azimuth"].size for group in sweeps)
        limits.check_gates(rays, max(group["range"].size for group in sweeps))
        assumptions: list[str] = []
        frequency_hz = find_frequency_hz(frequency_entries(dataset), assumptions)
    with LIBRARY_LOCK, library_errors("CfRadial 2"):
        scan = _read_tree(path)
        gc.collect()  # xradar reopens the file to load values, and only this closes it
    scan.frequency_hz = frequency_hz
    scan.assumptions += assumptions
    return scan


def _read_tree(path: Path) -> Scan:
    import xradar

    tree = xradar.io.open_cfradial2_datatree(str(path.absolute()), mask_and_scale=False)
    name = text_of(tree.attrs.get("instrument_name")).replace("None", "")
    root = tree.ds.variables
    position = (root[key].values if key in root else None for key in _POSITION)
    scan = Scan(make_site(name, *position), [], {})
    for node in tree.children.values():
        if "range" in node.ds.variables:
            _add_sweep(scan, node.to_dataset(), {})
    return scan


def _add_sweep(scan: Scan, dataset: Any, defaults: dict[str, Any]) -> None:
    sweep, fields = sweep_geometry(dataset, scan.assumptions), {}
    for name, variable in dataset.data_vars.items():
        if variable.dims == (dataset["azimuth"].dims[0], "range") and variable.dtype.kind in "iuf":
            attributes = defaults | {k: v for k, v in variable.attrs.items() if v is not None}
            fields[name] = attributes, pack_variable(variable.values, attributes, sweep.range_m)
    scan.add_sweep(sweep, fields)


def sweep_geometry(dataset: Any, assumptions: list[str]) -> ScanSweep:
    time = dataset["time"]
    if time.dtype.kind == "M":
        time_s = (time.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    else:
        time_s = seconds_since_1970(time.values, text_of(time.attrs.get("units")))
    angles = [dataset[k].values for k in ("sweep_fixed_angle", "fixed_angle") if k in dataset]
    units = text_of(dataset["range"].attrs.get("units"))
    return make_sweep(
        text_of(dataset["sweep_mode"].values) if "sweep_mode" in dataset else "",
        float(floats(angles[0])[0]) if angles else np.nan,
        floats(dataset["azimuth"].values),
        floats(dataset["elevation"].values),
        floats(time_s),
        range_in_metres(dataset["range"].values, units, assumptions),
    )
