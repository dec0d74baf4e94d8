"""`polrad.process` gives what the command gives, from each kind of input."""

import copy
import shutil
import subprocess
import sys
import warnings

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
import xradar
from numpy.testing import assert_allclose, assert_array_equal

import polrad
from polrad.cli.options.keywords import keyword_options
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.simulate import Radar, Scan, Storm, simulate
from tests.cli import commands
from tests.io.radar.other_files import (
    edit_hdf5,
    nexrad_chunks,
    nexrad_codes,
    write_gamic,
    write_odim,
    write_rainbow,
)

pytestmark = pytest.mark.filterwarnings("ignore")
RAIN = "radar_estimated_rain_rate"
# The role, gain and offset of each quantity.
PACKING = {
    "DBZH": ("dbz", 0.5, -32),
    "ZDR": ("zdr", 1 / 16, -8),
    "PHIDP": ("phidp", 0.01, -200),
    "RHOHV": ("rhohv", 1e-4, 0),
}


@pytest.fixture(scope="module")
def odim(tmp_path_factory):
    """A simulated polarimetric storm at C band."""
    volume = simulate(Storm(), Radar(band="C"), Scan(rays=60, gates=200)).volume
    sweep, codes = volume.sweeps[0], {}
    for name, (role, gain, offset) in PACKING.items():
        steps = np.rint((volume.moments.read(role, sweep) - offset) / gain)
        codes[name] = np.nan_to_num(steps.clip(1, 65534)).astype(np.uint16)
    gate_m = 1000 * float(sweep.range_km[1] - sweep.range_km[0])
    path = write_odim(tmp_path_factory.mktemp("api") / "v.h5", [(gate_m, codes)] * 2)
    with h5py.File(path, "r+") as file:
        for dataset in (1, 2):
            for number, (_, gain, offset) in enumerate(PACKING.values(), 1):
                what = file[f"dataset{dataset}/data{number}/what"]
                what.attrs.update(gain=gain, offset=float(offset), nodata=65535.0)
    return path


@pytest.fixture(scope="module")
def written(odim):
    commands.polrad("process", odim)
    return odim.with_name("v.h5.polrad.nc")


def stored(path, name=RAIN):
    with netCDF4.Dataset(path) as dataset:
        return dataset[name][:].astype(float).filled(np.nan)


def stacked(tree, name=RAIN):
    return np.concatenate([node[name].sortby("azimuth") for node in tree.children.values()])


def assert_same_rain(ours, theirs):
    assert np.nanmax(theirs) > 5
    assert_allclose(ours, theirs, rtol=0.01, atol=0.01)


@pytest.mark.parametrize("how", [{}, {"first_dim": "time"}, {"mask_and_scale": False}])
def test_an_odim_tree_gives_the_commands_rain_and_is_not_changed(odim, written, how):
    tree = xradar.io.open_odim_datatree(odim, **how)
    before = tree.compute().copy(deep=True)
    result = polrad.process(tree, command="rainrate")
    assert_same_rain(stacked(result), stored(written))
    assert polrad.findings(result)["band"] == "C"
    result["sweep_0"]["DBZH"].values[:] = 0
    result["sweep_0"]["DBZH"].attrs["units"] = "changed"
    assert tree.identical(before)


def test_a_tree_that_xradar_has_turned_gets_a_warning(odim, tmp_path):
    edges = 6.0 * np.arange(60)
    changes = {"dataset1/how/startazA": (edges + 6) % 360, "dataset1/how/stopazA": edges}
    path = edit_hdf5(shutil.copyfile(odim, tmp_path / "v.h5"), changes)
    result = polrad.process(xradar.io.open_odim_datatree(path), command="kdp")
    assert any("180°" in warning for warning in polrad.findings(result)["warnings"])


def test_a_path_gives_a_tree_that_can_be_saved_and_processed_again(odim, written, tmp_path, capfd):
    filters, files = list(warnings.filters), set(odim.parent.iterdir())
    tree = polrad.process(str(odim))
    assert (warnings.filters, set(odim.parent.iterdir())) == (filters, files)
    assert capfd.readouterr() == ("", "")
    assert_same_rain(stacked(tree), stored(written))
    classes = "radar_echo_classification"
    assert_array_equal(stacked(tree, classes), stored(written, classes))
    assert "x" in tree.xradar.georeference()["sweep_0"][RAIN].coords
    tree.to_netcdf(tmp_path / "tree.nc")
    with xarray.open_datatree(tmp_path / "tree.nc") as saved:
        assert polrad.findings(saved) == polrad.findings(tree)
        again = polrad.process(saved)
    assert set(again["sweep_0"].data_vars) == set(tree["sweep_0"].data_vars)
    assert_same_rain(stacked(again), stored(written))


def test_a_radar_keeps_the_users_field_and_can_be_saved(written, tmp_path):
    pyart = import_pyart()
    radar = pyart.io.read_cfradial(str(written))
    radar.fields[RAIN] = {"data": np.ma.ones((radar.nrays, radar.ngates))}
    before = copy.deepcopy(radar)
    result = polrad.process(polrad.process(radar, command="kdp"), command="rainrate")
    assert (result.fields[RAIN]["data"] == 1).all()
    assert "polrad_runs" not in result.metadata
    pyart.io.write_cfradial(str(tmp_path / "radar.nc"), result)
    assert_same_rain(stored(tmp_path / "radar.nc", f"{RAIN}_polrad"), stored(written))
    result.fields["DBZH"]["data"][:] = result.azimuth["data"][:] = 0
    assert (radar.metadata, list(radar.fields)) == (before.metadata, list(before.fields))
    assert_array_equal(
        radar.fields["DBZH"]["data"].filled(), before.fields["DBZH"]["data"].filled()
    )
    assert_array_equal(radar.azimuth["data"], before.azimuth["data"])


@pytest.mark.parametrize(("station", "band"), [(b"KSIM", "S"), (b"TDAL", "C")])
def test_a_nexrad_radar_tells_its_band(tmp_path, station, band):
    path = tmp_path / "volume"
    path.write_bytes(b"".join(nexrad_chunks(station)))
    radar = import_pyart().io.read_nexrad_archive(str(path))
    result = polrad.process(radar.extract_sweeps([0]), command="rainrate")
    assert polrad.findings(result)["band"] == band
    assert not result.fields[RAIN]["data"].filled(0)[nexrad_codes(1) < 2].any()


@pytest.mark.parametrize("kind", ["odim", "gamic", "rainbow"])
def test_no_echo_is_no_measurement(tmp_path, kind):
    """Too few gates to be known as a fill by their number, and with a plausible value."""
    path, codes = tmp_path / "volume", np.full((36, 40), 120, np.uint8)
    codes += np.random.default_rng(0).integers(0, 3, codes.shape, np.uint8)
    codes[10, 20] = 0
    if kind == "odim":
        write_odim(path, [(250, {"DBZH": codes})])
    elif kind == "gamic":
        write_gamic(path, codes)
    else:
        write_rainbow(path, "dBZ", -10, 80, codes)
    tree = getattr(xradar.io, f"open_{kind}_datatree")(str(path))
    dbz = polrad.process(tree, command="rainrate")["sweep_0"]["corrected_reflectivity"].values
    assert np.isnan(dbz[10, 20]) and np.isfinite(dbz[11, 20])


def test_the_band_is_never_guessed(odim, tmp_path):
    path = tmp_path / "gone.h5"
    path.write_bytes(odim.read_bytes())
    tree = xradar.io.open_odim_datatree(path).load()
    path.unlink()
    with pytest.raises(polrad.PolradError, match="give band='S', C or X"):
        polrad.process(tree)
    assert polrad.findings(polrad.process(tree, command="kdp", band="x"))["band"] == "X"


def test_keywords_take_python_values_and_overrule_a_config_file(odim, tmp_path):
    config = tmp_path / "site.toml"
    config.write_text("zdr-bias = 0.5\ndbz-bias = 1\njobs = 2\n")
    keywords = {"zr": (250, 1.2), "field": {"dbz": "DBZH"}, "sweeps": np.arange(1), "mu": None}
    tree = polrad.process([odim], command="rainrate", config=config, dbz_bias=-1e-5, **keywords)
    found, sweep = polrad.findings(tree), tree["sweep_0"]
    assert (found["zdr_bias_applied_db"], found["dbz_bias_db"]) == (0.5, 0)
    assert RAIN not in tree["sweep_1"]
    assert not any("--" in note for note in found["assumptions"] + found["warnings"])
    dbz, rain = sweep["corrected_reflectivity"].values, sweep[RAIN].values
    wet = (rain > 0) & (dbz < 50)
    assert np.median(rain[wet] / (10 ** (dbz[wet] / 10) / 250) ** (1 / 1.2)) == pytest.approx(
        1, 0.01
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"zdr_bais": 1}, "did you mean zdr_bias"),
        ({"zdr_bias": 99}, "bad value for zdr_bias: 99 is out of range"),
        ({"zdr_bias": [1, 2]}, "bad value for zdr_bias"),
        ({"method": ["auto", "z-nexard"]}, "did you mean z-nexrad"),
        ({"kdp_window": 3}, "kdp_window= would have no effect; add kdp_method='lsq'"),
        ({"field": {"dbz": "DBZ"}}, "did you mean DBZH"),
        ({"sweeps": []}, "bad value for sweeps"),
        ({"sounding": "missing.csv"}, "bad value for sounding"),
        ({"command": "rainrat"}, "did you mean rainrate"),
        ({"command": "kdp", "zr": (200, 1.6)}, "zr= has no effect"),
    ],
)
def test_a_bad_keyword_is_named(odim, keywords, message):
    with pytest.raises(polrad.PolradError, match=message):
        polrad.process(odim, **keywords)


@pytest.mark.parametrize("given", [None, [], "missing", xarray.Dataset(), xarray.DataTree()])
def test_what_is_no_volume_is_refused(given):
    for function in (polrad.process, polrad.findings):
        with pytest.raises(polrad.PolradError):
            function(given)


def test_help_names_every_keyword():
    assert {"band", "zdr_bias", "config"} <= set(keyword_options())
    assert all(f"\n{name}=" in polrad.process.__doc__ for name in keyword_options())
    assert "--r" not in polrad.process.__doc__ and "command line" not in polrad.process.__doc__


def test_the_import_loads_no_library():
    code = "import sys, polrad; sys.exit(bool({'numpy', 'click'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_real_nexrad_radar_gives_the_commands_rain(radar_dir, tmp_path):
    path = next(radar_dir.glob("KLBB*"))
    commands.polrad("rainrate", path, "--sweeps", "0", "-o", tmp_path / "out.nc")
    radar = polrad.process(import_pyart().io.read(str(path)), command="rainrate", sweeps=0)
    total = np.nansum(stored(tmp_path / "out.nc"))
    assert "2.85 GHz" in polrad.findings(radar)["assumptions"][0]  # as the file's header has it
    assert radar.fields[RAIN]["data"].sum() == pytest.approx(total, rel=0.01)


def test_a_tree_whose_zdr_is_a_ray_off_its_file_is_warned_of(odim):
    tree = xradar.io.open_odim_datatree(odim).load()
    zdr = tree["sweep_0"]["ZDR"].values
    zdr[:] = np.roll(zdr, 1, axis=0)
    assert "one ray off" in polrad.findings(polrad.process(tree, command="kdp"))["warnings"][0]
