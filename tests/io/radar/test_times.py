import netCDF4
import pytest

from polrad.io.radar.read import read_volume
from polrad.io.radar.times import parse_time
from tests.io.radar.cfradial_files import RAYS, write_cfradial

NOON_S = 1_717_243_200  # 2024-06-01


@pytest.mark.parametrize(
    "text",
    [
        *("2024-06-01T12:00:00Z", "2024-06-01T12Z", "20240601T120000Z", "2024-6-1 12:0:0 0:00"),
        *("2024-06-01 21:00:00 9:00", "2024-06-01 07:00:00 UTC-05:00", "2024-06-01 17:30 +0530"),
        *("2024-06-01 06:00:00.0 -6", "2024-06-01 14:00:00 CEST", "2024/06/01 12:00:00 (UTC)"),
    ],
)
def test_every_way_to_write_noon(text):
    warnings = []
    assert (parse_time(text, warnings), warnings) == (NOON_S, [])


def test_a_zone_with_two_meanings_gets_a_warning():
    warnings = []
    assert parse_time("2024-06-01 12:00:00 CST", warnings) == NOON_S
    assert "CST" in warnings[0]


@pytest.mark.parametrize("rays", [5, slice(RAYS, None)])
@pytest.mark.parametrize("value", [-NOON_S, 9.97e36, 5e8])
def test_a_bad_ray_or_sweep_does_not_date_the_volume(tmp_path, rays, value):
    path = write_cfradial(tmp_path / "v.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["time"][rays] = value
    volume = read_volume([path])
    assert volume.start_time.timestamp() == NOON_S
    assert max(sweep.time_s.max() for sweep in volume.sweeps) < 100
    assert "far from the rest" in volume.warnings[0]
