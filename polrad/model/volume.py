"""A radar volume as the rest of the package sees it, whatever file it came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Protocol, TypeAlias

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import Band

# What a measured field means. Units: dBZ, dB, degrees, 0..1, dB, dB, °C, °/km.
Role: TypeAlias = Literal["dbz", "zdr", "phidp", "rhohv", "snr", "ldr", "temperature", "kdp"]
ROLES: tuple[Role, ...] = ("dbz", "zdr", "phidp", "rhohv", "snr", "ldr", "temperature", "kdp")
# What no measurement exceeds, noise included. Anything beyond is a code or a fault.
POSSIBLE_VALUES: dict[Role, tuple[float, float]] = {
    "dbz": (-70, 100),
    "zdr": (-30, 30),
    "phidp": (-400, 900),
    "rhohv": (0, 2),
    "snr": (-70, 160),
    "ldr": (-70, 40),
    "temperature": (-120, 70),
    "kdp": (-40, 60),
}

SweepMode: TypeAlias = Literal["ppi", "rhi", "vertical"]


@dataclass(frozen=True)
class Site:
    """Where the antenna stands. A coordinate that the file lacks is NaN."""

    name: str
    latitude_deg: float
    longitude_deg: float
    altitude_m: float


@dataclass(frozen=True, eq=False)
class Sweep:
    """The geometry of one sweep: its arrays are (rays, gates), rays in the file's order."""

    index: int
    mode: SweepMode
    fixed_angle_deg: float  # an azimuth, in an RHI
    azimuth_deg: Floats
    elevation_deg: Floats
    time_s: Floats  # per ray, since Volume.start_time
    range_km: Floats  # gate centres; may stop short of the file's range axis

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.azimuth_deg), len(self.range_km)


class MomentReader(Protocol):
    """Decodes one sweep's measurements on demand, so that a volume stays packed in memory."""

    def read(self, role: Role, sweep: Sweep, at: Ints | None = None) -> Floats | None:
        """A float32 field in the role's units with NaN for no data, or None if it is absent.

        It has the sweep's shape, or is 1-D and holds the gates at the flat indices `at`.
        Threads may call this at once. The caller does not write to the result.
        """

    def range_folded(self, sweep: Sweep) -> Bools | None:
        """The gates that the radar marked as overlaid by a second trip, if it marks them."""

    def unmeasured(self, sweep: Sweep) -> Bools | None:
        """The gates that say nothing about the rain under the sweep; None if there are none.

        They were range folded, never radiated, or passed while the antenna changed its tilt.
        """


@dataclass(eq=False)
class Volume:
    site: Site
    start_time: datetime  # UTC
    band: Band | None
    wavelength_mm: float | None
    sweeps: list[Sweep]
    field_names: dict[Role, str]  # which of the file's fields plays each role
    moments: MomentReader
    beam_width_deg: float | None = None
    warnings: list[str] = field(default_factory=list)  # what the user should hear about
    assumptions: list[str] = field(default_factory=list)  # recorded in the output
    format_name: str = ""
    fields: dict[str, dict[str, Any]] = field(default_factory=dict)  # all, with their attributes
    own_fields: list[str] = field(default_factory=list)  # those of `fields` that polrad wrote
    # Any of `fields` on a sweep, as float32 with NaN and with no repair; None if it is absent.
    read_field: Callable[[str, Sweep], Floats | None] = field(default=lambda name, sweep: None)
    source: Any = None  # for the writer alone
    gas_corrected: bool | None = None  # whether Z has the loss in gases restored, if that is known
