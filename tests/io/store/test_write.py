"""What is written, and what a rerun does to it."""

import shutil

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad import __version__
from polrad.errors import PolradError
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.read import read_volume
from polrad.io.store import stamp
from polrad.io.store.destination import output_path
from polrad.io.store.packing import choose_encoding, storage_of
from polrad.io.store.stamp import is_done, read_findings
from polrad.io.store.write import write_result
from polrad.model import products
from tests.io.radar.cfradial_files import (
    GATES,
    RAYS,
    add,
    contents,
    edit,
    moments,
    result_for,
    run,
    stored,
    write_cfradial,
)
from tests.io.radar.other_files import nexrad_chunks

DBZ, RAIN, HAIL, KDP = products.DBZ, products.RAIN, products.HAIL, products.KDP
LENGTHS = np.repeat([GATES, 30], RAYS)
LAYOUTS = {
    "netcdf4": {},
    "unlimited": {"unlimited": True},
    "netcdf4 classic": {"kind": "NETCDF4_CLASSIC", "unlimited": True},
    "netcdf3": {"kind": "NETCDF3_CLASSIC"},
    "netcdf3 records": {"kind": "NETCDF3_64BIT_OFFSET", "unlimited": True},
    "cdf5": {"kind": "NETCDF3_64BIT_DATA"},
    "ragged": {"ray_lengths": LENGTHS},
    "ragged netcdf3": {"ray_lengths": LENGTHS, "kind": "NETCDF3_CLASSIC"},
}


@pytest.fixture
def path(tmp_path):
    return write_cfradial(tmp_path / "volume.nc")


@pytest.fixture
def nexrad(tmp_path):
    (tmp_path / "KSIM").write_bytes(b"".join(nexrad_chunks()))
    return tmp_path / "KSIM"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_original_stays_and_other_tools_see_the_fields(tmp_path, layout):
    import xradar

    path = write_cfradial(tmp_path / "v.nc", **LAYOUTS[layout])
    before = contents(path)
    run(path, shift=7)
    run(path, above=20)  # fewer gates: the first run's must go
    assert before.items() <= contents(path).items()
    expected = np.where(moments()["DBZ"] > 20, moments()["DBZ"], np.nan)
    if "ragged" in layout:
        expected[RAYS:, 30:] = np.nan
    fields = import_pyart().io.read_cfradial(str(path)).fields
    assert_allclose(fields[DBZ.name]["data"].filled(np.nan), expected, atol=0.026)
    assert_allclose(fields[RAIN.name]["data"].filled(np.nan), expected, rtol=2**-11)
    assert_array_equal(fields[HAIL.name]["data"].filled(0), expected > 50)
    with xradar.io.open_cfradial1_datatree(path) as tree:
        for product in (DBZ, RAIN, HAIL):
            count = sum(int(tree[f"sweep_{n}"][product.name].count()) for n in (0, 1))
            assert count == np.isfinite(expected).sum() == fields[product.name]["data"].count()


def test_groups_strings_and_compound_types_stay(path):
    with edit(path) as file:
        group = file.createGroup("site/maintenance")
        group.setncattr_string("crew", ["a", "b"])
        group.createVariable("log", str, ("sweep",))[:] = np.array(["x", "é"], object)
        pair = group.createCompoundType(np.dtype([("a", "f4"), ("b", "i4")]), "pair")
        group.createVariable("pairs", pair, ("sweep",))[:] = np.ones(2, pair.dtype)
    before = contents(path)
    run(path)
    assert before.items() <= contents(path).items()


def test_attributes_and_findings(path):
    assert read_findings(path) is None
    run(path)
    volume = read_volume([path])
    assert volume.own_fields == [DBZ.name, RAIN.name, HAIL.name]
    rain, hail = volume.fields[RAIN.name], volume.fields[HAIL.name]
    assert (rain["units"], rain["source"]) == ("mm/hr", f"polrad {__version__}")
    assert rain["method"] == "a copy of Z, for Φ"
    assert (list(hail["flag_values"]), hail["flag_meanings"]) == ([0, 1], "no_hail hail")
    assert_allclose(volume.read_field(RAIN.name, volume.sweeps[1]), moments()["DBZ"][RAYS:], 1e-3)
    assert read_findings(path) == {
        **{"band": "C", "peak_rain_mm_h": 2.0, "version": __version__},
        **{"assumptions": ["assumed"], "warnings": []},
    }


def test_a_taken_name_gets_a_suffix_once(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", {DBZ.name: moments()["DBZ"]})
    before = contents(path)
    for _ in range(2):
        volume = read_volume([path])
        names, _ = write_result(volume, result_for(volume, [DBZ], shift=3), path, fingerprint="a")
        assert names == [f"{DBZ.name}_polrad"]
    assert before.items() <= contents(path).items()
    assert_allclose(stored(path, names[0]), moments()["DBZ"] + 3, atol=0.026)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1.234, np.nan, np.inf], [1.234, np.nan, np.nan]),
        ([400, -400, 0.5], [400, -400, 0.5]),
        ([1e30, -1e30, 0.5], [32767 * 0.032, -32767 * 0.032, 0.5]),
    ],
    ids=["fits", "widens", "saturates"],
)
def test_packing_never_wraps(values, expected):
    values = np.float32(values)
    encoding = choose_encoding(KDP, *storage_of(KDP), [values])
    codes = encoding.encode(values)
    assert_allclose(np.where(codes == -32768, np.nan, codes * encoding.step), expected, atol=0.016)


@pytest.mark.parametrize("options", [{}, {"unlimited": True}, {"kind": "NETCDF3_CLASSIC"}])
def test_ten_reruns_with_changing_settings_grow_a_file_by_under_a_tenth(tmp_path, options):
    path = write_cfradial(tmp_path / "v.nc", moments(gates=600), **options)
    run(path)
    size = path.stat().st_size
    for n in range(10):
        run(path, fingerprint=str(n), shift=n / 3, above=(40, -99, 10)[n % 3])
    assert path.stat().st_size < 1.1 * size


def test_another_job_with_the_same_values_keeps_both_current(path):
    run(path, fingerprint="rain", wanted=[DBZ, RAIN])
    assert run(path, fingerprint="hail", wanted=[DBZ, HAIL]) == []
    assert is_done(path, [path], "rain") and is_done(path, [path], "hail")
    assert not is_done(path, [path], "other")


def test_fields_from_other_settings_are_kept_and_marked_until_renewed(path):
    run(path, fingerprint="rain", wanted=[DBZ, RAIN])
    (warning,) = run(path, fingerprint="hail", wanted=[DBZ, HAIL], shift=2)
    assert RAIN.name in warning and "stale" in warning
    assert "polrad_stale" in read_volume([path]).fields[RAIN.name]
    assert_allclose(stored(path, RAIN.name), moments()["DBZ"], rtol=1e-3)
    assert not is_done(path, [path], "rain")
    assert run(path, fingerprint="rain 2", wanted=[DBZ, RAIN], shift=2) == []
    assert "polrad_stale" not in read_volume([path]).fields[RAIN.name]


def test_a_rerun_on_fewer_sweeps_says_so(path):
    run(path)
    volume = read_volume([path])
    result = result_for(volume)
    for field in result.fields:
        del field.sweeps[1]
    written = write_result(volume, result, path, fingerprint="b")
    assert "also covered sweep 1" in written.warnings[0]
    assert result.warnings == []
    assert np.isnan(stored(path, RAIN.name)[RAYS:]).all()


@pytest.mark.filterwarnings("ignore")
def test_a_rerun_after_py_art_has_rewritten_the_file(path):
    run(path)
    pyart, again = import_pyart(), path.with_name("again.nc")
    pyart.io.write_cfradial(str(again), pyart.io.read_cfradial(str(path)))
    run(again, shift=1)
    assert len(read_volume([again]).own_fields) == 3
    assert_allclose(stored(again, DBZ.name), moments()["DBZ"] + 1, atol=0.026)


def test_a_result_with_no_gates(path):
    run(path)
    run(path, above=99)
    assert np.isnan(stored(path, RAIN.name)).all()


def test_where_the_result_goes(path, nexrad, tmp_path):
    out = tmp_path / "out"
    assert output_path([path], None, False) == path
    assert output_path([path], out, True) == out / "volume.nc"
    assert output_path([nexrad], None, False) == tmp_path / "KSIM.polrad.nc"
    assert output_path([nexrad], out, True) == out / "KSIM.polrad.nc"
    assert output_path([nexrad], out, False) == out


@pytest.mark.parametrize("source", ["path", "nexrad"])
def test_an_existing_output_is_added_to(request, tmp_path, source):
    source, output = request.getfixturevalue(source), tmp_path / "new" / "out.nc"
    original = source.read_bytes()
    run(source, output, wanted=[RAIN])
    with edit(output) as file:
        add(file, "notes", (), 1.0)
    run(source, output, fingerprint="b", wanted=[HAIL])
    with netCDF4.Dataset(output) as file:
        assert {"notes", RAIN.name, HAIL.name} <= set(file.variables)
    assert source.read_bytes() == original


def test_an_output_of_other_input_is_made_anew_unless_someone_added_to_it(path, nexrad):
    output = path.with_name("latest.nc")
    output.touch()
    run(nexrad, output)
    (warning,) = run(path, output, wanted=[DBZ, RAIN])
    assert HAIL.name in warning
    assert is_done(output, [path], "a") and not is_done(output, [nexrad], "a")
    with edit(output) as file:
        add(file, "notes", (), 1.0)
    with pytest.raises(PolradError, match="would lose notes"):
        run(nexrad, output)


def test_no_other_file_is_destroyed(path, nexrad, tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    processed = write_cfradial(tmp_path / "only copy.nc", moments(seed=5))
    run(processed)
    for output in (tmp_path / "thesis.txt", processed, path, nexrad):
        before = output.read_bytes()
        with pytest.raises(PolradError, match="name another with -o"):
            run(nexrad, output)
        assert output.read_bytes() == before


def test_a_plain_copy_of_the_input_takes_the_fields(path):
    copy = path.with_name("copy.nc")
    shutil.copy(path, copy)
    run(path, copy)
    assert is_done(copy, [path], "a")


def test_done_means_this_input_and_this_version(nexrad, monkeypatch):
    output = output_path([nexrad], None, False)
    assert not is_done(output, [nexrad], "a")
    run(nexrad, output)
    content = nexrad.read_bytes()
    nexrad.write_bytes(content)  # fetched again
    assert is_done(output, [nexrad], "a")
    with monkeypatch.context() as patch:
        patch.setattr(stamp, "__version__", "99")
        assert not is_done(output, [nexrad], "a")
    nexrad.write_bytes(content[:-1] + b"?")
    assert not is_done(output, [nexrad], "a")


def test_a_shorter_job_keeps_the_findings_of_a_run_that_still_stands(path):
    run(path, fingerprint="rain")
    volume = read_volume([path])
    for shift, peak in ((0, 2), (1, None)):
        result = result_for(volume, [DBZ], shift=shift)
        result.findings["peak_rain_mm_h"] = None
        write_result(volume, result, path, fingerprint="short")
        assert read_findings(path)["peak_rain_mm_h"] == peak
