"""Gates that were never measured, against gates with no echo."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from polrad.io.radar.read import read_volume
from tests.io.radar.cfradial_files import GATES, RAYS, add, run, write_cfradial
from tests.io.radar.other_files import nexrad_chunks, nexrad_records, write_odim

UNDETECT, RAIN, NODATA = 0, 134, 255


def unmeasured(path):
    volume = read_volume([path])
    found = volume.moments.unmeasured(volume.sweeps[0])
    return np.zeros(volume.sweeps[0].shape, bool) if found is None else found


def odim(tmp_path, codes):
    return write_odim(tmp_path / "v.h5", [(250, {"DBZH": codes})])


@pytest.mark.parametrize("background", [UNDETECT, RAIN])
@pytest.mark.parametrize("blanked", [np.s_[:9], np.s_[:, 40:], np.s_[3:9, 20:]])
def test_what_was_never_radiated_stays_unknown_through_conversion(tmp_path, background, blanked):
    codes = np.full((RAYS, GATES), background, np.uint8)
    codes[blanked] = NODATA
    path = odim(tmp_path, codes)
    run(path, tmp_path / "out.nc")
    assert_array_equal(unmeasured(path), codes == NODATA)
    assert_array_equal(unmeasured(tmp_path / "out.nc"), codes == NODATA)


def test_a_filtered_gate_is_unknown_in_rain_and_dry_in_clear_air(tmp_path):
    codes = np.full((RAYS, GATES), UNDETECT, np.uint8)
    codes[:18] = RAIN
    codes[:, 10:14] = NODATA
    assert_array_equal(unmeasured(odim(tmp_path, codes)), (codes == NODATA) & (codes[:, :1] > 0))


@pytest.mark.parametrize("share_with_echo", [0.002, 0.3])
def test_nodata_on_every_empty_gate_means_no_echo(tmp_path, share_with_echo):
    has_echo = np.random.default_rng(0).random((RAYS, GATES)) < share_with_echo
    assert not unmeasured(odim(tmp_path, np.where(has_echo, RAIN, NODATA).astype(np.uint8))).any()


def test_rays_in_transition_are_no_part_of_their_sweep(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", angles=(0.5,))
    with netCDF4.Dataset(path, "a") as file:
        add(file, "antenna_transition", ("time",), np.isin(np.arange(RAYS), [0, 1, 7]).astype("i1"))
    found = unmeasured(path)
    assert len(found) == RAYS - 2
    assert np.flatnonzero(found.any(axis=1)).tolist() == [5]


def test_a_spot_blanked_nexrad_radial(tmp_path):
    records = [bytearray(record) for record in nexrad_records()]
    records[1][28 + 28] = 7  # the first radial's status: it, its cut and its volume are blanked
    (tmp_path / "v").write_bytes(b"".join(nexrad_chunks(records=records)))
    assert np.flatnonzero(unmeasured(tmp_path / "v").all(axis=1)).tolist() == [0]
