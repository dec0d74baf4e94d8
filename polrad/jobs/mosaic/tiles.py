"""One radar's part of a mosaic, step by step, made in a worker and left in a temporary folder."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from polrad.ground.accumulate import RainMaps, Timing
from polrad.ground.mosaic import schedule
from polrad.ground.mosaic.blend import Look
from polrad.ground.mosaic.quality import inwardness, weight_of
from polrad.ground.mosaic.tiles import Tile
from polrad.io.files.remote import local_copies
from polrad.io.maps.files import open_map
from polrad.io.maps.spool import spool
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.mosaic.radars import Radar, StoredMap
from polrad.model.arrays import Floats
from polrad.model.maps import BEAM_HEIGHT, COVERAGE, Frame, MapFile, Period, PixelGrid

_ERROR, _WEIGHT, _INWARDNESS = "error", "weight", "inwardness"


@dataclass(frozen=True)
class Plan:
    """What every radar is asked for."""

    pixels: PixelGrid
    pixel_km: float
    steps: list[Period]
    names: list[str]  # of the estimators' layers, the main one first
    error_name: str
    timing: Timing
    folder: Path

    @property
    def is_rate(self) -> bool:
        return not self.steps[0].seconds


@dataclass(frozen=True, kw_only=True, eq=False)
class RadarTask(Task):
    radar: Radar
    window: tuple[slice, slice]

    @property
    def name(self) -> str:
        return self.radar.name


@dataclass(frozen=True)
class Spooled:
    """A tile that waits on disk."""

    window: tuple[slice, slice]
    read: Callable[[str], Floats]
    has_error: bool

    def look(self, radar: int, names: list[str]) -> Look:
        rain = {name: self.read(name) for name in names}
        error = self.read(_ERROR) if self.has_error else None
        others = map(self.read, (COVERAGE.name, _WEIGHT, _INWARDNESS))
        return Look(radar, self.window, rain, error, *others)


def tile_radar(plan: Plan, task: Task) -> Report:
    """The report's value is a Spooled tile for each step in which the radar has one."""
    assert isinstance(task, RadarTask)
    warnings: list[str] = []
    frames = (_from_volumes if task.radar.series else _from_maps)(plan, task, warnings)
    tiles = {}
    for step, frame, range_km in frames:
        arrays = _weighed(plan, step, frame, range_km)
        tiles[step] = Spooled(task.window, spool(arrays, plan.folder), _ERROR in arrays)
    if absent := [step for step in plan.steps if step not in tiles]:
        more = f" and {len(absent) - 1} more" * (len(absent) > 1)
        warnings.append(f"has nothing for {absent[0]}{more}")
    return Report(value=tiles, warnings=warnings)


def _weighed(plan: Plan, step: Period, frame: Frame, range_km: Floats) -> Frame:
    known = np.isfinite(frame[plan.names[0]])
    coverage = frame.get(COVERAGE.name, np.ones(known.shape, np.float32))
    coverage = np.where(known, coverage, 0 * coverage)
    seen = np.where(coverage > 0, coverage, np.float32(np.nan))
    arrays = {name: frame[name] / seen for name in plan.names}
    hours = step.seconds / 3600 or 1.0
    rate_mm_h, error_mm_h = arrays[plan.names[0]] / hours, None
    if plan.error_name in frame:
        arrays[_ERROR] = frame[plan.error_name] / seen
        error_mm_h = arrays[_ERROR] / hours
    height_km = frame[BEAM_HEIGHT.name] / 1000 if BEAM_HEIGHT.name in frame else None
    return arrays | {
        COVERAGE.name: coverage,
        _WEIGHT: weight_of(rate_mm_h, error_mm_h, height_km, range_km, plan.pixel_km),
        _INWARDNESS: inwardness(rate_mm_h, plan.pixel_km),
    }


def _wanted(plan: Plan) -> list[str]:
    return [*plan.names, plan.error_name, COVERAGE.name, BEAM_HEIGHT.name]


def _from_volumes(
    plan: Plan, task: RadarTask, warnings: list[str]
) -> Iterator[tuple[Period, Frame, Floats]]:
    series, times = task.radar.series, task.radar.times
    assert series
    tile = Tile(task.radar.footprint, plan.pixels, task.window)
    if plan.is_rate:
        rain = RainMaps(series, None)
        numbers = [schedule.nearest(step, times, plan.timing.max_gap) for step in plan.steps]
    else:
        rain = RainMaps(series, plan.timing, periods=plan.steps)
        numbers = list(range(len(plan.steps)))
        # Radars do not scan in step, so each lacks a few minutes at either end.
        gaps = [gap for gap in rain.gaps if gap.end - gap.start > plan.timing.max_gap / 2]
        warnings += [f"no coverage from {gap} ({gap.seconds / 60:.1f} min)" for gap in gaps]
    for number, (frame, _) in enumerate(rain.steps()):
        if steps := [step for step, at in zip(plan.steps, numbers, strict=True) if at == number]:
            tiled = {name: tile.resample(frame[name]) for name in _wanted(plan) if name in frame}
            yield from ((step, tiled, tile.range_km) for step in steps)


def _from_maps(
    plan: Plan, task: RadarTask, warnings: list[str]
) -> Iterator[tuple[Period, Frame, Floats]]:
    parts: list[tuple[Period, StoredMap, int]] = []
    found = [(period, each, n) for each in task.radar.maps for n, period in enumerate(each.periods)]
    for part in sorted(found, key=lambda part: (part[0].start, -part[0].seconds)):
        if parts and (part[0].start < parts[-1][0].end or part[0] == parts[-1][0]):
            warning = (
                f"{part[1].location} repeats a time of {parts[-1][1].location}; it counts once"
            )
            warnings += [warning] if warning not in warnings else []
        else:
            parts.append(part)
    periods = [period for period, _, _ in parts]
    names = [name for name in _wanted(plan) if all(name in each.layers for each in task.radar.maps)]
    tiles: dict[object, Tile] = {}
    with ExitStack() as stack:

        @lru_cache(1)
        def opened(location: str) -> MapFile:
            stack.close()
            return stack.enter_context(open_map(stack.enter_context(local_copies([location]))[0]))

        for step in plan.steps:
            if plan.is_rate:
                number = schedule.nearest(step, [p.end for p in periods], plan.timing.max_gap)
                numbers = [] if number is None else [number]
            else:
                numbers = schedule.within(step, periods)
            total: Frame = {}
            for period, stored, own_number in (parts[number] for number in numbers):
                if (key := stored.footprint.grid_key) not in tiles:
                    tiles[key] = Tile(stored.footprint, plan.pixels, task.window)
                for name in names:
                    values = tiles[key].resample(opened(stored.location).read(name, own_number))
                    if step.seconds:  # of what runs past the step, only the part within counts
                        whole = step if name == COVERAGE.name else period
                        values *= period.overlap_s(step) / whole.seconds
                    before = total.get(name, np.float32(np.nan))
                    total[name] = np.where(np.isnan(before), values, before + np.nan_to_num(values))
            if total:
                yield step, total, tiles[key].range_km
