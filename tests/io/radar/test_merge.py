"""Volumes that come as a file per sweep or per moment."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from polrad.errors import PolradError
from polrad.io.radar.merge import group_into_volumes
from polrad.io.radar.read import read_volume
from polrad.io.store.destination import output_path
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

ONE = moments(1)


def part(path, minute, angle, fields=ONE, **options):
    start = f"2024-06-01T12:{minute:02}:00Z"
    return write_cfradial(path, fields, angles=(angle,), start=start, **options)


def test_sweeps_of_different_lengths(tmp_path):
    short = moments(1, seed=1, gates=20)
    paths = [part(tmp_path / "b.nc", 0, 0.5), part(tmp_path / "a.nc", 1, 4.0, short)]
    volume = read_volume(paths)
    assert [(s.shape[1], s.time_s[0]) for s in volume.sweeps] == [(GATES, 0), (20, 60)]
    output = output_path(paths, None, False)
    run(paths, output)
    assert output == tmp_path / "a.nc.polrad.nc"
    assert_array_equal(stored(output, "ZDR")[RAYS:, :20], short["ZDR"])
    assert np.isnan(stored(output, "ZDR")[RAYS:, 20:]).all()
    assert group_into_volumes(tmp_path.iterdir()) == [sorted(paths)]


def test_moments_whose_rays_start_elsewhere(tmp_path):
    paths = [
        part(tmp_path / f"{n}.nc", 0, 0.5, {name: np.roll(values, -n, 0)}, first_azimuth=5 + 10 * n)
        for n, (name, values) in enumerate(ONE.items())
    ]
    volume = read_volume(paths)
    for role, name in NAMES.items():
        assert_array_equal(whole(volume, role), ONE[name])
    with pytest.raises(PolradError, match=r"no reflectivity.*--merge"):
        read_volume(paths[1:2])


def test_a_folder_is_sorted_by_radar_and_by_repeated_angle(tmp_path):
    expected = [
        [
            part(
                tmp_path / f"{site}_20240601_{start}_{n}_{name}.nc",
                start + n,
                angle,
                {name: ONE[name]},
                latitude=site,
            )
            for n, angle in enumerate((0.5, 1.5))
            for name in ("DBZ", "ZDR")
        ]
        for site in (45.0, 50.0)
        for start in (0, 5)
    ]
    (tmp_path / "broken.nc").write_bytes(b"CDF\x01")
    assert group_into_volumes(tmp_path.iterdir()) == [*expected, [tmp_path / "broken.nc"]]


def test_the_time_in_the_names_keeps_a_repeated_tilt_in_its_volume(tmp_path):
    scans = {"120000": (2.5, 3.5), "120500": (0.5, 1.5, 0.5, 2.5, 3.5)}
    expected = [
        [
            part(tmp_path / f"20240601{time}.{n}.nc", 3 + 2 * v + n, angle)
            for n, angle in enumerate(angles)
        ]
        for v, (time, angles) in enumerate(scans.items())
    ]
    assert group_into_volumes(tmp_path.iterdir()) == expected


def test_a_moment_that_one_volume_lacks_is_not_taken_from_the_next(tmp_path):
    first = part(tmp_path / "a.nc", 0, 0.5, {"DBZ": ONE["DBZ"]})
    later = [
        part(tmp_path / f"{n}.nc", 5, 0.5, {f: ONE[f]}) for n, f in (("b", "ZDR"), ("c", "DBZ"))
    ]
    assert group_into_volumes([first, *later]) == [[first], later]


@pytest.mark.parametrize(
    ("minute", "latitude", "cause"), [(1, 46.0, "different radars"), (59, 45.0, "span 59 minutes")]
)
def test_files_that_are_not_one_volume(tmp_path, minute, latitude, cause):
    other = part(tmp_path / "b.nc", minute, 1.5, latitude=latitude)
    with pytest.raises(PolradError, match=cause):
        read_volume([part(tmp_path / "a.nc", 0, 0.5), other])
