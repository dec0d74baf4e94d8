"""Writes a scan as a new CfRadial 1.4 file, with every measured field packed as it came.

Sweeps with different gate lengths are stored on the range axis of the finest. `sweep_first_gate`,
`sweep_gate_spacing` and `sweep_gate_count` record the measured gates, and the flags `range_folded`
and `not_measured` keep those marks, so that a run on the output gives the same values.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from polrad import __version__
from polrad.io.files.netcdf import is_own, open_dataset, text_of
from polrad.io.radar.formats.cfradial.gates import NATIVE_GATES
from polrad.io.radar.geometry import common_axis, floats, is_even, share_gates, spacing
from polrad.io.radar.moments import on_gates
from polrad.io.radar.scan import Field, Layout, Packed, Scan
from polrad.io.store.axes import COORDINATES, add_variable, iso_time, write_axes
from polrad.io.store.chunks import (
    Chunk,
    Chunked,
    Shape,
    clear,
    dense_chunks,
    open_hdf5,
    storage_options,
    write_chunks,
)
from polrad.io.store.packing import FLOAT_FILL
from polrad.model.arrays import Floats

# Attributes about storage, which is ours now; a valid range would hide data when read back.
_NOT_COPIED = ("scale_factor", "add_offset", "missing_value", "coordinates", "valid_", "_")
_STALE_METADATA = ("polrad_", "_", "field_names", "time_coverage", "start_", "end_", "cdm_data")


def converted_layout(scan: Scan) -> Layout:
    counts = [len(sweep.time_s) for sweep in scan.sweeps]
    axes = [sweep.range_m for sweep in scan.sweeps]
    axes += [part.range_m for field in _measured(scan).values() for part in field.sweeps if part]
    first_rays = np.cumsum([0, *counts[:-1]]).tolist()
    return Layout(("time", "range"), sum(counts), common_axis(axes, sum(counts)), first_rays)


def convert(scan: Scan, layout: Layout, origin: str, path: Path, pool: Executor) -> None:
    shape = (layout.ray_count, len(layout.range_m))
    with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:
        write_axes(dataset, scan, layout.range_m, scan.start_s, volume_attributes(scan, origin))
        _write_native_gates(dataset, scan)
        storages = {name: _storage(field) for name, field in _measured(scan).items()}
        for name, field in _measured(scan).items():
            _define_field(dataset, name, field, storages[name], shape)
    with open_hdf5(path) as file:
        variables = []
        for name, field in _measured(scan).items():
            clear(file[name], shape)
            chunks = _chunks(field, storages[name], layout, file[name].chunks)
            variables.append(Chunked(file[name], chunks, storages[name].missing[0]))
        write_chunks(variables, pool)


def is_conversion_of(path: Path, scan: Scan, layout: Layout) -> tuple[bool, bool]:
    """Whether the file has the scan's rays and gates, and whether it agrees in the rest too.

    It may not, if an earlier release made it and read the input otherwise.
    """
    with open_dataset(path) as file:

        def agrees(name: str, values: Any) -> bool:
            stored = floats(file[name][...] if name in file.variables else ())
            return stored.size == np.size(values) and np.allclose(stored, values, 0, 0.05, True)

        def per_ray(name: str) -> Floats:
            return np.concatenate([getattr(sweep, name) for sweep in scan.sweeps])

        fits = agrees("range", layout.range_m) and agrees("azimuth", per_ray("azimuth_deg"))
        packing = (
            name in file.variables
            and np.isclose(getattr(file[name], "scale_factor", 1), _storage(field).scale)
            for name, field in _measured(scan).items()
        )
        return fits, (
            fits
            and text_of(getattr(file.variables.get("time"), "units", ""))[-20:]
            == iso_time(scan.start_s)
            and agrees("altitude", scan.site.altitude_m)
            and agrees("latitude", scan.site.latitude_deg)
            and all(packing)
        )


def _measured(scan: Scan) -> dict[str, Field]:
    return {name: field for name, field in scan.fields.items() if not is_own(field.attributes)}


def _plain(attributes: dict[str, Any], left_out: tuple[str, ...]) -> dict[str, Any]:
    """Those attributes that NetCDF can hold."""
    kept = {}
    for name, value in attributes.items():
        if isinstance(value, str | bytes):
            kept[name] = text_of(value)
        elif np.asarray(value).dtype.kind in "iuf" and np.ndim(value) <= 1:
            kept[name] = value
    return {name: value for name, value in kept.items() if not name.startswith(left_out)}


def measured_attributes(field: Field) -> dict[str, Any]:
    return _plain(field.attributes, _NOT_COPIED)


def volume_attributes(scan: Scan, origin: str) -> dict[str, Any]:
    attributes = _plain(scan.metadata, _STALE_METADATA)
    history = f"{attributes.get('history', '')}\nConverted from {origin} by polrad {__version__}"
    return attributes | {"history": history.strip()}


def _write_native_gates(dataset: Any, scan: Scan) -> None:
    axes, each = [sweep.range_m for sweep in scan.sweeps], ("sweep",)
    if all(map(is_even, axes)):
        first, step, count = NATIVE_GATES
        add_variable(dataset, first, each, [float(axis[0]) for axis in axes], units="meters")
        add_variable(dataset, step, each, [spacing(axis) for axis in axes], units="meters")
        add_variable(dataset, count, each, np.array([len(axis) for axis in axes], np.int32))


def _storage(field: Field) -> Packed:
    """An empty example of the field as it will be stored: as it came, if all sweeps agree."""
    parts = [part for part in field.sweeps if part]
    forms = {(part.codes.dtype, part.scale, part.offset, part.missing[:1]) for part in parts}
    no_gates = np.zeros(0)
    if len(forms) == 1:
        dtype, scale, offset, missing = forms.pop()
        if dtype.kind != "f" and missing:
            return Packed(np.zeros(0, dtype), no_gates, scale, offset, missing)
        if dtype.kind != "f" and dtype.itemsize <= 2:  # every code is a value: widen for a fill
            wider = np.dtype(f"i{2 * dtype.itemsize}")
            return Packed(np.zeros(0, wider), no_gates, scale, offset, (np.iinfo(wider).min,))
    return Packed(np.zeros(0, np.float32), no_gates, missing=(FLOAT_FILL,))


def _define_field(
    dataset: Any, name: str, field: Field, storage: Packed, shape: tuple[int, int]
) -> None:
    dtype = storage.codes.dtype
    variable = dataset.createVariable(
        name,
        dtype,
        ("time", "range"),
        fill_value=dtype.type(storage.missing[0]),
        **storage_options(shape),
    )
    attributes = measured_attributes(field) | {"coordinates": COORDINATES}
    if (storage.scale, storage.offset) != (1, 0):
        attributes["scale_factor"] = np.float32(storage.scale)
        attributes["add_offset"] = np.float32(storage.offset)
    variable.setncatts(attributes)


def _chunks(field: Field, storage: Packed, layout: Layout, chunk: Shape) -> Iterator[Chunk]:
    """A row of chunks at a time, which stays in the cache, and only as far as it has gates."""
    dtype = storage.codes.dtype
    fill = dtype.type(storage.missing[0])
    parts = {
        first: part if share_gates(part.range_m, layout.range_m) else on_gates(part, layout.range_m)
        for first, part in zip(layout.first_rays, field.sweeps, strict=True)
        if part
    }
    for top in range(0, layout.ray_count, chunk[0]):
        here = {k - top: p for k, p in parts.items() if -len(p.codes) < k - top < chunk[0]}
        gates = max((part.codes.shape[1] for part in here.values()), default=0)
        row = np.full((chunk[0], gates), fill, dtype)
        for first, part in here.items():
            codes = part.codes[max(-first, 0) : chunk[0] - first]
            own = row[max(first, 0) :][: len(codes), : codes.shape[1]]
            if dtype.kind == "f":
                values = part.decode(codes)
                np.copyto(own, values, where=np.isfinite(values))
            else:
                own[...] = codes
                for code in part.missing[1:]:
                    np.copyto(own, fill, where=own == dtype.type(code))
        yield from (((top, gate), each) for (_, gate), each in dense_chunks(row, chunk, fill))
