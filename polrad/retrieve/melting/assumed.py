"""What to assume when nothing shows the melting layer: the span in which it probably lies.

Under the span it is safe to take echo for rain, and over it for ice. The span starts from the
latitude and the season, and narrows where the echo is unmistakably rain or snow.
"""

from datetime import datetime

import numpy as np

from polrad.model.notes import assumed
from polrad.retrieve.melting.layer import USUAL_DEPTH_M, MeltingLayer
from polrad.retrieve.melting.profile import BIN_M, Samples, bin_heights_m, profile, rain_share

# Round figures of polrad's own for the 0 °C level in precipitation: its annual mean, its swing
# with the seasons, and how far a day's weather may take it from there.
_LATITUDES_DEG = (15, 30, 40, 50, 60, 75)
_MEAN_M = (4900, 4200, 3100, 2000, 1100, 0)
_SWING_M = (0, 700, 1300, 1400, 1500, 1500)
_SPREAD_M = (500, 1000, 1500, 1500, 1500, 1500)
_WARMEST_DAY = 210  # of the northern year
_SOUTHERN_SWING_SHARE = 0.6  # oceans temper the southern seasons
_SUMMER_CALM = 0.3  # the spread is smaller by this share in summer
_ANYWHERE_M = (0.0, 5400.0)

_SNOW_MOST_DBZ = 35.0  # Table 1 of Brandes (2000)
_MELTING_DECORRELATION = 0.006
_RAIN_MARGIN_M = 500.0  # the beam's width shows melting about this far under the layer
_HIGHEST_BOTTOM_M = 4900.0
_SNOW_DECORRELATION = 0.015
_SNOW_FROM_M = 1000.0  # snow must be seen this close to the antenna's height


def assume_melting_layer(
    samples: Samples | None, *, latitude_deg: float, altitude_m: float, time: datetime
) -> MeltingLayer:
    """A cautious span, with a sentence that says what it rests on."""
    bottom_m, top_m = climatic_span_m(latitude_deg, time)
    basis = "latitude and season" if np.isfinite(latitude_deg) else "the range of all climates"
    may_snow = bottom_m < altitude_m + _SNOW_FROM_M
    if samples is not None:
        if (rain_m := _rain_seen_up_to_m(samples)) is not None:
            rain_m += altitude_m
            bottom_m = max(bottom_m, min(rain_m + _RAIN_MARGIN_M, _HIGHEST_BOTTOM_M))
            top_m = max(top_m, bottom_m + USUAL_DEPTH_M)
            basis += f", and rain seen up to {rain_m:.0f} m"
        elif may_snow and (snow_m := _snow_seen_from_m(samples, top_m - altitude_m)) is not None:
            top_m = min(top_m, snow_m + altitude_m)
            bottom_m = min(bottom_m, altitude_m - USUAL_DEPTH_M, top_m - USUAL_DEPTH_M)
            basis = "deep echo that looks like snow down to its base"
    bottom_m, top_m = round(bottom_m, -1), round(top_m, -1)
    note = (
        f"no melting layer was seen or given; from {basis}, echo is taken for liquid below "
        f"{bottom_m:.0f} m and for ice above {top_m:.0f} m; give --freezing-level to replace this"
    )
    return MeltingLayer(bottom_m, top_m, "assumed", assumed(note))


def climatic_span_m(latitude_deg: float, time: datetime) -> tuple[float, float]:
    """The lowest bottom and the highest top that are usual at this latitude and season."""
    if not np.isfinite(latitude_deg):
        return _ANYWHERE_M
    mean_m, swing_m, spread_m = (
        float(np.interp(abs(latitude_deg), _LATITUDES_DEG, column))
        for column in (_MEAN_M, _SWING_M, _SPREAD_M)
    )
    season = float(np.cos(2 * np.pi * (time.timetuple().tm_yday - _WARMEST_DAY) / 365))
    season *= 1 if latitude_deg >= 0 else -_SOUTHERN_SWING_SHARE
    level_m = mean_m + swing_m * season
    spread_m *= 1 - _SUMMER_CALM * max(season, 0)
    return level_m - spread_m - USUAL_DEPTH_M, level_m + spread_m


def _rain_seen_up_to_m(samples: Samples) -> float | None:
    """The greatest height at which much of the stronger echo can only be rain."""
    raining = np.flatnonzero(rain_share(samples) > 0.1)
    raining = raining[raining < _first_melting_bin(samples)]
    if len(raining) < 2:
        return None
    # A patch far above the rest is an updraught or a layer of crystals.
    joined = np.split(raining, np.flatnonzero(np.diff(raining) * BIN_M > 700) + 1)[0]
    return float(bin_heights_m()[joined[-1]])


def _first_melting_bin(samples: Samples) -> float:
    """Where ρhv first falls away from its best value lower down, as melting snow makes it."""
    calm = samples.where(~samples.is_convective)
    decorrelation = profile(calm.height_m, calm.decorrelation)
    fallen = decorrelation - np.fmin.accumulate(decorrelation) > _MELTING_DECORRELATION
    lasting = np.flatnonzero(fallen[:-2] & fallen[1:-1] & fallen[2:])
    return float(lasting[0]) if len(lasting) else np.inf


def _snow_seen_from_m(samples: Samples, warmest_top_m: float) -> float | None:
    """The base of weak echo that reaches up past any melting layer without showing one."""
    if len(samples.dbz) == 0 or np.percentile(samples.dbz, 99) > _SNOW_MOST_DBZ:
        return None
    heights_m = bin_heights_m()
    is_clean = profile(samples.height_m, samples.decorrelation) < _SNOW_DECORRELATION
    needed = heights_m < max(warmest_top_m, 2 * _SNOW_FROM_M)
    unclean_m = heights_m[needed & ~is_clean]
    base_m = float(unclean_m.max()) + BIN_M / 2 if len(unclean_m) else 0.0
    return base_m if base_m <= _SNOW_FROM_M else None
