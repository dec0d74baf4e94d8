"""The exceptions that users are meant to see, and the words for what went wrong."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class PolradError(Exception):
    """Bad input or a bad request, told in one line: the cause, then the remedy.

    Whoever reports it puts the name of the input in front.
    """


class CutOffError(PolradError):
    """Reading failed as it does on the first part of a good file, so the rest may yet come."""


def describe(error: BaseException) -> str:
    """Any exception as one line for a user."""
    text = " ".join(str(error).split())
    if isinstance(error, PolradError):
        return text
    if isinstance(error, MemoryError):
        return "ran out of memory; use fewer --jobs or --sweeps"
    if isinstance(error, UnicodeEncodeError) and "surrogates" in error.reason:
        return "the path is not UTF-8, which the netCDF library needs; rename the file or folder"
    if isinstance(error, OSError) and error.strerror:
        where = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror}{where}; check the path, its permissions and the free space"
    return f"unexpected {type(error).__name__}: {text}; run again with -v and report the traceback"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy half of a message: the nearest names if any is near, or else all of them."""
    names = {each.casefold().replace("_", "-"): each for each in known}
    typed = name.casefold().replace("_", "-")
    near = difflib.get_close_matches(typed, names, n=1, cutoff=0.8)
    near = near or [each for each in names if len(typed) > 2 and typed in each][:4]
    near = near or difflib.get_close_matches(typed, names, n=2)
    if near:
        return f"did you mean {' or '.join(names[each] for each in near)}?"
    return f"choose from {', '.join(names.values())}"


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the subject, such as a file or a line, in front of a PolradError raised within."""
    try:
        yield
    except PolradError as error:
        raise PolradError(f"{subject}: {error}") from error
