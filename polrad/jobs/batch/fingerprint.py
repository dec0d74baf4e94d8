"""A short text that changes whenever anything that decides a run's values changes."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from polrad import __version__
from polrad.io.maps.terrain import terrain_tiles
from polrad.model.settings import Job, Settings

# These gain files and content all the time, so only their use counts. Whether a new sounding
# concerns a volume is told from the volume's own record.
_GROWING = ("soundings", "site_files")
_SAMPLE_BYTES, _WHOLE_BYTES = 1 << 16, 1 << 28


def fingerprint(job: Job, settings: Settings) -> str:
    """Only what was chosen counts, so a new option changes nothing for those who do not use it.

    Side files count by their content and not by their name.
    """
    usual = asdict(Settings())
    chosen = {
        name: name in _GROWING or value
        for name, value in asdict(settings).items()
        if value != usual[name]
    }
    text = json.dumps([__version__, job, chosen], sort_keys=True, default=_content)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _content(path: Path) -> str:
    """Of tiles and huge files only samples: terrain runs to gigabytes, and cron comes often."""
    digests = []
    for each in terrain_tiles(path) if path.is_dir() else [path]:
        size, digest = each.stat().st_size, hashlib.sha256()
        is_whole = each == path and size < _WHOLE_BYTES
        with each.open("rb") as file:
            for start in range(0, size, _SAMPLE_BYTES if is_whole else max(size // 4, 1)):
                file.seek(start)
                digest.update(file.read(_SAMPLE_BYTES))
        digests.append(f"{size}:{digest.hexdigest()}")
    return " ".join(sorted(digests))
