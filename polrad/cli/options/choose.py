"""From options to Settings: what an option implies, and which options cannot go together.

An option that would have no effect is a usage error. One that only the config file gives is
dropped instead, where the command line has chosen otherwise.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import click

from polrad.cli.options.config import is_typed
from polrad.errors import PolradError
from polrad.model.settings import Job, Settings
from polrad.model.volume import ROLES


class _Given:
    """The settings that the user gave, and where."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.ctx = click.get_current_context()
        self.params = {each.name: each for each in self.ctx.command.params}
        names = (each.name for each in fields(Settings))
        self.values = {name: options[name] for name in names if options.get(name) not in (None, ())}

    def typed(self, name: str) -> bool:
        return name in self.values and is_typed(name)

    def flag(self, name: str) -> str:
        return self.params[name].opts[0]

    def takes(self, name: str) -> bool:
        return name in self.params

    def foremost(self, *names: str) -> list[str]:
        """Those of the names that are on the command line, or else those in the config file."""
        given = [name for name in names if name in self.values]
        return [name for name in given if self.typed(name)] or given

    def unused(self, name: str, remedy: str, *, because_of: tuple[str, ...]) -> None:
        if name not in self.values:
            return
        overruled = any(self.typed(each) or not self.takes(each) for each in because_of)
        if self.typed(name) or not overruled:
            raise click.UsageError(f"{self.flag(name)} would have no effect; {remedy}")
        del self.values[name]


def settings_from(options: Mapping[str, Any], job: Job = "rainrate") -> Settings:
    """The Settings among a command's options, checked as far as they can be without a volume."""
    given = _Given(options)
    _choose_fields(given)
    _choose_temperature(given)
    _choose_phase_methods(given)
    _choose_rain_methods(given)
    _choose_dsd_method(given)
    settings = Settings(**given.values)
    try:
        _check(settings, job)
    except PolradError as error:
        raise click.UsageError(str(error)) from None
    return settings


def _choose_fields(given: _Given) -> None:
    pairs = given.values.get("field_names", ())
    names = dict(pairs)
    for role, name in pairs:
        if names[role] != name:
            raise click.UsageError(f"--field gives {role} both {name} and {names[role]}; keep one")
    # The command line overrides the config file's [field] table role by role.
    option = given.params.get("field_names")
    configured = (given.ctx.default_map or {}).get("field_names", ())
    pairs = option.type_cast_value(given.ctx, configured) if option else ()
    kept = [(role, name) for role, name in pairs if role in ROLES]  # `plot` has names to draw too
    given.values["field_names"] = dict(sorted((dict(kept) | names).items()))


def _choose_temperature(given: _Given) -> None:
    sources = ("freezing_level_m", "soundings", "temperature_file")
    chosen = given.foremost(*sources)
    if len(chosen) > 1:
        flags = " and ".join(map(given.flag, chosen))
        raise click.UsageError(f"{flags} each say where the melting layer is; give only one")
    for name in set(sources) - set(chosen):
        given.values.pop(name, None)


def _imply(given: _Given, method: str, by_option: Mapping[str, str]) -> list[str]:
    """The methods that coefficients select, unless a method is named with as much weight."""
    chosen = given.foremost(method, *by_option)
    return [] if method in chosen else [by_option[name] for name in chosen]


def _choose_phase_methods(given: _Given) -> None:
    if given.values.get("kdp_method", "auto") == "auto":
        given.unused("kdp_window_km", "add --kdp-method lsq or fir", because_of=("kdp_method",))
    selecting = {"zphi_exponent": "zphi", "alpha_db_deg": "linear", "beta_db_deg": "linear"}
    # Coefficients on the command line serve the config file's method, if that can use them.
    method = given.values.get("attenuation_method", "auto")
    implied = _imply(given, "attenuation_method", selecting)
    if "zphi" in implied or (implied and method in ("auto", "none")):
        uses_exponent = method == "auto" and "zphi_exponent" in given.values
        method = given.values["attenuation_method"] = "zphi" if uses_exponent else implied[0]
    cause = ("attenuation_method", *selecting)
    if method != "zphi":
        given.unused("zphi_exponent", "it needs --attenuation-method zphi", because_of=cause)
    for name in ("alpha_db_deg", "beta_db_deg") if method in ("auto", "none") else ():
        remedy = "it needs --attenuation-method linear, smyth-illingworth or zphi"
        given.unused(name, remedy, because_of=cause)


def _choose_rain_methods(given: _Given) -> None:
    if not given.takes("rain_methods"):
        return
    from polrad.retrieve.rain.estimators import ESTIMATORS

    own = {row.setting: name for name, row in ESTIMATORS.items() if row.setting}
    named = [name for group in given.values.get("rain_methods", ()) for name in group]
    methods = _imply(given, "rain_methods", own) or named or ["auto"]
    rows = [ESTIMATORS[name] for name in methods]
    cause = ("rain_methods", *own)
    for setting, name in own.items():
        # An estimator that needs more than Z falls back on the user's Z-R relation.
        falls_back = setting == "zr" and any(row.needs != ("dbz",) for row in rows)
        if name not in methods and not falls_back:
            given.unused(setting, f"add --method {name}, or leave out --method", because_of=cause)
    if "zr" not in given.values:
        given.unused("zr_polarization", "give the relation with --zr A,B", because_of=cause)
    elif given.typed("zr") and not given.typed("zr_polarization"):
        # The config file's polarization is that of the config file's relation.
        given.values.pop("zr_polarization", None)
    given.values["rain_methods"] = tuple(dict.fromkeys(methods))


def _choose_dsd_method(given: _Given) -> None:
    serves_rain = "dsd-gamma" in given.values.get("rain_methods", ())
    method, how = None, "--method dsd-gamma"
    if given.takes("dsd_method"):
        selecting = {"mu": "fixed-mu"} | ({} if serves_rain else {"canting_deg": "gamma"})
        for implied in _imply(given, "dsd_method", selecting)[:1]:
            given.values["dsd_method"] = implied
        method, how = given.values.get("dsd_method", "auto"), f"{given.flag('dsd_method')} gamma"
    cause = ("dsd_method", "mu", "canting_deg")
    if method != "fixed-mu":
        given.unused("mu", "it needs the drop size method fixed-mu", because_of=cause)
    if method != "gamma" and not serves_rain:
        given.unused("canting_deg", f"it needs {how}", because_of=cause)
    if method not in ("auto", "gamma") and not serves_rain:
        given.unused("mu_lambda", f"it needs {how}", because_of=cause)


def _check(settings: Settings, job: Job) -> None:
    """A fault in the settings or a side file is told once, and not once for every volume."""
    from polrad.jobs.side_files import check_side_files
    from polrad.retrieve.dsd.methods import check_dsd_settings
    from polrad.retrieve.rain.estimators import check_rain_settings

    if job in ("rainrate", "process"):
        check_rain_settings(settings)
    if job in ("dsd", "process"):
        check_dsd_settings(settings)
    check_side_files(settings)
