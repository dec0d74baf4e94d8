"""Tells a file's format from its content. Nothing here imports Py-ART."""

import tarfile
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

from polrad.errors import CutOffError, PolradError
from polrad.io.files.compression import first_bytes, unpacked
from polrad.io.files.netcdf3 import check_written

Format: TypeAlias = Literal[
    "cfradial1", "cfradial2", "nexrad", "nexrad_chunk", "sigmet", "uf", "odim", "gamic", "rainbow",
    "edge", "furuno", "datamet", "mdv", "chill",
]  # fmt: skip

FORMAT_NAMES: dict[Format, str] = {
    "cfradial1": "CfRadial 1",
    "cfradial2": "CfRadial 2",
    "nexrad": "NEXRAD Level II",
    "nexrad_chunk": "NEXRAD Level II",
    "sigmet": "Sigmet",
    "uf": "UF",
    "odim": "ODIM HDF5",
    "gamic": "GAMIC HDF5",
    "rainbow": "Rainbow",
    "edge": "EDGE netCDF",
    "furuno": "Furuno",
    "datamet": "DataMet",
    "mdv": "MDV",
    "chill": "CHILL",
}
_READABLE = f"polrad reads {', '.join(dict.fromkeys(FORMAT_NAMES.values()))}"

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # the signature follows a user block, if there is one
_HEAD_BYTES = 2056
_SIGNATURES: dict[bytes, Format] = {
    b"AR2V": "nexrad",
    b"ARCHIVE2": "nexrad",
    b"\x1b\x00": "sigmet",
    b"\x00\x00\x03\xf8\x00\x007>": "mdv",
    b"\x04\x00\xa8Z": "chill",
}
_FURUNO_VERSIONS = (3, 10, 103)  # after the size of the header
_RAY_VARIABLES = {"range", "azimuth", "elevation"}

# What is often mistaken for a volume: where its signature lies, the signature, cause and remedy.
_OTHER_FILES = (
    (0, b"PK\x03\x04", "it is a zip archive; unpack it first"),
    (257, b"ustar", "it is a tar archive; unpack it first"),
    (0, b"\x1f\x9d", "it is packed with Unix compress (.Z); run uncompress on it first"),
    (0, b"\xfd7zXZ", "it is packed with xz; unpack it first"),
    (0, b"\x28\xb5\x2f\xfd", "it is packed with zstd; unpack it first"),
    (0, b"version https://git-lfs", "it is a Git LFS pointer, not the data; run git lfs pull"),
    (0, b"SDUS", "it is a NEXRAD Level III product; give the Level II volume"),
    (0, b"\x01\r\r\n", "it is a NEXRAD Level III product; give the Level II volume"),
)


def detect_format(path: Path) -> Format:
    """The format of a file, or of what gzip or bzip2 wraps. Raises PolradError if it has none."""
    try:
        head = first_bytes(path, _HEAD_BYTES)
        if head.startswith(b"CDF") or any(head.startswith(_HDF5, at) for at in _HDF5_OFFSETS):
            with unpacked(path) as plain:
                return _container_format(plain)
        if head.startswith(b"ustar", 257) and _is_datamet(path):
            return "datamet"
    except OSError as error:
        raise unreadable(error) from error
    return _signature_format(head)


def unreadable(error: OSError) -> PolradError:
    reason = (error.strerror or str(error)).lower()
    return PolradError(f"cannot read it: {reason}; check the path and its permissions")


def _signature_format(head: bytes) -> Format:
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    if head[4:7] == b"BZh" and head[8:14] == b"1AY&SY":
        return "nexrad_chunk"
    if b"UF" in (head[:2], head[2:4], head[4:6]) and b"\0" in head[:16]:
        return "uf"
    if head.lstrip().startswith((b"<volume", b"<?xml")) and b"<volume" in head:
        return "rainbow"
    size, version = (int.from_bytes(head[at : at + 2], "little") for at in (0, 2))
    if 80 <= size <= 256 and version in _FURUNO_VERSIONS:
        return "furuno"
    if not head:
        raise CutOffError("the file is empty; fetch it again")
    raise PolradError(_why_not_radar(head))


def _is_datamet(path: Path) -> bool:
    with unpacked(path) as plain:
        try:
            with tarfile.open(plain, "r:") as archive:
                return any(each.name == "./archiviation.txt" for each in islice(archive, 10_000))
        except tarfile.TarError as error:
            raise CutOffError("the tar archive is cut off or damaged; fetch it again") from error


def _why_not_radar(head: bytes) -> str:
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return "it is an HTML or XML page, such as a server's error, not radar data; fetch it again"
    for offset, signature, reason in _OTHER_FILES:
        if head.startswith(signature, offset):
            return reason
    return f"it is not a radar volume in a known format; {_READABLE}"


def _container_format(path: Path) -> Format:
    # Imported here so that commands which open no file start fast.
    from polrad.io.files.netcdf import open_dataset

    # The netCDF library fails on some of HDF5's types, and then leaves the file open.
    members = _hdf5_members(path)
    if "scan0" in members:
        return "gamic"
    if {"what", "where"} & members and any(name.startswith("dataset") for name in members):
        return "odim"
    with open_dataset(path) as dataset:
        variables = set(dataset.variables)
        has_sweeps = any("range" in group.variables for group in dataset.groups.values())
    if variables >= _RAY_VARIABLES or {"Azimuth", "GateWidth"} <= variables:
        check_written(path)
        return "cfradial1" if variables >= _RAY_VARIABLES else "edge"
    if "sweep_group_name" in variables or has_sweeps:
        return "cfradial2"
    if len(lacking := _RAY_VARIABLES - variables) == 1:
        raise PolradError(f"the CfRadial file has no {lacking.pop()}; have its producer add that")
    if {"distanceR", "distanceR_HI"} & variables:
        raise PolradError("it is NEXRAD as THREDDS converts it (CDM); give the Level II volume")
    raise PolradError(
        f"it is a NetCDF or HDF5 file, but not a radar volume (it has no rays); {_READABLE}"
    )


def _hdf5_members(path: Path) -> set[str]:
    """The top-level names of an HDF5 file; none, for any other."""
    import h5py

    from polrad.io.files.netcdf import LIBRARY_LOCK

    try:
        with LIBRARY_LOCK, path.open("rb") as stream, h5py.File(stream, "r") as file:
            return set(map(str, file))
    except (OSError, RuntimeError, KeyError, ValueError, OverflowError):
        return set()
