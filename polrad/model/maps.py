"""Rain on the ground around a radar: the grid that it lies on, and the times that it covers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import pyproj

from polrad.errors import PolradError
from polrad.model.arrays import Floats, Ints
from polrad.model.figures import iso_time
from polrad.model.products import ACCUMULATION, Product
from polrad.model.volume import Site

# Half-degree bins follow rays centred on whole degrees and on half degrees without a shift.
AZIMUTH_BINS = 720

# The attribute by which polrad knows its own maps; its value is "polar", "grid" or "geotiff",
# or "cf" on a grid that came from elsewhere.
MAP_MARK = "polrad_map"

COVERAGE = Product("coverage", "1", "Share of the time with a known rate")
BEAM_HEIGHT = Product("beam_height", "m", "Height of the gate above the antenna")


@dataclass(frozen=True)
class PolarGrid:
    """Bins of azimuth from north and of distance along the ground; arrays are (azimuth, range)."""

    step_km: float
    range_bins: int

    @property
    def shape(self) -> tuple[int, int]:
        return AZIMUTH_BINS, self.range_bins

    @property
    def reach_km(self) -> float:
        return self.step_km * self.range_bins

    @property
    def azimuth_deg(self) -> Floats:
        return (np.arange(AZIMUTH_BINS) + 0.5) * 360 / AZIMUTH_BINS

    @property
    def range_km(self) -> Floats:
        return (np.arange(self.range_bins) + 0.5) * self.step_km

    def centres_km(self) -> tuple[Floats, Floats]:
        """East and north of the radar."""
        bearing = np.radians(self.azimuth_deg)[:, None]
        return self.range_km * np.sin(bearing), self.range_km * np.cos(bearing)

    def bin_at(self, east_km: Floats, north_km: Floats) -> Ints:
        """The flat index of the bin that holds each point, or -1 beyond the grid."""
        distance_km = np.hypot(east_km, north_km)
        inside = distance_km < self.reach_km
        turns = np.where(inside, np.arctan2(east_km, north_km) / (2 * np.pi), 0)
        row = np.floor(turns * AZIMUTH_BINS).astype(int) % AZIMUTH_BINS
        column = (np.where(inside, distance_km, 0) / self.step_km).astype(int)
        return np.where(inside, row * self.range_bins + column, -1)

    def adopt(self, values: Floats, source: "PolarGrid") -> Floats:
        """A field of another grid on this one; NaN beyond the other's reach."""
        if source == self:
            return values
        column = (self.range_km / source.step_km).astype(int)
        nearest = values[:, np.minimum(column, source.range_bins - 1)]
        return np.where(column < source.range_bins, nearest, np.float32(np.nan))


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """Pixel centres in the units of `crs`: x from west to east, and y from north to south."""

    crs: pyproj.CRS
    x: Floats
    y: Floats
    size: float  # along x

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def size_y(self) -> float:
        """polrad's own pixels are square, but those of other grids need not be."""
        step = float(self.y[0] - self.y[-1]) / (len(self.y) - 1) if len(self.y) > 1 else self.size
        return self.size if abs(step / self.size - 1) < 1e-6 else step

    def pixel_at(self, longitude_deg: Floats, latitude_deg: Floats) -> Ints:
        """The flat index of the pixel that holds each point, or -1 outside the grid."""
        to_map = pyproj.Transformer.from_crs("OGC:CRS84", self.crs, always_xy=True)
        return self.pixel_of(*to_map.transform(longitude_deg, latitude_deg))

    def pixel_of(self, x: Floats, y: Floats) -> Ints:
        """The same for points in the grid's own projection."""
        from_west = x - (self.x[0] - self.size / 2)
        column = np.floor((from_west % 360 if self.crs.is_geographic else from_west) / self.size)
        row = np.floor((self.y[0] - y) / self.size_y + 0.5)
        inside = (column >= 0) & (column < len(self.x)) & (row >= 0) & (row < len(self.y))
        row, column = (np.where(inside, each, 0).astype(int) for each in (row, column))
        return np.where(inside, row * len(self.x) + column, -1)


@dataclass(frozen=True, order=True)
class Period:
    """In UTC. A rate, which holds at an instant, ends when it starts."""

    start: datetime
    end: datetime

    @property
    def seconds(self) -> float:
        return (self.end - self.start).total_seconds()

    def overlap_s(self, other: "Period") -> float:
        return max(0.0, (min(self.end, other.end) - max(self.start, other.start)).total_seconds())

    def record(self) -> dict[str, str]:
        return {"start": iso_time(self.start), "end": iso_time(self.end)}

    def __str__(self) -> str:
        if self.start == self.end:
            return iso_time(self.start)
        return f"{iso_time(self.start)} to {iso_time(self.end)}"


@dataclass(frozen=True, eq=False)
class Layer:
    """One field of a map file."""

    product: Product
    attributes: dict[str, str] = field(default_factory=dict)


GridT = TypeVar("GridT", bound=PolarGrid | PixelGrid)


@dataclass(frozen=True, eq=False)
class MapLayout(Generic[GridT]):
    """All that a map file holds but the values: one frame per period, of every layer."""

    site: Site
    grid: GridT
    periods: list[Period]
    layers: list[Layer]
    attributes: dict[str, str]


@dataclass(frozen=True, eq=False)
class MapFile:
    """A file of totals or rates, open for reading."""

    site: Site  # with no position, if the map is not that of one radar
    grid: PolarGrid | PixelGrid
    periods: list[Period]
    layers: dict[str, dict[str, str]]  # the attributes of each
    read: Callable[[str, int], Floats]  # a layer in one period
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def totals(self) -> dict[str, str]:
        """The name of each estimator's total; the main one first."""
        return {
            attributes["method"]: name
            for name, attributes in self.layers.items()
            if name.startswith(ACCUMULATION.name) and "uncertainty" not in name
        }

    def index_at(self, longitude_deg: Floats, latitude_deg: Floats) -> Ints:
        """Each point's flat index in a layer, or -1 beyond the map."""
        if isinstance(self.grid, PixelGrid):
            return self.grid.pixel_at(longitude_deg, latitude_deg)
        return self.grid.bin_at(*east_north_km(self.site, longitude_deg, latitude_deg))


Frame: TypeAlias = dict[str, Floats]  # by Product.name
FrameSink: TypeAlias = Callable[[int, Frame], None]  # takes the period's number and its frame


def site_attributes(site: Site) -> dict[str, str]:
    """The radar's position, for formats with no place of their own for it."""
    return {
        "radar_latitude": str(site.latitude_deg),
        "radar_longitude": str(site.longitude_deg),
        "radar_altitude": str(site.altitude_m),
    }


def site_from_attributes(attributes: Mapping[str, Any]) -> Site:
    position = (float(attributes[f"radar_{key}"]) for key in ("latitude", "longitude", "altitude"))
    return Site(str(attributes.get("instrument_name", "")), *position)


def radar_crs(site: Site) -> pyproj.CRS:
    """Metres east and north of the radar, in which range and bearing from it are true."""
    if not (abs(site.latitude_deg) <= 90 and abs(site.longitude_deg) <= 360):
        raise PolradError(
            "the radar's position is missing, so its rain cannot be put on a map; "
            "add latitude and longitude to the volumes"
        )
    longitude_deg = (site.longitude_deg + 180) % 360 - 180
    return pyproj.CRS(proj="aeqd", lat_0=site.latitude_deg, lon_0=longitude_deg, datum="WGS84")


def east_north_km(site: Site, longitude_deg: Floats, latitude_deg: Floats) -> tuple[Floats, Floats]:
    east_m, north_m = pyproj.Proj(radar_crs(site))(longitude_deg, latitude_deg)
    return np.asarray(east_m) / 1000, np.asarray(north_m) / 1000
