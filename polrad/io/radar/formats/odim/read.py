"""Reads ODIM polar volumes and scans, with the fields left packed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import is_own, text_of
from polrad.io.radar.formats import hdf5
from polrad.io.radar.formats.failures import lacks
from polrad.io.radar.formats.hdf5 import Attributes
from polrad.io.radar.formats.odim.rays import dataset_sweep, gates_of
from polrad.io.radar.formats.quantities import field_name, quantity_attributes
from polrad.io.radar.gases import GAS_CORRECTED
from polrad.io.radar.join import matching_rays, same_sweep
from polrad.io.radar.scan import Field, Packed, Scan, ScanSweep, SweepGroup, missing_codes
from polrad.model.arrays import Floats

# The attribute in how that gives a field of polrad's the name it has in CfRadial.
OWN_NAME = "polrad_name"
# polrad's `undetect` in a rain rate. It is no rain even to a reader that takes it for a value.
DRY = 2.0**-100
_POLAR = ("", "PVOL", "SCAN", "ELEV", "AZIM", "RAY")


@dataclass(frozen=True, eq=False)
class _Quantity:
    """One quantity of one sweep, still in the file."""

    attributes: dict[str, Any]
    place: str
    shape: tuple[int, int]
    range_m: Floats
    notes: Attributes


def read_odim(path: Path) -> Scan:
    with hdf5.open_file(path, "ODIM") as file:
        top = Attributes(version=_version(file)).within(file)
        top["began"] = top.text("what/time")  # tells the file from one that takes its name
        if (kind := top.text("what/object")) not in _POLAR:
            raise PolradError(
                f"it is an ODIM {kind} product, not polar data; give the polar volume or scan"
            )
        datasets = [each for each in hdf5.numbered(file, "dataset") if any(data_groups(each))]
        if not datasets:
            raise lacks("ODIM", "array of rays and gates (datasetN/dataN/data)")
        # The root's position is the radar's. Its other notes may stand on any dataset.
        site = {key: value for key, value in top.items() if key.startswith("where/")}
        first = top.within(datasets[0]).within(next(data_groups(datasets[0])))
        scan = hdf5.new_scan(_site_name(top), Attributes(first | site))
        if (gas_db_km := first.number("how/gasattn", default=-1)) >= 0:
            scan.metadata[GAS_CORRECTED] = str(gas_db_km > 0).lower()
        scan.groups = []
        held: list[dict[str, _Quantity]] = []
        for dataset in datasets:
            _add_dataset(scan, held, dataset, top.within(dataset))
    names = {name: each.attributes for sweep in reversed(held) for name, each in sweep.items()}
    for name in dict.fromkeys(name for sweep in held for name in sweep):
        scan.fields[name] = Field(names[name], partial(_load, path, [s.get(name) for s in held]))
    return scan


def _version(file: Any) -> tuple[int, ...]:
    texts = text_of(file.attrs.get("Conventions")), Attributes().within(file).text("what/version")
    match = re.search(r"(?:/V|H5rad )(\d)[._](\d)", " ".join(texts))
    return (int(match[1]), int(match[2])) if match else (2, 0)


def _site_name(notes: Attributes) -> str:
    source = dict(re.findall(r"(\w+):([^,;]+)", notes.text("what/source")))
    names = (source.get(key) for key in ("NOD", "PLC", "RAD", "WMO"))
    return next(filter(None, names), notes.text("how/site_name"))


def data_groups(dataset: Any) -> Iterator[Any]:
    """A dataset's quantities, and then its quality fields."""
    for prefix in ("data", "quality") if hasattr(dataset, "keys") else ():
        for group in hdf5.numbered(dataset, prefix):
            if hdf5.is_grid(hdf5.member(group, "data")):
                yield group


def fields_in(file: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and the attributes of each field of each dataset."""
    for dataset in hdf5.numbered(file, "dataset"):
        inherited = Attributes().within(dataset)
        for group in data_groups(dataset):
            yield described(group, inherited)


def described(group: Any, inherited: Attributes) -> tuple[str, dict[str, Any]]:
    """The name and the attributes of the field in a data group."""
    label = group.name.rpartition("/")[2]
    own = Attributes().within(group)
    how = {key[4:]: value for key, value in own.items() if key.startswith("how/")}
    if is_own(how) and OWN_NAME in how:
        attributes = {k: text_of(v) if isinstance(v, bytes) else v for k, v in how.items()}
        return attributes.pop(OWN_NAME), attributes
    quantity = own.text("what/quantity")
    if label.startswith("data"):
        quantity = quantity or inherited.text("what/quantity")
    return quantity or label, quantity_attributes(quantity)


def _add_dataset(
    scan: Scan, held: list[dict[str, _Quantity]], dataset: Any, notes: Attributes
) -> None:
    groups = list(data_groups(dataset))
    rays, gates = groups[0]["data"].shape
    check_gates(rays + sum(len(sweep.time_s) for sweep in scan.sweeps), gates)
    if rays != gates and (notes.number("where/nbins"), notes.number("where/nrays")) == (
        rays,
        gates,
    ):
        raise PolradError("its arrays are gates by rays, not rays by gates; have them transposed")
    sweep = dataset_sweep(notes.within(groups[0]), (rays, gates), scan)
    found: dict[str, _Quantity] = {}
    for group in groups:
        name, attributes = described(group, notes)
        own, shape = notes.within(group), group["data"].shape
        if "/quality" in group.name:  # packed in its own way
            own = Attributes({k: v for k, v in notes.items() if k[:5] != "what/"}).within(group)
        if shape[0] != rays:
            scan.warnings.append(f"{name} has other rays than its sweep, and is left out")
            continue
        range_m = gates_of(own, shape[1], scan.assumptions)
        found[field_name(name, found)] = _Quantity(attributes, group.name, shape, range_m, own)
        if own.text("how/malfunc").lower() == "true":
            why = own.text("how/radar_msg") or "no reason given"
            scan.warnings.append(f"the file says that the radar was malfunctioning ({why})")
    # Some producers give each quantity of a sweep a dataset of its own.
    for known, quantities in zip(scan.sweeps, held, strict=True):
        if quantities.keys().isdisjoint(found) and _is_same_turn(known, sweep):
            quantities |= found
            return
    assert scan.groups is not None
    scan.groups.append(SweepGroup(dataset.name, rays, sweep.range_m))
    scan.sweeps.append(sweep)
    held.append(found)


def _is_same_turn(one: ScanSweep, other: ScanSweep) -> bool:
    if not same_sweep(one, other) or len(one.time_s) != len(other.time_s):
        return False
    rays = matching_rays(one, other)
    return rays is None or np.array_equal(rays, np.arange(len(rays)))


def _load(path: Path, quantities: list[_Quantity | None]) -> list[Packed | None]:
    with hdf5.open_file(path, "ODIM") as file:
        return [_packed(file, each) if each else None for each in quantities]


def _packed(file: Any, quantity: _Quantity) -> Packed:
    data, notes = file.get(f"{quantity.place}/data"), quantity.notes
    started = Attributes().within(file).text("what/time")
    if getattr(data, "shape", ()) != quantity.shape or started != notes["began"]:
        raise PolradError("the file changed while it was read; run again when it is complete")
    codes = hdf5.values_of(data)
    nodata = missing_codes(codes.dtype, [notes.number("what/nodata")])
    # Where the mandatory `undetect` is absent, code 0 of an integer type is what producers use.
    usual = 0 if codes.dtype.kind == "u" and "what/gain" in notes else np.nan
    undetect = missing_codes(codes.dtype, [notes.number("what/undetect", default=usual)])
    return Packed(
        codes,
        quantity.range_m,
        notes.number("what/gain", default=1),
        notes.number("what/offset", default=0),
        tuple(dict.fromkeys(nodata + undetect)),
        () if nodata == undetect else nodata,
    )
