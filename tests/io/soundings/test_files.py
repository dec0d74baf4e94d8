import gzip
import zipfile
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

from polrad.errors import PolradError
from polrad.io.soundings.files import Soundings
from polrad.simulate.storm import EPOCH
from tests.io.soundings.writing import (
    HEIGHTS_M,
    SITE,
    freezing_level_m,
    igra,
    read_sounding,
    temperature_c,
    wyoming,
)

OLD_PAGE = "<H2>12345 Town Observations at {}Z 01 Jun 2024</H2><PRE>"
NEW_PAGE = "<H1>Observations for Station 12345 at {} UTC 01 Jun 2024</H1>\n<PRE>"
INDICES = "</PRE><H3>Station information</H3><PRE>\n 1000 hPa to 500 hPa thickness: 5734.00\n"
WYOMING_CSV = "time,longitude,latitude,geopotential height_m,temperature_C\n" + "".join(
    f"2024-06-01 {hour}:{n:02}:00,10.1,45.1,{h},{temperature_c(h, freezing_m):.2f}\n"
    for hour, freezing_m in (("09", 2000), ("21", 4000))
    for n, h in enumerate(HEIGHTS_M)
)
IGRA = igra(1, 9, 2000) + igra(1, 21, 4000) + igra(2, 9, 1000)


@pytest.mark.parametrize(
    "text",
    [
        wyoming(OLD_PAGE.format("09"), 2000) + INDICES + wyoming(OLD_PAGE.format(21), 4000),
        wyoming(NEW_PAGE.format("09"), 2000) + wyoming(NEW_PAGE.format(21), 4000),
        WYOMING_CSV,
        IGRA,
    ],
    ids=["old page", "new page", "csv", "igra"],
)
def test_noon_lies_a_quarter_of_the_way_from_nine_to_nine(tmp_path, text):
    (tmp_path / "s.txt").write_text(text)
    assert freezing_level_m(read_sounding(tmp_path / "s.txt")) == pytest.approx(2500, abs=15)


def test_packed_files(tmp_path):
    (tmp_path / "s.gz").write_bytes(gzip.compress(IGRA.encode()))
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("XXM00012345-data.txt", IGRA)
    for name in ("s.gz", "s.zip"):
        assert freezing_level_m(read_sounding(tmp_path / name)) == pytest.approx(2500, abs=15)


def test_wind_is_not_taken_for_temperature_once_the_spaces_are_gone(tmp_path):
    lines = wyoming("", 2000).split("\n")
    (tmp_path / "s.txt").write_text("\n".join(" ".join(line.split()) for line in lines))
    with pytest.raises(PolradError, match="line 10 lacks values"):
        read_sounding(tmp_path / "s.txt")


def test_a_balloon_counts_up_to_its_burst(tmp_path):
    height_m = np.r_[200:6000:100, 5900:1000:-500].astype(float)
    tdry = np.where(height_m == 700, -9999, temperature_c(height_m, 3000))
    tdry[58:] += 5
    time = np.datetime64("2024-06-01T11:00") + np.arange(len(tdry)).astype("m8[s]")
    variables = {
        "tdry": ("time", tdry, {"units": "degC", "missing_value": -9999.0}),
        "alt": ("time", height_m, {"units": "m"}),
    }
    xr.Dataset(variables, {"time": time}).to_netcdf(tmp_path / "a.cdf", format="NETCDF3_CLASSIC")
    assert freezing_level_m(read_sounding(tmp_path / "a.cdf")) == pytest.approx(3000, abs=1)


def era5(latitudes=(46.0, 45.0), longitudes=(9.0, 10.0, 11.0)):
    dims = ("valid_time", "pressure_level", "latitude", "longitude")
    height_m = HEIGHTS_M[::-1, None, None] + np.zeros((2, 4, 2, 3))
    freezing_m = np.full_like(height_m, 500.0)
    freezing_m[:, :, 1, 1] = [[2000], [4000]]
    variables = {
        "t": (dims, temperature_c(height_m, freezing_m) + 273.15, {"units": "K"}),
        "z": (dims, height_m * 9.80665, {"units": "m**2 s**-2", "standard_name": "geopotential"}),
    }
    times = np.array(["2024-06-01T09", "2024-06-01T21"], "M8[ns]")
    axes = (times, [500, 700, 850, 1000], list(latitudes), list(longitudes))
    return xr.Dataset(variables, dict(zip(dims, axes, strict=True)))


@pytest.mark.parametrize(
    "grid",
    [
        era5(),
        era5(longitudes=(369.0, 370.0, 371.0)).rename(valid_time="time"),
        era5().isel(latitude=1, longitude=1),
        xr.concat([era5(), era5() * np.nan], "expver"),
    ],
)
def test_a_model_gives_the_column_over_the_radar(tmp_path, grid):
    grid.to_netcdf(tmp_path / "era5.nc")
    assert freezing_level_m(read_sounding(tmp_path / "era5.nc")) == pytest.approx(2500, abs=1)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [(era5().drop_vars("z"), "geopotential"), (era5(latitudes=(21.0, 20.0)), "km from the radar")],
)
def test_a_model_that_cannot_serve(tmp_path, grid, cause):
    grid.to_netcdf(tmp_path / "era5.nc")
    with pytest.raises(PolradError, match=cause):
        read_sounding(tmp_path / "era5.nc")


def test_a_folder_gives_the_near_station_and_warns_of_age_and_of_bad_files(tmp_path):
    (tmp_path / "near.txt").write_text(igra(1, 6, 2000))
    (tmp_path / "far.txt").write_text(igra(1, 12, 500, latitude=60))
    (tmp_path / "near.txt.md5").write_text("0123")
    sounding, _, notes = Soundings([tmp_path]).at(EPOCH, SITE)
    assert freezing_level_m(sounding) == pytest.approx(2000, abs=15) and not notes.warnings
    (tmp_path / "failed.html").write_text("Sorry, the server is too busy")
    _, _, notes = Soundings([tmp_path]).at(EPOCH + timedelta(hours=7), SITE)
    assert "failed.html" in notes.warnings[0] and "13 hours" in notes.warnings[1]


def test_several_soundings_need_times(tmp_path):
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_text(wyoming("", 2000))
    with pytest.raises(PolradError, match="has no time"):
        Soundings([tmp_path])
