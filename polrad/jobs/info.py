"""What a volume holds, and what each job could make of it."""

from typing import Any, get_args

import numpy as np

from polrad.chain.context import make_context, needs_band
from polrad.chain.steps import check_inputs
from polrad.errors import PolradError
from polrad.io.files import remote
from polrad.io.radar.read import read_volume
from polrad.io.store.stamp import read_findings
from polrad.jobs.batch.report import Report, Task
from polrad.model.figures import iso_time
from polrad.model.settings import Job, Settings
from polrad.model.volume import ROLES, Role, Sweep, Volume

_MAIN_ROLES: tuple[Role, ...] = ("dbz", "zdr", "phidp", "rhohv")


def inspect_one(settings: Settings, threads: int, task: Task) -> Report:
    with remote.local_copies(task.locations) as paths:
        volume = read_volume(
            paths,
            band=settings.band,
            field_names=settings.field_names,
            need_reflectivity=False,
            threads=threads,
        )
        earlier = read_findings(paths[0]) if volume.own_fields else None
        obstacles, limits = _obstacles_and_limits(volume)
        missing = [role for role in _MAIN_ROLES if role not in volume.field_names]
        findings = {
            "format": volume.format_name,
            "site": volume.site.name,
            "latitude_deg": round(volume.site.latitude_deg, 5),
            "longitude_deg": round(volume.site.longitude_deg, 5),
            "altitude_m": round(volume.site.altitude_m, 1),
            "time": iso_time(volume.start_time),
            "band": volume.band,
            "wavelength_mm": volume.wavelength_mm and round(volume.wavelength_mm, 2),
            "sweeps": [_sweep(volume, sweep) for sweep in volume.sweeps],
            "units": {name: str(each.get("units", "")) for name, each in volume.fields.items()},
            "roles": {role: volume.field_names.get(role) for role in ROLES},
            "polrad_fields": volume.own_fields,
            "polrad_version": earlier and earlier["version"],
            "missing": [*missing, *([] if volume.band else ["band"])],
            "can_run": [job for job in get_args(Job) if job not in obstacles],
            "cannot_run": obstacles,
            "limits": limits,
        }
    return Report(
        warnings=volume.warnings,
        assumptions=volume.assumptions,
        findings=findings,
        fields=list(volume.fields),
    )


def _sweep(volume: Volume, sweep: Sweep) -> dict[str, Any]:
    rays, gates = sweep.shape
    values = ((role, volume.moments.read(role, sweep)) for role in volume.field_names)
    return {
        "index": sweep.index,
        "mode": sweep.mode,
        "angle_deg": round(float(sweep.fixed_angle_deg), 2),
        "rays": rays,
        "gates": gates,
        "gate_m": round(1000 * float(np.ptp(sweep.range_km)) / (gates - 1), 1)
        if gates > 1
        else None,
        "range_km": round(float(sweep.range_km[-1]), 1) if gates else None,
        "roles": [role for role, each in values if each is not None and np.isfinite(each).any()],
    }


def _obstacles_and_limits(volume: Volume) -> tuple[dict[str, str], list[str]]:
    """Why each job that cannot run cannot, and what a lesser volume costs the others."""
    if "dbz" not in volume.field_names:
        reason = "there is no reflectivity; name it with --field dbz=NAME, or add it with --merge"
        return dict.fromkeys(get_args(Job), reason), []
    obstacles: dict[str, str] = {}
    limits: list[str] = []
    for job in get_args(Job):
        # Any band will do for asking what else is missing; nothing is computed.
        context, _ = make_context(volume, Settings(band=volume.band or "S"), threads=1)
        try:
            limits += check_inputs(context, job).warnings
            if volume.band is None and needs_band(volume):
                obstacles[job] = "the band is unknown; give --band S, C or X"
        except PolradError as error:
            obstacles[job] = str(error)
    return obstacles, list(dict.fromkeys(limits))
