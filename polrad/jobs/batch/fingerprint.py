"""A short text that changes whenever anything that decides a run's values changes."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from polrad import __version__
from polrad.model.settings import Job, Settings

# These gain files and content all the time, so only their use counts. Whether a new sounding
# concerns a volume is told from the volume's own record.
_GROWING = ("soundings",)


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
    return hashlib.sha256(path.read_bytes()).hexdigest()
