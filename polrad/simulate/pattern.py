"""Where it rains and how hard: the storm's fields at the gates of a sweep."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from polrad.model.arrays import Floats
from polrad.model.volume import Sweep
from polrad.physics.beam import beam_height_km, ground_range_km
from polrad.simulate.echo import linear
from polrad.simulate.storm import CLIMATES, Storm

_TILE_KM = 256  # the smooth random fields lie on a 1 km grid that repeats after this
_SCALES_KM = {"cover": 18.0, "rate": 5.0, "cell": 1.5, "nw": 4.0, "mu": 3.0}
_HAIL_RADIUS = 0.35  # of the cell's


@dataclass(frozen=True, eq=False)
class Places:
    """Each gate's position from the antenna, as (rays, gates) arrays."""

    east_km: Floats
    north_km: Floats
    height_km: Floats

    @classmethod
    def of(cls, sweep: Sweep) -> "Places":
        elevation = sweep.elevation_deg[:, None]
        distance_km = ground_range_km(sweep.range_km, elevation)
        bearing = np.radians(sweep.azimuth_deg)[:, None]
        height_km = beam_height_km(sweep.range_km, elevation)
        return cls(distance_km * np.sin(bearing), distance_km * np.cos(bearing), height_km)


@dataclass(frozen=True, eq=False)
class Pattern:
    """What reaches the ground under each gate."""

    rain_mm_h: Floats
    convective: Floats  # share of the rain that the cells give
    hail_z: Floats  # mm⁶ m⁻³
    log_nw: Floats
    mu: Floats


def storm_pattern(storm: Storm, places: Places, hours: Floats, rng: np.random.Generator) -> Pattern:
    """`hours` is each ray's time since the epoch; `rng` draws what changes from gate to gate."""
    drift_east, drift_north = (
        (speed * hours[:, None]).astype(np.float32) for speed in storm.motion_km_h
    )
    east_km, north_km = places.east_km - drift_east, places.north_km - drift_north
    smooth = _smooth_fields(storm.seed, east_km, north_km)
    rough_rate, rough_nw, rough_mu = rng.standard_normal((3, *east_km.shape), np.float32)

    in_cells, hail_z = _cells(storm, east_km, north_km)
    in_cells *= _lognormal(smooth["cell"], 0.3 * storm.rain_variability)
    widespread = storm.stratiform_mm_h * _cover(storm.stratiform_cover, smooth["cover"])
    widespread *= _lognormal(smooth["rate"], 0.6 * storm.rain_variability)
    convective = in_cells / (in_cells + widespread + 0.5)
    rain_mm_h = (in_cells + widespread) * _lognormal(rough_rate, 0.1 * storm.rain_variability)
    rain_mm_h[rain_mm_h < 0.02] = 0

    log_nw = _mean_log_nw(storm, rain_mm_h, convective)
    log_nw += storm.dsd_variability * (0.3 * smooth["nw"] + 0.12 * rough_nw)
    mu = 3 + storm.dsd_variability * (1.8 * smooth["mu"] + rough_mu)
    return Pattern(rain_mm_h, convective, hail_z, log_nw, mu)


def _mean_log_nw(storm: Storm, rain_mm_h: Floats, convective: Floats) -> Floats:
    """Beyond 20 mm/h, rain grows heavier as much by more drops as by larger ones."""
    climate = CLIMATES[storm.climate]
    heavy = np.log10(np.maximum(rain_mm_h, 20) / 20)
    step = climate.convective_log_nw - climate.stratiform_log_nw
    return climate.stratiform_log_nw + step * convective + 0.5 * heavy


def _cells(storm: Storm, east_km: Floats, north_km: Floats) -> tuple[Floats, Floats]:
    rain_mm_h, hail_z = np.zeros_like(east_km), np.zeros_like(east_km)
    for cell in storm.cells:
        squared_km = (east_km - cell.east_km) ** 2 + (north_km - cell.north_km) ** 2
        spread = squared_km / (2 * cell.radius_km**2)
        near = spread < 10
        rain_mm_h[near] += cell.peak_mm_h * np.exp(-spread[near])
        if cell.hail_dbz is not None:
            core = spread < 2
            hail_z[core] += linear(cell.hail_dbz) * np.exp(-spread[core] / _HAIL_RADIUS**2)
    return rain_mm_h, hail_z


def _cover(share: float, field: Floats) -> Floats:
    """1 inside the rain area, tapering to 0 at its edge."""
    return np.clip((field + float(ndtri(share))) / 0.5, 0, 1) ** 2


def _lognormal(normal: Floats, sigma: float) -> Floats:
    """A factor whose mean is 1."""
    return np.exp(sigma * normal - sigma**2 / 2)


def _smooth_fields(seed: int, east_km: Floats, north_km: Floats) -> dict[str, Floats]:
    row, column = np.floor(north_km), np.floor(east_km)
    corner = (row.astype(int) % _TILE_KM) * (_TILE_KM + 1) + column.astype(int) % _TILE_KM
    values = bilinear(_tiles(seed), corner, _TILE_KM + 1, north_km - row, east_km - column)
    return dict(zip(_SCALES_KM, values, strict=True))


def bilinear(tables: Floats, corner: np.ndarray, width: int, down: Floats, right: Floats) -> Floats:
    """Interpolate a stack of flattened grids, `width` wide, from the flat indices `corner`."""
    upper, lower = (
        tables.take(start, axis=1) * (1 - right) + tables.take(start + 1, axis=1) * right
        for start in (corner, corner + width)
    )
    return upper * (1 - down) + lower * down


@lru_cache(maxsize=4)
def _tiles(seed: int) -> Floats:
    """Standard normal fields with a power-law spectrum below each one's scale, flattened."""
    white = np.random.default_rng(seed).standard_normal((len(_SCALES_KM), _TILE_KM, _TILE_KM))
    per_km = np.hypot(np.fft.fftfreq(_TILE_KM)[:, None], np.fft.rfftfreq(_TILE_KM))
    scales_km = np.array(list(_SCALES_KM.values()))[:, None, None]
    tiles = np.fft.irfft2(
        np.fft.rfft2(white) * (1 + (2 * np.pi * scales_km * per_km) ** 2) ** -1.25
    )
    tiles = (tiles - tiles.mean((1, 2), keepdims=True)) / tiles.std((1, 2), keepdims=True)
    wrapped = np.pad(tiles, ((0, 0), (0, 1), (0, 1)), mode="wrap")
    return wrapped.reshape(len(_SCALES_KM), -1).astype(np.float32)
