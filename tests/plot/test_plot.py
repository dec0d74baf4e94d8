"""`polrad plot` and --plot: the right values in the right places, and no input changed."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from polrad.chain.run import process_volume
from polrad.io.maps.files import open_map
from polrad.jobs.loading import completed, open_volume
from polrad.jobs.plot import save_quicklook
from polrad.model import products
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings
from polrad.plot.diagnostics import ray_figure, scatter_figure
from polrad.plot.maps import map_figure
from polrad.plot.sweep import choose_sweep, sweep_figure
from polrad.simulate import Cell, Radar, Scan, Storm, simulate, steady_rain
from tests.ground.volumes import polrad, steady_series

STORY = [
    "Measured Z",
    "Corrected Z",
    "KDP",
    "Classes and flags",
    "Rain rate",
    "Median volume diameter D0",
]
SMALL = ("--dpi", 30)


def processed(seen, job="process"):
    return ProcessedVolume.computed(seen.volume, process_volume(seen.volume, job, Settings()))


def first_sweep(source, *names):
    return sweep_figure(source, choose_sweep(source, None), names)


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def pixels(axes):
    """The values of a panel, with the position of each pixel."""
    image = axes.images[0]
    values, (left, right, bottom, top) = image.get_array().filled(np.nan), image.get_extent()
    rows, columns = (np.indices(values.shape) + 0.5) / np.reshape(values.shape, (2, 1, 1))
    return values, left + columns * (right - left), bottom + rows * (top - bottom)


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


def test_a_stale_field_says_so_in_its_title(tiny_file):
    polrad("rainrate", tiny_file)
    polrad("attenuation", tiny_file, "--dbz-bias", 3)
    shown = titles(first_sweep(open_volume([tiny_file], Settings())))
    assert "Rain rate (stale)" in shown and "Corrected Z" in shown


def test_the_story_has_six_panels_a_legend_rings_and_the_site_and_time(tiny_simulation):
    figure = first_sweep(processed(tiny_simulation))
    assert titles(figure) == STORY
    assert "rain" in [text.get_text() for text in figure.axes[3].get_legend().get_texts()]
    assert figure.axes[4].child_axes[0].get_ylabel() == "mm/h"
    assert len(figure.axes[0].patches) >= 2
    assert figure.texts[0].get_text().startswith("SIMULATED   2024-06-01 12:00:00 UTC")


@pytest.mark.parametrize("job", ["kdp", "flags", "dsd"])
def test_every_job_gets_panels_that_hold_values(tiny_simulation, job):
    figure = first_sweep(processed(tiny_simulation, job))
    assert len(figure.axes) >= 4
    assert all(np.isfinite(pixels(axes)[0]).any() for axes in figure.axes)


def test_a_cell_is_drawn_where_it_is_and_unscanned_ground_is_blank():
    storm = steady_rain(2, cells=(Cell(-12, 20, radius_km=1.5),))
    scan = Scan(gates=120, azimuth_offset_deg=270, azimuth_span_deg=180)
    source = ProcessedVolume(simulate(storm, Radar(noise=0), scan).volume, {}, {})
    values, east_km, north_km = pixels(first_sweep(source, "dbz").axes[0])
    peak = np.nanargmax(values)
    assert (east_km.flat[peak], north_km.flat[peak]) == pytest.approx((-12, 20), abs=0.5)
    assert np.isnan(values[north_km < -0.5]).all()
    assert np.isfinite(values[(north_km > 0.5) & (np.hypot(east_km, north_km) < 29)]).all()


def test_an_rhi_through_the_zenith_shows_the_bright_band_at_its_height_on_both_sides():
    storm = steady_rain(3, melting_layer_m=(2000, 2400))
    scan = Scan(mode="rhi", angles_deg=(90,), rays=360, gates=200, gate_km=0.1, rhi_top_deg=180)
    source = ProcessedVolume(simulate(storm, Radar(noise=0), scan).volume, {}, {})
    values, distance_km, height_km = pixels(first_sweep(source, "dbz").axes[0])
    for side_km in (-10, 10):
        column = np.abs(distance_km[0] - side_km).argmin()
        assert height_km[np.nanargmax(values[:, column]), 0] == pytest.approx(2.2, abs=0.1)


def test_the_default_sweep_is_the_polarimetric_half_of_the_lowest_tilt():
    seen = simulate(steady_rain(3), scan=Scan(angles_deg=(3, 0.5, 0.5, 0.5), rays=8, gates=8))
    for role in ("zdr", "phidp", "rhohv"):
        del seen.volume.moments.sweeps[1][role]
    assert choose_sweep(ProcessedVolume(seen.volume, {}, {}), None).index == 2


def test_the_ray_shows_folded_phase_unfolded_beside_its_fit():
    radar = Radar(band="X", system_phase_deg=150, folding="0..180")
    seen = simulate(steady_rain(25), radar, Scan(rays=36, gates=120))
    source = processed(seen, "rainrate")
    phase_axes = ray_figure(source, seen.volume.sweeps[0], 95, None).axes[1]
    measured = phase_axes.lines[0]
    true_deg = np.interp(
        measured.get_xdata(), seen.volume.sweeps[0].range_km, seen.truth[0].phidp_deg[9]
    )
    assert true_deg.max() > 60
    assert np.abs(measured.get_ydata() - true_deg).max() < 15


def test_the_scatter_draws_the_published_hdr_boundary(tiny_simulation):
    source = processed(tiny_simulation, "rainrate")
    zdr_db, dbz = scatter_figure(source, source.volume.sweeps[0]).axes[0].lines[0].get_data()
    # Aydin et al. (1986): 27 dBZ up to 0 dB, then 19 dB per dB, up to 60 dBZ.
    np.testing.assert_allclose(np.interp([-1, 0.5, 3], zdr_db, dbz), [27, 36.5, 60], atol=0.01)


def test_a_raw_volume_is_drawn_without_being_changed(tiny_file):
    before = tiny_file.read_bytes()
    record = json.loads(polrad("plot", tiny_file, "--json", *SMALL).stdout)
    assert record["output"] == str(tiny_file.with_name("tiny.polrad.png"))
    assert is_png(tiny_file.with_name("tiny.polrad.png"))
    assert tiny_file.read_bytes() == before


def test_fields_that_a_file_lacks_keep_to_its_bias(tiny_file):
    polrad("kdp", tiny_file, "--dbz-bias", 10, "--plot")
    assert is_png(tiny_file.with_name("tiny.polrad.png"))
    source = completed(open_volume([tiny_file], Settings()), "attenuation", Settings())
    sweep = source.volume.sweeps[0]
    change_db = source.field(products.DBZ.name, sweep) - source.volume.moments.read("dbz", sweep)
    assert np.nanmedian(change_db) == pytest.approx(-10, abs=0.5)


def test_a_sweep_that_the_file_left_out_is_computed(tiny_file):
    polrad("rainrate", tiny_file, "--sweeps", 0)
    source = completed(open_volume([tiny_file], Settings()), "process", Settings(sweeps=(1,)))
    assert titles(sweep_figure(source, source.volume.sweeps[1])) == STORY


@pytest.mark.parametrize(
    "radar_storm_scan",
    [
        (Radar(polarimetric=False), Storm(), Scan(rays=36, gates=60)),
        (Radar(), steady_rain(0), Scan(rays=36, gates=60)),
    ],
    ids=["single polarization", "no echo"],
)
def test_a_volume_with_little_to_show_still_gets_its_picture(tmp_path, radar_storm_scan):
    radar, storm, scan = radar_storm_scan
    save_quicklook(simulate(storm, radar, scan).write(tmp_path / "v.nc"), tmp_path / "v.png")
    assert is_png(tmp_path / "v.png")


def test_a_vertical_scan_shows_its_measurements(tmp_path):
    scan = replace(Scan(rays=36, gates=40), mode="vertical", angles_deg=(90,))
    volume = simulate(steady_rain(3), scan=scan).write(tmp_path / "v.nc")
    polrad("plot", volume, "-o", tmp_path / "v.png", *SMALL)
    assert is_png(tmp_path / "v.png")


def test_the_other_kinds_get_names_of_their_own(tiny_file, tmp_path):
    for options in (("--kind", "ground"), ("--kind", "scatter"), ("--ray", 45)):
        polrad("plot", tiny_file, *options, "-o", f"{tmp_path}/out/", *SMALL)
    names = sorted(path.name for path in (tmp_path / "out").iterdir() if is_png(path))
    assert names == [f"tiny.polrad.{kind}.png" for kind in ("ground", "ray", "scatter")]


def test_a_file_of_totals_is_drawn_as_the_sum_of_its_periods(tmp_path):
    volumes = steady_series(tmp_path / "in", {0: 6, 15: 6, 30: 6})
    polrad("accumulate", *volumes, "--period", "20min", "-o", tmp_path / "total.nc")
    with open_map(tmp_path / "total.nc") as file:
        total, coverage = (pixels(axes)[0] for axes in map_figure(file, None, (), None).axes)
        for method in ("none", "kriging"):
            adjusted = replace(file, attributes={"adjustment_method": method})
            heading = " ".join(t.get_text() for t in map_figure(adjusted, 0, (), None).texts)
            assert ("adjusted to gauges" in heading) == (method != "none")
    assert (np.nanmean(total), np.nanmean(coverage)) == pytest.approx((3, 0.75), rel=0.01)
    polrad("plot", tmp_path / "total.nc", "-o", tmp_path / "total.pdf")
    assert (tmp_path / "total.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "exit_code", "message"),
    [
        (("--field", "corected_reflectivity"), 1, "corrected_reflectivity"),
        (("--sweep", 7), 1, "choose from 0 to 1"),
        (("--kind", "scatter", "--ray", 5), 2, "no effect"),
        (("-o", "tiny.nc"), 2, "not a picture"),
    ],
)
def test_mistakes_get_one_line(tiny_file, options, exit_code, message):
    errors = polrad("plot", tiny_file, *options, exit_code=exit_code).stderr
    assert message in errors
    assert errors.count("\n") == 1


def test_a_volume_with_the_name_of_a_picture_is_not_overwritten(tiny_file, tmp_path):
    disguised = shutil.copy(tiny_file, tmp_path / "volume.png")
    assert "overwritten" in polrad("plot", tiny_file, "-o", disguised, exit_code=1).stderr
    assert disguised.read_bytes() == tiny_file.read_bytes()


def test_a_real_split_cut_tells_the_whole_story(radar_dir):
    raw = open_volume([radar_dir / "KDMX20220305_232324.bin"], Settings())
    figure = first_sweep(completed(raw, "process", Settings(sweeps=(0,))))
    assert titles(figure) == STORY
    assert "hail flag" in [text.get_text() for text in figure.axes[3].get_legend().get_texts()]
