"""Arrays that wait in a temporary folder, so that a long series need not fit in memory."""

import uuid
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from polrad.io.files.atomic import scratch_errors
from polrad.model.arrays import Floats
from polrad.model.maps import Frame


def spool(arrays: Frame, folder: Path) -> Callable[[str], Floats]:
    """Save the arrays, and give their reader, which can be sent to another process."""
    path = folder / f"{uuid.uuid4().hex}.npz"
    # As numpy.savez_compressed, which has no way to ask for fast, light compression.
    with (
        scratch_errors(folder.parent),
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, values)
    return partial(_read, path)


def _read(path: Path, name: str) -> Floats:
    with np.load(path) as file:
        return file[name]
