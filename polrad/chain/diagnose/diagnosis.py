"""The steps that need the whole volume: the melting layer, the system phase and calibration."""

from dataclasses import dataclass, replace
from functools import partial

from polrad.chain.context import Context
from polrad.chain.diagnose.calibration import Calibration, calibrate
from polrad.chain.diagnose.melting import find_melting_layer
from polrad.chain.diagnose.phase import PhaseFrame, unfold_sweeps
from polrad.chain.diagnose.precipitation import Precipitation, gather_precipitation
from polrad.chain.diagnose.screening import is_polarimetric, screen_sweeps
from polrad.chain.site import with_site
from polrad.chain.split_cuts import find_twin
from polrad.model.notes import Notes
from polrad.model.side_data import SideData
from polrad.model.volume import Sweep
from polrad.retrieve.melting.layer import MeltingLayer
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """All that is learnt about the whole volume."""

    layer: MeltingLayer
    frame: PhaseFrame
    calibration: Calibration
    notes: Notes


@dataclass(frozen=True, eq=False)
class Cut:
    """A sweep that is ready for its fields, and the sweeps with Z alone that borrow from it."""

    sweep: Precipitation
    borrowers: list[tuple[Gates, Moments]]


def diagnose(
    context: Context, loaded: list[tuple[Gates, Moments]], side: SideData
) -> tuple[Diagnosis, list[Cut]]:
    """Every sweep is looked at, so that `--sweeps` changes no result."""
    polarimetric = [gates.sweep for gates, moments in loaded if is_polarimetric(moments)]
    by_twin: dict[Sweep | None, list[tuple[Gates, Moments]]] = {}
    for gates, moments in loaded:
        twin = None if gates.sweep in polarimetric else find_twin(gates.sweep, polarimetric)
        by_twin.setdefault(twin, []).append((gates, moments))

    screened, period_deg = screen_sweeps(context, by_twin[None])
    screened = context.each(partial(with_site, context), screened)
    layer = find_melting_layer(context.volume, screened, context.settings, side)
    vertical = [sweep for sweep in screened if sweep.gates.sweep.mode == "vertical"]
    slanted = [sweep for sweep in screened if sweep.gates.sweep.mode != "vertical"]
    sweeps = context.each(lambda s: gather_precipitation(context, s, layer, period_deg), slanted)
    frame, sweeps, notes = unfold_sweeps(context, sweeps, period_deg)
    calibration = calibrate(context, sweeps, vertical)
    sweeps = [replace(s, table=s.table.narrowed(calibration.narrowness)) for s in sweeps]
    cuts = [Cut(sweep, by_twin.get(sweep.gates.sweep, [])) for sweep in sweeps]
    return Diagnosis(layer, frame, calibration, layer.notes + notes), cuts
