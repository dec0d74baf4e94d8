"""Files of successive periods on one grid, read as one map; and outputs on that same grid."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from polrad.errors import PolradError, about
from polrad.io.maps.cf import grid_writer, netcdf_mark
from polrad.io.maps.files import GEOTIFF_SUFFIXES, Gridding, map_writers, open_map
from polrad.io.maps.foreign.read import is_foreign_map
from polrad.io.maps.foreign.write import writer_like
from polrad.io.maps.geotiff import geotiff_writer
from polrad.model.arrays import Floats
from polrad.model.maps import Frame, FrameSink, MapFile, MapLayout, PixelGrid, PolarGrid


@contextmanager
def open_joined(paths: Sequence[Path]) -> Iterator[MapFile]:
    """One file is open at a time, so there may be thousands."""
    files = {}
    for path in paths:
        with about(path), open_map(path) as files[path]:
            if not _same_grid(files[paths[0]], files[path]):
                raise PolradError(f"is not on the grid of {paths[0]}; give one radar or mosaic")
    parts = sorted((p, path, n) for path, file in files.items() for n, p in enumerate(file.periods))
    for (early, one, _), (late, other, _) in pairwise(parts):
        if early.end > late.start:
            raise PolradError(f"{one} and {other} both cover {late}; give each period once")
    first = files[paths[0]]
    layers = {k: v for k, v in first.layers.items() if all(k in f.layers for f in files.values())}
    current: dict[Path, MapFile] = {}
    with ExitStack() as stack:

        def read(name: str, number: int) -> Floats:
            _, path, own_number = parts[number]
            with about(path):
                if path not in current:
                    stack.close()
                    current.clear()
                    current[path] = stack.enter_context(open_map(path))
                return current[path].read(name, own_number)

        # What differs from file to file, such as the count of volumes, is not true of the whole.
        shared = set.intersection(
            *(set(map(_as_text, f.attributes.items())) for f in files.values())
        )
        periods = [period for period, _, _ in parts]
        yield replace(
            first, periods=periods, layers=layers, read=read, attributes=dict(sorted(shared))
        )


def _as_text(item: tuple[str, object]) -> tuple[str, str]:
    return item[0], str(item[1])


def _same_grid(one: MapFile, other: MapFile) -> bool:
    if isinstance(one.grid, PolarGrid) or isinstance(other.grid, PolarGrid):
        places = [(each.site.latitude_deg, each.site.longitude_deg) for each in (one, other)]
        return one.grid == other.grid and np.allclose(
            places[0], places[1], atol=0.005, equal_nan=True
        )
    axes = ((one.grid.x, other.grid.x), (one.grid.y, other.grid.y))
    return (
        one.grid.shape == other.grid.shape
        and all(np.abs(a - b).max() < one.grid.size / 100 for a, b in axes)
        and one.grid.crs.equals(other.grid.crs, ignore_axis_order=True)
    )


@contextmanager
def same_grid_writers(
    paths: Sequence[Path], layout: MapLayout, model: Path | None = None
) -> Iterator[FrameSink]:
    """One sink for frames on the layout's grid, which came from the file `model`, if from any."""
    is_foreign = model and netcdf_mark(model) in (None, "cf") and is_foreign_map(model)
    with ExitStack() as stack:
        sinks = []
        for path in paths:
            if not isinstance(layout.grid, PixelGrid):
                writer = map_writers([path], layout, Gridding())
            elif path.suffix.lower() in GEOTIFF_SUFFIXES:
                writer = geotiff_writer(path, layout, layout.grid)
            elif model and is_foreign:
                writer = writer_like(model, path, layout)
            else:
                writer = grid_writer(path, layout, layout.grid)
            sinks.append(stack.enter_context(writer))

        def write(number: int, frame: Frame) -> None:
            for sink in sinks:
                sink(number, frame)

        yield write
