"""Let the volumes before and after steady a volume's profile.

Each map is made with its volume's own profile, before the others are known. What the neighbours
change is then a small factor that depends on the beam's height and width.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields

import numpy as np

from polrad.ground.profile.descent import LIMITS_DB, Descent
from polrad.ground.profile.fit import Fit
from polrad.ground.profile.shapes import HEIGHTS_KM, LN_RAIN_PER_DB, Beams, seen_db
from polrad.model.arrays import Floats
from polrad.model.maps import Frame, PolarGrid

CONVECTIVE = "convective_share"
MEMORY_S = 1800.0  # a neighbour's say falls to nothing at this distance in time

_FITS, _LEVEL_SPREAD, _BEAM_WIDTH = "profile_fits", "level_spread_km", "beam_width_deg"
_NEIGHBOUR_SHARE = 0.7  # it saw the same rain, so it repeats some of this volume's errors
_HEIGHT_STEP_KM, _RANGE_STEP_KM = 0.05, 10.0

Reader = Callable[[str], Floats]


def profile_arrays(descent: Descent) -> Frame:
    """What `steadying_factor` reads of a volume."""
    survey = descent.survey
    fits = [np.vstack([getattr(fit, part.name) for part in fields(Fit)]) for fit in survey.fits]
    return {
        _FITS: np.array(fits, np.float32),
        _LEVEL_SPREAD: np.array(survey.level.spread_km),
        _BEAM_WIDTH: np.array(descent.source.volume.beam_width_deg or 0.0),
        CONVECTIVE: descent.convective.astype(np.float16),
    }


def steadying_factor(
    own: Reader,
    others: Sequence[tuple[Reader, float]],
    height_km: Floats,
    convective: Floats,
    grid: PolarGrid,
) -> Floats:
    """Of the rain on a map. `others` come with their distance in seconds."""
    # The evidence adds up. The priors are averaged, most of all those that know the layer.
    own_rows = own(_FITS).astype(float)
    sureness = _sureness(own)
    priors, evidence = sureness * own_rows, own_rows.copy()
    for read, apart_s in others:
        say, rows = _NEIGHBOUR_SHARE * (1 - apart_s / MEMORY_S), read(_FITS)
        prior_say = say * _sureness(read)
        evidence += say * rows
        priors += prior_say * rows
        sureness += prior_say
    heights_km = np.arange(0, HEIGHTS_KM[-1], _HEIGHT_STEP_KM)
    ranges_km = np.arange(0, grid.reach_km + _RANGE_STEP_KM, _RANGE_STEP_KM)
    places = (each.ravel() for each in np.meshgrid(heights_km, ranges_km))
    weights = Beams.at(*places, float(own(_BEAM_WIDTH))).weights()  # type: ignore[call-arg]
    tables = []
    for alone, prior, sums in zip(own_rows, priors / sureness, evidence, strict=True):
        before, after = (
            np.clip(seen_db(weights, fit.profile_db), *LIMITS_DB)
            for fit in (_fit(alone, alone), _fit(prior, sums))
        )
        change_db = (before - after).reshape(len(ranges_km), -1)
        change_db -= change_db[0, 0]  # both profiles count from the ground
        tables.append((LN_RAIN_PER_DB * change_db).astype(np.float32))
    step = np.fmin(np.fmax(height_km / _HEIGHT_STEP_KM + 0.5, 0), len(heights_km) - 1)
    at = np.rint(grid.range_km / _RANGE_STEP_KM).astype(int) * len(heights_km) + step.astype(int)
    even, cells = (table.take(at) for table in tables)
    return np.exp(even + np.nan_to_num(convective) * (cells - even))


def _sureness(read: Reader) -> float:
    return 1 / (float(read(_LEVEL_SPREAD)) ** 2 + 0.01)


def _fit(prior: Floats, evidence: Floats) -> Fit:
    count = len(HEIGHTS_KM)
    return Fit(prior[0], prior[1 : count + 1], evidence[count + 1 : -1], evidence[-1])
