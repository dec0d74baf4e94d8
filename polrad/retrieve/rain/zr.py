"""One Z-R relation in horizontal, vertical and circular polarization.

After Zrnić and Balakrishnan (1990), whose equation numbers these are.
"""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polrad.errors import PolradError
from polrad.model.arrays import Floats

Polarization: TypeAlias = Literal["h", "v", "c"]
POLARIZATIONS: tuple[Polarization, ...] = ("h", "v", "c")

# Eq. 8, R = 6.84e-3·Zh^-3.86·Zv^4.86, ties the two linear polarizations together.
_FACTOR, _POWER_H, _POWER_V = 6.84e-3, 3.86, 4.86
_RHOHV = 0.98  # in eq. 4; eq. 5, which defines it, wrongly squares its numerator
# Wide enough for any published relation, and narrow enough to catch A and B swapped.
_LIMITS_A, _LIMITS_B = (5.0, 10_000.0), (0.5, 4.0)


class ZR(NamedTuple):
    """Z = a·R^b, with Z in mm⁶ m⁻³ and R in mm/h."""

    a: float
    b: float


def convert_zr(a: float, b: float, polarization: Polarization = "h") -> dict[Polarization, ZR]:
    """The relations for "h", "v" and "c" in the rain that has Z = a·R^b in `polarization`."""
    if polarization not in POLARIZATIONS:
        raise PolradError(f"unknown polarization '{polarization}'; choose from h, v, c")
    if not (_LIMITS_A[0] <= a <= _LIMITS_A[1] and _LIMITS_B[0] <= b <= _LIMITS_B[1]):
        raise PolradError(
            f"Z = {a:g}·R^{b:g} is no Z-R relation; give A from {_LIMITS_A[0]:g} to "
            f"{_LIMITS_A[1]:g}, then B from {_LIMITS_B[0]:g} to {_LIMITS_B[1]:g}, as in 200 and 1.6"
        )
    given = ZR(float(a), float(b))
    to_horizontal = {"h": lambda same: same, "v": _from_vertical, "c": _from_circular}
    horizontal = to_horizontal[polarization](given)
    relations: dict[Polarization, ZR] = {
        "h": horizontal,
        "v": _vertical(horizontal),
        "c": _circular(horizontal),
    }
    return relations | {polarization: given}


def wrong_polarization_error(rain_mm_h: ArrayLike, *, measured: ZR, applied: ZR) -> Floats:
    """Estimated over true rate, less 1, if Z follows `measured` but is read by `applied` (eq. 16).

    So -0.2 is an underestimate of 20%.
    """
    rain = np.asarray(rain_mm_h, dtype=float)
    return (measured.a * rain**measured.b / applied.a) ** (1 / applied.b) / rain - 1


def _vertical(h: ZR) -> ZR:
    return ZR((h.a**_POWER_H / _FACTOR) ** (1 / _POWER_V), (_POWER_H * h.b + 1) / _POWER_V)


def _from_vertical(v: ZR) -> ZR:
    return ZR((_FACTOR * v.a**_POWER_V) ** (1 / _POWER_H), (_POWER_V * v.b - 1) / _POWER_H)


def _circular(h: ZR) -> ZR:
    """Eq. 4 is a sum of three power laws; this one has its value and slope at 1 mm/h.

    For Zv = 200·R^1.6 that is 206·R^1.68, as in the paper's text. Its eq. 15 misprints 1.65.
    """
    v = _vertical(h)
    mixed = ZR(_RHOHV / 2 * math.sqrt(h.a * v.a), (h.b + v.b) / 2)
    terms = (ZR(h.a / 4, h.b), ZR(v.a / 4, v.b), mixed)
    a = sum(term.a for term in terms)
    return ZR(a, sum(term.a * term.b for term in terms) / a)


def _from_circular(c: ZR) -> ZR:
    # Zc is close to Zh, so each pass leaves about a tenth of the error.
    h = c
    for _ in range(20):
        reached = _circular(h)
        h = ZR(h.a * c.a / reached.a, h.b + c.b - reached.b)
    return h
