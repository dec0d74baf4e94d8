"""Opening NetCDF and HDF5 files safely, and the small things that every reader of them needs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from polrad.errors import CutOffError
from polrad.io.files.netcdf3 import check_complete

# Neither the netCDF nor the HDF5 library may be entered by two threads at once.
LIBRARY_LOCK = threading.RLock()


def _damaged(error: Exception) -> CutOffError:
    reason = getattr(error, "strerror", None) or error
    return CutOffError(
        f"the NetCDF or HDF5 file is cut off, damaged or still being written ({reason}); "
        "fetch it again"
    )


@contextmanager
def open_dataset(path: Path) -> Iterator[netCDF4.Dataset]:
    """A file open for reading, whose variables give their values as stored."""
    check_complete(path)
    with LIBRARY_LOCK:
        try:
            # An absolute path cannot be taken for a URL.
            dataset = netCDF4.Dataset(path.absolute())
        except (OSError, RuntimeError, AttributeError, UnicodeDecodeError) as error:
            raise _damaged(error) from error
        with dataset:
            dataset.set_auto_maskandscale(False)
            try:
                yield dataset
            except (RuntimeError, AttributeError, UnicodeError) as error:
                if isinstance(error, AttributeError) and "NetCDF" not in str(error):
                    raise
                raise _damaged(error) from error


class _Netcdf3Edit(netCDF4.Dataset):
    """Stays in define mode. netCDF4-python leaves it after every call, moving all the data."""

    def _enddef(self) -> None:
        pass


def is_netcdf3(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"CDF"


def open_to_append(path: Path) -> Any:
    """A file open for changes. Call `end_definitions` before writing any values."""
    if is_netcdf3(path):
        # With strong references it would live until exit, where a subclass cannot be freed.
        return _Netcdf3Edit(path.absolute(), "a", keepweakref=True)
    return netCDF4.Dataset(path.absolute(), "a")


def end_definitions(dataset: Any) -> None:
    if isinstance(dataset, _Netcdf3Edit):
        netCDF4.Dataset._enddef(dataset)  # type: ignore[attr-defined]


def attributes_of(item: Any) -> dict[str, Any]:
    return {name: item.getncattr(name) for name in item.ncattrs()}


def text_of(value: Any) -> str:
    """A string, however it was stored: as bytes, as characters, or padded."""
    if isinstance(value, np.ndarray):
        plain = np.ma.getdata(value)
        if plain.dtype.kind == "S":
            value = plain.tobytes()
        else:
            value = "".join(text_of(part) for part in plain.ravel())
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else str(value).split("\0")[0].strip()


def is_own(attributes: dict[str, Any]) -> bool:
    """Whether polrad wrote the field that has these attributes."""
    return text_of(attributes.get("source")).split(" ")[0] == "polrad"
