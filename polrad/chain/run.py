"""Process a volume, or only calibrate it. Nothing that is given is changed."""

from dataclasses import replace

from polrad.chain.context import Context, make_context
from polrad.chain.diagnose.diagnosis import Cut, Diagnosis, diagnose
from polrad.chain.diagnose.remarks import calibration_notes
from polrad.chain.diagnose.screening import load_sweeps
from polrad.chain.findings import calibration_findings, field_findings, volume_findings
from polrad.chain.outputs import join_sweeps
from polrad.chain.provenance import describe_fields
from polrad.chain.steps import STEPS, check_inputs
from polrad.chain.sweep.cut import process_cut
from polrad.learn.memory import Contribution, contribution_of
from polrad.model.result import Result
from polrad.model.settings import Job, Settings
from polrad.model.side_data import NO_SIDE_DATA, SideData
from polrad.model.volume import Volume
from polrad.retrieve.classes.memberships import load_memberships
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments


def process_volume(
    volume: Volume, job: Job, settings: Settings, side: SideData = NO_SIDE_DATA, *, threads: int = 1
) -> Result:
    """Every field that the job makes."""
    context, notes = make_context(volume, settings, threads, side)
    memberships = load_memberships(side.memberships) if "classes" in STEPS[job] else None
    context, loaded, unused = load_sweeps(context)
    notes += unused + check_inputs(context, job)
    diagnosis, cuts = diagnose(context, loaded, side)
    notes += diagnosis.notes + calibration_notes(context, diagnosis.calibration)
    # Each cut is taken off the list, so that its working arrays go as soon as it is done.
    del loaded
    done = context.each(
        lambda _: process_cut(context, diagnosis, cuts.pop(0), STEPS[job], memberships),
        range(len(cuts)),
    )
    notes = sum((said for _, said in done), notes)
    parts = (sweep for by_sweep, _ in done for sweep in by_sweep.items())
    fields = join_sweeps(parts, describe_fields(context, diagnosis.calibration))
    findings = volume_findings(context, diagnosis) | field_findings(fields) | side.findings
    return Result(fields, findings, list(notes.warnings), list(notes.assumptions))


def calibrate_volume(volume: Volume, settings: Settings, side: SideData = NO_SIDE_DATA) -> Result:
    """The biases, system phase and blocked sectors, with no fields."""
    return _diagnosed(volume, settings, side, 1)[-1]


def observe_volume(
    volume: Volume, settings: Settings, side: SideData = NO_SIDE_DATA, *, threads: int = 1
) -> tuple[Contribution, Result]:
    """What the volume shows of its site. A site file is not heard, lest it confirm itself."""
    side = replace(side, site=None)
    context, loaded, diagnosis, cuts, result = _diagnosed(volume, settings, side, threads)
    shown = {
        "dbz_bias": diagnosis.calibration.dbz_bias,
        "zdr_bias": diagnosis.calibration.zdr_bias,
        "system_phase": None if context.has("kdp") else diagnosis.frame.system_phase,
    }
    # Z as measured, so that what is learnt holds with any terrain or none.
    measured, screened = dict(loaded), (cut.sweep.screened for cut in cuts)
    sweeps = [replace(each, moments=measured[each.gates]) for each in screened]
    return contribution_of(volume, context.known_band, sweeps, shown), result


def _diagnosed(
    volume: Volume, settings: Settings, side: SideData, threads: int
) -> tuple[Context, list[tuple[Gates, Moments]], Diagnosis, list[Cut], Result]:
    context, notes = make_context(volume, settings, threads, side)
    context, loaded, unused = load_sweeps(context)
    diagnosis, cuts = diagnose(context, loaded, side)
    notes += unused + diagnosis.notes
    findings = calibration_findings(context, diagnosis) | side.findings
    result = Result([], findings, list(notes.warnings), list(notes.assumptions))
    return context, loaded, diagnosis, cuts, result
