"""How probable each height of the melting layer is, given the season and the echo.

Melting snow lowers ρhv (Brandes 2000, 4.5). For every height and depth that the layer might have,
each beam should then either show that or be clean, as far as it overlaps the layer. Each
direction judges all of them, and echo that can only be rain rules out the layers under it. A
bright band leaves one height. Without one, what is left is the span in which the layer may lie.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from polrad.model.arrays import Floats
from polrad.retrieve.estimate import (
    Estimate,
    as_probability,
    log_likelihood,
    mean_and_spread,
    weighted_quantiles,
)
from polrad.retrieve.melting.excess import SIGMA_PER_HALF_BEAM
from polrad.retrieve.melting.layer import USUAL_DEPTH_M
from polrad.retrieve.melting.profile import BIN_M, SECTORS, Samples, bin_heights_m, typical_by_group
from polrad.retrieve.rays.texture import ramp

# The layers that are tried, by their middle above the antenna and their depth.
_STEP_M = 50.0
_MIDDLES_M = np.arange(-4000, 7000, _STEP_M)
_DEPTHS_M = np.array([350.0, USUAL_DEPTH_M, 750.0])
_DEPTH_CHANCES = np.array([0.25, 0.5, 0.25])
_HIGHEST_TOP_M = 6000.0  # above sea level; no air mass is warmer

# Echo is gathered in cells of direction, height and width of the beam.
_HALF_BEAMS_M = np.geomspace(60, 2000, 11)
_FULL_CELL = 8  # samples; more of them tell nothing new
_MELTING_DECORRELATION = (0.004, 0.016)  # over that of the volume's clean echo
_WET_SNOW_DECORRELATION, _WET_SNOW_GAIN = 0.04, 5.0  # and its Z over that of rain
_CHANCE_IN_LAYER, _CHANCE_ELSEWHERE = 0.85, 0.08  # that a cell looks like melting snow
_CHANCE_BEHIND = 0.4  # a wide beam that has crossed the layer is unevenly filled for long after
_OFF_GROUND_M = (150.0, 450.0)  # nearer the ground, clutter lowers ρhv just as well
_RAIN_UNDER_M = (100.0, 350.0)
_GROWING_DB = (-7.0, -2.0)  # Z against that below; crystals also lower ρhv, but Z grows under them

# Table 1 of Brandes (2000): dry snow has a ZDR under 0.5 dB and stays under 35 dBZ.
_RAIN_DBZ, _RAIN_ZDR_DB = (26.0, 34.0), (0.25, 0.7)  # ZDR over that of weak echo
_RAIN_DECORRELATION = (0.03, 0.012)  # in storms, and elsewhere
_WEAK_DBZ = 22.0
_UPDRAUGHT_M = 500.0  # how far over the layer a storm carries its drops
_RAIN_PENALTY = 1.5

_CELL_WEIGHT, _SECTOR_WEIGHT = 0.6, 0.5  # neither cells nor directions are independent
_ODD_SECTOR = 0.02  # the likelihood that one direction leaves to any layer
_SLOPE_M = 100.0  # by which the layer's height differs between directions
_STORMY_SHARE = (0.0, 0.03)  # of the echo, that lies near or behind a core
_STORMY_DISCOUNT = 0.88
_SEEN_SECTORS = (3.0, 9.0)
# Under a wide beam and a narrow one. On a low tilt, ρhv also falls with range, from noise.
_ARTEFACT_ODDS = (0.01, 0.0002)
_SAME_LAYER_M = 600.0
_SHARP_HALF_BEAM_M = 400.0  # a wider beam shows where the layer starts, but not its depth


@dataclass(frozen=True)
class Detection:
    """Above sea level. As the confidence falls, the layer widens to the span where it may lie."""

    bottom_m: float
    top_m: float
    confidence: float
    is_sharp: bool  # whether the beam was narrow enough to show its depth


def detect_melting_layer(samples: Samples | None, altitude_m: float, usual: Estimate) -> Detection:
    """`usual` is the height of 0 °C that is expected before the echo is looked at."""
    tops_m = altitude_m + _MIDDLES_M + _DEPTHS_M[:, None] / 2
    log_prior = log_likelihood(tops_m - usual.value, usual.uncertainty, freedom=12)
    log_prior += np.log(_DEPTH_CHANCES)[:, None] - 50 * (tops_m > _HIGHEST_TOP_M)
    melting, clean, rain = _cells(samples)
    in_layer, elsewhere = _chances()
    log_prior += _votes(-_RAIN_PENALTY * rain @ _is_frozen())
    probability = as_probability(log_prior + _votes(melting @ in_layer + clean @ elsewhere))

    by_middle = probability.sum(axis=0)
    near = by_middle * (np.abs(_MIDDLES_M - _MIDDLES_M[by_middle.argmax()]) <= _SAME_LAYER_M)
    middle_m, _ = mean_and_spread(_MIDDLES_M, near / near.sum())
    depth_m = float(_DEPTHS_M @ probability.sum(axis=1))
    sectors, half_beam_m = _witnesses(melting, clean, int(probability.argmax()))
    confidence = float(near.sum() * ramp(sectors, *_SEEN_SECTORS))
    is_sharp = half_beam_m < _SHARP_HALF_BEAM_M
    # However many directions agree, a band where the climate has none is likelier an artefact.
    off_m = np.array([altitude_m + middle_m + depth_m / 2 - usual.value, 0])
    against, at_best = np.exp(log_likelihood(off_m, usual.uncertainty, freedom=12))
    confidence *= float(against / (against + at_best * _ARTEFACT_ODDS[is_sharp]))
    # If what looked like melting snow is something else, only the other echo counts. Among
    # storms even clean echo proves little, since graupel melts without a bright band.
    stormy = ramp(np.mean(samples.is_convective), *_STORMY_SHARE) if samples and clean.any() else 0
    unseen = as_probability(log_prior + (1 - _STORMY_DISCOUNT * stormy) * _votes(clean @ elsewhere))
    doubted = confidence * by_middle + (1 - confidence) * unseen.sum(axis=0)
    lowest_m, highest_m = weighted_quantiles(_MIDDLES_M, doubted, (0.07, 0.93))
    bottom_m, top_m = (
        round(altitude_m + confidence * middle_m + (1 - confidence) * end_m + side * depth_m, -1)
        for end_m, side in ((float(lowest_m), -0.5), (float(highest_m), 0.5))
    )
    return Detection(bottom_m, top_m, round(confidence, 2), is_sharp)


def _votes(by_sector: Floats) -> Floats:
    """The log likelihood of each (depth, middle), from those of the directions."""
    by_sector = _CELL_WEIGHT * by_sector.reshape(SECTORS, len(_DEPTHS_M), -1)
    likelihood = np.exp(np.maximum(by_sector - by_sector.max(axis=(1, 2), keepdims=True), -30))
    likelihood = gaussian_filter1d(likelihood, _SLOPE_M / _STEP_M, mode="nearest")
    votes = np.log(likelihood + _ODD_SECTOR * likelihood.max(axis=(1, 2), keepdims=True))
    return _SECTOR_WEIGHT * votes.sum(axis=0)


def _cells(samples: Samples | None) -> Floats:
    """How much each (sector, cell) looks like melting snow, like clean echo, and like rain."""
    shape = (SECTORS, len(bin_heights_m()), len(_HALF_BEAMS_M))
    found = np.zeros((3, SECTORS, shape[1] * shape[2]), np.float32)
    if samples is None or not np.isfinite(samples.decorrelation).any():
        return found
    lift_m = samples.is_convective * _UPDRAUGHT_M
    level = ((samples.height_m - lift_m).clip(0) / BIN_M).astype(int).clip(max=shape[1] - 1)
    beam = np.digitize(samples.half_beam_m, np.sqrt(_HALF_BEAMS_M[1:] * _HALF_BEAMS_M[:-1]))
    cell, size = np.ravel_multi_index((samples.sector, level, beam), shape), found[0].size
    calm = ~samples.is_convective & np.isfinite(samples.decorrelation)
    count = np.bincount(cell[calm], minlength=size).reshape(shape)
    weight = np.minimum(count / _FULL_CELL, 1)
    if weight.any():
        decorrelation = typical_by_group(cell[calm], samples.decorrelation[calm], size, 1)
        decorrelation = decorrelation.reshape(shape)
        best = weighted_quantiles(decorrelation[count > 0], weight[count > 0], (0.25,))[0]
        dbz = np.bincount(cell[calm], samples.dbz[calm], size).reshape(shape) / count.clip(1)
        melts = _melting_share(decorrelation - best)
        weight *= ramp(bin_heights_m(), *_OFF_GROUND_M)[:, None]
        # A melting layer has rain under it; the fringe of a storm, and insects, have not.
        clean_under = np.cumsum((np.minimum(count, 1) * (1 - melts)).max(axis=2), axis=1)
        has_rain_under = ramp(BIN_M * clean_under, *_RAIN_UNDER_M)[:, :, None]
        found[0] = (weight * melts * _is_peak(dbz, weight) * has_rain_under).reshape(SECTORS, -1)
        found[1] = (weight * (1 - melts)).reshape(SECTORS, -1)
    rain = np.bincount(cell, _like_rain(samples), size) / np.bincount(cell, None, size).clip(
        _FULL_CELL
    )
    found[2] = rain.reshape(SECTORS, -1)
    return found


def _melting_share(decorrelation: Floats) -> Floats:
    """0..1. A deep dip of ρhv is scaled down, or it would pass for a thick layer."""
    sharp = decorrelation[:, :, _HALF_BEAMS_M < _SHARP_HALF_BEAM_M]
    dips = np.append(sharp[sharp > _MELTING_DECORRELATION[1]], [_MELTING_DECORRELATION[1]] * 10)
    scale = max(np.percentile(dips, 85) / _WET_SNOW_DECORRELATION, 1)
    return ramp(decorrelation / scale, *_MELTING_DECORRELATION)


def _is_peak(dbz: Floats, weight: Floats) -> Floats:
    """0..1: whether Z is about as high as it is a kilometre below; 1 if that was not seen."""
    total, count = (
        np.pad(gaussian_filter1d(x.sum(axis=2), 2.0, mode="constant"), ((0, 0), (10, 0)))[:, :-10]
        for x in (dbz * weight, weight)
    )
    growth_db = dbz - (total / count.clip(1e-6))[:, :, None]
    # Under a wide beam, what lies a kilometre lower is also far away, and other weather.
    return np.where(_HALF_BEAMS_M < _SHARP_HALF_BEAM_M, ramp(growth_db, *_GROWING_DB), 1)


def _like_rain(samples: Samples) -> Floats:
    """0..1. Weak rain and snow have the same small ZDR, so weak echo shows the radar's bias."""
    most = np.where(samples.is_convective, *_RAIN_DECORRELATION)
    is_clean = (samples.decorrelation < most) & np.isfinite(samples.zdr_db)
    weak = is_clean & (samples.dbz < _WEAK_DBZ)
    everywhere_db = np.median(samples.zdr_db[weak]) if weak.any() else np.inf
    # By direction too, since some radars' ZDR drifts behind rain.
    weak_db = typical_by_group(samples.sector[weak], samples.zdr_db[weak], SECTORS, 25)
    over_db = samples.zdr_db - np.fmax(weak_db, everywhere_db)[samples.sector]
    return is_clean * ramp(samples.dbz, *_RAIN_DBZ) * ramp(over_db, *_RAIN_ZDR_DB)


def _over_layers_m() -> tuple[Floats, Floats, Floats]:
    """On (height, beam, depth, middle): the beam over the middle, its σ, and the layer's depth."""
    over_m = bin_heights_m()[:, None, None, None] - _MIDDLES_M
    return over_m, SIGMA_PER_HALF_BEAM * _HALF_BEAMS_M[:, None, None], _DEPTHS_M[:, None]


@cache
def _chances() -> tuple[Floats, Floats]:
    """(cell, layer): the log of the chances that a cell looks like melting snow, and that not."""
    over_m, beam_m, depth_m = (x.astype(np.float32) for x in _over_layers_m())
    sigma_m = np.hypot(beam_m, depth_m / 5)
    wet = (
        _WET_SNOW_GAIN
        * depth_m
        / 5
        / sigma_m
        * np.exp(-np.minimum((over_m / sigma_m) ** 2 / 2, 20))
    )
    shows = ramp(_WET_SNOW_DECORRELATION * wet / (1 + wet), *_MELTING_DECORRELATION)
    behind = (
        ((over_m > 0) & (_MIDDLES_M > 0)) * ramp(over_m / sigma_m, 6, 3) * ramp(beam_m, 80, 250)
    )
    otherwise = _CHANCE_ELSEWHERE + (_CHANCE_BEHIND - _CHANCE_ELSEWHERE) * behind
    chance = (otherwise + (_CHANCE_IN_LAYER - otherwise) * shows).reshape(-1, over_m.shape[-1] * 3)
    return np.log(chance), np.log1p(-chance)


@cache
def _is_frozen() -> Floats:
    """(cell, layer): 0..1, whether the beam is too high for rain; 0 if it is too wide to tell."""
    over_m, beam_m, depth_m = _over_layers_m()
    frozen = ramp(over_m + depth_m / 2, 0, 600) * ramp(beam_m, 800, 400)
    return frozen.astype(np.float32).reshape(_chances()[0].shape)


def _witnesses(melting: Floats, clean: Floats, layer: int) -> tuple[float, float]:
    """How many directions show this layer's melting snow, and with how narrow a beam."""
    in_layer, elsewhere = (each[:, layer] for each in _chances())
    for_it = melting * (in_layer - np.log(_CHANCE_ELSEWHERE))
    gain = for_it.sum(axis=1) + clean @ (elsewhere - np.log1p(-_CHANCE_ELSEWHERE))
    by_beam = for_it.reshape(-1, len(_HALF_BEAMS_M)).sum(axis=0).clip(1e-9)
    return float(ramp(gain, 0, 5).sum()), float(
        weighted_quantiles(_HALF_BEAMS_M, by_beam, (0.15,))[0]
    )
