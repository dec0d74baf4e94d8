"""Real files, checked against Py-ART's own readers and against what is known of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from polrad.errors import PolradError
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.merge import group_into_volumes
from polrad.io.radar.read import read_temperature, read_volume
from polrad.model import products
from tests.io.radar.cfradial_files import contents, run

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("pattern", ["KDMX*", "SUR*PL0"])
def test_a_conversion_holds_what_py_art_reads_from_the_original(radar_dir, tmp_path, pattern):
    import xradar

    source, output, pyart = next(radar_dir.glob(pattern)), tmp_path / "out.nc", import_pyart()
    run(source, output, wanted=[products.RAIN])
    original, converted = pyart.io.read(str(source)), pyart.io.read(str(output))
    for name in ("range", "azimuth", "elevation", "fixed_angle", "latitude"):
        assert_allclose(
            getattr(converted, name)["data"], getattr(original, name)["data"], atol=1e-4
        )
    # Py-ART leaves out the 29 m of Sürgavere's tower.
    tower_m = 29 if pattern.startswith("SUR") else 0
    assert converted.altitude["data"] == original.altitude["data"] + tower_m
    for name, field in original.fields.items():
        values = np.ma.filled(converted.fields[name]["data"], np.nan)
        assert_allclose(values, np.ma.filled(field["data"], np.nan), atol=1e-4)
    with xradar.io.open_cfradial1_datatree(output) as tree:
        sweeps = [tree[f"sweep_{n}"] for n in range(original.nsweeps)]
        count = sum(int(sweep[products.RAIN.name].count()) for sweep in sweeps)
    assert count == original.fields["reflectivity"]["data"].count()


@pytest.mark.parametrize(
    ("pattern", "band", "mode", "dbz", "phidp"),
    [
        ("MLL*003.nc", "C", "ppi", "reflectivity", "uncorrected_differential_phase"),
        ("MXPol*", None, "rhi", "reflectivity", "uncorrected_differential_phase"),
        ("*DOW8*", "X", "rhi", "DBZHC", None),
        ("sgpxsapr*", "X", "vertical", "reflectivity", "differential_phase"),
        ("*.mvol", "X", "ppi", "DBZH", "PHIDP"),
        ("terrey/*24.h5", None, "ppi", "DBZH", "PHIDP"),
    ],
)
def test_single_sweeps(radar_dir, tmp_path, pattern, band, mode, dbz, phidp):
    source = next(radar_dir.glob(pattern))
    volume = read_volume([source])
    assert (volume.band, [sweep.mode for sweep in volume.sweeps]) == (band, [mode])
    assert (volume.field_names["dbz"], volume.field_names.get("phidp")) == (dbz, phidp)
    if source.suffix == ".nc":
        run(source, tmp_path / "out.nc")
        assert contents(source).items() <= contents(tmp_path / "out.nc").items()


def test_folders_of_sweeps_moments_and_scans(radar_dir):
    jma, mla, terrey = (sorted((radar_dir / name).iterdir()) for name in ("jma", "mla", "terrey"))
    assert group_into_volumes(jma + mla + terrey) == [jma, mla, *([path] for path in terrey)]
    assert set(read_volume(jma).field_names) == {"dbz", "zdr", "phidp", "rhohv"}
    assert len(read_volume(mla).sweeps) == 4


def test_the_model_temperature(radar_dir):
    model = next(radar_dir.glob("*COSMO*"))
    with pytest.raises(PolradError, match="no rain to compute"):
        read_volume([model])
    celsius = read_temperature(model, read_volume([next(radar_dir.glob("MLL*003.nc"))]))[0][0]
    assert celsius[:, 0].mean() > 0 > celsius[:, -1].mean()


def test_a_cut_off_sigmet_file_gives_its_whole_sweeps(radar_dir, tmp_path):
    content = next(radar_dir.glob("SUR*PL0")).read_bytes()
    (tmp_path / "cut").write_bytes(content[: len(content) * 4 // 5])
    volume = read_volume([tmp_path / "cut"])
    assert len(volume.sweeps) == 1 and "cut off" in volume.warnings[0]


@pytest.mark.parametrize(
    ("folder", "sweeps", "gate_km"), [("tagaytay", 1, 0.5), ("dx50", 10, 0.05)]
)
def test_edge_and_rainbow_volumes(radar_dir, folder, sweeps, gate_km):
    (paths,) = group_into_volumes((radar_dir / folder).iterdir())
    volume = read_volume(paths)
    assert {"dbz", "zdr", "phidp", "rhohv"} <= set(volume.field_names)
    assert (len(volume.sweeps), volume.warnings) == (sweeps, [])
    assert_allclose(np.diff(volume.sweeps[0].range_km), gate_km, 1e-3)
