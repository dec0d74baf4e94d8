"""Files wrapped in gzip or bzip2."""

import bz2
import gzip
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from polrad.errors import CutOffError, PolradError
from polrad.io.files import limits
from polrad.io.files.atomic import scratch_errors

_GZIP, _BZIP2 = b"\x1f\x8b", b"BZh"
_BLOCK_BYTES = limits.MIB


class DamagedStreamError(CutOffError):
    """The compressed stream ends early or is corrupt; what came before it is sound."""


def is_compressed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3).startswith((_GZIP, _BZIP2))


def _open(path: Path) -> BufferedIOBase:
    with path.open("rb") as file:
        magic = file.read(3)
    if magic.startswith(_GZIP):
        return gzip.GzipFile(path)
    return bz2.BZ2File(path) if magic == _BZIP2 else path.open("rb")


def blocks(path: Path, limit: int) -> Iterator[bytes]:
    """The file's content, unwrapped if need be, a piece at a time."""
    packed_size, size = path.stat().st_size, 0
    with _open(path) as stream:
        while block := _next_block(stream):
            size += len(block)
            limits.check_bytes(size, limit)
            if size > max(limits.RATIO_FROM_BYTES, limits.MAX_PACKING_RATIO * packed_size):
                raise PolradError(
                    f"it unpacks to more than the limit of {limits.MAX_PACKING_RATIO} times its "
                    "size; check that it is a sound radar volume"
                )
            yield block


def _next_block(stream: BufferedIOBase) -> bytes:
    try:
        return stream.read1(_BLOCK_BYTES)
    except (EOFError, zlib.error, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise DamagedStreamError(
            "the compressed file is cut off or damaged; fetch it again"
        ) from error


def first_bytes(path: Path, count: int) -> bytes:
    """The start of the unwrapped content."""
    head = b""
    for block in blocks(path, limits.MAX_UNPACKED_BYTES):
        head += block
        if len(head) >= count:
            break
    return head[:count]


def copy_unpacked(path: Path, copy: Path) -> None:
    with copy.open("wb") as file:
        for block in blocks(path, limits.MAX_UNPACKED_BYTES):
            file.write(block)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The path of a plain file with this content, for libraries that cannot read a stream."""
    if not is_compressed(path):
        yield path
        return
    handle, name = tempfile.mkstemp(prefix="polrad-")
    os.close(handle)
    try:
        with scratch_errors(Path(name).parent):
            copy_unpacked(path, Path(name))
        yield Path(name)
    finally:
        Path(name).unlink()
