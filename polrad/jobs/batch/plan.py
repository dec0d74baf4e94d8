"""Before any work: which files make a volume, and whether two volumes want one output.

Whatever opens a file does so in a worker, since a damaged file can crash the HDF5 library.
"""

import os
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from polrad.errors import PolradError, describe
from polrad.io.files import remote
from polrad.io.files.marks import SUFFIX, InputMark, natural_order
from polrad.io.store.destination import output_path
from polrad.io.store.stamp import read_stamp
from polrad.jobs.batch.inputs import Input, picture_name
from polrad.jobs.batch.report import Task
from polrad.jobs.batch.workers import Executor, Failure


@dataclass(frozen=True)
class Destination:
    """The user's -o."""

    out: Path | None = None
    is_folder: bool = True
    for_downloads: Path = Path()  # where the result of a URL goes if there is no -o
    keeps_format: bool = False  # --format same

    def absolute(self) -> "Destination":
        """The same place, for workers that do not share our working folder."""
        return replace(self, out=self.out and self.out.absolute(), for_downloads=Path.cwd())

    def output(self, task: Task, paths: Sequence[Path]) -> Path:
        return output_path(paths, self._place(task), self.is_folder, self.keeps_format)

    def possible_outputs(self, task: Task) -> list[Path]:
        """Without opening or fetching a file, whose format decides between the two names."""
        names = (remote.file_name(each) if remote.is_url(each) else each for each in task.locations)
        first, place = min(map(Path, names), key=natural_order), self._place(task)
        if place and not self.is_folder:
            return [place]
        return [(place or first.parent) / (first.name + suffix) for suffix in ("", SUFFIX)]

    def picture(self, task: Task, kind: str) -> Path:
        """Where `polrad plot` draws."""
        first = self.possible_outputs(
            Task(task.locations[:1], task.folder if self.out else Path())
        )[0]
        return first.with_name(picture_name(first.name, kind)) if self.is_folder else first

    def _place(self, task: Task) -> Path | None:
        if self.out is not None:
            return self.out / task.folder if self.is_folder else self.out
        is_download = any(map(remote.is_url, task.locations))
        return self.for_downloads / task.folder if is_download else None


def tasks_of(inputs: Sequence[Input], *, merge: bool, workers: Executor) -> list[Task]:
    """A task for each file, or with `merge` for each set of files that make one volume."""
    tasks = [Task((each.location,), each.folder, each.error) for each in inputs]
    usable = [task for task in tasks if task.error is None]
    if not merge or len(usable) < 2:
        return tasks
    refused = [task for task in tasks if task.error is not None]
    merged = next(workers.map(_merged, [usable]))
    if not isinstance(merged, Failure):
        return refused + merged
    # Find the file that did it, so that it fails alone.
    alone = workers.map(_merged, [[task] for task in usable])
    tried = [
        _failed(t, o) if isinstance(o, Failure) else o[0]
        for t, o in zip(usable, alone, strict=True)
    ]
    good = [task for task in tried if task.error is None]
    merged = next(workers.map(_merged, [good]))
    rest = [_failed(task, merged) for task in good] if isinstance(merged, Failure) else merged
    return refused + [task for task in tried if task.error is not None] + rest


def _merged(tasks: list[Task]) -> list[Task]:
    from polrad.io.maps.files import is_map
    from polrad.io.radar.merge import group_into_volumes

    refused, by_path = [], {}
    with tempfile.TemporaryDirectory(prefix="polrad-") as downloads:
        for task in tasks:
            try:
                by_path[remote.local_copy(task.locations[0], Path(downloads))] = task
            except PolradError as error:
                refused.append(replace(task, error=describe(error)))
        maps = set(filter(is_map, by_path))  # a polar one would pass for a part of a volume
        volumes = group_into_volumes(by_path.keys() - maps) + [[path] for path in maps]
    groups = [[by_path[path] for path in group] for group in sorted(volumes)]
    return refused + [
        Task(tuple(task.locations[0] for task in group), group[0].folder) for group in groups
    ]


def refuse_collisions(
    tasks: Sequence[Task], destination: Destination, workers: Executor
) -> list[Task]:
    """Fail every task that shares its output, so that the order of the inputs decides nothing."""
    checked, suspects = list(tasks), _near_another(tasks, destination)
    outcomes = workers.map(partial(_real_outputs, destination), (tasks[at] for at in suspects))
    claims: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
    repeats = set()
    for at, outcome in zip(suspects, outcomes, strict=True):
        # A file that cannot be opened now fails, or is left for later, when its turn comes.
        for output in [] if isinstance(outcome, Failure) else outcome:
            if claims[output].setdefault(_identity(tasks[at]), at) != at:
                repeats.add(at)  # the same file by another path
    for output, claimants in claims.items():
        if len(claimants) == 2 and (output,) in claimants:
            # A shell's * or `find` also gives the output folder, with an earlier run's copies.
            source = next(files for files in claimants if files != (output,))
            if next(workers.map(partial(_is_made_from, output), [source])) is True:
                repeats.add(claimants.pop((output,)))
        positions = list(claimants.values())
        for at in positions if len(positions) > 1 else []:
            other = tasks[positions[at == positions[0]]]
            checked[at] = replace(
                tasks[at],
                error=f"{other.name} would be written to the same file, {output}; rename one, "
                "or give the folder above them with --recursive, which keeps the tree",
            )
    return [task for at, task in enumerate(checked) if at not in repeats]


def _near_another(tasks: Sequence[Task], destination: Destination) -> list[int]:
    """The few tasks whose names allow a collision; an archive's other files need no opening."""
    claims = defaultdict(set)
    for at, task in enumerate(tasks):
        for path in [] if task.error else destination.possible_outputs(task):
            claims[os.path.realpath(path)].add(at)
    return sorted({at for positions in claims.values() if len(positions) > 1 for at in positions})


def _real_outputs(destination: Destination, task: Task) -> list[str]:
    if any(map(remote.is_url, task.locations)):
        return [os.path.realpath(path) for path in destination.possible_outputs(task)]
    return [os.path.realpath(destination.output(task, [Path(each) for each in task.locations]))]


def _is_made_from(output: str, locations: Sequence[str]) -> bool:
    stamp = read_stamp(Path(output))
    marks, paths = stamp.inputs if stamp else [], sorted(map(Path, locations), key=natural_order)
    return len(marks) == len(paths) and all(map(InputMark.matches, marks, paths))


def _identity(task: Task) -> tuple[str, ...]:
    return tuple(each if remote.is_url(each) else os.path.realpath(each) for each in task.locations)


def _failed(task: Task, failure: Failure) -> Task:
    return replace(task, error=failure.message, traceback=failure.traceback)
