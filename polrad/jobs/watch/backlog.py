"""The work that waits: what has just arrived comes first, then the rest, newest first."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count

from polrad.jobs.watch.folder import Arrival


@dataclass(eq=False, slots=True)
class Errand:
    """A volume to process, or a file to survey so that it can be joined to its volume."""

    files: list[Arrival]
    is_survey: bool = False
    warnings: list[str] = field(default_factory=list)
    tries: int = 0
    deaths: int = 0  # of workers that had it in hand
    told: str | None = None  # the trouble that was last reported


class Backlog:
    def __init__(self) -> None:
        self._ready: list[tuple[tuple[int, ...], Errand]] = []
        self._later: list[tuple[float, int, Errand]] = []
        self._turns = count()

    def __len__(self) -> int:
        """Of the errands that could begin now."""
        return len(self._ready)

    @property
    def next_due_s(self) -> float:
        return self._later[0][0] if self._later else math.inf

    def add(self, errand: Errand) -> None:
        is_live = any(file.is_live for file in errand.files)
        newest_ns = max(file.state.modified_ns for file in errand.files)
        # What keeps failing must not hold up the rest.
        rank = errand.told is not None, not is_live, -newest_ns, -next(self._turns)
        heapq.heappush(self._ready, (rank, errand))

    def put_off(self, errand: Errand, due_s: float) -> None:
        heapq.heappush(self._later, (due_s, next(self._turns), errand))

    def wake(self, now_s: float) -> None:
        while self.next_due_s <= now_s:
            self.add(heapq.heappop(self._later)[-1])

    def take(self) -> Errand:
        return heapq.heappop(self._ready)[-1]
