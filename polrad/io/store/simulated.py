"""Write the measurements of a volume that exists only in memory as plain CfRadial 1.4."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from polrad.io.radar.scan import Scan
from polrad.io.store.axes import COORDINATES, scan_sweeps, write_axes
from polrad.model.bands import SPEED_OF_LIGHT_M_S
from polrad.model.volume import Role, Volume

_FILL = -32768
# Standard name, units and the step of the int16 packing.
_MOMENTS: dict[Role, tuple[str, str, float]] = {
    "dbz": ("equivalent_reflectivity_factor", "dBZ", 0.1),
    "zdr": ("log_differential_reflectivity_hv", "dB", 0.02),
    "phidp": ("differential_phase_hv", "degrees", 0.2),
    "rhohv": ("cross_correlation_ratio_hv", "1", 0.001),
    "snr": ("signal_to_noise_ratio", "dB", 0.5),
}


def write_measurements(volume: Volume, path: Path, attributes: Mapping[str, str]) -> None:
    """Every sweep has the same gates."""
    scan = Scan(volume.site, scan_sweeps(volume.sweeps, volume.start_time), {})
    scan.beam_width_deg = volume.beam_width_deg
    if volume.wavelength_mm:
        scan.frequency_hz = 1000 * SPEED_OF_LIGHT_M_S / volume.wavelength_mm
    start_s = int(volume.start_time.timestamp())
    with netCDF4.Dataset(path, "w") as file:
        write_axes(file, scan, scan.sweeps[0].range_m, start_s, dict(attributes))
        for role, name in volume.field_names.items():
            standard_name, units, step = _MOMENTS[role]
            sweeps: list[Any] = [volume.moments.read(role, sweep) for sweep in volume.sweeps]
            variable = file.createVariable(
                name, "i2", ("time", "range"), fill_value=_FILL, compression="zlib", complevel=3
            )
            variable.setncatts(
                {
                    "standard_name": standard_name,
                    "long_name": standard_name.replace("_", " "),
                    "units": units,
                    "scale_factor": np.float32(step),
                    "add_offset": np.float32(0),
                    "coordinates": COORDINATES,
                }
            )
            variable.set_auto_maskandscale(False)
            variable[:] = np.nan_to_num(np.rint(np.concatenate(sweeps) / step), nan=_FILL)
