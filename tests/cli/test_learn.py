import shutil
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr

from polrad.simulate import Clutter, Radar, Storm
from tests.cli.commands import field, polrad, records, statuses, usage_error
from tests.io.maps.tiles import ridge_tile
from tests.learn.series import seen_at

HERE = Radar(band="C")
THERE = replace(HERE, site=replace(HERE.site, name="OTHER", latitude_deg=46.0))


def write(path, hours, radar=HERE):
    storm = Storm(seed=int(hours), clutter=(Clutter(5, 5),))
    return seen_at(hours, storm, radar, rays=60, gates=80, gate_km=0.25).write(path)


@pytest.fixture
def volumes(tmp_path):
    (tmp_path / "in").mkdir()
    return [write(tmp_path / f"in/{number}.nc", number) for number in range(3)]


def test_each_volume_counts_once_in_any_order(volumes, tmp_path):
    one, other = tmp_path / "in/site.nc", tmp_path / "other.nc"
    assert "3 (3 new)" in polrad("learn", tmp_path / "in", "-o", one, "--jobs", 2).stdout
    before = one.read_bytes()
    assert statuses("learn", tmp_path / "in", "-o", one) == ["skipped"] * 3
    assert one.read_bytes() == before
    polrad("learn", volumes[2], "-o", other)
    copy = shutil.copy(volumes[2], tmp_path / "copy.nc")
    assert statuses("learn", volumes[1], copy, volumes[0], "-o", other) == ["ok", "skipped", "ok"]
    with xr.open_dataset(one) as first, xr.open_dataset(other) as second:
        assert first.attrs["polrad_site_format_version"] == 1 and first.attrs["volume_count"] == 3
        xr.testing.assert_allclose(
            *(x.drop_vars("volume_mark") for x in (first, second)), atol=1e-3
        )


def test_the_site_file_serves_with_its_terrain_and_may_grow(volumes, tmp_path):
    site, out = tmp_path / "site.nc", tmp_path / "out.nc"
    polrad("learn", volumes[0], "--terrain", ridge_tile(tmp_path / "r.tif"), "-o", site)
    command = ("rainrate", volumes[2], "--site", site, "--skip-done", "-o", out)
    assert records(*command)[0]["site_file"]["volumes"] == 1
    assert np.max(field(out, "cumulative_beam_blockage")) == 1
    polrad("learn", volumes[1], "-o", site)
    assert statuses(*command) == ["skipped"]
    polrad("plot", site, "--dpi", 30)
    assert (tmp_path / "site.polrad.png").exists()


def test_radars_are_kept_apart(volumes, tmp_path):
    sites, far = tmp_path / "sites", write(tmp_path / "far.nc", 5, THERE)
    assert statuses("learn", volumes[0], far, "-o", sites / "a.nc", code=1) == ["ok", "failed"]
    refused = polrad("kdp", far, "--site", sites / "a.nc", code=1)
    assert "111.2 km from this one" in refused.stderr
    assert "no site file of this radar" in records("kdp", far, "--site", sites)[0]["warnings"][0]
    polrad("learn", far, "-o", sites / "b.nc")
    used = [each["site_file"]["file"] for each in records("kdp", volumes[0], far, "--site", sites)]
    assert used == [str(sites / "a.nc"), str(sites / "b.nc")]


def test_what_is_no_site_file_is_neither_used_nor_overwritten(volumes, tmp_path):
    before = volumes[1].read_bytes()
    assert "not a site file" in polrad("learn", volumes[0], "-o", volumes[1], code=1).stderr
    assert volumes[1].read_bytes() == before
    assert "not a site file" in usage_error("kdp", volumes[0], "--site", volumes[1])
    polrad("learn", volumes[0], "-o", tmp_path / "site.nc")
    with netCDF4.Dataset(tmp_path / "site.nc", "a") as file:
        file.polrad_site_format_version = 2
    assert "later release" in usage_error("kdp", volumes[0], "--site", tmp_path / "site.nc")
