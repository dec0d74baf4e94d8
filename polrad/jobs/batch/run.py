"""Runs one kind of work over many volumes."""

import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from polrad.errors import describe
from polrad.jobs.batch.inputs import absolute
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.workers import Executor, Failure, usable_cores

Work: TypeAlias = Callable[[Task], Report]


def threads_each(jobs: int | None, volumes: int) -> int:
    """Without --jobs, one volume at a time has every core. With it, volumes share that many."""
    return min(usable_cores(), max(1, jobs // max(volumes, 1)) if jobs else usable_cores())


def run_tasks(
    work: Work, tasks: Sequence[Task], executor: Executor, *, absolute_paths: bool = False
) -> Iterator[tuple[Task, Report]]:
    """Each task with its report, in order. Workers on other machines need `absolute_paths`."""
    usable = (task for task in tasks if task.error is None)
    if absolute_paths:
        usable = (replace(task, locations=tuple(map(absolute, task.locations))) for task in usable)
    outcomes = executor.map(partial(_timed, work), usable)
    for task in tasks:
        outcome = next(outcomes) if task.error is None else Failure(task.error, task.traceback)
        if isinstance(outcome, Failure):
            outcome = Report("failed", error=outcome.message, traceback=outcome.traceback)
        yield task, outcome


def _timed(work: Work, task: Task) -> Report:
    start = time.monotonic()
    try:
        report = work(task)
    except Exception as error:
        report = Report("failed", error=describe(error), traceback=traceback.format_exc())
    return replace(report, seconds=time.monotonic() - start)
