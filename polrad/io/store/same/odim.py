"""Adds fields to an ODIM file: a data group in each dataset, with `how/task` naming polrad."""

from collections.abc import Mapping
from concurrent.futures import Executor
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from polrad.errors import PolradError
from polrad.io.files.netcdf import is_own
from polrad.io.radar.formats import hdf5
from polrad.io.radar.formats.odim.read import DRY, OWN_NAME, data_groups, described, fields_in
from polrad.io.store.chunks import Chunked, dense_chunks, open_hdf5, storage_options, write_chunks
from polrad.io.store.own_fields import (
    STALE_MARK,
    Recorder,
    clash_names,
    field_attributes,
    run_attributes,
    settle_runs,
)
from polrad.io.store.packing import Encoding, choose_encoding, storage_of
from polrad.io.store.same.sweeps import sweep_codes
from polrad.io.store.stamp import Stamp
from polrad.model import products
from polrad.model.codes import RainMethod
from polrad.model.result import OutputField
from polrad.model.volume import Volume

# The standard's quantities. A product that it has none for keeps its own name.
_QUANTITIES = {
    products.RAIN.name: "RATE",
    products.KDP.name: "KDP",
    products.PHIDP.name: "PHIDP",
    products.DBZ.name: "DBZH",
    products.ZDR.name: "ZDR",
    products.PIA.name: "PIA",
    products.CLASSES.name: "CLASS",
}
_IMAGE = {"CLASS": "IMAGE", "IMAGE_VERSION": "1.2"}  # which the standard asks of 8-bit arrays


def add_fields(
    draft: Path,
    volume: Volume,
    fields: list[OutputField],
    stamp: Stamp,
    record: Recorder,
    pool: Executor,
) -> None:
    with open_hdf5(draft) as file:
        held = list(fields_in(file))
        measured = {name for name, attributes in held if not is_own(attributes)}
        own = {name: attributes for name, attributes in held if is_own(attributes)}
        names = [_free(field.product.name, measured) for field in fields]
        after = {name: _attributes(field) for name, field in zip(names, fields, strict=True)}
        stale, notes = settle_runs(stamp, own, after)
        datasets = [file[place.path] for place in volume.source.scan.groups]
        labels = _clear(datasets, names, stale)
        for name, field in zip(names, fields, strict=True):
            quantity = _free(_QUANTITIES.get(field.product.name, name), measured)
            how = after[name] | {"task": f"polrad.{field.product.name}", OWN_NAME: name}
            encoding, sweeps = _encoding(field), []
            for index, dataset in enumerate(datasets):
                codes = sweep_codes(volume.source.scan, index, field.sweeps.get(index), encoding)
                if _is_rate(field) and index in field.sweeps:
                    codes[(codes == encoding.fill) & _is_dry(volume, fields, index)] = DRY
                group = dataset.create_group(labels[name])
                sweeps.append(_add_data(group, codes, encoding))
                _set(group.create_group("what"), _what(quantity, field, encoding))
                _set(group.create_group("how"), how)
            write_chunks(sweeps, pool)
        if "how" in file and hdf5.member(file, "how") is None:
            raise PolradError("its group how lies in another file; use --format cfradial")
        _set(file.require_group("how"), record(names, notes))


def _free(wanted: str, measured: set[str]) -> str:
    """Readers know a field by its quantity, so a second KDP would hide the radar's own."""
    return next(name for name in clash_names(wanted) if name not in measured)


def _clear(datasets: list[Any], names: list[str], stale: list[str]) -> dict[str, str]:
    """Remove the fields that are written anew, and give each name its data group.

    That is the same in every dataset, since Py-ART takes the first dataset's for all.
    """
    earlier = {}
    for dataset in datasets:
        for group in list(data_groups(dataset)):
            name, attributes = described(group, hdf5.Attributes())
            if is_own(attributes) and name in stale:
                _set(group["how"], STALE_MARK)
            if is_own(attributes) and name in names:
                earlier[name] = group.name.rpartition("/")[2]
                del dataset[earlier[name]]
    taken = {label for dataset in datasets for label in dataset}
    labels = {name: label for name, label in earlier.items() if label not in taken}
    taken |= set(labels.values())
    free = (label for number in count(1) if (label := f"data{number}") not in taken)
    return {name: labels.get(name) or next(free) for name in names}


def _attributes(field: OutputField) -> dict[str, Any]:
    return field_attributes(field, np.dtype(np.int64)) | run_attributes(field)


def _encoding(field: OutputField) -> Encoding:
    dtype, fill = storage_of(field.product)
    if field.product.flags is not None:
        dtype, fill = np.dtype(np.uint8), np.uint8(255)
    values = (sweep.values for sweep in field.sweeps.values())
    return choose_encoding(field.product, dtype, fill, values)


def _is_rate(field: OutputField) -> bool:
    return field.product.name.startswith(products.RAIN.name)


def _is_dry(volume: Volume, fields: list[OutputField], index: int) -> NDArray[np.bool_]:
    """The gates where the radar looked and found no echo."""
    sweep = volume.sweeps[index]
    dbz, unmeasured = volume.moments.read("dbz", sweep), volume.moments.unmeasured(sweep)
    dry = np.zeros(sweep.shape, bool) if dbz is None else np.isnan(dbz)
    for field in fields:
        if field.product == products.RAIN_METHOD and (method := field.sweeps.get(index)):
            dry.put(method.at[method.values == RainMethod.UNKNOWN], False)
    return dry if unmeasured is None else dry & ~unmeasured


def _what(quantity: str, field: OutputField, encoding: Encoding) -> dict[str, Any]:
    """Only for rain does no echo give a value. Elsewhere one code serves for both."""
    what = {"quantity": quantity, "gain": float(np.float32(encoding.step or 1)), "offset": 0.0}
    fill = float(encoding.fill)
    what |= {"nodata": fill, "undetect": DRY if _is_rate(field) else fill}
    if field.product.flags is not None:
        what["legend"] = ",".join(f"{code}:{name}" for code, name in field.product.flags.items())
    return what


def _add_data(group: Any, codes: NDArray[Any], encoding: Encoding) -> Chunked:
    chunk = tuple(storage_options(codes.shape)["chunksizes"])
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "chunks": chunk}
    data = group.create_dataset(
        "data", codes.shape, codes.dtype, fillvalue=encoding.fill, track_times=False, **packing
    )
    _set(data, _IMAGE if codes.dtype == np.uint8 else {})
    return Chunked(data, dense_chunks(codes, chunk, encoding.fill), encoding.fill)


def _set(item: Any, attributes: Mapping[str, Any]) -> None:
    """The standard's strings have a fixed length and end in a null."""
    for name, value in attributes.items():
        if not isinstance(value, str):
            item.attrs[name] = value
        elif item.attrs.get(name) != (text := value.encode(errors="replace")):
            kind = h5py.h5t.C_S1.copy()
            kind.set_size(len(text) + 1)
            kind.set_cset(h5py.h5t.CSET_ASCII if text.isascii() else h5py.h5t.CSET_UTF8)
            item.attrs.pop(name, None)
            scalar = h5py.h5s.create(h5py.h5s.SCALAR)
            attribute = h5py.h5a.create(item.id, name.encode(), kind, scalar)
            attribute.write(np.array(text, f"S{len(text) + 1}"), mtype=kind)
            attribute.close()
