"""Reads CfRadial 1: the geometry through Py-ART, and the fields as they are stored."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from polrad.errors import PolradError
from polrad.io.files import limits
from polrad.io.files.netcdf import LIBRARY_LOCK, attributes_of, open_dataset, text_of
from polrad.io.radar.formats.pyart_adapter import cfradial_geometry, library_errors, scan_of_radar
from polrad.io.radar.geometry import floats, share_gates
from polrad.io.radar.scan import (
    IN_TRANSITION,
    Field,
    Layout,
    Packed,
    Scan,
    ScanSweep,
    missing_codes,
)
from polrad.io.radar.units import (
    FREQUENCY_NAMES,
    WAVELENGTH_NAMES,
    find_frequency_hz,
    range_in_metres,
)
from polrad.model.arrays import Floats
from polrad.model.bands import BANDS, Band

# Where a converted volume notes each sweep's own gates: first range, spacing and count.
NATIVE_GATES = ("sweep_first_gate", "sweep_gate_spacing", "sweep_gate_count")

_GEOMETRY = (
    *("time", "range", "azimuth", "elevation", "latitude", "longitude", "altitude"),
    *("sweep_mode", "fixed_angle", "sweep_start_ray_index", "sweep_end_ray_index"),
    IN_TRANSITION,
)


def read_cfradial(path: Path) -> Scan:
    """The fields stay in the file until they are used."""
    with open_dataset(path) as dataset:
        _check_size(dataset)
    with LIBRARY_LOCK, library_errors("CfRadial"):
        scan, rays = scan_of_radar(_read_radar(path))
    with open_dataset(path) as dataset, library_errors("CfRadial"):
        layout = scan.layout = _layout(dataset, rays)
        for name, variable in dataset.variables.items():
            is_field = variable.dimensions in (layout.dimensions, _grid_dimensions(dataset))
            if is_field and np.dtype(variable.dtype).kind in "iuf":
                load = partial(_load_field, path, name, layout, rays)
                scan.fields[name] = Field(attributes_of(variable), load)
        scan.frequency_hz = find_frequency_hz(frequency_entries(dataset), scan.assumptions)
        scan.band = named_band(scan.metadata)
        _restore_native_gates(dataset, scan)
    return scan


def named_band(attributes: dict[str, Any]) -> Band | None:
    letter = text_of(attributes.get("radar_band", attributes.get("band"))).upper()
    return next((band for band in BANDS if letter in (band, f"{band}-BAND")), None)


def _grid_dimensions(dataset: Any) -> tuple[str, ...]:
    return (*dataset["azimuth"].dimensions[:1], *dataset["range"].dimensions[-1:])


def _check_size(dataset: Any) -> None:
    if dataset["range"].ndim != 1:
        raise PolradError("its range has one axis per sweep; convert it to CfRadial 2 first")
    limits.check_gates(dataset["azimuth"].size, dataset["range"].size)
    for variable in dataset.variables.values():
        if variable.dimensions != _grid_dimensions(dataset):
            size = np.prod(variable.shape, dtype=float) * np.dtype(variable.dtype).itemsize
            limits.check_bytes(int(size), limits.MAX_UNPACKED_BYTES)


def _read_radar(path: Path) -> Any:
    try:
        return cfradial_geometry(path)
    except (KeyError, ValueError, TypeError, AttributeError, IndexError):
        pass
    # Py-ART refuses files that lack an optional variable or hold text as strings, and leaves
    # them open. Only these variables matter to us.
    gc.collect()
    with open_dataset(path) as dataset:
        entries = {name: _entry(dataset.variables.get(name)) for name in _GEOMETRY}
        parameters = {"radar_beam_width_h": _entry(dataset.variables.get("radar_beam_width_h"))}
        metadata = attributes_of(dataset)
    return SimpleNamespace(metadata=metadata, instrument_parameters=parameters, **entries)


def _entry(variable: Any) -> dict[str, Any] | None:
    if variable is None:
        return None
    variable.set_auto_maskandscale(True)
    return {**attributes_of(variable), "data": np.ma.atleast_1d(variable[...])}


def frequency_entries(dataset: Any) -> dict[str, tuple[Any, str]]:
    """Whatever may give the frequency in a file or its groups, as name: (value, units)."""
    entries: dict[str, tuple[Any, str]] = {}
    for group in (*dataset.groups.values(), dataset):
        entries |= {name: (value, "") for name, value in attributes_of(group).items()}
        for name, variable in group.variables.items():
            is_named = name.lower().startswith(FREQUENCY_NAMES + WAVELENGTH_NAMES)
            if is_named and variable.size <= limits.MAX_RAYS and (entry := _entry(variable)):
                entries[name] = (entry["data"], text_of(entry.get("units")))
    return entries


def _layout(dataset: Any, rays: list[slice]) -> Layout:
    axis = _entry(dataset["range"]) or {}
    range_m = range_in_metres(axis["data"], text_of(axis.get("units")), [])
    first_rays = [own.start for own in rays]
    layout = Layout(_grid_dimensions(dataset), dataset["azimuth"].size, range_m, first_rays)
    if "ray_n_gates" not in dataset.variables or "n_points" not in dataset.dimensions:
        return layout
    lengths = np.clip(dataset["ray_n_gates"][:].astype(np.int64), 0, None)
    starts = dataset["ray_start_index"][:].astype(np.int64)
    outside = (starts < 0) | (starts + lengths > len(dataset.dimensions["n_points"]))
    if (outside & (lengths > 0)).any() or lengths.max() > len(range_m):
        raise PolradError("its rays point past the end of its data; the file is damaged")
    return replace(layout, dimensions=("n_points",), ray_starts=starts, ray_lengths=lengths)


def _restore_native_gates(dataset: Any, scan: Scan) -> None:
    """Work on the gates that were measured, where the file's one range axis is not theirs."""
    if all(name in dataset.variables for name in NATIVE_GATES):
        columns = [floats(dataset[name][:]) for name in NATIVE_GATES]
        if len(columns[0]) == len(scan.sweeps):
            limits.check_gates(dataset["azimuth"].size, int(columns[2].max()))
            scan.sweeps = [
                _with_gates(sweep, first + step * np.arange(count)) if count > 0 else sweep
                for sweep, first, step, count in zip(scan.sweeps, *columns, strict=True)
            ]
    elif "ray_gate_spacing" in dataset.variables and "ray_start_range" in dataset.variables:
        steps = floats((_entry(dataset["ray_gate_spacing"]) or {})["data"])
        steps = steps[steps > 0]
        if len(steps) and np.ptp(steps) > 0.02 * steps.min():
            raise PolradError(
                "its gate spacing changes from ray to ray, which one range axis cannot describe; "
                "convert it to CfRadial 2, or remap it to one spacing"
            )


def _with_gates(sweep: ScanSweep, range_m: Floats) -> ScanSweep:
    """The file's own figures are kept where they agree, so that no rounding differs."""
    is_start = len(range_m) <= len(sweep.range_m) and share_gates(range_m, sweep.range_m)
    return replace(sweep, range_m=sweep.range_m[: len(range_m)] if is_start else range_m)


def _load_field(path: Path, name: str, layout: Layout, rays: list[slice]) -> list[Packed | None]:
    with open_dataset(path) as dataset:
        variable = dataset.variables.get(name)
        if variable is None or dataset["azimuth"].size != layout.ray_count:
            raise PolradError("the file changed while it was read; run again when it is complete")
        if dataset.data_model.startswith("NETCDF4"):
            variable.set_var_chunk_cache(size=limits.MIB)  # each chunk is read once
        whole = pack_variable(variable[...], attributes_of(variable), layout.range_m)
    if whole.codes.ndim == 1:
        return [_ragged_sweep(whole, layout, own) for own in rays]
    return [replace(whole, codes=whole.codes[own]) for own in rays]


def pack_variable(codes: NDArray[Any], attributes: dict[str, Any], range_m: Any) -> Packed:
    """A variable's stored values with what its CF attributes say about them.

    `valid_min` and `valid_max` are not obeyed: writers use them as colour scales.
    """
    codes = codes.astype(codes.dtype.newbyteorder("="), copy=False)
    declared = [attributes.get(key, np.nan) for key in ("_FillValue", "missing_value")]
    fills = list(declared)
    # The mark for no echo is a code. On unpacked values xradar's usual 0 is a measurement.
    no_echo = missing_codes(codes.dtype, [attributes.get("_Undetect", np.nan)])
    no_echo = tuple(code for code in no_echo if code or codes.dtype.kind != "f")
    declared += no_echo
    if "_FillValue" not in attributes and codes.itemsize > 1:
        declared.append(netCDF4.default_fillvals.get(codes.dtype.str[1:], np.nan))
    missing = missing_codes(codes.dtype, declared)
    if codes.dtype.kind == "i" and text_of(attributes.get("_Unsigned")).lower() == "true":
        codes = codes.view(f"u{codes.itemsize}")
        wrapped = [code % 256**codes.itemsize for code in missing]
        missing = missing_codes(codes.dtype, [*wrapped, *declared])
    scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
    offset = float(np.ravel(attributes.get("add_offset", 0))[0])
    # Only a file that has a code for no echo means something else by its fill value.
    unmeasured = tuple(code for code in missing_codes(codes.dtype, fills) if code not in no_echo)
    missing += _reserved_codes(codes, attributes)
    return Packed(codes, range_m, scale, offset, missing, unmeasured if no_echo else ())


def valid_limits(attributes: dict[str, Any]) -> tuple[float, float]:
    try:
        low, high = floats(attributes.get("valid_range", (-np.inf, np.inf)))
        return (
            float(floats(attributes.get("valid_min", low))[0]),
            float(floats(attributes.get("valid_max", high))[0]),
        )
    except (ValueError, TypeError, IndexError):
        return -np.inf, np.inf


def _reserved_codes(codes: NDArray[Any], attributes: dict[str, Any]) -> tuple[float, ...]:
    """The codes at the ends of an integer type, if the valid range shuts out just those."""
    if codes.dtype.kind == "f":
        return ()
    low, high = valid_limits(attributes)
    lowest, highest = np.iinfo(codes.dtype).min, np.iinfo(codes.dtype).max
    is_in_codes = high - low > (highest - lowest) * 0.9
    below = range(lowest, int(low)) if is_in_codes and lowest < low <= lowest + 3 else ()
    above = range(int(high) + 1, highest + 1) if is_in_codes and 0 < highest - high <= 3 else ()
    return (*below, *above)


def _ragged_sweep(whole: Packed, layout: Layout, rays: slice) -> Packed | None:
    assert layout.ray_starts is not None and layout.ray_lengths is not None
    starts, lengths = layout.ray_starts[rays], layout.ray_lengths[rays]
    if not lengths.any():
        return None
    whole = whole.with_fill() if np.ptp(lengths) else whole
    fill = whole.missing[0] if whole.missing else 0
    codes = np.full((len(starts), lengths.max()), fill, whole.codes.dtype)
    for row, start, length in zip(codes, starts, lengths, strict=True):
        row[:length] = whole.codes[start : start + length]
    return replace(whole, codes=codes, range_m=layout.range_m[: lengths.max()])
