"""Says why a file cannot be read: that it is damaged only if it is, and else what it lacks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from polrad.errors import CutOffError, PolradError


def cut_off(format_name: str, detail: str) -> CutOffError:
    return CutOffError(f"the {format_name} file is cut off or damaged ({detail}); fetch it again")


def lacks(format_name: str, what: str) -> PolradError:
    return PolradError(f"the {format_name} file has no {what}; have its producer add that")


@contextmanager
def library_errors(
    format_name: str, *, is_whole: bool = False
) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a reader's warnings, and turn whatever it raises on a bad file into one line.

    `is_whole` says that the container, such as HDF5, has checked its own length.
    """
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        try:
            yield caught
        except (PolradError, MemoryError):
            raise
        except Exception as error:
            detail = " ".join(f"{type(error).__name__}: {error}".split())[:120]
            # These are how the HDF5 and netCDF libraries report bytes that make no sense.
            is_broken = isinstance(error, OSError | RuntimeError) or "Unable to" in detail
            if is_broken or not is_whole:
                raise cut_off(format_name, detail) from error
            raise PolradError(
                f"the {format_name} file is laid out in a way that polrad cannot read ({detail}); "
                "convert it to CfRadial, and report it"
            ) from error
