"""The University of Wyoming's text listing, as text or as the saved page, of one time or many.

Values stand right-aligned under their headings, and a missing one is blank.
"""

import html
import re
from datetime import UTC, datetime
from functools import partial

from polrad.errors import PolradError, about
from polrad.io.soundings.launch import Launch, checked
from polrad.io.text.words import is_number, parse_number
from polrad.model.side_data import Sounding
from polrad.model.volume import Site

_HEADER = re.compile(r"^[^\S\n]*PRES[^\S\n]+HGHT[^\S\n]+TEMP\b.*\n\s*hPa\s+m\s+C\b", re.I | re.M)
_TIME = re.compile(r"\bat\s+(\d\d?)\s*(?:Z|UTC)\s+(\d\d?)\s+([a-z]{3})[a-z]*\s+(\d{4})", re.I)
_POSITION = re.compile(r"latitude:\s*(-?\d+\.?\d*)\s+(?:station )?longitude:\s*(-?\d+\.?\d*)", re.I)
_MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec"


def wyoming_launches(text: str) -> list[Launch]:
    """Empty if the text is no such listing."""
    text = html.unescape(re.sub(r"</?[A-Za-z!][^<>\n]*>", "", text)).replace("\xa0", " ")
    headers, titles = list(_HEADER.finditer(text)), list(_TIME.finditer(text))
    launches, line, done = [], 1, 0
    for header, following in zip(headers, [*headers[1:], None], strict=False):
        start, stop = header.start(), following.start() if following else len(text)
        title = next((each for each in reversed(titles) if done <= each.start() < start), None)
        end = next((each.start() for each in titles if start < each.start() < stop), stop)
        end = end if end == stop else text.rfind("\n", start, end)
        # The position follows the table in the older pages, and precedes it in the newer.
        place = _POSITION.search(text, title.start() if title else start, end)
        line, done = line + text.count("\n", done, start), start
        levels = partial(_levels, text[start:end], line)
        position = (float(place[1]), float(place[2])) if place else None
        launches.append(Launch(_time(title) if title else None, levels, position))
    return launches


def _time(title: re.Match[str]) -> datetime:
    hour, day, month, year = title.groups()
    try:
        number = _MONTHS.index(month.lower()) // 3 + 1
        return datetime(int(year), number, int(day), int(hour), tzinfo=UTC)
    except ValueError:
        raise PolradError(f"{title[0]!r} is not a date; write it as: at 12Z 22 May 2011") from None


def _levels(text: str, first_line: int, site: Site) -> Sounding:
    header, *rows = text.expandtabs().split("\n")
    ends = [word.end() for word in re.finditer(r"\S+", header)]
    levels = []
    for line, row in enumerate(rows, first_line + 1):
        words = list(re.finditer(r"\S+", row))
        if len(words) < 3 or not is_number(words[0][0]) or row.count(":"):
            continue
        cells = [word[0] for word in words]
        if len(words) < len(ends):  # only their places tell which values are missing
            columns = [min(ends, key=lambda end: abs(end - word.end())) for word in words]
            if len(set(columns)) < len(columns) or columns[0] != ends[0]:
                raise PolradError(
                    f"line {line} lacks values, and the rest are not under their headings; "
                    "save the listing with its spaces"
                )
            if columns[:3] != ends[:3]:
                continue
        with about(f"line {line}"):
            levels.append((parse_number(cells[1]), parse_number(cells[2]), line))
    return checked(levels)
