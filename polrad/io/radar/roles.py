"""Finds which of a file's fields is the reflectivity, which the ZDR, and so on."""

import re
from collections.abc import Mapping

from polrad.errors import PolradError, suggestion
from polrad.io.files.netcdf import is_own, text_of
from polrad.io.radar.scan import Field
from polrad.model.volume import ROLES, Role

# CfRadial 1 and 2 standard names, in lower case and without the prefix "radar_".
STANDARD_NAMES: dict[Role, str] = {
    "dbz": "equivalent_reflectivity_factor equivalent_reflectivity_factor_h "
    "corrected_equivalent_reflectivity_factor",
    "zdr": "log_differential_reflectivity_hv differential_reflectivity_hv "
    "corrected_log_differential_reflectivity_hv",
    "phidp": "differential_phase_hv total_differential_phase_hv",
    "rhohv": "cross_correlation_ratio_hv correlation_coefficient_hv",
    "snr": "signal_to_noise_ratio signal_to_noise_ratio_h signal_noise_ratio_h "
    "signal_to_noise_ratio_copolar_h",
    "ldr": "log_linear_depolarization_ratio_hv log_linear_depolarization_ratio_h "
    "linear_depolarization_ratio linear_depolarization_ratio_h",
    "temperature": "air_temperature temperature",
    "kdp": "specific_differential_phase_hv",
}

# Names in common use, best first.
COMMON_NAMES: dict[Role, str] = {
    "dbz": "dbzh dbz reflectivity reflectivity_horizontal reflectivity_h reflectivity_hh dbzhc "
    "ref refl dz zh z zhh dbz_h dbz2 equivalent_reflectivity_factor horizontal_reflectivity "
    "dbzh_clean dbzhc_f dbz_f cz corrected_reflectivity corrected_reflectivity_horizontal dbzc "
    "attenuation_corrected_reflectivity_h th dbth dbt total_power dbz_tot zt uz uh dbuz "
    "unfiltered_reflectivity uncorrected_reflectivity uncorrected_reflectivity_h dbzv",
    "zdr": "zdr differential_reflectivity zdrm zd dr zdr2 diff_reflectivity zdr_f zdrc "
    "corrected_differential_reflectivity uzdr zdru uncorrected_differential_reflectivity "
    "unfiltered_differential_reflectivity",
    "phidp": "uphidp psidp uncorrected_differential_phase total_differential_phase phidp_raw "
    "raw_phidp phidp differential_phase ph phi dp phidp2 differential_phase_shift dp_phase_shift "
    "diff_phase phidp_f unfolded_differential_phase corrected_differential_phase",
    "rhohv": "rhohv cross_correlation_ratio rho rh rho_hv cc rhv rhohv2 correlation_coefficient "
    "copol_correlation_coeff copol_coeff copolar_correlation_coefficient rhohv_f urhohv "
    "uncorrected_cross_correlation_ratio corrected_cross_correlation_ratio",
    "snr": "snr snrh snrhc signal_to_noise_ratio signal_to_noise_ratio_h signal_to_noise_ratio_hh "
    "signal_noise_ratio_h signal_to_noise_ratio_copolar_h snr_h sn snr16 snr8",
    "ldr": "ldr ldrh linear_depolarization_ratio linear_depolarization_ratio_h "
    "linear_polarization_ratio ldr_h lh lr ld",
    "temperature": "temperature temp air_temperature sounding_temperature temp_for_pid",
    "kdp": "kdp specific_differential_phase kd kdp2 kdp_f kdpc specific_phase "
    "corrected_specific_differential_phase ukdp",
}

_RAW_PHASE = re.compile(r"^uphidp$|^psidp$|uncorrected|total|raw")
_PROCESSED = re.compile(
    r"(?<!un)corr(ected)?(_|$)|(?<!un)filtered|smooth|unfolded|enhanced|clean|_f$|^(dbzc|zdrc)$"
)
_UNFILTERED = re.compile(r"total|_tot$|unfiltered|uncorrected|^(th|dbth?|zt|uz|uh|dbuz|uzdr|zdru)$")
_VERTICAL = re.compile(r"_vv?$|vertical|^(dbz|dbt|t|z|uz|snr|ldr)vc?$")
# Derived fields often inherit the standard name of what they were made from.
_NOT_A_MOMENT = re.compile(r"texture|std|sdev|^sd_|_sd$|flag|mask|_clut$|simulated")
_PHASE_SLOPE = re.compile(r"specific|^kdp")


def choose_fields(fields: Mapping[str, Field], asked: Mapping[Role, str]) -> dict[Role, str]:
    """The field for each role that has one: the user's choice, or else the best with data."""
    chosen: dict[Role, str] = {}
    for role in ROLES:
        if role in asked:
            chosen[role] = _asked_field(fields, role, asked[role])
        elif not _is_spare(role, chosen, asked) and (names := candidates(fields, role)):
            has_choice = len(names) > 1
            chosen[role] = next((n for n in names if has_choice and _has_data(fields[n])), names[0])
    return chosen


def _is_spare(role: Role, chosen: Mapping[Role, str], asked: Mapping[Role, str]) -> bool:
    """polrad derives KDP itself where there is a phase, unless the user names the file's."""
    return (role == "kdp" and "phidp" in chosen) or (role == "phidp" and "kdp" in asked)


def candidates(fields: Mapping[str, Field], role: Role) -> list[str]:
    """The measured fields that could play a role, best first."""
    standard, common = STANDARD_NAMES[role].split(), COMMON_NAMES[role].split()
    ranked = []
    for name, field in fields.items():
        key = name.lower()
        label = text_of(field.attributes.get("standard_name")).lower().removeprefix("radar_")
        is_standard = label in standard and not _NOT_A_MOMENT.search(key)
        is_standard &= role == "kdp" or not _PHASE_SLOPE.search(key)
        if (is_standard or key in common) and not is_own(field.attributes):
            place = common.index(key) if key in common else len(common)
            ranked.append((_handicap(role, key), not is_standard, place, name))
    return [entry[-1] for entry in sorted(ranked)]


def _handicap(role: Role, key: str) -> int:
    """polrad does its own unfolding and correcting, but wants the radar's clutter filter."""
    if role == "phidp" and _RAW_PHASE.search(key):
        return -1
    if _VERTICAL.search(key):
        return 3
    if _PROCESSED.search(key):
        return 2
    return 1 if _UNFILTERED.search(key) else 0


def _has_data(field: Field) -> bool:
    return any(packed and packed.has_data() for packed in field.sweeps)


def _asked_field(fields: Mapping[str, Field], role: Role, name: str) -> str:
    by_key = {each.lower(): each for each in fields}
    found = name if name in fields else by_key.get(name.lower())
    if found is None:
        raise PolradError(f"it has no field {name} for --field {role}; {suggestion(name, fields)}")
    if is_own(fields[found].attributes):
        raise PolradError(
            f"{found} was written by polrad and is not a measurement; "
            f"give --field {role} a measured field"
        )
    return found
