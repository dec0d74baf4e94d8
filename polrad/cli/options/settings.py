"""An option for each field of Settings, and which commands take it."""

from pathlib import Path
from typing import Any

import click

from polrad.cli.options.groups import Decorator, stack, under
from polrad.cli.options.values import (
    POLARIZATION,
    ZR_EXPONENT,
    ZR_FACTOR,
    Coefficients,
    Height,
    Name,
    Names,
    Number,
    RoleName,
    Sweeps,
    Tilts,
    Value,
)
from polrad.model.bands import BANDS
from polrad.model.settings import ATTENUATION_METHODS, KDP_METHODS, Settings
from polrad.model.volume import ROLES

_DEFAULTS = Settings()
_SIDE_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_SIDE_PATH = click.Path(exists=True, path_type=Path)


def rain_method_names() -> list[str]:
    from polrad.retrieve.rain.table import ESTIMATORS

    return list(ESTIMATORS)


def dsd_method_names() -> list[str]:
    from polrad.retrieve.dsd.methods import DSD_METHODS

    return list(DSD_METHODS)


class _MuLambda(Value):
    name = "relation"

    def parse(self, text: str) -> Any:
        if text.strip()[:1].isalpha():
            from polrad.retrieve.dsd.methods import MU_LAMBDA_RELATIONS

            return Name("a μ-Λ relation", MU_LAMBDA_RELATIONS).parse(text)
        limits = {"a": Number(-1, 1), "b": Number(-5, 5), "c": Number(-20, 20)}
        return Coefficients("-0.016,1.213,-1.957", **limits).parse(text)


def _option(flags: str, name: str, kind: Any, metavar: str, text: str, **more: Any) -> Any:
    """Defaults stay in Settings, so that an option that was not given is None."""
    default = getattr(_DEFAULTS, name)
    if default not in (None, {}, ()):
        shown = f"{default:g}" if isinstance(default, float) else "".join(default)
        text += f"  [default: {shown}]"
    return click.option(*flags.split(), name, type=kind, metavar=metavar, help=text, **more)


def _method(step: str, what: str, names: tuple[str, ...]) -> Decorator:
    text = f"The {what.partition(' ')[2]}: {', '.join(names[:-1])} or {names[-1]}."
    return _option(f"--{step}-method", f"{step}_method", Name(what, names), "NAME", text)


def _relation(name: str, formula: str, example: str, least_a: float, most_a: float) -> Decorator:
    """A power law for R. It has as many coefficients as its example."""
    limits = {"a": Number(least_a, most_a), "b": Number(0.1, 2)}
    limits |= {"c": Number(-15, 5)} if example.count(",") == 2 else {}
    flag, letters = f"--{name.replace('_', '-')}", ",".join(limits).upper()
    return _option(flag, name, Coefficients(example, **limits), letters, f"Your own R = {formula}.")


_READING = under(
    "Input",
    _option("--band", "band", Name("a band", BANDS), "S|C|X", "The band, if the file lacks it."),
    _option(
        "--field",
        "field_names",
        RoleName(ROLES),
        "ROLE=NAME",
        f"Say which field holds a moment, as in dbz=DBZH. The roles are {', '.join(ROLES)}. "
        "Repeatable.",
        multiple=True,
    ),
)
_SWEEPS = under(
    "Input",
    _option("--sweeps", "sweeps", Sweeps(), "LIST", "Use only these sweeps, as in 0,2,4-6."),
    _option("--tilts", "tilts_deg", Tilts(), "LIST", "Use only these tilts, as in 0.5,1.5."),
)
_BIASES = under(
    "Calibration",
    _option(
        "--dbz-bias",
        "dbz_bias_db",
        Number(-30, 30, "dB"),
        "DB",
        "The bias of Z, measured minus true. By default polrad estimates it; give 0 to turn "
        "the correction off.",
    ),
    _option("--zdr-bias", "zdr_bias_db", Number(-10, 10, "dB"), "DB", "The same for ZDR."),
)
_SYSTEM_PHASE = under(
    "Calibration",
    _option(
        "--system-phase",
        "system_phase_deg",
        Number(-360, 360, "°"),
        "DEG",
        "ΦDP at the radar, in place of the value found in the data.",
    ),
)
_TEMPERATURE = under(
    "Melting layer and classes",
    _option(
        "--freezing-level",
        "freezing_level_m",
        Height(),
        "METRES",
        "Height of 0 °C above sea level, in place of the melting layer found in the data.",
    ),
    _option(
        "--sounding",
        "soundings",
        _SIDE_PATH,
        "PATH",
        "Take the melting layer from the soundings in this file or folder that are nearest in "
        "time: CSV, Wyoming text, IGRA, ARM or ERA5 netCDF. Repeatable.",
        multiple=True,
    ),
    _option(
        "--temperature",
        "temperature_file",
        _SIDE_FILE,
        "FILE",
        "Take the melting layer from a radar file that has a temperature field on the "
        "volume's gates.",
    ),
)
_TERRAIN = under(
    "Site",
    _option(
        "--terrain",
        "terrain",
        _SIDE_PATH,
        "PATH",
        "An elevation model, as a file or a folder of tiles, to correct for beam blockage.",
    ),
)
_SITE = under(
    "Site",
    _option(
        "--site",
        "site_files",
        _SIDE_PATH,
        "PATH",
        "The clutter, blockage and biases that `polrad learn` found. For several radars, "
        "repeat it or give a folder.",
        multiple=True,
    ),
)
_CLASSES = under(
    "Melting layer and classes",
    _option(
        "--memberships",
        "memberships",
        _SIDE_FILE,
        "FILE",
        "TOML file that overrides the classes' membership functions and weights.",
    ),
)
_PHASE = under(
    "Phase and attenuation",
    _method("kdp", "a KDP method", KDP_METHODS),
    _option(
        "--kdp-window",
        "kdp_window_km",
        Number(0.2, 30, "km"),
        "KM",
        "The window of the KDP methods lsq and fir.",
    ),
)
_ATTENUATION = under(
    "Phase and attenuation",
    _method("attenuation", "an attenuation method", ATTENUATION_METHODS),
    _option(
        "--alpha",
        "alpha_db_deg",
        Number(0, 1),
        "DB/DEG",
        "The loss of Z per degree of ΦDP. Given alone, it selects the linear method.",
    ),
    _option(
        "--beta", "beta_db_deg", Number(0, 0.3), "DB/DEG", "The loss of ZDR per degree of ΦDP."
    ),
    _option(
        "--zphi-exponent",
        "zphi_exponent",
        Number(0.3, 1.5),
        "B",
        "The exponent of A = a·Z^B in the zphi method.",
    ),
)
_RAIN = under(
    "Rain rate",
    _option(
        "--method",
        "rain_methods",
        Names("a rain estimator", rain_method_names),
        "NAME",
        "The rain estimator; `polrad estimators` lists them. Name several to get a field for each.",
        multiple=True,
    ),
    _option(
        "--zr",
        "zr",
        Coefficients("200,1.6", a=ZR_FACTOR, b=ZR_EXPONENT),
        "A,B",
        "Your own Z = A·R^B. It becomes the estimator unless you name another, and the same "
        "holds for the --r-* relations.",
    ),
    _option(
        "--zr-polarization",
        "zr_polarization",
        POLARIZATION,
        "h|v|c",
        "The polarization that your Z-R relation was made for. It is converted to horizontal.",
    ),
    _relation("r_z_zdr", "A·Z^B·Zdr^C, with Z and Zdr linear", "0.0067,0.927,-3.43", 1e-6, 10),
    _relation("r_kdp", "A·KDP^B", "44,0.822", 0.1, 1000),
    _relation("r_kdp_zdr", "A·KDP^B·Zdr^C, with Zdr linear", "90.8,0.93,-1.69", 0.1, 1000),
    _relation("r_a", "A·(specific attenuation)^B", "4120,1.03", 0.1, 100_000),
    _option("--max-dbz", "max_dbz", Number(20, 100, "dBZ"), "DBZ", "The highest Z that R(Z) uses."),
    _option(
        "--max-rate", "max_rate_mm_h", Number(1, 10_000, "mm/h"), "MM/H", "The highest rain rate."
    ),
)
_DSD = under(
    "Drop sizes",
    _option(
        "--mu-lambda",
        "mu_lambda",
        _MuLambda(),
        "NAME|A,B,C",
        "The μ-Λ relation: zhang, cao, or your own μ = A·Λ² + B·Λ + C.",
    ),
    _option(
        "--canting",
        "canting_deg",
        Number(0, 25, "°"),
        "DEG",
        "Standard deviation of the canting angle in the gamma retrieval.",
    ),
)


def _dsd_method(flags: str) -> Decorator:
    text = "Drop size retrieval: auto, gamma, exponential or fixed-mu."
    return under(
        "Drop sizes",
        _option(flags, "dsd_method", Name("a drop size method", dsd_method_names), "NAME", text),
        _option("--mu", "mu", Number(-1, 20), "MU", "The shape μ of the fixed-mu retrieval."),
    )


_TO_KDP = [_READING, _SWEEPS, _SITE, _TERRAIN, _BIASES, _TEMPERATURE, _SYSTEM_PHASE, _PHASE]
_CHAIN = [*_TO_KDP, _ATTENUATION, _CLASSES]
_BY_COMMAND = {
    "info": [_READING],
    "calibrate": [_READING, _SWEEPS, _SITE, _TERRAIN, _BIASES, _TEMPERATURE],
    "learn": [_READING, _TERRAIN, _BIASES, _TEMPERATURE],
    "kdp": _TO_KDP,
    "attenuation": [*_TO_KDP, _ATTENUATION],
    "flags": [*_TO_KDP, _ATTENUATION],
    "classify": _CHAIN,
    "rainrate": [_RAIN, _DSD, *_CHAIN],
    "dsd": [_dsd_method("--method --dsd-method"), _DSD, *_CHAIN],
    "process": [_RAIN, _dsd_method("--dsd-method"), _DSD, *_CHAIN],
}


def settings_options(command: str) -> Decorator:
    """The options that `command` takes. Each is passed under the name of its field of Settings."""
    return stack(*_BY_COMMAND[command])
