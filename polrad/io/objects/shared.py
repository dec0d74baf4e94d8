"""What a Radar and a DataTree have in common, on the way in and on the way out."""

import json
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.cfradial.one import named_band
from polrad.io.radar.formats.nexrad.read import describe_station
from polrad.io.radar.geometry import evened, moved_gates
from polrad.io.radar.scan import Scan
from polrad.io.radar.units import find_frequency_hz
from polrad.io.store.own_fields import clash_names
from polrad.model.arrays import Floats
from polrad.model.result import OutputField, PackedSweep


def describe_radar(scan: Scan, variables: Mapping[str, tuple[Any, str]], is_nexrad: bool) -> None:
    """Fill in the band from the scan's metadata, and from variables as name: (value, units)."""
    entries = {name: (value, "") for name, value in scan.metadata.items()} | dict(variables)
    scan.frequency_hz = find_frequency_hz(entries, scan.assumptions)
    # An earlier run may have been told the band.
    earlier = json.loads(text_of(scan.metadata.get("polrad_findings")) or "{}")
    scan.band = named_band(scan.metadata) or (None if scan.frequency_hz else earlier.get("band"))
    if is_nexrad:
        describe_station(scan)


def with_record(attributes: Mapping[str, Any], record: Mapping[str, str]) -> dict[str, Any]:
    """An earlier stamp goes, or a saved copy would pass for that run's output."""
    kept = {name: value for name, value in attributes.items() if not name.startswith("polrad_")}
    return kept | dict(record)


def free_name(field: OutputField, taken: Container[Any]) -> str:
    return next(name for name in clash_names(field.product.name) if name not in taken)


def blank(field: OutputField, shape: tuple[int, ...]) -> NDArray[Any]:
    """An array that is masked as the field's values are: with NaN, or with -1 for codes."""
    if field.product.flags is None:
        return np.full(shape, np.nan, np.float32)
    return np.full(shape, -1, np.int8)


def put_sweep(values: NDArray[Any], sweep: PackedSweep, range_m: Floats) -> None:
    """Put a result into `values`, whose gates lie at `range_m` and may differ in length."""
    at, pick = moved_gates(sweep.at, len(values), evened(range_m, len(values)), range_m)
    values.put(at, sweep.values if pick is None else sweep.values[pick])
