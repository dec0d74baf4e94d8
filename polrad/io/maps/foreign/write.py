"""Totals on the very grid of another program's file, so that they can take its place."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from polrad.io.files.netcdf import attributes_of, open_dataset, text_of
from polrad.io.maps.cf import FILL, UNIX_TIME, layer_variable, new_file
from polrad.io.maps.foreign.placing import placing_of
from polrad.io.maps.foreign.read import Slices, rain_variables
from polrad.model.maps import MAP_MARK, Frame, FrameSink, MapLayout


@contextmanager
def writer_like(model: Path, path: Path, layout: MapLayout) -> Iterator[FrameSink]:
    """Takes frames on the pixels that reading `model` gave."""
    with new_file(path) as file:
        with open_dataset(model) as source:
            rain = rain_variables(source)
            slices = Slices(source, rain[0])
            to_cells = placing_of(source, rain[0], slices.plane).to_cells
            placing = _copy_grid(source, file, rain, slices.plane)
            time = _write_time(file, slices, layout)
        file.setncatts({**layout.attributes, "Conventions": "CF-1.8", MAP_MARK: "cf"})
        chunk = (1, *(len(file.dimensions[name]) for name in slices.plane))
        for layer in layout.layers:
            layer_variable(file, layer, (time, *slices.plane), chunk, layout).setncatts(placing)

        def write(number: int, frame: Frame) -> None:
            for name, values in frame.items():
                file[name][number] = np.nan_to_num(to_cells(values), nan=FILL)

        yield write


def _copy_grid(source: Any, file: Any, rain: list[Any], plane: tuple[str, ...]) -> dict[str, str]:
    """Gives the attributes that tie a layer to the grid."""
    mapping = text_of(getattr(rain[0], "grid_mapping", "")).split(":")[0]
    placed = [
        name
        for name, each in source.variables.items()
        if (each.dimensions and set(each.dimensions) <= set(plane) and each.shape != rain[0].shape)
        or name.lower() in ("lat", "lon", "latitude", "longitude")
        or (name in text_of(getattr(rain[0], "coordinates", "")).split() and each.ndim == 2)
    ]  # fmt: skip
    edges = [text_of(getattr(source[name], "bounds", "")) for name in placed]
    for name in (each for each in (*placed, *edges, mapping) if each in source.variables):
        variable, attributes = source[name], attributes_of(source[name])
        for dimension in set(variable.dimensions) - set(file.dimensions):
            file.createDimension(dimension, len(source.dimensions[dimension]))
        fill = attributes.pop("_FillValue", None)
        copy = file.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill)
        copy.setncatts(attributes)
        for each in (variable, copy):
            each.set_auto_maskandscale(False)
        copy[...] = variable[...]
    for dimension in set(plane) - set(file.dimensions):
        file.createDimension(dimension, len(source.dimensions[dimension]))
    named = text_of(getattr(rain[0], "coordinates", "")).split()
    ties = {
        "grid_mapping": mapping if mapping in file.variables else "",
        "coordinates": " ".join(name for name in named if name in file.variables),
    }
    return {key: value for key, value in ties.items() if value}


def _write_time(file: Any, slices: Slices, layout: MapLayout) -> str:
    """Under the model's names, and with each time at the same place in its period."""
    name, bounds_name, share = slices.labelling()
    seconds = np.array([(p.start.timestamp(), p.end.timestamp()) for p in layout.periods])
    file.createDimension(name, len(seconds))
    if "time_edges" not in file.dimensions:
        file.createDimension("time_edges", 2)
    time = file.createVariable(name, "f8", (name,))
    time.setncatts({"standard_name": "time", "axis": "T", "bounds": bounds_name, **UNIX_TIME})
    time[:] = seconds @ (1 - share, share)
    file.createVariable(bounds_name, "f8", (name, "time_edges"))[:] = seconds
    return name
