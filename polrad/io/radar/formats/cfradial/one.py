"""Reads CfRadial 1: the geometry through Py-ART, and the fields as they are stored."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.errors import PolradError
from polrad.io.files import limits
from polrad.io.files.netcdf import LIBRARY_LOCK, attributes_of, open_dataset, text_of
from polrad.io.radar.formats.cfradial.gates import on_measured_gates, sweep_axes
from polrad.io.radar.formats.cfradial.variables import entry_of, pack_variable
from polrad.io.radar.formats.failures import library_errors
from polrad.io.radar.formats.pyart_adapter import BEAM_WIDTHS, cfradial_geometry, scan_of_radar
from polrad.io.radar.scan import (
    IN_TRANSITION,
    Field,
    Layout,
    Packed,
    Scan,
)
from polrad.io.radar.units import (
    FREQUENCY_NAMES,
    WAVELENGTH_NAMES,
    find_frequency_hz,
    range_in_metres,
)
from polrad.model.bands import BANDS, Band

_GEOMETRY = (
    *("time", "range", "azimuth", "elevation", "latitude", "longitude", "altitude"),
    *("sweep_mode", "fixed_angle", "sweep_start_ray_index", "sweep_end_ray_index"),
    IN_TRANSITION,
)


def read_cfradial(path: Path) -> Scan:
    """The fields stay in the file until they are used."""
    with open_dataset(path) as dataset:
        _check_size(dataset)
        has_one_axis, start = dataset["range"].ndim == 1, coverage_start(dataset)
    with LIBRARY_LOCK, library_errors("CfRadial", is_whole=True):
        radar = (_read_radar(path) if has_one_axis else None) or _plain_radar(path)
        radar.metadata |= {"time_coverage_start": start} if start else {}
        scan, rays = scan_of_radar(radar)
    with open_dataset(path) as dataset, library_errors("CfRadial", is_whole=True):
        layout = scan.layout = _layout(dataset, rays)
        for name, variable in dataset.variables.items():
            is_field = variable.dimensions in (layout.dimensions, _grid_dimensions(dataset))
            if is_field and np.dtype(variable.dtype).kind in "iuf":
                load = partial(_load_field, path, name, layout, rays)
                scan.fields[name] = Field(attributes_of(variable), load)
        scan.frequency_hz = find_frequency_hz(frequency_entries(dataset), scan.assumptions)
        scan.band = named_band(scan.metadata)
        scan.sweeps = on_measured_gates(dataset, scan.sweeps, layout)
    return scan


def named_band(attributes: dict[str, Any]) -> Band | None:
    letter = text_of(attributes.get("radar_band", attributes.get("band"))).upper()
    return next((band for band in BANDS if letter in (band, f"{band}-BAND")), None)


def _grid_dimensions(dataset: Any) -> tuple[str, ...]:
    return (*dataset["azimuth"].dimensions[:1], *dataset["range"].dimensions[-1:])


def _check_size(dataset: Any) -> None:
    limits.check_gates(dataset["azimuth"].size, (*dataset["range"].shape[::-1], 1)[0])
    for variable in dataset.variables.values():
        if variable.dimensions != _grid_dimensions(dataset):
            size = np.prod(variable.shape, dtype=float) * np.dtype(variable.dtype).itemsize
            limits.check_bytes(int(size), limits.MAX_UNPACKED_BYTES)


def _read_radar(path: Path) -> Any:
    try:
        return cfradial_geometry(path)
    except (KeyError, ValueError, TypeError, AttributeError, IndexError):
        pass
    gc.collect()  # Py-ART has left the file open, and the exception no longer holds on to it
    return None


def _plain_radar(path: Path) -> Any:
    """Py-ART refuses files that lack an optional variable or hold text as strings."""
    with open_dataset(path) as dataset:
        entries = {name: entry_of(dataset.variables.get(name)) for name in _GEOMETRY}
        entries["range"] = _first_axis(dataset)
        parameters = {name: entry_of(dataset.variables.get(name)) for name in BEAM_WIDTHS}
        metadata = attributes_of(dataset)
    return SimpleNamespace(metadata=metadata, instrument_parameters=parameters, **entries)


def _first_axis(dataset: Any) -> dict[str, Any]:
    """The range axis, or if each sweep has one, a stand-in until those are read."""
    axis = entry_of(dataset["range"]) or {}
    if axis["data"].ndim == 1:
        return axis
    return {"data": 100.0 * np.arange(1, axis["data"].shape[-1] + 1)}


def coverage_start(dataset: Any) -> str:
    """It is a variable in the standard, and an attribute in many files."""
    variable = dataset.variables.get("time_coverage_start")
    is_text = variable is not None and variable.size < 256
    return text_of(variable[...] if is_text else None) or text_of(
        getattr(dataset, "time_coverage_start", None)
    )


def frequency_entries(dataset: Any) -> dict[str, tuple[Any, str]]:
    """Whatever may give the frequency in a file or its groups, as name: (value, units)."""
    entries: dict[str, tuple[Any, str]] = {}
    for group in (*dataset.groups.values(), dataset):
        entries |= {name: (value, "") for name, value in attributes_of(group).items()}
        for name, variable in group.variables.items():
            is_named = name.lower().startswith(FREQUENCY_NAMES + WAVELENGTH_NAMES)
            if is_named and variable.size <= limits.MAX_RAYS and (entry := entry_of(variable)):
                entries[name] = (entry["data"], text_of(entry.get("units")))
    return entries


def _layout(dataset: Any, rays: list[slice]) -> Layout:
    axis = _first_axis(dataset)
    range_m = range_in_metres(axis["data"], text_of(axis.get("units")), [])
    first_rays = [own.start for own in rays]
    layout = Layout(_grid_dimensions(dataset), dataset["azimuth"].size, range_m, first_rays)
    layout = replace(layout, sweep_ranges_m=sweep_axes(dataset, rays, len(range_m)))
    if "ray_n_gates" not in dataset.variables or "n_points" not in dataset.dimensions:
        return layout
    lengths = np.clip(dataset["ray_n_gates"][:].astype(np.int64), 0, None)
    starts = dataset["ray_start_index"][:].astype(np.int64)
    outside = (starts < 0) | (starts + lengths > len(dataset.dimensions["n_points"]))
    if (outside & (lengths > 0)).any() or lengths.max() > len(range_m):
        raise PolradError("its rays point past the end of its data; the file is damaged")
    return replace(layout, dimensions=("n_points",), ray_starts=starts, ray_lengths=lengths)


def _load_field(path: Path, name: str, layout: Layout, rays: list[slice]) -> list[Packed | None]:
    with open_dataset(path) as dataset:
        variable = dataset.variables.get(name)
        if variable is None or dataset["azimuth"].size != layout.ray_count:
            raise PolradError("the file changed while it was read; run again when it is complete")
        if dataset.data_model.startswith("NETCDF4"):
            variable.set_var_chunk_cache(size=limits.MIB)  # each chunk is read once
        whole = pack_variable(variable[...], attributes_of(variable), layout.range_m)
    lengths = layout.ray_lengths
    if lengths is not None and whole.codes.ndim == 1 and any(np.ptp(lengths[own]) for own in rays):
        whole = whole.with_fill()
    parts: list[Packed | None] = []
    for index, own in enumerate(rays):
        part = _ragged_sweep(whole, layout, own) if whole.codes.ndim == 1 else whole.codes[own]
        range_m = layout.gates_of(index)[: part.shape[1]]
        sweep = replace(whole, codes=part[:, : len(range_m)], range_m=range_m)
        parts.append(sweep if part.size else None)
    return parts


def _ragged_sweep(whole: Packed, layout: Layout, rays: slice) -> NDArray[Any]:
    assert layout.ray_starts is not None and layout.ray_lengths is not None
    starts, lengths = layout.ray_starts[rays], layout.ray_lengths[rays]
    fill = whole.missing[0] if whole.missing else 0
    codes = np.full((len(starts), lengths.max()), fill, whole.codes.dtype)
    for row, start, length in zip(codes, starts, lengths, strict=True):
        row[:length] = whole.codes[start : start + length]
    return codes
