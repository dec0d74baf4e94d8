"""Find the soundings in files and folders, and give a volume those nearest to it."""

import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from polrad.errors import PolradError, about
from polrad.io.files.compression import first_bytes, unpacked
from polrad.io.files.folders import Version, files_in
from polrad.io.soundings.igra import igra_launches
from polrad.io.soundings.launch import Launch
from polrad.io.soundings.table import table_launches
from polrad.io.soundings.wyoming import wyoming_launches
from polrad.io.text.decoding import decode, read_text
from polrad.model.figures import iso_time
from polrad.model.notes import Notes, assumed, warned
from polrad.model.side_data import Sounding
from polrad.model.volume import Site
from polrad.physics.beam import distance_km

FAR_HOURS = 12.0
_FAR_KM = 400.0  # air this far off differs about as much as air that many hours old
_SAME_STATION_KM = 30.0
_MOST_TRIES = 20
_LARGEST_BYTES = 1_000_000_000  # a station's whole record in IGRA is a few hundred MB
_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-_.T ]?(\d\d)(?:[-_:]?(\d\d))?(?:\d\d)?)?(?!\d)"
)


@dataclass(frozen=True, eq=False)
class Found:
    path: Path
    launch: Launch

    def hours_after(self, time: datetime) -> float:
        return (self.launch.time - time).total_seconds() / 3600 if self.launch.time else 0.0

    def km_from(self, position_deg: tuple[float, float] | None) -> float:
        if self.launch.position_deg is None or position_deg is None:
            return 0.0
        return float(np.nan_to_num(distance_km(self.launch.position_deg, position_deg)))


class Soundings:
    """All that `--sounding` names. A bad file in a folder is passed over, with a warning."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.found: list[Found] = []
        self.notes = Notes()
        for given in paths:
            for path in files_in(given):
                launches = _launches(Version.of(path))
                if isinstance(launches, str) and path == given:
                    raise PolradError(f"sounding {path}: {launches}")
                if isinstance(launches, str):
                    self.notes += warned(f"passed over the sounding {path}: {launches}")
                else:
                    self.found += [Found(path, each) for each in launches]
        undated = [each.path for each in self.found if each.launch.time is None]
        if undated and len(self.found) > 1:
            cause = f"sounding {undated[0]}: it is one of several, and has no time"
            remedy = "put the time in its name, as in 20240601_12.csv"
            if len(undated) == len(self.found) or set(undated) & set(paths):
                raise PolradError(f"{cause}; {remedy}")
            self.notes += warned(f"{cause}, so it is passed over; {remedy}")
            self.found = [each for each in self.found if each.launch.time]
        if not self.found:
            why = "".join(f" ({warning})" for warning in self.notes.warnings[:1])
            raise PolradError(f"there is no sounding in {paths[0]}{why}; put one there")
        self._times_s = np.array(
            [f.launch.time.timestamp() if f.launch.time else 0 for f in self.found]
        )
        places = np.array([each.launch.position_deg or (np.nan, np.nan) for each in self.found])
        self._places_deg = (places[:, 0], places[:, 1])

    def nearest(self, time: datetime, site: Site) -> list[Found]:
        """The best first. A sounding without a time is alone, and serves any volume."""
        apart_km = distance_km(self._places_deg, (site.latitude_deg, site.longitude_deg))
        hours = (self._times_s - time.timestamp()) / 3600
        apart = np.hypot(hours / FAR_HOURS, np.nan_to_num(apart_km) / _FAR_KM)
        return [self.found[at] for at in np.argsort(apart, kind="stable")[:_MOST_TRIES]]

    def at(self, time: datetime, site: Site) -> tuple[Sounding, list[Found], Notes]:
        """Interpolated in time where the nearest station has one on each side within 12 hours."""
        ranked, faults = self.nearest(time, site), list[str]()
        first = next(_readable(ranked, site, faults), None)
        if first is None:
            raise PolradError(faults[0])
        best, sounding = first
        used, hours = [best], best.hours_after(time)
        beyond = [
            each
            for each in ranked
            if each.hours_after(time) * hours < 0
            and max(abs(hours), abs(each.hours_after(time))) <= FAR_HOURS
            and each.km_from(best.launch.position_deg) < _SAME_STATION_KM
        ]
        if second := next(_readable(beyond, site, faults), None):
            used.append(second[0])
            sounding = _between(sounding, second[1], hours / (hours - used[1].hours_after(time)))
        notes = self.notes + warned(*(f"passed over the {fault}" for fault in faults[:1]))
        if best.launch.time is None:
            notes += assumed(f"no time is found in {best.path.name}, so it serves any volume")
        if abs(hours) > FAR_HOURS:
            apart = f"{abs(hours):.0f} hours" if abs(hours) < 72 else f"{abs(hours) / 24:,.0f} days"
            notes += warned(
                f"the nearest sounding, in {best.path.name}, is "
                f"{apart} from the volume; give --sounding one within 12 hours"
            )
        if (km := best.km_from((site.latitude_deg, site.longitude_deg))) > _FAR_KM:
            notes += warned(f"the sounding in {best.path.name} was made {km:.0f} km from the radar")
        return sounding, used, notes


def digest(sounding: Sounding) -> str:
    levels = np.round([sounding.heights_m, sounding.temperatures_c], 2)
    return hashlib.sha256(levels.astype("<f8").tobytes()).hexdigest()[:16]


def _readable(
    ranked: list[Found], site: Site, faults: list[str]
) -> Iterator[tuple[Found, Sounding]]:
    """Archives hold ascents that measured only the wind, or that ended early."""
    for each in ranked:
        when = f" at {iso_time(each.launch.time)}" if each.launch.time else ""
        try:
            with about(f"sounding {each.path}{when}"):
                yield each, _levels(each.launch, site)
        except PolradError as error:
            faults.append(str(error))


@lru_cache(maxsize=16)
def _levels(launch: Launch, site: Site) -> Sounding:
    return launch.levels(site)


def _between(one: Sounding, other: Sounding, share: float) -> Sounding:
    """`share` of the way to the other. Where only one reaches, their difference stays as it is."""
    if other.heights_m[-1] > one.heights_m[-1]:
        one, other, share = other, one, 1 - share
    heights_m = np.union1d(one.heights_m, other.heights_m[other.heights_m > one.heights_m[0]])
    change_c = np.interp(
        np.clip(heights_m, other.heights_m[0], other.heights_m[-1]),
        heights_m,
        np.interp(heights_m, other.heights_m, other.temperatures_c)
        - (own_c := np.interp(heights_m, one.heights_m, one.temperatures_c)),
    )
    return Sounding(heights_m, own_c + share * change_c)


@lru_cache(maxsize=100_000)
def _launches(file: Version) -> list[Launch] | str:
    """Or what is wrong with the file."""
    try:
        launches = _by_format(file.path)
    except PolradError as error:
        return str(error)
    except OSError as error:
        return f"cannot be read ({error.strerror}); check the path"
    if len(launches) == 1 and launches[0].time is None:
        return [replace(launches[0], time=_time_in_name(file.path.name))]
    return launches


def _by_format(path: Path) -> list[Launch]:
    start = first_bytes(path, 4)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        from polrad.io.soundings.netcdf import netcdf_launches

        return netcdf_launches(path)
    if start in (b"GRIB", b"BUFR"):
        raise PolradError(f"is {start.decode()}, which is not read; fetch it as netCDF or text")
    if start == b"PK\x03\x04":
        text = _unzipped(path)
    else:
        with unpacked(path) as plain:
            text = read_text(plain)
    return igra_launches(text) or wyoming_launches(text) or table_launches(path)


def _unzipped(path: Path) -> str:
    """IGRA comes as a zip file with one text file in it."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            is_text = len(members) == 1 and members[0].filename.lower().endswith(".txt")
            if not is_text or members[0].file_size > _LARGEST_BYTES:
                raise PolradError("is a zip file or a workbook; unpack it, or save it as CSV")
            return decode(archive.read(members[0]))[0]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise PolradError("the zip file is cut off or damaged; fetch it again") from None


def _time_in_name(name: str) -> datetime | None:
    for found in _DATE_IN_NAME.finditer(name):
        year, month, day, hour, minute = found.groups()
        with suppress(ValueError):  # a date alone stands for the middle of its day
            clock = int(hour or 12), int(minute or 0)
            return datetime(int(year), int(month), int(day), *clock, tzinfo=UTC)
    return None
