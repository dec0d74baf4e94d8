"""Names and attributes for the fields of formats that give only a code for each quantity."""

import re
from collections.abc import Container
from itertools import count

_SPEED = "meters per second"
_VELOCITY = "radial_velocity_of_scatterers_away_from_instrument"
_Z = "radar_equivalent_reflectivity_factor"
# ODIM's names, with the standard names of CfRadial 2: (names, units, standard name, long name).
_QUANTITIES = (
    ("DBZH DBZH_CLEAN DBZ", "dBZ", f"{_Z}_h", "Reflectivity H"),
    ("DBZV", "dBZ", f"{_Z}_v", "Reflectivity V"),
    ("TH DBTH", "dBZ", f"{_Z}_h", "Total reflectivity H"),
    ("TV DBTV", "dBZ", f"{_Z}_v", "Total reflectivity V"),
    ("VRAD VRADH VRADDH UVRADH", _SPEED, f"{_VELOCITY}_h", "Radial velocity H"),
    ("VRADV", _SPEED, f"{_VELOCITY}_v", "Radial velocity V"),
    ("WRAD WRADH UWRADH", _SPEED, "radar_doppler_spectrum_width_h", "Spectrum width H"),
    ("WRADV", _SPEED, "radar_doppler_spectrum_width_v", "Spectrum width V"),
    ("ZDR UZDR", "dB", "radar_differential_reflectivity_hv", "Differential reflectivity"),
    ("LDR ULDR", "dB", "radar_linear_depolarization_ratio", "Linear depolarization ratio"),
    ("PHIDP UPHIDP", "degrees", "radar_differential_phase_hv", "Differential phase"),
    ("KDP UKDP", "degrees/km", "radar_specific_differential_phase_hv", "Specific phase"),
    ("RHOHV URHOHV", "1", "radar_correlation_coefficient_hv", "Correlation coefficient"),
    ("SNR SNRH SNRHC", "dB", "signal_noise_ratio_h", "Signal-to-noise ratio H"),
    ("SNRV SNRVC", "dB", "signal_noise_ratio_v", "Signal-to-noise ratio V"),
    ("SQI SQIH", "1", "signal_quality_index_h", "Signal quality index H"),
    ("SQIV", "1", "signal_quality_index_v", "Signal quality index V"),
    ("CCORH", "dB", "clutter_correction_h", "Clutter correction H"),
    ("CCORV", "dB", "clutter_correction_v", "Clutter correction V"),
    ("RATE", "mm h-1", "rainfall_rate", "Rain rate"),
)
_ATTRIBUTES = {
    name: {"units": units, "standard_name": standard_name, "long_name": long_name}
    for names, units, standard_name, long_name in _QUANTITIES
    for name in names.split()
}
_AXES = ("time", "range", "azimuth", "elevation", "latitude", "longitude", "altitude", "frequency")


def quantity_attributes(name: str) -> dict[str, str]:
    return dict(_ATTRIBUTES.get(name, {}))


def field_name(text: str, taken: Container[str] = ()) -> str:
    """A name that NetCDF can hold, and that no other field of the sweep has."""
    stem = re.sub(r"[^A-Za-z0-9_.+-]+", "_", text[:100]).strip("_.+-") or "unnamed"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return next(name for name in names if name not in taken and name not in _AXES)
