"""The echo of one kind of scatterer, in quantities that add when kinds share a gate."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Echo:
    zh: Floats  # mm⁶ m⁻³
    zv: Floats
    cross: NDArray[Any]  # complex covariance of H and V; its angle is the backscatter phase
    kdp_deg_km: Floats
    attenuation_db_km: Floats
    differential_attenuation_db_km: Floats

    @classmethod
    def of(
        cls,
        zh: Floats,
        zdr_db: Floats | float,
        rhohv: Floats | float,
        backscatter_deg: Floats | float = 0.0,
        kdp_deg_km: Floats | float = 0.0,
        attenuation_db_km: Floats | float = 0.0,
        differential_attenuation_db_km: Floats | float = 0.0,
    ) -> "Echo":
        zv = zh * linear(-zdr_db)
        angle = np.radians(backscatter_deg, dtype=np.float32)
        cross = rhohv * np.sqrt(zh) * np.sqrt(zv) * (np.cos(angle) + 1j * np.sin(angle))
        along_path = (kdp_deg_km, attenuation_db_km, differential_attenuation_db_km)
        return cls(zh, zv, cross, *(np.zeros_like(zh) + value for value in along_path))

    def __add__(self, other: "Echo") -> "Echo":
        return Echo(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __mul__(self, share: Floats) -> "Echo":
        return Echo(*(getattr(self, f.name) * share for f in fields(self)))


def linear(db: Floats | float) -> Floats:
    return np.exp(np.float32(np.log(10) / 10) * np.asarray(db, np.float32))


def decibels(power: Floats) -> Floats:
    """NaN where there is no power to speak of."""
    return 10 * np.log10(np.where(power > 1e-6, power, np.float32(np.nan)))
