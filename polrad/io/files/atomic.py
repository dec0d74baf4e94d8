"""Replacing a file so that it is at every moment either the old one or the whole new one."""

import errno
import fcntl
import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from polrad.errors import PolradError

_LONGEST_NAME_BYTES = 200  # leaves room for our suffixes within the usual 255
_PROBE_BYTES = 1 << 18
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EBADF)
_REMEDIES = {
    errno.ENOSPC: "free some space, or write elsewhere with -o",
    errno.EDQUOT: "free some space, or write elsewhere with -o",
    errno.EFBIG: "raise the file size limit, or write elsewhere with -o",
}


@contextmanager
def atomic_write(target: Path) -> Iterator[Path]:
    """Yield an empty draft beside `target`; if the block succeeds, the draft becomes `target`.

    Writers of one target take turns, so the block may read the target and build on it. A
    symbolic link is followed, and mode, owner and group are kept. Missing folders are made.
    The draft of a run that was killed is removed. An OSError comes out as a PolradError.
    """
    real = Path(os.path.realpath(target))
    try:
        if real.exists() and not real.is_file():
            raise PolradError(f"cannot write {target}: it is not a regular file; name another")
        real.parent.mkdir(parents=True, exist_ok=True)
        with _turn(_beside(real, "lock")) as is_locked:
            # Without a lock, a draft that is already there may belong to a live run.
            draft = _beside(real, "tmp" if is_locked else f"{uuid.uuid4().hex[:8]}-tmp")
            try:
                draft.unlink(missing_ok=True)
                draft.touch(0o600 if real.exists() else 0o666, exist_ok=False)
                with _true_cause(draft):
                    yield draft
                _commit(draft, real)
            finally:
                _discard(draft)
    except OSError as error:
        number = error.errno or 0
        reason = os.strerror(number) if number > 0 else error.strerror or str(error)
        remedy = _REMEDIES.get(number, "write to another folder with -o")
        raise PolradError(f"cannot write {target}: {reason.lower()}; {remedy}") from error


@contextmanager
def scratch_errors(folder: Path) -> Iterator[None]:
    """A full temporary folder is no fault of the input or the output, so it is named."""
    try:
        yield
    except OSError as error:
        if error.errno not in _REMEDIES:
            raise
        raise PolradError(
            f"no room in the temporary folder {folder}; free some space, or set TMPDIR to another"
        ) from error


def check_room(draft: Path, size: int = _PROBE_BYTES) -> None:
    """Raise the system's own error if the draft cannot grow by `size` bytes."""
    with draft.open("ab", buffering=0) as file:
        start = file.tell()
        try:
            while file.tell() < start + size:
                file.write(bytes(min(size, _PROBE_BYTES)))
        finally:
            file.truncate(start)


@contextmanager
def _true_cause(draft: Path) -> Iterator[None]:
    """The netCDF and HDF5 libraries report a full disk as "HDF error" or "permission denied"."""
    try:
        yield
    except (RuntimeError, OSError):
        check_room(draft)
        raise


def _discard(draft: Path) -> None:
    # A library that failed to close the draft would hold on to its space.
    with suppress(OSError):
        if not draft.is_symlink():
            os.truncate(draft, 0)
    draft.unlink(missing_ok=True)


def _beside(target: Path, kind: str) -> Path:
    name = os.fsencode(target.name)
    stem = target.name if len(name) <= _LONGEST_NAME_BYTES else hashlib.sha256(name).hexdigest()
    return target.with_name(f".{stem}.polrad-{kind}")


@contextmanager
def _turn(lock: Path) -> Iterator[bool]:
    """Wait for the lock, which the system frees if we die. False if the file system has none."""
    while True:
        handle = _open_lock(lock)
        try:
            is_locked = _acquire(handle)
            # The run before us removes the file that we waited on; then we start again.
            if is_locked and not _is_at(handle, lock):
                continue
            try:
                yield is_locked
            finally:
                with suppress(OSError):
                    lock.unlink()
            return
        finally:
            os.close(handle)


def _open_lock(lock: Path) -> int:
    try:
        return os.open(lock, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except PermissionError:
        if not lock.exists():
            raise
        return os.open(lock, os.O_RDONLY | os.O_NOFOLLOW)  # another user's


def _acquire(handle: int) -> bool:
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
    return True


def _is_at(handle: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(handle), path.stat())
    except FileNotFoundError:
        return False


def _commit(draft: Path, target: Path) -> None:
    if target.exists():
        _inherit(draft, target)
    _flush(draft)
    draft.replace(target)
    with suppress(OSError):  # some file systems cannot flush a folder
        _flush(target.parent)


def _inherit(draft: Path, target: Path) -> None:
    """Give the draft the target's group, owner, mode and access lists, as far as we may."""
    status = target.stat()
    for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        shutil.copystat(target, draft)
        os.utime(draft)


def _flush(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
