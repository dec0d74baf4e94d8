"""What ODIM and GAMIC share: numbered groups whose what, where and how are inherited."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import LIBRARY_LOCK, text_of
from polrad.io.radar.formats.failures import library_errors
from polrad.io.radar.geometry import beam_width, floats, make_site
from polrad.io.radar.scan import Scan
from polrad.io.radar.units import find_frequency_hz
from polrad.model.arrays import Floats


class Attributes(dict[str, Any]):
    """The attributes that hold for a group, as "how/rpm". The most local of each wins."""

    def within(self, group: Any) -> "Attributes":
        notes = Attributes(self)
        for kind in ("what", "where", "how"):
            attributes = getattr(member(group, kind), "attrs", {})
            for name in attributes:
                with suppress(OSError, TypeError):  # a type that NumPy lacks
                    notes[f"{kind}/{name}"] = attributes[name]
        return notes

    def text(self, name: str) -> str:
        return text_of(self.get(name))

    def numbers(self, name: str) -> Floats:
        """Some producers write numbers as text, and lists as "1,2" or "0:1,1:2"."""
        value = self.get(name, ())
        try:
            if np.asarray(value).dtype.kind in "SUO":
                value = [float(part) for part in re.split("[,:]", text_of(value)) if part.strip()]
            return floats(value)
        except (ValueError, TypeError):
            return np.zeros(0)

    def number(self, *names: str, default: float = np.nan) -> float:
        """The first of these attributes that is there."""
        found = (value for name in names for value in self.numbers(name)[:1])
        return next((float(value) for value in found if np.isfinite(value)), default)


@contextmanager
def open_file(path: Path, format_name: str) -> Iterator[Any]:
    with (
        LIBRARY_LOCK,
        library_errors(format_name, is_whole=True),
        # As a stream: HDF5 refuses a path that this process has open with other options.
        path.open("rb") as stream,
        h5py.File(stream, "r") as file,
    ):
        yield file


def member(group: Any, name: str) -> Any:
    """None if it is absent, or lies in another file."""
    link = group.get(name, getlink=True) if isinstance(group, h5py.Group) else None
    return None if link is None or isinstance(link, h5py.ExternalLink) else group.get(name)


def numbered(group: Any, prefix: str) -> list[Any]:
    """The members prefix1, prefix2 and so on, in order."""
    names = [name for name in group if re.fullmatch(prefix + r"\d+", text_of(name))]
    found = (member(group, name) for name in sorted(names, key=lambda n: int(n[len(prefix) :])))
    return [each for each in found if each is not None]


def is_grid(item: Any) -> bool:
    """Whether it is an array of numbers on rays and gates."""
    if not isinstance(item, h5py.Dataset) or item.ndim != 2 or item.dtype.kind not in "iuf":
        return False
    if item.external or item.is_virtual:
        raise PolradError("its values are kept in other files; repack it into one with h5repack")
    check_gates(*item.shape)
    return bool(item.size)


def values_of(item: Any) -> NDArray[Any]:
    values = item[...]
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def new_scan(name: str, notes: Attributes) -> Scan:
    """With what the notes say of the radar, and as yet no sweeps."""
    position = (notes.number(f"where/{key}") for key in ("lat", "lon", "height"))
    scan = Scan(make_site(name, *position), [], {})
    how = {key[4:]: (value, "") for key, value in notes.items() if key.startswith("how/")}
    scan.frequency_hz = find_frequency_hz(how, [])
    widths = ("beamwH", "beamwidth", "azimuth_beam", "beamwV", "elevation_beam")
    scan.beam_width_deg = beam_width(*(notes.number(f"how/{key}") for key in widths))
    return scan
