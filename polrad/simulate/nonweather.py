"""Ground clutter and insects, with the signatures of Brandes (2000), sections 3.2 and 4.7.2."""

import numpy as np

from polrad.model.arrays import Floats
from polrad.simulate.echo import Echo, linear
from polrad.simulate.pattern import Places
from polrad.simulate.storm import Clutter

_INSECT_CEILING_KM = 1.5
_INSECT_RAIN_LIMIT_MM_H = 0.1


def ground_clutter(
    patches: tuple[Clutter, ...], places: Places, elevation_deg: Floats, rng: np.random.Generator
) -> Echo:
    """Strong, and unrelated from one gate to the next in every quantity."""
    shape = places.east_km.shape
    zh = np.zeros(shape, np.float32)
    for patch in patches:
        distance_km = np.hypot(places.east_km - patch.east_km, places.north_km - patch.north_km)
        zh[distance_km < patch.radius_km] += linear(patch.dbz)
    strength, zdr = rng.standard_normal((2, *shape), np.float32)
    correlation, phase = rng.random((2, *shape), np.float32)
    off_axis_db = np.minimum(25 * np.maximum(elevation_deg[:, None] - 0.5, 0), 150)
    zh *= linear(7 * strength - off_axis_db)
    return Echo.of(zh, 3 * zdr, 0.45 + 0.5 * correlation, 360 * phase)


def insects(dbz: float, places: Places, rain_mm_h: Floats, rng: np.random.Generator) -> Echo:
    """Weak, with a high ZDR that depends on the side that their bodies are seen from."""
    strength, zdr, correlation, phase = rng.standard_normal((4, *rain_mm_h.shape), np.float32)
    flying = (rain_mm_h < _INSECT_RAIN_LIMIT_MM_H) & (places.height_km < _INSECT_CEILING_KM)
    zh = flying * linear(dbz + 2.5 * strength - 6 * places.height_km)
    aspect = np.cos(2 * np.arctan2(places.east_km, places.north_km))
    rhohv = np.clip(0.7 + 0.1 * correlation, 0.2, 0.95)
    return Echo.of(zh, 4.5 + 1.5 * aspect + 1.2 * zdr, rhohv, 35 + 15 * aspect + 15 * phase)
