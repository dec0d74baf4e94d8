"""Blocked sectors from Z alone, whatever stands in the beam.

In precipitation, Z steps at an obstacle's edge by the same amount in every volume, and behind it
the next tilt sees more than it does elsewhere at that range. The losses around the circle that
best explain both, with the fewest changes, are found by dynamic programming.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.optimize import isotonic_regression

from polrad.model.arrays import AnyArray, Bools, Floats
from polrad.model.site import AZIMUTHS, RING_EDGES_KM, RINGS, TiltMap
from polrad.model.volume import Sweep
from polrad.retrieve.estimate import log_likelihood

HIGHEST_DEG = 10.0
NEXT_TILT_DEG = 0.25  # a tilt that is less far above is shaded alike

# What no number of volumes removes: the climate's own gradients, and its profiles.
_STEP_ERROR_DB, _RISE_ERROR_DB, _RISE_ERROR_DB_DEG = 0.3, 0.7, 1.0
_RISE_RAYS = 8.0  # so many rays in a row share an error of the rise
_ONE_RING_ERROR = 0.6  # of a step that one ring shows on one occasion
_NOTCH_RAYS = 11
_TREND_RAYS = 21  # a slope that lasts this long is that of the weather
_LOSSES_DB = np.arange(0, 30.5, 0.5)
_CHANGES_DB = _LOSSES_DB - _LOSSES_DB[:, None]  # (from, to)
# Minus the log of the chance that the loss changes, that it begins, and that it lasts a degree.
_CHANGE_COST, _CHANGE_COST_DB, _ONSET_COST, _BLOCKED_COST = 0.7, 0.1, 1.5, 0.04
_UNSEEN_COST = 0.1  # more for each degree where no higher tilt shows the loss
_OVERLAP_RAYS = 90
_LEAST_LOSS_DB, _TELLING_SIGMAS = 1.0, 3.0
_FIRST_RINGS = (0, 2, 3)  # an obstacle is sought before each of these in turn
_RING_PRIOR = 4.0  # the weight of the guess that the rings behind the first lose alike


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
    information = np.sum(weight * expected[:, None] ** 2, axis=1)
    agreement = np.sum(weight * expected[:, None] * shown, axis=1)
    is_step = np.arange(len(expected)) < edges

    def shows(rows: Bools) -> bool:
        return bool(agreement[rows].sum() > 0.5 * information[rows].sum())

    if (
        shows(~is_step)
        and agreement[~is_step].sum() > _TELLING_SIGMAS * information[~is_step].sum() ** 0.5
    ):
        return True
    # The steps down one flank of a shower are a single piece of evidence, for a whole day.
    trust = min((record.days + 1) / record.occasions, 1)
    is_sharp = agreement * trust**0.5 > _TELLING_SIGMAS * information**0.5
    sides = (is_step & (expected < 0), is_step & (expected > 0))
    return all(shows(side) and is_sharp[side].any() for side in sides)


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
    # Steps never add up exactly, and what is left must not pass for a loss between two sectors.
    of_loss += _UNSEEN_COST * (_LOSSES_DB > 0) * (rise_db < _LEAST_LOSS_DB)[:, None]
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
