from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from polrad.ground.accumulate import Timing
from polrad.io.maps.files import Gridding
from polrad.io.site_file import read_known_site
from polrad.jobs.volume_maps import MapRequest
from polrad.jobs.watch import total, upkeep
from polrad.jobs.watch.total import Rolling, update_total
from polrad.jobs.watch.upkeep import Learning, Upkeep
from polrad.model.settings import Settings
from polrad.simulate import Radar, Scan, simulate, steady_rain
from tests.cli.commands import field
from tests.jobs.watch.rig import InlineWorkers, Rig

RATE_MM_H = 12.0


@pytest.fixture(autouse=True)
def keep_our_priority(monkeypatch):
    monkeypatch.setattr(upkeep.os, "setpriority", lambda *_: None)


@pytest.fixture
def rolling(tmp_path):
    request = MapRequest(Settings(), 4.0, False, Path(), profile=False)
    return Rolling((tmp_path / "total.nc",), timedelta(minutes=20), Timing(), request, Gridding())


def keeping(top, learning=None, rolling=None):
    rig = Rig(top)
    rig.watcher.upkeep = Upkeep(InlineWorkers(), rig.log, learning, rolling)
    rig.watcher.upkeep.recall(rig.out, False)
    return rig


def put(rig, *minutes_ago):
    now = datetime.now(UTC).replace(microsecond=0)
    for minutes in minutes_ago:
        scan = Scan(rays=60, gates=60, start_time=now - timedelta(minutes=minutes))
        simulate(steady_rain(RATE_MM_H), Radar(band="S"), scan).write(
            rig.incoming / f"{minutes}.nc"
        )
    return rig.run(8)


def test_the_total_rolls_on_and_maps_each_volume_once(tmp_path, rolling, monkeypatch):
    mapped, mapper = [], total.volume_map
    monkeypatch.setattr(total, "volume_map", lambda *a: mapped.append(a[-1]) or mapper(*a))
    rig = put(keeping(tmp_path, rolling=rolling), 600, 26, 16)
    assert np.nanmedian(field(rolling.paths[0], "coverage")) == pytest.approx(0.5, abs=0.01)
    put(rig, 6), put(rig, 1)
    assert np.nanmedian(field(rolling.paths[0], "coverage")) == pytest.approx(1)
    # A third of an hour of the rate in the volumes, which is near the simulated one.
    amount_mm = np.nanmedian(field(rolling.paths[0], "rain_accumulation"))
    assert amount_mm == pytest.approx(np.nanmedian(field(rig.out / "1.nc")) / 3, rel=0.05)
    assert amount_mm == pytest.approx(RATE_MM_H / 3, rel=0.3)
    assert len(mapped) == 4 and rig.log.errors == rig.log.warnings == []


def test_the_total_of_a_silent_radar_is_unknown_and_not_the_old_rain(tmp_path, rolling):
    rig = put(keeping(tmp_path, rolling=rolling), 6, 1)
    assert np.nanmax(field(rolling.paths[0], "rain_accumulation")) > 0
    update = update_total(rolling, list(rig.out.iterdir()), datetime.now(UTC) + timedelta(hours=2))
    assert "no volume is recent" in update.lack and update.errors == []
    assert np.isnan(field(rolling.paths[0], "rain_accumulation")).all()


def test_no_recent_volume_is_one_warning(tmp_path, rolling):
    rig = put(keeping(tmp_path, rolling=rolling), 600).run(300)
    assert (len(rig.log.warnings), rig.log.errors) == (1, [])
    assert not rolling.paths[0].exists()


def test_after_a_restart_outputs_count_whose_inputs_are_gone(tmp_path, rolling):
    for path in put(Rig(tmp_path), 21, 11).incoming.iterdir():
        path.unlink()
    put(keeping(tmp_path, rolling=rolling), 1)
    assert np.nanmedian(field(rolling.paths[0], "coverage")) == pytest.approx(1)


def test_outputs_that_are_away_for_a_while_count_when_they_are_back(tmp_path, rolling):
    rig = put(Rig(tmp_path), 21, 11)
    rig.watcher.upkeep = keeping(tmp_path, rolling=rolling).watcher.upkeep
    rig.watcher.upkeep.catch_up()
    rig.out.rename(tmp_path / "away")
    rig.run(3)
    (tmp_path / "away").rename(rig.out)
    put(rig, 1)
    assert np.nanmedian(field(rolling.paths[0], "coverage")) == pytest.approx(1)


def test_the_site_file_catches_up_grows_and_is_used(tmp_path):
    learning = Learning(tmp_path / "site.nc", Settings())
    put(Rig(tmp_path), 20)
    rig = put(put(keeping(tmp_path, learning), 10), 5)
    assert read_known_site(learning.path).volumes == 3
    assert rig.log.volumes[-1][1].findings["site_file"]["volumes"] == 2
    written = learning.path.stat().st_ino
    keeping(tmp_path, learning).run(8)
    assert learning.path.stat().st_ino == written


def test_a_site_file_that_cannot_be_written_is_reported_once_and_loses_nothing(tmp_path):
    (tmp_path / "site").write_text("a file where the folder should be")
    learning = Learning(tmp_path / "site/site.nc", Settings())
    rig = put(keeping(tmp_path, learning), 10).run(130)
    assert len(rig.log.errors) == 1 and rig.log.take() == [("10.nc", "ok")]
    (tmp_path / "site").unlink()
    rig.run(70)
    assert read_known_site(learning.path).volumes == 1
