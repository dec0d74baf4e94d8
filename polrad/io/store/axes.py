"""The part of a new CfRadial 1.4 file that says where, when and by what radar it was measured."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from polrad.io.radar.geometry import is_even, spacing
from polrad.io.radar.scan import PER_RAY_UNITS, Scan, ScanSweep
from polrad.model.arrays import Floats
from polrad.model.volume import Sweep

COORDINATES = "elevation azimuth range"  # the attribute of every field
_TEXT_LENGTH = 32
SWEEP_MODES = {"ppi": "azimuth_surveillance", "rhi": "rhi", "vertical": "vertical_pointing"}
_BLANKS = dict.fromkeys(("title", "institution", "references", "source", "history", "comment"), "")
# Variables in CfRadial, though readers hand them over among the attributes.
PLATFORM = {"platform_type": "fixed", "instrument_type": "radar", "primary_axis": "axis_z"}


def scan_sweeps(sweeps: Sequence[Sweep], start_time: datetime) -> list[ScanSweep]:
    """Sweeps that come from no file, in the form that `write_axes` takes."""
    return [
        ScanSweep(
            sweep.mode,
            sweep.fixed_angle_deg,
            sweep.azimuth_deg.astype(np.float32),
            sweep.elevation_deg.astype(np.float32),
            start_time.timestamp() + sweep.time_s.astype(float),
            1000 * sweep.range_km.astype(float),
        )
        for sweep in sweeps
    ]


def write_axes(
    dataset: Any, scan: Scan, range_m: Floats, start_s: int, attributes: dict[str, Any]
) -> None:
    """All but the fields. Times count from `start_s`; `attributes` are further global ones."""
    time_s = np.concatenate([sweep.time_s for sweep in scan.sweeps])
    sizes = {"time": len(time_s), "range": len(range_m), "sweep": len(scan.sweeps)}
    for name, size in (sizes | {"string_length": _TEXT_LENGTH}).items():
        dataset.createDimension(name, size)
    _write_globals(dataset, scan, time_s, start_s, _BLANKS | attributes)
    _write_site(dataset, scan)
    _write_rays(dataset, scan, time_s, start_s)
    gates = range_m.astype(np.float32)
    add_variable(dataset, "range", ("range",), gates, **range_attributes(range_m))
    _write_sweeps(dataset, scan.sweeps)
    _write_instrument(dataset, scan)


def add_variable(
    dataset: Any, name: str, dimensions: tuple[str, ...], values: Any, **attributes: Any
) -> None:
    values = np.asarray(values)
    if values.dtype.kind == "U":
        characters = values.astype(f"S{_TEXT_LENGTH}").reshape(-1).view("S1")
        values = characters.reshape(*values.shape, _TEXT_LENGTH)
        dimensions = (*dimensions, "string_length")
    compression = "zlib" if dimensions == ("time",) else None
    variable = dataset.createVariable(name, values.dtype, dimensions, compression=compression)
    variable.setncatts({"long_name": name.replace("_", " "), **attributes})
    variable[...] = values


def iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _write_globals(
    dataset: Any, scan: Scan, time_s: Floats, start_s: int, attributes: dict[str, Any]
) -> None:
    attributes |= {
        "Conventions": "CF/Radial instrument_parameters radar_parameters",
        "version": "1.4",
        "instrument_name": scan.site.name,
        "platform_is_mobile": "false",
        "n_gates_vary": "false",
        "ray_times_increase": str(bool((np.diff(time_s) >= 0).all())).lower(),
    }
    if scan.band:
        attributes["radar_band"] = scan.band
    texts = {name: attributes.pop(name, default) for name, default in PLATFORM.items()}
    texts |= {"time_coverage_start": iso_time(start_s), "time_coverage_end": iso_time(time_s.max())}
    add_variable(dataset, "volume_number", (), np.int32(attributes.pop("volume_number", 0)))
    dataset.setncatts(attributes)
    for name, text in texts.items():
        add_variable(dataset, name, (), text.encode("ascii", "replace").decode())


def _write_site(dataset: Any, scan: Scan) -> None:
    for name, value, attributes in (
        ("latitude", scan.site.latitude_deg, {"units": "degrees_north"}),
        ("longitude", scan.site.longitude_deg, {"units": "degrees_east"}),
        ("altitude", scan.site.altitude_m, {"units": "meters", "positive": "up"}),
    ):
        add_variable(dataset, name, (), float(value), standard_name=name, **attributes)


def _write_rays(dataset: Any, scan: Scan, time_s: Floats, start_s: int) -> None:
    clock = {"units": f"seconds since {iso_time(start_s)}", "calendar": "gregorian"}
    seconds = (time_s - start_s).round(6)
    add_variable(dataset, "time", ("time",), seconds, standard_name="time", **clock)
    for name in ("azimuth", "elevation"):
        angles = np.concatenate([getattr(sweep, f"{name}_deg") for sweep in scan.sweeps])
        names = {"standard_name": f"ray_{name}_angle", "axis": f"radial_{name}_coordinate"}
        add_variable(dataset, name, ("time",), angles, units="degrees", **names)


def range_attributes(range_m: Floats) -> dict[str, Any]:
    return {
        "units": "meters",
        "standard_name": "projection_range_coordinate",
        "axis": "radial_range_coordinate",
        "spacing_is_constant": str(is_even(range_m)).lower(),
        "meters_to_center_of_first_gate": np.float32(range_m[0]),
        "meters_between_gates": np.float32(spacing(range_m)),
    }


def _write_sweeps(dataset: Any, sweeps: list[ScanSweep]) -> None:
    each = ("sweep",)
    starts = np.cumsum([0, *(len(sweep.time_s) for sweep in sweeps)], dtype=np.int32)
    angles = np.array([sweep.fixed_angle_deg for sweep in sweeps], np.float32)
    add_variable(dataset, "sweep_number", each, np.arange(len(sweeps), dtype=np.int32))
    add_variable(dataset, "sweep_mode", each, [SWEEP_MODES[sweep.mode] for sweep in sweeps])
    add_variable(dataset, "fixed_angle", each, angles, units="degrees")
    add_variable(dataset, "sweep_start_ray_index", each, starts[:-1])
    add_variable(dataset, "sweep_end_ray_index", each, starts[1:] - 1)


def _write_instrument(dataset: Any, scan: Scan) -> None:
    group = {"meta_group": "instrument_parameters"}
    if hertz := scan.frequency_hz:
        dataset.createDimension("frequency", 1)
        add_variable(dataset, "frequency", ("frequency",), [hertz], units="s-1", **group)
    if width := scan.beam_width_deg:
        attributes = {"units": "degrees", "meta_group": "radar_parameters"}
        add_variable(dataset, "radar_beam_width_h", (), width, **attributes)
    for name, units in PER_RAY_UNITS.items():
        if all(name in sweep.per_ray for sweep in scan.sweeps):
            values = np.concatenate([sweep.per_ray[name] for sweep in scan.sweeps])
            add_variable(dataset, name, ("time",), values.astype(np.float32), units=units, **group)
