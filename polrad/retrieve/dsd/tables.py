"""The family of distributions that each retrieval searches, and its cached look-up table."""

from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import Band
from polrad.physics.beam import side_on_share
from polrad.physics.scattering import TABLE_TEMPERATURES_C, UNKNOWN_TEMPERATURE_C
from polrad.physics.spectra import MEDIAN_OFFSET, GammaParameters
from polrad.retrieve.dsd import models
from polrad.retrieve.dsd.lookup import (
    COLUMNS,
    N_ENTRIES,
    Table,
    build_table,
    build_typical,
    entry_of,
    look_up,
    typical_entry_of,
)

MuLambda: TypeAlias = tuple[float, float, float]  # μ = aΛ² + bΛ + c

MU_LIMITS = (-1.0, 20.0)  # below -1 the number of drops has no bound
_SLOPES_PER_MM = (20.0, 0.5)  # observed up to 20 (Brandes 2000, section 1)
_D0_LIMITS_MM = (0.3, 4.0)
_N_MEMBERS = 400

# The T-matrix retrieval has a table for each step of temperature and of elevation.
_TEMPERATURE_STEP_C = 2.5
_ELEVATION_STEP_DEG = 10.0
MAX_ELEVATION_DEG = 60.0  # beyond it, drops show under a quarter of their ZDR
MIN_ZDR_DB = 0.1  # the error that is left after averaging (Brandes 2000, section 3.2)

# An Nw outside these limits, in mm⁻¹ m⁻³, speaks of an error in ZDR sooner than of rain.
LOG10_NW_LIMITS = (0.0, 5.0)


def _constrained_family(mu_lambda: MuLambda) -> GammaParameters:
    slope = np.geomspace(*_SLOPES_PER_MM, _N_MEMBERS)
    mu = np.polyval(mu_lambda, slope)
    mu[(mu < MU_LIMITS[0]) | (mu > MU_LIMITS[1])] = np.nan
    return GammaParameters(np.zeros_like(mu), mu, slope)


def _with_drizzle(family: GammaParameters) -> GammaParameters:
    """A μ-Λ relation ends at drops of 0.6 to 1 mm; smaller ones keep the μ that it ends with."""
    known = np.isfinite(family.mu)
    mu, slope = family.mu[known], family.slope_per_mm[known]
    end_d0_mm = (MEDIAN_OFFSET + mu[0]) / slope[0]
    shrink = np.geomspace(_D0_LIMITS_MM[0] / end_d0_mm, 1, _N_MEMBERS // 10, endpoint=False)
    shrink = shrink[shrink < 1]
    mu, slope = np.r_[np.full_like(shrink, mu[0]), mu], np.r_[slope[0] / shrink, slope]
    return GammaParameters(np.zeros_like(mu), mu, slope)


def _fixed_family(mu: float) -> GammaParameters:
    slope = (MEDIAN_OFFSET + mu) / np.geomspace(*_D0_LIMITS_MM, _N_MEMBERS)
    return GammaParameters(np.zeros_like(slope), np.full_like(slope, mu), slope)


@lru_cache(maxsize=1)
def exponential_table() -> Table:
    family = _fixed_family(0.0)
    return build_table(family, models.gans_model(family))


@lru_cache(maxsize=8)
def fixed_mu_table(mu: float) -> Table:
    family = _fixed_family(mu)
    return build_table(family, models.fixed_mu_model(family))


@lru_cache(maxsize=8)
def gamma_table(mu_lambda: MuLambda, canting_deg: float) -> Table:
    family = _constrained_family(mu_lambda)
    with np.errstate(invalid="ignore"):
        return build_table(family, models.power_law_model(family, canting_deg))


@lru_cache(maxsize=96)  # every table of one radar, at 0.3 MB each
def t_matrix_table(
    band: Band, mu_lambda: MuLambda, temperature_c: float, elevation_deg: float
) -> Table:
    """With ZDR and KDP reduced to a level beam, so that one table serves for 10° of elevation.

    The entries typical of each Z follow those of ZDR.
    """
    conditions = (band, temperature_c, elevation_deg)
    cos2 = np.cos(np.radians(elevation_deg)) ** 2
    family = _constrained_family(mu_lambda)
    rain = models.t_matrix_model(family, *conditions)
    table = build_table(family, replace(rain, zdr_db=_level_zdr_db(rain.zdr_db, cos2)))
    family = _with_drizzle(family)
    typical = build_typical(family, models.t_matrix_model(family, *conditions))
    values = np.concatenate([table.values, typical], axis=1)
    values[COLUMNS.index("kdp_deg_km")] /= cos2
    return replace(table, values=values)


def invert_t_matrix(
    dbz: Floats,
    zdr_db: Floats,
    band: Band,
    mu_lambda: MuLambda,
    temperature_c: Floats,
    elevation_deg: Floats,
) -> tuple[dict[str, Floats], Bools]:
    """The table's columns at 1-D gates, and where a fallback served.

    Temperature and elevation are per gate, or of length 1.
    """
    tilt_deg = np.abs(elevation_deg - 180 * np.rint(elevation_deg / 180))  # RHIs pass the zenith
    too_steep = ~(tilt_deg <= MAX_ELEVATION_DEG)
    tilt_deg = np.fmin(tilt_deg, MAX_ELEVATION_DEG)
    tables, table_of = _tables_needed(band, mu_lambda, temperature_c, tilt_deg)
    table_of = np.broadcast_to(table_of, dbz.shape)
    cos2 = side_on_share(tilt_deg)
    values = np.concatenate([table.values for table in tables], axis=1)
    start = table_of * tables[0].values.shape[1]

    entry = entry_of(_level_zdr_db(zdr_db, cos2))
    last = np.array([table.last for table in tables]).take(table_of)
    too_large = entry > last
    np.minimum(entry, last, out=entry)
    entry += start
    log10_nw = values[COLUMNS.index("log10_nw")].take(entry) + dbz * np.float32(0.1)
    believed = (log10_nw >= LOG10_NW_LIMITS[0]) & (log10_nw <= LOG10_NW_LIMITS[1])
    believed &= (zdr_db >= MIN_ZDR_DB) & ~too_steep

    measured = np.isfinite(dbz) & np.isfinite(zdr_db)
    doubted = np.flatnonzero(measured & ~believed)
    entry[doubted] = start[doubted] + N_ENTRIES + typical_entry_of(dbz[doubted])
    entry[~measured] = 0
    found = look_up(values, entry, dbz)
    found["kdp_deg_km"] *= cos2
    return found, measured & (too_large | ~believed)


def _level_zdr_db(zdr_db: Floats, cos2: Floats) -> Floats:
    """ZDR as a level beam would see it, if drops were small; Zhang et al. (2001), eq. A.2."""
    db_per_e_fold = 8.685889638065037  # of an amplitude
    with np.errstate(divide="ignore", over="ignore"):
        flattening = (1 - np.exp(zdr_db / -db_per_e_fold)) / cos2
        return -db_per_e_fold * np.log(np.maximum(1 - flattening, 0))


def _tables_needed(
    band: Band, mu_lambda: MuLambda, temperature_c: Floats, tilt_deg: Floats
) -> tuple[list[Table], Ints]:
    """The tables nearest to the gates' conditions, and which of them each gate uses."""
    temperature_c = np.clip(temperature_c, TABLE_TEMPERATURES_C[0], TABLE_TEMPERATURES_C[-1])
    temperature_c[np.isnan(temperature_c)] = UNKNOWN_TEMPERATURE_C
    n_tilts = round(MAX_ELEVATION_DEG / _ELEVATION_STEP_DEG) + 1
    steps = np.rint(temperature_c / _TEMPERATURE_STEP_C), np.rint(tilt_deg / _ELEVATION_STEP_DEG)
    condition = (steps[0] * n_tilts + steps[1]).astype(np.intp)
    present = np.bincount(condition) > 0
    if not present.any():  # no gates, but the columns are still wanted
        present = np.ones(1, dtype=bool)
    tables = [
        t_matrix_table(band, mu_lambda, warmth * _TEMPERATURE_STEP_C, tilt * _ELEVATION_STEP_DEG)
        for warmth, tilt in (divmod(int(code), n_tilts) for code in np.flatnonzero(present))
    ]
    return tables, (np.cumsum(present) - 1).take(condition)
