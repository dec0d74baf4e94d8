"""The sheets of an Excel workbook as CSV text, so that one reader serves both."""

import csv
import io
from datetime import datetime, time, timedelta
from typing import Any

from polrad.errors import PolradError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheets_as_text(data: bytes) -> dict[str, str]:
    """The visible sheets by name. A line's number is that of its row."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {each.title: _text(each) for each in book if each.sheet_state == "visible"}
    except Exception:  # whatever the ZIP, XML and Excel layers raise
        raise PolradError(
            "is not an .xlsx workbook, or is damaged or has a password; save it as .xlsx or CSV"
        ) from None


def _text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs record too small a size
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([_cell(cell) for cell in row] for row in sheet.iter_rows())
    return text.getvalue()


def _cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)  # it is stored in days
        is_date = value.time() == time() and "h" not in cell.number_format.lower()
        return str(value.date() if is_date else value)
    if isinstance(value, timedelta):  # as 24:00 is stored
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split())
