"""Any CF grid gives the right rain at the right place and time, or says what it lacks."""

from datetime import UTC, datetime

import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.io.maps.files import check_output, open_map
from tests.ground.volumes import polrad
from tests.io.maps.grids import cell_degrees, cf_grid

MM = np.arange(2 * 6 * 8, dtype=float).reshape(2, 6, 8)
ROW, COLUMN = np.indices((6, 8))
PLACES = cell_degrees(ROW, COLUMN)


def in_units(grid, units, factor):
    return grid.assign(precip=(grid.precip * factor).assign_attrs(grid.precip.attrs, units=units))


def only_positions(grid):
    lon, lat = ((("y", "x"), each) for each in PLACES)
    return grid.drop_vars(["x", "y", "crs"]).assign_coords(lon=lon, lat=lat)


def packed(grid):
    grid.precip.encoding = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}
    return grid


CHANGES = {
    "plain": lambda grid: grid,
    "reversed": lambda grid: grid.isel(dict.fromkeys(("x", "y", "time"), slice(None, None, -1))),
    "transposed": lambda grid: grid.transpose("x", "nv", "time", "y"),
    "km": lambda grid: grid.assign_coords(
        {k: (grid[k] / 1000).assign_attrs(units="km") for k in "xy"}
    ),
    "metres of rain": lambda grid: in_units(grid, "m", 1e-3),
    "flux": lambda grid: in_units(grid, "kg m-2 s-1", 1 / 3600),
    "a level": lambda grid: grid.assign(precip=grid.precip.expand_dims("height", 1)),
    "no projection": only_positions,
    "packed": packed,
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_rain_is_where_and_when_the_file_says(tmp_path, change):
    CHANGES[change](cf_grid(MM)).to_netcdf(tmp_path / "grid.nc")
    with open_map(tmp_path / "grid.nc") as file:
        assert file.periods[1].start == datetime(2024, 6, 1, 13, tzinfo=UTC)
        found = file.read("rain_accumulation", 1).ravel()[file.index_at(*PLACES)]
    assert found == pytest.approx(MM[1], rel=1e-5)


def test_oblong_cells_in_degrees_east_of_180(tmp_path):
    grid = cf_grid(MM).drop_vars("crs").rename(x="lon", y="lat")
    grid = grid.assign_coords(lon=260 + 0.02 * COLUMN[0], lat=40 + 0.01 * ROW[:, 0])
    grid.to_netcdf(tmp_path / "grid.nc")
    with open_map(tmp_path / "grid.nc") as file:
        index = file.index_at(-100.009 + 0.02 * COLUMN, 40.004 + 0.01 * ROW)
        assert file.read("rain_accumulation", 0).ravel()[index] == pytest.approx(MM[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.drop_vars("time_bnds"), "no time bounds"),
        (lambda grid: grid.drop_vars("crs"), "cannot be placed"),
        (lambda grid: in_units(grid, "1", 1), "units must be"),
        (lambda grid: grid.assign(time_bnds=grid.time_bnds * [0, 1]), "overlap"),
    ],
)
def test_nothing_is_guessed(tmp_path, change, message):
    change(cf_grid(MM)).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(PolradError, match=message), open_map(tmp_path / "grid.nc"):
        pass


def test_it_is_verified_and_drawn_but_never_overwritten(tmp_path):
    cf_grid(MM).to_netcdf(path := tmp_path / "grid.nc")
    longitude, latitude = cell_degrees(1, 2)
    (tmp_path / "g.csv").write_text(f"name,lat,lon,rain\nA,{latitude},{longitude},34\n")
    assert " 68.00 " in polrad("verify", path, tmp_path / "g.csv").stdout  # 10 and 58 mm
    polrad("plot", path, "-o", tmp_path / "grid.png", "--dpi", "50")
    assert (tmp_path / "grid.png").exists()
    with pytest.raises(PolradError, match="holds other data"):
        check_output(path)
