"""The wanted columns of a CSV file, as any spreadsheet saves it.

table = read_table(path, {"height": Column(("height", "altitude"), units=("m", "km"))})
scale = 1000 if table.units["height"] == "km" else 1
heights = [scale * table.number(row, "height") for row in table.rows]
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from polrad.errors import PolradError, about
from polrad.io.text.decoding import decode, read_bytes
from polrad.io.text.words import (
    MINUS_SIGNS,
    decimal_marks,
    is_number,
    normalise,
    parse_number,
    tidy,
)

_MAX_TITLE_ROWS = 50
_DELIMITERS = (",", ";", "\t", "|", " ")
GUESSED_ENCODING = "is not UTF-8 and was read as Windows-1252; check accented names"
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}


class NoHeader(PolradError):
    """No row names all the required columns."""


@dataclass(frozen=True)
class Column:
    """A column to look for: the names it goes by, best first, and the units it may state.

    Case, accents, spaces and punctuation do not count. A unit follows the name, as in
    "Height (km)" and "height_km", or stands in a row of units under the header. If `units` is
    empty, a remark in brackets is passed over; otherwise a unit that is not listed is an error.
    """

    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class Row:
    line: int  # in the file, from 1
    cells: dict[str, str]  # tidied, by the key of each column found
    others: dict[str, str] = field(default_factory=dict)  # of the other columns, by header


@dataclass
class Table:
    headers: dict[str, str]  # as written, by the key of each column found
    units: dict[str, str | None]  # as spelled in Column.units; None if the file does not say
    rows: list[Row]
    warnings: list[str]
    others: list[str] = field(default_factory=list)  # the headers that were not asked for
    titles: list[Row] = field(default_factory=list)  # the rows above the header
    _marks: dict[str, set[str]] = field(default_factory=dict, repr=False)

    def is_missing(self, row: Row, key: str) -> bool:
        """Whether the cell is empty or holds one of the usual words for no value."""
        return row.cells.get(key, "").translate(MINUS_SIGNS).casefold() in _MISSING

    def number(self, row: Row, key: str) -> float:
        """The cell's value. The rest of the column, then of the table, settles "1,234"."""
        with about(f"line {row.line}, column {self.headers[key]!r}"):
            return parse_number(row.cells[key], self._decimal_mark(key))

    def _decimal_mark(self, key: str) -> str | None:
        if not self._marks:
            for each in self.headers:
                self._marks[each] = decimal_marks(row.cells.get(each, "") for row in self.rows)
        marks = self._marks[key] or set().union(*self._marks.values())
        return next(iter(marks)) if len(marks) == 1 else None


def read_table(path: Path, columns: Mapping[str, Column], encoding: str | None = None) -> Table:
    text, guessed = decode(read_bytes(path), encoding)
    table = parse_table(text, columns)
    if guessed and not all(cell.isascii() for row in table.rows for cell in row.cells.values()):
        table.warnings.append(GUESSED_ENCODING)
    return table


def parse_table(text: str, columns: Mapping[str, Column]) -> Table:
    """The wanted columns of CSV text, whatever its separator.

    The header is the first row that names every required column. Blank rows, rows that start
    with "# " and repeats of the header are passed over.
    """
    delimiter, header_line, header = _find_header(text, columns)
    found = _match(header, columns, header_line)
    wanted = {key: at for key, (at, _) in found.items()}
    others = _other_columns(header, set(wanted.values()))

    def row_of(line: int, cells: list[str]) -> Row:
        cells = cells + [""] * (len(header) - len(cells))
        return Row(line, *({key: cells[at] for key, at in of.items()} for of in (wanted, others)))

    above = enumerate(text.split("\n", header_line)[: header_line - 1], 1)
    table = Table(
        headers={key: header[at] for key, at in wanted.items()},
        units={key: _unit(unit, columns[key], header_line) for key, (_, unit) in found.items()},
        rows=[],
        warnings=[],
        others=list(others),
        titles=[row_of(line, _cells(title, delimiter)) for line, title in above],
    )
    bare_header = [header[0].lstrip("# "), *header[1:]]
    for line, cells in _records(text, delimiter, after_line=header_line):
        if cells in (header, bare_header) or re.match(r"#+( |$)|```", cells[0]):
            continue
        _check_width(line, cells, header, delimiter)
        row = row_of(line, cells)
        if table.rows or not _take_units(row, table, columns):
            table.rows.append(row)
    return table


def _other_columns(header: list[str], taken: set[int]) -> dict[str, int]:
    """A header that comes again gets its column's number."""
    others: dict[str, int] = {}
    for at, cell in enumerate(header):
        if cell and at not in taken:
            others[f"{cell} #{at + 1}" if cell in others else cell] = at
    return others


def _cells(line: str, delimiter: str) -> list[str]:
    plain = tidy(line).lstrip("# ") if delimiter == " " else line
    cells = next(csv.reader([plain[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return [tidy(cell) for cell in cells]


def _records(text: str, delimiter: str, after_line: int) -> Iterator[tuple[int, list[str]]]:
    """The line number and the tidied cells of each row that holds anything."""
    lines = io.StringIO(text).readlines()[after_line:]
    if delimiter == " ":
        lines = [tidy(line) + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = after_line + 1
    try:
        for record in reader:
            if record and record[-1].endswith("\n") and reader.line_num == len(lines):
                raise csv.Error("a quote is never closed")
            cells = [tidy(cell) for cell in record]
            if any(cell.strip("-=") for cell in cells):
                yield line, cells
            line = after_line + reader.line_num + 1
    except csv.Error as error:
        raise PolradError(f"line {line}: {error}; check the quotes on that line") from None


def _find_header(text: str, columns: Mapping[str, Column]) -> tuple[str, int, list[str]]:
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    if not lines:
        raise NoHeader("is empty; it needs a header row and data")
    declared = re.match(r'"?sep=(.)', lines[0][1], re.IGNORECASE)
    missing = required = [key for key, column in columns.items() if column.required]
    for number, line in lines[:_MAX_TITLE_ROWS]:
        for delimiter in declared.group(1) if declared else _DELIMITERS:
            cells = _cells(line, delimiter)
            absent = [k for k in required if not any(match_header(c, columns[k]) for c in cells)]
            # A title can hold the same words; a header with spaces has numbers close below it.
            if not absent and (delimiter != " " or _has_figures_below(lines, number, len(cells))):
                return delimiter, number, cells
            missing = min(missing, absent or missing, key=len)
    wanted = "; ".join(" or ".join(columns[key].names[:3]) for key in missing)
    raise NoHeader(f"has no header row with a column for: {wanted}; add or rename the column")


def _has_figures_below(lines: list[tuple[int, str]], number: int, width: int) -> bool:
    below = [line.split() for at, line in lines if number < at <= number + 10]
    return any(len(cells) == width and any(map(is_number, cells)) for cells in below)


def _squeeze(text: str) -> str:
    return normalise(text).replace(" ", "")


@cache
def _spellings(column: Column) -> dict[str, tuple[int, str]]:
    spellings: dict[str, tuple[int, str]] = {}
    for rank, name in enumerate(map(_squeeze, column.names)):
        spellings.setdefault(name, (rank, ""))
        for unit in column.units:
            for joint in ("", "in"):
                spellings.setdefault(name + joint + _squeeze(unit), (rank, unit))
    return spellings


def match_header(header: str, column: Column) -> tuple[int, str] | None:
    """Which of the column's names the header is, and the unit that it states."""
    spellings = _spellings(column)
    if found := spellings.get(_squeeze(header)):
        return found
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\W*", header.strip())
    found = spellings.get(_squeeze(bracketed[1])) if bracketed else None
    return (found[0], bracketed[2]) if bracketed and found and not found[1] else None


def _match(
    header: list[str], columns: Mapping[str, Column], line: int
) -> dict[str, tuple[int, str]]:
    """The position and the stated unit of each column that the header has."""
    found = {}
    for key, column in columns.items():
        ranks = ((match_header(cell, column), at) for at, cell in enumerate(header))
        best = sorted((rank[0], at, rank[1]) for rank, at in ranks if rank)
        if len(best) > 1 and best[0][0] == best[1][0]:
            raise PolradError(
                f"line {line}: both {header[best[0][1]]!r} and {header[best[1][1]]!r} "
                f"could be the {key}; rename or remove one"
            )
        if best:
            found[key] = best[0][1:]
    return found


def _unit(stated: str, column: Column, line: int) -> str | None:
    if not column.units or not _squeeze(stated):
        return None
    for unit in column.units:
        if _squeeze(unit) == _squeeze(stated):
            return unit
    raise PolradError(
        f"line {line}: {stated!r} is not a known unit of {column.names[0]}; "
        f"use one of {', '.join(column.units)}"
    )


def _take_units(row: Row, table: Table, columns: Mapping[str, Column]) -> bool:
    """If this is a row of units under the header, note them in the table."""
    cells = {key: cell for key, cell in row.cells.items() if columns[key].units}
    if any(map(is_number, row.cells.values())) or not any(
        _squeeze(cell) in map(_squeeze, columns[key].units) for key, cell in cells.items() if cell
    ):
        return False
    for key, cell in cells.items():
        table.units[key] = _unit(cell, columns[key], row.line) or table.units[key]
    return True


def _check_width(line: int, cells: list[str], header: list[str], delimiter: str) -> None:
    named = max(at for at, cell in enumerate(header, 1) if cell)
    if any(cells[named:]) or (delimiter == " " and len(cells) < named):
        remedy = {
            ",": "put quotes around values that hold a comma, or separate with semicolons",
            " ": "separate the columns with commas, so that an empty cell keeps its place",
        }.get(delimiter, "name every column, and quote values that hold the separator")
        raise PolradError(f"line {line} has {len(cells)} values under {named} headings; {remedy}")
