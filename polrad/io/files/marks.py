"""Puts the files of a volume in order, and knows each of them again."""

import re
import zlib
from dataclasses import dataclass
from pathlib import Path

SUFFIX = ".polrad.nc"  # on the name of a converted volume
_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class InputMark:
    """Enough about an input file to tell later whether it is still the same."""

    name: str
    size: int
    modified_ns: int
    crc32: int

    @classmethod
    def of(cls, path: Path) -> "InputMark":
        status, crc = path.stat(), 0
        with path.open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                crc = zlib.crc32(block, crc)
        return cls(path.name, status.st_size, status.st_mtime_ns, crc)

    @property
    def content(self) -> tuple[int, int]:
        return self.size, self.crc32

    def matches(self, path: Path) -> bool:
        """The content is read only if the time has changed, as after a copy or a download."""
        status = path.stat()
        if status.st_size != self.size:
            return False
        return status.st_mtime_ns == self.modified_ns or InputMark.of(path).crc32 == self.crc32


def natural_order(path: Path) -> list[str]:
    """Sorts files by name, with chunk 9 before chunk 10."""
    return [part.zfill(24) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]
