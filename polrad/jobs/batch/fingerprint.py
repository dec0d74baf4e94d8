"""A short text that changes whenever anything that decides a run's values changes."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from polrad import __version__
from polrad.model.settings import Job, Settings


def fingerprint(job: Job, settings: Settings) -> str:
    """Side files, such as a sounding, count by their content and not by their name."""
    chosen = {name: _stable(value) for name, value in asdict(settings).items()}
    text = json.dumps([__version__, job, chosen], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _stable(value: Any) -> Any:
    if isinstance(value, Path):
        with value.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return value
