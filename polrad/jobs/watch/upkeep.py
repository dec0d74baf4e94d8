"""Keeps a site file and a rolling total up to date from the outputs.

That is done in a worker of its own, at low priority, so that it never holds up a volume.
"""

import math
import os
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polrad.errors import PolradError, describe
from polrad.jobs.batch.inputs import find_inputs
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.workers import Failure, Workers
from polrad.jobs.watch.log import Log, Trouble
from polrad.model.settings import Settings

if TYPE_CHECKING:
    from polrad.jobs.watch.total import Rolling

_AGAIN_S = 60.0  # after a failure, and for a total while no volume comes
_LESSON_S = 10.0  # of learning, before the site file is written and the total has its turn
_LESSON_OUTPUTS = 512
_NICENESS = 10
# What `polrad learn` takes. The others choose sweeps and methods, which must not shape the file.
_FOR_LEARNING = ("band", "field_names", "terrain", "dbz_bias_db", "zdr_bias_db",
                 "freezing_level_m", "soundings", "temperature_file")  # fmt: skip


@dataclass(frozen=True)
class Learning:
    path: Path
    settings: Settings


class Upkeep:
    def __init__(
        self, workers: Workers, log: Log, learning: Learning | None, rolling: "Rolling | None"
    ) -> None:
        self.workers, self._log, self._trouble = workers, log, Trouble(log)
        self._learning, self._rolling = learning, rolling
        self._unlearnt: dict[Path, None] = {}  # in order
        self._recent: dict[Path, datetime] = {}  # each was scanned no later than this
        self._due_s = {"total": math.inf, "site": -math.inf}
        self._last = "site"

    def recall(self, out: Path, recursive: bool) -> None:
        """Outputs of an earlier run count in the total, even if their inputs are gone."""
        if self._rolling and out.is_dir():
            found = find_inputs([str(out)], recursive=recursive, outputs_too=True)
            paths = (Path(each.location) for each in found if not each.error)
            self._recent = dict.fromkeys(paths, datetime.now(UTC))

    def catch_up(self) -> None:
        """Not before the folder's volumes are done, or the total would seem to have none."""
        self._due_s["total"] = -math.inf

    def with_site(self, settings: Settings) -> Settings:
        """The site file that is learnt is used as soon as it exists, unless --site names one."""
        if self._learning and not settings.site_files and os.path.exists(self._learning.path):  # noqa: PTH110
            return replace(settings, site_files=(self._learning.path,))
        return settings

    def add(self, report: Report) -> None:
        assert report.output
        if self._learning:
            self._unlearnt[report.output] = None
        if self._rolling and report.status == "ok":
            scanned = datetime.fromisoformat(report.findings["time"])
            if scanned >= self._rolling.earliest(datetime.now(UTC)):
                self._recent[report.output] = scanned
                self._due_s["total"] = -math.inf

    def step(self, now_s: float) -> None:
        for (kind, outputs), outcome in self.workers.collect(0):
            self._take(kind, outputs, outcome, now_s)
        if not self.workers.has_room:
            return
        can_learn = self._unlearnt and now_s >= self._due_s["site"]
        # When both are due, they take turns.
        if (
            self._rolling
            and now_s >= self._due_s["total"]
            and not (can_learn and self._last == "total")
        ):
            from polrad.jobs.watch.total import update_total

            earliest = self._rolling.earliest(datetime.now(UTC))
            self._recent = {path: at for path, at in self._recent.items() if at >= earliest}
            self._begin("total", partial(update_total, self._rolling), sorted(self._recent))
            self._due_s["total"] = now_s + _AGAIN_S
        elif self._learning and can_learn:
            outputs = list(islice(self._unlearnt, _LESSON_OUTPUTS))
            self._begin("site", partial(learn_some, self._learning), outputs)

    def _begin(self, kind: str, work: Any, outputs: list[Path]) -> None:
        self.workers.begin((kind, outputs), partial(_politely, work), outputs)
        self._last = kind

    def _take(self, kind: str, outputs: list[Path], outcome: Any, now_s: float) -> None:
        if isinstance(outcome, Failure):
            what = "the total" if kind == "total" else "the site file"
            self._trouble.fail(kind, f"{what} is not up to date: {outcome.message}")
            self._due_s[kind] = now_s + _AGAIN_S
            if kind == "site":  # in case it is this one that does it
                self._unlearnt[outputs[0]] = self._unlearnt.pop(outputs[0])
        elif kind == "site":
            self._trouble.over(kind)
            for output, error in outcome.items():
                del self._unlearnt[output]
                if error:
                    self._log.error(f"{output}: not learnt from: {error}")
        else:
            for output in outcome.needless:
                self._recent.pop(output, None)
            for error in outcome.errors:
                self._log.error(error)
            if outcome.lack:
                self._trouble.warn(kind, outcome.lack)
            else:
                self._trouble.over(kind)
            if outcome.summary:
                self._log.note(outcome.summary)


def learn_some(learning: Learning, outputs: list[Path]) -> dict[Path, str | None]:
    """Add the first few to the site file. Gives those that are dealt with, and any error."""
    from polrad.jobs.learn import SiteFile, contribute_one

    settings = Settings(**{name: getattr(learning.settings, name) for name in _FOR_LEARNING})
    file, errors = SiteFile(learning.path, settings.terrain), {}
    until_s = time.monotonic() + _LESSON_S
    for output in outputs:
        task, report = Task((str(output),)), Report("skipped")
        try:
            if output.exists() and not file.has_seen(task):
                report = contribute_one(settings, 1, 0, task)
        except (PolradError, OSError) as error:
            report = Report("failed", error=describe(error))
        errors[output] = file.take(report).error
        if time.monotonic() > until_s:
            break
    file.write()
    return errors


def _politely(work: Any, outputs: list[Path]) -> Any:
    with suppress(OSError):  # if it is lower already
        os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)
    return work(outputs)
