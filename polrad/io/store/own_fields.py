"""Defines polrad's variables in a file, and keeps track of those that earlier runs left."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from polrad import __version__
from polrad.io.files.netcdf import attributes_of, is_own
from polrad.io.store.axes import COORDINATES
from polrad.io.store.chunks import storage_options
from polrad.io.store.packing import Encoding, choose_encoding, storage_of
from polrad.io.store.stamp import Stamp
from polrad.model.products import CLASH_SUFFIX, STALE
from polrad.model.result import OutputField

_Attributes: TypeAlias = Mapping[str, dict[str, Any]]  # of each own field
# Takes the names that the fields got and warnings about them; gives the file's attributes.
Recorder: TypeAlias = Callable[[list[str], list[str]], dict[str, Any]]

_SPOT_CHECK = 61
STALE_MARK = {STALE: "left by an earlier run; a later run changed other fields that came with it"}


@dataclass(frozen=True, eq=False)
class OwnVariable:
    name: str
    field: OutputField
    encoding: Encoding


def define_fields(
    places: list[tuple[Any, tuple[str, ...]]], fields: list[OutputField], stamp: Stamp
) -> tuple[list[list[OwnVariable]], list[str]]:
    """Give each field a variable in each group, on its dimensions, and bring `stamp` up to date.

    Returns the variables of each group, and warnings.
    """
    before = {name: attributes_of(group[name]) for group, _ in places for name in own_names(group)}
    names = [
        next(
            name
            for name in clash_names(field.product.name)
            if all(_is_ours_to_use(group, name, dimensions) for group, dimensions in places)
        )
        for field in fields
    ]
    variables = [
        [
            OwnVariable(name, field, _define(group, name, field, dimensions))
            for name, field in zip(names, fields, strict=True)
        ]
        for group, dimensions in places
    ]
    after = {name: attributes_of(places[0][0][name]) for name in names}
    stale, notes = settle_runs(stamp, before, after)
    for group, _ in places:
        for name in set(stale) & set(own_names(group)):
            set_attributes(group[name], STALE_MARK)
    return variables, notes


def own_names(dataset: Any) -> list[str]:
    return [name for name, each in dataset.variables.items() if is_own(attributes_of(each))]


def clash_names(wanted: str) -> Iterator[str]:
    """The names that a field may get, of which it takes the first that is free."""
    yield from (wanted, wanted + CLASH_SUFFIX)
    yield from (f"{wanted}{CLASH_SUFFIX}{number}" for number in count(2))


def _is_ours_to_use(dataset: Any, name: str, dimensions: tuple[str, ...]) -> bool:
    if name in dataset.variables:
        variable = dataset[name]
        return is_own(attributes_of(variable)) and variable.dimensions == dimensions
    return name not in dataset.dimensions and name not in dataset.groups


def _checksum(field: OutputField) -> str:
    """Tells whether two runs gave the same values, from sums that cost next to nothing."""
    sums = []
    for index, sweep in sorted(field.sweeps.items()):
        bits = np.ascontiguousarray(sweep.values).view(f"u{sweep.values.itemsize}")
        parts = (sweep.at[::_SPOT_CHECK], bits[::_SPOT_CHECK], bits)
        sums += [index, len(bits), *(int(part.sum(dtype=np.uint64)) for part in parts)]
    return f"{zlib.crc32(repr(sums).encode()):08x}"


def _define(dataset: Any, name: str, field: OutputField, dimensions: tuple[str, ...]) -> Encoding:
    """Create the field's variable, or take over an earlier run's, and set its attributes."""
    if name not in dataset.variables:
        dtype, fill = storage_of(field.product)
        shape = tuple(len(dataset.dimensions[dimension]) for dimension in dimensions)
        options = storage_options(shape) if dataset.data_model.startswith("NETCDF4") else {}
        dataset.createVariable(name, dtype, dimensions, fill_value=fill, **options)
    variable = dataset[name]
    dtype = variable.dtype.newbyteorder("=")
    fill = dtype.type(variable.get_fill_value())
    values = (sweep.values for sweep in field.sweeps.values())
    encoding = choose_encoding(field.product, dtype, fill, values)
    attributes = _attributes(field, encoding)
    for old in set(variable.ncattrs()) - set(attributes) - {"_FillValue"}:
        variable.delncattr(old)
    set_attributes(variable, attributes)
    return encoding


def field_attributes(field: OutputField, dtype: np.dtype[Any]) -> dict[str, Any]:
    """What the field is, however it is stored."""
    product = field.product
    attributes: dict[str, Any] = {"units": product.units, "long_name": product.long_name}
    if product.standard_name:
        attributes["standard_name"] = product.standard_name
    attributes |= {**field.attributes, "source": f"polrad {__version__}"}
    if product.flags is not None:
        attributes["flag_values"] = np.array(list(product.flags), dtype)
        attributes["flag_meanings"] = " ".join(product.flags.values())
    return attributes


def _attributes(field: OutputField, encoding: Encoding) -> dict[str, Any]:
    attributes = field_attributes(field, encoding.dtype) | {"coordinates": COORDINATES}
    if encoding.step is not None:
        attributes |= {"scale_factor": np.float32(encoding.step), "add_offset": np.float32(0)}
    return attributes | run_attributes(field)


def run_attributes(field: OutputField) -> dict[str, Any]:
    """What a later run needs to know of the field."""
    sweeps = " ".join(map(str, sorted(field.sweeps)))
    return {"polrad_sweeps": sweeps, "polrad_checksum": _checksum(field)}


def set_attributes(item: Any, attributes: Mapping[str, Any]) -> None:
    """Set those that differ: HDF5 does not get back the space of one that is rewritten."""
    old = attributes_of(item)
    changed = {
        # As bytes, text is stored as characters, which every NetCDF format and reader knows.
        name: value.encode(errors="replace") if isinstance(value, str) else value
        for name, value in attributes.items()
        if name not in old or not np.array_equal(old[name], value)
    }
    if changed:
        item.setncatts(changed)


def settle_runs(
    stamp: Stamp, before: _Attributes, after: _Attributes
) -> tuple[list[str], list[str]]:
    """Strike out the runs whose values have changed. Returns what is left of them, and warnings."""
    changed = {
        name
        for name in before.keys() & after
        if before[name].get("polrad_checksum") != after[name]["polrad_checksum"]
    }
    stamp.runs = {
        fingerprint: names
        for fingerprint, names in stamp.runs.items()
        if stamp.version == __version__ and changed.isdisjoint(names)
    }
    stamp.version = __version__
    current = set(after).union(*stamp.runs.values())
    stale = [name for name in before if name not in current and STALE not in before[name]]
    note = (
        f"kept from an earlier run with other settings, and marked stale: {', '.join(stale)}; "
        "run their command again to renew them"
    )
    return stale, ([note] if stale else []) + _lost_sweeps(before, after)


def _lost_sweeps(before: _Attributes, after: _Attributes) -> list[str]:
    def sweeps(attributes: _Attributes) -> set[str]:
        lists = (attributes[name].get("polrad_sweeps", "") for name in before.keys() & after)
        return set(" ".join(lists).split())

    lost = ", ".join(sorted(sweeps(before) - sweeps(after), key=int))
    note = f"the fields written replace those of an earlier run, which also covered sweep {lost}"
    return [note] if lost else []
