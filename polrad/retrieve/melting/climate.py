"""Where the 0 °C level usually lies in precipitation, by latitude and season."""

from datetime import datetime

import numpy as np

from polrad.retrieve.estimate import Estimate

# Round figures of polrad's own: the annual mean, its swing with the seasons, and how far a
# day's weather takes the level from there.
_LATITUDES_DEG = (15, 30, 40, 50, 60, 75)
_MEAN_M = (4900, 4200, 3100, 2000, 1100, 0)
_SWING_M = (0, 700, 1300, 1400, 1500, 1500)
_SPREAD_M = (330, 650, 1000, 1000, 1000, 1000)
_WARMEST_DAY = 210  # of the northern year
_SOUTHERN_SWING_SHARE = 0.6  # oceans temper the southern seasons
_SUMMER_CALM = 0.3  # the spread is smaller by this share in summer
_ANYWHERE = Estimate(2800.0, 2200.0, 0)


def usual_freezing_level_m(latitude_deg: float, time: datetime) -> Estimate:
    """Above sea level."""
    if not np.isfinite(latitude_deg):
        return _ANYWHERE
    mean_m, swing_m, spread_m = (
        float(np.interp(abs(latitude_deg), _LATITUDES_DEG, column))
        for column in (_MEAN_M, _SWING_M, _SPREAD_M)
    )
    season = float(np.cos(2 * np.pi * (time.timetuple().tm_yday - _WARMEST_DAY) / 365))
    season *= 1 if latitude_deg >= 0 else -_SOUTHERN_SWING_SHARE
    return Estimate(mean_m + swing_m * season, spread_m * (1 - _SUMMER_CALM * max(season, 0)), 0)
