"""Makes the file to which a run adds its fields: a copy of what is there, or a conversion."""

import shutil
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.atomic import check_room
from polrad.io.files.compression import copy_unpacked, is_compressed
from polrad.io.files.marks import InputMark
from polrad.io.files.netcdf import open_dataset
from polrad.io.radar.formats.cfradial.one import read_cfradial
from polrad.io.radar.read import Source
from polrad.io.radar.scan import Layout, Packed, Scan
from polrad.io.store.convert import convert, is_conversion_of
from polrad.io.store.own_fields import own_names
from polrad.io.store.stamp import Stamp, stamp_of
from polrad.model.volume import Volume

_GEOMETRY_BYTES = 1 << 17


@dataclass(frozen=True)
class _Contents:
    """What a NetCDF file holds; nothing, for any other file."""

    stamp: Stamp = field(default_factory=Stamp)
    own: list[str] = field(default_factory=list)
    foreign: list[str] = field(default_factory=list)  # variables and groups
    shape: tuple[int, ...] = ()  # rays and gates

    @classmethod
    def of(cls, path: Path) -> "_Contents":
        try:
            with open_dataset(path) as dataset:
                names, own = dataset.variables, own_names(dataset)
                foreign = sorted({*names, *dataset.groups} - set(own))
                shape = tuple(names[axis].size for axis in ("azimuth", "range") if axis in names)
                return cls(stamp_of(dataset) or Stamp(), own, foreign, shape)
        except PolradError:
            return cls()


def start_draft(
    volume: Volume, layout: Layout, output: Path, draft: Path, pool: Executor
) -> tuple[Stamp, list[str]]:
    """Fill `draft`. Returns its stamp, and the own fields of an output that it supersedes."""
    source: Source = volume.source
    if output.exists() and any(output.samefile(path) for path in source.paths if path.exists()):
        if source.scan.layout is None or is_compressed(output):
            raise PolradError(
                f"the output {output} is an input that cannot take the fields, and would be lost; "
                "name another with -o"
            )
        _copy_input(volume, draft)
        return _Contents.of(draft).stamp, []
    superseded: list[str] = []
    if output.exists() and output.stat().st_size:
        held = _Contents.of(output)
        if _holds_this_volume(output, held, source, layout):
            shutil.copyfile(output, draft)
            variables = held.stamp.variables or held.foreign
            return replace(held.stamp, inputs=source.marks, variables=variables), []
        _check_replaceable(output, held)
        superseded = held.own
    if source.scan.layout is None:
        check_room(draft, _GEOMETRY_BYTES + 40 * layout.ray_count)
        convert(source.scan, layout, volume.format_name, draft, pool)
    else:
        _copy_input(volume, draft)
    made = _Contents.of(draft)
    return replace(made.stamp, inputs=source.marks, variables=made.foreign), superseded


def _holds_this_volume(output: Path, held: _Contents, source: Source, layout: Layout) -> bool:
    """Whether `output` was made from these very inputs, or is a plain copy of the one input."""
    contents = [mark.content for mark in source.marks]
    if [mark.content for mark in held.stamp.inputs] == contents:
        if source.scan.layout is not None:
            return held.shape == (layout.ray_count, len(layout.range_m))
        fits, agrees = is_conversion_of(output, source.scan, layout)
        return agrees or (fits and not set(held.foreign) <= set(held.stamp.variables))
    is_copyable = source.scan.layout is not None and not is_compressed(output)
    return is_copyable and [InputMark.of(output).content] == contents


def _check_replaceable(output: Path, held: _Contents) -> None:
    """Only a file that polrad made, and to which nobody has added, may be made anew."""
    if not held.stamp.inputs:
        raise PolradError(
            f"the output {output} exists, and polrad did not make it; "
            "remove it, or name another with -o"
        )
    if added := sorted(set(held.foreign) - set(held.stamp.variables)):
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
    if not mark.matches(path) and not _same_measurements(source.scan, read_cfradial(draft), names):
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
