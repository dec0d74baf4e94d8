"""A NetCDF variable's values, by what its CF attributes say about them."""

from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from polrad.io.files.netcdf import attributes_of, text_of
from polrad.io.radar.geometry import floats
from polrad.io.radar.scan import Packed, missing_codes


def entry_of(variable: Any) -> dict[str, Any] | None:
    """A small variable as Py-ART holds one: its attributes, and its masked values as "data"."""
    if variable is None:
        return None
    variable.set_auto_maskandscale(True)
    return {**attributes_of(variable), "data": np.ma.atleast_1d(variable[...])}


def pack_variable(codes: NDArray[Any], attributes: dict[str, Any], range_m: Any) -> Packed:
    """A variable's stored values with what its CF attributes say about them.

    `valid_min` and `valid_max` are not obeyed: writers use them as colour scales.
    """
    codes = codes.astype(codes.dtype.newbyteorder("="), copy=False)
    declared = [attributes.get(key, np.nan) for key in ("_FillValue", "missing_value")]
    fills = list(declared)
    # The mark for no echo is a code. On unpacked values xradar's usual 0 is a measurement.
    no_echo = missing_codes(codes.dtype, [attributes.get("_Undetect", np.nan)])
    no_echo = tuple(code for code in no_echo if code or codes.dtype.kind != "f")
    declared += no_echo
    if "_FillValue" not in attributes and codes.itemsize > 1:
        declared.append(netCDF4.default_fillvals.get(codes.dtype.str[1:], np.nan))
    missing = missing_codes(codes.dtype, declared)
    if codes.dtype.kind == "i" and text_of(attributes.get("_Unsigned")).lower() == "true":
        codes = codes.view(f"u{codes.itemsize}")
        wrapped = [code % 256**codes.itemsize for code in missing]
        missing = missing_codes(codes.dtype, [*wrapped, *declared])
    scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
    offset = float(np.ravel(attributes.get("add_offset", 0))[0])
    # Only a file that has a code for no echo means something else by its fill value.
    unmeasured = tuple(code for code in missing_codes(codes.dtype, fills) if code not in no_echo)
    missing += _reserved_codes(codes, attributes)
    return Packed(codes, range_m, scale, offset, missing, unmeasured if no_echo else ())


def valid_limits(attributes: dict[str, Any]) -> tuple[float, float]:
    try:
        low, high = floats(attributes.get("valid_range", (-np.inf, np.inf)))
        return (
            float(floats(attributes.get("valid_min", low))[0]),
            float(floats(attributes.get("valid_max", high))[0]),
        )
    except (ValueError, TypeError, IndexError):
        return -np.inf, np.inf


def _reserved_codes(codes: NDArray[Any], attributes: dict[str, Any]) -> tuple[float, ...]:
    """The codes at the ends of an integer type, if the valid range shuts out just those."""
    if codes.dtype.kind == "f":
        return ()
    low, high = valid_limits(attributes)
    lowest, highest = np.iinfo(codes.dtype).min, np.iinfo(codes.dtype).max
    is_in_codes = high - low > (highest - lowest) * 0.9
    below = range(lowest, int(low)) if is_in_codes and lowest < low <= lowest + 3 else ()
    above = range(int(high) + 1, highest + 1) if is_in_codes and 0 < highest - high <= 3 else ()
    return (*below, *above)
