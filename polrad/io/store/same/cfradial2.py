"""Adds fields to each sweep group of a CfRadial 2 file, as they are stored in CfRadial 1."""

from concurrent.futures import Executor
from itertools import starmap
from pathlib import Path

from polrad.io.files.netcdf import open_to_append
from polrad.io.radar.formats.cfradial.two import gate_dimensions
from polrad.io.store.chunks import (
    Chunked,
    clear,
    dense_chunks,
    open_hdf5,
    takes_chunks,
    write_chunks,
)
from polrad.io.store.own_fields import OwnVariable, Recorder, define_fields, set_attributes
from polrad.io.store.same.sweeps import sweep_codes
from polrad.io.store.stamp import Stamp
from polrad.model.result import OutputField
from polrad.model.volume import Volume


def add_fields(
    draft: Path,
    volume: Volume,
    fields: list[OutputField],
    stamp: Stamp,
    record: Recorder,
    pool: Executor,
) -> None:
    scan, chunked = volume.source.scan, []
    with open_to_append(draft) as file:
        groups = [file[place.path] for place in scan.groups]
        places = [(group, gate_dimensions(group)) for group in groups]
        by_group, notes = define_fields(places, fields, stamp)
        set_attributes(file, record([own.name for own in by_group[0]], notes))
        for index, (group, variables) in enumerate(zip(groups, by_group, strict=True)):
            for own in variables:
                if takes_chunks(variable := group[own.name]):
                    chunked.append((f"{group.path}/{own.name}", index, own))
                else:  # another tool has stored it anew
                    variable.set_auto_maskandscale(False)
                    variable[...] = sweep_codes(
                        scan, index, own.field.sweeps.get(index), own.encoding
                    )
    with open_hdf5(draft) as file:
        for path, index, _ in chunked:
            clear(file[path], (scan.groups[index].ray_count, len(scan.groups[index].range_m)))

        def values(path: str, index: int, own: OwnVariable) -> Chunked:
            codes = sweep_codes(scan, index, own.field.sweeps.get(index), own.encoding)
            chunks = dense_chunks(codes, file[path].chunks, own.encoding.fill)
            return Chunked(file[path], chunks, own.encoding.fill)

        write_chunks(starmap(values, chunked), pool)
