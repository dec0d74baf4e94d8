"""What is known of a radar's site, and the sums over its volumes from which that follows.

Maps are on cells of 1° by 1 km, clockwise from north and outwards from the antenna, one map for
each tilt. The grid is the same for every radar, so that no volume decides it by coming first.
"""

from dataclasses import dataclass, field

from polrad.model.arrays import AnyArray, Floats, Ints
from polrad.model.bands import Band
from polrad.model.volume import Site

AZIMUTHS = 360
MOST_RANGE_CELLS = 300
# Blockage is learnt in rings, since an obstacle shades only what lies behind it.
RING_EDGES_KM = (2, 12, 25, 45, 75, 150)
RINGS = len(RING_EDGES_KM) - 1
# What is followed through time: its units and its long name.
GAUGED = {
    "dbz_bias": ("dB", "Z bias"),
    "zdr_bias": ("dB", "ZDR bias"),
    "system_phase": ("degrees", "System phase"),
    "clutter_power": ("dBZ", "Strongest clutter"),
}


@dataclass(frozen=True, eq=False)
class Horizon:
    """The elevation of the highest terrain up to each range, at even steps from north."""

    range_km: Floats  # along the ground
    elevation_deg: Floats  # (azimuths, ranges); -90 until there is any terrain
    covered: Floats  # per range, the share of the azimuths at which the terrain is known


@dataclass(frozen=True, eq=False)
class Readings:
    """What single volumes showed of one of `GAUGED`, in the order of time."""

    time_s: Floats  # since 1970
    value: Floats
    uncertainty: Floats
    steps_s: tuple[float, ...] = ()  # when it changed for good


@dataclass(frozen=True, eq=False)
class TiltMap:
    elevation_deg: float
    clutter_dbz: Floats  # (azimuths, cells): the most that fixed echo gives; NaN where it has none
    spoke_share: Floats  # per azimuth: of the volumes, those with interference
    loss_db: Floats  # (azimuths, rings)


@dataclass(frozen=True, eq=False)
class KnownSite:
    site: Site
    band: Band | None
    volumes: int
    span_s: tuple[float, float]  # the first volume's time and the last one's
    tilts: list[TiltMap]  # from the lowest up
    history: dict[str, Readings]
    horizon: Horizon | None = None


@dataclass(eq=False)
class SiteMemory:
    """Only sums and sets, so that volumes can come in any order."""

    site: Site
    band: Band | None
    # A row for each volume: its time in s, its lowest tilt in 0.1°, and a mark of its files.
    counted: Ints
    # By tilt in 0.1°, then by name. Along the first axis: of all volumes, and of recent ones.
    sums: dict[int, dict[str, AnyArray]] = field(default_factory=dict)
    history: dict[str, Readings] = field(default_factory=dict)
    horizon: Horizon | None = None
    reach_km: float = 0.0  # of the longest sweep
