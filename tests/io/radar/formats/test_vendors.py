"""Where GAMIC, Rainbow, UF, Sigmet, EDGE, Furuno, DataMet, MDV and CHILL put their gates."""

import re
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.read import read_volume
from tests.io.radar import other_files as files
from tests.io.radar.cfradial_files import GATES, RAYS, whole

CODES = np.resize(np.arange(1, 200, dtype=np.uint8), (RAYS, GATES))
DBZ = CODES / 2 - 32
NOON = "2024-06-01T12:00:00+00:00"


def test_gamic_floats_a_late_first_gate_and_rays_with_no_time(tmp_path):
    path = files.write_gamic(tmp_path / "v.mvol", DBZ.astype(np.float32))
    with h5py.File(path, "r+") as file:
        header = file["scan0"].pop("ray_header")[...]
        starts, stops = header["azimuth_stop"] % 360, header["azimuth_start"]  # anticlockwise
        file["scan0/ray_header"] = np.rec.fromarrays([starts, stops], names=header.dtype.names[:2])
    changes = {"range_start": 5000.0, "scan_speed": 10.0, "timestamp": "2024-06-01T09:00:00-03:00"}
    volume = read_volume([files.edit_hdf5(path, {f"scan0/how/{k}": v for k, v in changes.items()})])
    (sweep,) = volume.sweeps
    assert (volume.start_time.isoformat(), sweep.range_km[0]) == (NOON, 5.125)
    assert np.ptp(sweep.time_s) == pytest.approx(35, abs=1)
    assert_allclose(sweep.azimuth_deg, 5 + 10 * np.arange(RAYS))
    assert_array_equal(whole(volume, "dbz"), DBZ)


def test_rainbow_anticlockwise_with_a_late_first_gate(tmp_path):
    path = files.write_rainbow(tmp_path / "v.vol", "dBZ", -31.5, 95.5, CODES, turn=-1)
    late = b"<start_range>2</start_range><rangestep>0.0625</rangestep><posangle>0.5"
    path.write_bytes(path.read_bytes().replace(b"<posangle>0.5", late))
    volume = read_volume([path])
    for sweep in volume.sweeps:  # the second slice inherits from the first
        assert_allclose(sweep.range_km[:2], [2.03125, 2.09375])
        assert_allclose(sweep.azimuth_deg, 5 + 10 * np.arange(RAYS), atol=0.01)
    assert_allclose(whole(volume, "dbz")[:RAYS], DBZ[::-1], atol=1e-4)


def test_uf_rays_name_their_own_fields_and_gates(tmp_path):
    sweeps = [(250, {"DZ": 35, "ZD": 1}), (500, {"VR": 12, "DZ": 20})]
    volume = read_volume([files.write_uf(tmp_path / "v.uf", sweeps)])
    first, second = volume.sweeps
    assert volume.moments.read("zdr", second) is None
    assert_allclose(volume.moments.read("dbz", second), 20)
    assert_allclose([first.range_km[:2], second.range_km[:2]], [[1.125, 1.375], [1.125, 1.625]])
    assert (volume.band, volume.site.longitude_deg) == ("S", -97.5)


@pytest.mark.parametrize(
    ("said", "start"),
    [({"year": 98}, "1998-05-20T10"), ({"year": 2011}, "2011-05-20T10"), ({"zone": b"CD"}, "T15")],
)
def test_uf_times(tmp_path, said, start):
    assert start in read_volume([files.write_uf(tmp_path / "v", **said)]).start_time.isoformat()


@pytest.mark.parametrize("wavelength", [0, -32768])
def test_uf_with_no_wavelength_has_no_band(tmp_path, wavelength):
    assert read_volume([files.write_uf(tmp_path / "v", wavelength=wavelength)]).band is None


def test_a_cut_off_uf_gives_its_whole_sweeps(tmp_path):
    path = files.write_uf(tmp_path / "v", [(250, {"DZ": 35})] * 3)
    path.write_bytes(path.read_bytes()[:-500])
    volume = read_volume([path])
    assert len(volume.sweeps) == 2 and "cut off" in volume.warnings[0]


def test_sigmet_antenna_height_gate_length_and_local_time(tmp_path):
    content = bytearray(Path(import_pyart().testing.SIGMET_PPI_FILE).read_bytes())
    for date in list(re.finditer(re.escape(struct.pack("<3h", 2011, 5, 20)), bytes(content))):
        struct.pack_into("<iH", content, date.start() - 6, 7 * 3600, 0x400)  # summer time
    struct.pack_into("<h", content, 6144 + 12 + 166, 360)  # minutes west of Greenwich
    content = content.replace(struct.pack("<2i", 6000, 6000), struct.pack("<2i", 6250, 6250))
    (tmp_path / "v").write_bytes(content)
    volume = read_volume([tmp_path / "v"])
    assert volume.start_time.isoformat().startswith("2011-05-20T12:00")
    assert volume.site.altitude_m == 214 + 4
    assert_allclose(np.diff(volume.sweeps[0].range_km), 0.0625)


def test_a_terminal_radar_stands_where_its_file_says(tmp_path):
    records = files.nexrad_records(b"TICH")
    own, usual = struct.pack(">2f", 37507, -97437), struct.pack(">2f", 35, -97)
    chunks = files.nexrad_chunks(b"TICH", [record.replace(usual, own) for record in records])
    (tmp_path / "v").write_bytes(b"".join(chunks))
    site = read_volume([tmp_path / "v"]).site
    assert (site.latitude_deg, site.longitude_deg) == pytest.approx((37.507, -97.437))


def test_edge_comes_as_a_file_per_moment(tmp_path):
    dbz = DBZ.astype(np.float32)
    dbz[0, :2] = -99900, -99901
    paths = [
        files.write_edge(tmp_path / "a.nc", "Differential_Reflectivity", dbz / 50),
        files.write_edge(tmp_path / "b.nc", "Corrected_Intensity", dbz),
    ]
    volume = read_volume(paths)
    (sweep,) = volume.sweeps
    assert (volume.start_time.isoformat(), volume.band, sweep.range_km[0]) == (NOON, None, 0.25)
    assert_array_equal(whole(volume, "dbz"), np.where(dbz < -99, np.nan, dbz))
    assert np.flatnonzero(volume.moments.unmeasured(sweep)).tolist() == [1]
    assert "zdr" in volume.field_names


def test_furuno(tmp_path):
    volume = read_volume([files.write_furuno(tmp_path / "v", DBZ)])
    assert (volume.start_time.isoformat(), volume.band, volume.beam_width_deg) == (NOON, "X", 2.7)
    assert_allclose(volume.sweeps[0].azimuth_deg, 10 * np.arange(RAYS))
    assert_allclose(volume.sweeps[0].range_km[:2], [0.0375, 0.1125])
    assert_allclose(whole(volume, "dbz"), DBZ, atol=1e-3)


def test_datamet(tmp_path):
    volume = read_volume([files.write_datamet(tmp_path / "v.tar.gz", CODES)])
    assert (volume.start_time.isoformat(), volume.site.altitude_m) == (NOON, 300)
    assert_allclose(whole(volume, "dbz"), DBZ)


@pytest.mark.parametrize(("example", "band"), [("MDV_PPI_FILE", "C"), ("CHL_RHI_FILE", "S")])
def test_the_band_of_csapr_and_chill(example, band):
    assert read_volume([Path(getattr(import_pyart().testing, example))]).band == band
