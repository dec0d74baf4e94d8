"""--format same: fields written into ODIM and CfRadial 2."""

import gzip

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad.errors import PolradError
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.read import read_volume
from polrad.io.store.stamp import is_done, read_findings
from polrad.model import products
from tests.cli.commands import records, statuses
from tests.io.radar.cfradial_files import GATES, RAYS, run
from tests.io.radar.other_files import write_odim, write_sweep_groups

pytestmark = pytest.mark.filterwarnings("ignore")
CODES = np.resize(np.arange(64, 190, dtype=np.uint8), (RAYS, GATES))
CODES[:3], CODES[3:6] = 0, 255  # no echo, and never radiated
DBZ = np.where(np.isin(CODES, (0, 255)), np.nan, CODES / 2 - 32)


@pytest.fixture
def odim(tmp_path):
    sweeps = [(250, {"DBZH": CODES}), (250, {"DBZH": CODES, "VRADH": CODES})]
    return write_odim(tmp_path / "v.h5", sweeps)


@pytest.fixture(params=["odim", "cfradial2"])
def path(request, odim):
    return odim if request.param == "odim" else write_sweep_groups(odim, ["sweep_0", "sweep_1"])


def everything(path):
    found = {}

    def note(name, item):
        plain = (key for key in item.attrs if not key.endswith("_LIST"))  # netCDF's own links
        found.update({f"{name}@{key}": repr(item.attrs[key]) for key in plain})
        if isinstance(item, h5py.Dataset):
            found[name] = item.dtype, np.asarray(item[()]).tolist().__repr__()

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return found


def test_the_measurements_stay_and_polrad_reads_its_fields_back(path):
    before = everything(path)
    run(path, keeps_format=True)
    assert before.items() <= everything(path).items()
    volume = read_volume([path])
    assert set(volume.own_fields) == {products.DBZ.name, products.RAIN.name, products.HAIL.name}
    for sweep in volume.sweeps:
        dbz = volume.moments.read("dbz", sweep)
        assert_allclose(volume.read_field(products.RAIN.name, sweep), dbz, 1e-3)
        assert_allclose(volume.read_field(products.DBZ.name, sweep), dbz, atol=0.026)
    assert read_findings(path)["peak_rain_mm_h"] == 2
    assert is_done(path, [path], "a") and not is_done(path, [path], "b")


def test_running_again_changes_nothing_and_takes_no_more_room(path):
    run(path, keeps_format=True)
    once, size = everything(path), path.stat().st_size
    for _ in range(3):
        run(path, keeps_format=True)
    assert everything(path) == once and path.stat().st_size < 1.1 * size


def test_what_a_later_run_outdates_is_marked(path):
    run(path, keeps_format=True)
    (note,) = run(path, fingerprint="b", keeps_format=True, wanted=[products.DBZ], shift=1)
    assert products.RAIN.name in note
    assert products.STALE in read_volume([path]).fields[products.RAIN.name]


def test_a_copy_is_added_to_and_a_strangers_file_is_not_replaced(path):
    copy, original = path.with_name("copy"), path.read_bytes()
    run(path, copy, keeps_format=True, wanted=[products.RAIN])
    run(path, copy, "b", keeps_format=True, wanted=[products.HAIL])
    assert len(read_volume([copy]).own_fields) == 2 and path.read_bytes() == original
    other = write_odim(path.with_name("other"), [(500, {"DBZH": CODES})])
    with pytest.raises(PolradError, match="did not make it"):
        run(path, other, keeps_format=True)


def test_odim_gets_the_standards_quantities_and_tells_dry_from_unknown(odim):
    run(odim, keeps_format=True, wanted=[products.RAIN, products.CLASSES, products.DBZ])
    with h5py.File(odim) as file:
        groups = [file[f"dataset2/data{number}"] for number in (3, 4, 5)]
        quantities = [group["what"].attrs["quantity"] for group in groups]
        assert quantities == [b"RATE", b"CLASS", b"DBZH_polrad"]
        rate, what = groups[0]["data"][...], groups[0]["what"].attrs
        assert groups[0]["how"].attrs["task"].startswith(b"polrad")
        assert_array_equal(rate == what["undetect"], CODES == 0)
        assert_array_equal(rate == what["nodata"], CODES == 255)


def test_xradar_and_py_art_read_the_odim(odim):
    import xradar

    run(odim, keeps_format=True)
    sweep = xradar.io.open_odim_datatree(odim)["sweep_1"]
    assert_allclose(sweep["RATE"], np.where(CODES == 0, 0, DBZ), 1e-3, 1e-20)
    assert_array_equal(sweep["DBZH"][6:], DBZ[6:])
    radar = import_pyart().aux_io.read_odim_h5(odim, file_field_names=True)
    assert_allclose(radar.fields["RATE"]["data"].filled(np.nan), np.tile(DBZ, (2, 1)), 1e-3)


def test_xradar_and_py_art_read_the_cfradial2(tmp_path):
    import xradar

    run(path := write_sweep_groups(tmp_path / "v.nc", ["sweep_0"]), keeps_format=True)
    tree = xradar.io.open_cfradial2_datatree(path, first_dim="auto")
    assert_allclose(tree["sweep_0"][products.RAIN.name], tree["sweep_0"]["DBZ"], 1e-3)
    assert products.RAIN.name in import_pyart().xradar.Xradar(tree).fields


def test_the_command_writes_in_place_and_converts_what_it_cannot(odim):
    packed = odim.with_name("w.h5.gz")
    packed.write_bytes(gzip.compress(odim.read_bytes()))
    line = ("rainrate", odim, packed, "--format", "same", "--skip-done")
    plain, converted = records(*line)
    assert (plain["output"], converted["output"]) == (str(odim), f"{packed}.polrad.nc")
    assert any("--format same" in warning for warning in converted["warnings"])
    assert statuses(*line) == ["skipped", "skipped"]
