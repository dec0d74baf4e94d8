"""What every format is read into: a file's geometry and fields, still packed as it stores them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import Band
from polrad.model.volume import Site, SweepMode

# The field in which a converted volume keeps the gates that the radar marked as second trip.
RANGE_FOLDED = "range_folded"
# And the one in which it keeps those that were never measured, such as a blanked sector.
NOT_MEASURED = "not_measured"
IN_TRANSITION = "antenna_transition"  # per ray: 1 while the antenna moves between sweeps
_FOLDED_ATTRIBUTES = {
    "long_name": "Reflectivity that the radar marked as range folded",
    "units": "1",
    "flag_values": np.uint8(1),
    "flag_meanings": "range_folded",
}
BLANKED = "spot_blanked"  # per ray: 1 where the transmitter was off
PER_RAY_UNITS = {
    "nyquist_velocity": "meters per second",
    "unambiguous_range": "meters",
    "prt": "seconds",
    "pulse_width": "seconds",
}


@dataclass(frozen=True, eq=False)
class Packed:
    """One field of one sweep. A value is `code * scale + offset`, unless the code is missing."""

    codes: NDArray[Any]  # (rays, gates)
    range_m: Floats  # its own gates, which need not be those of the sweep
    scale: float = 1.0
    offset: float = 0.0
    missing: tuple[float, ...] = ()
    unmeasured: tuple[float, ...] = ()  # those of `missing` that do not mean "no echo"

    def is_missing(self, codes: NDArray[Any]) -> Bools:
        found = ~np.isfinite(codes) if codes.dtype.kind == "f" else np.zeros(codes.shape, bool)
        for code in self.missing:
            found |= codes == codes.dtype.type(code)
        return found

    def has_data(self) -> bool:
        rays = (self.codes[first : first + 32] for first in range(0, len(self.codes), 32))
        return not all(self.is_missing(some).all() for some in rays)

    def with_fill(self) -> "Packed":
        """The same values, with a code to spare for gates that have none."""
        if self.missing:
            return self
        return replace(self, codes=self.codes.astype(np.float32, copy=False), missing=(np.nan,))

    def decode(self, codes: NDArray[Any]) -> Floats:
        """Some or all of this field's codes as a new float32 array, with NaN for no data."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = codes.astype(np.float32)
            if self.scale != 1 or self.offset != 0:
                values *= np.float32(self.scale)
                values += np.float32(self.offset)
        np.copyto(values, np.nan, where=self.is_missing(codes))
        return values


@dataclass(eq=False)
class Field:
    """A field of every sweep. It is loaded when first used; a sweep that lacks it has None."""

    attributes: dict[str, Any]
    load: Callable[[], list[Packed | None]]

    @cached_property
    def sweeps(self) -> list[Packed | None]:
        return self.load()


@dataclass(frozen=True, eq=False)
class ScanSweep:
    mode: SweepMode
    fixed_angle_deg: float
    azimuth_deg: Floats
    elevation_deg: Floats
    time_s: Floats  # float64, since 1970
    range_m: Floats  # the gates on which the sweep is processed
    per_ray: dict[str, Floats] = field(default_factory=dict)  # CfRadial instrument parameters


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the gates of each sweep lie in the variables of a CfRadial 1 file."""

    dimensions: tuple[str, ...]  # of a field: (time, range), or (n_points,) if ragged
    ray_count: int
    range_m: Floats
    first_rays: list[int]  # by sweep
    ray_starts: NDArray[np.int64] | None = None  # of a ragged file
    ray_lengths: NDArray[np.int64] | None = None
    sweep_ranges_m: list[Floats] | None = None  # if `range_m` does not hold for every sweep

    def gates_of(self, index: int) -> Floats:
        return self.range_m if self.sweep_ranges_m is None else self.sweep_ranges_m[index]


@dataclass(frozen=True, eq=False)
class SweepGroup:
    """Where a sweep lies in an ODIM or CfRadial 2 file."""

    path: str
    ray_count: int
    range_m: Floats
    first_ray: int = 0


@dataclass(eq=False)
class Scan:
    site: Site
    sweeps: list[ScanSweep]
    fields: dict[str, Field]
    frequency_hz: float | None = None
    band: Band | None = None  # if the file tells it other than by a frequency
    beam_width_deg: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)  # global attributes worth keeping
    layout: Layout | None = None  # set if the scan is one CfRadial 1 file
    groups: list[SweepGroup] | None = None  # set if it is one ODIM or CfRadial 2 file
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    @property
    def start_s(self) -> int:
        """The whole second, since 1970, in which the first ray was taken."""
        return int(np.floor(min(sweep.time_s.min() for sweep in self.sweeps) + 1e-4))

    @property
    def start_time(self) -> datetime:
        return datetime.fromtimestamp(self.start_s, UTC)

    def add_sweep(
        self,
        sweep: ScanSweep,
        fields: dict[str, tuple[dict[str, Any], Packed]],
        *,
        by_angle: bool = False,
    ) -> None:
        """`fields` are name: (attributes, values); a field keeps the attributes that came first."""
        if by_angle:
            order = _order_by_angle(sweep)
            rays = {k: getattr(sweep, k)[order] for k in ("azimuth_deg", "elevation_deg", "time_s")}
            sweep = replace(sweep, per_ray={k: v[order] for k, v in sweep.per_ray.items()}, **rays)
            fields = {k: (a, replace(p, codes=p.codes[order])) for k, (a, p) in fields.items()}
        for name, (attributes, _) in fields.items():
            self.fields.setdefault(name, loaded_field(attributes, [None] * len(self.sweeps)))
        for name, each in self.fields.items():
            each.sweeps.append(fields[name][1] if name in fields else None)
        self.sweeps.append(sweep)


def _order_by_angle(sweep: ScanSweep) -> Ints:
    """Upwards, or clockwise from north; a sector that crosses north stays in one piece."""
    angles = sweep.elevation_deg if sweep.mode == "rhi" else sweep.azimuth_deg
    order = np.argsort(angles, kind="stable")
    gaps = np.diff(angles[order], prepend=angles.max() - 360)
    is_sector = sweep.mode != "rhi" and gaps.max() > 10 * np.median(gaps)
    return np.roll(order, -int(gaps.argmax())) if is_sector else order


def add_range_folded(scan: Scan, reflectivity: list[Packed | None], code: float) -> None:
    flags = [each and flag_of(each.codes == code, each.range_m) for each in reflectivity]
    if any(flags):
        scan.fields[RANGE_FOLDED] = loaded_field(dict(_FOLDED_ATTRIBUTES), flags)


def flag_of(found: Bools, range_m: Floats) -> Packed | None:
    return Packed(found.view(np.uint8), range_m, missing=(0,)) if found.any() else None


def loaded_field(attributes: dict[str, Any], sweeps: list[Packed | None]) -> Field:
    return Field(attributes, lambda: sweeps)


def missing_codes(dtype: np.dtype[Any], declared: list[Any]) -> tuple[float, ...]:
    """Those of a file's fill values that a variable of this type can hold."""
    codes: list[float] = []
    for value in declared:
        try:
            numbers = np.ravel(value).astype(np.float64).tolist()
        except (TypeError, ValueError):
            continue
        for number in numbers:
            if dtype.kind == "f":
                fits = abs(number) <= float(np.finfo(dtype).max)
            else:
                fits = np.iinfo(dtype).min <= number <= np.iinfo(dtype).max and number % 1 == 0
            if fits and number not in codes:
                codes.append(number)
    return tuple(codes)
