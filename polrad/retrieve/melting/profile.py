"""Samples of a volume's precipitation by height, for finding the melting layer."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.ndimage import minimum_filter1d

from polrad.model.arrays import Bools, Floats, Ints
from polrad.retrieve.rays.texture import ray_places, rays_within
from polrad.retrieve.screen.votes import ScreenedSweep

BIN_M = 100.0
_BINS = 75
_MIN_PER_BIN = 25
_SAMPLES_PER_SWEEP = 20_000
_LEAST_DBZ = 12.0
_MOST_NOISE = 0.1  # an SNR of 10 dB
_CORE_DBZ = 48.0  # a bright band seldom passes this
_CORE_FRINGE_KM, _CORE_FRINGE_DEG = 5.0, 5.0
_MIDDLE_HALF = (0.25, 0.75)
SECTORS = 36


@dataclass(frozen=True, eq=False)
class Samples:
    """Gates of weather with a good signal. Any of ZDR and `decorrelation` may be NaN."""

    height_m: Floats  # above the antenna
    half_beam_m: Floats
    sweep_index: Ints
    sector: Ints  # of azimuth in a PPI, of elevation in an RHI
    dbz: Floats
    zdr_db: Floats
    decorrelation: Floats  # 1 - ρhv
    is_convective: Bools  # near or behind a core

    def where(self, keep: Bools) -> "Samples":
        at = np.flatnonzero(keep)
        return Samples(*(getattr(self, each.name).take(at) for each in fields(self)))


def collect_samples(screened: Sequence[ScreenedSweep], beam_width_deg: float) -> Samples | None:
    """A few thousand gates from each sweep; None if there is no echo at all."""
    parts = [_sample(sweep, beam_width_deg) for sweep in screened if sweep.gates.size]
    if not parts:
        return None
    columns = ([getattr(part, each.name) for part in parts] for each in fields(Samples))
    return Samples(*(np.concatenate(column) for column in columns))


def _sample(screened: ScreenedSweep, beam_width_deg: float) -> Samples:
    gates, moments, screening = screened.gates, screened.moments, screened.screening
    sweep, weather = gates.sweep, screening.weather
    good = weather & (moments.dbz > _LEAST_DBZ) & (screening.noise_ratio < _MOST_NOISE)
    at = np.flatnonzero(good & (gates.height_km > 0) & (gates.height_km < _BINS * BIN_M / 1000))
    at = at[:: max(1, len(at) // _SAMPLES_PER_SWEEP)]
    ray, range_km = gates.ray[at], gates.range_km[at]
    core = np.flatnonzero(weather & (moments.dbz > _CORE_DBZ))
    first_core_km = np.full(gates.ray_count, np.inf, np.float32)
    np.minimum.at(first_core_km, gates.ray[core], gates.range_km[core])
    place = ray_places(gates)
    beside = 2 * rays_within(gates, _CORE_FRINGE_DEG) + 1
    first_core_km = minimum_filter1d(first_core_km[np.argsort(place)], beside, mode="wrap")[place]
    if sweep.mode != "ppi":
        sector = place[ray] * SECTORS // gates.ray_count
    else:
        sector = (np.nan_to_num(sweep.azimuth_deg) * SECTORS / 360).astype(int)[ray] % SECTORS
    return Samples(
        height_m=gates.height_km[at] * 1000,
        half_beam_m=range_km * float(500 * np.radians(beam_width_deg)),
        sweep_index=np.full(len(at), sweep.index),
        sector=sector,
        dbz=moments.dbz[at],
        zdr_db=moments.zdr_db[at],
        decorrelation=1 - screening.rhohv[at],
        is_convective=range_km > first_core_km[ray] - _CORE_FRINGE_KM,
    )


def bin_heights_m() -> Floats:
    """The middle of each bin of a profile, above the antenna."""
    return (np.arange(_BINS) + 0.5) * BIN_M


def profile(
    height_m: Floats, values: Floats, quantiles: tuple[float, float] = _MIDDLE_HALF
) -> Floats:
    """The typical value in each bin of height; NaN where there are too few samples."""
    bins = np.minimum((height_m / BIN_M).astype(int), _BINS - 1)
    return typical_by_group(bins, values, _BINS, _MIN_PER_BIN, quantiles)


def typical_by_group(
    group: Ints,
    values: Floats,
    groups: int,
    least_count: int,
    quantiles: tuple[float, float] = _MIDDLE_HALF,
) -> Floats:
    """Each group's mean between two quantiles: robust like a median, but finer than the data."""
    known = np.isfinite(values)
    group, span = group[known], 1000.0
    ordered = np.sort(group * span + np.clip(values[known], -span / 3, span / 3))
    counts = np.bincount(group, minlength=groups)
    start = np.cumsum(counts) - counts
    low, high = (start + np.rint(counts * share).astype(int) for share in quantiles)
    running = np.concatenate(([0], np.cumsum(ordered)))
    mean = (running[high] - running[low]) / np.maximum(high - low, 1) - np.arange(groups) * span
    return np.where(counts >= least_count, mean, np.nan)
