"""Finds where the gates of a result lie in the variables of a CfRadial file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.io.radar.geometry import moved_gates
from polrad.io.radar.scan import Layout, Scan
from polrad.io.store.chunks import Chunk, Scatter, Shape
from polrad.io.store.packing import Encoding
from polrad.model.arrays import Ints
from polrad.model.result import OutputField, PackedSweep

_REMEMBERED = 3  # the many fields of a result lie on just a few sets of gates


class Placement:
    def __init__(self, scan: Scan, layout: Layout, shape: Shape) -> None:
        self._scan, self._layout, self.shape = scan, layout, shape
        self._known: dict[tuple[Any, ...], tuple[Scatter, list[Ints | None]]] = {}

    def chunks(self, field: OutputField, encoding: Encoding, chunk: Shape) -> Iterator[Chunk]:
        """The chunks in which the field has gates. They are made when read, on any thread."""
        sweeps = sorted(field.sweeps.items())
        key = (chunk, *((index, id(sweep.at)) for index, sweep in sweeps))
        known = self._known.pop(key, None) or self._scatter(sweeps, chunk)
        self._known[key] = scatter, picks = known
        while len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]

        def made() -> Iterator[Chunk]:
            codes = [np.zeros(0, encoding.dtype)]
            for (_, sweep), pick in zip(sweeps, picks, strict=True):
                codes.append(encoding.encode(sweep.values if pick is None else sweep.values[pick]))
            yield from scatter.chunks(np.concatenate(codes), encoding.fill)

        return made()

    def whole(self, field: OutputField, encoding: Encoding) -> NDArray[Any]:
        """The field as one array."""
        for _, codes in self.chunks(field, encoding, self.shape):
            return codes.reshape(self.shape)
        return np.full(self.shape, encoding.fill, encoding.dtype)

    def _scatter(
        self, sweeps: list[tuple[int, PackedSweep]], chunk: Shape
    ) -> tuple[Scatter, list[Ints | None]]:
        flats, picks = [np.zeros(0, np.int32)], []
        for index, sweep in sweeps:
            flat, pick = self._place(index, sweep.at)
            flats.append(flat.astype(np.int32))  # enough, within the limit on gates
            picks.append(pick)
        return Scatter(np.concatenate(flats), self.shape, chunk), picks

    def _place(self, index: int, at: Ints) -> tuple[Ints, Ints | None]:
        """Flat indices in the file, and which value goes to each; None for one each, in order."""
        layout, sweep = self._layout, self._scan.sweeps[index]
        stored_m = layout.gates_of(index)
        at, pick = moved_gates(at, len(sweep.time_s), sweep.range_m, stored_m)
        gate_count = len(stored_m)
        if layout.ray_starts is None and gate_count == len(layout.range_m):
            return at + layout.first_rays[index] * gate_count, pick
        ray = at // gate_count
        gate = at - ray * gate_count
        ray += layout.first_rays[index]
        if layout.ray_starts is None or layout.ray_lengths is None:
            return ray * len(layout.range_m) + gate, pick
        exists = np.flatnonzero(gate < layout.ray_lengths[ray])
        return (layout.ray_starts[ray] + gate)[exists], exists if pick is None else pick[exists]
