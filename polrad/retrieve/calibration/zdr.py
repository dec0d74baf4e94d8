"""The bias of ZDR: from drops seen from below, light rain (Brandes 2000, 3.2) and dry snow."""

import math

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.bands import Band
from polrad.retrieve.attenuation.usual_zdr import ORDINARY_RAIN, SNOW_ZDR_DB
from polrad.retrieve.estimate import Estimate, weighted_quantiles
from polrad.retrieve.melting.profile import typical_by_group
from polrad.retrieve.rays.texture import ramp

# How far the ZDR of rain varies between drizzle and the sparse big drops of a dry climate. Under
# 15 dBZ it is noise and insects that vary.
_NATURAL_DB = ((8.0, 15.0, 21.0, 30.0, 45.0), (0.3, 0.1, 0.11, 0.22, 0.7))
# In the scattering table, the same rain of 40 dBZ has this much more ZDR than at S band.
_RESONANCE: dict[Band, float] = {"S": 0.0, "C": 0.01, "X": 0.27}
_SNOW_NATURAL_DB = 0.22  # any crystals or wet snow in the beam lift it
_LIGHT_DBZ, _MODERATE_DBZ, _HEAVY_DBZ = (15, 26), (29, 42), 42
_GROWTH_DB = (0.05, 0.2)  # of ZDR from light to moderate rain; in snow it stays level or falls
_ENOUGH_KM = (4.0, 16.0)
_SLIGHT_LOSS_DB = 0.2
_LOSS_ERROR = 0.3
_KM_PER_INDEPENDENT_SAMPLE = 20
_GROWTH_SHARE = 0.6  # of moderate rain's excess of ZDR, that light rain has too
_GROWTH_PRIOR, _GROWTH_SPAN_DB = 10.0, (0.11, 0.16)
_KM_PER_DAY = 100  # less rain than this is one shower, with drops of its own

_GROUP_WIDTH_DEG, _GROUP_DEG, _PHASE_GROUPS = 10.0, 15.0, 8
_DRIFT_SPAN_DEG, _MOST_DRIFT_DB_DEG = (5.0, 10.0), 0.08
_DRIFT_ERROR = 0.006  # dB per degree that the drops behind a storm may differ by

_FEWEST_VERTICAL_GATES = 200
_SECTORS = 12


def likeness_to_rain(dbz: Floats, zdr_db: Floats) -> float:
    """0..1: whether kilometre blocks of clean echo have more ZDR at more Z, as snow has not."""
    light, moderate = (zdr_db[(dbz > lo) & (dbz < hi)] for lo, hi in (_LIGHT_DBZ, _MODERATE_DBZ))
    both = ramp(min(len(light), len(moderate)), *_ENOUGH_KM)
    grows = ramp(np.median(moderate) - np.median(light), *_GROWTH_DB) if both else 0
    return float(max(both * grows, ramp(np.sum(dbz > _HEAVY_DBZ), *_ENOUGH_KM) * (1 - both)))


def zdr_bias_from_rain(dbz: Floats, zdr_db: Floats, loss_db: Floats, band: Band) -> Estimate | None:
    """From kilometre blocks of pure rain, whose ZDR has been corrected by `loss_db`."""
    usual_db = ORDINARY_RAIN.at(dbz)[0] * (1 + _RESONANCE[band] * ramp(dbz, 24, 40))
    natural_db = np.interp(dbz, *_NATURAL_DB, left=np.inf, right=np.inf)
    return _middle(
        zdr_db - _drop_size(dbz, zdr_db, usual_db, loss_db) * usual_db, natural_db, loss_db
    )


def _drop_size(dbz: Floats, zdr_db: Floats, usual_db: Floats, loss_db: Floats) -> float:
    """Light rain's ZDR over the usual, told by how fast ZDR grows with Z, which no bias changes."""
    weight = ramp(dbz, 12, 16) * ramp(dbz, 36, 30) / (1 + (loss_db / _SLIGHT_LOSS_DB) ** 2) + 1e-9
    if not len(dbz):
        return 1.0
    usual_db = usual_db - np.average(usual_db, weights=weight)
    information = weight @ usual_db**2
    excess = (weight * usual_db) @ (zdr_db - usual_db) / (information + _GROWTH_PRIOR)
    # Over a few dB, Z varies because the drops do, and ZDR grows steeply in any climate.
    is_wide = ramp(np.sqrt(information / weight.sum()), *_GROWTH_SPAN_DB)
    return 1 + _GROWTH_SHARE * float(is_wide * np.clip(excess, -0.6, 0.6))


def zdr_bias_from_snow(zdr_db: Floats, loss_db: Floats) -> Estimate | None:
    """Likewise, from the aggregates just above the melting layer."""
    return _middle(zdr_db - SNOW_ZDR_DB, np.full_like(zdr_db, _SNOW_NATURAL_DB), loss_db)


def _middle(excess_db: Floats, natural_db: Floats, loss_db: Floats) -> Estimate | None:
    """The best witnesses decide, and worse ones only as far as there are no better."""
    error_db = np.hypot(natural_db, _LOSS_ERROR * loss_db)
    used = np.isfinite(error_db)
    if np.count_nonzero(used) < _ENOUGH_KM[1]:
        return None
    excess_db, error_db = excess_db[used], error_db[used]
    weight = error_db**-4 / (1 + (loss_db[used] / _SLIGHT_LOSS_DB) ** 2)
    low, middle, high = weighted_quantiles(excess_db, weight, (0.16, 0.5, 0.84))
    spread_db, count = (high - low) / 2, weight.sum() ** 2 / np.sum(weight**2)
    # Echo that scatters widely in ZDR holds big drops or crystals, which lift its middle too.
    shared_db = max(np.average(error_db, weights=weight), spread_db / 2)
    uncertainty_db = math.hypot(
        shared_db * math.sqrt(1 + _KM_PER_DAY / count),
        spread_db / math.sqrt(count / _KM_PER_INDEPENDENT_SAMPLE),
    )
    return Estimate(float(middle), uncertainty_db, round(count))


def zdr_drift(
    excess_db: Floats, phase_deg: Floats, azimuth_deg: Floats, spread_db: Floats
) -> float:
    """dB per degree by which corrected ZDR grows behind rain, as far as rain cannot explain it.

    Attenuation only ever lowers ZDR. A rise comes from a radar that corrects its own ZDR, or whose
    channels leak into each other. `excess_db` is over the ZDR of ordinary rain of that Z.
    """
    sector = azimuth_deg % 360 // _GROUP_WIDTH_DEG
    group = sector * _PHASE_GROUPS + np.minimum(phase_deg.clip(0) // _GROUP_DEG, _PHASE_GROUPS - 1)
    _, group, count = np.unique(group, return_inverse=True, return_counts=True)
    if len(count) < 3:
        return 0.0
    phase, spread = (np.bincount(group, x) / count for x in (phase_deg, spread_db))
    # Big drops lift some of the ZDR, and a drift lifts the lowest too.
    excess = typical_by_group(group, excess_db, len(count), 1, (0.0, 0.51))
    weight = 1 / (
        spread**2 * (1 + _KM_PER_INDEPENDENT_SAMPLE / count) + (_DRIFT_ERROR * phase) ** 2
    )
    phase = phase - np.average(phase, weights=weight)
    information = float(weight @ phase**2) + 1e-9
    slope = float(weight @ (phase * excess)) / information
    # Over a few degrees, any difference between two storms would make a steep slope.
    is_wide = ramp(np.sqrt(information / weight.sum()), *_DRIFT_SPAN_DEG)
    is_clear = ramp(slope / math.hypot(information**-0.5, _DRIFT_ERROR), 1.5, 3.5)
    return float(np.clip(slope * is_wide * is_clear, 0, _MOST_DRIFT_DB_DEG))


def zdr_bias_from_vertical(zdr_db: Floats, azimuth_deg: Floats) -> Estimate | None:
    """From precipitation overhead, whose ZDR is 0 once a whole turn of the antenna is averaged."""
    if len(zdr_db) < _FEWEST_VERTICAL_GATES:
        return None
    sector = (azimuth_deg % 360 * (_SECTORS / 360)).astype(int)
    medians = np.array([np.median(zdr_db[sector == index]) for index in np.unique(sector)])
    # Without the turn, clutter in the side lobes and leaning particles do not cancel.
    floor_db = 0.02 if len(medians) >= _SECTORS else 0.15
    uncertainty_db = float(np.hypot(medians.std() / np.sqrt(len(medians)), floor_db))
    return Estimate(float(medians.mean()), uncertainty_db, len(zdr_db))
