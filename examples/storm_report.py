"""From radar volumes to a rain map and a gauge report.

    python examples/storm_report.py report/ VOLUMES/ gauges.csv    your own data
    python examples/storm_report.py report/                        a simulated storm and gauges

It writes total.nc, total.tif, total.png, pairs.csv, gauges.png and report.txt. `report` is the part
to copy: three polrad commands.
"""

import subprocess
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyproj

from polrad.simulate import Cell, Radar, Scan, Storm, simulate


def polrad(*arguments: object) -> str:
    command = [sys.executable, "-m", "polrad", *map(str, arguments)]
    run = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=False)
    if run.returncode:
        sys.exit(run.returncode)  # polrad has said why
    return run.stdout


def report(folder: Path, volumes: Path, gauges: Path) -> str:
    total = folder / "total.nc"
    maps = ["-o", total, "-o", folder / "total.tif"]
    text = polrad("accumulate", volumes, "--method", "auto,z-nexrad", *maps)
    polrad("plot", total, "-o", folder / "total.png")
    outputs = ["-o", folder / "pairs.csv", "--scatter", folder / "gauges.png"]
    text += "\n" + polrad("verify", total, "--gauges", gauges, *outputs)
    (folder / "report.txt").write_text(text, encoding="utf-8")
    return text


def simulate_event(folder: Path) -> tuple[Path, Path]:
    """Half an hour of a moving storm, and 40 gauges that catch its true rain every minute."""
    cells = (Cell(-14, 9, 90, 4), Cell(-6, -13, 60, 3))
    storm = Storm(seed=5, stratiform_cover=0.9, cells=cells, motion_km_h=(30, 10))
    radar, scan = Radar(band="C"), Scan(rays=180, gates=120, gate_km=0.3)
    volumes = folder / "simulated_volumes"
    volumes.mkdir(parents=True, exist_ok=True)
    rays, gates = np.random.default_rng(1).integers((0, 15), (scan.rays, scan.gates), (40, 2)).T
    rates_mm_h = []
    for minute in range(31):
        start_time = scan.start_time + timedelta(minutes=minute)
        seen = simulate(storm, radar, replace(scan, start_time=start_time))
        rates_mm_h.append(seen.truth[0].rain_mm_h[rays, gates])
        if minute % 5 == 0:
            seen.write(volumes / f"{start_time:%H%M}.nc")

    sweep, site, earth = seen.volume.sweeps[0], radar.site, pyproj.Geod(ellps="WGS84")
    lines = ["name,latitude,longitude,amount (mm)"]
    for number, amount_mm in enumerate(np.trapezoid(rates_mm_h, dx=1 / 60, axis=0)):
        bearing, metres = sweep.azimuth_deg[rays[number]], 1000 * sweep.range_km[gates[number]]
        longitude, latitude, _ = earth.fwd(site.longitude_deg, site.latitude_deg, bearing, metres)
        lines.append(f"simulated {number + 1},{latitude:.5f},{longitude:.5f},{amount_mm:.2f}")
    gauges = folder / "simulated_gauges.csv"
    gauges.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return volumes, gauges


if __name__ == "__main__":
    if len(sys.argv) not in (2, 4) or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    folder, *inputs = map(Path, sys.argv[1:])
    print(report(folder, *(inputs or simulate_event(folder))), end="")
