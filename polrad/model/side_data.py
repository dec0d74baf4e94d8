"""What the side files that `Settings` names hold for one volume."""

from dataclasses import dataclass, field
from typing import Any

from polrad.model.arrays import Floats
from polrad.model.site import Horizon, KnownSite


@dataclass(frozen=True, eq=False)
class Sounding:
    heights_m: Floats  # above sea level, rising
    temperatures_c: Floats


@dataclass(frozen=True, eq=False)
class SideData:
    sounding: Sounding | None = None
    temperatures_c: dict[int, Floats] | None = None  # (rays, gates), by Sweep.index
    memberships: dict[str, Any] | None = None  # in the place of those that polrad ships
    horizon: Horizon | None = None
    site: KnownSite | None = None
    findings: dict[str, Any] = field(default_factory=dict)  # which files served, for the record


NO_SIDE_DATA = SideData()
