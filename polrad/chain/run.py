"""Process a volume, or only calibrate it. Nothing that is given is changed."""

from polrad.chain.context import make_context
from polrad.chain.diagnose.diagnosis import diagnose
from polrad.chain.diagnose.remarks import calibration_notes
from polrad.chain.diagnose.screening import load_sweeps
from polrad.chain.findings import calibration_findings, field_findings, volume_findings
from polrad.chain.outputs import join_sweeps
from polrad.chain.provenance import describe_fields
from polrad.chain.steps import STEPS, check_inputs
from polrad.chain.sweep.cut import process_cut
from polrad.model.result import Result
from polrad.model.settings import Job, Settings
from polrad.model.side_data import NO_SIDE_DATA, SideData
from polrad.model.volume import Volume
from polrad.retrieve.classes.memberships import load_memberships


def process_volume(
    volume: Volume, job: Job, settings: Settings, side: SideData = NO_SIDE_DATA, *, threads: int = 1
) -> Result:
    """Every field that the job makes."""
    context, notes = make_context(volume, settings, threads)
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
    context, notes = make_context(volume, settings, threads=1)
    context, loaded, unused = load_sweeps(context)
    diagnosis, _ = diagnose(context, loaded, side)
    notes += unused + diagnosis.notes
    findings = calibration_findings(context, diagnosis) | side.findings
    return Result([], findings, list(notes.warnings), list(notes.assumptions))
