"""Hands a file to the reader of its format."""

from collections.abc import Callable
from pathlib import Path

from polrad.io.files.compression import unpacked
from polrad.io.radar.detect import Format
from polrad.io.radar.formats import xradar_adapter
from polrad.io.radar.formats.cfradial import read_cfradial
from polrad.io.radar.formats.nexrad.read import read_nexrad
from polrad.io.radar.formats.pyart_adapter import read_sigmet, read_uf
from polrad.io.radar.scan import Scan

_READERS: dict[Format, Callable[[Path], Scan]] = {
    "cfradial1": read_cfradial,
    "cfradial2": xradar_adapter.read_cfradial2,
    "sigmet": read_sigmet,
    "uf": read_uf,
    "odim": xradar_adapter.read_odim,
    "gamic": xradar_adapter.read_gamic,
    "rainbow": xradar_adapter.read_rainbow,
}


def read_scan(path: Path, kind: Format, threads: int = 1) -> Scan:
    if kind in ("nexrad", "nexrad_chunk"):
        return read_nexrad([path], threads)
    with unpacked(path) as plain:
        scan = _READERS[kind](plain)
        for field in scan.fields.values() if plain != path else ():
            _ = field.sweeps  # loaded now, because the unpacked file is about to go
    return scan
