"""Tells the gates that the radar never measured from those where it looked and found no echo."""

import numpy as np

from polrad.io.radar.geometry import nearest_gates
from polrad.io.radar.scan import (
    BLANKED,
    IN_TRANSITION,
    NOT_MEASURED,
    Field,
    Packed,
    Scan,
    ScanSweep,
    flag_of,
)
from polrad.model.arrays import Bools

_ATTRIBUTES = {
    "long_name": "Gates that the radar did not measure",
    "units": "1",
    "flag_values": np.uint8(1),
    "flag_meanings": "not_measured",
}
_OFF_THE_TILT_DEG = 3.0  # a ray this far from the rest of its PPI is on its way to another
_RAIN_DBZ = 10.0
_FEW = 0.05  # of all gates


def unmeasured_field(scan: Scan, reflectivity: Field) -> Field | None:
    """A flag on the sweeps' own gates, or None if the radar measured them all."""
    parts = [part for part in reflectivity.sweeps if part]
    marks_no_echo = _marks_no_echo(parts)
    if marks_no_echo:
        scan.assumptions.append("the file's code for gates not measured stands for no echo")
    flags: list[Packed | None] = []
    for sweep, part in zip(scan.sweeps, reflectivity.sweeps, strict=True):
        found = _unmeasured(sweep, part, not marks_no_echo) if part else None
        flags.append(None if found is None else flag_of(found, sweep.range_m))
    if earlier := scan.fields.get(NOT_MEASURED):
        flags = [old or new for old, new in zip(earlier.sweeps, flags, strict=True)]
    return Field(dict(_ATTRIBUTES), lambda: flags) if any(flags) else None


def _unmeasured(sweep: ScanSweep, reflectivity: Packed, by_codes: bool) -> Bools | None:
    astray = np.zeros(len(sweep.time_s), bool)
    for name in (IN_TRANSITION, BLANKED):
        astray |= sweep.per_ray.get(name, 0) == 1
    if sweep.mode == "ppi":
        astray |= np.abs(sweep.elevation_deg - np.median(sweep.elevation_deg)) > _OFF_THE_TILT_DEG
    gate = nearest_gates(reflectivity.range_m, sweep.range_m)
    marked = _marked(reflectivity) if by_codes else None
    if marked is None and not astray.any() and gate.min() >= 0:
        return None
    found = astray[:, None] | (gate < 0)
    if marked is not None:
        found |= _hides_something(marked, reflectivity)[:, gate]
    return found


def _marked(packed: Packed) -> Bools | None:
    if not packed.unmeasured:
        return None
    marked = np.isin(packed.codes, np.array(packed.unmeasured, packed.codes.dtype))
    return marked if marked.any() else None


def _marks_no_echo(parts: list[Packed]) -> bool:
    """Some producers give every empty gate the code for "not measured".

    Their code for no echo then never occurs, and the marks follow the outline of the echo.
    Blanked sectors and blind ranges begin and end at the same gate from ray to ray.
    """
    if not any(part.unmeasured for part in parts):
        return False
    marks = gates = edges = moved_edges = 0
    for part in parts:
        empty, marked = part.is_missing(part.codes), _marked(part)
        if (empty if marked is None else empty & ~marked).any():
            return False
        edge = empty[:, 1:] != empty[:, :-1]
        edges += int(np.count_nonzero(edge))
        moved_edges += int(np.count_nonzero(edge & ~np.roll(edge, 1, axis=0)))
        marks += int(np.count_nonzero(empty))
        gates += empty.size
    is_sparse = marks > (1 - _FEW) * gates
    return bool(edges and marks > _FEW * gates and (is_sparse or moved_edges > edges / 4))


def _hides_something(marked: Bools, reflectivity: Packed) -> Bools:
    """The marked gates, but for gaps with no rain on either side: those are filtered clutter."""
    count = marked.shape[1]
    rains = np.pad(reflectivity.decode(reflectivity.codes) >= _RAIN_DBZ, ((0, 0), (1, 1)))
    place = np.arange(1, count + 1, dtype=np.int32)
    before = np.maximum.accumulate(np.where(marked, 0, place), axis=1)
    after = np.minimum.accumulate(np.where(marked, count + 1, place)[:, ::-1], axis=1)[:, ::-1]
    borders_rain = np.take_along_axis(rains, before, 1) | np.take_along_axis(rains, after, 1)
    return marked & (borders_rain | (after > count))
