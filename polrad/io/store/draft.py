"""Makes the file to which a run adds its fields: a copy of what is there, or a conversion."""

import shutil
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.atomic import check_room
from polrad.io.files.compression import copy_unpacked, is_compressed
from polrad.io.files.marks import InputMark
from polrad.io.radar.read import Source
from polrad.io.radar.readers import read_scan
from polrad.io.radar.scan import Layout, Packed, Scan
from polrad.io.store.contents import Contents
from polrad.io.store.convert import convert, is_conversion_of
from polrad.io.store.stamp import Stamp, stamp_of
from polrad.model.volume import Volume

_GEOMETRY_BYTES = 1 << 17


def start_draft(
    volume: Volume, layout: Layout | None, output: Path, draft: Path, pool: Executor
) -> tuple[Stamp, Contents, list[str]]:
    """Fill `draft`: as CfRadial 1 with this layout, or with None in the input's own format.

    Returns its stamp, what it holds, and the own fields of an output that it supersedes.
    """
    source: Source = volume.source
    is_copy = layout is None or source.scan.layout is not None
    if output.exists() and any(output.samefile(path) for path in source.paths if path.exists()):
        if not is_copy or is_compressed(output):
            remedy = ", or give --format same" if source.scan.groups and not is_copy else ""
            raise PolradError(
                f"the output {output} is an input that cannot take the fields, and would be lost; "
                f"name another with -o{remedy}"
            )
        _copy_input(volume, draft)
        held = Contents.of(draft)
        return _stamp(held), held, []
    superseded: list[str] = []
    if output.exists() and output.stat().st_size:
        held = Contents() if is_compressed(output) else Contents.of(output)
        if _holds_this_volume(output, held, source, layout):
            shutil.copyfile(output, draft)
            variables = _stamp(held).variables or held.foreign
            return replace(_stamp(held), inputs=source.marks, variables=variables), held, []
        _check_replaceable(output, held)
        superseded = held.own
    if layout is None or is_copy:
        _copy_input(volume, draft)
        made = Contents.of(draft)
    else:
        check_room(draft, _GEOMETRY_BYTES + 40 * layout.ray_count)
        convert(source.scan, layout, volume.format_name, draft, pool)
        made = Contents.of_cfradial(draft, "cfradial1")
    return replace(_stamp(made), inputs=source.marks, variables=made.foreign), made, superseded


def _stamp(held: Contents) -> Stamp:
    return stamp_of(held.attributes) or Stamp()


def _added_by_others(held: Contents) -> list[str]:
    return sorted(set(held.foreign) - set(_stamp(held).variables))


def _holds_this_volume(output: Path, held: Contents, source: Source, layout: Layout | None) -> bool:
    """Whether `output` was made from these very inputs, or is a plain copy of the one input."""
    if held.kind != (source.kind if layout is None else "cfradial1"):
        return False
    contents = [mark.content for mark in source.marks]
    if [mark.content for mark in _stamp(held).inputs] != contents:
        return [InputMark.of(output).content] == contents
    if layout is None:
        return True
    if source.scan.layout is not None:
        return held.shape == (layout.ray_count, len(layout.range_m))
    fits, agrees = is_conversion_of(output, source.scan, layout)
    return agrees or (fits and bool(_added_by_others(held)))


def _check_replaceable(output: Path, held: Contents) -> None:
    """Only a file that polrad made, and to which nobody has added, may be made anew."""
    if not _stamp(held).inputs:
        raise PolradError(
            f"the output {output} exists, and polrad did not make it; "
            "remove it, or name another with -o"
        )
    if added := _added_by_others(held):
        raise PolradError(
            f"the output {output} is from another input, and replacing it would lose "
            f"{', '.join(added)}; remove it, or name another with -o"
        )


def _copy_input(volume: Volume, draft: Path) -> None:
    """Copy the input as it is now, with the fields of any run that finished before us."""
    source: Source = volume.source
    path, mark = source.paths[0], source.marks[0]
    if is_compressed(path):
        copy_unpacked(path, draft)
    else:
        shutil.copyfile(path, draft)
    names = list(volume.field_names.values())
    if mark.matches(path):
        return
    if not _same_measurements(source.scan, read_scan(draft, source.kind), names):
        raise PolradError("the file changed while it was processed; run again when it is complete")


def _same_measurements(one: Scan, other: Scan, names: list[str]) -> bool:
    if len(one.sweeps) != len(other.sweeps) or not set(names) <= set(other.fields):
        return False
    return all(
        np.array_equal(a.time_s, b.time_s) and np.array_equal(a.azimuth_deg, b.azimuth_deg)
        for a, b in zip(one.sweeps, other.sweeps, strict=True)
    ) and all(
        all(map(_same_values, one.fields[name].sweeps, other.fields[name].sweeps)) for name in names
    )


def _same_values(one: Packed | None, other: Packed | None) -> bool:
    if one is None or other is None:
        return one is other
    return np.array_equal(one.decode(one.codes), other.decode(other.codes), equal_nan=True)
