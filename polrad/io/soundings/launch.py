"""What every format gives: when and where each sounding was made, and its checked levels."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.side_data import Sounding
from polrad.model.volume import Site

METRES_PER_UNIT = {
    **dict.fromkeys(("m", "gpm", "metres", "meters", "m asl", "m amsl", "m msl"), 1.0),
    **dict.fromkeys(("km", "km asl", "km amsl", "km msl"), 1000.0),
    **dict.fromkeys(("ft", "feet", "ft asl", "ft amsl", "ft msl"), 0.3048),
}
# °C = (value - zero) · scale
ZERO_AND_SCALE = {
    **dict.fromkeys(("C", "degC", "degrees C", "degrees Celsius", "Celsius", "℃"), (0.0, 1.0)),
    **dict.fromkeys(("K", "Kelvin"), (273.15, 1.0)),
    **dict.fromkeys(("F", "degF", "degrees F", "Fahrenheit"), (32.0, 5 / 9)),
}
_LIMITS = {"height": (-1000.0, 90_000.0, "m"), "temperature": (-110.0, 60.0, "°C")}
_LEAST_DEPTH_M = 200.0
_MOST_JUMP_C, _STEEPEST_C_M = 8.0, 0.05  # between two levels; beyond any inversion


@dataclass(frozen=True, eq=False)
class Launch:
    """The levels are read only when they are wanted, since a file may hold decades of them."""

    time: datetime | None
    levels: Callable[[Site], Sounding]  # a model's grid gives the column over the site
    position_deg: tuple[float, float] | None = None  # latitude and longitude


def checked(levels: Iterable[tuple[float, float, int]], counted_in: str = "line") -> Sounding:
    """From a height in m, a temperature in °C and a line number each. NaN leaves a level out."""
    known = [level for level in levels if np.isfinite(level).all()]
    for *values, line in known:
        for value, (key, (low, high, unit)) in zip(values, _LIMITS.items(), strict=True):
            if not low <= value <= high:
                raise PolradError(
                    f"{counted_in} {line}: a {key} of {value:g} {unit} is impossible; "
                    "check the value and its unit"
                )
    if len(known) < 2:
        raise PolradError("has fewer than two levels with a height and a temperature; add some")
    given_m, given_c, lines = np.array(sorted(known)).T
    heights_m, level_of, counts = np.unique(given_m, return_inverse=True, return_counts=True)
    if (depth_m := heights_m[-1] - heights_m[0]) < _LEAST_DEPTH_M:
        raise PolradError(
            f"spans only {depth_m:g} m; check the unit of the heights, "
            "and write them without a thousands separator"
        )
    _check_jumps(given_m, given_c, lines, counted_in)
    return Sounding(heights_m, np.bincount(level_of, given_c) / counts)


def _check_jumps(heights_m: Floats, temperatures_c: Floats, lines: Floats, word: str) -> None:
    """Catches 1.500 written for 1500, and soundings of several days without their times."""
    rise_m, change_c = np.diff(heights_m), np.abs(np.diff(temperatures_c))
    jumps = np.flatnonzero(change_c > _MOST_JUMP_C + _STEEPEST_C_M * rise_m)
    if len(jumps):
        at = jumps[0]
        raise PolradError(
            f"{word} {lines[at]:.0f} and {word} {lines[at + 1]:.0f} are {rise_m[at]:g} m apart but "
            f"differ by {change_c[at]:.1f} °C; give one sounding, with no thousands separator"
        )
