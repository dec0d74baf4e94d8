"""How much of the beam the terrain stops.

The share that is stopped depends only on how far the highest terrain so far reaches into the beam,
as an angle. So one horizon serves every tilt and every scan of a site.
"""

import numpy as np

from polrad.model.arrays import Floats
from polrad.model.site import Horizon
from polrad.model.volume import Sweep
from polrad.physics.beam import EFFECTIVE_EARTH_RADIUS_KM, ground_range_km

HORIZON_AZIMUTHS_DEG = np.arange(0, 360, 0.5)
# Nearer than this, a model's error of a few metres is a large part of the beam.
_NEAREST_KM = 0.25
_STEP_KM, _STEP_SHARE = 0.05, 0.004  # the larger of the two serves


def horizon_ranges_km(reach_km: float) -> Floats:
    """Where the terrain is to be sampled; the steps grow with the beam."""
    turn_km = _STEP_KM / _STEP_SHARE
    far = np.arange(np.log(max(reach_km / turn_km, 1)) / _STEP_SHARE + 1)
    return np.append(np.arange(_NEAREST_KM, turn_km, _STEP_KM), turn_km * np.exp(_STEP_SHARE * far))


def horizon_of(range_km: Floats, above_antenna_m: Floats) -> Horizon:
    """From the terrain's heights on (azimuths, ranges), with NaN where they are unknown."""
    angle = range_km / EFFECTIVE_EARTH_RADIUS_KM
    ratio = 1 + above_antenna_m.astype(float) / 1000 / EFFECTIVE_EARTH_RADIUS_KM
    seen_deg = np.degrees(np.arctan2(ratio * np.cos(angle) - 1, ratio * np.sin(angle)))
    highest_deg = np.maximum.accumulate(np.nan_to_num(seen_deg, nan=-90), axis=1)
    return Horizon(range_km, highest_deg.astype(np.float32), np.isfinite(seen_deg).mean(axis=0))


def blocked_share(reach_into_beam: Floats) -> Floats:
    """The share of a round beam under a level edge, given in radii above the beam's axis.

    Bech et al. (2003), equation 2.
    """
    y = np.clip(reach_into_beam, -1, 1)
    return np.clip(0.5 + (y * np.sqrt(1 - y**2) + np.arcsin(y)) / np.float32(np.pi), 0, 1)


def cumulative_blockage(horizon: Horizon, sweep: Sweep, beam_width_deg: float) -> Floats:
    """0 to 1 on (rays, gates): the most that was stopped on the way to each gate."""
    count, radius_deg = len(horizon.elevation_deg), np.float32(beam_width_deg / 2)
    elevation_deg = np.nan_to_num(sweep.elevation_deg, nan=90).astype(np.float32)
    is_over = elevation_deg > 90  # an RHI that has passed the zenith looks the other way
    elevation_deg = np.where(is_over, 180 - elevation_deg, elevation_deg)
    place = (np.nan_to_num(sweep.azimuth_deg) + 180 * is_over) % 360 * count / 360
    before, onward = place.astype(int) % count, (place % 1).astype(np.float32)[:, None]
    share = np.zeros(sweep.shape, np.float32)
    rays = np.flatnonzero(elevation_deg - radius_deg < horizon.elevation_deg[:, -1].max())
    if len(rays):
        sides = [horizon.elevation_deg[(before[rays] + n) % count] for n in (0, 1)]
        edge_deg = sides[0] + onward[rays] * (sides[1] - sides[0])
        by_range = blocked_share((edge_deg - elevation_deg[rays, None]) / radius_deg)
        ground_km = ground_range_km(sweep.range_km, np.array(np.median(elevation_deg[rays])))
        passed = np.searchsorted(horizon.range_km, ground_km, side="right")
        share[rays] = by_range[:, np.maximum(passed - 1, 0)] * (passed > 0)
    return share
