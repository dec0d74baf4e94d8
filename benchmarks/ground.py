"""Totals under a bright band, against the simulator's rain at the ground.

python benchmarks/ground.py [FIRST_SEED]

Each storm is also scanned with its melting layer over the beam. That total has only the errors of
the estimator, which no profile can remove.
"""

import sys
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from polrad.chain.run import process_volume
from polrad.ground.accumulate import Timing
from polrad.jobs.accumulate import combine
from polrad.jobs.volume_maps import MapRequest, volume_map
from polrad.model.maps import AZIMUTH_BINS
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings
from polrad.simulate import Radar, Scan, Storm, random_cells, simulate
from polrad.simulate.pattern import Places, storm_pattern

SCAN = Scan((0.5, 1.5, 2.5, 4.0, 8.0), rays=120, gates=150, gate_km=1, sweep_seconds=15)
MINUTES, RINGS = (0, 5, 10, 15, 20), 6
HIGH_LAYER_M = (4000, 4500)
# The radar, the climate, the bottom of the melting layer in m, and the number of cells.
CASES = (
    (Radar("S"), "midlatitude", 1500, 0),
    (Radar("S"), "continental", 900, 4),
    (Radar("C"), "midlatitude", 2000, 4),
    (Radar("C"), "tropical", 1500, 0),
    (Radar("S", polarimetric=False), "midlatitude", 2000, 0),
    (Radar("C", polarimetric=False), "midlatitude", 1200, 4),
)


def true_total_mm(storm: Storm) -> np.ndarray:
    places, rng = Places.of(SCAN.sweeps()[0]), np.random.default_rng(0)
    hours = (np.arange(MINUTES[-1]) + 0.5) / 60
    rates = [storm_pattern(storm, places, np.full(SCAN.rays, h), rng).rain_mm_h for h in hours]
    return np.sum(rates, axis=0) / 60


def processed(storm: Storm, radar: Radar, minute: int) -> ProcessedVolume:
    scan = replace(SCAN, start_time=SCAN.start_time + timedelta(minutes=minute))
    volume = simulate(storm, radar, scan).volume
    return ProcessedVolume.computed(volume, process_volume(volume, "rainrate", Settings()))


def total_and_error_mm(volumes: list[ProcessedVolume], profile: bool) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        request = MapRequest(Settings(), 8, False, Path(folder), profile=profile)
        maps = [volume_map(request, volume, "") for volume in volumes]
        frame, _ = next(combine(maps, Timing(), [], False).steps())
    step = AZIMUTH_BINS // SCAN.rays
    return [frame[f"rain_accumulation{k}"][step // 2 :: step] for k in ("", "_uncertainty")]


def by_ring(values: np.ndarray) -> np.ndarray:
    return values.reshape(SCAN.rays, RINGS, -1).sum(axis=(0, 2))


def main(first_seed: int) -> None:
    print("Simulated. Error of the total in rings of 25 km, and the share within the uncertainty.")
    for seed, (radar, climate, bottom_m, cells) in enumerate(CASES, first_seed):
        storm = Storm(seed, climate, 4, 0.9, random_cells(seed, cells, 140), motion_km_h=(40, 15))
        storm, layer_m = replace(storm, thin_air=True, gases=True), (bottom_m, bottom_m + 500)
        low, high = (
            [processed(replace(storm, melting_layer_m=each), radar, minute) for minute in MINUTES]
            for each in (layer_m, HIGH_LAYER_M)
        )
        truth_mm = true_total_mm(storm)
        print(f"{radar.band} band{'' if radar.polarimetric else ', Z alone'}, {climate}, {layer_m}")
        runs = ("no profile", low, False), ("profile", low, True), ("high layer", high, True)
        for name, volumes, profile in runs:
            total_mm, error_mm = total_and_error_mm(volumes, profile)
            errors = " ".join(f"{each:+4.0%}" for each in by_ring(total_mm) / by_ring(truth_mm) - 1)
            covered = (np.abs(total_mm - truth_mm) < error_mm)[truth_mm > 0.1].mean()
            print(f"  {name:10}  {errors}   {covered:.0%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
