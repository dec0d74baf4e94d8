"""CfRadial as sites write it reads the same as a clean file."""

import bz2
import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from polrad.errors import PolradError
from polrad.io.radar.read import read_temperature, read_volume
from polrad.io.radar.times import seconds_since_1970
from polrad.io.store.destination import output_path
from polrad.model import products
from tests.io.radar.cfradial_files import (
    GATES,
    NAMES,
    RAYS,
    add,
    contents,
    edit,
    moments,
    run,
    stored,
    whole,
    write_cfradial,
)

TRUTH = moments()


@pytest.fixture
def path(tmp_path):
    return write_cfradial(tmp_path / "volume.nc")


def read_as_clean(path):
    volume = read_volume([path])
    for role, name in NAMES.items():
        assert_allclose(whole(volume, role), TRUTH[name], rtol=1e-5, atol=1e-5)
    assert_allclose(volume.sweeps[0].range_km, 0.125 + 0.25 * np.arange(GATES))
    assert volume.band == "C"
    return volume


def test_a_clean_file_needs_no_assumption(path):
    volume = read_as_clean(path)
    assert volume.assumptions == volume.warnings == []
    assert volume.start_time == datetime(2024, 6, 1, 12, tzinfo=UTC)
    assert volume.wavelength_mm == pytest.approx(53.53, abs=0.01)
    assert [(s.mode, s.fixed_angle_deg) for s in volume.sweeps] == [("ppi", 0.5), ("ppi", 1.5)]
    at = np.array([3, 77, 1000])
    assert_array_equal(
        volume.moments.read("zdr", volume.sweeps[1], at), TRUTH["ZDR"][RAYS:].flat[at]
    )
    assert volume.moments.read("ldr", volume.sweeps[0]) is None


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_compressed_file_is_left_alone_and_its_copy_keeps_everything(path, pack):
    packed = path.with_name("volume.nc.gz")
    packed.write_bytes(pack(path.read_bytes()))
    read_as_clean(packed)
    output = output_path([packed], None, False)
    run(packed, output)
    assert output.name == "volume.nc.gz.polrad.nc"
    assert contents(path).items() <= contents(output).items()


def test_the_name_of_a_file_does_not_matter(path):
    odd = path.parent / "données d'été" / "Zürich 1.h5"
    odd.parent.mkdir()
    path.rename(odd)
    read_as_clean(odd)
    run(odd)
    assert_allclose(stored(odd, products.DBZ.name), TRUTH["DBZ"], atol=0.026)


def test_cdm_data_type_does_not_misroute_it(path):
    with edit(path) as file:
        file.cdm_data_type = "RADIAL"
    read_as_clean(path)


def test_text_as_strings_and_missing_optional_variables(path):
    with edit(path) as file:
        for name in ("sweep_mode", "fixed_angle", "altitude"):
            file.renameVariable(name, f"old_{name}")
        file.createVariable("sweep_mode", str, ("sweep",))[:] = np.array(["sector"] * 2, object)
    volume = read_as_clean(path)
    assert volume.sweeps[1].fixed_angle_deg == 1.5
    assert np.isnan(volume.site.altitude_m)


@pytest.mark.parametrize("units", ["km", "kilometers", "meters", ""])
def test_range_in_km(path, units):
    with edit(path) as file:
        file["range"][:] /= 1000
        file["range"].units = units
    assert "range is in km" in read_as_clean(path).assumptions[0]


@pytest.mark.parametrize(
    ("name", "value", "units"),
    [
        ("frequency", 5.6, "GHz"),
        ("frequency", 5.6, "s-1"),
        ("frequency", 5600.0, "MHz"),
        ("frequency", 0.05353, "m"),
        ("wavelength", 5.353, "cm"),
        ("wavelength", 53.53, ""),
        ("radar_wavelength", 0.05353, "meters"),
        ("wavelength_cm", 5.353, None),
        ("radar_operating_frequency", "5.6 GHz", None),
    ],
)
def test_frequency_in_any_form(path, name, value, units):
    with edit(path) as file:
        file["frequency"][:] = value if name == "frequency" else -9999
        if name == "frequency":
            file["frequency"].units = units
        elif units is None:
            file.setncattr(name, value)
        else:
            add(file.createGroup("radar_parameters"), name, (), value, units=units)
    volume = read_as_clean(path)
    assert volume.wavelength_mm == pytest.approx(53.53, abs=0.01)
    assert "5.600 GHz" in volume.assumptions[0]


@pytest.mark.parametrize("hertz", [0, np.nan, 35e9])
def test_the_band_is_never_guessed(path, hertz):
    with edit(path) as file:
        file["frequency"][:] = hertz
    assert read_volume([path]).band is None
    assert read_volume([path], band="X").band == "X"


def test_a_band_that_contradicts_the_file_wins_with_a_warning(path):
    volume = read_volume([path], band="X")
    assert (volume.band, volume.wavelength_mm) == ("X", None)
    assert "5.60 GHz" in volume.warnings[0]


@pytest.mark.parametrize(
    ("name", "factor", "units", "finding"),
    [
        ("PHIDP", np.pi / 180, "radians", "in radians"),
        ("PHIDP", np.pi / 180, "", "in radians"),
        ("PHIDP", np.pi / 180, "degrees", "in radians"),
        ("PHIDP", 1, "radians", "in degrees"),
        ("RHOHV", 100, "%", "in percent"),
        ("RHOHV", 100, "1", "in percent"),
    ],
)
def test_other_units(tmp_path, name, factor, units, finding):
    path = write_cfradial(tmp_path / "v.nc", TRUTH | {name: TRUTH[name] * np.float32(factor)})
    with edit(path) as file:
        file[name].units = units
    assert f"{name} is {finding}" in read_as_clean(path).assumptions[0]


def test_a_small_phase_in_degrees_stays_in_degrees(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", TRUTH | {"PHIDP": TRUTH["PHIDP"] / 90})
    assert_allclose(whole(read_volume([path]), "phidp"), TRUTH["PHIDP"] / 90)


def test_linear_reflectivity(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", TRUTH | {"DBZ": 10 ** (TRUTH["DBZ"] / 10)})
    with edit(path) as file:
        file["DBZ"].units = "mm^6 m^-3"
    read_as_clean(path)


@pytest.mark.parametrize("fill", [np.nan, np.inf, -999, -99.9, -327.68, -32768, 1e20, 9.96921e36])
def test_fill_values_that_are_not_declared(path, fill):
    with edit(path) as file:
        for name, values in TRUTH.items():
            file[name][:] = np.where(np.isnan(values), fill, values)
    read_as_clean(path)


def test_the_floor_of_the_scale_as_no_echo(path):
    with edit(path) as file:
        file["DBZ"][:] = np.nan_to_num(TRUTH["DBZ"], nan=-32)
    assert read_as_clean(path).assumptions == ["DBZ: -32 taken as no data"]


def test_a_valid_max_that_hides_data(path):
    with edit(path) as file:
        file["PHIDP"].setncatts({"valid_min": -180.0, "valid_max": 180.0})
        file["RHOHV"].valid_range = [0.0, 1.0]
    assert len(read_as_clean(path).assumptions) == 2


def test_unsigned_bytes_in_a_classic_file_with_reserved_codes(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", {"ZDR": TRUTH["ZDR"]}, kind="NETCDF3_CLASSIC")
    codes = np.resize(np.arange(256, dtype=np.uint8), (2 * RAYS, GATES))
    with edit(path) as file:
        packing = {"scale_factor": 0.5, "add_offset": -33.0, "valid_range": [2, 254]}
        add(file, "DBZ", ("time", "range"), codes.view("i1"), -1, _Unsigned="true", **packing)
    expected = np.where((codes < 2) | (codes == 255), np.nan, codes * 0.5 - 33)
    assert_array_equal(whole(read_volume([path]), "dbz"), expected)


def test_a_field_on_an_impossible_scale_is_refused_or_left_out(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", TRUTH | {"SNR": TRUTH["DBZ"] * 100})
    volume = read_volume([path])
    assert "snr" not in volume.field_names and "SNR runs from" in volume.warnings[0]
    with pytest.raises(PolradError, match=r"SNR runs from .* which dbz cannot"):
        read_volume([path], field_names={"dbz": "SNR"})


def test_the_antenna_tells_the_mode_when_the_label_is_wrong(path):
    with edit(path) as file:
        file["azimuth"][:RAYS], file["elevation"][:RAYS] = 120, np.linspace(40, 0, RAYS)
        file["elevation"][RAYS:] = 90
    assert [sweep.mode for sweep in read_volume([path]).sweeps] == ["rhi", "vertical"]


def test_a_ray_without_an_angle_and_a_sweep_without_rays(path):
    with edit(path) as file:
        file["azimuth"][4] = -9999
        file["sweep_start_ray_index"][1], file["sweep_end_ray_index"][1] = 500, 600
    volume = read_volume([path])
    assert [sweep.azimuth_deg[4] for sweep in volume.sweeps] == [35]
    assert "sweep 1 has no rays" in volume.warnings[0]


@pytest.mark.parametrize(
    ("units", "value"),
    [
        ("seconds since 1970-01-01T01:00:00Z", 0),
        ("seconds since 1970-1-1 0:59:59.5 0:00", 0.5),
        ("milliseconds since 1970-01-01", 3.6e6),
        ("minutes since 1970-01-01 02:00:00 +02:00", 60),
        ("Hours since 1970-01-01 00:00 UTC", 1),
    ],
)
def test_time_units(units, value):
    assert seconds_since_1970([value], units, []) == pytest.approx([3600])


def test_a_temperature_file_in_kelvin_on_other_rays(path):
    celsius = np.repeat(np.arange(RAYS, dtype="f4")[:, None], GATES - 10, axis=1)
    fields = {"temperature": celsius + 273.15}
    model = write_cfradial(path.with_name("t.nc"), fields, angles=(1.5,), first_azimuth=15)
    found, _ = read_temperature(model, read_volume([path]))
    assert list(found) == [1]
    assert_allclose(found[1][:, :-10], np.roll(celsius, 1, axis=0), atol=1e-3)
    assert np.isnan(found[1][:, -10:]).all()
    with pytest.raises(PolradError, match="no reflectivity, so there is no rain to compute"):
        read_volume([model])
    with pytest.raises(PolradError, match="no field named temperature"):
        read_temperature(path, read_volume([path]))
    write_cfradial(model, fields, angles=(1.5,), latitude=46.0)
    with pytest.raises(PolradError, match="another radar site"):
        read_temperature(model, read_volume([path]))


def test_undetect_is_a_code_and_not_an_unpacked_zero(path):
    with edit(path) as file:
        file["ZDR"][0, :2] = 0
        file["ZDR"].setncattr("_Undetect", 0.0)
    assert_array_equal(whole(read_volume([path]), "zdr")[0, :2], 0)
