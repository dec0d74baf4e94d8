"""Worker processes. One that crashes or hangs fails its own volume, and is replaced.

The standard library's pools do not serve: when a process dies, one fails every pending task
and the other waits for ever.
"""

import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol, TypeVar

from polrad.errors import describe
from polrad.jobs.batch.stopping import Stopped, stopping_on_signals
from polrad.jobs.batch.tuning import tune_process

T = TypeVar("T")
R = TypeVar("R")

_GRACE_S = 3.0  # for a worker to remove its temporary files before it is killed
_START_S = 600.0  # for its imports, however short the time allowed for a volume


@dataclass(frozen=True)
class Failure:
    message: str
    traceback: str | None = None
    died: bool = False  # the worker did, which need not be the item's fault


class Executor(Protocol):
    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R | Failure]:
        """The function's value for each item, or how it failed, in the order of the items."""


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers(AbstractContextManager):
    """Up to `count` processes, started when there is work for them."""

    def __init__(self, count: int, *, timeout_s: float, verbose: bool = False) -> None:
        self.count, self.timeout_s, self.verbose = count, timeout_s, verbose
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, Any] = {}  # the tag of what each works on

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        workers = [*self._idle, *self._busy]
        self._idle, self._busy = [], {}
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.bury()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R | Failure]:
        waiting = enumerate(items)
        finished: dict[int, R | Failure] = {}
        due = 0
        while True:
            while self.has_room and (entry := next(waiting, None)):
                self.begin(entry[0], function, entry[1])
            while due in finished:
                yield finished.pop(due)
                due += 1
            if not self._busy:
                return
            finished.update(self.collect())

    @property
    def has_room(self) -> bool:
        return len(self._busy) < self.count

    @property
    def in_hand(self) -> list[Any]:
        """The tags of the work that is under way."""
        return list(self._busy.values())

    @property
    def pipes(self) -> list[Connection]:
        """One of these can be read as soon as there is something to collect."""
        return [worker.pipe for worker in self._busy]

    def begin(self, tag: Any, function: Callable[[T], Any], item: T) -> None:
        """Start on one item. `collect` gives its outcome with the tag."""
        worker = self._free_worker()
        self._busy[worker] = tag
        worker.begin(function, item, self.timeout_s)

    def fill(self, tag: Any, prepare: Callable[[T], Any], item: T) -> None:
        """Start every worker that is missing or dead, each on this first piece of work."""
        for worker in [each for each in self._idle if not each.process.is_alive()]:
            self._idle.remove(worker)
            worker.bury()
        while len(self._idle) + len(self._busy) < self.count:
            worker = _Worker(self.verbose)
            self._busy[worker] = tag
            worker.begin(prepare, item, max(self.timeout_s, _START_S))

    def _free_worker(self) -> "_Worker":
        while self._idle:
            worker = self._idle.pop()
            if worker.process.is_alive():
                return worker
            worker.bury()
        return _Worker(self.verbose)

    def collect(self, wait_s: float = 3600, others: Sequence[Any] = ()) -> list[tuple[Any, Any]]:
        """Wait until a worker answers, dies or runs out of time, or one of `others` can be read."""
        left_s = (worker.deadline - time.monotonic() for worker in self._busy)
        ready = wait([*self.pipes, *others], max(min([wait_s, *left_s]), 0))
        outcomes = []
        for worker, tag in list(self._busy.items()):
            if worker.pipe in ready or worker.pipe.poll():
                try:
                    outcome = worker.pipe.recv()
                    self._idle.append(worker)
                except (EOFError, OSError):
                    outcome = Failure(_cause_of_death(worker.bury()), died=True)
            elif time.monotonic() >= worker.deadline:
                worker.process.terminate()
                worker.bury()
                outcome = Failure(
                    f"was given up after {self.timeout_s:g} s; "
                    "the file may be damaged, or else raise --timeout"
                )
            else:
                continue
            del self._busy[worker]
            outcomes.append((tag, outcome))
        return outcomes


class _Worker:
    def __init__(self, verbose: bool) -> None:
        # A fork starts at once, but is safe only on Linux and while there are no other threads.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.pipe, far_end = context.Pipe()
        # Ours to remove, so that a worker that dies leaves no download or unpacked file behind.
        self.scratch = tempfile.TemporaryDirectory(prefix="polrad-", ignore_cleanup_errors=True)
        arguments = (far_end, self.scratch.name, verbose)
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        self.process.start()
        far_end.close()
        self.deadline = 0.0

    def begin(self, function: Callable[[Any], Any], item: Any, timeout_s: float) -> None:
        self.deadline = time.monotonic() + timeout_s
        with suppress(OSError):  # if it has just died, reading its answer will tell
            self.pipe.send((function, item))

    def bury(self) -> int:
        """Wait for the process to end, by force if need be, and give its exit code."""
        self.process.join(_GRACE_S)
        self.process.kill()
        self.process.join()
        code = self.process.exitcode
        self.process.close()
        self.pipe.close()
        self.scratch.cleanup()
        return code


def _cause_of_death(exit_code: int) -> str:
    if exit_code == -9:
        return "its worker process was killed, perhaps for lack of memory; retry with fewer --jobs"
    how = signal.strsignal(-exit_code) if exit_code < 0 else f"exit code {exit_code}"
    return f"its worker process died ({how}); the file may be damaged, so fetch it again"


def _serve(pipe: Connection, scratch: str, verbose: bool) -> None:
    tempfile.tempdir = scratch
    # Ctrl-C reaches the whole process group, but the parent alone decides what happens.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _silence(verbose)
    tune_process()
    threading.Thread(target=_end_with_parent, args=[scratch], daemon=True).start()
    try:
        with stopping_on_signals():
            while True:
                function, item = pipe.recv()
                pipe.send(_attempt(function, item))
    except (Stopped, EOFError, OSError):
        shutil.rmtree(scratch, ignore_errors=True)  # in case the parent was killed
        # Nothing is left to save, and unloading Py-ART in good order takes long.
        os._exit(128 + signal.SIGTERM)


def _attempt(function: Callable[[T], R], item: T) -> R | Failure:
    try:
        return function(item)
    except Exception as error:
        return Failure(describe(error), traceback.format_exc())


def _silence(verbose: bool) -> None:
    """Keep what libraries print, in Python or in C, off standard output and out of cron's mail."""
    if not verbose:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="replace", closefd=False)


def _end_with_parent(scratch: str) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_S)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)
