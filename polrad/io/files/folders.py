"""The side files that an option names, and a key for keeping what was read from one."""

import os
from dataclasses import dataclass
from pathlib import Path

# Checksums, notes, scripts, and the names that downloaders give unfinished files.
_NO_DATA = (
    *(".md5", ".sha1", ".sha256", ".md", ".log", ".pdf", ".sh", ".py", ".toml", "readme"),
    *(".tmp", ".part", ".partial", ".crdownload", ".lock", ".bak", "~"),
)


@dataclass(frozen=True)
class Version:
    """A file as it is now. One that is replaced or rewritten is another."""

    path: Path
    state: tuple[int, ...]

    @classmethod
    def of(cls, path: Path) -> "Version":
        status = path.stat()
        return cls(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def files_in(path: Path) -> list[Path]:
    """The file itself, or those in a folder and below it that are neither hidden nor unfinished."""
    if not path.is_dir():
        return [path]
    found = []
    for folder, below, names in os.walk(path):
        below[:] = [name for name in below if not name.startswith(".")]
        wanted = (n for n in names if not n.startswith(".") and not n.lower().endswith(_NO_DATA))
        found += [Path(folder, name) for name in wanted]
    return sorted(filter(Path.is_file, found))
