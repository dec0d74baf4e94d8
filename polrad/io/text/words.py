"""Names and numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from polrad.errors import PolradError

MINUS_SIGNS = str.maketrans(dict.fromkeys("−‒–—‐‑", "-"))
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060"))
_REMEMBERED = 1 << 14  # a long table repeats few names, times and amounts


@lru_cache(_REMEMBERED)
def tidy(text: str) -> str:
    """Without outer spaces or invisible marks, and with one plain space for any run of spaces."""
    text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f]", "", text)  # terminal codes
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@lru_cache(_REMEMBERED)
def normalise(text: str) -> str:
    """Lower-case words without accents or punctuation: "Höhe_ÜberNN" is "hohe uber nn"."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°").translate(_INVISIBLE))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A finite number, with a decimal point or comma, grouped thousands or a typographic minus.

    "1,234" has two readings, and is refused unless `decimal_mark` settles it. "1.234" is a
    decimal unless `decimal_mark` is a comma.
    """
    readings = _readings(text)
    if not readings:
        raise PolradError(f"{text.strip()!r} is not a number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal_mark is None and "," in text:
        raise PolradError(
            f"{text.strip()!r} could be {readings[',']:g} or {readings['.']:g}; "
            "write it with a decimal point and no thousands separator"
        )
    return readings[decimal_mark or "."]


@lru_cache(_REMEMBERED)
def _readings(text: str) -> dict[str, float]:
    """The value of the text under each decimal mark with which it is a well-formed number."""
    text = tidy(unicodedata.normalize("NFKC", text)).translate(MINUS_SIGNS)
    readings = {}
    for mark, other in ((".", ","), (",", ".")):
        grouped = rf"[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*"
        digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
        if re.fullmatch(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", text):
            value = float(re.sub(rf"[{other} '’]", "", text).replace(mark, "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings


def is_number(text: str) -> bool:
    return bool(_readings(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some text can only be read with."""
    readings = (_readings(text) for text in set(texts) if "," in text or "." in text)
    return {mark for reading in readings if len(reading) == 1 for mark in reading}
