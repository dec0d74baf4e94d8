"""Takes a caller's numbers, lists and masked arrays into the form the formulas work on."""

import numpy as np
from numpy.typing import ArrayLike

from polrad.model.arrays import Floats


def as_float32(values: ArrayLike) -> Floats:
    """Masked values become NaN, since readers leave plausible numbers under a mask."""
    return np.ma.filled(np.asanyarray(values, dtype=np.float32), np.nan)
