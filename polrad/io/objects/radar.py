"""A Py-ART Radar as a Scan, and a copy of it with a result."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from polrad.io.files.netcdf import is_own, text_of
from polrad.io.objects.shared import blank, describe_radar, free_name, put_sweep, with_record
from polrad.io.radar.formats.pyart_adapter import field_of_radar, scan_of_radar
from polrad.io.radar.scan import Scan
from polrad.io.store.axes import COORDINATES
from polrad.io.store.own_fields import field_attributes
from polrad.io.store.packing import FLOAT_FILL
from polrad.model.bands import SPEED_OF_LIGHT_M_S
from polrad.model.result import OutputField


def radar_scan(radar: Any) -> Scan:
    scan, rays = scan_of_radar(radar)
    for name, entry in radar.fields.items():
        data = entry["data"]
        if data.shape == (radar.nrays, radar.ngates) and not is_own(entry):
            scan.fields[name] = field_of_radar(entry, rays, scan)
    parameters = {
        name: (entry["data"], text_of(entry.get("units")))
        for name, entry in (radar.instrument_parameters or {}).items()
    }
    is_nexrad = text_of(radar.metadata.get("original_container")).startswith("NEXRAD")
    describe_radar(scan, parameters, is_nexrad)
    if is_nexrad and scan.band == "S" and not scan.frequency_hz:
        _find_nexrad_frequency(scan)
    return scan


def _find_nexrad_frequency(scan: Scan) -> None:
    """Py-ART drops it, but the Nyquist velocity times the unambiguous range is cλ/8."""
    products = [
        sweep.per_ray["nyquist_velocity"] * sweep.per_ray["unambiguous_range"]
        for sweep in scan.sweeps
        if {"nyquist_velocity", "unambiguous_range"} <= sweep.per_ray.keys()
    ]
    product = float(np.median(np.concatenate(products))) if products else 0
    if product > 0 and 2.69e9 <= (hertz := SPEED_OF_LIGHT_M_S**2 / (8 * product)) <= 3e9:
        scan.frequency_hz = hertz
        scan.assumptions.append(
            f"the frequency is {hertz / 1e9:.2f} GHz, by the Nyquist velocity and unambiguous range"
        )


def radar_with(radar: Any, fields: list[OutputField], record: Mapping[str, str]) -> Any:
    """A copy in which `fields` take the place of any that polrad made before."""
    new = copy.copy(radar)
    # As plain dicts, since those whose loading was put off hold an open file.
    new.fields = {name: dict(entry) for name, entry in radar.fields.items() if not is_own(entry)}
    new = copy.deepcopy(new)
    new.metadata = with_record(new.metadata, record)
    scan, rays = scan_of_radar(radar)
    for field in fields:
        values = blank(field, (radar.nrays, radar.ngates))
        for index, sweep in field.sweeps.items():
            put_sweep(values[rays[index]], sweep, scan.sweeps[index].range_m)
        is_code = field.product.flags is not None
        fill = values.dtype.type(-1 if is_code else FLOAT_FILL)
        mask = values < 0 if is_code else ~np.isfinite(values)
        new.fields[free_name(field, new.fields)] = field_attributes(field, values.dtype) | {
            "coordinates": COORDINATES,
            "_FillValue": fill,
            "data": np.ma.MaskedArray(values, mask, fill_value=fill),
        }
    return new
