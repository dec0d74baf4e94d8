"""The rolling total of `polrad watch`. Its worker maps each volume once, and keeps the maps."""

import tempfile
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from polrad.errors import PolradError, describe
from polrad.ground.accumulate import RainMaps, Timing
from polrad.ground.series import VolumeMap, series_of
from polrad.io.files.folders import Version
from polrad.io.maps.files import Gridding, is_map
from polrad.io.radar.peek import PEEK_ERROR, peek_time
from polrad.io.store.stamp import read_findings
from polrad.jobs.accumulate import write_outputs
from polrad.jobs.loading import open_volume
from polrad.jobs.volume_maps import MapRequest, volume_map
from polrad.model.maps import Period
from polrad.model.settings import Settings

_SILENT_STEP_S = 300  # while no volume comes, the window moves on by this much at a time


@dataclass(frozen=True)
class Rolling:
    paths: tuple[Path, ...]
    window: timedelta
    timing: Timing
    request: MapRequest
    gridding: Gridding

    def earliest(self, now: datetime) -> datetime:
        """The window may end a gap ago, and its start may rest on a volume a gap before it."""
        return now - self.window - 2 * self.timing.max_gap - PEEK_ERROR / 2


@dataclass
class Update:
    needless: list[Path] = field(default_factory=list)  # outputs that no later total will need
    errors: list[str] = field(default_factory=list)
    summary: str | None = None  # if the total was written
    lack: str | None = None  # if there are no volumes for it


@dataclass
class _Memory:
    maps: dict[Version, tuple[VolumeMap, tempfile.TemporaryDirectory]] = field(default_factory=dict)
    written: tuple[Period, list[Version]] | None = None


_MEMORIES: dict[tuple[Path, ...], _Memory] = {}


def update_total(rolling: Rolling, outputs: list[Path], now: datetime | None = None) -> Update:
    now, update = now or datetime.now(UTC), Update()
    memory = _MEMORIES.setdefault(rolling.paths, _Memory())
    _map_the_new(rolling, outputs, now, memory, update)
    # A radar whose clock is ahead must not take the window with it.
    times = {key: each.time for key, (each, _) in memory.maps.items()}
    keys = sorted((k for k in times if times[k] <= now + PEEK_ERROR), key=times.__getitem__)
    lack = f"no volume is recent enough for {rolling.paths[0]}"
    if not keys:
        return replace(update, lack=f"{lack}, so it is not written")
    passes = memory.maps[keys[-1]][0].passes
    end = passes[-1 if rolling.timing.advection else 0][0]
    if now - end > rolling.timing.max_gap:
        end = max(
            end, datetime.fromtimestamp(now.timestamp() // _SILENT_STEP_S * _SILENT_STEP_S, UTC)
        )
    period = Period(end - rolling.window, end)
    # The last one before the start stays: the first minutes rest on it, or at least the grid.
    before = [key for key in keys if times[key] <= period.start]
    for key in before[:-1]:
        memory.maps.pop(key)[1].cleanup()
        keys.remove(key)
        update.needless.append(key.path)
    if passes[-1][0] <= period.start:
        update.lack = f"{lack}, so it has no values"
    if memory.written != (period, keys) or not all(path.exists() for path in rolling.paths):
        summary = _write(rolling, [memory.maps[key][0] for key in keys], period)
        memory.written, update.summary = (period, keys), None if update.lack else summary
    return update


def _map_the_new(
    rolling: Rolling, outputs: list[Path], now: datetime, memory: _Memory, update: Update
) -> None:
    for path in outputs:
        try:
            version = Version.of(path)
            if version in memory.maps:
                continue
            mapped = _mapped(rolling, path, rolling.earliest(now))
        except FileNotFoundError:
            continue  # it may come back, and if it was mapped before, it still counts
        except PolradError as error:
            if isinstance(error.__cause__, OSError):
                raise
            mapped = None
            update.errors.append(f"{path}: left out of the total: {describe(error)}")
        if mapped is None:
            update.needless.append(path)
            continue
        # The same scan made anew, as with a part that came late, takes the old one's place.
        for key, (old, _) in list(memory.maps.items()):
            is_renamed = abs(old.time - mapped[0].time) < PEEK_ERROR and not key.path.exists()
            if key.path == path or (is_renamed and old.time >= mapped[0].time):
                memory.maps.pop(key)[1].cleanup()
        memory.maps[version] = mapped


def _mapped(
    rolling: Rolling, path: Path, earliest: datetime
) -> tuple[VolumeMap, tempfile.TemporaryDirectory] | None:
    """None for what is too old, or is no processed volume."""
    if path.stat().st_mtime < earliest.timestamp() or is_map(path) or not read_findings(path):
        return None
    if (about := peek_time(path)) and about < earliest - PEEK_ERROR:
        return None
    source = open_volume([path], Settings())
    if source.volume.start_time < earliest or not source.rate_names:
        return None
    folder = tempfile.TemporaryDirectory()
    return volume_map(replace(rolling.request, folder=Path(folder.name)), source, str(path)), folder


def _write(rolling: Rolling, maps: list[VolumeMap], period: Period) -> str:
    rain = RainMaps(series_of(maps), rolling.timing, periods=[period])
    (figures,), _ = write_outputs(rain, list(rolling.paths), [], rolling.gridding)
    covered = 1 - sum(gap.seconds for gap in rain.gaps) / period.seconds
    peak = "unknown" if figures["peak"] is None else f"{figures['peak']:.1f} mm"
    names = ", ".join(map(str, rolling.paths))
    return f"{names}: {period}, peak {peak}, {covered:.0%} of the time covered"
