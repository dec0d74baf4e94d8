"""Simulate the data that the guides use: python examples/make_demo.py demo

Two hours of rain pass a C-band radar that has the usual faults. The folder gets its volumes, rain
gauges, three basins and their true rain, the terrain and a sounding. Nothing in it was measured.
"""

import json
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import shapely

from polrad.simulate import BlockedSector, Cell, Clutter, Radar, Scan, Storm, simulate
from polrad.simulate.pattern import Places, storm_pattern

STORM = Storm(
    seed=11,
    stratiform_mm_h=4,
    stratiform_cover=0.85,
    cells=(Cell(-22, 8, 60, 4), Cell(-12, -24, 45, 3.5), Cell(-48, -8, 70, 4), Cell(2, 16, 40)),
    melting_layer_m=(2200, 2700),
    clutter=(Clutter(0, 0, 2), Clutter(-24, 22, 3)),
    motion_km_h=(24, 8),
)
RIDGE = BlockedSector(200, 225, loss_db=3)  # the terrain shows this one
BUILDING = BlockedSector(60, 68, loss_db=6)  # only the volumes show this one
RADAR = Radar("C", dbz_bias_db=-2, zdr_bias_db=0.5, blocked=(RIDGE, BUILDING))
SCAN = Scan((0.5, 1.5, 4.0), rays=360, gates=80, gate_km=0.6)
HOURS, SCAN_MINUTES, GAUGES = 2, 15, 30
# Positions are in km east and north of the radar.
BASINS = {
    "Upper Brook": shapely.Polygon([(4, 14), (2, 28), (14, 36), (28, 30), (26, 16), (15, 10)]),
    "Mill Creek": shapely.Polygon([(8, 4), (26, 10), (38, 0), (32, -16), (14, -14)]),
    "West Fork": shapely.Polygon([(-34, 8), (-14, 12), (-6, -4), (-14, -22), (-32, -14)]),
}
AROUND_RADAR = f"+proj=aeqd +lat_0={RADAR.site.latitude_deg} +lon_0={RADAR.site.longitude_deg}"
KM = pyproj.Proj(f"{AROUND_RADAR} +units=km")
GROUND = Places.of(SCAN.sweeps()[0])


def write_volumes(folder: Path) -> None:
    for minute in range(0, 60 * HOURS + 1, SCAN_MINUTES):
        time = SCAN.start_time + timedelta(minutes=minute)
        path = folder / f"{time:%Y-%m-%d/%H%M}.nc"
        path.parent.mkdir(parents=True, exist_ok=True)
        simulate(STORM, RADAR, replace(SCAN, start_time=time)).write(path)


def true_rain_mm(hour: int) -> np.ndarray:
    """Under each gate. In the north-east it grows below the beam, where no radar can see that."""
    rng = np.random.default_rng(0)
    times = (np.full(SCAN.rays, hour + minute / 60) for minute in range(1, 60, 2))
    aloft_mm = np.mean([storm_pattern(STORM, GROUND, time, rng).rain_mm_h for time in times], 0)
    away_km = np.hypot(GROUND.east_km - 18, GROUND.north_km - 20)
    return aloft_mm * (1 + 0.6 * np.exp(-((away_km / 28) ** 2)))


def write_gauges_and_truth(folder: Path) -> None:
    rng = np.random.default_rng(3)
    area = np.hypot(GROUND.east_km, GROUND.north_km)  # of a gate, in proportion
    gates = rng.choice(area.size, GAUGES, replace=False, p=area.ravel() / area.sum())
    east, north = KM(GROUND.east_km.flat[gates], GROUND.north_km.flat[gates], inverse=True)
    gauges, truth = ["name,latitude,longitude,start,end,amount (mm)"], ["basin,start,end,rain_mm"]
    for hour in range(HOURS):
        rain_mm, start = true_rain_mm(hour), SCAN.start_time + timedelta(hours=hour)
        period = f"{start:%Y-%m-%d %H:%M},{start + timedelta(hours=1):%Y-%m-%d %H:%M}"
        caught_mm = rain_mm.flat[gates] * rng.lognormal(0, 0.05, GAUGES)
        for n, amount_mm in enumerate(caught_mm):
            gauges.append(f"G{n + 1},{north[n]:.4f},{east[n]:.4f},{period},{amount_mm:.1f}")
        for name, outline in BASINS.items():
            inside = shapely.contains_xy(outline, GROUND.east_km, GROUND.north_km)
            truth.append(f"{name},{period},{np.average(rain_mm, weights=area * inside):.1f}")
    (folder / "gauges.csv").write_text("\n".join(gauges) + "\n")
    (folder / "true_basin_rain.csv").write_text("\n".join(truth) + "\n")


def write_basins(path: Path) -> None:
    features = []
    for name, outline in BASINS.items():
        degrees = shapely.Polygon(np.transpose(KM(*outline.exterior.xy, inverse=True)))
        geometry = shapely.geometry.mapping(degrees)
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_terrain(path: Path) -> None:
    """A plain with one ridge, which reaches the axis of the lowest beam and so stops half of it."""
    pixel_km, size = 0.1, 1000
    centres_km = pixel_km * (np.arange(size) + 0.5 - size / 2)
    east_km, north_km = np.meshgrid(centres_km, -centres_km)
    azimuth_deg = np.degrees(np.arctan2(east_km, north_km)) % 360
    is_ridge = (RIDGE.start_deg < azimuth_deg) & (azimuth_deg < RIDGE.end_deg)
    is_ridge &= np.abs(np.hypot(east_km, north_km) - 5.4) < 0.4
    heights_m = np.where(is_ridge, RADAR.site.altitude_m + 45, 50).astype("i2")
    pixel_m = 1000 * pixel_km
    place = rasterio.Affine(pixel_m, 0, -pixel_m * size / 2, 0, -pixel_m, pixel_m * size / 2)
    with rasterio.open(path, "w", "GTiff", size, size, 1, AROUND_RADAR, place, "int16") as tile:
        tile.write(heights_m, 1)


def write_sounding(folder: Path) -> None:
    freezing_m = STORM.melting_layer_m[1]
    rows = [f"{m},{0.0065 * (freezing_m - m):.1f}" for m in range(0, 10_001, 500)]
    folder.mkdir(exist_ok=True)
    path = folder / f"{SCAN.start_time:%Y%m%d_%H}.csv"
    path.write_text("\n".join(["height_m,temperature_C", *rows]) + "\n")


def make_demo(folder: Path) -> None:
    write_volumes(folder / "archive")
    write_gauges_and_truth(folder)
    write_basins(folder / "basins.geojson")
    write_terrain(folder / "terrain.tif")
    write_sounding(folder / "soundings")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    make_demo(Path(sys.argv[1]))
    print(f"Simulated data for the guides are in {sys.argv[1]}")
