"""Tells a file's format from its content. Nothing here imports Py-ART."""

from pathlib import Path
from typing import Literal, TypeAlias

from polrad.errors import PolradError
from polrad.io.files.compression import first_bytes, unpacked

Format: TypeAlias = Literal[
    "cfradial1", "cfradial2", "nexrad", "nexrad_chunk", "sigmet", "uf", "odim", "gamic", "rainbow"
]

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
}
_READABLE = "polrad reads CfRadial, NEXRAD Level II, Sigmet, UF, ODIM, GAMIC and Rainbow"

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # the signature follows a user block, if there is one
_HEAD_BYTES = 2056
_SIGMET_PRODUCT_HEADER = b"\x1b\x00"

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
    except OSError as error:
        raise unreadable(error) from error
    return _signature_format(head)


def unreadable(error: OSError) -> PolradError:
    reason = (error.strerror or str(error)).lower()
    return PolradError(f"cannot read it: {reason}; check the path and its permissions")


def _signature_format(head: bytes) -> Format:
    if head.startswith((b"AR2V", b"ARCHIVE2")):
        return "nexrad"
    if head[4:7] == b"BZh" and head[8:14] == b"1AY&SY":
        return "nexrad_chunk"
    if head.startswith(_SIGMET_PRODUCT_HEADER):
        return "sigmet"
    if b"UF" in (head[:2], head[2:4], head[4:6]) and b"\0" in head[:16]:
        return "uf"
    if head.lstrip().startswith((b"<volume", b"<?xml")) and b"<volume" in head:
        return "rainbow"
    raise PolradError(_why_not_radar(head))


def _why_not_radar(head: bytes) -> str:
    if not head:
        return "the file is empty; fetch it again"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return "it is an HTML or XML page, such as a server's error, not radar data; fetch it again"
    for offset, signature, reason in _OTHER_FILES:
        if head.startswith(signature, offset):
            return reason
    return f"it is not a radar volume in a known format; {_READABLE}"


def _container_format(path: Path) -> Format:
    # Imported here so that commands which open no file start fast.
    from polrad.io.files.netcdf import open_dataset

    try:
        with open_dataset(path) as dataset:
            variables, groups = set(dataset.variables), set(dataset.groups)
    except PolradError:
        variables, groups = set(), _hdf5_members(path)
        if not {"dataset1", "scan0"} & groups:
            raise
    if {"range", "azimuth", "elevation"} <= variables:
        return "cfradial1"
    if "scan0" in groups:
        return "gamic"
    if "what" in groups and any(name.startswith("dataset") for name in groups):
        return "odim"
    if "sweep_group_name" in variables or any(name.startswith("sweep") for name in groups):
        return "cfradial2"
    if {"distanceR", "distanceR_HI"} & variables:
        raise PolradError("it is NEXRAD as THREDDS converts it (CDM); give the Level II volume")
    raise PolradError(
        f"it is a NetCDF or HDF5 file, but not a radar volume (it has no rays); {_READABLE}"
    )


def _hdf5_members(path: Path) -> set[str]:
    """The top-level names of an HDF5 file, which may use types that netCDF cannot open."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            return set(file)
    except (OSError, RuntimeError, KeyError, ValueError):
        return set()
