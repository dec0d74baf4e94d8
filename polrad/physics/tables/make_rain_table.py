"""Make rain.npz: run `python -m polrad.physics.tables.make_rain_table`.

A million drop spectra, from drizzle to cloudburst and from tropical to continental, are
scattered with the T-matrix table. Some get hail. Each cell of the result holds the mean and the
spread of the spectra that a radar could report at that Z and ZDR, given its errors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from polrad.model.arrays import Floats, Ints
from polrad.model.bands import BANDS, Band
from polrad.physics.rain_table import (
    DBZ_NODES,
    LEAST_HAIL_DBZ,
    QUANTITIES,
    STORED_AS_LOG,
    TABLE_PATH,
    TEMPERATURES_C,
    ZDR_NODES_DB,
    Quantity,
)
from polrad.physics.scattering import BIN_WIDTH_MM, DIAMETERS_MM, TABLE_SHAPES, drop_scattering
from polrad.physics.spectra import normalized_gamma_spectrum, rain_rate_mm_h

SHAPES_OF_SPECTRA = 40_000
RATES_PER_SHAPE = 25

# The median of μ + 4 at a Dm of 1.5 mm, and the span of the largest drop over Dm.
USUAL, NARROW = (8.0, (2.0, 3.5)), (16.0, (1.6, 2.4))
# The chance of hail in the heaviest rain: where ρhv speaks against it, and where for it.
HAIL_CHANCES = (0.02, 0.6)

# What is left after smoothing and calibration. ZDR is sometimes far off: (share, dB).
DBZ_ERROR_DB = 0.55
ZDR_ERRORS_DB = ((0.97, 0.11), (0.03, 0.4), (0.0005, 3.0))

# Members are summed in rows of 1 dB that reach beyond the table, for the blur to draw on.
_MARGIN_DB = 5
_ROWS, _COLUMNS = int(np.ptp(DBZ_NODES)) + 2 * _MARGIN_DB + 1, len(ZDR_NODES_DB)
_ZDR_STEP_DB = ZDR_NODES_DB[1] - ZDR_NODES_DB[0]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Spectra of 1 mm/h, each to be scaled to several rates: arrays are (rates, spectra)."""

    spectra: Floats
    rain_mm_h: Floats
    hail_z: Floats
    probability: Floats  # of the rain, before the chance of its hail


def draw_ensemble(breadth: tuple[float, tuple[float, float]]) -> Ensemble:
    rng = np.random.default_rng(0)
    dm_mm = np.exp(rng.uniform(np.log(0.25), np.log(3.8), SHAPES_OF_SPECTRA))
    # Spectra broaden as drops grow, as in the μ-Λ relations of Zhang et al. (2001), but only
    # half as fast: a constant μ is the other common description, and the scatter spans both.
    mu = breadth[0] * (dm_mm / 1.5) ** -0.5 * np.exp(0.3 * rng.standard_normal(dm_mm.shape)) - 4
    largest_mm = dm_mm * rng.uniform(*breadth[1], dm_mm.shape)
    spectra = normalized_gamma_spectrum(DIAMETERS_MM, nw=1.0, mu=mu.clip(-1, 25), dm_mm=dm_mm)
    spectra *= largest_mm[:, None] >= DIAMETERS_MM
    rain_per_nw = rain_rate_mm_h(spectra, DIAMETERS_MM, BIN_WIDTH_MM)

    # Drawn evenly and then weighted, so that rare rain is as well sampled as common rain.
    log_nw = rng.uniform(1.0, 5.5, (RATES_PER_SHAPE, SHAPES_OF_SPECTRA))
    rain_mm_h = rain_per_nw * 10**log_nw
    # Marshall and Palmer's log10 Nw is 3.9; heavy rain has more drops as well as larger ones.
    usual_log_nw = 3.65 + 0.3 * np.log10(np.maximum(rain_mm_h / 10, 1))
    probability = np.exp(-0.5 * ((log_nw - usual_log_nw) / 0.5) ** 2)
    probability *= np.exp(-0.5 * (np.log10(rain_mm_h) / 1.1) ** 2 - (rain_mm_h / 250) ** 2)

    has_hail = rng.random(rain_mm_h.shape) < 0.5
    hail_z = has_hail * 10 ** (rng.uniform(LEAST_HAIL_DBZ, 72, rain_mm_h.shape) / 10)
    return Ensemble(spectra / rain_per_nw[:, None], rain_mm_h, hail_z, probability)


def scatter(ensemble: Ensemble, band: Band, temperature_c: float) -> dict[str, Floats]:
    """The radar variables of each member. The spectra take turns at the drop shape models."""
    sums = np.empty((7, SHAPES_OF_SPECTRA))
    for turn, shape in enumerate(TABLE_SHAPES):
        per_drop = drop_scattering(band, temperature_c, shape).at_elevation(0) * BIN_WIDTH_MM
        members = slice(turn, None, len(TABLE_SHAPES))
        sums[:, members] = per_drop @ ensemble.spectra[members].T
    z_h, z_v, real, imaginary, kdp, a_h, a_v = sums[:, None] * ensemble.rain_mm_h
    decorrelation = np.maximum(1 - np.hypot(real, imaginary) / np.sqrt(z_h * z_v), 1e-5)
    # Tumbling hail adds the same to both polarizations, and nothing to KDP.
    z_h, z_v, real = (z + ensemble.hail_z for z in (z_h, z_v, real))
    return {
        "dbz": 10 * np.log10(z_h),
        "zdr": 10 * np.log10(z_h / z_v),
        "kdp": np.maximum(kdp, 1e-7),
        "a": a_h,
        "adp": np.maximum(a_h - a_v, 1e-10),
        "decorrelation": decorrelation,
        "delta": np.degrees(np.arctan2(imaginary, real)),
    }


def summarize(
    ensemble: Ensemble, seen: dict[str, Floats], hail_chance: float
) -> dict[Quantity, Floats]:
    chance = hail_chance * ensemble.rain_mm_h / (ensemble.rain_mm_h + 100)
    probability = ensemble.probability * np.where(ensemble.hail_z > 0, chance, 1 - chance)
    row = np.rint(seen["dbz"] - DBZ_NODES[0] + _MARGIN_DB).clip(0, _ROWS - 1)
    column = np.rint((seen["zdr"] - ZDR_NODES_DB[0]) / _ZDR_STEP_DB).clip(0, _COLUMNS - 1)
    cells = (row * _COLUMNS + column).astype(int).ravel()

    def weighted_sum(values: Floats | float) -> Floats:
        sums = np.bincount(cells, (probability * values).ravel(), _ROWS * _COLUMNS)
        return _as_measured(sums.reshape(_ROWS, _COLUMNS).astype(float))

    count = weighted_sum(1.0)

    def mean(values: Floats) -> Floats:
        return weighted_sum(values) / count

    def covariance(first: Floats, second: Floats) -> Floats:
        return mean(first * second) - mean(first) * mean(second)

    rain, kdp = ensemble.rain_mm_h, seen["kdp"]
    mean_rain, mean_kdp, mean_adp = mean(rain), mean(kdp), mean(seen["adp"])
    rain_variance = covariance(rain, rain) / mean_rain**2
    kdp_variance = covariance(kdp, kdp) / mean_kdp**2
    shared = covariance(rain, kdp) / (mean_rain * mean_kdp)
    beta_variance = mean(seen["adp"] ** 2 / kdp) * mean_kdp / mean_adp**2 - 1
    return {
        "rain_mm_h": mean_rain,
        "kdp_deg_km": mean_kdp,
        "kdp_spread": np.sqrt(kdp_variance),
        "rain_spread": np.sqrt(rain_variance),
        "rain_spread_given_kdp": np.sqrt(np.maximum(rain_variance - shared**2 / kdp_variance, 0)),
        "kdp_exponent": shared / kdp_variance,
        "alpha_db_deg": mean(seen["a"]) / mean_kdp,
        "beta_db_deg": mean_adp / mean_kdp,
        "beta_spread": np.sqrt(np.maximum(beta_variance, 0)),
        "backscatter_deg": mean(seen["delta"]),
        "decorrelation": mean(seen["decorrelation"]),
    }


def _as_measured(sums: Floats) -> Floats:
    """Blur cells of true Z and ZDR by the errors of measurement, and keep the table's nodes."""
    sums = gaussian_filter1d(sums, DBZ_ERROR_DB, axis=0)
    sums = sums[(DBZ_NODES - DBZ_NODES[0] + _MARGIN_DB).astype(int)]
    blurred = sum(
        share * gaussian_filter1d(sums, error_db / _ZDR_STEP_DB, axis=1, mode="constant")
        for share, error_db in ZDR_ERRORS_DB
    )
    return np.hstack([blurred, sums.sum(axis=1, keepdims=True)])


def tabulate(ensemble: Ensemble, band: Band, temperature_c: float) -> Ints:
    """(quantity, chance of hail, Z, ZDR), in hundredths."""
    seen = scatter(ensemble, band, temperature_c)
    summaries = [summarize(ensemble, seen, chance) for chance in HAIL_CHANCES]
    table = [[np.log(s[q]) if q in STORED_AS_LOG else s[q] for s in summaries] for q in QUANTITIES]
    return np.rint(100 * np.array(table)).astype(np.int16)


def main() -> None:
    ensembles = [draw_ensemble(breadth) for breadth in (USUAL, NARROW)]
    tables: dict[str, Any] = {
        band: [[tabulate(each, band, t) for each in ensembles] for t in TEMPERATURES_C]
        for band in BANDS
    }
    np.savez_compressed(TABLE_PATH, **tables)


if __name__ == "__main__":
    main()
