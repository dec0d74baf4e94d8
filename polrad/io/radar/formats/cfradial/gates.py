"""The gates of each sweep of a CfRadial 1 file, where its one range axis does not give them."""

from dataclasses import replace
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.cfradial.variables import entry_of
from polrad.io.radar.geometry import even_gates, floats, share_gates
from polrad.io.radar.scan import Layout, ScanSweep
from polrad.io.radar.units import range_in_metres
from polrad.model.arrays import Floats

# Where a converted volume notes each sweep's own gates: first range, spacing and count.
NATIVE_GATES = ("sweep_first_gate", "sweep_gate_spacing", "sweep_gate_count")
_BY_RAY = ("ray_start_range", "ray_gate_spacing")


def sweep_axes(dataset: Any, rays: list[slice], gates: int) -> list[Floats] | None:
    """The standard allows range(sweep, range), or a start and a spacing for each ray."""
    if dataset["range"].ndim == 2:
        return [_own_axis(dataset, own) for own in rays]
    entries = [entry_of(dataset.variables.get(name)) for name in _BY_RAY]
    if not entries[0] or not entries[1] or entries[1]["data"].size != dataset["azimuth"].size:
        return None
    starts, steps = floats(entries[0]["data"]), floats(entries[1]["data"])
    known = np.flatnonzero((steps > 0) & np.isfinite(starts))
    usual = np.median(steps[known]) if len(known) else np.nan
    if not len(known) or max(np.ptp(steps[known]) * 50, np.ptp(starts[known]) * 2) < usual:
        return None
    axes, units = [], text_of(entries[1].get("units"))
    for own in rays:
        at = known[(known >= own.start) & (known < own.stop)]
        at = at if len(at) else known[:1]
        first, step = float(np.median(starts[at])), float(np.median(steps[at]))
        if np.ptp(steps[at]) > 0.02 * step or np.ptp(starts[at]) > step:
            raise PolradError(
                "its gate spacing or first gate changes within a sweep; remap it to one spacing"
            )
        axes.append(range_in_metres(even_gates(first, step, gates), units, []))
    return axes


def _own_axis(dataset: Any, rays: slice) -> Floats:
    axis = entry_of(dataset["range"]) or {}
    row = rays.start
    if dataset["range"].dimensions[0] not in dataset["azimuth"].dimensions:
        row = int(np.flatnonzero(floats(dataset["sweep_start_ray_index"][:]) <= rays.start)[-1])
    distance = floats(axis["data"][row])
    count = np.append(np.diff(distance) > 0, False).argmin() + 1  # a short sweep's row is padded
    return range_in_metres(distance[:count], text_of(axis.get("units")), [])


def on_measured_gates(dataset: Any, sweeps: list[ScanSweep], layout: Layout) -> list[ScanSweep]:
    if layout.sweep_ranges_m is not None:
        axes = layout.sweep_ranges_m
        return [replace(each, range_m=axis) for each, axis in zip(sweeps, axes, strict=True)]
    if not all(name in dataset.variables for name in NATIVE_GATES):
        return sweeps
    columns = [floats(dataset[name][:]) for name in NATIVE_GATES]
    if len(columns[0]) != len(sweeps):
        return sweeps
    check_gates(dataset["azimuth"].size, int(columns[2].max()))
    return [
        _with_gates(sweep, first + step * np.arange(count)) if count > 0 else sweep
        for sweep, first, step, count in zip(sweeps, *columns, strict=True)
    ]


def _with_gates(sweep: ScanSweep, range_m: Floats) -> ScanSweep:
    """The file's own figures are kept where they agree, so that no rounding differs."""
    is_start = len(range_m) <= len(sweep.range_m) and share_gates(range_m, sweep.range_m)
    return replace(sweep, range_m=sweep.range_m[: len(range_m)] if is_start else range_m)
