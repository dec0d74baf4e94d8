"""NOAA's Integrated Global Radiosonde Archive, versions 2.0 to 2.2: a station's soundings."""

import re
from datetime import UTC, datetime
from functools import partial

import numpy as np

from polrad.errors import PolradError
from polrad.io.soundings.launch import Launch, checked
from polrad.model.side_data import Sounding
from polrad.model.volume import Site

_HEADER = re.compile(r"^#\w{11} (\d{4}) (\d\d) (\d\d) (\d\d) ([ \d]\d)\d\d [ \d]{4}.*", re.M)
_LATITUDE, _LONGITUDE = slice(55, 62), slice(63, 71)  # in 0.0001°
_PRESSURE_PA, _HEIGHT_M, _TENTHS_C = slice(9, 15), slice(16, 21), slice(22, 27)
_MISSING = (-9999, -8888)
_METRES_PER_KELVIN = 287.05 / 9.80665  # of the hypsometric equation


def igra_launches(text: str) -> list[Launch]:
    """Empty if the text is not IGRA's."""
    headers = list(_HEADER.finditer(text))
    launches = []
    for header, following in zip(headers, [*headers[1:], None], strict=False):
        year, month, day, nominal, release = map(int, header.groups())
        if (hour := nominal if nominal < 24 else release) > 23:  # 99 stands for unknown
            continue
        try:
            time = datetime(year, month, day, hour, tzinfo=UTC)
            position = int(header[0][_LATITUDE]) / 1e4, int(header[0][_LONGITUDE]) / 1e4
        except ValueError:
            raise PolradError(f"{header[0]!r} is no IGRA header; fetch the file again") from None
        span = slice(header.end() + 1, following.start() if following else None)
        launches.append(Launch(time, partial(_levels, text, span), position))
    return launches


def _levels(text: str, span: slice, site: Site) -> Sounding:
    rows = [row for row in text[span].split("\n") if len(row) >= _TENTHS_C.stop]
    try:
        cells = [[int(row[at]) for at in (_PRESSURE_PA, _HEIGHT_M, _TENTHS_C)] for row in rows]
    except ValueError:
        raise PolradError("its columns are not where IGRA has them; fetch the file again") from None
    values = np.array(cells, float).reshape(-1, 3)
    pressure_pa, height_m, tenths_c = np.where(np.isin(values, _MISSING), np.nan, values).T
    # Significant levels, which hold the inversions, often have a pressure but no height.
    at = np.flatnonzero((pressure_pa > 0) & np.isfinite(tenths_c))
    at = at[np.argsort(-pressure_pa[at])]
    if (known := np.isfinite(height_m[at])).any():
        kelvin = tenths_c[at] / 10 + 273.15
        layers_m = -np.diff(np.log(pressure_pa[at])) * (kelvin[1:] + kelvin[:-1]) / 2
        rise_m = _METRES_PER_KELVIN * np.append(0, np.cumsum(layers_m))
        height_m[at] = rise_m + np.interp(rise_m, rise_m[known], (height_m[at] - rise_m)[known])
    return checked(zip(height_m, tenths_c / 10, range(1, len(rows) + 1), strict=True), "level")
