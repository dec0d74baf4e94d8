"""The one place that decodes the text that people type and spreadsheets save.

Errors are PolradError and name the line but not the file, which the caller puts in front.
"""

from polrad.io.text.decoding import decode, read_text
from polrad.io.text.table import Column, Row, Table, read_table
from polrad.io.text.words import normalise, parse_number, tidy

__all__ = [
    "Column",
    "Row",
    "Table",
    "decode",
    "normalise",
    "parse_number",
    "read_table",
    "read_text",
    "tidy",
]
