"""Thousands of small volumes through `polrad watch`, among bad files, killed workers and restarts.

python -m benchmarks.soak [--volumes 5000] [--jobs 2]

It fails unless every good volume gets its output exactly once, every bad file is reported once by
each run that sees it, and memory stays flat. Linux only.
"""

import argparse
import os
import random
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import netCDF4
import psutil
from watchdog.events import FileMovedEvent, FileSystemEventHandler
from watchdog.observers import Observer

from benchmarks.watching import PATIENCE_S, Watching
from polrad.simulate import Cell, Radar, Scan, Storm, simulate

AHEAD = 20  # volumes that wait in the folder
BAD_EVERY = 50
KILLS = 10
MOST_GROWTH = 1.05  # of memory, from the start of a run to its end


class Commits(FileSystemEventHandler):
    """Counts, apart from polrad's own account, how often each output is put in place."""

    def __init__(self):
        self.counts = Counter()

    def on_moved(self, event):
        self.counts[Path(event.dest_path).name] += 1


class Feeder:
    def __init__(self, folder):
        self.incoming, self.random = folder / "incoming", random.Random(0)
        self.incoming.mkdir()
        self.good, self.bad, self.contents = [], [], []
        for seed, band in enumerate("SCX"):
            storm = Storm(seed=seed, stratiform_cover=0.9, cells=(Cell(3, 3),))
            seen = simulate(storm, Radar(band=band), Scan(rays=24, gates=40))
            self.contents += [as_netcdf3(seen.write(folder / "model.nc"))] * 9
            self.contents.append((folder / "model.nc").read_bytes())

    def feed(self):
        """Written in place, in two goes, or under another name and then renamed."""
        path = self.incoming / f"volume{len(self.good):05}.nc"
        content, way = self.random.choice(self.contents), self.random.randrange(3)
        draft = path.with_suffix(".part") if way == 2 else path
        with draft.open("wb", buffering=0) as file:
            file.write(content[:5000])
            time.sleep(0.06 if way == 1 else 0)
            file.write(content[5000:])
        if draft != path:
            draft.rename(path)
        self.good.append(path.name)
        if len(self.good) % BAD_EVERY == BAD_EVERY // 2:
            self._feed_bad(content)

    def _feed_bad(self, content):
        kinds = [b"", content[: len(content) // 2], self.random.randbytes(3000), b"<html>404"]
        draft = self.incoming / "bad.part"
        draft.write_bytes(kinds[len(self.bad) % len(kinds)])
        os.utime(draft, (time.time() - 120,) * 2)  # a new one would be given a minute to grow
        self.bad.append(draft.rename(self.incoming / f"bad{len(self.bad):03}.nc").name)


def as_netcdf3(path):
    """Most volumes are fed in this form, which is the quickest to read and write."""
    copy = path.with_name("classic.nc")
    with netCDF4.Dataset(path) as old, netCDF4.Dataset(copy, "w", format="NETCDF3_CLASSIC") as new:
        new.setncatts(old.__dict__)
        for name, dimension in old.dimensions.items():
            new.createDimension(name, len(dimension))
        for name, variable in old.variables.items():
            made = new.createVariable(name, variable.dtype, variable.dimensions)
            made.setncatts(variable.__dict__)
            made[...] = variable[...]
    return copy.read_bytes()


def workers_of(watching):
    found = []
    for child in psutil.Process(watching.process.pid).children():
        with suppress(psutil.Error):
            found += [child] if "spawn_main" in " ".join(child.cmdline()) else []
    return sorted(found, key=lambda child: child.create_time())


def one_run(feeder, commits, out, until, kills_at, jobs, is_last):
    """Gives the run's records, and samples of each process's megabytes and open files."""
    samples, sampled, progress = defaultdict(list), 0, (0, time.monotonic())
    with Watching(feeder.incoming, "-o", out, "--jobs", jobs) as watching:
        while (done := len(commits.counts)) < (until if is_last else until - AHEAD // 2):
            progress = progress if done == progress[0] else (done, time.monotonic())
            if watching.process.poll() is not None or time.monotonic() > progress[1] + PATIENCE_S:
                sys.exit(f"stuck at {done} volumes: {watching.messages[-5:]}")
            if len(feeder.good) < min(done + AHEAD, until):
                feeder.feed()
            else:
                time.sleep(0.05)
            if kills_at and done >= kills_at[0] and (workers := workers_of(watching)):
                # The youngest, so that with several jobs one lives long enough to show a leak.
                workers[-1].kill()
                kills_at.pop(0)
            if done >= sampled + 25:
                sampled, main = done, psutil.Process(watching.process.pid)
                for process in [main, *workers_of(watching)]:
                    with suppress(psutil.Error):
                        sample = done, process.memory_info().rss / 1e6, process.num_fds()
                        samples["main" if process is main else process.pid].append(sample)
                print(f"{done} volumes", file=sys.stderr, end="\r")
        if is_last:
            watching.wait_until_ready()
            reported, deadline = set(), time.monotonic() + PATIENCE_S
            while reported < set(feeder.bad) and time.monotonic() < deadline:
                time.sleep(0.5)
                reported = {Path(r["input"]).name for r in failures(list(watching.records.queue))}
    if watching.process.returncode:
        sys.exit(f"SIGTERM gave the exit code {watching.process.returncode}")
    return list(watching.records.queue), samples


def failures(records):
    return [record for record in records if record["status"] == "failed"]


def growth(name, samples):
    """From the second tenth of a process's samples to the last."""
    tenth = max(len(samples) // 10, 1)
    ends = samples[tenth : 2 * tenth] or samples, samples[-tenth:]
    (v0, mb0, files0), (v1, mb1, files1) = (
        [statistics.median(column) for column in zip(*end, strict=True)] for end in ends
    )
    print(
        f"| {name}, volume {v0:.0f} to {v1:.0f} | {mb0:.0f} to {mb1:.0f} MB, "
        f"{files0:.0f} to {files1:.0f} open files |"
    )
    return mb1 / mb0


def has_rain(path):
    with netCDF4.Dataset(path) as dataset:
        return dataset["radar_estimated_rain_rate"][:].max() > 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--volumes", type=int, default=5000)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    total, started = options.volumes, time.monotonic()
    kills_at = [round(total * (each + 0.5) / KILLS) for each in range(KILLS)]
    with tempfile.TemporaryDirectory() as name:
        feeder, commits, out = Feeder(Path(name)), Commits(), Path(name, "out")
        out.mkdir()
        observer = Observer()
        observer.schedule(commits, out, event_filter=[FileMovedEvent])
        observer.start()
        runs = [
            one_run(feeder, commits, out, until, kills_at, options.jobs, until == total)
            for until in (total // 5, total)
        ]
        observer.stop()
        names = sorted(path.name for path in out.iterdir())
        whole = sum(has_rain(out / each) for each in set(names) & set(feeder.good))
    logged = Counter(Path(r["input"]).name for run, _ in runs for r in run if r["status"] == "ok")
    told = [Counter(Path(r["input"]).name for r in failures(run)) for run, _ in runs]
    once = sum(commits.counts[each] == 1 for each in feeder.good)
    print("| What | Result |\n|---|---|")
    print(f"| Outputs written exactly once | {once} of {total} |")
    print(f"| Outputs that open and hold rain | {whole} |")
    print(f"| Volumes logged once, and more often | {sum(n == 1 for n in logged.values())}, "
          f"{sum(n > 1 for n in logged.values())} |")  # fmt: skip
    print(f"| Other files in the output folder | {len(set(names) - set(feeder.good))} |")
    print(f"| Bad files reported by the last run | {len(told[-1])} of {len(feeder.bad)} |")
    print(f"| Workers killed, and restarts | {KILLS - len(kills_at)}, {len(runs) - 1} |")
    samples = runs[-1][1]
    ratios = [growth("Main process", samples.pop("main"))]
    ratios.append(growth("Oldest worker", max(samples.values(), key=len)))
    print(f"| Wall time | {time.monotonic() - started:.0f} s |")
    checks = {
        "every output once": once == whole == total and max(logged.values()) == 1,
        "nothing left behind": names == feeder.good,
        "every bad file once": told[-1].keys() == set(feeder.bad)
        and all(n == 1 and each in feeder.bad for run in told for each, n in run.items()),
        "flat memory": max(ratios) <= MOST_GROWTH,
    }
    if failed := [what for what, holds in checks.items() if not holds]:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
