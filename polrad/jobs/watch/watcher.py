"""The loop of `polrad watch`: notice files, hand them to workers, and deal with what comes back."""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polrad.errors import describe
from polrad.io.files.folders import Version
from polrad.jobs.batch.inputs import picture_name
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.run import threads_each
from polrad.jobs.batch.workers import Failure, Workers
from polrad.jobs.process import Request, process_one
from polrad.jobs.watch.backlog import Backlog, Errand
from polrad.jobs.watch.events import Bell, Events
from polrad.jobs.watch.folder import Folder
from polrad.jobs.watch.log import Log, Trouble
from polrad.jobs.watch.upkeep import Upkeep
from polrad.jobs.watch.work import Outcome, attempt, survey_one, warm_up

if TYPE_CHECKING:
    from polrad.jobs.watch.parts import Parts

_MOST_DEATHS = 3  # then the file is taken to be what kills them
_LONGEST_PAUSE_S = 300.0  # before another try; the pauses double up to this
_LONGEST_GLANCE_S = 16.0  # the same, for a file that is still being written
_QUIET_TRIES = 10  # on such a file, which is longer than one that is cut off is waited for
_RESTART_S = 5.0  # after a worker could not start
_FAREWELL_S = 20.0  # for the volumes in hand, once told to stop
_OUTPUTS_KEPT = 64


class Watcher:
    def __init__(
        self,
        folder: Folder,
        request: Request,
        workers: Workers,
        log: Log,
        *,
        jobs: int | None = None,
        parts: "Parts | None" = None,
        upkeep: Upkeep | None = None,
        events: Events | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.folder, self.request, self.workers, self.log = folder, request, workers, log
        self.jobs, self.parts, self.upkeep, self.events = jobs, parts, upkeep, events
        self.clock = clock
        self.counts: Counter[str] = Counter()
        self._backlog = Backlog()
        self._trouble = Trouble(log)
        self._joined: dict[frozenset[str], Version] = {}  # the last outputs of several files
        self._next_start_s, self._stop_s = -math.inf, math.inf
        self._has_caught_up = False

    def run(self, bell: Bell) -> None:
        """Until `stop` is called and the bell is rung."""
        while self._stop_s == math.inf:
            bell.hush()
            wait_s = self.step()
            upkeep = self.upkeep if self.clock() >= self._next_start_s else None
            self.collect(wait_s, [bell.ear, *(upkeep.workers.pipes if upkeep else ())])
        while any(self.workers.in_hand) and (left_s := self._stop_s - self.clock()) > 0:
            self.collect(left_s, [bell.ear])
            bell.hush()

    def stop(self) -> None:
        """The volumes in hand are finished first, unless this is called twice."""
        self._stop_s = self.clock() + (_FAREWELL_S if self._stop_s == math.inf else 0)

    def step(self) -> float:
        """Begin all that can be begun, and give the seconds until there may be more."""
        now_s = self.clock()
        self._notice(now_s)
        self._backlog.wake(now_s)
        if now_s >= self._next_start_s:
            try:
                self.workers.fill(None, warm_up, self.request)
                self._begin(now_s)
                if self.upkeep:
                    self.upkeep.step(now_s)
            except OSError as error:
                self._cannot_start(describe(error))
        if not (self._has_caught_up or self._has_work()):
            self._has_caught_up = True
            self.log.note(f"Up to date with {self.folder.path}, and waiting for volumes")
            if self.upkeep:
                self.upkeep.catch_up()
        due = (
            each.next_due_s for each in (self.folder, self._backlog, self.parts) if each is not None
        )
        return min(*due, now_s + _RESTART_S) - self.clock()

    def collect(self, wait_s: float = 0.0, others: list[Any] | None = None) -> None:
        for errand, outcome in self.workers.collect(wait_s, others or ()):
            if errand is not None:
                self._judge(errand, outcome)
            elif isinstance(outcome, Failure) and self._stop_s == math.inf:
                self._trouble.warn("start", f"a worker could not get ready: {outcome.message}")
                self._next_start_s = self.clock() + (_RESTART_S if outcome.died else 0)
            else:
                self._trouble.over("start")

    def _has_work(self) -> bool:
        return bool(self._backlog or self.workers.in_hand or self.folder.is_settling)

    def _cannot_start(self, why: str) -> None:
        self._trouble.fail("start", f"cannot start a worker: {why}")
        self._next_start_s = self.clock() + _RESTART_S

    def _notice(self, now_s: float) -> None:
        if self.events:
            self.folder.hear(self.events.take(), now_s)
        if now_s >= self.folder.next_listing_s:
            self._look(now_s)
        for file in sorted(self.folder.settled(now_s), key=lambda file: file.name):
            for each in self.parts.to_survey(file) if self.parts else [file]:
                self._backlog.add(Errand([each], is_survey=self.parts is not None))
        for errand in self.parts.volumes(now_s) if self.parts else ():
            self._backlog.add(errand)

    def _look(self, now_s: float) -> None:
        path = self.folder.path
        try:
            if self.events and path.is_dir():
                self.events.follow()
        except OSError as error:
            self.log.warning(f"{path} gives no file events ({error}), so it is only polled")
        try:
            faults = self.folder.look(now_s)
        except OSError as error:
            self._trouble.fail("folder", f"{path}: {error.strerror}; waiting for it to come back")
            return
        if self._trouble.over("folder"):
            self.log.note(f"{path} is back")
        if faults:
            self._trouble.fail("subfolders", min(map(describe, faults)))
        else:
            self._trouble.over("subfolders")

    def _begin(self, now_s: float) -> None:
        while self._backlog and self.workers.has_room:
            errand, in_hand = self._backlog.take(), list(filter(None, self.workers.in_hand))
            if self._is_outdated(errand):
                continue
            names = {file.name for file in errand.files}
            if any(file.name in names for other in in_hand for file in other.files):
                # The older version's output must not be the last one written.
                self._backlog.put_off(errand, now_s + 0.2)
                continue
            threads = threads_each(self.jobs, 1 + len(in_hand) + len(self._backlog))
            request = replace(self.request, threads=threads)
            if self.upkeep:
                request = replace(request, settings=self.upkeep.with_site(request.settings))
            work = partial(attempt, survey_one if errand.is_survey else process_one, request)
            try:
                self.workers.begin(errand, work, self._task(errand))
            except OSError:
                self._backlog.add(errand)
                raise

    def _is_outdated(self, errand: Errand) -> bool:
        """If so, it is dropped, and its files count as new if they are seen again."""
        if all(map(self.folder.is_current, errand.files)):
            return False
        self.folder.forget(errand.files)
        if self.parts and errand.is_survey:
            self.parts.pass_over(errand.files[0])
        return True

    def _task(self, errand: Errand) -> Task:
        locations = tuple(str(self.folder.path / file.name) for file in errand.files)
        return Task(locations, Path(errand.files[0].name).parent)

    def _judge(self, errand: Errand, outcome: Outcome | Failure) -> None:
        task = self._task(errand)
        if isinstance(outcome, Failure):
            errand.deaths += outcome.died
            if outcome.died and errand.deaths < _MOST_DEATHS:
                if self._stop_s == math.inf:
                    self.log.warning(f"{task.name}: its worker died, so another one takes it")
                return self._backlog.add(errand)
            outcome = Outcome(Report("failed", error=outcome.message, traceback=outcome.traceback))
        report = outcome.report
        if self.parts and report.value:
            return self.parts.add(errand.files[0], *report.value)
        if report.output and report.status != "failed":
            return self._done(errand, task, report)
        if self._is_outdated(errand):
            return None
        if self.parts and errand.is_survey:
            self.parts.pass_over(errand.files[0])
        errand.tries += 1
        if report.status == "skipped":
            if errand.tries == _QUIET_TRIES:
                self.log.warning(f"{task.name}: {report.warnings[0].partition(';')[0]}")
            return self._try_again(errand, 0.5, _LONGEST_GLANCE_S)
        if report.error != errand.told:
            self.counts["failed"] += errand.told is None
            errand.told = report.error
            self.log.volume(task, report)
        return self._try_again(errand, 2.0, _LONGEST_PAUSE_S) if outcome.may_pass else None

    def _try_again(self, errand: Errand, first_s: float, longest_s: float) -> None:
        pause_s = min(first_s * 2 ** min(errand.tries - 1, 16), longest_s)
        self._backlog.put_off(errand, self.clock() + pause_s)

    def _done(self, errand: Errand, task: Task, report: Report) -> None:
        assert report.output
        self.counts[report.status] += 1
        if errand.told:
            self.counts["failed"] -= 1
        if self.parts:
            with suppress(OSError):
                self._supersede(frozenset(task.locations), report.output)
        if report.status == "ok":
            self.log.volume(task, replace(report, warnings=errand.warnings + report.warnings))
        elif errand.deaths:
            self.log.note(f"{task.name}: {report.output} was whole before its worker died")
        if self.upkeep:
            self.upkeep.add(report)

    def _supersede(self, locations: frozenset[str], output: Path) -> None:
        """A volume is named for its first file. If that came late, the lesser output goes."""
        for fewer in [each for each in self._joined if each <= locations]:
            old = self._joined.pop(fewer)
            is_input = str(old.path) in locations
            if old.path != output and not is_input and Version.of(old.path) == old:
                old.path.unlink()
                old.path.with_name(picture_name(old.path.name)).unlink(missing_ok=True)
        self._joined[locations] = Version.of(output)
        if len(self._joined) > _OUTPUTS_KEPT:
            del self._joined[min(self._joined, key=lambda each: self._joined[each].state[2])]
