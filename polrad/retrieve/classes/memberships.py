"""The classes' membership functions: overridden, checked and tabulated."""

import math
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import numpy as np

from polrad.errors import PolradError, suggestion
from polrad.model.arrays import Floats
from polrad.model.bands import BANDS, Band
from polrad.model.codes import NOT_WEATHER_CLASSES, EchoClass

WEATHER_CLASSES = tuple(code for code in EchoClass if code not in NOT_WEATHER_CLASSES)
FACTORS = ("dbz", "temperature_c", "level")  # each can rule a class out
TERMS = ("zdr_db", "rhohv", "kdp_deg_km", "ldr_db", "phase_step_deg")  # weighted and averaged
STEPS = 512  # of a table; one more entry serves a missing value
SPANS = {
    "dbz": (-20.0, 80.0),
    "temperature_c": (-60.0, 40.0),
    "level": (-4.0, 4.0),
    "zdr_db": (-5.0, 10.0),
    "rhohv": (0.5, 1.02),
    "kdp_deg_km": (-4.0, 16.0),
    "ldr_db": (-45.0, 0.0),
    "phase_step_deg": (0.0, 50.0),
}
_EVERYWHERE = (-math.inf, -math.inf, math.inf, math.inf)
# No factor is ever quite 0, so that a gate which fits no class still gets the nearest.
_LEAST_FACTOR = 0.01


@dataclass(frozen=True, eq=False)
class Memberships:
    layers: tuple[dict[str, Any], ...]  # the TOML documents; a later one overrides
    weights: dict[str, float]
    _tables: dict[Band, dict[str, Floats]] = field(default_factory=dict, repr=False)

    def tables(self, band: Band) -> dict[str, Floats]:
        """By variable, (class, step). A term's table is multiplied by its weight."""
        if band not in self._tables:
            self._tables[band] = _tabulate(self.layers, self.weights, band)
        return self._tables[band]


def load_memberships(override: dict[str, Any] | None = None) -> Memberships:
    """The functions that polrad ships, with the entries of a user's document in their place."""
    shipped = tomllib.loads(files(__package__).joinpath("memberships.toml").read_text("utf-8"))
    layers = (shipped, override or {})
    weights = {
        key: float(value) for each in layers for key, value in each.get("weights", {}).items()
    }
    return Memberships(layers, weights)


def check_memberships(document: dict[str, Any]) -> None:
    _check_keys(document, "", ["weights", *(code.name.lower() for code in WEATHER_CLASSES)])
    for name, table in document.items():
        if name == "weights":
            _check_keys(table, name, TERMS)
            for key, value in table.items():
                _check_weight(value, f"weights.{key}")
        else:
            _check_class(table, name, BANDS)


def _check_class(table: Any, name: str, bands: Iterable[str]) -> None:
    _check_keys(table, name, ["weight", *SPANS, *bands])
    for key, value in table.items():
        if key in BANDS:
            _check_class(value, f"{name}.{key}", ())
        elif key == "weight":
            _check_weight(value, f"{name}.weight")
        elif not _is_trapezoid(value):
            raise PolradError(
                f"{name}.{key} is {value!r}; give four numbers that do not fall, "
                "as in [10, 25, 60, 65], with both corners of an open end at inf or -inf"
            )


def _check_keys(table: Any, name: str, known: Iterable[str]) -> None:
    if not isinstance(table, dict):
        raise PolradError(f"{name} is {table!r}; make it a table, [{name}]")
    known = list(known)
    for key in table:
        if key not in known:
            remedy = suggestion(key, known)
            raise PolradError(f"{f'{name}.{key}'.lstrip('.')} is not a known key; {remedy}")


def _check_weight(value: Any, name: str) -> None:
    if not (_is_number(value) and 0 <= value <= 1000):
        raise PolradError(f"{name} is {value!r}; give a number from 0 to 1000")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_trapezoid(value: Any) -> bool:
    if not (isinstance(value, list) and len(value) == 4 and all(map(_is_number, value))):
        return False
    a, b, c, d = value
    return a <= b <= c <= d and math.isinf(a) == math.isinf(b) and math.isinf(c) == math.isinf(d)


def _tabulate(
    layers: tuple[dict[str, Any], ...], weights: dict[str, float], band: Band
) -> dict[str, Floats]:
    classes: list[dict[str, Any]] = [{} for _ in WEATHER_CLASSES]
    for entries, code in zip(classes, WEATHER_CLASSES, strict=True):
        for layer in layers:
            table = layer.get(code.name.lower(), {})
            entries.update(table | table.get(band, {}))
    tables = {}
    for name, (low, high) in SPANS.items():
        middles = low + (np.arange(STEPS) + 0.5) * (high - low) / STEPS
        table = np.array([_trapezoid(middles, *each.get(name, _EVERYWHERE)) for each in classes])
        is_term = name in TERMS
        table = table * weights[name] if is_term else np.maximum(table, _LEAST_FACTOR)
        missing = np.full((len(classes), 1), 0 if is_term else 1)
        tables[name] = np.hstack([table, missing]).astype(np.float32)
    tables["dbz"] *= np.array([[each.get("weight", 1)] for each in classes], np.float32)
    return tables


def _trapezoid(x: Floats, a: float, b: float, c: float, d: float) -> Floats:
    rise = np.clip((x - a) / (b - a), 0, 1) if b > a else x >= a
    fall = np.clip((d - x) / (d - c), 0, 1) if d > c else x <= d
    return np.minimum(rise, fall).astype(np.float64)
