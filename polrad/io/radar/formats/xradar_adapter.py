"""Reads Furuno and DataMet through xradar, and the geometry of any sweep that xradar has opened."""

import tarfile
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from polrad.io.files import limits
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.cfradial.variables import pack_variable
from polrad.io.radar.formats.failures import cut_off, library_errors
from polrad.io.radar.formats.quantities import quantity_attributes
from polrad.io.radar.geometry import beam_width, even_gates, floats, make_site, make_sweep
from polrad.io.radar.scan import IN_TRANSITION, Packed, Scan, ScanSweep
from polrad.io.radar.times import known_or_1970, parse_time, ray_times, spread_over
from polrad.io.radar.units import find_frequency_hz, range_in_metres

_FURUNO_SCNX = 10
# Scale and offset. Code 0 is no data.
_FURUNO_USUAL = (0.01, -327.68)
_FURUNO_PACKING = {
    "PHIDP": (360 / 65535, -360 * 32768 / 65535),
    "RHOHV": (2 / 65534, -2 / 65534),
    "WRADH": (0.01, -0.01),
    "QUAL": (1, 0),
}


def read_furuno(path: Path) -> Scan:
    """With xradar's parser alone: its engine tells a PPI from an RHI by the file's name."""
    from xradar.io.backends.furuno import FurunoFile

    limits.check_bytes(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    with library_errors("Furuno"):
        file = FurunoFile(BytesIO(path.read_bytes()))
        header, data = file.header, dict(file.data)
        longitude, latitude, altitude = file.site_coords
        # Furuno's weather radars are all X band, and the older files give no frequency.
        scan = Scan(make_site("", latitude, longitude, altitude), [], {}, band="X")
        scan.frequency_hz = find_frequency_hz(
            {"frequency": (header.get("tx_frequency", 0), "")}, []
        )
        scan.beam_width_deg = beam_width(header.get("half_power_beam_width_h", 0) / 100)
        azimuth, elevation = (data.pop(name) / 100 for name in ("azimuth", "elevation"))
        limits.check_gates(len(azimuth), header["number_range_direction_data"])
        if len(azimuth) > 9 and not np.ptp(azimuth[-9:]) and not elevation[-9:].any():
            raise cut_off("Furuno", "its last rays are zeros")
        sweep = _furuno_sweep(header, azimuth, elevation, scan)
        fields = {}
        for name, codes in data.items():
            packing = _FURUNO_PACKING.get(name, _FURUNO_USUAL)
            packed = Packed(codes.copy(), sweep.range_m, *packing, () if name == "QUAL" else (0,))
            fields[name] = quantity_attributes(name), packed
        scan.add_sweep(sweep, fields)
    return scan


def _furuno_sweep(header: dict[str, Any], azimuth: Any, elevation: Any, scan: Scan) -> ScanSweep:
    start_s, stop_s = (parse_time(str(header.get(f"scan_{k}_time")), []) for k in ("start", "stop"))
    start_s = known_or_1970(start_s, scan.warnings)
    if header.get("time_zone") or header["format_version"] != _FURUNO_SCNX:
        scan.assumptions.append("the times in the Furuno file are UTC")
    turn_s = np.divide(600, header["antenna_rotation_speed"])  # from tenths of a turn a minute
    step_m = header["resolution_range_direction"]
    step_m /= 1 if header["format_version"] == _FURUNO_SCNX else 100
    return make_sweep(
        "",
        np.nan,
        azimuth,
        elevation,
        spread_over(start_s, stop_s - start_s if stop_s else turn_s, len(azimuth)),
        even_gates(step_m / 2, step_m, header["number_range_direction_data"]),
    )


def read_datamet(path: Path) -> Scan:
    import xarray
    from xradar.io.backends.datamet import DataMetFile, DataMetStore

    with library_errors("DataMet"):
        with tarfile.open(path, "r:") as archive:
            limits.check_bytes(sum(each.size for each in archive), limits.MAX_UNPACKED_BYTES)
        file = DataMetFile(str(path))
        try:
            file.moments = np.atleast_1d(file.moments).tolist()  # xradar leaves one alone a string
            said = file.scan_metadata
            position = (said.get(f"orig_{key}") for key in ("lat", "lon", "alt"))
            scan = Scan(make_site(str(said.get("origin", "")), *position), [], {})
            scan.frequency_hz = find_frequency_hz({k: (v, "") for k, v in said.items()}, [])
            manager = xarray.backends.DummyFileManager(file)
            for number in range(int(said["elevation_number"])):
                store = DataMetStore(manager, f"sweep_{number}")
                _add_sweep(scan, xarray.Dataset(dict(store.get_variables())))
        finally:
            file.close()
    return scan


def _add_sweep(scan: Scan, dataset: Any) -> None:
    sweep, fields = sweep_geometry(dataset, scan), {}
    for name, variable in dataset.data_vars.items():
        if variable.ndim == 2:
            packed = pack_variable(variable.values, variable.attrs, sweep.range_m)
            fields[name] = quantity_attributes(name), packed
    scan.add_sweep(sweep, fields)


def sweep_geometry(dataset: Any, scan: Scan) -> ScanSweep:
    """Adds to the scan's warnings and assumptions."""
    time = dataset["time"]
    if time.dtype.kind == "M":
        time_s = (time.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    else:
        units = text_of(time.attrs.get("units"))
        time_s = ray_times(time.values, units, "", time.size, scan.warnings)
    angles = [dataset[k].values for k in ("sweep_fixed_angle", "fixed_angle") if k in dataset]
    units = text_of(dataset["range"].attrs.get("units"))
    moving = floats(dataset[IN_TRANSITION].values if IN_TRANSITION in dataset else ())
    return make_sweep(
        text_of(dataset["sweep_mode"].values) if "sweep_mode" in dataset else "",
        float(floats(angles[0])[0]) if angles else np.nan,
        floats(dataset["azimuth"].values),
        floats(dataset["elevation"].values),
        floats(time_s),
        range_in_metres(dataset["range"].values, units, scan.assumptions),
        {IN_TRANSITION: moving} if len(moving) == time.size else {},
    )
