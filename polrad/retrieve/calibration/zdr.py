"""The bias of ZDR, from drops seen from below or from light rain (Brandes 2000, 3.2)."""

import math

import numpy as np

from polrad.model.arrays import Floats
from polrad.retrieve.attenuation.usual_zdr import ordinary_zdr_db
from polrad.retrieve.estimate import Estimate

LIGHT_RAIN_ZDR_DB = 0.3  # at 21 dBZ; Brandes has 0.1 to 0.5 dB
# The rain to go by, best first: its span of dBZ, the km of it that are needed, and how far its
# ZDR varies between drizzle and the sparse big drops of a dry climate.
_WITNESSES = (((19, 23), 100, 0.13), ((15, 32), 60, 0.25), ((15, 45), 25, 0.45))
_LIGHT_DBZ, _MODERATE_DBZ, _HEAVY_DBZ = (15, 26), (29, 42), 42
_LEAST_GROWTH_DB = 0.15  # of ZDR from light to moderate rain; in snow it stays level or falls
_FEWEST_KM = 12
_WIDEST_SPREAD_DB = 0.6  # more than this is not one kind of scatterer
_SLIGHT_LOSS_DB = 0.2
_KM_PER_INDEPENDENT_SAMPLE = 20

_FEWEST_VERTICAL_GATES = 200
_SECTORS = 12


def behaves_like_rain(dbz: Floats, zdr_db: Floats) -> bool:
    """Whether kilometre blocks of clean echo have a higher ZDR at a higher Z, as snow has not."""
    light, moderate = (zdr_db[(dbz > lo) & (dbz < hi)] for lo, hi in (_LIGHT_DBZ, _MODERATE_DBZ))
    if min(len(light), len(moderate)) >= _FEWEST_KM:
        return bool(np.median(moderate) - np.median(light) >= _LEAST_GROWTH_DB)
    return bool(np.count_nonzero(dbz > _HEAVY_DBZ) >= _FEWEST_KM)


def zdr_bias_from_rain(dbz: Floats, zdr_db: Floats, loss_db: Floats) -> Estimate | None:
    """From kilometre blocks of pure rain, whose ZDR has been corrected by `loss_db`."""
    for (lowest_dbz, highest_dbz), fewest_km, natural_db in _WITNESSES:
        used = (dbz > lowest_dbz) & (dbz < highest_dbz)
        if np.count_nonzero(used) < fewest_km:
            continue
        # As little correction as there is enough rain for.
        used &= loss_db <= max(_SLIGHT_LOSS_DB, np.sort(loss_db[used])[fewest_km - 1])
        low, middle, high = np.percentile(zdr_db[used] - ordinary_zdr_db(dbz[used]), (16, 50, 84))
        spread_db, count = (high - low) / 2, int(np.count_nonzero(used))
        if spread_db > _WIDEST_SPREAD_DB:
            return None
        uncertainty_db = math.hypot(
            # Rain that scatters widely in ZDR holds big drops, which lift its median too.
            max(natural_db, spread_db / 2),
            spread_db / math.sqrt(count / _KM_PER_INDEPENDENT_SAMPLE),
            0.3 * np.median(loss_db[used]),
        )
        return Estimate(float(middle), uncertainty_db, count)
    return None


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
