"""Rain between scans, against cells whose tracks are known in closed form."""

from datetime import timedelta

import numpy as np
import pytest

from polrad.ground.integrate import integrate
from polrad.model.maps import Period, PolarGrid
from tests.ground.volumes import NOON

GRID = PolarGrid(0.5, 100)
EAST_KM, NORTH_KM = GRID.centres_km()
ALONG_KM = np.arange(-10, 10, 0.5)
TRACK = GRID.bin_at(ALONG_KM, ALONG_KM * 0 + 20)
CLUTTER = 30.0 * ((np.hypot(EAST_KM, NORTH_KM) < 9) | (np.hypot(EAST_KM, NORTH_KM - 31) < 4))


def cell(scan, sigma_km):
    """60 mm/h, 20 km north of the radar, at 20 m/s towards the east; scanned every 10 min."""
    squared_km = (EAST_KM + 18 - 12 * scan) ** 2 + (NORTH_KM - 20) ** 2
    return 60 * np.exp(-squared_km / (2 * sigma_km**2))


def totals(rates, moving=True, edges=(0, 30)):
    times = [NOON + timedelta(minutes=10 * n) for n in range(len(rates))]
    ends = [NOON + timedelta(minutes=minute) for minute in edges]
    periods = list(map(Period, ends, ends[1:]))
    frames = [{"r": rate.astype(np.float32)} for rate in rates]
    found = integrate(times, frames.__getitem__, periods, timedelta(hours=1), moving and GRID)
    return [each.amount_mm["r"] for each in found]


@pytest.mark.parametrize(
    ("sigma_km", "around"), [(1.3, 0 * CLUTTER), (3, 0 * CLUTTER + 2), (1.3, CLUTTER)]
)
def test_a_fast_cell_leaves_an_even_track_and_what_stands_still_stays(sigma_km, around):
    rates = [cell(scan, sigma_km) + around for scan in range(4)]
    (total,), (beads,) = totals(rates), totals(rates, moving=False)
    by_hand = 60 * sigma_km * np.sqrt(2 * np.pi) / 72
    np.testing.assert_allclose((total - around / 2).take(TRACK), by_hand, rtol=0.1)
    assert np.ptp(beads.take(TRACK)) > by_hand / 3
    assert (total * GRID.range_km).sum() == pytest.approx((beads * GRID.range_km).sum(), rel=0.01)
    clear = np.abs(NORTH_KM - 20) > 4 * sigma_km
    np.testing.assert_allclose(total[clear], around[clear] / 2, atol=0.1)


def test_a_period_that_ends_between_scans_has_its_own_part_of_the_track():
    first, second = totals([cell(scan, 1.3) for scan in (1, 2)], edges=(0, 5, 10))
    middles_km = [np.average(EAST_KM, weights=each * GRID.range_km) for each in (first, second)]
    assert middles_km == pytest.approx([-3, 3], abs=0.3)


def test_without_clear_motion_the_rain_changes_in_place():
    rng = np.random.default_rng(0)
    growing = [cell(1, 3) * size * rng.lognormal(0, 0.2, GRID.shape) for size in (0.2, 1)]
    (total,) = totals(growing, edges=(0, 10))
    np.testing.assert_allclose(total, sum(growing) / 12, rtol=1e-5, atol=1e-9)


def test_a_blind_sector_stays_where_it_is():
    blind = np.where(np.abs(GRID.azimuth_deg - 10) < 3, np.nan, 1)[:, None]
    (total,) = totals([blind * (cell(scan, 3) + 1) for scan in range(4)])
    assert np.isnan(total[np.isnan(blind[:, 0])]).all()
    assert np.isnan(total).mean() == pytest.approx(6 / 360)
