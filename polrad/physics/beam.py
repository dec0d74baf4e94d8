"""Where the beam is, on the 4/3 earth model of standard refraction."""

from typing import Any

import numpy as np

from polrad.model.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0
EFFECTIVE_EARTH_RADIUS_KM = EARTH_RADIUS_KM * 4 / 3
_SAME_RAY_DEG = 0.01
_RAD_PER_DEG = np.pi / 180  # multiplying is ten times as fast as np.radians
SIGMA_PER_BEAM_WIDTH = 0.3  # of a Gaussian beam's two-way pattern: 1 / (4·sqrt(ln 2))


def beam_height_km(range_km: Floats, elevation_deg: Floats) -> Floats:
    """Height of the beam's axis above the antenna."""
    radius = EFFECTIVE_EARTH_RADIUS_KM
    # sqrt(r² + a² + 2ra·sinθ) - a, rearranged so that float32 does not cancel.
    excess = range_km * (range_km + 2 * radius * np.sin(elevation_deg * _RAD_PER_DEG))
    return excess / (np.sqrt(radius**2 + excess) + radius)


def ground_range_km(range_km: Floats, elevation_deg: Floats) -> Floats:
    """Distance along the ground to the point below the beam; negative past the zenith."""
    radius = EFFECTIVE_EARTH_RADIUS_KM
    across = range_km * np.cos(np.radians(elevation_deg))
    return radius * np.arcsin(across / (radius + beam_height_km(range_km, elevation_deg)))


def distance_km(one_deg: tuple[Any, Any], other_deg: tuple[Any, Any]) -> Any:
    """Along the ground between places, each a latitude and a longitude, or arrays of them."""
    north, east = (np.radians(a - b) for a, b in zip(one_deg, other_deg, strict=True))
    shrink = np.cos(np.radians(one_deg[0])) * np.cos(np.radians(other_deg[0]))
    haversine = np.sin(north / 2) ** 2 + shrink * np.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def nearest_rays(azimuth_deg: Floats, wanted_deg: Floats) -> tuple[Ints, Floats]:
    """The ray nearest to each wanted azimuth, and how many degrees off it points."""
    apart_deg = wanted_deg[:, None] - azimuth_deg + 180
    apart_deg = np.abs(apart_deg - 360 * np.floor(apart_deg / 360) - 180)  # % is far slower
    apart_deg[np.isnan(apart_deg)] = 360
    return apart_deg.argmin(axis=1), apart_deg.min(axis=1)


def ray_step_deg(angle_deg: Floats) -> float:
    """The usual angle between adjacent rays, in whatever order and however often they come."""
    steps = np.diff(np.sort(angle_deg))
    steps = steps[(steps > _SAME_RAY_DEG) & (steps < 180)]
    if not len(steps):
        return 1.0
    # The rays of a second pass lie close beside those of the first, and make short steps.
    usual, wide = float(np.median(steps)), float(np.percentile(steps, 80))
    return wide if wide > 1.5 * usual else usual


def side_on_share(elevation_deg: Floats) -> Floats:
    """How much of their ZDR and KDP drops show to a beam at this elevation."""
    return np.cos(elevation_deg * _RAD_PER_DEG) ** 2


def telling_side_on_share(elevation_deg: Floats) -> Floats:
    """The same, but NaN above 45°, where too little is left to tell the drops by."""
    share = side_on_share(elevation_deg)
    return np.where(share > 0.5, share, np.nan)
