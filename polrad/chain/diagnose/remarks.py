"""What the user is told of the calibration: a fault is a warning, and the rest is recorded."""

from polrad.chain.context import Context
from polrad.chain.diagnose.calibration import Calibration
from polrad.model.notes import Notes, assumed, warned
from polrad.retrieve.calibration.blockage import HIDDEN_DB, BlockedSector

# What an operator would want to know of. Less is within what a good radar is kept to.
_FAULT_DBZ_DB, _FAULT_ZDR_DB, _FAULT_DRIFT_DB_DEG = 1.5, 0.3, 0.01
_CONTRADICTION_DB = 2.0


def calibration_notes(context: Context, calibration: Calibration) -> Notes:
    notes, applied = Notes(), calibration.applied
    for name, option, bias, fault_db in (
        ("Z", "--dbz-bias", applied.dbz, _FAULT_DBZ_DB),
        ("ZDR", "--zdr-bias", applied.zdr, _FAULT_ZDR_DB),
    ):
        if bias.uncertainty and bias.value:
            side = "high" if bias.value > 0 else "low"
            notes += (warned if abs(bias.value) >= fault_db else assumed)(
                f"{name} seems to read {abs(bias.value):.2f} ± {bias.uncertainty:.2f} dB too "
                f"{side}, which was corrected; give {option} to set it yourself"
            )
    if context.has("zdr") and applied.zdr.uncertainty and calibration.zdr_bias is None:
        notes += assumed(
            "there is no rain to calibrate ZDR by, so the rain rate relies on it little"
        )
    if drift := round(calibration.zdr_drift_db_deg, 3):
        notes += (warned if drift >= _FAULT_DRIFT_DB_DEG else assumed)(
            f"ZDR rises behind rain by {drift:g} dB per degree of phase, which was removed; the "
            "radar may correct its own ZDR, or its channels may leak into each other"
        )
    notes += _of_the_phase(calibration)
    if calibration.narrowness:
        notes += assumed(
            "rhohv indicates narrow drop size distributions, which hold less rain; they get a "
            f"weight of {calibration.narrowness:.0%} against the usual ones"
        )
    return notes + warned(*(_of_sectors(*each) for each in calibration.sectors.items()))


def _of_the_phase(calibration: Calibration) -> Notes:
    found, applied = calibration.dbz_bias, calibration.applied.dbz
    if found and applied.uncertainty and abs(found.value - applied.value) > _CONTRADICTION_DB:
        return warned(
            f"self-consistency gives a Z bias of {found.value:+.1f} dB, but there is too little "
            f"rain to be sure, so only {applied.value:+.1f} dB was removed; check the radar"
        )
    if round(calibration.kdp_scale, 2) == 1:
        return Notes()
    return assumed(
        f"the rain gains {calibration.kdp_scale:.2f} times the phase that its corrected Z and ZDR "
        "predict; KDP and the auto rain rate allow for that"
    )


def _of_sectors(index: int, sectors: list[BlockedSector]) -> str:
    spans = ", ".join(
        f"from {sector.start_deg:.0f} to {sector.end_deg:.0f} degrees "
        + (
            "so deeply that the rain is unknown"
            if sector.loss_db >= HIDDEN_DB
            else f"by up to {sector.loss_db:.1f} dB"
        )
        for sector in sectors
    )
    return f"sweep {index} is partly blocked {spans}; the loss was added to Z"
