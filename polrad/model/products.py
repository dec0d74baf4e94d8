"""Every field that polrad writes: its name, its units and how it is stored."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum

from polrad.model.codes import EchoClass, RainMethod

STALE = "polrad_stale"  # the attribute of a field that a later run has outdated
CLASH_SUFFIX = "_polrad"  # on a field whose name the file already used


@dataclass(frozen=True)
class Product:
    """Stored as int8 if it has `flags`, as int16 if it has a `step`, and as float32 otherwise."""

    name: str
    units: str
    long_name: str
    standard_name: str | None = None
    step: float | None = None
    significant_bits: int = 10  # of a float32; the rest is noise that would not compress
    flags: dict[int, str] | None = None


def _meanings(codes: type[IntEnum]) -> dict[int, str]:
    return {code.value: code.name.lower() for code in codes}


def of_estimator(product: Product, estimator: str) -> Product:
    """The field that holds one estimator's result when several run side by side."""
    name = f"{product.name}_{estimator.replace('-', '_')}"
    long_name = f"{product.long_name} ({estimator})"
    return replace(product, name=name, long_name=long_name, standard_name=None)


def product_name(stored_name: str) -> str:
    """Without the suffix that a field gets where its name is taken."""
    return re.sub(rf"{CLASH_SUFFIX}\d*$", "", stored_name)


PHIDP = Product(
    "corrected_differential_phase",
    "degrees",
    "Unfolded and filtered differential phase, 0 at the radar",
    "differential_phase_hv",
    step=0.05,
)
KDP = Product(
    "corrected_specific_differential_phase",
    "degrees/km",
    "Specific differential phase",
    "specific_differential_phase_hv",
    step=0.002,
)
DBZ = Product(
    "corrected_reflectivity",
    "dBZ",
    "Reflectivity corrected for attenuation, bias and noise",
    "equivalent_reflectivity_factor",
    step=0.05,
)
ZDR = Product(
    "corrected_differential_reflectivity",
    "dB",
    "Differential reflectivity corrected for attenuation, bias and noise",
    "log_differential_reflectivity_hv",
    step=0.01,
)
ATTENUATION = Product("specific_attenuation", "dB/km", "Specific attenuation", significant_bits=8)
PIA = Product("path_integrated_attenuation", "dB", "Two-way path-integrated attenuation", step=0.01)
BLOCKAGE = Product(
    "cumulative_beam_blockage", "1", "Share of the beam that is blocked on the way", step=0.002
)
CLUTTER = Product(
    "clutter_flag", "1", "Echo that is not weather", flags={0: "weather", 1: "not_weather"}
)
HAIL = Product("hail_flag", "1", "Hail", flags={0: "no_hail", 1: "hail"})
SECOND_TRIP = Product(
    "second_trip_flag", "1", "Second-trip echo", flags={0: "first_trip", 1: "second_trip"}
)
HDR = Product("hail_differential_reflectivity", "dB", "Hail signal HDR", step=0.05)
ZDP = Product("difference_reflectivity", "dB", "Difference reflectivity ZDP", step=0.05)
RAIN_FRACTION = Product(
    "reflectivity_rain_fraction", "1", "Share of the reflectivity that rain gives", step=0.005
)
DBZ_DEPARTURE = Product(
    "reflectivity_departure_from_kdp", "dB", "Reflectivity less what KDP predicts", step=0.05
)
CLASSES = Product(
    "radar_echo_classification",
    "1",
    "Hydrometeor class",
    "radar_echo_classification",
    flags=_meanings(EchoClass),
)
CLASS_CONFIDENCE = Product(
    "radar_echo_classification_confidence", "1", "Confidence in the class", step=0.02
)
RAIN = Product(
    "radar_estimated_rain_rate",
    "mm/hr",
    "Rain rate, or the liquid equivalent of snow",
    "radar_estimated_rain_rate",
)
RAIN_UNCERTAINTY = Product(
    "rain_rate_uncertainty", "mm/hr", "Standard deviation of the rain rate", significant_bits=4
)
RAIN_METHOD = Product(
    "rain_rate_method", "1", "Estimator that gave the rain rate", flags=_meanings(RainMethod)
)
D0 = Product("median_volume_diameter", "mm", "Median volume diameter D0", step=0.002)
DM = Product("mass_weighted_mean_diameter", "mm", "Mass-weighted mean diameter Dm", step=0.002)
MU = Product("dsd_shape", "1", "Shape μ of the gamma drop size distribution", step=0.002)
SLOPE = Product("dsd_slope", "1/mm", "Slope Λ of the gamma drop size distribution", step=0.002)
LOG_N0 = Product(
    "dsd_log10_intercept", "1", "log10 of the intercept N0 in mm^(-1-μ) m^-3", step=0.002
)
LOG_NW = Product(
    "dsd_log10_normalized_intercept",
    "1",
    "log10 of the normalized intercept Nw in mm^-1 m^-3",
    step=0.002,
)
WATER = Product("liquid_water_content", "g/m3", "Rain water content", significant_bits=8)
RADAR_SIZE = Product("radar_estimated_size", "mm", "Radar-estimated drop size", step=0.002)
DSD_KDP = Product(
    "dsd_specific_differential_phase",
    "degrees/km",
    "KDP predicted from the drop size distribution",
    significant_bits=8,
)
DSD_FALLBACK = Product(
    "dsd_fallback_flag",
    "1",
    "ZDR could not be inverted, so the stated fallback gave the drop sizes",
    flags={0: "retrieved", 1: "fallback"},
)
ACCUMULATION = Product("rain_accumulation", "mm", "Rain total", significant_bits=16)
ACCUMULATION_UNCERTAINTY = Product(
    "rain_accumulation_uncertainty", "mm", "Standard deviation of the rain total"
)
