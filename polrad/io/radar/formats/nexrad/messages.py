"""Unpacks a NEXRAD Level II file, or its real-time chunks, into whole messages.

Py-ART would unpack without a limit, and fails on or misreads a file that is cut off. Offsets
are those of the NEXRAD interface control documents 2620010 (archive) and 2620002 (messages).
"""

import bz2
import re
import struct
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from polrad.io.files import limits
from polrad.io.files.compression import DamagedStreamError, blocks

HEADER_BYTES = 24
_FRAME_BYTES = 2432  # of every message but types 29 and 31
_PREFIX_BYTES = 12  # unused bytes before each message
BODY = _PREFIX_BYTES + 16  # where a message's content starts
_RECORD_START = re.compile(rb"BZh[1-9]1AY&SY")
_RECORDS_AT_ONCE = 8  # a cut has up to 6
_SPOOL_BYTES = 32 * limits.MIB

_END_OF_ELEVATION, _END_OF_VOLUME = 2, 4
# By message type: where azimuth number, radial status and elevation number lie in a radial.
_RADIAL_PLACE = {31: struct.Struct(">10xH9xBB"), 1: struct.Struct(">10xHH2xH")}


@dataclass
class Cut:
    """The radials of one elevation cut."""

    number: int
    radials: list[memoryview] = field(default_factory=list)
    count: int = 0  # of the radials, which are let go once they are decoded
    last_azimuth_number: int = 0
    is_finished: bool = False


@dataclass
class Messages:
    header: bytes = b""
    coverage_pattern: bytes = b""  # message 5
    adaptation: bytes = b""  # the content of the first segment of message 18
    cuts: list[Cut] = field(default_factory=list)
    is_finished: bool = False
    is_damaged: bool = False


def read_messages(paths: Sequence[Path], threads: int) -> Messages:
    """What the files hold, but for the radials themselves."""
    messages = Messages()
    for cut in read_cuts(paths, messages, threads):
        cut.radials.clear()
    return messages


def read_cuts(paths: Sequence[Path], messages: Messages, threads: int) -> Iterator[Cut]:
    """The cuts of one file, or of a volume's chunks in their order. `messages` gets the rest.

    Each comes as soon as it is complete, while other threads unpack the records that follow.
    A last cut that was broken off is left out.
    """
    given = 0
    for _ in _sort_records(paths, messages, threads):
        while messages.coverage_pattern and given < len(messages.cuts) - 1:
            yield messages.cuts[given]
            given += 1
    if messages.cuts and not messages.cuts[-1].is_finished:
        messages.cuts.pop()
    yield from messages.cuts[given:]


def _sort_records(paths: Sequence[Path], messages: Messages, threads: int) -> Iterator[None]:
    """Pauses after each record."""
    size = 0
    for path in paths:
        content = _content(path)
        if content[:4] in (b"AR2V", b"ARCH"):
            messages.header, content = bytes(content[:HEADER_BYTES]), content[HEADER_BYTES:]
        is_packed = content[4:7] == b"BZh"
        for record in _records(content, threads) if is_packed else [content]:
            if record is None:
                messages.is_damaged = True
                continue
            size += len(record)
            limits.check_bytes(size, limits.MAX_NEXRAD_BYTES)
            _sort_messages(record, messages)
            yield


def _content(path: Path) -> memoryview:
    """The unwrapped file, which stays on disk until it is known to be within the limit."""
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as content:
        # The sweeps before a break are sound, and the missing end is reported later.
        with suppress(DamagedStreamError):
            for block in blocks(path, limits.MAX_NEXRAD_BYTES):
                content.write(block)
        content.seek(0)
        return memoryview(content.read())


def _records(content: memoryview, threads: int) -> Iterator[memoryview | None]:
    """Each bzip2 record unpacked, or None if it is damaged.

    Records are found by their signature, so that one bad length does not lose all the rest.
    """
    starts = [match.start() for match in _RECORD_START.finditer(content)]
    packed = [content[a:b] for a, b in zip(starts, [*starts[1:], len(content)], strict=False)]
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[memoryview | None]] = deque()
        for each in packed:
            ahead.append(pool.submit(_unpack, each))
            if len(ahead) >= _RECORDS_AT_ONCE:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _unpack(packed: memoryview) -> memoryview | None:
    unpacker = bz2.BZ2Decompressor()
    try:
        record = unpacker.decompress(packed, limits.MAX_NEXRAD_RECORD_BYTES + 1)
    except OSError:
        return None
    limits.check_bytes(len(record), limits.MAX_NEXRAD_RECORD_BYTES)
    return memoryview(record) if unpacker.eof else None


def _sort_messages(record: memoryview, messages: Messages) -> None:
    start = 0
    while start + BODY <= len(record):
        words, kind, segments, segment = struct.unpack_from(
            ">HxB8xHH", record, start + _PREFIX_BYTES
        )
        size = _FRAME_BYTES
        if kind in (29, 31):
            size = _PREFIX_BYTES + (segments << 16 | segment if words == 0xFFFF else 2 * words)
        message = record[start : start + size]
        if len(message) < size or size < BODY + 32:
            return
        if kind in _RADIAL_PLACE:
            _add_radial(message, kind, messages)
        elif kind == 5 and not messages.coverage_pattern:
            messages.coverage_pattern = bytes(message)
        elif kind == 18 and segment == 1:
            messages.adaptation = bytes(message[BODY:])
        start += size


def _add_radial(message: memoryview, kind: int, messages: Messages) -> None:
    azimuth_number, status, number = _RADIAL_PLACE[kind].unpack_from(message, BODY)
    if not 1 <= number <= 255:
        messages.is_damaged = True
        return
    status &= 0x0F  # the upper bits mark bad data
    cut = messages.cuts[-1] if messages.cuts else None
    if cut is None or cut.number != number or (cut.is_finished and azimuth_number == 1):
        cut = Cut(number)
        messages.cuts.append(cut)
    elif azimuth_number == 1:  # the radar began this cut again
        cut.radials.clear()
    elif azimuth_number <= cut.last_azimuth_number:  # a chunk that came twice
        return
    cut.radials.append(message)
    cut.count = len(cut.radials)
    cut.last_azimuth_number = azimuth_number
    cut.is_finished = status in (_END_OF_ELEVATION, _END_OF_VOLUME)
    messages.is_finished = status == _END_OF_VOLUME
