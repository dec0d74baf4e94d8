"""Holds the files of `--merge` until their volume is whole, or has waited long enough.

NEXRAD marks its last chunk. Nothing marks the last file of other radars, so a volume is whole
when it has as many files as the radar's last volumes had.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from polrad.io.radar.join import LONGEST_VOLUME_S
from polrad.io.radar.merge import Survey, chunk_place, group_surveys
from polrad.jobs.watch.backlog import Errand
from polrad.jobs.watch.folder import Arrival, Folder

_VOLUMES_KEPT = 24  # after they are handed on, for a late file to join
_VOLUMES_COMPARED = 3
_SORTED_EVERY = 64  # files, while more are still to be read


@dataclass
class _Piece:
    file: Arrival
    survey: Survey
    ends_volume: bool
    is_handed_on: bool = False


class Parts:
    def __init__(self, folder: Folder, wait_s: float) -> None:
        self._folder, self._wait_s = folder, wait_s
        self._pieces: dict[Path, _Piece] = {}
        self._unread: set[Arrival] = set()
        self._unsorted = 0
        self.next_due_s = math.inf

    def to_survey(self, file: Arrival) -> list[Arrival]:
        """The file, and the rest of its volume if that is no longer held.

        Otherwise one changed part of an old volume would replace the output of the whole.
        """
        others = [
            each
            for each in self._folder.known(file.volume)
            if each is not file and self._folder.path / each.name not in self._pieces
        ]
        files = [each for each in (file, *others) if each not in self._unread]
        self._unread.update(files)
        return files

    def add(self, file: Arrival, survey: Survey, ends_volume: bool) -> None:
        self._pieces[survey.path] = _Piece(file, survey, ends_volume)
        self.pass_over(file)

    def pass_over(self, file: Arrival) -> None:
        """No volume is to wait for this file to be read."""
        self._unread.discard(file)
        self._unsorted += 1

    def volumes(self, now_s: float) -> list[Errand]:
        """Those that are due. One that gains or changes a file is given again."""
        enough = max(_SORTED_EVERY, len(self._pieces) // 4) if self._unread else 1
        if self._unsorted < enough and now_s < self.next_due_s:
            return []
        self._unsorted, self.next_due_s = 0, math.inf
        unread_s = max((file.state.modified_ns / 1e9 for file in self._unread), default=-math.inf)
        due, done = [], []
        for series in group_surveys([piece.survey for piece in self._pieces.values()]):
            for at, paths in enumerate(series):
                volume = [self._pieces[path] for path in paths]
                earlier = [len(each) for each in series[max(at - _VOLUMES_COMPARED, 0) : at]]
                if all(piece.is_handed_on for piece in volume):
                    done.append(volume)
                elif unread_s < _written_s(volume) - LONGEST_VOLUME_S or _is_marked_whole(volume):
                    due += self._if_due(volume, earlier, now_s)
        for volume in sorted(done, key=_written_s)[:-_VOLUMES_KEPT]:
            for piece in volume:
                del self._pieces[piece.survey.path]
        return due

    def _if_due(self, volume: list[_Piece], earlier: list[int], now_s: float) -> list[Errand]:
        # One earlier volume is no guide, since the files may have begun to come in its middle.
        usual = max(earlier) if len(earlier) > 1 and volume[0].survey.part else 0
        had = sum(piece.is_handed_on for piece in volume)
        due_s = max(piece.file.since_s for piece in volume) + self._wait_s
        if not (_is_marked_whole(volume) or had < usual <= len(volume) or due_s <= now_s):
            self.next_due_s = min(self.next_due_s, due_s)
            return []
        files = []
        for piece in volume:
            piece.is_handed_on = True
            if self._folder.is_current(piece.file):
                files.append(piece.file)
            else:
                del self._pieces[piece.survey.path]
                self._folder.forget([piece.file])
        names = tuple(file.name for file in files)
        for file in files:
            file.volume = names
        lack = f"it has {len(files)} of the {usual} files that the volumes before it had"
        return [Errand(files, warnings=[lack] if len(files) < usual else [])] if files else []


def _written_s(volume: list[_Piece]) -> float:
    return min(piece.file.state.modified_ns for piece in volume) / 1e9


def _is_marked_whole(volume: list[_Piece]) -> bool:
    """Whether NEXRAD's first and last chunk are there, and all that are numbered between them."""
    numbers = {place[0] for piece in volume if (place := chunk_place(piece.survey.path))}
    return (
        any(piece.ends_volume for piece in volume)
        and any(piece.survey.kind == "nexrad" for piece in volume)
        and (not numbers or len(numbers) > max(numbers) - min(numbers))
    )
