"""The order of the steps on one sweep, and on the sweeps with Z alone that borrow from it."""

from polrad.chain.context import Context
from polrad.chain.diagnose.diagnosis import Cut, Diagnosis
from polrad.chain.diagnose.screening import is_polarimetric
from polrad.chain.outputs import Part
from polrad.chain.site import unblocked_dbz, with_blockage
from polrad.chain.steps import Step
from polrad.chain.sweep import fields
from polrad.chain.sweep.correction import correct, unchecked_rain
from polrad.chain.sweep.dsd import drop_size_fields
from polrad.chain.sweep.echo import borrow_echo, describe_echo
from polrad.chain.sweep.rain import polarimetric_rain, rain_fields
from polrad.model.notes import Notes
from polrad.retrieve.classes.memberships import Memberships


def process_cut(
    context: Context,
    diagnosis: Diagnosis,
    cut: Cut,
    steps: set[Step],
    memberships: Memberships | None,
) -> tuple[dict[int, list[Part]], Notes]:
    """The fields of those of the cut's sweeps that were asked for, by sweep."""
    sweep, calibration, by_sweep, notes = cut.sweep, diagnosis.calibration, {}, Notes()
    screened = sweep.screened
    wanted = [(screened.gates, screened.moments), *cut.borrowers]
    if not (wanted := [each for each in wanted if each[0].sweep in context.sweeps]):
        return {}, notes
    corrected = correct(context, sweep, diagnosis.frame, calibration)
    own_echo = describe_echo(context, calibration, sweep, corrected, memberships)
    for gates, moments in wanted:
        is_own, parts = gates is screened.gates, list[Part]()
        echo = own_echo
        if not is_own:
            dbz = unblocked_dbz(context, gates, moments)
            echo = borrow_echo(context, diagnosis, gates, dbz, own_echo)
        if is_own and context.has("phidp"):
            parts += fields.phase_fields(context, echo, corrected, steps)
        if is_own and context.has("zdr"):
            parts += fields.zdr_fields(echo, steps)
        parts += fields.common_fields(context, echo, steps)
        if "signatures" in steps:
            noise = screened.screening.noise_ratio if is_own else None
            parts += fields.second_trip_field(context, gates, moments.ldr_db, noise)
        if "rain" in steps:
            auto = specific_db_km = None
            if is_polarimetric(moments):
                notes += unchecked_rain(context, sweep, corrected)
                auto = polarimetric_rain(sweep.table, corrected, calibration)
                if context.has("phidp") and context.settings.attenuation_method != "none":
                    specific_db_km = corrected.losses.specific_db_km
            more, said = rain_fields(context, calibration, echo, auto, specific_db_km)
            parts, notes = parts + more, notes + said
        if "dsd" in steps and is_own and context.has("zdr"):
            more, said = drop_size_fields(context, echo)
            parts, notes = parts + more, notes + said
        by_sweep[gates.sweep.index] = with_blockage(context, gates, parts)
    return by_sweep, notes
