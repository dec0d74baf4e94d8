"""Makes the DataTree that holds a result: a copy of the user's, or one from a volume's files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
import xradar  # noqa: F401  (it gives every tree its `xradar` accessor)

from polrad.io.files.netcdf import is_own, text_of
from polrad.io.objects.shared import blank, free_name, put_sweep, with_record
from polrad.io.objects.tree import gate_dimensions, sweep_nodes
from polrad.io.radar.moments import on_gates
from polrad.io.radar.scan import Scan
from polrad.io.radar.units import range_in_metres
from polrad.io.store.axes import PLATFORM, SWEEP_MODES, iso_time, range_attributes
from polrad.io.store.convert import measured_attributes, volume_attributes
from polrad.io.store.own_fields import field_attributes
from polrad.model.result import OutputField

_RAY_DIMENSIONS = {"ppi": "azimuth", "rhi": "elevation", "vertical": "time"}


def tree_with(tree: Any, fields: list[OutputField], record: Mapping[str, str]) -> Any:
    """A copy in which `fields` take the place of any that polrad made before."""
    new = tree.copy()
    for node in sweep_nodes(new):
        for name in [name for name, each in node.ds.data_vars.items() if is_own(each.attrs)]:
            del node[name]
    new = new.copy(deep=True)
    _add_result(new, fields, record)
    return new


def tree_of_files(
    scan: Scan, origin: str, fields: list[OutputField], record: Mapping[str, str]
) -> Any:
    """The measurements and `fields`, laid out as by xradar, which sorts the rays by angle."""
    sweeps = {f"sweep_{index}": _sweep(scan, index) for index in range(len(scan.sweeps))}
    tree = xarray.DataTree.from_dict({"/": _root(scan, origin, list(sweeps)), **sweeps})
    _add_result(tree, fields, record)
    for node in sweep_nodes(tree):
        node.dataset = node.to_dataset(inherit=False).sortby(gate_dimensions(node)[0])
    return tree


def _add_result(tree: Any, fields: list[OutputField], record: Mapping[str, str]) -> None:
    tree.attrs = with_record(tree.attrs, record)
    nodes = sweep_nodes(tree)
    taken = {name for node in nodes for name in node.ds.variables}
    names = [free_name(field, taken) for field in fields]
    for index, node in enumerate(nodes):
        node.update(
            {
                name: _variable(field, index, node)
                for name, field in zip(names, fields, strict=True)
                if index in field.sweeps
            }
        )


def _variable(field: OutputField, index: int, node: Any) -> Any:
    dimensions = gate_dimensions(node)
    values = blank(field, tuple(node.sizes[name] for name in dimensions))
    range_m = range_in_metres(node["range"].values, text_of(node["range"].attrs.get("units")), [])
    put_sweep(values, field.sweeps[index], range_m)
    attributes, encoding = field_attributes(field, values.dtype), {}
    if field.product.flags is not None:  # as xarray reads codes that have a fill value
        values = np.where(values < 0, np.float32(np.nan), values)
        encoding = {"dtype": np.dtype(np.int8), "_FillValue": np.int8(-1)}
    return xarray.Variable(dimensions, values, attributes, encoding | {"zlib": True})


def _root(scan: Scan, origin: str, groups: list[str]) -> Any:
    attributes = volume_attributes(scan, origin)
    variables: dict[str, Any] = {
        name: attributes.pop(name, default)
        for name, default in (PLATFORM | {"volume_number": 0}).items()
    }
    variables |= {
        "time_coverage_start": iso_time(scan.start_s),
        "time_coverage_end": iso_time(max(sweep.time_s.max() for sweep in scan.sweeps)),
        "sweep_group_name": ("sweep", groups),
        "sweep_fixed_angle": ("sweep", [sweep.fixed_angle_deg for sweep in scan.sweeps]),
    }
    if scan.frequency_hz:
        variables["frequency"] = ("frequency", [scan.frequency_hz], {"units": "s-1"})
    if scan.beam_width_deg:
        variables["radar_beam_width_h"] = ((), scan.beam_width_deg, {"units": "degrees"})
    position = {
        "latitude": ((), scan.site.latitude_deg, {"units": "degrees_north"}),
        "longitude": ((), scan.site.longitude_deg, {"units": "degrees_east"}),
        "altitude": ((), scan.site.altitude_m, {"units": "meters"}),
    }
    attributes |= {"Conventions": "Cf/Radial", "version": "2.0", "instrument_name": scan.site.name}
    if scan.band:
        attributes["radar_band"] = scan.band
    return xarray.Dataset(variables, position, attributes)


def _sweep(scan: Scan, index: int) -> Any:
    sweep = scan.sweeps[index]
    rays = _RAY_DIMENSIONS[sweep.mode]
    variables: dict[str, Any] = {}
    for name, field in scan.fields.items():
        if not is_own(field.attributes) and (packed := field.sweeps[index]):
            packed = on_gates(packed, sweep.range_m)
            values = packed.decode(packed.codes)
            attributes = measured_attributes(field)
            variables[name] = ((rays, "range"), values, attributes, {"zlib": True})
    variables |= {name: (rays, values) for name, values in sweep.per_ray.items()}
    variables |= {
        "sweep_mode": SWEEP_MODES[sweep.mode],
        "sweep_number": index,
        "sweep_fixed_angle": sweep.fixed_angle_deg,
    }
    microseconds = np.rint(sweep.time_s * 1e6).astype(np.int64)
    coordinates = {
        "azimuth": (rays, sweep.azimuth_deg, {"units": "degrees"}),
        "elevation": (rays, sweep.elevation_deg, {"units": "degrees"}),
        "time": (rays, microseconds.astype("M8[us]").astype("M8[ns]")),
        "range": ("range", sweep.range_m.astype(np.float32), range_attributes(sweep.range_m)),
    }
    return xarray.Dataset(variables, coordinates)
