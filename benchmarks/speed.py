"""Time, memory and file size of polrad, as ratios to Py-ART and to today's script in one run.

python -m benchmarks.speed NEXRAD_VOLUME... [--repeats N]
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import polrad
from benchmarks.watching import PATIENCE_S, Watching

POLRAD = (sys.executable, "-m", "polrad")
CONTENDER = (sys.executable, "-m", "benchmarks.contenders")
ENVIRONMENT = {**os.environ, "PYART_QUIET": "1"}
# Made in a process of its own: a child's peak memory counts from its parent's.
SIMULATE = """
import sys
from polrad.simulate import Scan, Storm, random_cells, simulate
scan = Scan(angles_deg=(0.5, 1.5, 2.5, 4.0), rays=360, gates=int(sys.argv[2]))
storm = Storm(cells=random_cells(0, 30, 100), melting_layer_m=(3500, 4000))
simulate(storm, scan=scan).write(sys.argv[1])
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    printed: str


def run(*command):
    """One whole process: its wall time and its peak resident memory."""
    started = time.perf_counter()
    with subprocess.Popen(
        [str(part) for part in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=ENVIRONMENT,
        text=True,
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024, printed)


def in_turn(commands, repeats, folder, once=()):
    """Run the commands in turn, so that the machine's moods touch all alike."""
    runs = {name: [] for name in commands}
    for _ in range(repeats):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, command in commands.items():
            if not (name in once and runs[name]):
                runs[name].append(run(*command))
    return runs


def median(costs, of="seconds"):
    if of == "printed":
        return statistics.median(float(cost.printed.split()[-1]) for cost in costs)
    return statistics.median(getattr(cost, of) for cost in costs)


def row(what, own, other, unit):
    print(f"| {what} | {own:.2f} {unit} | {other:.2f} {unit} | {own / other:.2f} |", flush=True)


def one_volume(volume, repeats, out):
    runs = in_turn(
        {
            "rainrate": (*POLRAD, "rainrate", volume, "-o", out / "rain.nc"),
            "floor": (*CONTENDER, "floor", volume, out / "floor.nc"),
            "process": (*POLRAD, "process", volume, "-o", out / "all.nc"),
            "script": (*CONTENDER, "script", volume, out / "script.nc"),
            "computing": (*CONTENDER, "polrad", volume, "-"),
        },
        repeats,
        out,
        once=["script"],
    )
    # These are short, so that a moment's load on the machine shows more in them.
    on_one_core = {
        "warm": (*CONTENDER, "warm_polrad", volume, out / "warm/own.nc"),
        "warm floor": (*CONTENDER, "warm_floor", volume, out / "warm/floor.nc"),
    }
    runs |= in_turn(on_one_core, 3 * repeats, out / "warm")
    name, floor = volume.name[:4], runs["floor"]
    row(f"{name} `rainrate`, to the floor", median(runs["rainrate"]), median(floor), "s")
    row(f"{name} `rainrate`, to the script", median(runs["rainrate"]), median(runs["script"]), "s")
    computing = (median(runs[each], "printed") for each in ("computing", "script"))
    row(f"{name} computing, to the script's", *computing, "s")
    warm = (median(runs[each], "printed") for each in ("warm", "warm floor"))
    row(f"{name} warm on one core, to Py-ART's warm read and write", *warm, "s")
    memory = (median(runs[each], "megabytes") / 1024 for each in ("rainrate", "floor"))
    row(f"{name} peak memory, to the floor's", *memory, "GiB")
    row(f"{name} `process`, to the floor", median(runs["process"]), median(floor), "s")
    sizes = ((out / each).stat().st_size / 1e6 for each in ("rain.nc", "floor.nc"))
    row(f"{name} output, to the floor's", *sizes, "MB")


def under_watch(volume, repeats, folder):
    """From moving a volume into the folder to its line in the log, in turn with the floor."""
    incoming, delays_s, floors = Path(tempfile.mkdtemp(dir=folder)), [], []
    with Watching(incoming, "-o", incoming / "out") as watching:
        watching.wait_until_ready()
        for number in range(repeats):
            draft = Path(shutil.copy(volume, incoming / "volume.part"))
            started = time.perf_counter()
            draft.rename(incoming / f"volume{number}")
            if error := watching.records.get(timeout=PATIENCE_S)["error"]:
                sys.exit(f"failed: {error}")
            delays_s.append(time.perf_counter() - started)
            floors.append(run(*CONTENDER, "floor", volume, incoming / "out/floor.nc"))
    what = f"{volume.name[:4]} arrival to output under `watch`, to the floor"
    row(what, statistics.median(delays_s), median(floors), "s")


def many_volumes(volume, folder):
    archive, out = folder / "archive", folder / "out"
    archive.mkdir()
    for number in range(20):
        shutil.copy2(volume, archive / f"volume{number}")
    commands = {n: (*POLRAD, "rainrate", archive, "--jobs", n, "-o", f"{out}/{n}/") for n in (1, 2)}
    commands["none"] = (*POLRAD, "rainrate", archive, "-o", f"{out}/none/")
    runs = in_turn(commands, 1, out)
    row("20 volumes, `--jobs 2` to `--jobs 1`", median(runs[2]), median(runs[1]), "s")
    row("20 volumes, no `--jobs` to `--jobs 1`", median(runs["none"]), median(runs[1]), "s")


def ten_times_the_gates(repeats, folder):
    commands, out = {}, folder / "out"
    for gates in (400, 4000):
        run(sys.executable, "-c", SIMULATE, folder / f"{gates}.nc", gates)
        commands[gates] = (*POLRAD, "rainrate", folder / f"{gates}.nc", "-o", f"{out}/")
    runs = in_turn(commands, repeats, out)
    row("Ten times the gates: time", median(runs[4000]), median(runs[400]), "s")
    memory = (median(runs[gates], "megabytes") / 1024 for gates in (4000, 400))
    row("Ten times the gates: memory", *memory, "GiB")


def start_up(folder):
    commands = {
        "--help": ("--help",),
        "estimators": ("estimators",),
        "zr": ("zr", 200, 1.6, "--from", "h"),
    }
    commands = {name: (*POLRAD, *words) for name, words in commands.items()}
    runs = in_turn({**commands, "numpy": (sys.executable, "-c", "import numpy")}, 9, folder / "out")
    for name in commands:
        row(f"`{name}`, to importing NumPy", median(runs[name]), median(runs["numpy"]), "s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("volumes", nargs="+", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    # As an installed package is, and as the peers are.
    compileall.compile_dir(Path(polrad.__file__).parent, quiet=1)
    print("| What | polrad | Compared with | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for volume in options.volumes:
            one_volume(volume, options.repeats, folder / "out")
            under_watch(volume, options.repeats, folder)
        many_volumes(options.volumes[0], folder)
        ten_times_the_gates(options.repeats, folder)
        start_up(folder)


if __name__ == "__main__":
    main()
