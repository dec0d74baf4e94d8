"""Reads Sigmet (IRIS RAW) and Universal Format through Py-ART."""

from pathlib import Path
from typing import Any

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.radar.formats.pyart_adapter import (
    field_of_radar,
    import_pyart,
    library_errors,
    scan_of_radar,
)
from polrad.io.radar.scan import Scan
from polrad.io.radar.units import find_frequency_hz

_SIGMET_RAW_PRODUCT = 15


def read_sigmet(path: Path) -> Scan:
    pyart = import_pyart()
    with library_errors("Sigmet") as caught, path.open("rb") as file:
        if int.from_bytes(file.read(26)[24:], "little") != _SIGMET_RAW_PRODUCT:
            raise PolradError("it is an IRIS product other than RAW; give the RAW volume")
        file.seek(0)
        _check_sigmet_size(pyart.io.sigmet.SigmetFile(file))
        file.seek(0)
        scan = _scan(pyart.io.read_sigmet(file))
    if any("truncated" in str(warning.message).lower() for warning in caught):
        scan.warnings.append(f"the file is cut off; its {len(scan.sweeps)} whole sweeps are used")
    return scan


def _check_sigmet_size(file: Any) -> None:
    header = file.ingest_header
    sweeps = header["task_configuration"]["task_scan_info"]["number_sweeps"]
    rays = header["ingest_configuration"]["number_rays_sweep"]
    check_gates(int(sweeps) * int(rays), int(file.product_hdr["product_end"]["number_bins"]))


def read_uf(path: Path) -> Scan:
    pyart = import_pyart()
    with library_errors("UF"), path.open("rb") as file:
        return _scan(pyart.io.read_uf(file))


def _scan(radar: Any) -> Scan:
    check_gates(radar.nrays, radar.ngates)
    scan, rays = scan_of_radar(radar)
    if frequency := (radar.instrument_parameters or {}).get("frequency"):
        scan.frequency_hz = find_frequency_hz({"frequency": (frequency["data"], "")}, [])
    for name in list(radar.fields):  # each is let go once it is copied
        scan.fields[name] = field_of_radar(radar.fields.pop(name), rays, scan)
    return scan
