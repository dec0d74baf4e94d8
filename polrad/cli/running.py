"""The course that every command over volumes takes: find them, work on them, report on each."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from polrad.cli.console import current_console
from polrad.cli.options.config import settle
from polrad.errors import PolradError
from polrad.jobs.batch.inputs import find_inputs, names_many
from polrad.jobs.batch.plan import tasks_of
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.run import Work, run_tasks, threads_each
from polrad.jobs.batch.workers import Executor, Workers
from polrad.model.settings import Settings


class Run(ExitStack):
    """Holds the workers of one command, and stops them however the command ends."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__()
        self.options, self.console = options, current_console()
        where = {name: options.get(name) for name in ("jobs", "scheduler")}
        if all(where.values()):
            message = "--jobs has no effect on a cluster; give it or --scheduler"
            settle(where, "jobs", against="scheduler", message=message)
        self.jobs, self.scheduler = where["jobs"], where["scheduler"]
        self.timeout_s = options.get("timeout_s", 3600.0)
        self.workers = Workers(
            self.jobs or 1, timeout_s=self.timeout_s, verbose=self.console.verbose
        )
        self.counts: Counter[str] = Counter()
        self.callback(self.workers.close)

    def find(
        self,
        settings: Settings,
        leave_out: Iterable[Path] = (),
        required: bool = False,
        **how: bool,
    ) -> list[Task]:
        """`how` is for find_inputs."""
        arguments, recursive = self.options["inputs"], self.options["recursive"]
        inputs = find_inputs(
            arguments,
            recursive=recursive,
            merge=self.options["merge"],
            leave_out=[*leave_out, *side_paths(settings)],
            **how,
        )
        if not inputs and required:
            raise PolradError("found no volumes; check the folder, or add --recursive")
        if not inputs:
            # Not an error: a spool folder is often empty when cron looks.
            deeper = "" if recursive or "-" in arguments else "; --recursive looks in subfolders"
            self.console.warning(
                f"no volumes in {', '.join(filter(names_many, arguments))}{deeper}"
            )
        return tasks_of(inputs, merge=self.options["merge"], workers=self.workers)

    def for_workers(self, settings: Settings) -> Settings:
        """Workers on a cluster do not share our working folder."""
        paths: dict[str, Any] = {
            name: given.absolute() if isinstance(given, Path) else tuple(map(Path.absolute, given))
            for name, given in _side_files(settings).items()
        }
        return replace(settings, **paths) if self.scheduler else settings

    def threads(self, tasks: Sequence[Task]) -> int:
        return 1 if self.scheduler else threads_each(self.jobs, len(tasks))

    def reports(
        self, work: Work, tasks: Sequence[Task], then: Callable[[Report], Report] = lambda r: r
    ) -> Iterator[tuple[Task, Report]]:
        """Each task's report, once `then` has had it and its warnings and error are printed."""
        done = run_tasks(work, tasks, self._executor(), absolute_paths=bool(self.scheduler))
        for task, report in self.console.progress(((t, then(r)) for t, r in done), len(tasks)):
            self.counts[report.status] += 1
            for warning in report.warnings:
                self.console.warning(f"{task.name}: {warning}")
            for assumption in report.assumptions if self.console.verbose else []:
                self.console.note(f"Assumed: {task.name}: {assumption}")
            if report.error:
                self.console.error(f"{task.name}: {report.error}", report.traceback)
            yield task, report

    def exit(self) -> None:
        if self.counts["failed"]:
            click.get_current_context().exit(1)

    def _executor(self) -> Executor:
        if not self.scheduler:
            return self.workers
        from polrad.jobs.batch.cluster import Cluster

        self.workers.close()
        cluster = Cluster(self.scheduler, timeout_s=self.timeout_s)
        self.callback(cluster.client.close)
        if not cluster.client.nthreads():
            self.console.note(f"Waiting for workers to join {self.scheduler}")
        return cluster


def side_paths(settings: Settings) -> list[Path]:
    return [path for paths in _side_files(settings).values() for path in _each(paths)]


def _side_files(settings: Settings) -> dict[str, Any]:
    """The settings that are a path, or several."""
    return {name: value for name, value in vars(settings).items() if _each(value)}


def _each(value: Any) -> list[Path]:
    return [x for x in (value if isinstance(value, tuple) else [value]) if isinstance(x, Path)]
