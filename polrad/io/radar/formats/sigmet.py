"""Reads Sigmet IRIS RAW with Py-ART's decoder, and takes the geometry from the file's headers."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.netcdf import text_of
from polrad.io.radar.formats.failures import cut_off, library_errors
from polrad.io.radar.formats.pyart_adapter import open_sigmet, usual_attributes, usual_name
from polrad.io.radar.geometry import beam_width, even_gates, make_site, make_sweep, middle_angles
from polrad.io.radar.scan import Packed, Scan, ScanSweep
from polrad.io.radar.units import find_frequency_hz
from polrad.model.arrays import Bools, Floats
from polrad.model.bands import SPEED_OF_LIGHT_M_S

_RAW_PRODUCT, _RHI = 15, 2
_DEGREES_16, _DEGREES_32 = 360 / 2**16, 360 / 2**32
_MILLISECONDS, _SUMMER_TIME, _IN_UTC = 0x3FF, 0x400, 0x800  # the bits of a time's second word
_NOT_SCANNED = -9998.0
# What Py-ART makes of the highest code, which IRIS keeps for "area not scanned".
_HIGHEST_VALUES = {"DBZ": 95.5, "DBT": 95.5, "DBZ2": 327.67, "DBT2": 327.67}
# The types that Py-ART decodes but has no name for, each without its size.
_MORE_NAMES = {
    "SNR": "signal_to_noise_ratio",
    "DBZV": "reflectivity_vertical",
    "DBTV": "total_power_vertical",
    "DBZE": "reflectivity_enhanced",
    "DBTE": "total_power_enhanced",
    "PMI": "polarimetric_meteo_index",
    "LOG": "log_receiver_snr",
    "CSP": "clutter_power_ratio",
    "RHOH": "cross_polar_correlation_h",
    "RHOV": "cross_polar_correlation_v",
}


def read_sigmet(path: Path) -> Scan:
    with library_errors("Sigmet") as caught, path.open("rb") as stream:
        if int.from_bytes(stream.read(26)[24:], "little") != _RAW_PRODUCT:
            raise PolradError("it is an IRIS product other than RAW; give the RAW volume")
        stream.seek(0)
        file = open_sigmet(stream)
        site, task = (file.ingest_header[f"{key}_configuration"] for key in ("ingest", "task"))
        rays = int(task["task_scan_info"]["number_sweeps"]) * int(site["number_rays_sweep"])
        check_gates(rays, int(file.product_hdr["product_end"]["number_bins"]))
        data, headers = file.read_data()
        said = [str(warning.message) for warning in caught]
        kinds = [k for k in file.data_type_names if k != "XHDR" and not _is_raw(k, said)]
        scan = _new_scan(file)
        for number in range(len(data[kinds[0]])):
            _add_sweep(scan, file, number, kinds, data, headers)
    if not scan.sweeps:
        raise cut_off("Sigmet", "no sweep is whole")
    if any("truncated" in each.lower() for each in said):
        scan.warnings.append(f"the file is cut off; its {len(scan.sweeps)} whole sweeps are used")
    if left := [kind for kind in file.data_type_names if _is_raw(kind, said)]:
        scan.assumptions.append(f"left out, since Py-ART cannot decode them: {', '.join(left)}")
    return scan


def _is_raw(kind: str, warnings: list[str]) -> bool:
    return any(f"Unknown type: {kind}," in each for each in warnings)


def _new_scan(file: Any) -> Scan:
    site, task = (file.ingest_header[f"{key}_configuration"] for key in ("ingest", "task"))
    latitude, longitude = (
        (site[f"{axis}_radar"] * _DEGREES_32 + 180) % 360 - 180
        for axis in ("latitude", "longitude")
    )
    altitude_m = site["altitude_radar"] / 100 or site["height_site"] + site["height_radar"]
    scan = Scan(make_site(text_of(site["site_name"]), latitude, longitude, altitude_m), [], {})
    wavelength_cm = file.product_hdr["product_end"]["wavelength"] / 100
    scan.frequency_hz = find_frequency_hz({"wavelength": (wavelength_cm, "cm")}, [])
    scan.beam_width_deg = beam_width(task["task_misc_info"]["horizontal_beamwidth"] * _DEGREES_32)
    task_name = text_of(file.product_hdr["product_configuration"]["task_name"])
    scan.metadata = {"original_container": "sigmet", "sigmet_task_name": task_name}
    if task["task_range_info"]["variable_range_bin_flag"] == 1:
        scan.warnings.append("its gates vary in length, which it does not describe; one is used")
    return scan


def _add_sweep(
    scan: Scan, file: Any, number: int, kinds: list[str], data: Any, headers: Any
) -> None:
    recorded = headers[kinds[0]]["nbins"][number] != -1
    if not recorded.any():
        return
    rays = {key: values[number][recorded] for key, values in headers[kinds[0]].items()}
    if "XHDR" in data:  # milliseconds, where the ray's own header has whole seconds
        rays["time"] = data["XHDR"][number][recorded, 0] / 1000
    start = file.ingest_data_headers[kinds[0]][number]
    sweep = _sweep(file, start, rays, data[kinds[0]].shape[2], "XHDR" in data)
    fields = {}
    for kind in sorted(kinds, key=lambda kind: kind.endswith(("2", "16"))):  # 16 bits beat 8
        name = usual_name("sigmet", kind) or _MORE_NAMES.get(kind.rstrip("0123456789"), kind)
        values = np.ma.filled(data[kind][number], np.nan)
        values = values if recorded.all() else values[recorded]
        unscanned = np.arange(values.shape[1]) >= headers[kind]["nbins"][number][recorded, None]
        fields[name] = usual_attributes(name), _packed(kind, values, unscanned, sweep.range_m)
    scan.add_sweep(sweep, fields)


def _packed(kind: str, values: Floats, unscanned: Bools, range_m: Floats) -> Packed:
    if kind not in _HIGHEST_VALUES:
        return Packed(values, range_m)
    values[unscanned | (values > _HIGHEST_VALUES[kind] - 0.005)] = _NOT_SCANNED
    return Packed(values, range_m, missing=(np.nan, _NOT_SCANNED), unmeasured=(_NOT_SCANNED,))


def _sweep(file: Any, start: Any, rays: dict[str, Floats], gates: int, is_fine: bool) -> ScanSweep:
    task, end = file.ingest_header["task_configuration"], file.product_hdr["product_end"]
    ranges = task["task_range_info"]
    first_cm, last_cm = ranges["first_bin_range"], ranges["last_bin_range"]
    step_cm = ranges["step_output_bins"] or (last_cm - first_cm) / gates
    start_s = _seconds(start["sweep_start_time"], file.ingest_header["ingest_configuration"])
    per_ray = {"pulse_width": task["task_dsp_info"]["pulse_width"] * 1e-8}
    if prf := end["prf"]:
        unfolding = 1 + min(max(task["task_dsp_info"]["multi_prf_flag"], 0), 3)
        per_ray["prt"], per_ray["unambiguous_range"] = 1 / prf, SPEED_OF_LIGHT_M_S / prf / 2
        per_ray["nyquist_velocity"] = end["wavelength"] / 1e4 * prf / 4 * unfolding
    return make_sweep(
        "rhi" if task["task_scan_info"]["antenna_scan_mode"] == _RHI else "ppi",
        start["fixed_angle"] * _DEGREES_16,
        middle_angles(rays["azimuth_0"], rays["azimuth_1"]) % 360,
        middle_angles(rays["elevation_0"], rays["elevation_1"]),
        (start_s if is_fine else np.floor(start_s)) + rays["time"].astype(float),
        even_gates(first_cm / 100, step_cm / 100, gates),
        {name: np.full(len(rays["time"]), value) for name, value in per_ray.items()},
    )


def _seconds(time: dict[str, int], site: dict[str, Any]) -> float:
    """Since 1970. IRIS may record local time, and then says how far west of Greenwich that is."""
    try:
        midnight = datetime(time["year"], time["month"], time["day"], tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan
    bits = time["milliseconds"]
    seconds = midnight + time["seconds"] + (bits & _MILLISECONDS) / 1000
    if bits & _IN_UTC:
        return seconds
    return seconds + 60 * site["gmt_offset_minutes_standard"] - 3600 * bool(bits & _SUMMER_TIME)
