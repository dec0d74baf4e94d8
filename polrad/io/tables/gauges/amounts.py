"""What each reading is in mm, and which cells are codes for no reading."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from polrad.errors import PolradError
from polrad.ground.gauges import Gauge, by_station
from polrad.io.tables.gauges.columns import (
    MM_H_PER_UNIT,
    MM_PER_UNIT,
    RUNNING_TOTALS,
    GaugeFormat,
)
from polrad.io.text.table import Row, Table
from polrad.io.text.words import normalise

_CODE = re.compile(r"999+([.,](9+|0+))?|99[.,]99|888+[.,]8+")
_MAX_AMOUNT_MM = 9000.0
# Times the root of the hours, this lies above the world's records from a minute to days.
_RECORD_MM = 550.0
_SCALED_UNIT = re.compile(r"(1/10+|0[.,]0*1|tenths?|hundredths?)[a-z ]*?(mm|cm|in)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*\d) ?(mm|cm|inches|inch|in\.?|[\"″”])", re.IGNORECASE)
_GOOD = ("", "ok", "good", "valid", "pass", "passed", "approved", "verified", "checked")
_BAD = re.compile(r"bad|invalid|missing|suspect|error|fail|fault|reject|blocked|clogged|broken")
_LEAST_RISES = 4  # that make a series which never falls look like a running total


def check_no_scaled_unit(table: Table) -> None:
    """Under the header, "0.1 mm" would pass for a gauge with no position, and the rest for mm."""
    row = table.rows[0]
    is_placed = re.search(r"\d", "".join(v for k, v in row.cells.items() if k != "amount"))
    if not is_placed and _SCALED_UNIT.search(row.cells["amount"]):
        raise PolradError(
            f"line {row.line} seems to give the unit as {row.cells['amount']!r}; "
            "convert the amounts to mm, cm or in, and remove that line"
        )


def amount_mm(table: Table, row: Row, stated_unit: str | None, hours: float) -> float | None:
    """None for no reading, and infinity for a number that is a code for one."""
    text = row.cells["amount"]
    if table.is_missing(row, "amount") or text.upper() in ("M", "MISSING") or _is_bad(row):
        return None
    if text.upper() in ("T", "TR", "TRACE") or re.fullmatch(r"[<≤]=? ?(0?[.,]\d+|1) ?\D*", text):
        return 0.0
    number, suffix = text, ""
    if found := _WITH_UNIT.fullmatch(text):
        number, suffix = found[1], found[2].lower() if found[2][0] in "mcMC" else "in"
    units = {suffix, row.cells.get("unit", "").lower(), table.units["amount"], stated_unit}
    named = sorted(unit for unit in units if unit)
    factors = {(MM_PER_UNIT | MM_H_PER_UNIT).get(unit) for unit in named} or {1.0}
    factor = factors.pop()
    if factors or factor is None:
        raise PolradError(
            f"line {row.line}: the amount is said to be in {' and in '.join(named)}; "
            "the file and --units must agree on one of mm, cm and in"
        )
    amount = table.number(Row(row.line, {"amount": number}), "amount")
    if amount < 0:
        return None
    if _CODE.fullmatch(number) or amount >= _MAX_AMOUNT_MM:
        return math.inf
    return amount * factor * (hours if MM_H_PER_UNIT.keys() & named else 1)


def _is_bad(row: Row) -> bool:
    return bool(_BAD.match(row.cells.get("quality", "").lower()))


def quality_warnings(table: Table) -> list[str]:
    """Services' own codes mean different things, so only plain words are acted on."""
    header = table.headers.get("quality")
    bad = [row.line for row in table.rows if _is_bad(row)]
    codes = {row.cells.get("quality", "") for row in table.rows if not _is_bad(row)}
    unknown = sorted(code for code in codes if code.lower() not in _GOOD)
    warnings = [f"{lines(bad)}: {header!r} marks the reading as bad; it is left out"] if bad else []
    if unknown:
        warnings.append(
            f"the codes in {header!r} ({', '.join(unknown[:6])}) are not known, and their "
            "readings are used; remove the rows that are bad"
        )
    return warnings


def lines(numbers: Sequence[int]) -> str:
    return f"line {numbers[0]}" + (f" and {len(numbers) - 1} more" if numbers[1:] else "")


def increments(
    gauges: list[Gauge], table: Table, stated: GaugeFormat, warnings: list[str]
) -> list[Gauge]:
    """The rain of each period, if the file has running totals. A reset is no reading."""
    series = [
        sorted((each for each in readings if each.period), key=lambda each: each.period or 0)
        for readings in by_station(gauges).values()
    ]
    is_running = normalise(table.headers["amount"]).startswith(tuple(RUNNING_TOTALS.split(", ")))
    if not any(len(each) > 1 for each in series) or stated.cumulative is False:
        return gauges
    if not (stated.cumulative or is_running):
        if rising := [each[0].name for each in series if _never_falls(each)]:
            warnings.append(
                f"the amounts of {rising[0]} never fall; for running totals give --cumulative"
            )
        return gauges
    return [_since(early, late) for each in series for early, late in pairwise(each)]


def _since(early: Gauge, late: Gauge) -> Gauge:
    assert early.period and late.period
    rise = None
    if early.amount_mm is not None and late.amount_mm is not None:
        rise = round(late.amount_mm - early.amount_mm, 6)
    period = replace(late.period, start=early.period.end)
    return replace(late, period=period, amount_mm=rise if rise is not None and rise >= 0 else None)


def _never_falls(readings: list[Gauge]) -> bool:
    amounts = [each.amount_mm for each in readings if each.amount_mm is not None]
    return amounts == sorted(amounts) and len(set(amounts)) > _LEAST_RISES


def without_codes(gauges: list[Gauge], span_hours: float, warnings: list[str]) -> list[Gauge]:
    """A code, or more than has ever fallen in the time, becomes no reading."""

    def is_code(gauge: Gauge) -> bool:
        hours = gauge.period.seconds / 3600 if gauge.period else span_hours
        return (gauge.amount_mm or 0) > _RECORD_MM * math.sqrt(max(hours, 1 / 60))

    if codes := [gauge.line for gauge in gauges if is_code(gauge)]:
        warnings.append(f"{lines(codes)}: the amount is a code, or impossible, and is left out")
    return [replace(gauge, amount_mm=None) if is_code(gauge) else gauge for gauge in gauges]
