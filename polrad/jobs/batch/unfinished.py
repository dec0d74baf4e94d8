"""Tells whether a file is still being written. Its age alone does not: a copy is new, yet whole."""

import glob
import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

# A file that ends early is given this long to grow, for a writer that cannot be seen from here.
PATIENCE_S = 60.0


class Watch:
    """Notes the state of some files, to tell later whether they have changed."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self.before = [path.stat() for path in paths]

    @property
    def age_s(self) -> float:
        # A file server's clock may run ahead, and a time far in the future is not recent.
        return min((abs(time.time() - each.st_mtime) for each in self.before), default=math.inf)

    def why_unfinished(self, min_age_s: float) -> str | None:
        if self.age_s < min_age_s:
            return f"it changed less than {min_age_s:g} s ago"
        if writer := self._writer():
            return f"it is still being written, by process {writer}"
        return "it is still being written" if self.has_grown() else None

    def has_grown(self) -> bool:
        """Whether a file was written to. One replaced whole, as by another polrad, was not."""
        for path, before in zip(self.paths, self.before, strict=True):
            with suppress(OSError):
                now = path.stat()
                changed = (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns)
                if changed and os.path.samestat(now, before):
                    return True
        return False

    def _writer(self) -> int | None:
        """The id of a process that has one of the files open for writing, where Linux tells."""
        names = {os.path.realpath(path) for path in self.paths}
        for descriptor in glob.iglob("/proc/[0-9]*/fd/*"):  # noqa: PTH207
            with suppress(OSError):
                # The link's own mode shows what the file was opened for.
                if os.readlink(descriptor) in names and os.lstat(descriptor).st_mode & 0o200:  # noqa: PTH115
                    return int(descriptor.split("/")[2])
        return None
