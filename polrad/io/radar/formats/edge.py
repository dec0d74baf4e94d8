"""Reads the netCDF of EEC's EDGE software, the radial set of WDSS-II: one moment of one sweep."""

from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import attributes_of, open_dataset, text_of
from polrad.io.radar.formats.cfradial.variables import pack_variable
from polrad.io.radar.formats.failures import lacks, library_errors
from polrad.io.radar.formats.hdf5 import Attributes
from polrad.io.radar.formats.quantities import field_name, quantity_attributes
from polrad.io.radar.geometry import even_gates, floats, make_site, make_sweep, middle_angles
from polrad.io.radar.scan import Packed, Scan, ScanSweep, add_range_folded, missing_codes
from polrad.io.radar.times import known_or_1970
from polrad.io.radar.units import find_frequency_hz

_NAMES = {"corrected_intensity": "DBZH", "reflectivity": "DBZH", "filtered_intensity": "DBZH"}
_NAMES |= {"intensity": "TH", "uncorrected_intensity": "TH", "differential_reflectivity": "ZDR"}
_NAMES |= {"radial_velocity": "VRADH", "velocity": "VRADH", "width": "WRADH"}
_NAMES |= {name.lower(): name for name in ("ZDR", "PHIDP", "RHOHV", "KDP", "LDR", "SNR")}
_MISSING, _RANGE_FOLDED, _UNAVAILABLE = -99900.0, -99901.0, -99903.0


def read_edge(path: Path) -> Scan:
    with open_dataset(path) as file, library_errors("EDGE", is_whole=True):
        notes = Attributes(attributes_of(file))
        variable = file.variables.get(notes.text("TypeName"))
        if variable is None or variable.ndim != 2:
            raise PolradError(
                "its values are not on rays and gates, as in a SparseRadialSet; export it in full"
            )
        check_gates(*variable.shape)
        position = (notes.number(key) for key in ("Latitude", "Longitude", "Height"))
        scan = Scan(make_site(notes.text("radarName-value"), *position), [], {})
        said = {
            name.removesuffix("-value"): (value, notes.text(name.replace("-value", "-unit")))
            for name, value in notes.items()
        }
        scan.frequency_hz = find_frequency_hz(said, scan.assumptions)
        sweep = _sweep(file, notes, variable.shape, scan.warnings)
        attributes = attributes_of(variable)
        packed = pack_variable(variable[...], attributes, sweep.range_m)
        name = field_name(_NAMES.get(variable.name.lower(), variable.name))
    folded = notes.number("RangeFolded", default=_RANGE_FOLDED)
    unmeasured = missing_codes(packed.codes.dtype, [_UNAVAILABLE])
    codes = [notes.number("MissingData", default=_MISSING), folded, *unmeasured, *packed.missing]
    missing = missing_codes(packed.codes.dtype, codes)
    packed = Packed(packed.codes, sweep.range_m, packed.scale, packed.offset, missing, unmeasured)
    attributes = {"units": text_of(attributes.get("Units"))} | quantity_attributes(name)
    scan.add_sweep(sweep, {name: (attributes, packed)})
    if name == "DBZH":
        add_range_folded(scan, [packed], folded)
    return scan


def _sweep(file: Any, notes: Attributes, shape: tuple[int, ...], warnings: list[str]) -> ScanSweep:
    rays, gates = shape
    widths_m = floats(file["GateWidth"][:]) if "GateWidth" in file.variables else np.zeros(1)
    step_m = float(np.median(widths_m)) or 1000 * notes.number("MaximumRange-value") / gates
    if not step_m > 0:
        raise lacks("EDGE", "gate length (GateWidth)")
    if np.isnan(elevation := notes.number("Elevation")):
        raise lacks("EDGE", "Elevation")
    seconds = notes.number("Time", default=0) + notes.number("FractionalTime", default=0)
    return make_sweep(
        "ppi",
        elevation,
        middle_angles(floats(file["Azimuth"][:]), None) % 360,  # it gives where each ray begins
        np.full(rays, elevation),
        np.full(rays, known_or_1970(seconds or None, warnings)),
        even_gates(notes.number("RangeToFirstGate", default=0) + step_m / 2, step_m, gates),
    )
