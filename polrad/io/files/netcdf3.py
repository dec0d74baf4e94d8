"""Tells a cut-off or half-written NetCDF3 file, which the netCDF library would read on as zeros.

The header's layout is that of Unidata's "NetCDF Classic Format Specification" (CDF-1, 2 and 5).
"""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

from polrad.errors import CutOffError

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_UNFINISHED = "the NetCDF file is cut off or still being written; fetch it again"
_FEWEST_ZEROS, _SAMPLE = 4096, 20_000


def check_complete(path: Path) -> None:
    """Raise if `path` is a NetCDF3 file that is shorter than its header says."""
    with path.open("rb") as file:
        magic = file.read(4)
        if len(magic) < 4 or magic[:3] != b"CDF":
            return
        try:
            is_whole = _Header(file, magic[3]).data_end() <= path.stat().st_size
        except (EOFError, LookupError, OverflowError, ValueError, OSError):
            is_whole = False
    if not is_whole:
        raise CutOffError(_UNFINISHED)


def check_written(path: Path) -> None:
    """Raise if a NetCDF3 volume has its full size, but zeros where its values should go on.

    Zeros can be values or fills. These begin inside a ray of a field that had hardly any before,
    or fill whole records, with their times and angles.
    """
    with path.open("rb") as file:
        magic = file.read(4)
        if len(magic) < 4 or magic[:3] != b"CDF":
            return
        header, size = _Header(file, magic[3]), path.stat().st_size
        end = min(header.data_end(), size)
        written = _last_nonzero(file, end)
        if end - written < _FEWEST_ZEROS:
            return
        if header.record_bytes and end - written >= 2 * header.record_bytes:
            raise CutOffError(_UNFINISHED)
        for each in header.variables:
            count = -(-(written - each.begin) // each.item_bytes)
            if each.is_record or not 0 < count * each.item_bytes < each.size:
                continue
            file.seek(each.begin + max(count - _SAMPLE, 0) * each.item_bytes)
            items = [file.read(each.item_bytes) for _ in range(min(count, _SAMPLE))]
            if count % each.row_length and sum(not any(i) for i in items) <= len(items) / 10:
                raise CutOffError(_UNFINISHED)


def _last_nonzero(file: BinaryIO, end: int) -> int:
    """The length of the file up to `end` without the zeros there."""
    while end:
        start = file.seek(max(end - _FEWEST_ZEROS, 0))
        if kept := len(file.read(end - start).rstrip(b"\0")):
            return start + kept
        end = start
    return 0


class _Variable(NamedTuple):
    begin: int
    size: int  # in one record, if it has records
    is_record: bool
    item_bytes: int
    row_length: int


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        self.variables: list[_Variable] = []
        self.record_bytes = 0

    def data_end(self) -> int:
        """Where the last value of the last variable ends."""
        records = self._count()
        if records == 256**self._count_bytes - 1:  # "streaming": the size gives the count
            records = 0
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = self.variables = [self._variable(lengths) for _ in self._list()]
        per_record = [each.size for each in variables if each.is_record]
        stride = sum(map(_padded, per_record)) if len(per_record) > 1 else sum(per_record)
        self.record_bytes = stride if records > 2 and len(per_record) > 2 else 0
        ends = (
            begin + size + is_record * (records - 1) * stride
            for begin, size, is_record, *_ in variables
        )
        return max(ends, default=0)

    def _number(self, size: int) -> int:
        raw = self._file.read(size)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _list(self) -> range:
        self._number(4)
        return range(self._count())

    def _skip_name(self) -> None:
        length = self._count()
        if not length:
            raise ValueError("a name cannot be empty")
        self._file.seek(_padded(length), 1)

    def _dimension(self) -> int:
        self._skip_name()
        return self._count()

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip_name()
            self._file.seek(_padded(_TYPE_BYTES[self._number(4)] * self._count()), 1)

    def _variable(self, lengths: list[int]) -> _Variable:
        self._skip_name()
        rank = self._count()
        if rank > 1024:
            raise ValueError("too many dimensions")
        shape = [lengths[self._count()] for _ in range(rank)]
        self._skip_attributes()
        item_bytes = _TYPE_BYTES[self._number(4)]
        size = item_bytes * math.prod(length or 1 for length in shape)
        self._count()
        row_length = (shape[-1] or 1) if shape else 1
        return _Variable(
            self._number(self._offset_bytes), size, shape[:1] == [0], item_bytes, row_length
        )
