"""Whether the signal processor has already made up for the loss in the air's gases."""

from collections.abc import Mapping
from typing import Any

from polrad.io.radar.detect import FORMAT_NAMES, Format

GAS_CORRECTED = "gas_attenuation_corrected"  # a global attribute: "true" or "false"
# Their processors add a loss per km to Z along with the range correction.
_CORRECTING: tuple[Format, ...] = ("nexrad", "nexrad_chunk", "sigmet", "gamic")


def is_gas_corrected(kind: Format, attributes: Mapping[str, Any]) -> bool | None:
    """None if neither the file nor the format that it was converted from tells."""
    stated = str(attributes.get(GAS_CORRECTED, "")).lower()
    if stated in ("true", "false"):
        return stated == "true"
    history = str(attributes.get("history", ""))
    container = str(attributes.get("original_container", "")).lower()  # as Py-ART notes it
    for each in _CORRECTING:
        if each == kind or each in container or f"Converted from {FORMAT_NAMES[each]}" in history:
            return True
    return None
