"""Tells which files of a folder are new or changed, once their writers seem to be done.

Events make that prompt. The folder is listed every few seconds all the same, since events get
lost, and a network file system gives none for what other machines write.
"""

import math
import os
import stat
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from polrad.io.files.marks import SUFFIX
from polrad.jobs.batch.inputs import may_be_a_volume, may_hold_volumes
from polrad.jobs.batch.unfinished import PATIENCE_S
from polrad.jobs.watch.events import Sign

# How long a file must stay as it is, by its last sign. None is for one found by listing.
_QUIET_S: dict[Sign | None, float] = {
    "finished": 0.0,
    "appeared": 0.05,  # time for a writer's first write to be heard of
    "written to": PATIENCE_S,
    None: 2.0,
}
_LISTING_SHARE = 0.05  # of the time, at most, however many files there are


class State(NamedTuple):
    size: int
    modified_ns: int


@dataclass(eq=False, slots=True)
class Arrival:
    """One version of a file."""

    name: str  # below the folder
    state: State
    since_s: float  # on the watcher's clock
    is_live: bool  # it came after the start
    volume: tuple[str, ...] = ()  # the files that it, or an earlier version, was joined with


class Folder:
    def __init__(
        self,
        path: Path,
        *,
        recursive: bool = False,
        leave_out: Iterable[Path] = (),
        poll_s: float = 2.0,
        min_age_s: float = 0.0,
    ) -> None:
        self.path, self.recursive, self.poll_s, self.min_age_s = path, recursive, poll_s, min_age_s
        top = os.path.realpath(path)
        self._left_out = {os.path.relpath(os.path.realpath(each), top) for each in leave_out}
        self._known: dict[str, Arrival] = {}
        self._settling: dict[str, tuple[Arrival, Sign | None]] = {}
        self.next_listing_s = -math.inf
        self._was_listed = False

    @property
    def next_due_s(self) -> float:
        return min([self.next_listing_s, *(self._due_s(*e) for e in self._settling.values())])

    @property
    def is_settling(self) -> bool:
        """Whether files that were there at the start have yet to be given."""
        return any(not file.is_live for file, _ in self._settling.values())

    def hear(self, signs: Mapping[str, Sign], now_s: float) -> None:
        for name, sign in signs.items():
            if self._is_wanted(name) and (state := self._state(name)):
                self._note(name, state, sign, now_s)

    def look(self, now_s: float) -> list[OSError]:
        """List the folder. Gives the faults of its subfolders, and raises its own."""
        self.next_listing_s, started_s = now_s + self.poll_s, time.thread_time()
        faults: list[OSError] = []
        names = set()
        for name, status in self._walk("", faults):
            names.add(name)
            # What was there before the start has been quiet since it last changed.
            age_s = 0 if self._was_listed else max(time.time() - status.st_ctime, 0)
            self._note(name, State(status.st_size, status.st_mtime_ns), None, now_s - age_s)
        # An empty folder may be a mount point whose files will be back.
        for name in self._known.keys() - names if names and not faults else ():
            del self._known[name]
        self._was_listed = True
        pause_s = (time.thread_time() - started_s) / _LISTING_SHARE
        self.next_listing_s = now_s + max(self.poll_s, pause_s)
        return faults

    def settled(self, now_s: float) -> list[Arrival]:
        """Each version of a file is given once."""
        found = []
        for name, (file, sign) in list(self._settling.items()):
            if self._due_s(file, sign) > now_s:
                continue
            del self._settling[name]
            if (state := self._state(name)) == file.state:
                file.volume = self._known[name].volume if name in self._known else ()
                self._known[name] = file
                found.append(file)
            elif state:
                self._note(name, state, None, now_s)
        return found

    def is_current(self, file: Arrival) -> bool:
        return self._known.get(file.name) is file and self._state(file.name) == file.state

    def known(self, names: Iterable[str]) -> list[Arrival]:
        return [self._known[name] for name in names if name in self._known]

    def forget(self, files: Iterable[Arrival]) -> None:
        """Those that are there at the next listing, or come back later, arrive anew."""
        for file in files:
            if self._known.get(file.name) is file:
                del self._known[file.name]

    def _note(self, name: str, state: State, sign: Sign | None, now_s: float) -> None:
        if name in self._known and self._known[name].state == state:
            return
        file, last_sign = self._settling.get(name, (None, None))
        if file is None or file.state != state:
            is_live = self._was_listed or sign is not None
            file = Arrival(name, state, now_s, is_live)
        elif sign is None:
            return
        is_open = last_sign == "written to" and sign != "finished"
        self._settling[name] = file, last_sign if is_open else sign

    def _due_s(self, file: Arrival, sign: Sign | None) -> float:
        return file.since_s + max(_QUIET_S[sign], self.min_age_s)

    def _state(self, name: str) -> State | None:
        try:
            status = (self.path / name).stat()
        except OSError:
            return None
        return State(status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None

    def _is_wanted(self, name: str) -> bool:
        folders = list(Path(name).parents)[:-1]
        return self._is_volume(name) and all(self._is_searched(str(each)) for each in folders)

    def _is_volume(self, name: str) -> bool:
        return may_be_a_volume(name) and not name.endswith(SUFFIX) and name not in self._left_out

    def _is_searched(self, name: str) -> bool:
        return self.recursive and may_hold_volumes(Path(name).name) and name not in self._left_out

    def _walk(self, below: str, faults: list[OSError]) -> Iterator[tuple[str, os.stat_result]]:
        with os.scandir(self.path / below) as scan:
            for entry in scan:
                name = below + entry.name
                try:
                    if entry.is_dir(follow_symlinks=False) and self._is_searched(name):
                        yield from self._walk(name + "/", faults)
                    elif self._is_volume(name) and entry.is_file():
                        yield name, entry.stat()
                except FileNotFoundError:
                    continue  # removed since it was listed
                except OSError as error:
                    faults.append(error)
