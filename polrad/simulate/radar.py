"""The simulated radar, its faults, and how it scans."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from polrad.model.bands import Band
from polrad.model.volume import Site, Sweep, SweepMode
from polrad.simulate.faults import Faults
from polrad.simulate.storm import EPOCH


@dataclass(frozen=True)
class BlockedSector:
    """Rays clockwise from `start_deg` to `end_deg` lose power, up to an elevation."""

    start_deg: float
    end_deg: float
    loss_db: float = 6.0
    below_deg: float = 1.0


@dataclass(frozen=True)
class Radar:
    """A bias is measured minus true."""

    band: Band = "S"
    site: Site = Site("SIMULATED", 45.0, 10.0, 100.0)  # noqa: RUF009 (frozen)
    beam_width_deg: float = 1.0
    polarimetric: bool = True
    dbz_bias_db: float = 0.0
    zdr_bias_db: float = 0.0
    system_phase_deg: float = 40.0
    folding: Literal["0..360", "-180..180", "0..180"] = "0..360"
    noise: float = 1.0  # scales every random error; 1 gives about 1 dB, 0.25 dB and 2.5° in rain
    noise_dbz_at_1_km: float = -38.0  # the echo that is as strong as the receiver's noise
    min_snr_db: float = 3.0  # weaker gates are reported as empty
    reports_snr: bool = False
    blocked: tuple[BlockedSector, ...] = ()
    faults: Faults = Faults()  # noqa: RUF009 (frozen)


@dataclass(frozen=True)
class Scan:
    """One sweep per angle: an elevation in a PPI, an azimuth in an RHI; a vertical scan has 90."""

    angles_deg: tuple[float, ...] = (0.5,)
    mode: SweepMode = "ppi"
    rays: int = 180
    gates: int = 240
    gate_km: float = 0.25
    azimuth_offset_deg: float = 0.0  # where the first ray of a PPI begins
    azimuth_span_deg: float = 360.0  # less for a sector scan
    rhi_top_deg: float = 45.0
    start_time: datetime = EPOCH
    sweep_seconds: float = 20.0

    def sweeps(self) -> list[Sweep]:
        progress = (np.arange(self.rays) + 0.5) / self.rays
        range_km = ((np.arange(self.gates) + 0.5) * self.gate_km).astype(np.float32)
        sweeps = []
        for index, angle_deg in enumerate(self.angles_deg):
            fixed = np.full(self.rays, angle_deg)
            if self.mode == "rhi":
                azimuth, elevation = fixed, progress * self.rhi_top_deg
            else:
                azimuth = (self.azimuth_offset_deg + progress * self.azimuth_span_deg) % 360
                elevation = fixed
            sweeps.append(
                Sweep(
                    index,
                    self.mode,
                    float(angle_deg),
                    azimuth.astype(np.float32),
                    elevation.astype(np.float32),
                    (index + progress) * self.sweep_seconds,
                    range_km,
                )
            )
        return sweeps
