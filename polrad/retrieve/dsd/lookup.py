"""Turns a family of drop size distributions into a table indexed by ZDR.

Within a family only the size varies, so ZDR picks the member, and Z then sets its concentration.
"""

from dataclasses import dataclass

import numpy as np

from polrad.errors import PolradError
from polrad.model.arrays import Floats, Ints
from polrad.physics.spectra import GammaParameters
from polrad.retrieve.dsd.models import ModelledRain

ZDR_STEP_DB = 0.001  # so fine that the nearest entry needs no interpolation
N_ENTRIES = 6500

# Where ZDR cannot be believed, a second table gives the member typical of the gate's Z.
TYPICAL_NW = 8000.0  # Marshall and Palmer's, in mm⁻¹ m⁻³
N_TYPICAL_ENTRIES = 1700
_LOWEST_DBZ, _DBZ_STEP = -15.0, 0.05

# What a table holds, for 0 dBZ, by how it grows with Z.
SIZES = ("mu", "slope_per_mm", "d0_mm", "dm_mm", "radar_size_mm")
LOGARITHMS = ("log10_n0", "log10_nw")
AMOUNTS = ("water_g_m3", "kdp_deg_km", "rain_mm_h")
COLUMNS = SIZES + LOGARITHMS + AMOUNTS

_MIN_SPAN_DB = 0.5


@dataclass(frozen=True, eq=False)
class Table:
    """`values` is (column, entry), and NaN outside the entries `first` to `last`."""

    values: Floats
    first: int
    last: int


def build_table(family: GammaParameters, rain: ModelledRain) -> Table:
    """For members in order of growing drops. Entry i is for ZDR = i·ZDR_STEP_DB."""
    usable = _longest_rise(rain.zdr_db)
    zdr_db = rain.zdr_db[usable]
    if len(zdr_db) < 2 or zdr_db[-1] - max(zdr_db[0], 0) < _MIN_SPAN_DB:
        raise PolradError(
            "ZDR does not tell the drop size under that mu-lambda relation; give A,B,C of "
            "mu = A·lambda² + B·lambda + C with lambda in 1/mm, as in -0.016,1.213,-1.957"
        )
    grid_db = ZDR_STEP_DB * np.arange(N_ENTRIES)
    columns = _at_0_dbz(family, rain)[:, usable]
    values = np.array(
        [np.interp(grid_db, zdr_db, column, np.nan, np.nan) for column in columns], np.float32
    )
    values[:, [0, -1]] = np.nan  # where `entry_of` sends all that is off the table
    solved = np.flatnonzero(np.isfinite(values[0]))
    return Table(values, int(solved[0]), int(solved[-1]))


def build_typical(family: GammaParameters, rain: ModelledRain) -> Floats:
    """(column, entry) of the member that gives each Z with `TYPICAL_NW`, or else the nearest."""
    typical_dbz = rain.dbz + 10 * (np.log10(TYPICAL_NW) - rain.log10_nw)
    usable = _longest_rise(typical_dbz)
    grid_dbz = _LOWEST_DBZ + _DBZ_STEP * np.arange(N_TYPICAL_ENTRIES)
    columns = _at_0_dbz(family, rain)[:, usable]
    return np.array([np.interp(grid_dbz, typical_dbz[usable], c) for c in columns], np.float32)


def typical_entry_of(dbz: Floats) -> Ints:
    position = np.clip((dbz - _LOWEST_DBZ) / _DBZ_STEP, 0, N_TYPICAL_ENTRIES - 1)
    return (position + 0.5).astype(np.intp)


def entry_of(zdr_db: Floats) -> Ints:
    """The nearest entry. A missing ZDR gets the first, which is empty."""
    position = np.fmin(np.fmax(zdr_db * (1 / ZDR_STEP_DB), 0), N_ENTRIES - 1)
    return (position + 0.5).astype(np.intp)


def look_up(values: Floats, entry: Ints, dbz: Floats) -> dict[str, Floats]:
    """Every column of `values` at those entries, for that reflectivity."""
    log10_z = dbz * np.float32(0.1)
    found = dict(zip(COLUMNS, values.take(entry, axis=1), strict=True))
    with np.errstate(over="ignore"):
        z = np.exp(log10_z * np.float32(np.log(10)))
    for name in LOGARITHMS:
        found[name] += log10_z
    for name in AMOUNTS:
        found[name] *= z
    return found


def _at_0_dbz(family: GammaParameters, rain: ModelledRain) -> Floats:
    members = vars(family) | vars(rain)
    return np.array(
        [members[name] for name in SIZES]
        + [members[name] - rain.dbz / 10 for name in LOGARITHMS]
        + [members[name] * 10 ** (-rain.dbz / 10) for name in AMOUNTS]
    )


def _longest_rise(values: Floats) -> slice:
    """Resonance can make ZDR fall again as drops grow; only one branch can be inverted."""
    breaks = np.flatnonzero(~(np.diff(values) > 0)) + 1
    edges = np.concatenate([[0], breaks, [len(values)]])
    longest = int(np.argmax(np.diff(edges)))
    return slice(edges[longest], edges[longest + 1])
