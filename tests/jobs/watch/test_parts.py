from datetime import timedelta

import pytest

from polrad.jobs.watch import parts
from polrad.simulate import Radar, Scan, Storm, simulate
from tests.cli.commands import files_under
from tests.io.radar.other_files import nexrad_chunks
from tests.jobs.watch.rig import WAIT_S, Rig

CHUNKS = {
    f"20240601-120000-{number:03}-{kind}": chunk
    for number, (kind, chunk) in enumerate(zip("SIIIIIE", nexrad_chunks(), strict=True), 1)
}
NAMES = list(CHUNKS)


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path, merge=True).run()


def put_chunks(rig, names):
    for name in names:
        rig.put(name, CHUNKS[name])
    return rig.run()


def put_sweeps(rig, number, tilts=(0, 1, 2)):
    for tilt in tilts:
        start = Scan().start_time + timedelta(minutes=5 * number, seconds=20 * tilt)
        scan = Scan(angles_deg=(0.5 + tilt,), rays=24, gates=40, start_time=start)
        simulate(Storm(), Radar(band="C"), scan).write(rig.incoming / f"v{number}_{tilt}.nc")
        rig.run()
    return rig


def sizes(rig):
    return [len(names) for names, report in rig.log.volumes if report.status == "ok"]


def test_chunks_are_joined_when_the_last_of_them_comes_in_any_order(rig):
    assert sizes(put_chunks(rig, NAMES[:3] + NAMES[4:])) == []
    assert sizes(put_chunks(rig, NAMES[3:4])) == [7]
    assert sizes(rig.run(2 * WAIT_S)) == [7]


def test_a_whole_nexrad_file_does_not_wait(rig):
    rig.put("KSIM_V06", b"".join(CHUNKS.values()))
    assert sizes(rig.run()) == [1]


def test_a_volume_goes_on_without_its_last_chunk_and_says_so(rig):
    assert sizes(put_chunks(rig, NAMES[:-1]).run(WAIT_S - 10)) == []
    ((_, report),) = rig.run(10).log.volumes
    assert "cut off" in report.warnings[0]


def test_a_first_chunk_that_comes_late_leaves_one_output(rig):
    put_chunks(rig, NAMES[1:]).run(WAIT_S)
    assert sizes(put_chunks(rig, NAMES[:1])) == [6, 7]
    assert files_under(rig.out) == [NAMES[0] + ".polrad.nc"]


def test_a_changed_part_of_a_forgotten_volume_brings_the_others_back(rig, monkeypatch):
    monkeypatch.setattr(parts, "_VOLUMES_KEPT", 1)
    put_chunks(rig, NAMES)
    for name in ("a_V06", "b_V06"):
        rig.put(name, b"".join(CHUNKS.values()))
        rig.run()
    rig.put(NAMES[0], CHUNKS[NAMES[0]] + bytes(4))
    assert sizes(rig.run(2 * WAIT_S)) == [7, 1, 1, 7]


def test_sweeps_wait_only_until_the_radars_habit_is_known(rig):
    assert sizes(put_sweeps(put_sweeps(rig, 0), 1)) == []
    assert sizes(put_sweeps(rig.run(WAIT_S), 2, (0, 1))) == [3, 3]
    assert sizes(put_sweeps(rig, 2, (2,))) == [3, 3, 3]
    rig.put("v3_1.nc", b"no radar")
    put_sweeps(rig, 3, (0, 2)).run(WAIT_S)
    (_, bad), (names, short) = rig.log.volumes[3:]
    assert bad.status == "failed" and names == ["v3_0.nc", "v3_2.nc"]
    assert "2 of the 3 files" in short.warnings[0]


def test_clearing_old_parts_away_makes_no_volume_anew(rig):
    put_chunks(rig, NAMES)
    (rig.incoming / NAMES[0]).unlink()
    assert sizes(rig.run(2 * WAIT_S)) == [7]


def test_a_restart_joins_as_before_and_writes_nothing(rig, tmp_path):
    put_sweeps(put_chunks(rig, NAMES), 0).run(WAIT_S)
    again = Rig(tmp_path, merge=True).run(2 * WAIT_S)
    assert again.watcher.counts == {"skipped": 2}
