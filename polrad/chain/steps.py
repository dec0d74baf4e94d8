"""Which steps each job runs, and what a volume must hold for them."""

from typing import Literal, TypeAlias

from polrad.chain.context import Context
from polrad.errors import PolradError
from polrad.model.notes import Notes, warned
from polrad.model.settings import Job
from polrad.model.volume import Role
from polrad.retrieve.rain.estimators import find_estimator

# Every job screens the echo and derives KDP; these come on top.
Step: TypeAlias = Literal["attenuation", "hail", "signatures", "classes", "rain", "dsd"]

_CLASSES: set[Step] = {"attenuation", "hail", "classes"}
STEPS: dict[Job, set[Step]] = {
    "kdp": set(),
    "attenuation": {"attenuation"},
    "flags": {"attenuation", "hail", "signatures"},
    "classify": _CLASSES,
    "rainrate": _CLASSES | {"rain"},
    "dsd": _CLASSES | {"dsd"},
    "process": _CLASSES | {"signatures", "rain", "dsd"},
}

_NEEDS: dict[Job, Role] = {"kdp": "phidp", "attenuation": "phidp", "dsd": "zdr"}
_ROLE_OF_INPUT: dict[str, Role] = {
    "dbz": "dbz",
    "zdr_db": "zdr",
    "kdp_deg_km": "phidp",
    "attenuation_db_km": "phidp",
}
_WITHOUT: dict[Role, str] = {
    "phidp": "no differential phase, so there is no KDP and attenuation is not corrected",
    "zdr": "no differential reflectivity, so there are no drop sizes and hail is told from Z alone",
    "rhohv": "no correlation coefficient, so clutter and the melting layer are harder to tell",
}


def _check_estimators(context: Context) -> Notes:
    notes = Notes()
    for name in context.settings.rain_methods:
        needs = find_estimator(name).needs if name != "auto" else ()
        lacking = {_ROLE_OF_INPUT[need] for need in needs if not context.has(_ROLE_OF_INPUT[need])}
        if "attenuation_db_km" in needs and context.settings.attenuation_method == "none":
            raise PolradError(
                f"the estimator '{name}' needs an --attenuation-method other than none"
            )
        if lacking:
            notes += warned(
                f"the estimator '{name}' needs {' and '.join(sorted(lacking))}, which the volume "
                "lacks, so its fallback gave every rate"
            )
    return notes


def check_inputs(context: Context, job: Job) -> Notes:
    """Refuse a job that the volume cannot serve, and say what a lesser volume costs."""
    if all(sweep.mode == "vertical" for sweep in context.sweeps):
        raise PolradError(
            "this scan points straight up, where drops look round and no ground is covered, so "
            "there is no rain to compute; `polrad calibrate` takes the ZDR bias from it"
        )
    if (role := _NEEDS.get(job)) and not context.has(role):
        raise PolradError(
            f"the volume has {_WITHOUT[role]}; if a field holds it, give --field {role}=NAME"
        )
    notes = _check_estimators(context) if "rain" in STEPS[job] else Notes()
    missing = [role for role in _WITHOUT if not context.has(role)]
    if len(missing) == len(_WITHOUT):
        return notes + warned(
            "single polarization: rain is R(Z), attenuation is not corrected, and clutter and "
            "hail are told from Z alone"
        )
    return notes + warned(*(f"the volume has {_WITHOUT[role]}" for role in missing))
