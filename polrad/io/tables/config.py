"""Reads a site's TOML file, forgiving what editors and habits do to it where the sense is clear."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from polrad.errors import PolradError
from polrad.io.text.decoding import read_text

_ASSIGNMENT = re.compile(r"""\s*([\w."'-]+)\s*=\s*(.*?)\s*""")
_CURLY_QUOTES = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'"})


def read_config(path: Path) -> dict[str, Any]:
    """The file's keys and tables. Values that are not TOML, such as -0,3, come as text."""
    lines = read_text(path).split("\n")
    mended: set[int] = set()
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            # Only the line that the parser stops at is touched, so valid TOML reads as TOML.
            where = re.search(r" \(at line (\d+), column \d+\)", str(error))
            if not where or int(where[1]) in mended:
                raise PolradError(_explain(error, where)) from None
            number = int(where[1])
            mended.add(number)
            lines[number - 1] = _mend(lines[number - 1])


def _mend(line: str) -> str:
    line = re.sub(r"\s", " ", line.replace("\u200b", "")).translate(_CURLY_QUOTES).strip()
    if line.startswith((";", "```")):
        return ""
    match = _ASSIGNMENT.fullmatch(line)
    if not match:
        return line
    key, value = match.groups()
    quoted = re.fullmatch(r"""(["'])([^"']*)\1\s*(?:[#;].*)?""", value)
    if quoted:
        # Backslashes that are no TOML escapes are those of a Windows path.
        return f"{key} = {json.dumps(quoted[2], ensure_ascii=False)}"
    value = re.sub(r"(^|\s)#.*|\s;\s*[^\W\d].*", "", value).rstrip("; ")
    if value.startswith("[") and value.endswith("]"):
        value = re.sub("[\"']", "", value[1:-1])
    if not value or re.search(r"""["'\[\]{}=]""", value):
        return f"{key} = {value}"
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _explain(error: tomllib.TOMLDecodeError, where: re.Match[str] | None) -> str:
    if where is None:
        return f"is not valid TOML: {error}; close every quote and bracket"
    cause = str(error).replace(where[0], "")
    if "overwrite" in cause or "twice" in cause:
        return f"line {where[1]} repeats a key or a table; keep one"
    return f'line {where[1]} is not valid TOML ({cause}); write key = value, as in band = "C"'
