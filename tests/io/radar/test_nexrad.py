"""NEXRAD Level II: whole, wrapped, in chunks, cut off and damaged."""

import bz2
import gzip
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad.errors import CutOffError, PolradError
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.merge import group_into_volumes
from polrad.io.radar.read import read_volume
from polrad.model import products
from tests.io.radar.cfradial_files import RAYS, contents, run, stored, whole
from tests.io.radar.other_files import nexrad_chunks, nexrad_codes, nexrad_header, nexrad_records

CODES = np.concatenate([nexrad_codes(cut) for cut in (1, 2, 3)])
DBZ = np.where(CODES > 1, (CODES - 66.0) / 2, np.nan)
PACKED = b"".join(nexrad_chunks())
PLAIN = nexrad_header() + b"".join(nexrad_records())


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "volume").write_bytes(content)
        return read_volume([tmp_path / "volume"])

    return read


@pytest.mark.parametrize(
    "content",
    [PACKED, PLAIN, gzip.compress(PLAIN), bz2.compress(PLAIN), gzip.compress(PACKED)],
    ids=["records", "plain", "gzip", "bzip2", "gzip of records"],
)
def test_every_wrapping(read, content):
    volume = read(content)
    assert_array_equal(whole(volume, "dbz"), DBZ)
    assert (volume.band, volume.warnings) == ("S", [])
    assert volume.wavelength_mm == pytest.approx(107.07, abs=0.01)  # 2800 MHz
    assert volume.start_time == datetime(2024, 6, 1, 12, 0, 18, tzinfo=UTC)
    assert (volume.site.name, volume.site.altitude_m) == ("KSIM", 390)
    assert_allclose([sweep.fixed_angle_deg for sweep in volume.sweeps], [0.5, 0.5, 1.5], atol=0.01)


def test_split_cuts_short_moments_and_range_folding_survive_conversion(read, tmp_path):
    original = read(PACKED)
    run(tmp_path / "volume", tmp_path / "out.nc")
    for volume in (original, read_volume([tmp_path / "out.nc"])):
        first, doppler, _ = volume.sweeps
        assert_array_equal(whole(volume, "dbz"), DBZ)
        assert volume.moments.read("phidp", doppler) is None
        phidp = volume.moments.read("phidp", first)
        assert_allclose(phidp[:, 19], np.arange(RAYS) * 10 / 2.8361, atol=1e-4)
        assert np.isnan(phidp[:, 20:]).all()
        assert_array_equal(volume.moments.range_folded(first), CODES[:RAYS] == 1)
        assert (volume.start_time, volume.site) == (original.start_time, original.site)
    assert contents(tmp_path / "out.nc")["/:reflectivity"][0][0] == np.uint8


@pytest.mark.parametrize(
    "content",
    [PACKED[:-30], b"".join(nexrad_chunks()[:5]), PLAIN[:-700], gzip.compress(PLAIN)[:-400]],
    ids=["in a record", "between sweeps", "plain", "gzip"],
)
def test_a_cut_off_volume_gives_its_whole_sweeps(read, content):
    volume = read(content)
    assert_array_equal(whole(volume, "dbz"), DBZ[: 2 * RAYS])
    assert volume.warnings == ["the volume is cut off; its 2 whole sweeps are used"]


@pytest.mark.parametrize("size", [10, 24, 40, len(b"".join(nexrad_chunks()[:2])) + 50])
def test_no_whole_sweep_is_an_error(read, size):
    with pytest.raises(PolradError, match="no whole sweep"):
        read(PACKED[:size])


def test_a_damaged_record_costs_only_its_rays(read):
    chunks = nexrad_chunks()
    chunks[3] = chunks[3][:100] + bytes(20) + chunks[3][120:]
    volume = read(b"".join(chunks))
    assert [sweep.shape[0] for sweep in volume.sweeps] == [RAYS, RAYS // 2, RAYS]
    assert "rays are missing from sweep 1" in volume.warnings[0]


def test_the_gates_are_those_that_pyart_decodes():
    pyart = import_pyart()
    path = pyart.testing.NEXRAD_ARCHIVE_MSG31_FILE
    radar, volume = pyart.io.read(path, scans=[0, 1]), read_volume([Path(path)])
    for name, field in radar.fields.items():
        for sweep, rays in zip(volume.sweeps, radar.iter_slice(), strict=False):
            if (values := volume.read_field(name, sweep)) is not None:
                expected = field["data"][rays, : values.shape[1]].filled(np.nan)
                assert_allclose(values, expected, atol=1e-4)


def test_a_radial_with_fewer_gates_than_the_others_ends_early(read):
    block = PLAIN.index(b"DREF", PLAIN.index(b"DREF") + 1)
    volume = read(PLAIN[: block + 8] + (10).to_bytes(2, "big") + PLAIN[block + 10 :])
    expected = DBZ.copy()
    expected[1, 10:] = np.nan
    assert_array_equal(whole(volume, "dbz"), expected)


def test_a_terminal_doppler_radar_is_c_band(read):
    assert read(b"".join(nexrad_chunks(b"TOKC"))).band == "C"
    assert read(b"".join(nexrad_chunks(b"TJUA"))).band == "S"


def test_chunks_are_sorted_into_volumes_and_joined(tmp_path):
    volumes = []
    for time in ("120000", "120500"):
        names = [f"20240601-{time}-{n + 7}-{kind}" for n, kind in enumerate("SIIIIIE")]
        volumes.append([tmp_path / name for name in names])
        for path, chunk in zip(volumes[-1], nexrad_chunks(), strict=True):
            path.write_bytes(chunk)
    assert group_into_volumes(tmp_path.iterdir()) == volumes
    volume = read_volume(volumes[0][::-1])
    assert_array_equal(whole(volume, "dbz"), DBZ)
    assert volume.warnings == []
    headless = read_volume(volumes[0][1:])
    assert (headless.site.name, headless.sweeps[2].fixed_angle_deg) == ("KSIM", 1.5)
    with pytest.raises(PolradError, match="--merge"):
        read_volume([volumes[0][1]])


def test_legacy_gates_of_1_km_are_processed_as_measured(tmp_path):
    source = Path(import_pyart().testing.NEXRAD_ARCHIVE_MSG1_FILE)
    run(source, tmp_path / "out.nc")
    before, after = read_volume([source]), read_volume([tmp_path / "out.nc"])
    assert np.diff(before.sweeps[0].range_km[:2]) == 1
    assert_array_equal(whole(after, "dbz"), whole(before, "dbz"))
    written = stored(tmp_path / "out.nc", products.DBZ.name)
    assert_allclose(written, stored(tmp_path / "out.nc", "reflectivity"), atol=0.026)


def test_a_lost_sweep_is_reported(read):
    chunks = nexrad_chunks()
    volume = read(b"".join(chunks[:3] + chunks[5:]))
    assert len(volume.sweeps) == 2 and "whole sweeps are missing" in volume.warnings[0]


@pytest.mark.parametrize("size", [0, 30, 200])
def test_the_first_part_of_a_file_is_told_by_the_class_of_its_error(read, tmp_path, size):
    with pytest.raises(CutOffError):
        read(PACKED[:size])
    (tmp_path / "whole").write_bytes(PACKED)
    with pytest.raises(CutOffError):
        read_volume([tmp_path / "volume", tmp_path / "whole"])
