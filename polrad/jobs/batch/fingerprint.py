"""A short text that changes whenever anything that decides a run's values changes."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from polrad import __version__
from polrad.model.settings import Job, Settings


def fingerprint(job: Job, settings: Settings) -> str:
    """Side files, such as a sounding, count by their content and not by their name."""
    text = json.dumps([__version__, job, asdict(settings)], sort_keys=True, default=_content)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _content(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
