"""Lets a volume with KDP and no ΦDP through the chain, whose steps all start from a phase."""

from dataclasses import dataclass, replace

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.volume import MomentReader, Role, Sweep, Volume

_LOWEST_RHOHV = 0.8  # below it a radar's KDP is that of clutter or noise


def has_only_kdp(volume: Volume) -> bool:
    return "kdp" in volume.field_names and "phidp" not in volume.field_names


def with_integrated_phase(volume: Volume) -> Volume:
    """A copy whose ΦDP is twice the integral of its KDP, from 0 at the radar."""
    name = volume.field_names["kdp"]
    return replace(
        volume,
        field_names=volume.field_names | {"phidp": name},
        moments=_Integrating(volume.moments),
        warnings=[*volume.warnings, f"with no ΦDP, the rain is only as good as the radar's {name}"],
        assumptions=[*volume.assumptions, f"the differential phase is the integral of {name}"],
    )


@dataclass(frozen=True, eq=False)
class _Integrating:
    measured: MomentReader

    def read(self, role: Role, sweep: Sweep, at: Ints | None = None) -> Floats | None:
        if role != "phidp":
            return self.measured.read(role, sweep, at)
        kdp, dbz, rhohv = (self.measured.read(each, sweep) for each in ("kdp", "dbz", "rhohv"))
        if kdp is None or dbz is None or len(sweep.range_km) < 2:
            return None
        known = np.isfinite(kdp) & np.isfinite(dbz)
        if rhohv is not None:
            known &= ~(rhohv < _LOWEST_RHOHV)
        steps_deg = 2 * np.where(known, kdp, 0) * np.gradient(sweep.range_km)
        phase_deg = (np.cumsum(steps_deg, axis=1) - steps_deg / 2 + 180) % 360 - 180
        phase_deg = np.where(known, phase_deg, np.nan).astype(np.float32)
        return phase_deg if at is None else phase_deg.take(at)

    def range_folded(self, sweep: Sweep) -> Bools | None:
        return self.measured.range_folded(sweep)

    def unmeasured(self, sweep: Sweep) -> Bools | None:
        return self.measured.unmeasured(sweep)
