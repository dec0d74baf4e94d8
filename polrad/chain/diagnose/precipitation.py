"""Gather each sweep's precipitation: denoised Z and ZDR, and what lies along its rays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polrad.chain.context import Context
from polrad.chain.site import hidden_gates
from polrad.model.arrays import Bools, Floats
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.model.codes import EchoClass
from polrad.physics.rain_table import RainTable, rain_table
from polrad.retrieve.calibration.breadth import decorrelation
from polrad.retrieve.melting.layer import BeamPosition, MeltingLayer
from polrad.retrieve.phase import folds
from polrad.retrieve.rays.blocks import Blocks
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.infill import fill_from_neighbours, inside_rain
from polrad.retrieve.rays.paths import Paths, two_way
from polrad.retrieve.rays.smoothing import denoise
from polrad.retrieve.screen.votes import ScreenedSweep

_TELLING_DBZ = 20.0  # the noise that matters is that of echo stronger than this
# Wet snow is under 45 dBZ and has a ρhv under 0.95 (Brandes 2000, Table 1); these are past doubt.
_CONVECTIVE_DBZ, _PURE_DBZ, _PURE_RHOHV = 50.0, 40.0, 0.975
_MELTING_BACKSCATTER_DEG = 4.0
_PER_DB = np.float32(np.log(10) / 10)


@dataclass(frozen=True, eq=False)
class Precipitation:
    """A sweep's weather gates and the clutter inside them; arrays are packed on `gates`."""

    screened: ScreenedSweep
    position: BeamPosition  # of every echo gate
    selected: Bools  # which echo gates these are
    gates: Gates
    dbz: Floats
    zdr_db: Floats
    filled: Bools  # clutter, with Z and ZDR taken from the rain around it
    rain: Bools  # treated as rain for KDP
    wet: Bools  # attenuates
    table: RainTable
    paths: Paths
    free_kdp_deg_km: Floats  # per block, from the phase alone

    @cached_property
    def gained_deg(self) -> Floats:
        """Per block, the phase so far without its noise."""
        return two_way(self.paths.blocks, self.free_kdp_deg_km * self.paths.length_km)


def gather_precipitation(
    context: Context, screened: ScreenedSweep, layer: MeltingLayer, period_deg: float
) -> Precipitation:
    echo, moments, screening = screened.gates, screened.moments, screened.screening
    position = layer.position(echo, context.volume.site.altitude_m)
    clutter = screening.not_weather == EchoClass.CLUTTER
    filled = inside_rain(echo, moments.dbz, weather=screening.weather, clutter=clutter)
    selected = screening.weather | filled
    gates, filled = echo.subset(selected), filled[selected]

    measured_dbz = moments.dbz[selected]
    dbz, zdr_db = (np.where(filled, np.nan, x) for x in (measured_dbz, moments.zdr_db[selected]))
    telling = dbz > _TELLING_DBZ
    dbz = fill_from_neighbours(gates, denoise(gates, dbz, telling=telling, most_sigmas=2.5), filled)
    # Rain cannot be stronger than rain and clutter together, give or take the noise.
    dbz = np.where(filled, np.fmin(dbz, measured_dbz + 1), dbz)
    zdr_db = denoise(gates, zdr_db, telling=telling, most_sigmas=8)
    zdr_db = fill_from_neighbours(gates, zdr_db, filled)

    below, wet = position.below[selected], ~position.above[selected]
    blocks = Blocks(gates)
    rhohv = np.where(filled, np.nan, screening.rhohv[selected])
    block_rhohv = blocks.mean(rhohv)
    is_pure = (dbz > _PURE_DBZ) & blocks.spread(block_rhohv > _PURE_RHOHV)
    rain = wet if position.is_assumed else below | (wet & (is_pure | (dbz > _CONVECTIVE_DBZ)))
    phidp_deg = np.where(filled, np.nan, moments.phidp_deg[selected])
    phase_deg, weight = folds.average_phase(blocks, phidp_deg, rhohv, block_rhohv, period_deg)
    count = blocks.count.astype(np.float32)
    length_km = blocks.total(gates.length_km)
    rain_share, wet_share = blocks.total(rain) / count, blocks.total(wet) / count
    weight /= 1 + weight * (wet_share - rain_share) * _MELTING_BACKSCATTER_DEG**2
    block_dbz = np.log(blocks.total(np.exp(_PER_DB * dbz)) / count) / _PER_DB
    paths = Paths(
        blocks,
        dbz=block_dbz,
        zdr_db=blocks.mean(zdr_db),
        rhohv=block_rhohv,
        decorrelation=decorrelation(blocks, block_dbz, block_rhohv),
        phase_deg=phase_deg,
        phase_weight=weight,
        length_km=length_km,
        rain_share=rain_share,
        wet_share=wet_share,
        surely_rain=blocks.total(below & ~hidden_gates(context, gates)) == count,
        usual_step_deg=2 * length_km * wet_share * _usual_kdp(block_dbz, context.wavelength_mm),
    )
    temperature_c = _rain_temperature_c(position.temperature_c[selected], dbz, wet)
    table = rain_table(context.band, context.wavelength_mm, temperature_c)
    kdp = np.zeros(blocks.size, np.float32)  # until the phase is unfolded
    echo.forget_indices()
    gates.forget_indices()
    return Precipitation(
        screened, position, selected, gates, dbz, zdr_db, filled, rain, wet, table, paths, kdp
    )


def _usual_kdp(dbz: Floats, wavelength_mm: float) -> Floats:
    """Of ordinary rain: 0.5 °/km at 45 dBZ and S band."""
    per_band = NOMINAL_WAVELENGTH_MM["S"] / wavelength_mm
    return 0.5 * per_band * np.exp(0.85 * _PER_DB * (np.minimum(dbz, 52) - 45))


def _rain_temperature_c(temperature_c: Floats, dbz: Floats, wet: Bools) -> float:
    """Of the rain that attenuates most, to the nearest 5 °C so that sweeps share tables."""
    step = 1 + len(dbz) // 20_000
    weight = np.exp(0.8 * _PER_DB * dbz[::step]) * wet[::step]
    if not weight.any():
        return 0.0
    return 5.0 * round(float(np.average(temperature_c[::step].clip(0, 30), weights=weight)) / 5)
