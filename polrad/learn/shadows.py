"""What one volume shows of blockage: Z's step from ray to ray, and its rise to the next tilt."""

import numpy as np
from scipy.ndimage import maximum_filter

from polrad.learn.cells import AROUND, FLOOR_DBZ, Cells
from polrad.model.arrays import AnyArray, Bools, Floats
from polrad.model.site import AZIMUTHS, RING_EDGES_KM, RINGS
from polrad.retrieve.screen.votes import ScreenedSweep

SUMS = ("step_weight", "step", "rise_weight", "rise")

_PRECIPITATION_DBZ = 12.0
_SHADOW_DB = 2.0  # behind this much attenuation, a core is the obstacle
_LOSS_PER_Z = 4e-5  # dB/km one way, times Z^0.8: about that of rain at C band
_CLOSE_KM = 0.8  # between two beams that see the same precipitation
_CELLS_PER_SAMPLE, _MOST_SAMPLES, _FEWEST_CELLS = 4.0, 3.0, 4  # in one ring of one volume
_CELL_NOISE_DB = 1.0


def precipitation_dbz(cells: Cells, sweep: ScreenedSweep, marked: Bools) -> Floats:
    """The floor where it is dry, and NaN where clutter or attenuation would mislead."""
    dbz = cells.mean(np.maximum(sweep.moments.dbz, FLOOR_DBZ), FLOOR_DBZ)
    other = cells.mean(~sweep.screening.weather & (sweep.moments.dbz > _PRECIPITATION_DBZ), 0)
    is_spoilt = maximum_filter(marked, (3, 1), mode=AROUND) | (other > 0.3) | ~cells.scanned
    lost_db = 2 * np.cumsum(_LOSS_PER_Z * 10 ** (0.08 * dbz) * ~marked, axis=1)
    return np.where(is_spoilt | (lost_db > _SHADOW_DB), np.nan, dbz)


def blockage_terms(dbz: Floats, above: tuple[Floats, float] | None) -> dict[str, Floats]:
    """On (azimuths, rings). `above` is the next tilt's Z, and how many degrees higher that is."""
    before = np.roll(dbz, 1, axis=0)
    step_db = np.where(np.maximum(dbz, before) > _PRECIPITATION_DBZ, dbz - before, np.nan)
    rise_db = np.full_like(dbz, np.nan)
    if above is not None:
        reach = min(dbz.shape[1], above[0].shape[1], int(_CLOSE_KM / np.radians(above[1])))
        upper, lower = above[0][:, :reach], dbz[:, :reach]
        seen_db = np.where(np.maximum(upper, lower) > _PRECIPITATION_DBZ, upper - lower, np.nan)
        # What the clearer rays show at a range is the profile's doing, such as a bright band.
        usual_db, count = _quantile(seen_db.T, 0.45)
        rise_db[:, :reach] = seen_db - np.where(count > 30, usual_db, np.nan)
    # Weather varies across the rays about as it does along them.
    along_db = np.where(np.isnan(step_db), np.nan, np.abs(np.diff(dbz, axis=1, append=np.nan)))
    across_db = np.fmax(along_db, np.roll(along_db, 1, axis=0))
    across_db *= np.radians(np.arange(dbz.shape[1]) + 0.5)
    terms = (*_by_ring(step_db, across_db), *_by_ring(rise_db, np.zeros_like(dbz)))
    return dict(zip(SUMS, terms, strict=True))


def _quantile(values: Floats, share: float) -> tuple[Floats, AnyArray]:
    """Of each row's finite values, and their count."""
    count = np.isfinite(values).sum(axis=1)
    padded = np.sort(np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan), axis=1)
    place, rows = share * np.maximum(count - 1, 0), np.arange(len(values))
    low, high = (padded[rows, rounded(place).astype(int)] for rounded in (np.floor, np.ceil))
    return (low + high) / 2, count


def _by_ring(values_db: Floats, weather_db: Floats) -> tuple[Floats, Floats]:
    """The weight of each ring's median, and the median times that."""
    weight, weighted = np.zeros((2, AZIMUTHS, RINGS), np.float32)
    for ring in range(RINGS):
        cells = slice(*RING_EDGES_KM[ring : ring + 2])
        inside, usual_db = values_db[:, cells], _quantile(weather_db[:, cells], 0.7)[0]
        median_db, count = _quantile(inside, 0.5)
        scatter_db = 1.5 * _quantile(np.abs(inside - median_db[:, None]), 0.5)[0]
        # A few cells may agree by chance, as at the edge of a shower.
        variance = _CELL_NOISE_DB**2 + scatter_db**2 + 2 * median_db**2 / np.maximum(count, 1)
        variance += np.nan_to_num(usual_db, nan=5) ** 2
        samples = np.minimum(count / _CELLS_PER_SAMPLE, _MOST_SAMPLES)
        weight[:, ring] = np.where(count >= _FEWEST_CELLS, samples / variance, 0)
        weighted[:, ring] = weight[:, ring] * np.nan_to_num(median_db)
    return weight, weighted
