"""About when a volume was scanned, from its header alone: to pass over most of an archive."""

import struct
from datetime import UTC, datetime, timedelta
from pathlib import Path

import netCDF4

from polrad.errors import PolradError
from polrad.io.files.netcdf import open_dataset, text_of
from polrad.io.radar.detect import detect_format

PEEK_ERROR = timedelta(minutes=20)  # a header may give the nominal time, or the end of the scan
_NEXRAD_DAY_ZERO = datetime(1969, 12, 31, tzinfo=UTC)


def peek_time(path: Path) -> datetime | None:
    """None if only reading the volume can tell."""
    try:
        kind = detect_format(path)
        if kind == "nexrad":
            return _of_nexrad(path)
        if kind in ("odim", "cfradial1"):
            with open_dataset(path) as file:
                return _of_odim(file) if kind == "odim" else _of_cfradial(file)
    except (PolradError, OSError, ValueError, LookupError, AttributeError, RuntimeError):
        pass  # reading it will say what is wrong
    return None


def _of_nexrad(path: Path) -> datetime | None:
    with path.open("rb") as file:
        name, days, milliseconds = struct.unpack(">12sII", file.read(20).ljust(20))
    if not name.startswith((b"AR2V", b"ARCHIVE2")) or not 0 < days < 100_000:
        return None
    return _NEXRAD_DAY_ZERO + timedelta(days, milliseconds=milliseconds)


def _of_odim(file: netCDF4.Dataset) -> datetime:
    what = file["dataset1"]["what"]
    text = text_of(what.startdate) + text_of(what.starttime)
    return datetime.strptime(text, "%Y%m%d%H%M%S").replace(tzinfo=UTC)


def _of_cfradial(file: netCDF4.Dataset) -> datetime | None:
    unit, _, since = text_of(file["time"].units).partition(" since ")
    seconds = float(file["time"][0])
    if unit != "seconds" or not abs(seconds) < 1e10:
        return None
    origin = datetime.fromisoformat(since)
    return origin.replace(tzinfo=origin.tzinfo or UTC) + timedelta(seconds=seconds)
