"""Adjustment on simulated rain, whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.gauge_scenes import Scene, scene
from polrad.ground.adjust.run import Adjustment
from polrad.ground.gauges import by_station

METHODS = ("auto", "bias", "local", "kriging")


@pytest.fixture(scope="module")
def rain():
    """Widespread, and the radar has three quarters of it with the usual errors."""
    simulated = scene(3, size=64, hours=8)
    return replace(simulated, radar_mm=0.75 * simulated.radar_mm)


def gauges_of(rain, count, width_km=30):
    return rain.gauges(np.random.default_rng(1), count, width_km)


def adjusted(rain, gauges, method="auto"):
    adjustment = Adjustment(rain.map_file(), gauges, method, 0.9)
    return adjustment, np.array(list(adjustment.totals()))


def spoiled(gauges, **faults):
    return [
        replace(g, amount_mm=faults[g.name](g.amount_mm, g.period.start.hour))
        if g.name in faults
        else g
        for g in gauges
    ]


@pytest.mark.parametrize("method", METHODS)
def test_the_score_is_that_of_real_runs_without_each_gauge(rain, method):
    # Three wild neighbours vouch for each other, but not once one of them is left out.
    wild = dict.fromkeys(("G0", "G1", "G2"), lambda mm, hour: 90 if hour == 2 else mm)
    gauges = spoiled(gauges_of(rain, 8), G3=lambda mm, hour: 0, **wild)
    gauges = [replace(g, latitude_deg=g.latitude_deg + 0.003) for g in gauges]  # off the centres
    adjustment, _ = adjusted(rain, gauges, method)
    assert any(block.network.usable_without for block in adjustment._blocks)
    for station in by_station(gauges):
        _, maps = adjusted(rain, [g for g in gauges if g.station != station], method)
        index = rain.map_file().index_at(station.longitude_deg, station.latitude_deg)
        for pair in adjustment.left_out:
            if pair.gauge.station == station:
                rerun_mm = maps[pair.numbers[0]].ravel()[index]
                assert pair.radar_mm == pytest.approx(rerun_mm, rel=1e-3, abs=1e-4)


def test_more_gauges_bring_the_whole_map_nearer_to_the_truth(rain):
    size = 64 // rain.pixel_km
    true_mm = rain.true_mm.reshape(8, size, -1, size, rain.pixel_km).mean(axis=(2, 4))
    maps = [adjusted(rain, gauges_of(rain, count, 60))[1] for count in (0, 3, 15, 150)]
    errors = [np.abs(each - true_mm).mean() for each in maps]
    assert (maps[0] == rain.radar_mm).all()
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.6 * errors[0]  # the 40% that kriging gains in print
    assert min(each.min() for each in maps) >= 0
    assert maps[-1].sum() == pytest.approx(true_mm.sum(), rel=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_a_pure_bias_is_removed_and_far_away_the_pattern_stands(rain, method):
    true_mm = np.tile(rain.true_mm[:2], (1, 3, 3))
    halved = Scene(true_mm, true_mm / 2, 1)
    _, maps = adjusted(halved, gauges_of(halved, 20), method)
    assert np.abs(maps - true_mm).mean() < 0.07 * true_mm.mean()
    far, radar_mm = maps[0, :20], halved.radar_mm[0, :20]
    assert far == pytest.approx(radar_mm * far.sum() / radar_mm.sum(), rel=1e-5)


def test_faulty_gauges_are_found_and_do_no_harm(rain):
    sound = gauges_of(rain, 20)
    faults = {
        "G0": lambda mm, hour: 0.0,
        "G1": lambda mm, hour: 2.0,
        "G2": lambda mm, hour: 80.0 if hour == 4 else mm,
        "G3": lambda mm, hour: 10 * mm,
    }
    adjustment, maps = adjusted(rain, spoiled(sound, **faults))
    found = {each.gauge.name: each.reason for each in adjustment.faulty}
    assert found == {"G0": "blocked", "G1": "stuck", "G2": "wild", "G3": "wild"}
    _, without = adjusted(
        rain, [g for g in spoiled(sound, **faults) if g in sound and g.name != "G1"]
    )
    assert np.abs(maps - without).mean() < 0.05 * without.mean()
    assert not adjusted(rain, sound)[0].faulty


def test_one_reading_for_many_periods_adjusts_each(rain):
    halved = Scene(rain.true_mm, rain.true_mm / 2, 1)
    sums = [
        replace(readings[0], amount_mm=sum(each.amount_mm for each in readings), period=None)
        for readings in by_station(gauges_of(halved, 15)).values()
    ]
    adjustment, maps = adjusted(halved, sums)
    assert maps.sum(axis=(1, 2)) == pytest.approx(rain.true_mm.sum(axis=(1, 2)), rel=0.08)
    assert len(adjustment.left_out) == 15


def test_dry_stays_dry_and_unknown_stays_unknown(rain):
    dry = Scene(np.zeros((2, 64, 64)), np.zeros((2, 64, 64), np.float32), 1)
    dry.radar_mm[:, :5] = np.nan
    np.testing.assert_array_equal(adjusted(dry, gauges_of(dry, 5))[1], dry.radar_mm)
