"""The ground maps of many volumes: each is made in a worker, and only if a total needs it.

The maps wait in a temporary folder, so volumes can come in any order.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TypeAlias

from polrad.ground.accumulate import Timing
from polrad.ground.edge_phase import phase_and_zdr
from polrad.ground.passes import Mapper
from polrad.ground.series import PHASE_SLOPE, ZDR, VolumeMap
from polrad.ground.tilts import tilts_of
from polrad.io.files.remote import is_url, local_copies, shown
from polrad.io.maps.files import is_map
from polrad.io.maps.spool import spool
from polrad.io.radar.peek import PEEK_ERROR, peek_time
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.run import Work
from polrad.jobs.batch.unfinished import PATIENCE_S, Watch
from polrad.jobs.loading import completed, open_volume
from polrad.model import products
from polrad.model.choice import chosen_sweeps
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings

# Runs some work on each task, as `run_tasks` does with an executor.
Runner: TypeAlias = Callable[[Work, Sequence[Task]], Iterable[tuple[Task, Report]]]


@dataclass(frozen=True)
class MapRequest:
    settings: Settings
    max_height_km: float
    with_phase: bool
    folder: Path
    threads: int = 1
    recompute: bool = False  # even if the file has a rate, as when --method names the default
    profile: bool = True
    gas_loss: bool | None = None  # whether Z still has it; None leaves that to the file
    min_age_s: float = 0.0
    window: Timing = field(default_factory=Timing)  # a volume that starts outside it is only dated


@dataclass(frozen=True)
class Outside:
    """The value of the report on a volume that starts outside the window."""

    time: datetime


@dataclass(frozen=True)
class Collected:
    maps: list[VolumeMap] = field(default_factory=list)
    outside: dict[Task, datetime] = field(default_factory=dict)
    skipped: list[tuple[Task, Report]] = field(default_factory=list)  # with a warning, or a map
    failed: list[tuple[Task, Report]] = field(default_factory=list)


def collect(request: MapRequest, tasks: Sequence[Task], run: Runner) -> Collected:
    """Map the volumes in the request's window, and those on which its two edges rest."""
    found, window = Collected(), request.window
    while tasks:
        for task, report in run(partial(map_one, request), tasks):
            found.outside.pop(task, None)
            if isinstance(report.value, Outside):
                found.outside[task] = report.value.time
            elif report.status == "ok":
                found.maps.append(report.value)
            else:
                (found.failed if report.status == "failed" else found.skipped).append(
                    (task, report)
                )
        tasks, request = _at_the_edges(found, window), replace(request, window=Timing())
    return found


def _at_the_edges(found: Collected, window: Timing) -> list[Task]:
    """The nearest volume beyond each edge, if the rain there can be interpolated from it."""
    times = [
        time for each in found.maps for time, _ in each.passes[: None if window.advection else 1]
    ]
    start, end, outside, edges = window.start, window.end, found.outside, []
    if start and not any(time <= start for time in times):
        # A volume's lowest tilt may be its last, so its map can be later than its start.
        earliest = min(times, default=start) - window.max_gap - PEEK_ERROR / 2
        before = [task for task, time in outside.items() if earliest <= time < start]
        edges += sorted(before, key=outside.__getitem__)[-1:]
    if end and not any(time >= end for time in times):
        latest = max(times, default=end) + window.max_gap
        after = [task for task, time in outside.items() if end < time <= latest]
        edges += sorted(after, key=outside.__getitem__)[:1]
    return edges


def map_one(request: MapRequest, task: Task) -> Report:
    """The report's value is a VolumeMap, or Outside. A raw volume is processed in memory."""
    with local_copies(task.locations) as paths:
        watch = Watch([Path(each) for each in task.locations if not is_url(each)])
        is_new = watch.age_s < max(request.min_age_s, PATIENCE_S) and not is_map(paths[0])
        if is_new and (why := watch.why_unfinished(request.min_age_s)):
            return _left(why)
        try:
            report = _map(request, shown(task.locations[0]), paths)
        except Exception:
            if not watch.has_grown():
                raise
    return _left("it is still being written") if watch.has_grown() else report


def _left(why: str) -> Report:
    return Report("skipped", warnings=[f"left out, since {why}"])


def _map(request: MapRequest, location: str, paths: list[Path]) -> Report:
    window = request.window
    if is_map(paths[0]):
        return Report("skipped")
    about = peek_time(paths[0]) if window.start or window.end else None
    if about and not window.holds(about, window.max_gap + 2 * PEEK_ERROR):
        return Report("skipped", value=Outside(about))
    source = open_volume(paths, request.settings, request.threads)
    if not window.holds(source.volume.start_time):
        return Report("skipped", value=Outside(source.volume.start_time))
    if request.recompute or not source.rate_names:
        source = replace(source, fields={}) if request.recompute else source
        source = completed(source, "rainrate", request.settings, request.threads)
    return Report(value=volume_map(request, source, location))


def volume_map(request: MapRequest, source: ProcessedVolume, location: str) -> VolumeMap:
    """Of a volume that has its rates. The arrays go to the request's folder."""
    volume = source.volume
    if request.gas_loss is not None:
        volume = replace(volume, gas_corrected=not request.gas_loss)
        source = replace(source, volume=volume)
    tilts = tilts_of(source, chosen_sweeps(source.volume, request.settings))
    mapper = Mapper(
        source, tilts, request.max_height_km, request.profile, request.settings.max_rate_mm_h
    )
    passes = [(each.time, spool(each.frame, request.folder)) for each in mapper.maps()]
    shared = mapper.profile_arrays()
    if request.with_phase:
        shared[PHASE_SLOPE], shared[ZDR] = phase_and_zdr(source, tilts, mapper.grid)
    estimators: dict[str, str] = {}
    for name in source.rate_names:
        method = source.fields[name].attributes.get("method")
        estimators.setdefault(str(method or name.removeprefix(products.RAIN.name + "_")), name)
    return VolumeMap(
        location,
        passes,
        volume.site,
        volume.band,
        volume.wavelength_mm,
        mapper.grid,
        tilts[0].elevation_deg,
        estimators,
        volume.warnings + source.stale_rate_warnings(),
        spool(shared, request.folder),
        request.profile,
        volume.gas_corrected,
    )
