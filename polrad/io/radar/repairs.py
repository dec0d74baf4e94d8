"""Finds, from its values, what must be done to a field to bring it to its role's units."""

import dataclasses
import re
from dataclasses import dataclass, replace

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.cfradial.variables import valid_limits
from polrad.io.radar.scan import Field
from polrad.model.arrays import Floats
from polrad.model.volume import POSSIBLE_VALUES, Role

_USUAL_FILLS = (-327.68, -327.67, -320, -128, -99.99, -99.9, -99, 99, 99.9, 655.35)
_FILL_SHARE = 0.05  # of all values; no measured value is so common
_NO_ECHO_BELOW_DBZ = -30
_SAMPLE_SIZE = 50_000
_ENOUGH = 50  # values on which to overrule a label
_LINEAR_Z = re.compile(r"mm\W*6")


@dataclass(frozen=True, eq=False)
class Repair:
    low: float
    high: float
    fills: tuple[float, ...] = ()
    factor: float = 1.0
    shift: float = 0.0
    is_linear: bool = False
    sample: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))  # of the repaired field

    def apply(self, values: Floats) -> Floats:
        """Changes `values`, and returns it."""
        for fill in self.fills:
            np.copyto(values, np.nan, where=values == np.float32(fill))
        with np.errstate(all="ignore"):
            if self.is_linear:
                np.log10(values, out=values)
            if self.factor != 1 or self.shift != 0:
                values *= np.float32(self.factor)
                values += np.float32(self.shift)
        np.copyto(values, np.nan, where=(values < self.low) | (values > self.high))
        return values


def find_repair(role: Role, name: str, field: Field, assumptions: list[str]) -> Repair:
    """What to do to the field; each finding is added to `assumptions`."""
    sample = _sample(field)
    fills = _undeclared_fills(role, sample)
    kept = sample[~np.isin(sample, fills)]
    units = text_of(field.attributes.get("units")).lower()
    is_linear = _is_linear(role, units, kept)
    factor, shift, finding = (10, 0, "linear, not in dB") if is_linear else _unit(role, units, kept)
    repair = Repair(*POSSIBLE_VALUES[role], fills, factor, shift, is_linear)
    if finding:
        assumptions.append(f"{name} is {finding}")
    repaired = repair.apply(sample.copy())
    lost = np.unique(sample[np.isnan(repaired)])
    if len(lost) > _ENOUGH and np.isnan(repaired).mean() > 0.5:
        raise PolradError(
            f"{name} runs from {sample.min():g} to {sample.max():g}, which {role} cannot; "
            f"mend its scale_factor, or name another field with --field {role}=NAME"
        )
    if len(lost):
        which = ", ".join(f"{value:g}" for value in lost) if len(lost) <= 3 else "impossible values"
        assumptions.append(f"{name}: {which} taken as no data")
    if _is_hidden(field, sample[np.isfinite(repaired)]):
        assumptions.append(f"{name}: values outside its valid_min and valid_max are real, and used")
    return replace(repair, sample=repaired)


def _sample(field: Field) -> Floats:
    """Values from all over the volume."""
    sweeps = [packed for packed in field.sweeps if packed]
    step = sum(packed.codes.size for packed in sweeps) // (8 * _SAMPLE_SIZE) | 1
    parts = [np.zeros(0, np.float32)]
    for packed in sweeps:
        codes = packed.codes.ravel()[::step]
        parts.append(packed.decode(codes[~packed.is_missing(codes)]))
    values = np.concatenate(parts)
    return values[np.isfinite(values)]


def _undeclared_fills(role: Role, sample: Floats) -> tuple[float, ...]:
    """Values that could be measurements, but are far too common to be."""
    values, counts = np.unique(sample, return_counts=True)
    if not len(values):
        return ()
    suspect = np.isin(values.clip(-1e4, 1e4).astype(float).round(2), _USUAL_FILLS)
    if role == "dbz":
        suspect[0] |= values[0] <= _NO_ECHO_BELOW_DBZ
    elif role in ("phidp", "rhohv"):  # where these are ordinary phases or percentages
        suspect &= (values < 0) | (values > 360)
    others = counts[~suspect].max(initial=0)
    is_common = (counts > _FILL_SHARE * len(sample)) & (counts > 5 * others)
    return tuple(values[suspect & is_common].tolist())


def _is_linear(role: Role, units: str, sample: Floats) -> bool:
    says_linear = role == "dbz" and _LINEAR_Z.search(units) and "db" not in units
    says_linear = says_linear or (role in ("zdr", "ldr", "snr") and units == "linear")
    return bool(says_linear) and not ((sample < 0) & (sample > -90)).any()


def _unit(role: Role, units: str, sample: Floats) -> tuple[float, float, str]:
    """The factor and shift to the role's units, and the finding in words."""
    sample = sample[np.abs(sample) < 900]
    if not len(sample):
        return 1, 0, ""
    if role == "rhohv" and 2 < np.percentile(np.abs(sample), 75) <= 110:
        return 0.01, 0, "in percent"
    if role == "temperature" and np.median(sample) > 150:
        return 1, -273.15, "in kelvin"
    if role == "temperature" and units.endswith(("fahrenheit", "degf")):
        return 5 / 9, -160 / 9, "in degrees Fahrenheit"
    if role == "phidp":
        return _phase_unit(units, sample)
    return 1, 0, ""


def _phase_unit(units: str, sample: Floats) -> tuple[float, float, str]:
    reach = np.percentile(np.abs(sample), 99.9)
    if units.startswith("rad"):
        if reach > 8 * np.pi:
            return 1, 0, "in degrees, though its units say radians"
        return 180 / np.pi, 0, "in radians, as its units say"
    if reach > 2 * np.pi + 0.01 or len(sample) < _ENOUGH:
        return 1, 0, ""
    if "deg" not in units and "°" not in units:
        return 180 / np.pi, 0, "in radians: it has no units and stays within 2π"
    # Noise spreads a phase over its whole circle, so the values end just at the fold.
    low, high = sample.min(), sample.max()
    for start, end in ((-np.pi, np.pi), (0, 2 * np.pi)):
        if -1e-3 < low - start < 0.03 and -1e-3 < end - high < 0.03:
            return 180 / np.pi, 0, "in radians, though its units say degrees: it folds at π or 2π"
    return 1, 0, ""


def _is_hidden(field: Field, values: Floats) -> bool:
    """Whether obeying the field's valid range would have lost measurements."""
    low, high = valid_limits(field.attributes)
    packed = next(filter(None, field.sweeps), None)
    if packed is None or not packed.scale:
        return False
    codes = (values.astype(float) - packed.offset) / packed.scale
    slack = 0 if packed.codes.dtype.kind == "f" else 0.5
    return bool(((codes < low - slack) | (codes > high + slack)).any())
