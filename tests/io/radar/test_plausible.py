import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.io.radar.read import read_volume
from tests.io.radar.cfradial_files import GATES
from tests.io.radar.other_files import edit_hdf5, write_odim

RADIANS = np.radians(np.arange(360.0))


def read(tmp_path, changes):
    sweep = (250, {"DBZH": np.full((360, GATES), 84, np.uint8)})
    return read_volume([edit_hdf5(write_odim(tmp_path / "v.h5", [sweep, sweep]), changes)])


def test_a_sound_volume_raises_no_doubt(tmp_path):
    assert read(tmp_path, {}).warnings == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"dataset{n}/data1/what/offset": 42.0 for n in (1, 2)}, "median of 84 dBZ"),
        ({"dataset2/where/rstart": 500_000.0}, "first gate is at 500"),
        ({"dataset1/where/rscale": 250_000.0}, "its last at"),
    ],
)
def test_the_impossible_is_refused(tmp_path, changes, words):
    with pytest.raises(PolradError, match=words):
        read(tmp_path, changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"dataset{n}/data1/what/offset": 23.0 for n in (1, 2)}, "median of 65"),
        ({"dataset2/what/starttime": "220000"}, "span 10.0 hours"),
        ({"dataset2/what/startdate": "20190601"}, "far from the rest"),
        ({"where/lat": 0.0, "where/lon": 0.0}, "in the ocean"),
        ({"where/height": 15_700.0}, "above sea level"),
        ({"dataset1/where/elangle": -45.0}, "into the ground"),
        ({"dataset1/how/startazA": RADIANS}, "radians"),
    ],
)
def test_the_unlikely_gets_a_warning(tmp_path, changes, words):
    assert any(words in warning for warning in read(tmp_path, changes).warnings)
