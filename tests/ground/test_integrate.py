"""Sums over time, against integrals worked by hand."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.ground.integrate import PASSING_ERROR, integrate, split_into_periods, uncovered
from polrad.model.maps import Period
from tests.ground.volumes import NOON

LIMIT = timedelta(minutes=20)


def minute(number):
    return NOON + timedelta(minutes=number)


def totals(rates_by_minute, *edges):
    rates = list(rates_by_minute.values())
    periods = [Period(minute(a), minute(b)) for a, b in pairwise(edges)]
    times = [minute(number) for number in rates_by_minute]
    found = integrate(times, lambda n: {"r": np.array([rates[n]], float)}, periods, LIMIT)
    return np.array([(each.amount_mm["r"][0], each.coverage["r"][0]) for each in found]).T


def test_a_rising_rate_is_split_exactly_at_edges_between_scans():
    # R = t mm/h at minute t, so the total from a to b is (b² - a²) / 120.
    amounts, coverage = totals({t: t for t in (0, 7, 11, 29, 40, 60)}, 0, 10, 10.5, 45, 60)
    np.testing.assert_allclose(amounts, np.diff(np.array([0, 10, 10.5, 45, 60]) ** 2) / 120)
    np.testing.assert_allclose(coverage, 1)


def test_a_gap_over_the_limit_adds_nothing_and_one_at_the_limit_is_bridged():
    rates = dict.fromkeys((0, 20, 50, 60), 6)
    np.testing.assert_allclose(totals(rates, 0, 60).ravel(), [3, 0.5])
    times = [minute(number) for number in rates]
    assert uncovered(times, Period(minute(-5), minute(40)), LIMIT) == [
        Period(minute(-5), minute(0)),
        Period(minute(20), minute(40)),
    ]


def test_a_period_with_no_scans_is_unknown_and_not_dry():
    amounts, coverage = totals({0: 6, 10: 6}, 0, 10, 20)
    np.testing.assert_allclose(amounts, [1, np.nan])
    np.testing.assert_allclose(coverage, [1, 0])


def test_a_spot_that_one_scan_misses_is_bridged_but_not_one_that_two_miss():
    np.testing.assert_allclose(totals({0: 6, 10: np.nan, 20: 6}, 0, 20).ravel(), [2, 1])
    missed_twice = totals({0: 6, 10: np.nan, 20: np.nan, 30: 6}, 0, 30)
    np.testing.assert_allclose(missed_twice.ravel(), [2, 2 / 3])


def test_periods_begin_on_the_clock_unless_a_start_is_given():
    times, hour = [minute(12), minute(100)], timedelta(hours=1)
    assert split_into_periods(times, None, None, hour) == [
        Period(minute(0), minute(60)),
        Period(minute(60), minute(120)),
    ]
    assert split_into_periods(times, minute(15), minute(90), hour) == [
        Period(minute(15), minute(75)),
        Period(minute(75), minute(90)),
    ]


def test_a_window_that_misses_the_volumes_is_an_error():
    with pytest.raises(PolradError, match="check --start and --end"):
        split_into_periods([minute(0), minute(10)], minute(30), None, None)


def test_errors_that_pass_add_in_quadrature_but_never_to_more_than_their_sum():
    times = [minute(number) for number in range(0, 91, 10)]
    periods = [Period(minute(0), minute(90)), Period(minute(0), minute(1))]
    found = [
        next(integrate(times, lambda _: {PASSING_ERROR: np.array([6.0])}, [period], LIMIT))
        for period in periods
    ]
    # Nine intervals, each wrong by 1 mm.
    assert [each.amount_mm[PASSING_ERROR][0] for each in found] == pytest.approx([3, 0.1])
