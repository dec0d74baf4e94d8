"""From bytes to text, whatever the encoding and the line ends."""

import codecs
import re
from pathlib import Path

from polrad.errors import PolradError

MAX_BYTES = 200_000_000
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, without a byte-order mark and with "\\n" for every kind of line end."""
    return decode(read_bytes(path), encoding)[0]


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether it had to be taken for Windows-1252, which nothing in it says."""
    guessed = False
    marked = encoding or _wide_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except LookupError:
        raise PolradError(f"{encoding!r} is not an encoding; try utf-8 or cp1252") from None
    except UnicodeError:
        if marked:
            raise PolradError(f"is not valid {marked} text; save it as UTF-8") from None
        # Digits and separators are the same in every code page; only names can come out wrong.
        # Byte by byte, so that one stray byte does not spoil the UTF-8 around it.
        text, guessed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    if "\0" in text:
        raise PolradError("is not a text file; save it as CSV or plain text, in UTF-8")
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return re.sub(r"\r\r\n|\r\n?", "\n", text), guessed


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise PolradError(f"cannot be read ({error.strerror}); check the path") from None
    if len(data) > MAX_BYTES:
        raise PolradError(f"is over {MAX_BYTES // 10**6} MB, too large for text; check the path")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 has a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
