"""What was found out about a volume, as the JSON keys of the reports."""

from typing import Any

import numpy as np

from polrad.chain.context import Context
from polrad.chain.diagnose.diagnosis import Diagnosis
from polrad.model import products
from polrad.model.figures import rounded
from polrad.model.result import OutputField
from polrad.retrieve.estimate import Estimate


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else rounded(value, digits)


def _value(given: float | None, found: Estimate | None) -> float | None:
    return given if given is not None or found is None else found.value


def _system_phase(context: Context, diagnosis: Diagnosis) -> Estimate | None:
    """A phase that was integrated from KDP says nothing of the radar's."""
    return None if context.has("kdp") else diagnosis.frame.system_phase


def volume_findings(context: Context, diagnosis: Diagnosis) -> dict[str, Any]:
    calibration, layer = diagnosis.calibration, diagnosis.layer
    settings, sweeps = context.settings, context.volume.sweeps
    heights = {"bottom_m": round(layer.bottom_m), "top_m": round(layer.top_m)}
    return {
        "band": context.known_band,
        "system_phase_deg": _rounded(_value(None, _system_phase(context, diagnosis)), 1),
        "dbz_bias_db": _rounded(_value(settings.dbz_bias_db, calibration.dbz_bias), 2),
        "zdr_bias_db": _rounded(_value(settings.zdr_bias_db, calibration.zdr_bias), 2),
        "dbz_bias_applied_db": calibration.applied.dbz.value,
        "dbz_bias_applied_uncertainty_db": rounded(calibration.applied.dbz.uncertainty, 2),
        "zdr_bias_applied_db": calibration.applied.zdr.value,
        "zdr_drift_db_deg": round(calibration.zdr_drift_db_deg, 4),
        "melting_layer": None
        if layer.source == "assumed"
        else {**heights, "source": layer.source, "confidence": layer.confidence},
        "blocked_sectors": [
            {
                "sweep": index,
                "elevation_deg": round(float(sweeps[index].fixed_angle_deg), 2),
                "start_deg": round(sector.start_deg, 1),
                "end_deg": round(sector.end_deg, 1),
                "loss_db": round(sector.loss_db, 1),
                "uncertainty_db": round(sector.uncertainty_db, 1),
                "confidence": round(sector.confidence, 2),
                "samples": sector.samples,
            }
            for index, sectors in calibration.sectors.items()
            for sector in sectors
        ],
    }


def calibration_findings(context: Context, diagnosis: Diagnosis) -> dict[str, Any]:
    """Here a bias is always the estimate, even where the user gave one."""
    calibration, findings = diagnosis.calibration, volume_findings(context, diagnosis)
    for name, unit, found in (
        ("system_phase", "deg", _system_phase(context, diagnosis)),
        ("dbz_bias", "db", calibration.dbz_bias),
        ("zdr_bias", "db", calibration.zdr_bias),
    ):
        findings[f"{name}_{unit}"] = _rounded(found.value if found else None, 2)
        findings[f"{name}_uncertainty_{unit}"] = _rounded(found.uncertainty if found else None, 2)
        findings[f"{name}_samples"] = found.samples if found else 0
    return {**findings, "zdr_bias_method": calibration.zdr_method}


def field_findings(fields: list[OutputField]) -> dict[str, Any]:
    findings: dict[str, Any] = {"peak_rain_mm_h": None, "hail_gates": None}
    for field in fields:
        sweeps = [packed.values for packed in field.sweeps.values()]
        if field.product is products.RAIN:
            peak = max((np.fmax.reduce(values, initial=0) for values in sweeps), default=0)
            findings["peak_rain_mm_h"] = _rounded(peak, 1)
        elif field.product is products.HAIL:
            findings["hail_gates"] = sum(int((values > 0).sum()) for values in sweeps)
    return findings
