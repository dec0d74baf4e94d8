"""Clutter and blockage, from Z alone."""

from dataclasses import replace

import numpy as np
import pytest

from polrad.learn.memory import knowledge_of
from polrad.model.codes import EchoClass
from polrad.simulate import BlockedSector, Cell, Radar, Storm, random_cells, steady_rain
from tests.chain.running import CLASSES, DBZ, METHOD, RAIN, changed
from tests.learn.series import DRY, contributions, field, learnt, memory_of, seen_at

RADAR = Radar(polarimetric=False)
HILLS = np.s_[100:130, 20:32]


def with_hills(volume, mean_dbz=38):
    hills = np.zeros(volume.sweeps[0].shape)
    hills[HILLS] = 10 ** (np.random.default_rng(1).normal(mean_dbz, 5, (30, 12)) / 10)

    def added(dbz):
        power = np.nan_to_num(10 ** (dbz / 10)) + hills
        return 10 * np.log10(np.where(power > 0, power, np.nan))

    return changed(volume, [0], dbz=added)


def widespread(number, radar=RADAR, **scan):
    storm = Storm(seed=number, stratiform_mm_h=1.5, stratiform_cover=0.9)
    return seen_at(number, storm, radar, **scan)


@pytest.fixture(scope="module")
def hilly():
    """It rains in every volume that is learnt from."""
    return learnt([with_hills(widespread(number).volume) for number in range(4)])


def test_hills_give_no_rain_on_a_dry_day(hilly):
    volume = with_hills(seen_at(9, DRY, RADAR).volume)
    assert np.nanmean(field(volume, None, RAIN)[HILLS]) > 3
    assert np.nanmean(field(volume, hilly, RAIN)[HILLS]) < 0.1
    assert np.isfinite(hilly.tilts[0].clutter_dbz).sum() < 2 * 30 * 12


@pytest.mark.parametrize(("rate_mm_h", "hills_dbz"), [(3, 38), (3, -50), (60, 38)])
def test_rain_over_the_hills_is_right_or_unknown_but_never_dry(hilly, rate_mm_h, hills_dbz):
    plain = seen_at(9, steady_rain(rate_mm_h), RADAR).volume
    rain = field(with_hills(plain, hills_dbz), hilly, RAIN)
    assert not np.any(rain[HILLS] == 0)
    assert (hills_dbz > 0 and rate_mm_h < 10) or np.isfinite(rain[HILLS]).all()
    assert np.nanmean(rain[HILLS]) == pytest.approx(
        field(plain, None, RAIN)[HILLS].mean(), rel=0.25
    )


def test_storms_that_stand_still_for_hours_are_not_clutter_and_block_nothing():
    storm = Storm(
        seed=4, stratiform_cover=0.3, cells=(*random_cells(4, 8, 55), Cell(9, 9, 90, 1.5))
    )
    volumes = [seen_at(number / 2, storm, RADAR).volume for number in range(8)]
    site = learnt(volumes)
    own, plain = (np.nansum(field(volumes[3], known, RAIN)) for known in (site, None))
    assert own == pytest.approx(plain, rel=0.01) and not site.tilts[0].loss_db.any()


def test_a_lasting_spoke_is_known_in_rain_too():
    def with_spoke(volume):
        def added(dbz):
            dbz = dbz.copy()
            dbz[200] = np.fmax(dbz[200], 20 * np.log10(volume.sweeps[0].range_km) - 2)
            return dbz

        return changed(volume, dbz=added)

    site = learnt([with_spoke(seen_at(n, DRY, RADAR, gates=120).volume) for n in range(3)])
    volume = with_spoke(seen_at(5, steady_rain(0.5), RADAR, gates=120).volume)
    assert (field(volume, site, CLASSES)[200, 60:] == EchoClass.INTERFERENCE).all()


def test_blocked_sectors_by_tilt():
    sectors = (BlockedSector(350, 20, 4), BlockedSector(200, 205, 25), BlockedSector(90, 93, 6, 3))
    radar, tilts = replace(RADAR, blocked=sectors), {"angles_deg": (0.5, 1.5)}
    site = learnt([widespread(number, radar, **tilts).volume for number in range(5)])
    low, high = (each.loss_db[:, 3] for each in site.tilts)
    assert low[[355, 10, 91]] == pytest.approx([4, 4, 6], abs=1) and low[202] > 15
    assert high[91] == pytest.approx(6, abs=1)
    assert np.count_nonzero(low) <= 42 and np.count_nonzero(high) <= 5

    seen = seen_at(9, steady_rain(3), radar, **tilts)
    error_db = field(seen.volume, site, DBZ) - seen.truth[0].dbz
    assert error_db[2:18, 15:].mean() == pytest.approx(error_db[30:80, 15:].mean(), abs=1)
    dry = seen_at(9, DRY, radar, **tilts).volume
    assert (field(dry, site, METHOD)[201:204, 15:] == 0).all()


def test_an_obstacle_shades_only_what_lies_behind_it():
    loss_db = np.zeros((360, 100))
    loss_db[40:60, 45:] = 6
    volumes = [widespread(number, gates=100).volume for number in range(6)]
    site = learnt([changed(each, dbz=lambda dbz: dbz - loss_db) for each in volumes])
    assert site.tilts[0].loss_db[50] == pytest.approx([0, 0, 0, 6, 6], abs=1.5)


def test_order_and_repeats_change_nothing_and_a_new_wind_farm_shows_after_years():
    """Two years without it, and two months with it."""
    plain, hills = contributions([(dry := seen_at(0, DRY, RADAR).volume), with_hills(dry)])
    old = [replace(plain, time_s=day * 86400) for day in range(700)]
    new = [replace(hills, time_s=700 * 86400 + step * 14400) for step in range(360)]
    one, other = memory_of(old, new), memory_of(new[::-1], old[::2], old, new[:5])
    assert np.array_equal(one.counted, other.counted)
    for name, sums in one.sums[5].items():
        assert np.allclose(other.sums[5][name], sums, rtol=1e-3, atol=1e-3)
    assert np.isfinite(knowledge_of(one).tilts[0].clutter_dbz[HILLS]).mean() > 0.9
