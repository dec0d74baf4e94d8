"""Decodes a scan's packed fields for the pipeline, a sweep at a time."""

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from polrad.io.radar.geometry import nearest_gates, share_gates
from polrad.io.radar.repairs import Repair
from polrad.io.radar.scan import NOT_MEASURED, RANGE_FOLDED, Field, Packed, Scan
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.volume import Role, Sweep


class ScanMoments:
    """A MomentReader. The fields that play a role are in memory, so threads touch no file."""

    def __init__(self, scan: Scan, roles: Mapping[Role, tuple[str, Repair]]) -> None:
        self._scan = scan
        self._roles = roles
        self._measured = {role: _measured(scan.fields[name]) for role, (name, _) in roles.items()}
        flags = (name for name in (RANGE_FOLDED, NOT_MEASURED) if name in scan.fields)
        self._flags = {name: scan.fields[name].sweeps for name in flags}

    def read(self, role: Role, sweep: Sweep, at: Ints | None = None) -> Floats | None:
        if sweep.index not in self._measured.get(role, ()):
            return None
        name, repair = self._roles[role]
        values = self.read_field(name, sweep, at)
        return None if values is None else repair.apply(values)

    def read_field(self, name: str, sweep: Sweep, at: Ints | None = None) -> Floats | None:
        """Any field by its name, as the file gives it, or None if the sweep lacks it."""
        field = self._scan.fields.get(name)
        packed = field.sweeps[sweep.index] if field else None
        if packed is None:
            return None
        packed = on_gates(packed, self._scan.sweeps[sweep.index].range_m)
        return packed.decode(packed.codes if at is None else packed.codes.take(at))

    def range_folded(self, sweep: Sweep) -> Bools | None:
        return self._flag(RANGE_FOLDED, sweep)

    def unmeasured(self, sweep: Sweep) -> Bools | None:
        folded, unseen = self.range_folded(sweep), self._flag(NOT_MEASURED, sweep)
        return folded if unseen is None else unseen if folded is None else folded | unseen

    def _flag(self, name: str, sweep: Sweep) -> Bools | None:
        packed = self._flags[name][sweep.index] if name in self._flags else None
        if packed is None:
            return None
        return on_gates(packed, self._scan.sweeps[sweep.index].range_m).codes == 1


def _measured(field: Field) -> Container[int]:
    """The sweeps that have the field. CfRadial 1 can only leave it empty in those that do not."""
    filled = {index for index, packed in enumerate(field.sweeps) if packed and packed.has_data()}
    return filled or range(len(field.sweeps))


def on_gates(packed: Packed, range_m: Floats) -> Packed:
    """The field on other gates, each with the code of the gate in which it lies."""
    count = packed.codes.shape[1]
    is_aligned = share_gates(packed.range_m, range_m)
    if is_aligned and count >= len(range_m):
        return replace(packed, codes=packed.codes[:, : len(range_m)], range_m=range_m)
    packed = packed.with_fill()
    moved = np.full((len(packed.codes), len(range_m)), packed.missing[0], packed.codes.dtype)
    if is_aligned:
        moved[:, :count] = packed.codes
    else:
        gate = nearest_gates(packed.range_m, range_m)
        moved[:, gate >= 0] = packed.codes[:, gate[gate >= 0]]
    return replace(packed, codes=moved, range_m=range_m)
