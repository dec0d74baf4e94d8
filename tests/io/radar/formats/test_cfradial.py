"""What the CfRadial standards allow and few files use."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad.errors import PolradError
from polrad.io.radar.read import read_volume
from polrad.model import products
from tests.io.radar.cfradial_files import GATES, RAYS, add, moments, run, stored, write_cfradial
from tests.io.radar.other_files import write_sweep_groups

AXES_M = [100 + 200.0 * np.arange(GATES), 1250 + 500.0 * np.arange(GATES)]


def by_ray(file):
    add(file, "ray_start_range", ("time",), np.repeat([100.0, 1250], RAYS), units="meters")
    add(file, "ray_gate_spacing", ("time",), np.repeat([200.0, 500], RAYS), units="meters")


def by_sweep(file):
    file.renameVariable("range", "old")
    add(file, "range", ("sweep", "range"), np.array(AXES_M), units="meters")


@pytest.mark.parametrize("describe", [by_ray, by_sweep])
def test_gates_that_change_by_sweep(tmp_path, describe):
    path = write_cfradial(tmp_path / "v.nc", kind="NETCDF3_CLASSIC")
    with netCDF4.Dataset(path, "a") as file:
        describe(file)
    run(path)
    assert_allclose([1000 * sweep.range_km for sweep in read_volume([path]).sweeps], AXES_M, 1e-6)
    assert_allclose(stored(path, products.DBZ.name), moments()["DBZ"], atol=0.03)


def test_gates_that_grow_along_the_ray_are_processed_on_even_ones(tmp_path):
    path = write_cfradial(tmp_path / "v.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["range"][:] = np.cumsum(np.where(np.arange(GATES) < 30, 250, 750))
    assert_allclose(np.diff(read_volume([path]).sweeps[0].range_km), 0.25, 1e-4)
    run(path)
    assert_allclose(stored(path, products.DBZ.name), moments()["DBZ"], atol=0.03)


def test_angles_in_radians_and_an_altitude_in_feet(tmp_path):
    path = write_cfradial(tmp_path / "v.nc")
    azimuth_deg = read_volume([path]).sweeps[0].azimuth_deg
    with netCDF4.Dataset(path, "a") as file:
        file["azimuth"][:], file["azimuth"].units = np.radians(file["azimuth"][:]), "radians"
        file["altitude"][...], file["altitude"].units = 1000, "feet"
    volume = read_volume([path])
    assert_allclose(volume.sweeps[0].azimuth_deg, azimuth_deg, 1e-5)
    assert volume.site.altitude_m == pytest.approx(304.8)


@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("share", [0.35, 0.6, 0.9])
def test_a_netcdf3_copy_whose_tail_is_still_zeros(tmp_path, unlimited, share):
    path = write_cfradial(tmp_path / "v.nc", kind="NETCDF3_CLASSIC", unlimited=unlimited)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))].ljust(len(content), b"\0"))
    with pytest.raises(PolradError, match="still being written"):
        read_volume([path])


def test_a_last_field_that_is_mostly_zeros_is_no_damage(tmp_path):
    fields = moments() | {"RAIN": np.zeros((2 * RAYS, GATES), np.float32)}
    fields["RAIN"][3, 7] = 1
    assert read_volume([write_cfradial(tmp_path / "v.nc", fields, kind="NETCDF3_CLASSIC")]).sweeps


def test_version_2_names_its_groups_freely_and_gives_the_beam_width(tmp_path):
    volume = read_volume([write_sweep_groups(tmp_path / "v.nc", ["low", "high"])])
    assert [sweep.fixed_angle_deg for sweep in volume.sweeps] == [0.5, 1.5]
    assert (volume.band, volume.beam_width_deg) == ("X", 2.5)
    assert_array_equal(volume.moments.read("dbz", volume.sweeps[1]), moments()["DBZ"][RAYS:])


def test_version_2_leaves_out_rays_in_transition(tmp_path):
    path = write_sweep_groups(tmp_path / "v.nc", ["sweep_0"])
    with netCDF4.Dataset(path, "a") as file:
        add(file["sweep_0"], "antenna_transition", ("time",), (np.arange(RAYS) < 3).astype("i1"))
    volume = read_volume([path])
    assert_array_equal(volume.moments.read("dbz", volume.sweeps[0]), moments()["DBZ"][3:RAYS])
