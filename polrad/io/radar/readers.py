"""Hands a file to the reader of its format."""

from collections.abc import Callable
from pathlib import Path

from polrad.io.files.compression import unpacked
from polrad.io.radar.detect import Format
from polrad.io.radar.formats.cfradial import read_cfradial
from polrad.io.radar.formats.nexrad.read import read_nexrad
from polrad.io.radar.formats.sigmet_uf import read_sigmet, read_uf
from polrad.io.radar.formats.xradar_adapter import (
    read_cfradial2,
    read_gamic,
    read_odim,
    read_rainbow,
)
from polrad.io.radar.scan import Scan

_READERS: dict[Format, Callable[[Path], Scan]] = {
    "cfradial1": read_cfradial,
    "cfradial2": read_cfradial2,
    "sigmet": read_sigmet,
    "uf": read_uf,
    "odim": read_odim,
    "gamic": read_gamic,
    "rainbow": read_rainbow,
}


def read_scan(path: Path, kind: Format, threads: int = 1) -> Scan:
    if kind in ("nexrad", "nexrad_chunk"):
        return read_nexrad([path], threads)
    with unpacked(path) as plain:
        scan = _READERS[kind](plain)
        if plain != path:
            scan.load_fields()
    return scan
