"""Normalized gamma spectra that give the storm's rain rate, and their T-matrix echo."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.bands import Band
from polrad.physics.forward import radar_variables
from polrad.physics.scattering import drop_scattering
from polrad.physics.spectra import bulk_properties, normalized_gamma_spectrum
from polrad.simulate.echo import Echo, linear
from polrad.simulate.pattern import Pattern, bilinear
from polrad.simulate.storm import Storm

_LOG_DM = np.linspace(np.log(0.5), np.log(3.0), 120)
_MU = np.linspace(-0.5, 10, 43)
# R ≈ 1.63e-4·Nw·Dm^4.67 for a fall speed of 3.78·D^0.67. It only picks Dm; Nw then makes R exact.
_RATE_FACTOR, _RATE_EXPONENT = 1.63e-4, 4.67


@dataclass(frozen=True, eq=False)
class Drops:
    d0_mm: Floats
    dm_mm: Floats
    log_nw: Floats
    mu: Floats


def rain_echo(pattern: Pattern, storm: Storm, band: Band, side_on: Floats) -> tuple[Echo, Drops]:
    """`side_on` is cos² of each ray's elevation."""
    rate = pattern.rain_mm_h
    log_rate = np.log(np.maximum(rate, 1e-3))
    log_dm = (log_rate - np.log(_RATE_FACTOR * 10**pattern.log_nw)) / _RATE_EXPONENT
    (row, down), (column, right) = _locate(log_dm, _LOG_DM), _locate(pattern.mu, _MU)
    table = _per_unit_rate(band, storm.temperature_c, storm.drop_shape)
    z, zdr_db, rhohv, backscatter_deg, kdp, attenuation, differential, d0_mm, dm_mm, log_nw = (
        bilinear(table, row * len(_MU) + column, len(_MU), down, right)
    )
    # For small spheroids, sqrt(Zv/Zh) goes to 1 linearly in sin² of the elevation.
    slant_zdr_db = -20 * np.log10(side_on * linear(-zdr_db / 2) + 1 - side_on)
    echo = Echo.of(
        z * rate,
        slant_zdr_db,
        1 - (1 - rhohv) * side_on,
        backscatter_deg * side_on,
        kdp * rate * side_on,
        attenuation * rate,
        differential * rate * side_on,
    )
    mu = np.clip(pattern.mu, float(_MU[0]), float(_MU[-1]))
    return echo, Drops(d0_mm, dm_mm, log_nw + log_rate / float(np.log(10)), mu)


def _locate(values: Floats, axis: Floats) -> tuple[np.ndarray, Floats]:
    """The node below each value on an even axis, and the fraction of a step beyond it."""
    steps = np.clip((values - float(axis[0])) / float(axis[1] - axis[0]), 0, len(axis) - 1.001)
    below = np.floor(steps)
    return below.astype(int), steps - below


@lru_cache(maxsize=16)
def _per_unit_rate(band: Band, temperature_c: float, shape: str) -> Floats:
    """What 1 mm/h gives, for each Dm and μ, in the order that `rain_echo` unpacks."""
    scattering = drop_scattering(band, temperature_c, shape)
    spectra = normalized_gamma_spectrum(
        scattering.diameter_mm, nw=1.0, mu=_MU, dm_mm=np.exp(_LOG_DM)[:, None]
    )
    bulk = bulk_properties(spectra, scattering.diameter_mm, scattering.bin_width_mm)
    seen = radar_variables(spectra / bulk.rain_mm_h[..., None], scattering)
    columns = (
        10 ** (seen.dbz / 10),
        seen.zdr_db,
        seen.rhohv,
        seen.backscatter_phase_deg,
        seen.kdp_deg_km,
        seen.attenuation_db_km,
        seen.differential_attenuation_db_km,
        bulk.d0_mm,
        bulk.dm_mm,
        bulk.log10_nw - np.log10(bulk.rain_mm_h),
    )
    return np.stack(columns).reshape(len(columns), -1).astype(np.float32)
