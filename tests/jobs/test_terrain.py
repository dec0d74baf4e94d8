import zipfile
from dataclasses import replace

import numpy as np
import pytest
import rasterio

from polrad.chain.run import process_volume
from polrad.errors import PolradError
from polrad.jobs.batch.fingerprint import fingerprint
from polrad.jobs.side_files import read_side_data
from polrad.jobs.site import horizon_from
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings
from polrad.physics.terrain import blocked_share, cumulative_blockage
from polrad.simulate import Radar, Scan, simulate, steady_rain
from tests.chain.running import DBZ, METHOD, RAIN, changed
from tests.io.maps.tiles import ridge_m, ridge_tile, write_tile

SITE = Radar().site
(SWEEP,) = Scan(rays=36, gates=100).sweeps()
HALF, WHOLE, CLEAR = slice(1, 8), slice(10, 17), slice(19, 35)
BEFORE, BEHIND = slice(0, 36), slice(46, None)


def test_the_share_is_that_of_a_circles_segment():
    """A chord at half the radius cuts off 1/3 - √3/4π."""
    segment = 1 / 3 - 3**0.5 / (4 * np.pi)
    shares = blocked_share(np.array([-3, -0.5, 0, 0.5, 3]))
    assert shares == pytest.approx([0, segment, 0.5, 1 - segment, 1], abs=1e-6)


def in_two_tiles(folder):
    ridge_tile(folder / "west.tif", columns=280)
    ridge_tile(folder / "east.tif", west=10.08, columns=120)
    (folder / "east.tif.md5").write_text("0")
    return folder


def zipped(folder):
    with zipfile.ZipFile(folder / "dem.zip", "w") as archive:
        archive.write(ridge_tile(folder / "r.tif"), "tiles/r.tif")
    return folder / "dem.zip"


def projected(folder):
    across_km = (np.arange(300) - 149.5) / 10
    heights = ridge_m(*np.meshgrid(across_km, -across_km)).astype("f4")
    corner = rasterio.Affine(100, 0, -15_000, 0, -100, 15_000)
    return write_tile(folder / "r.tif", heights, corner, "+proj=aeqd +lat_0=45 +lon_0=10")


def without_crs(folder):
    return ridge_tile(folder / "r.tif", crs=None)


@pytest.mark.parametrize("make", [in_two_tiles, zipped, projected, without_crs])
def test_a_ridge_up_to_the_axis_blocks_half(tmp_path, make):
    horizon, notes = horizon_from(make(tmp_path), SITE, 25)
    share = cumulative_blockage(horizon, SWEEP, 1.0)
    assert share[HALF, BEHIND] == pytest.approx(0.5, abs=0.02)
    assert share[WHOLE, BEHIND].min() == 1 and share[CLEAR].max() == share[:, BEFORE].max() == 0
    (warning,) = notes.warnings
    assert "covers" in warning and bool(notes.assumptions) == (make is without_crs)


def test_terrain_is_read_once_and_again_when_it_changes(tmp_path):
    path = ridge_tile(tmp_path / "r.tif")
    first, mark = horizon_from(path, SITE, 25)[0], fingerprint("kdp", Settings(terrain=tmp_path))
    assert horizon_from(path, SITE, 30)[0] is first
    ridge_tile(path, columns=200)
    assert horizon_from(path, SITE, 25)[0].elevation_deg.max() < 0
    assert fingerprint("kdp", Settings(terrain=tmp_path)) != mark


def test_what_cannot_be_placed_is_refused(tmp_path):
    with pytest.raises(PolradError, match="nowhere within"):
        horizon_from(ridge_tile(tmp_path / "r.tif"), replace(SITE, latitude_deg=50), 25)
    metres = rasterio.Affine(100, 0, 500_000, 0, -100, 5_000_000)
    with pytest.raises(PolradError, match="no CRS"):
        horizon_from(write_tile(tmp_path / "m.tif", np.ones((9, 9), "f4"), metres, None), SITE, 25)


def test_an_antenna_under_the_ground_is_raised(tmp_path):
    horizon, notes = horizon_from(ridge_tile(tmp_path / "r.tif"), replace(SITE, altitude_m=-50), 9)
    assert "under the terrain" in notes.warnings[0]
    assert cumulative_blockage(horizon, SWEEP, 1.0)[CLEAR].max() < 0.05


def test_half_is_made_up_and_behind_a_wall_the_rain_is_unknown(tmp_path):
    seen = simulate(steady_rain(5), Radar(), Scan(rays=36, gates=100))
    loss_db = np.zeros(SWEEP.shape)
    loss_db[:9, 40:], loss_db[9:18, 40:] = 3.01, np.nan
    settings = Settings(terrain=ridge_tile(tmp_path / "r.tif"), dbz_bias_db=0)
    volume, side = read_side_data(settings, changed(seen.volume, dbz=lambda dbz: dbz - loss_db))
    done = ProcessedVolume.computed(volume, process_volume(volume, "rainrate", settings, side))
    dbz, rain, method = (done.field(name, SWEEP) for name in (DBZ, RAIN, METHOD))
    assert np.mean((dbz - seen.truth[0].dbz)[HALF, BEHIND]) == pytest.approx(0, abs=0.3)
    assert np.isnan(rain[WHOLE, BEHIND]).all() and (method[WHOLE, BEHIND] == 0).all()
    assert np.isfinite(rain[WHOLE, BEFORE]).all()
    assert done.field("cumulative_beam_blockage", SWEEP)[CLEAR].max() == 0
