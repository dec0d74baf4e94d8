"""Blocked sectors from Z alone, whatever stands in the beam.

In precipitation, Z steps at an obstacle's edge by the same amount in every volume, and behind it
the next tilt sees more than it does elsewhere at that range. The losses around the circle that
best explain both, with the fewest changes, are found by dynamic programming.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter, median_filter, uniform_filter1d
from scipy.optimize import isotonic_regression

from polrad.learn.cells import AROUND, FLOOR_DBZ, Cells
from polrad.model.arrays import AnyArray, Bools, Floats
from polrad.model.site import AZIMUTHS, RING_EDGES_KM, RINGS, TiltMap
from polrad.model.volume import Sweep
from polrad.retrieve.estimate import log_likelihood
from polrad.retrieve.screen.votes import ScreenedSweep

HIGHEST_DEG = 10.0
NEXT_TILT_DEG = 0.25  # a tilt that is less far above is shaded alike
SUMS = ("step_weight", "step", "rise_weight", "rise")

_PRECIPITATION_DBZ = 12.0
_SHADOW_DB = 2.0  # behind this much attenuation, a core is the obstacle
_LOSS_PER_Z = 4e-5  # dB/km one way, times Z^0.8: about that of rain at C band
_CLOSE_KM = 0.8  # between two beams that see the same precipitation
_CELLS_PER_SAMPLE, _MOST_SAMPLES, _FEWEST_CELLS = 4.0, 3.0, 4  # in one ring of one volume
_CELL_NOISE_DB = 1.0
# What no number of volumes removes: the climate's own gradients, and its profiles.
_STEP_ERROR_DB, _RISE_ERROR_DB, _RISE_ERROR_DB_DEG = 0.3, 0.7, 1.0
_RISE_RAYS = 8.0  # so many rays in a row share an error of the rise
_ONE_RING_ERROR = 0.6  # of a step that one ring shows on one occasion
_NOTCH_RAYS = 11
_TREND_RAYS = 21  # a slope that lasts this long is that of the weather
_LOSSES_DB = np.arange(0, 30.5, 0.5)
_CHANGES_DB = _LOSSES_DB - _LOSSES_DB[:, None]  # (from, to)
# Minus the log of the chance that the loss changes, that it begins, and that it lasts a degree.
_CHANGE_COST, _CHANGE_COST_DB, _ONSET_COST, _BLOCKED_COST = 0.7, 0.1, 4.0, 0.04
_OVERLAP_RAYS = 90
_LEAST_LOSS_DB, _TELLING_SIGMAS = 1.0, 3.0
_FIRST_RINGS = (0, 2, 3)  # an obstacle is sought before each of these in turn
_RING_PRIOR = 4.0  # the weight of the guess that the rings behind the first lose alike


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


@dataclass(frozen=True)
class Record:
    """How much has been seen. Rain may stand still for hours, but hardly from day to day."""

    volumes: int
    spells: int  # quarters of an hour
    days: int

    @property
    def occasions(self) -> float:
        """How many of the volumes count as seeing other weather."""
        return (self.spells**2 * self.days) ** (1 / 3)


def blockage_db(
    sums: Mapping[str, Floats], record: Record, elevation_deg: float, above: TiltMap | None
) -> Floats:
    """On (azimuths, rings)."""
    share = record.occasions / record.volumes
    apart_deg = above.elevation_deg - elevation_deg if above else 1.0
    step, rise = (
        _Evidence(sums[name] * share, sums[f"{name}_weight"] * share, error_db)
        for name, error_db in (
            ("step", _STEP_ERROR_DB),
            ("rise", _RISE_ERROR_DB + _RISE_ERROR_DB_DEG * apart_deg),
        )
    )
    rise = replace(rise, total=rise.total + rise.weight * (above.loss_db if above else 0))
    by_ring_db = np.zeros((AZIMUTHS, RINGS), np.float32)
    for first in _FIRST_RINGS if step.weight.any() else ():
        # Only what obstacles nearer the radar leave unexplained is put down to one further out.
        rest = (
            step.less(np.roll(by_ring_db, 1, axis=0) - by_ring_db),
            rise.less(by_ring_db),
        )
        by_ring_db += _losses_from(first, *rest, record, elevation_deg)
    return np.where(by_ring_db < _LEAST_LOSS_DB, 0, by_ring_db)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """Weighted sums of dB on (azimuths, rings), and the error that no sum removes."""

    total: Floats
    weight: Floats
    error_db: float

    def less(self, explained_db: Floats) -> "_Evidence":
        return replace(self, total=self.total - self.weight * explained_db)

    def by_ring(self) -> tuple[Floats, Floats]:
        """The mean and its spread."""
        weight = np.maximum(self.weight, 1e-6)
        return self.total / weight, np.sqrt(1 / weight + self.error_db**2)

    def from_ring(self, first: int) -> tuple[Floats, Floats]:
        total, weight = (each[:, first:].sum(axis=1) for each in (self.total, self.weight))
        return _Evidence(total, weight, self.error_db).by_ring()


def _losses_from(
    first: int, step: _Evidence, rise: _Evidence, record: Record, elevation_deg: float
) -> Floats:
    """The losses that the rings from `first` outwards show together, shared out among all rings."""
    mean_db, spread_db = step.from_ring(first)
    trend_db = median_filter(mean_db, _TREND_RAYS, mode="wrap")
    # An obstacle's edge runs through all the rings behind it, and a shower's through one or two.
    weight = step.weight[:, first:]
    largest = weight.max(axis=1) / np.maximum(weight.sum(axis=1), 1e-6)
    alone_db = _ONE_RING_ERROR * largest * np.abs(mean_db) / np.sqrt(record.occasions)
    # But a narrow notch, where Z falls and comes back, is like a mast and unlike weather.
    net_db, gross_db = (
        uniform_filter1d(x, _NOTCH_RAYS, mode="wrap") for x in (mean_db, abs(mean_db))
    )
    alone_db *= np.clip(2 * np.abs(net_db) / (gross_db + 1e-6), 0.3, 1)
    spread_db = np.sqrt(spread_db**2 + trend_db**2 + alone_db**2)
    loss_db = _likeliest_losses(
        mean_db - trend_db, spread_db, *rise.from_ring(first), elevation_deg
    )

    by_ring_db = np.zeros((AZIMUTHS, RINGS), np.float32)
    (step_db, step_spread_db), (rise_db, rise_spread_db) = step.by_ring(), rise.by_ring()
    for rays in sectors_of(loss_db > 0):
        edges = np.append(rays, (rays[-1] + 1) % AZIMUTHS)
        expected = np.append(-np.diff(loss_db[rays], prepend=0, append=0), loss_db[rays])[:, None]
        shown = np.vstack([step_db[edges], rise_db[rays]])
        weight = np.vstack([step_spread_db[edges] ** -2, rise_spread_db[rays] ** -2 / _RISE_RAYS])
        if _is_borne_out(expected[:, 0], shown[:, first:], weight[:, first:], len(edges), record):
            # How much of the sector's loss each ring shows, of which the outer show no less.
            evidence = np.sum(weight * expected**2, axis=0) + _RING_PRIOR
            guess = np.clip((np.arange(RINGS) - first + 1) / 2, 0, 1)
            share = np.sum(weight * expected * shown, axis=0) + _RING_PRIOR * guess
            share = isotonic_regression(share / evidence, weights=evidence).x
            by_ring_db[rays] = loss_db[rays, None] * np.clip(share, 0, 2)
    return by_ring_db


def _is_borne_out(
    expected: Floats, shown: Floats, weight: Floats, edges: int, record: Record
) -> bool:
    """By the next tilt, or by both of its sides: Z also falls for good where a rain area ends."""
    is_step = np.arange(len(expected)) < edges

    def shows(rows: Bools, trust: float) -> bool:
        weighed = weight[rows] * expected[rows, None]
        information = float(np.sum(weighed * expected[rows, None])) + 1e-9
        share = float(np.sum(weighed * shown[rows])) / information
        return share > 0.5 and share * (trust * information) ** 0.5 > _TELLING_SIGMAS

    def shows_side(rows: Bools) -> bool:
        """The steps down one flank of a shower are a single piece of evidence, for a whole day."""
        return shows(rows, min((record.days + 1) / record.occasions, 1) / max(rows.sum(), 1))

    sides = (is_step & (expected < 0), is_step & (expected > 0))
    return shows(~is_step, 1) or all(map(shows_side, sides))


def _likeliest_losses(
    step_db: Floats,
    step_spread_db: Floats,
    rise_db: Floats,
    rise_spread_db: Floats,
    elevation_deg: float,
) -> Floats:
    """Viterbi's path, followed past a full turn to close the circle."""
    of_change = (_CHANGES_DB != 0) * _CHANGE_COST + _CHANGE_COST_DB * np.abs(_CHANGES_DB)
    of_change[0, 1:] += _ONSET_COST
    spreads_db = np.hypot(rise_spread_db[:, None], 0.15 * np.maximum(rise_db, 0)[:, None])
    of_loss = -log_likelihood(rise_db[:, None] - _LOSSES_DB, spreads_db) / _RISE_RAYS
    of_loss += _BLOCKED_COST * (1 + max(elevation_deg, 0)) * (_LOSSES_DB > 0)
    order = np.arange(-_OVERLAP_RAYS, AZIMUTHS + _OVERLAP_RAYS) % AZIMUTHS
    cost, came_from = of_change[0], []
    for ray in order:
        spread_db = np.hypot(step_spread_db[ray], 0.1 * step_db[ray])
        moves = cost[:, None] + of_change
        moves -= log_likelihood(step_db[ray] + _CHANGES_DB, spread_db, freedom=20)
        came_from.append(moves.argmin(axis=0))
        cost = moves.min(axis=0) + of_loss[ray]
    states = [int(np.argmin(cost + of_change[0]))]
    for before in came_from[:0:-1]:
        states.append(before[states[-1]])
    return _LOSSES_DB[states[::-1]][_OVERLAP_RAYS:-_OVERLAP_RAYS]


def sectors_of(is_blocked: Bools) -> list[AnyArray]:
    """The rays of each run, clockwise."""
    rays = np.roll(np.arange(AZIMUTHS), -int(is_blocked.argmin()))
    runs = np.split(rays, np.flatnonzero(np.diff(is_blocked[rays])) + 1)
    return [run for run in runs if is_blocked[run[0]]]


def on_gates(by_ring: Floats, sweep: Sweep) -> Floats:
    """(rays, gates), from (azimuths, rings)."""
    centres_deg, azimuth_deg = np.arange(AZIMUTHS) + 0.5, np.nan_to_num(sweep.azimuth_deg)
    by_ray = np.array([np.interp(azimuth_deg, centres_deg, r, period=360) for r in by_ring.T])
    return by_ray.T.astype(np.float32)[:, np.searchsorted(RING_EDGES_KM[1:-1], sweep.range_km)]
