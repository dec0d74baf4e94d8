"""Tables for spreadsheets, which take a cell that starts with = + - or @ for a formula."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

# Also after a semicolon or a tab, where a spreadsheet in another locale starts a new cell.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])")


def csv_text(columns: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """An unknown value is an empty cell. Text that could run as a formula gets a leading '."""
    columns = list(columns)
    lines: list[list[Any]] = [columns, *([row.get(column) for column in columns] for row in rows)]
    return "".join(",".join(map(_cell, line)) + "\n" for line in lines)


def rounded(value: float, digits: int) -> float | None:
    """None stands for an unknown value, in CSV and in JSON alike."""
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = _FORMULA_START.sub(r"\1'", value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
