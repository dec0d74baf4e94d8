"""Writes a result into a volume's output, which is replaced only when the new one is whole."""

import json
import math
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from polrad.errors import PolradError
from polrad.io.files.atomic import atomic_write, check_room
from polrad.io.files.compression import is_compressed
from polrad.io.files.netcdf import (
    LIBRARY_LOCK,
    end_definitions,
    is_netcdf3,
    open_dataset,
    open_to_append,
)
from polrad.io.radar.scan import Layout
from polrad.io.store.chunks import Chunked, clear, open_hdf5, takes_chunks, write_chunks
from polrad.io.store.convert import converted_layout
from polrad.io.store.draft import start_draft
from polrad.io.store.own_fields import OwnVariable, define_fields, own_names, set_attributes
from polrad.io.store.packing import storage_of
from polrad.io.store.placement import Placement
from polrad.io.store.same import cfradial2, odim
from polrad.io.store.stamp import Stamp, record_of
from polrad.model.result import Result
from polrad.model.volume import Volume

_ATTRIBUTE_BYTES = 1 << 18
_GROUP_BYTES = 1 << 15


class Written(NamedTuple):
    names: list[str]  # that the fields got
    warnings: list[str]  # about the writing


def write_result(
    volume: Volume, result: Result, output: Path, *, fingerprint: str, keeps_format: bool = False
) -> Written:
    """Write the result's fields into `output`: CfRadial 1, or if asked the input's own format."""
    source, notes = volume.source, []
    layout: Layout | None = None
    if not (keeps_format and source.scan.groups and not is_compressed(source.paths[0])):
        layout = source.scan.layout or converted_layout(source.scan)
        if keeps_format and source.scan.layout is None:
            notes.append("--format same needs one plain ODIM or CfRadial file; it is converted")
    try:
        return _write(volume, result, output, fingerprint, layout, Written([], notes))
    except RuntimeError as error:  # how the netCDF and HDF5 libraries fail
        raise PolradError(
            f"cannot write {output}: {error}; check that the input is sound, and the disk"
        ) from error


def _write(
    volume: Volume,
    result: Result,
    output: Path,
    fingerprint: str,
    layout: Layout | None,
    written: Written,
) -> Written:
    source = volume.source
    with atomic_write(output) as draft, LIBRARY_LOCK, ThreadPoolExecutor(source.threads) as pool:
        stamp, held, superseded = start_draft(volume, layout, output, draft, pool)

        def record(names: list[str], notes: list[str]) -> dict[str, Any]:
            written.names.extend(names)
            written.warnings.extend(notes + _superseded_note(superseded, [*held.own, *names]))
            stamp.runs[fingerprint] = names
            findings = _findings(held.attributes, stamp, result)
            told = replace(result, findings=findings, warnings=result.warnings + written.warnings)
            return stamp.attributes() | record_of(volume, told)

        # Neither the netCDF nor the HDF5 library can close a file on a full disk.
        if layout is None:
            check_room(draft, _room_for_groups(result, len(volume.sweeps)))
            writer = odim if source.kind == "odim" else cfradial2
            writer.add_fields(draft, volume, result.fields, stamp, record, pool)
            return written
        check_room(draft, _room_for_definitions(draft, result, layout))
        with open_to_append(draft) as dataset:
            (variables,), notes = define_fields(
                [(dataset, layout.dimensions)], result.fields, stamp
            )
            set_attributes(dataset, record([variable.name for variable in variables], notes))
            end_definitions(dataset)
            placement = Placement(source.scan, layout, _shape(dataset, layout))
            chunked = _write_unchunked(dataset, variables, placement)
        if chunked:
            _write_chunked(draft, chunked, placement, pool)
    return written


def _room_for_groups(result: Result, sweep_count: int) -> int:
    """Bytes, for the definitions and for values that hardly compress."""
    values = sum(sweep.values.nbytes for field in result.fields for sweep in field.sweeps.values())
    return _ATTRIBUTE_BYTES + _GROUP_BYTES * sweep_count * len(result.fields) + values


def _room_for_definitions(draft: Path, result: Result, layout: Layout) -> int:
    """Bytes. NetCDF3 sets aside the room for a variable's values when it is defined."""
    if not is_netcdf3(draft):
        return _ATTRIBUTE_BYTES
    with open_dataset(draft) as dataset:
        gates = math.prod(_shape(dataset, layout))
        known = own_names(dataset)
    new = [field.product for field in result.fields if field.product.name not in known]
    return _ATTRIBUTE_BYTES + gates * sum(storage_of(product)[0].itemsize for product in new)


def _shape(dataset: Any, layout: Layout) -> tuple[int, ...]:
    return tuple(len(dataset.dimensions[name]) for name in layout.dimensions)


def _superseded_note(superseded: list[str], present: list[str]) -> list[str]:
    lost = [name for name in superseded if name not in present]
    note = f"the output held other measurements and is made anew, without its {', '.join(lost)}"
    return [note] if lost else []


def _findings(attributes: dict[str, Any], stamp: Stamp, result: Result) -> dict[str, Any]:
    """A shorter job does not erase what was found by a run whose fields still stand."""
    if len(stamp.runs) == 1:
        return result.findings
    earlier = json.loads(attributes.get("polrad_findings", "{}"))
    news = {k: v for k, v in result.findings.items() if k not in earlier or not _is_blank(v)}
    return {**earlier, **news}


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, list) and not value)


def _write_unchunked(
    dataset: Any, variables: list[OwnVariable], placement: Placement
) -> list[OwnVariable]:
    """Write those that are in NetCDF3, or were stored anew by another tool; return the rest."""
    chunked = []
    for own in variables:
        if takes_chunks(dataset[own.name]):
            chunked.append(own)
        else:
            dataset[own.name].set_auto_maskandscale(False)
            dataset[own.name][...] = placement.whole(own.field, own.encoding)
    return chunked


def _write_chunked(
    draft: Path, variables: list[OwnVariable], placement: Placement, pool: Executor
) -> None:
    with open_hdf5(draft) as file:
        for own in variables:
            clear(file[own.name], placement.shape)

        def chunked(own: OwnVariable) -> Chunked:
            chunks = placement.chunks(own.field, own.encoding, file[own.name].chunks)
            return Chunked(file[own.name], chunks, own.encoding.fill)

        write_chunks(map(chunked, variables), pool)
