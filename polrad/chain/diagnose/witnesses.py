"""Pick the echo whose true ZDR is known well enough to check the radar by."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from polrad.chain.diagnose.precipitation import Precipitation
from polrad.model.arrays import Floats
from polrad.model.bands import Band
from polrad.model.volume import Sweep
from polrad.retrieve.attenuation.losses import Losses
from polrad.retrieve.attenuation.usual_zdr import ORDINARY_RAIN, SNOW_ZDR_DB, ZdrOfRain, zdr_of_rain
from polrad.retrieve.calibration import zdr
from polrad.retrieve.calibration.biases import Biases
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.screen.votes import ScreenedSweep

_PURE_DECORRELATION = 0.018  # under the best ρhv of the radar, which need not be near 1
_LEAST_RHOHV = 0.94
_LEAST_RANGE_KM = 3.0  # nearer gates have side lobes and a receiver that is still recovering
_LOW_TILT_DEG = 12.0  # steeper beams see drops as rounder than they are
_MOST_LOSS_DB = 0.6
_SNOW_DBZ, _COLDEST_SNOW_C = (15.0, 32.0), -10.0  # colder snow holds flat crystals
_VERTICAL_LEAST_DBZ, _VERTICAL_LEAST_RANGE_KM = 0.0, 0.8
_LIGHT_DBZ = 35.0


@dataclass(frozen=True, eq=False)
class ZdrWitnesses:
    """Rows of Z, ZDR and the size of ZDR's correction, for kilometre blocks of pure echo."""

    rain: Floats
    snow: Floats
    drift_db_deg: float  # which has been taken off their ZDR
    likeness: float  # 0..1: that what lies under the melting layer is really rain

    @classmethod
    def of(
        cls,
        losses: dict[Precipitation, Losses],
        dbz_error: Callable[[Sweep], Floats],
        bias_db: float,
    ) -> "ZdrWitnesses":
        """Z is made up for blockage, but keeps its bias `bias_db`."""
        rows = [
            _pure_echo(s, loss, bias_db - dbz_error(s.gates.sweep)) for s, loss in losses.items()
        ]
        dbz, zdr_db, loss_db, phase_deg, azimuth_deg, is_rain = np.hstack([np.zeros((6, 0)), *rows])
        rain = is_rain > 0
        usual_db, spread_db = ORDINARY_RAIN.at(dbz - bias_db)
        excess_db = zdr_db - np.where(rain, usual_db, SNOW_ZDR_DB)
        rows = [
            x[dbz - bias_db < _LIGHT_DBZ] for x in (excess_db, phase_deg, azimuth_deg, spread_db)
        ]
        drift = zdr.zdr_drift(*rows)
        blocks = np.stack([dbz, zdr_db - drift * phase_deg, loss_db + drift * phase_deg])
        # Under a layer that was not seen it may be snow after all, and pass for every fault.
        confidence = min((sweep.position.confidence for sweep in losses), default=0.0)
        likeness = zdr.likeness_to_rain(*blocks[:2, rain & (blocks[2] < _MOST_LOSS_DB)])
        return cls(blocks[:, rain], blocks[:, ~rain], drift, max(confidence, likeness))

    def biases(self, dbz_bias_db: float, band: Band) -> dict[str, Estimate]:
        """What each kind of echo says of the bias of ZDR."""
        dbz, zdr_db, loss_db = self.rain
        in_rain = zdr.zdr_bias_from_rain(dbz - dbz_bias_db, zdr_db, loss_db, band)
        found = {"dry_snow": zdr.zdr_bias_from_snow(*self.snow[1:])}
        if in_rain and self.likeness:
            found["light_rain"] = replace(in_rain, uncertainty=in_rain.uncertainty / self.likeness)
        return {name: each for name, each in found.items() if each}

    def usual_zdr(self, applied: Biases) -> ZdrOfRain:
        dbz, zdr_db, _ = self.rain[:, (self.rain[2] < _MOST_LOSS_DB) & (self.likeness > 0)]
        return zdr_of_rain(dbz - applied.dbz.value, zdr_db - applied.zdr.value)


def _pure_echo(sweep: Precipitation, losses: Losses, blocked_db: Floats) -> Floats:
    """Rows of Z, ZDR, its correction, the phase, the azimuth, and whether it is rain or snow."""
    paths, blocks, position = sweep.paths, sweep.paths.blocks, sweep.position
    dbz, zdr_db = losses.on_paths(paths)
    dbz, loss_db = dbz + blocks.per_gate(blocked_db), zdr_db - paths.zdr_db
    snow = (paths.wet_share == 0) & (dbz > _SNOW_DBZ[0]) & (dbz < _SNOW_DBZ[1])
    snow &= blocks.middle(position.temperature_c[sweep.selected]) > _COLDEST_SNOW_C
    pure = paths.surely_rain | (snow & (not position.is_assumed))
    pure &= (2 * blocks.count > blocks.width) & np.isfinite(zdr_db)
    pure &= ~(paths.decorrelation > _PURE_DECORRELATION) & ~(paths.rhohv < _LEAST_RHOHV)
    pure &= (blocks.range_km > _LEAST_RANGE_KM) & (blocks.elevation_deg < _LOW_TILT_DEG)
    if paths.phase_weight.any():
        pure &= paths.phase_weight > 0
    else:
        loss_db += (
            2 * sweep.table.take("beta_db_deg", sweep.table.heavy_rain) * paths.usual_rise_deg
        )
    azimuth_deg = blocks.per_gate(blocks.sweep.azimuth_deg)
    rows = (dbz, zdr_db, np.abs(loss_db), sweep.gained_deg, azimuth_deg, paths.surely_rain)
    return np.stack([row[pure] for row in rows])


def from_vertical(sweeps: list[ScreenedSweep]) -> Estimate | None:
    found = [np.zeros((2, 0))]
    for sweep in sweeps:
        gates, moments = sweep.gates, sweep.moments
        pure = sweep.screening.weather & ~(moments.rhohv < _LEAST_RHOHV) & ~np.isnan(moments.zdr_db)
        pure &= (moments.dbz > _VERTICAL_LEAST_DBZ) & (gates.range_km > _VERTICAL_LEAST_RANGE_KM)
        found.append(np.stack([moments.zdr_db, gates.per_gate(gates.sweep.azimuth_deg)])[:, pure])
    return zdr.zdr_bias_from_vertical(*np.hstack(found))
