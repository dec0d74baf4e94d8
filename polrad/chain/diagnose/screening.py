"""Load each sweep's echo, and tell the weather in it from the rest."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from polrad.chain.context import Context
from polrad.model.arrays import Floats
from polrad.model.notes import Notes, warned
from polrad.model.volume import POSSIBLE_VALUES, Role, Sweep
from polrad.retrieve.phase.folds import phase_period_deg
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.screen.votes import ScreenedSweep, screen_echo

_POLARIMETRIC: dict[Role, str] = {"zdr": "zdr_db", "phidp": "phidp_deg", "rhohv": "rhohv"}
_TELLING_DBZ, _FEWEST_GATES = 20.0, 200  # in less echo, a moment may be empty by rights


def load_sweeps(context: Context) -> tuple[Context, list[tuple[Gates, Moments]], Notes]:
    """Every sweep's echo. A moment that is empty, or a phase that is stuck, leaves the context."""
    loaded, notes = context.each(partial(_load_sweep, context), context.volume.sweeps), Notes()
    if sum(np.count_nonzero(moments.dbz > _TELLING_DBZ) for _, moments in loaded) < _FEWEST_GATES:
        return context, loaded, notes
    for role, name in _POLARIMETRIC.items():
        low, high = _value_range(getattr(moments, name) for _, moments in loaded)
        if context.has(role) and (low > high or (low == high and role == "phidp")):
            state = "holds no data" if low > high else f"is {low:g} everywhere"
            notes += warned(f"{context.volume.field_names[role]} {state}, and is not used")
            context = replace(context, roles=context.roles - {role})
            blank: list[Any] = [{name: np.full_like(moments.dbz, np.nan)} for _, moments in loaded]
            loaded = [(g, replace(m, **b)) for (g, m), b in zip(loaded, blank, strict=True)]
    return context, loaded, notes


def _load_sweep(context: Context, sweep: Sweep) -> tuple[Gates, Moments]:
    reader = context.volume.moments
    dbz = reader.read("dbz", sweep)
    if dbz is None:
        dbz = np.full(sweep.shape, np.nan, np.float32)
    echo = (dbz > POSSIBLE_VALUES["dbz"][0]) & (dbz < POSSIBLE_VALUES["dbz"][1])
    echo[:, ~(sweep.range_km > 0)] = False
    echo[~np.isfinite(sweep.azimuth_deg + sweep.elevation_deg)] = False
    gates = Gates(sweep, echo)

    def optional(role: Role) -> Floats | None:
        values = reader.read(role, sweep, gates.flat)
        if values is None:
            return None
        low, high = POSSIBLE_VALUES[role]
        impossible = (values < low) | (values > high)
        return np.where(impossible, np.nan, values) if impossible.any() else values

    def required(role: Role) -> Floats:
        values = optional(role)
        return np.full(gates.size, np.nan, np.float32) if values is None else values

    zdr_db, phidp_deg, rhohv = required("zdr"), required("phidp"), required("rhohv")
    return gates, Moments(
        gates.pack(dbz), zdr_db, phidp_deg, rhohv, optional("snr"), optional("ldr")
    )


def _value_range(fields: Iterable[Floats]) -> tuple[float, float]:
    """The lowest and the highest value; the wrong way round if there is none."""
    low, high = np.inf, -np.inf
    for values in fields:
        low = min(low, np.fmin.reduce(values, initial=np.inf))
        high = max(high, np.fmax.reduce(values, initial=-np.inf))
    return float(low), float(high)


def is_polarimetric(moments: Moments) -> bool:
    return any(np.isfinite(x).any() for x in (moments.phidp_deg, moments.zdr_db, moments.rhohv))


def screen_sweeps(
    context: Context, loaded: list[tuple[Gates, Moments]]
) -> tuple[list[ScreenedSweep], float]:
    """The screened sweeps, and the period in degrees with which the radar folds its phase."""
    period_deg = phase_period_deg(*_value_range(moments.phidp_deg for _, moments in loaded))

    def screen(sweep: tuple[Gates, Moments]) -> ScreenedSweep:
        gates, moments = sweep
        screening = screen_echo(gates, moments, band=context.band, phase_period_deg=period_deg)
        gates.forget_indices()
        return ScreenedSweep(gates, moments, screening)

    return context.each(screen, loaded), period_deg
