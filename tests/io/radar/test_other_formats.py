"""What holds for every format: its measurements survive conversion, and damage gets one line."""

import gc
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad.errors import PolradError
from polrad.io.radar.detect import detect_format
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.merge import group_into_volumes
from polrad.io.radar.read import read_volume
from polrad.model import products
from tests.io.radar.cfradial_files import (
    GATES,
    NAMES,
    RAYS,
    moments,
    run,
    stored,
    whole,
    write_cfradial,
)
from tests.io.radar.other_files import (
    nexrad_chunks,
    write_datamet,
    write_edge,
    write_furuno,
    write_gamic,
    write_odim,
    write_rainbow,
)

CODES = np.resize(np.arange(256, dtype=np.uint8), (RAYS, GATES))
DBZ = np.where(CODES > 0, CODES * 0.5 - 32, np.nan)
ODIM_DBZ = np.where(CODES < 255, DBZ, np.nan)


def write_cfradial2(path):
    import xradar

    with xradar.io.open_cfradial1_datatree(write_cfradial(path.with_name("one.nc"))) as tree:
        xradar.io.to_cfradial2(tree.load(), path)
    return path


def write_nexrad(path):
    path.write_bytes(b"".join(nexrad_chunks()))


def copy_of(example):
    return lambda path: path.write_bytes(
        Path(getattr(import_pyart().testing, example)).read_bytes()
    )


WRITERS = {
    "cfradial1": write_cfradial,
    "cfradial2": write_cfradial2,
    "nexrad": write_nexrad,
    "odim": lambda path: write_odim(path, [(250, {"DBZH": CODES})]),
    "gamic": lambda path: write_gamic(path, CODES),
    "rainbow": lambda path: write_rainbow(path, "dBZ", -31.5, 95.5, CODES),
    "sigmet": copy_of("SIGMET_PPI_FILE"),
    "uf": copy_of("UF_FILE"),
    "mdv": copy_of("MDV_PPI_FILE"),
    "chill": copy_of("CHL_RHI_FILE"),
    "edge": lambda path: write_edge(path, "Reflectivity", np.nan_to_num(DBZ, nan=-99900)),
    "furuno": lambda path: write_furuno(path, np.nan_to_num(DBZ)),
    "datamet": lambda path: write_datamet(path, CODES),
}


@pytest.fixture(params=WRITERS)
def any_format(request, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        WRITERS[request.param](tmp_path / "volume.dat")
    assert detect_format(tmp_path / "volume.dat") == request.param
    return tmp_path / "volume.dat"


def test_the_output_holds_the_same_measurements(any_format):
    output = any_format.with_name("out.nc")
    run(any_format, output)
    before, after = read_volume([any_format]), read_volume([output])
    assert (after.field_names, after.band) == (before.field_names, before.band)
    assert (after.start_time, after.site) == (before.start_time, before.site)
    assert set(before.fields) <= set(after.fields)
    for role in before.field_names:
        assert_array_equal(whole(after, role), whole(before, role))


@pytest.mark.filterwarnings("ignore:Py-ART.*deprecated")
def test_py_art_and_xradar_count_the_same_valid_gates_in_the_output(any_format):
    import xradar

    output = any_format.with_name("out.nc")
    run(any_format, output)
    radar = import_pyart().io.read(str(output))
    with xradar.io.open_cfradial1_datatree(output) as tree:
        sweeps = [node.ds for name, node in tree.children.items() if name.startswith("sweep")]
        for name in read_volume([output]).fields:
            count = np.isfinite(stored(output, name)).sum()
            assert np.ma.count(radar.fields[name]["data"]) == count
            assert sum(int(sweep[name].count()) for sweep in sweeps) == count


def test_no_file_stays_open(any_format):
    gc.collect()
    gc.disable()
    try:
        count = len(list(Path("/dev/fd").iterdir()))
        run(any_format, any_format.with_name("out.nc"))
        assert len(list(Path("/dev/fd").iterdir())) == count
    finally:
        gc.enable()


def test_a_cut_off_file_gets_one_line(any_format):
    os.truncate(any_format, any_format.stat().st_size // 5)
    with pytest.raises(PolradError, match="cut off") as error:
        read_volume([any_format])
    assert "\n" not in str(error.value)


def test_odim_masks_undetect_and_nodata_and_keeps_each_sweeps_gates(tmp_path):
    sweeps = [(500, {"TH": CODES[::-1], "DBZH": CODES}), (250, {"DBZH": CODES})] * 6
    path = write_odim(tmp_path / "v.h5", sweeps)
    volume = read_volume([path])
    assert (volume.band, volume.site.name, volume.beam_width_deg) == ("C", "xxsim", 0.9)
    assert [sweep.fixed_angle_deg for sweep in volume.sweeps] == list(np.arange(12) + 0.5)
    assert [sweep.range_km[0] for sweep in volume.sweeps[:2]] == [0.25, 0.125]
    assert_array_equal(whole(volume, "dbz"), np.tile(ODIM_DBZ, (12, 1)))
    run(path, tmp_path / "out.nc")
    written = stored(tmp_path / "out.nc", products.DBZ.name)
    assert_allclose(written[:RAYS], np.repeat(ODIM_DBZ, 2, axis=1), atol=1e-4)
    assert_allclose(written[RAYS : 2 * RAYS, :GATES], ODIM_DBZ, atol=1e-4)
    assert_array_equal(whole(read_volume([tmp_path / "out.nc"]), "dbz"), whole(volume, "dbz"))


def test_an_odim_composite_is_named_as_such(tmp_path):
    with pytest.raises(PolradError, match="COMP product, not polar data"):
        read_volume([write_odim(tmp_path / "v.h5", [(250, {"DBZH": CODES})], product="COMP")])


def test_gamic(tmp_path):
    volume = read_volume([write_gamic(tmp_path / "v.mvol", CODES)])
    assert volume.band == "X"
    assert_allclose(whole(volume, "dbz"), DBZ, atol=1e-4)


def test_rainbow_comes_as_a_file_per_moment(tmp_path):
    paths = [
        write_rainbow(tmp_path / "2024060112000000ZDR.vol", "ZDR", -8, 12, CODES),
        write_rainbow(tmp_path / "2024060112000000dBZ.vol", "dBZ", -31.5, 95.5, CODES),
    ]
    assert group_into_volumes(paths) == [paths]
    volume = read_volume(paths)
    assert (volume.band, volume.site.name, len(volume.sweeps)) == ("X", "Sim", 2)
    assert_allclose(whole(volume, "dbz")[RAYS:], DBZ, atol=1e-4)
    assert_allclose(whole(volume, "zdr")[:RAYS], (DBZ + 31.5) * 20 / 127 - 8, atol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_cfradial2(tmp_path):
    volume = read_volume([write_cfradial2(tmp_path / "two.nc")])
    assert (volume.band, volume.site.latitude_deg) == ("C", 45)
    for role, name in NAMES.items():
        assert_array_equal(whole(volume, role), moments()[name])


def test_nexrad_from_thredds_is_named_as_such():
    with pytest.raises(PolradError, match="give the Level II volume"):
        detect_format(Path(import_pyart().testing.NEXRAD_CDM_FILE))


def test_uf_keeps_its_own_corrected_zdr(tmp_path):
    source = Path(import_pyart().testing.UF_FILE)
    run(source, tmp_path / "out.nc", wanted=[products.ZDR])
    volume = read_volume([tmp_path / "out.nc"])
    assert volume.own_fields == ["corrected_differential_reflectivity_polrad"]
    assert set(NAMES) <= set(volume.field_names)
