"""Adjusting to gauges and joining radars, on simulated rain, beside wradlib in the same run.

python -m benchmarks.networks [accuracy] [adjust] [mosaic]
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pyproj
import wradlib

from benchmarks.gauge_scenes import CRS, Scene, scene
from polrad.ground.adjust.run import Adjustment
from polrad.io.maps.cf import grid_writer, polar_writer
from polrad.model.maps import COVERAGE, Layer, MapLayout, PolarGrid
from polrad.model.products import ACCUMULATION, ACCUMULATION_UNCERTAINTY
from polrad.model.volume import Site
from polrad.simulate import Scan, Storm, random_cells, simulate

METHODS = ("bias", "local", "kriging", "auto")
LAYERS = [Layer(ACCUMULATION, {"method": "simulated"}), Layer(COVERAGE)]
SOURCE = {"source": "polrad benchmark, simulated"}


def polrad(label, *arguments):
    """Prints the wall time, the CPU time and the peak memory of all its processes together."""
    before, started, peak = os.times(), time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "polrad", *map(str, arguments), "-q"])
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
            process.wait(0.2)
        except (psutil.Error, subprocess.TimeoutExpired):
            continue
    if not Path(arguments[-1]).exists():
        sys.exit(f"failed: {label}")
    after, wall_s = os.times(), time.perf_counter() - started
    cpu_s = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    print(f"{label}: {wall_s:.1f} s, {cpu_s:.1f} s of CPU", end=", ")
    print(f"{peak / 1e6:.0f} MB, load average {os.getloadavg()[0]:.1f}")
    return cpu_s


def peer(label, cpu_s, work, times=1):
    started = time.process_time()
    work()
    peer_s = times * (time.process_time() - started)
    print(f"  {label}: {peer_s:.1f} s of CPU; polrad takes {cpu_s / peer_s:.2f} of that")


def as_arrays(rain, gauges):
    """The pixels' and the gauges' coordinates in metres, and the gauges' amounts by hour."""
    grid = rain.map_file().grid
    pixels = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    mm = np.reshape([gauge.amount_mm for gauge in gauges], (len(rain.periods), -1))
    degrees = np.array([(g.longitude_deg, g.latitude_deg) for g in gauges[: mm.shape[1]]])
    return pixels, np.column_stack(pyproj.Proj(CRS)(*degrees.T)), mm


def accuracy(_):
    """The error of the whole map, over a square of 60 km, as a share of the radar's own."""
    scenes = [scene(seed, size=64, hours=8) for seed in range(100, 112)]  # none was used to tune
    print("gauges", *METHODS, "wradlib-AdjustAdd", "auto's-sum", sep="\t")
    for count in (1, 3, 10, 40, 150):
        shares = []
        for seed, rain in enumerate(scenes):
            gauges = rain.gauges(np.random.default_rng(seed), count, 60)
            maps = [list(Adjustment(rain.map_file(), gauges, m, 0.9).totals()) for m in METHODS]
            pixels, places, mm = as_arrays(rain, gauges)
            add = wradlib.adjust.AdjustAdd(places, pixels) if count > 4 else lambda _, radar: radar
            maps.append([add(*each) for each in zip(mm, rain.radar_mm.reshape(8, -1), strict=True)])
            size = 64 // rain.pixel_km
            true_mm = (
                rain.true_mm.reshape(8, size, -1, size, rain.pixel_km).mean(axis=(2, 4)).ravel()
            )
            *errors, own = (np.abs(np.ravel(m) - true_mm).mean() for m in (*maps, rain.radar_mm))
            shares.append([*np.divide(errors, own), np.sum(maps[3]) / true_mm.sum()])
        print(count, *(f"{share:.2f}" for share in np.mean(shares, axis=0)), sep="\t")


def adjust(folder):
    small = scene(4, size=250, hours=24)
    grown = np.ones((1, 2 * small.pixel_km, 2 * small.pixel_km), np.float32)
    rain = Scene(np.kron(small.true_mm, np.ones((1, 2, 2))), np.kron(small.radar_mm, grown), 1)
    file, gauges = rain.map_file(), rain.gauges(np.random.default_rng(0), 1000, 500)
    layout = MapLayout(file.site, file.grid, file.periods, LAYERS, SOURCE)
    with grid_writer(folder / "radar.nc", layout, file.grid) as write:
        for hour in range(24):
            write(hour, {name: file.read(name, hour) for name in file.layers})
    rows = [
        f"{g.name},{g.latitude_deg},{g.longitude_deg},{g.period.end},{g.amount_mm}" for g in gauges
    ]
    (folder / "gauges.csv").write_text("\n".join(["name,lat,lon,end,rain", *rows]))
    label = "adjust, 1,000 gauges, 24 periods, 500 by 500"
    cpu_s = polrad(
        label, "adjust", folder / "radar.nc", folder / "gauges.csv", "-o", folder / "out.nc"
    )
    pixels, places, mm = as_arrays(rain, gauges)
    radar = rain.radar_mm[0].ravel()

    def krige_some():
        at = file.grid.pixel_of(*places.T)
        drifts = {"src_drift": radar[at], "trg_drift": radar[::25]}
        wradlib.ipol.ExternalDriftKriging(places, pixels[::25], "1.0 Exp(12000.)", **drifts)(mm[0])

    peer(
        "wradlib's kriging with external drift, scaled from 1/600 of the job",
        cpu_s,
        krige_some,
        600,
    )


def mosaic(folder):
    """Thirty radars, 170 km apart, that each reach 200 km."""
    places_m = 170_000.0 * (np.indices((6, 5)).reshape(2, -1).T - (2.5, 2))
    degrees = np.column_stack(pyproj.Proj(CRS)(*places_m.T, inverse=True))
    grid, rain = PolarGrid(0.5, 400), scene(4, size=400, hours=3)
    east_km, north_km = grid.centres_km()
    at = (((each + 200) / rain.pixel_km).astype(int) for each in (north_km, east_km))
    fields = rain.radar_mm[:, *at]
    storm = Storm(cells=random_cells(0, 30, 150), melting_layer_m=(3500, 4000))
    scan = Scan(angles_deg=(0.5, 1.5, 2.5), rays=360, gates=400, gate_km=0.5)
    simulate(storm, scan=scan).write(folder / "volume.nc")
    for name in ("maps", "volumes"):
        (folder / name).mkdir()
    for number, (longitude, latitude) in enumerate(degrees):
        site, layers = (
            Site(f"R{number}", latitude, longitude, 0),
            [*LAYERS, Layer(ACCUMULATION_UNCERTAINTY)],
        )
        with polar_writer(
            folder / f"maps/{number}.nc", MapLayout(site, grid, rain.periods, layers, SOURCE)
        ) as write:
            for hour, mm in enumerate(fields):
                values = mm, np.ones_like(mm), 0.4 * mm
                write(hour, {each.product.name: v for each, v in zip(layers, values, strict=True)})
        copy = shutil.copy(folder / "volume.nc", folder / f"volumes/{number}.nc")
        with netCDF4.Dataset(copy, "a") as file:
            file["longitude"][...], file["latitude"][...] = longitude, latitude
            file.instrument_name = site.name
    polrad(
        "mosaic, 30 raw volumes, --jobs 2",
        "mosaic",
        folder / "volumes",
        "-j",
        2,
        "-o",
        folder / "a.nc",
    )
    cpu_s = polrad(
        "mosaic, 30 maps of 3 periods, --jobs 2",
        "mosaic",
        folder / "maps",
        "-j",
        2,
        "-o",
        folder / "b.nc",
    )
    with netCDF4.Dataset(folder / "b.nc") as file:
        pixels = np.stack(np.meshgrid(file["x"][:].data, file["y"][:].data), axis=-1)
    print(f"  on {pixels.shape[1]} by {pixels.shape[0]} pixels")

    def grid_one():
        bins = places_m[0] + 1000 * np.column_stack([east_km.ravel(), north_km.ravel()])
        where = bins, pixels.reshape(-1, 2), 200_000, places_m[0]
        wradlib.comp.togrid(*where, fields[0].ravel(), wradlib.ipol.Nearest)

    peer("wradlib's togrid of the rain alone, scaled from one map", cpu_s, grid_one, 90)


if __name__ == "__main__":
    for part in (accuracy, adjust, mosaic):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
