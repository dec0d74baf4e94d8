"""From the echo at a gate to what the radar reports: losses, biases, noise and folding."""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.volume import Role, Sweep
from polrad.simulate.echo import Echo, decibels, linear
from polrad.simulate.radar import Radar

_INDEPENDENT_SAMPLES = 20
_SYSTEM_RHOHV = 0.993  # what the antenna and the spread of velocities leave of a perfect 1
_PHASE_JITTER_DEG = 2.0
_FOLDS_DEG = {"0..360": (0, 360), "-180..180": (-180, 360), "0..180": (0, 180)}


@dataclass(frozen=True, eq=False)
class Propagation:
    """What the way to each gate's centre and back does to the wave."""

    phase_deg: Floats
    loss_db: Floats
    differential_loss_db: Floats

    @classmethod
    def through(cls, echo: Echo, gate_km: float) -> "Propagation":
        per_km = (echo.kdp_deg_km, echo.attenuation_db_km, echo.differential_attenuation_db_km)
        return cls(*(gate_km * (2 * np.cumsum(value, axis=1) - value) for value in per_km))


def measure(
    echo: Echo, path: Propagation, radar: Radar, sweep: Sweep, rng: np.random.Generator
) -> dict[Role, Floats]:
    """The moments, with the noise power taken out of them as a signal processor does."""
    zh_db, zv_db = decibels(echo.zh), decibels(echo.zv)
    received_dbz = zh_db - path.loss_db - _blockage_db(radar, sweep)[:, None]
    snr_db = received_dbz - radar.noise_dbz_at_1_km - 20 * np.log10(sweep.range_km)
    rhohv = np.abs(echo.cross) * linear(-(zh_db + zv_db) / 2) * _SYSTEM_RHOHV
    errors = rng.standard_normal((4, *sweep.shape), np.float32) * radar.noise
    dbz_error, zdr_error, phase_error, rhohv_error = errors * _standard_errors(snr_db, rhohv)

    phase_deg = radar.system_phase_deg + path.phase_deg + np.angle(echo.cross, deg=True)
    moments: dict[Role, Floats] = {"dbz": received_dbz + radar.dbz_bias_db + dbz_error}
    if radar.polarimetric:
        moments["zdr"] = zh_db - zv_db - path.differential_loss_db + radar.zdr_bias_db + zdr_error
        moments["phidp"] = phase_deg + phase_error
        moments["rhohv"] = np.clip(rhohv + rhohv_error, 0, 1.05)
    if radar.reports_snr:
        moments["snr"] = snr_db + dbz_error
    detected = snr_db + dbz_error >= radar.min_snr_db
    moments = {role: np.where(detected, values, np.nan) for role, values in moments.items()}
    moments = radar.faults.spoil(moments, sweep, path.phase_deg, rng)
    if radar.polarimetric:
        lowest_deg, span_deg = _FOLDS_DEG[radar.folding]
        moments["phidp"] = (moments["phidp"] - lowest_deg) % span_deg + lowest_deg
    return {role: values.astype(np.float32) for role, values in moments.items()}


def _standard_errors(snr_db: Floats, rhohv: Floats) -> Floats:
    """Of Z, ZDR, ΦDP and ρhv: first-order variances of estimates from Gaussian samples."""
    with_noise = 1 + linear(-np.maximum(snr_db, -5))
    coherence = np.clip(rhohv / with_noise, 0.05, 1) ** 2
    db = 10 / float(np.log(10)) * with_noise / _INDEPENDENT_SAMPLES**0.5
    phase_deg = np.degrees(np.sqrt((1 / coherence - 1) / (2 * _INDEPENDENT_SAMPLES)))
    return np.stack(
        [
            db,
            db * np.sqrt(2 * (1 - coherence)),
            np.hypot(phase_deg, _PHASE_JITTER_DEG),
            with_noise * (1 - coherence) / (2 * _INDEPENDENT_SAMPLES) ** 0.5,
        ]
    )


def _blockage_db(radar: Radar, sweep: Sweep) -> Floats:
    loss_db = np.zeros(len(sweep.azimuth_deg), np.float32)
    for sector in radar.blocked:
        width_deg = (sector.end_deg - sector.start_deg) % 360
        inside = (sweep.azimuth_deg - sector.start_deg) % 360 < width_deg
        loss_db[inside & (sweep.elevation_deg <= sector.below_deg)] += sector.loss_db
    return loss_db


@dataclass(frozen=True, eq=False)
class MomentsInMemory:
    """A `MomentReader` over one dict of (rays, gates) arrays per sweep."""

    sweeps: list[dict[Role, Floats]]

    def read(self, role: Role, sweep: Sweep, at: Ints | None = None) -> Floats | None:
        values = self.sweeps[sweep.index].get(role)
        return values if values is None or at is None else values.ravel()[at]

    def range_folded(self, sweep: Sweep) -> Bools | None:
        return None

    def unmeasured(self, sweep: Sweep) -> Bools | None:
        return None
