"""Learn a site: each volume's contribution in a worker, and then their addition to the site file.

`contribute_one` and `add_to_site` are the two halves. `SiteFile` joins them in flat memory.
"""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from polrad.chain.run import observe_volume
from polrad.errors import CutOffError, PolradError, about
from polrad.io.files import remote
from polrad.io.files.atomic import atomic_write
from polrad.io.maps.files import is_map
from polrad.io.site_file import is_site_file, read_counted, read_memory, read_radar, write_site
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.unfinished import PATIENCE_S, Watch
from polrad.jobs.loading import read_inputs
from polrad.jobs.site import difference, horizon_from, reach_km
from polrad.learn.memory import Contribution, empty_memory, knowledge_of, remembering
from polrad.model.bands import Band
from polrad.model.settings import Settings
from polrad.model.site import KnownSite
from polrad.model.volume import Site

_CLOCK_ERROR_S = 86400


class SiteFile:
    """Takes the volumes of one radar, and holds a few of them between two writes."""

    _HELD = 32

    def __init__(self, path: Path, terrain: Path | None = None) -> None:
        self.path, self.terrain = path, terrain
        self.known: KnownSite | None = None  # as last written here
        self._held: list[Contribution] = []
        self._radar: tuple[Site, Band | None] | None = None
        self._keys: set[tuple[int, int]] = set()
        self._marks: set[int] = set()
        if path.exists():
            with about(path):
                self._radar, counted = read_radar(path), read_counted(path).tolist()
            self._keys = {(time_s, tilt) for time_s, tilt, _ in counted}
            self._marks = {mark for _, _, mark in counted if mark}

    def has_seen(self, task: Task) -> bool:
        """Whether these very files were learnt from; that takes no reading."""
        return task.error is None and _mark(task) in self._marks

    def take(self, report: Report) -> Report:
        """The volume's report, once it is accepted, refused or found to be counted already."""
        if not isinstance(new := report.value, Contribution):
            return report
        report, self._radar = replace(report, value=None), self._radar or (new.site, new.band)
        if why := difference(*self._radar, new.site, new.band):
            error = f"the site file {self.path} {why}; learn each radar into a file of its own"
            return replace(report, status="failed", error=error)
        status: Any = "skipped" if new.key in self._keys else "ok"
        self._keys.add(new.key)
        self._held.append(new)
        if len(self._held) >= self._HELD:
            self.write()
        return replace(report, status=status, output=self.path)

    def write(self) -> None:
        held, self._held = self._held, []
        if held or (self.terrain and not self.known and self.path.exists()):
            self.known = add_to_site(self.path, held, self.terrain)


def contribute_one(settings: Settings, threads: int, min_age_s: float, task: Task) -> Report:
    """The report's value is the volume's Contribution."""
    with remote.local_copies(task.locations) as paths:
        if is_site_file(paths[0]) or is_map(paths[0]):
            return Report("skipped")
        mark = _mark(task)
        watch = Watch([Path(each) for each in task.locations if not remote.is_url(each)])
        if why := watch.why_unfinished(min_age_s):
            return _left(why)
        try:
            volume, side = read_inputs(paths, settings, threads)
            contribution, result = observe_volume(volume, settings, side, threads=threads)
        except PolradError as error:
            if watch.has_grown() or (isinstance(error, CutOffError) and watch.age_s < PATIENCE_S):
                return _left("it is probably still being written")
            raise
        if watch.has_grown():
            return _left("it is still being written")
    if contribution.time_s > time.time() + _CLOCK_ERROR_S:
        raise PolradError(
            f"its date, {volume.start_time:%Y-%m-%d}, is yet to come; check the clocks"
        )
    contribution = replace(contribution, mark=mark, reach_km=reach_km(volume))
    return replace(Report.of(volume, result), value=contribution)


def add_to_site(
    path: Path, contributions: Sequence[Contribution], terrain: Path | None = None
) -> KnownSite:
    """Make the file or add to it. Runs that do so at once take turns, and none loses a volume."""
    with atomic_write(path) as draft, about(path):
        if path.exists():
            memory = read_memory(path)
        else:
            memory = empty_memory(contributions[0].site, contributions[0].band)
        for each in contributions:
            if why := difference(memory.site, memory.band, each.site, each.band):
                raise PolradError(f"{why}; learn each radar into a file of its own")
        memory = remembering(memory, contributions)
        if terrain:
            memory = replace(memory, horizon=horizon_from(terrain, memory.site, memory.reach_km)[0])
        known = knowledge_of(memory)
        write_site(draft, memory, known)
    return known


def _left(why: str) -> Report:
    return Report("skipped", warnings=[f"{why}; it is left for the next run"])


def _mark(task: Task) -> int:
    """0 for a URL, behind which the file may change unseen."""
    try:
        files = [(path.name, path.stat()) for path in map(Path, task.locations)]
    except (OSError, ValueError):
        return 0
    text = repr(sorted((name, status.st_size, status.st_mtime_ns) for name, status in files))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:7])
