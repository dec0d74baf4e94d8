"""Writes the values of NetCDF-4 variables as ready-compressed HDF5 chunks.

Going through the netCDF library would compress the empty parts of a volume too, on one core,
and would never reuse the space of the values that a rerun replaces. ISA-L writes ordinary deflate
streams, three times as fast as zlib at its fastest and a tenth larger.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from polrad.model.arrays import Ints

Shape: TypeAlias = tuple[int, ...]
Chunk: TypeAlias = tuple[Shape, NDArray[Any]]  # the index of its first value, and its values

_GRID_CHUNK = (360, 360)  # rays divide the usual sweeps; smaller chunks cost more than they skip
_RAGGED_CHUNK = (1 << 15,)
_VARIABLES_AT_ONCE = 8


class Chunked(NamedTuple):
    """The values for one variable. Only the thread that has the file open touches `dataset`."""

    dataset: Any
    chunks: Iterator[Chunk]  # a generator, so that its work falls to the thread that reads it
    fill: Any


def storage_options(shape: Shape) -> dict[str, Any]:
    """The arguments of `createVariable` that make a variable fit for `write_chunks`."""
    sizes = _GRID_CHUNK if len(shape) == 2 else _RAGGED_CHUNK
    chunk = [max(1, min(size, length)) for size, length in zip(sizes, shape, strict=True)]
    return {"compression": "zlib", "complevel": 1, "shuffle": True, "chunksizes": chunk}


def takes_chunks(variable: Any) -> bool:
    """Whether a netCDF variable is stored as `storage_options` asks."""
    filters = {name for name, used in (variable.filters() or {}).items() if used}
    return filters == {"zlib", "shuffle", "complevel"} and variable.dtype.isnative


class Scatter:
    """Where values at some flat indices of a variable go among the chunks that hold any."""

    def __init__(self, flat: Ints, shape: Shape, chunk: Shape) -> None:
        self._size = math.prod(chunk)
        # A row of chunks at a time, which stays in the cache, unless the values are in no order.
        row = flat // (chunk[0] * math.prod(shape[1:]))
        is_ordered = (row[1:] >= row[:-1]).all()
        starts = np.flatnonzero(row[1:] != row[:-1]) + 1 if is_ordered else ()
        self._parts = [
            (slice(start, stop), *_places(flat[start:stop], shape, chunk))
            for start, stop in pairwise([0, *starts, len(flat)])
        ]

    def chunks(self, codes: NDArray[Any], fill: Any) -> Iterator[Chunk]:
        for own, corners, places in self._parts:
            values = np.full((len(corners), self._size), fill, codes.dtype)
            values.ravel()[places] = codes[own]
            yield from zip(corners, values, strict=True)


def _places(flat: Ints, shape: Shape, chunk: Shape) -> tuple[list[Shape], Ints]:
    """The corners of the chunks that are used, and each value's place in those laid end to end."""
    if len(shape) == 1:
        number, within = np.divmod(flat, chunk[0])
        across = 1
    else:
        across = -(-shape[1] // chunk[1])
        ray = flat // shape[1]
        gate = flat - ray * shape[1]
        row, column = ray // chunk[0], gate // chunk[1]
        number = row * across + column
        within = (ray - row * chunk[0]) * chunk[1] + gate - column * chunk[1]
    number = number.astype(np.intp)
    is_used = np.zeros(number.max(initial=-1) + 1, bool)
    is_used[number] = True
    corners: list[Shape] = [
        (int(used // across * chunk[0]), int(used % across * chunk[-1]))[: len(shape)]
        for used in np.flatnonzero(is_used)
    ]
    return corners, ((np.cumsum(is_used) - 1) * math.prod(chunk)).take(number) + within


def dense_chunks(codes: NDArray[Any], chunk: Shape, fill: Any) -> Iterator[Chunk]:
    """The chunks of a whole (rays, gates) array."""
    for ray in range(0, codes.shape[0], chunk[0]):
        for gate in range(0, codes.shape[1], chunk[1]):
            part = codes[ray : ray + chunk[0], gate : gate + chunk[1]]
            if part.shape != chunk:
                edge, part = part, np.full(chunk, fill, codes.dtype)
                part[: edge.shape[0], : edge.shape[1]] = edge
            yield (ray, gate), part.ravel()


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    with h5py.File(path, "r+", locking=False) as file:
        yield file


def clear(dataset: Any, shape: Shape) -> None:
    """Free a variable's chunks, for what is written next to use, and give it its full shape."""
    dataset.resize(0, axis=0)
    dataset.resize(shape)


def write_chunks(variables: Iterable[Chunked], pool: Executor) -> None:
    """The pool makes and compresses the chunks of several variables, while we store them."""
    running: deque[tuple[Any, Future[list[tuple[Shape, bytes]]]]] = deque()

    def store_oldest() -> None:
        dataset, compressing = running.popleft()
        for corner, content in compressing.result():
            dataset.id.write_direct_chunk(corner, content)

    for each in variables:
        running.append((each.dataset, pool.submit(_compressed, each.chunks, each.fill)))
        if len(running) >= _VARIABLES_AT_ONCE:
            store_oldest()
    while running:
        store_oldest()


def _compressed(chunks: Iterator[Chunk], fill: Any) -> list[tuple[Shape, bytes]]:
    """Those that hold anything but `fill`, as HDF5's shuffle and deflate filters store them."""
    return [
        (corner, isal_zlib.compress(_shuffled(values).data, 1))
        for corner, values in chunks
        if (values != fill).any()
    ]


def _shuffled(values: NDArray[Any]) -> NDArray[np.uint8]:
    """The first bytes of all values, then their second bytes, and so on."""
    words = values.view(f"<u{values.itemsize}")
    if values.itemsize == 1:
        return words
    planes = np.empty((values.itemsize, len(values)), np.uint8)
    for byte, plane in enumerate(planes):  # much faster than transposing the bytes
        plane[:] = words >> 8 * byte if byte else words
    return planes.ravel()
