"""Hands a file to the reader of its format."""

from collections.abc import Callable
from pathlib import Path

from polrad.io.files.compression import unpacked
from polrad.io.radar.detect import Format
from polrad.io.radar.formats import pyart_adapter, xradar_adapter
from polrad.io.radar.formats.cfradial.one import read_cfradial
from polrad.io.radar.formats.cfradial.two import read_cfradial2
from polrad.io.radar.formats.edge import read_edge
from polrad.io.radar.formats.gamic import read_gamic
from polrad.io.radar.formats.nexrad.read import read_nexrad
from polrad.io.radar.formats.odim.read import read_odim
from polrad.io.radar.formats.rainbow import read_rainbow
from polrad.io.radar.formats.sigmet import read_sigmet
from polrad.io.radar.formats.uf import read_uf
from polrad.io.radar.scan import Scan
from polrad.io.radar.times import mend_times

_READERS: dict[Format, Callable[[Path], Scan]] = {
    "cfradial1": read_cfradial,
    "cfradial2": read_cfradial2,
    "odim": read_odim,
    "gamic": read_gamic,
    "rainbow": read_rainbow,
    "sigmet": read_sigmet,
    "uf": read_uf,
    "edge": read_edge,
    "mdv": pyart_adapter.read_mdv,
    "chill": pyart_adapter.read_chill,
    "furuno": xradar_adapter.read_furuno,
    "datamet": xradar_adapter.read_datamet,
}


def read_scan(path: Path, kind: Format, threads: int = 1) -> Scan:
    if kind in ("nexrad", "nexrad_chunk"):
        scan = read_nexrad([path], threads)
    else:
        with unpacked(path) as plain:
            scan = _READERS[kind](plain)
            for field in scan.fields.values() if plain != path else ():
                _ = field.sweeps  # loaded now, because the unpacked file is about to go
    mend_times(scan)
    return scan
