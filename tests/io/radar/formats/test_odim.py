"""ODIM's optional and inherited attributes. Expected values follow from the standard's tables."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from polrad.errors import PolradError
from polrad.io.radar.read import read_volume
from tests.io.radar.cfradial_files import GATES, RAYS, stored, whole
from tests.io.radar.cfradial_files import run as convert
from tests.io.radar.other_files import edit_hdf5, write_odim

TEN_DBZ = np.full((RAYS, GATES), 84, np.uint8)
EDGES = 10.0 * np.arange(RAYS)
START_S = 1_717_243_260  # 2024-06-01 12:01:00


@pytest.fixture
def path(tmp_path):
    return write_odim(tmp_path / "v.h5", [(250, {"DBZH": TEN_DBZ})])


def read(path, changes):
    return read_volume([edit_hdf5(path, changes)])


def on_dataset(kind, **attributes):
    return {f"dataset1/{kind}/{name}": value for name, value in attributes.items()}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, EDGES + 5),
        (on_dataset("how", astart=-5.0), EDGES),
        ({"how/astart": -5.0}, EDGES),
        (on_dataset("how", startazA=(EDGES + 10) % 360, stopazA=EDGES), EDGES + 5),
        (on_dataset("how", startazA=EDGES[::-1]), (EDGES[::-1] - 5) % 360),
        (on_dataset("how", startazA=0 * EDGES, stopazA=0 * EDGES), EDGES + 5),
        (on_dataset("how", azangles=",".join(f"{a + 2}:{a + 4}" for a in EDGES)), EDGES + 3),
        (on_dataset("where", startaz=90.0, stopaz=126.0), 90.5 + np.arange(RAYS)),
        (on_dataset("where", startaz=342.0, stopaz=18.0), (342.5 + np.arange(RAYS)) % 360),
        (on_dataset("where", startaz=0.0, stopaz=360.0), EDGES + 5),
        (on_dataset("where", startaz=126.0, stopaz=90.0) | {"how/rpm": -2}, 90.5 + np.arange(RAYS)),
    ],
)
def test_azimuths(path, changes, expected):
    assert_allclose(read(path, changes).sweeps[0].azimuth_deg, expected)


@pytest.mark.parametrize(
    "angles",
    [
        on_dataset("where", angles=np.arange(RAYS) + 0.5),
        on_dataset("where", startel=0.0, stopel=36.0),
        on_dataset("how", startelA=np.arange(RAYS) + 1.0, stopelA=np.arange(RAYS) + 0.0),
    ],
)
def test_an_rhi_keeps_its_azimuth(path, angles):
    rhi = {"what/object": "ELEV"} | on_dataset("where", az_angle=200.0, elangle=None)
    (sweep,) = read(path, rhi | angles).sweeps
    assert (sweep.mode, sweep.fixed_angle_deg, set(sweep.azimuth_deg)) == ("rhi", 200, {200})
    assert_allclose(sweep.elevation_deg, np.arange(RAYS) + 0.5)


@pytest.mark.parametrize(
    ("version", "rstart", "first_km"),
    [("2_2", 0.5, 0.625), ("2_2", 500.0, 0.625), ("2_4", 500.0, 0.625), ("2_4", 0.5, 0.625)],
)
def test_the_first_gate(path, version, rstart, first_km):
    changes = {"Conventions": f"ODIM_H5/V{version}"} | on_dataset("where", rstart=rstart)
    assert read(path, changes).sweeps[0].range_km[0] == first_km


@pytest.mark.parametrize("level", ["dataset1/what", "what"])
def test_packing_is_inherited_and_the_most_local_wins(path, level):
    changes = {f"{level}/gain": 0.5, f"{level}/offset": 99.0, "dataset1/data1/what/gain": None}
    assert_allclose(whole(read(path, changes), "dbz"), 10)


@pytest.mark.parametrize(
    "lacking",
    ["where/height", "what/source", "what/object", "dataset1/what/starttime"]
    + [f"dataset1/where/{name}" for name in ("a1gate", "nrays", "nbins", "rstart")],
)
def test_what_is_not_needed_may_be_absent(path, lacking):
    volume = read(path, {lacking: None})
    assert_allclose(whole(volume, "dbz"), 10)
    assert volume.start_time.year == 2024


@pytest.mark.parametrize("lacking", ["rscale", "elangle"])
def test_what_is_needed_is_named_and_not_called_damage(path, lacking):
    with pytest.raises(PolradError, match=f"has no .*{lacking}") as error:
        read(path, {f"dataset1/where/{lacking}": None})
    assert "damaged" not in str(error.value)


def test_transposed_arrays_are_refused(path):
    with pytest.raises(PolradError, match="gates by rays"):
        read(path, on_dataset("where", nrays=GATES, nbins=RAYS))


def test_numbers_as_arrays_or_text(path):
    changes = on_dataset("where", rscale=np.array([500.0]), elangle="1.5")
    (sweep,) = read(path, changes).sweeps
    assert (sweep.range_km[0], sweep.fixed_angle_deg) == (0.25, 1.5)


@pytest.mark.parametrize(("rpm", "second"), [(3.0, 8), (-3.0, 6)])
def test_ray_times_run_from_a1gate_in_the_direction_of_the_scan(path, rpm, second):
    (sweep,) = read(path, {"how/rpm": rpm} | on_dataset("where", a1gate=7)).sweeps
    assert np.argsort(sweep.time_s)[:2].tolist() == [7, second]


@pytest.mark.parametrize("unset", [[5], slice(None)])
def test_unset_ray_times_do_not_date_the_volume(path, unset):
    clock = START_S + np.arange(RAYS) / 2
    clock[unset] = 0
    volume = read(path, on_dataset("how", startazT=clock, stopazT=clock))
    assert volume.start_time.timestamp() == START_S
    assert volume.sweeps[0].time_s.max() < 20


def test_a_dataset_for_each_quantity_is_one_sweep(path):
    with h5py.File(path, "r+") as file:
        file.copy("dataset1", "dataset2")
    volume = read(path, {"dataset2/data1/what/quantity": "ZDR", "dataset2/data1/what/offset": -41})
    assert len(volume.sweeps) == 1
    assert_allclose(whole(volume, "zdr"), 1)


def test_total_reflectivity_is_in_dbz(path):
    convert(edit_hdf5(path, {"dataset1/data1/what/quantity": "TH"}), path.with_name("out.nc"))
    assert read_volume([path.with_name("out.nc")]).fields["TH"]["units"] == "dBZ"
    assert_allclose(stored(path.with_name("out.nc"), "TH"), 10)


def test_a_conversion_of_another_reading_is_made_anew(path, monkeypatch):
    output = path.with_name("out.nc")
    with monkeypatch.context() as patch:
        patch.setattr("polrad.io.radar.formats.odim.rays.sector_angles", lambda *_: EDGES[::-1])
        convert(path, output)
    convert(path, output)
    assert_allclose(stored(output, "azimuth"), EDGES + 5)


def test_a_malfunction_is_passed_on(path):
    changes = {"how/malfunc": "True", "how/radar_msg": "no power"}
    assert "no power" in read(path, changes).warnings[0]
