"""A watcher whose workers run in this process, on a clock that the test moves."""

import os
from pathlib import Path

from polrad.errors import describe
from polrad.jobs.batch.plan import Destination
from polrad.jobs.batch.workers import Failure
from polrad.jobs.process import Request
from polrad.jobs.watch.folder import Folder
from polrad.jobs.watch.parts import Parts
from polrad.jobs.watch.watcher import Watcher
from polrad.model.settings import Settings

WAIT_S = 120


class InlineWorkers:
    def __init__(self):
        self.done, self.begun, self.failures = [], [], []

    has_room = property(lambda self: not self.done)
    in_hand = property(lambda self: [tag for tag, _ in self.done])

    def fill(self, *_):
        pass

    def begin(self, tag, function, item):
        self.begun.append((function, item))
        try:
            self.done.append((tag, self.failures.pop() if self.failures else function(item)))
        except Exception as error:
            self.done.append((tag, Failure(describe(error))))

    def collect(self, *_):
        done, self.done = self.done, []
        return done


class Lines:
    def __init__(self):
        self.volumes, self.notes, self.warnings, self.errors = [], [], [], []
        self.note, self.warning = self.notes.append, self.warnings.append
        self.error = self.errors.append

    def volume(self, task, report):
        self.volumes.append(([Path(each).name for each in task.locations], report))

    def take(self):
        """The first file and the status of each volume since the last call."""
        taken, self.volumes = self.volumes, []
        return [(names[0], report.status) for names, report in taken]


class Rig:
    def __init__(self, top, merge=False, settings=None, jobs=None, **how):
        self.incoming, self.out, self.now_s = top / "in", top / "out", 0.0
        self.incoming.mkdir(exist_ok=True)
        self.folder = Folder(self.incoming, **how)
        self.workers, self.log = InlineWorkers(), Lines()
        request = Request(
            "rainrate", settings or Settings(), "f", Destination(self.out), skip_done=True
        )
        self.watcher = Watcher(
            self.folder,
            request,
            self.workers,
            self.log,
            jobs=jobs,
            parts=Parts(self.folder, WAIT_S) if merge else None,
            clock=lambda: self.now_s,
        )

    def put(self, name, content, modified_s=None):
        path = self.incoming / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        if modified_s:
            os.utime(path, (modified_s, modified_s))
        return path

    def run(self, seconds=5):
        for _ in range(seconds):
            self.watcher.step()
            while self.workers.done:
                self.watcher.collect()
                self.watcher.step()
            self.now_s += 1
        return self
