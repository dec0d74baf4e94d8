"""The options with which `verify` and `adjust` read gauges."""

import re
from collections.abc import Mapping
from dataclasses import fields
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.options.groups import under
from polrad.cli.options.map_values import Projection, Zone
from polrad.cli.options.values import Name, Number, Value
from polrad.errors import PolradError

if TYPE_CHECKING:
    from polrad.io.tables.gauges import GaugeFormat

_FILE = click.Path(path_type=Path)


class TimeOfDay(Value):
    name = "hh:mm"

    def parse(self, text: str) -> timedelta:
        if found := re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d)(?::00)?)?", text.strip()):
            return timedelta(hours=int(found[1]), minutes=int(found[2] or 0))
        raise PolradError(f"{text!r} is not a time of day; write it as 09:00")


gauges_option = click.option(
    "--gauges",
    "gauge_file",
    type=_FILE,
    metavar="FILE",
    help="CSV or .xlsx with the gauges' names, positions, amounts and times. "
    "A last argument that ends in .csv serves as well.",
)

reading_options = under(
    "Reading the gauges",
    click.option(
        "--stations",
        type=_FILE,
        metavar="FILE",
        help="The gauges' positions, if they are in a table of their own.",
    ),
    click.option(
        "--gauge-crs",
        "crs",
        type=Projection(),
        help="The projection of positions given as x and y, such as EPSG:32632.",
    ),
    click.option(
        "--units",
        type=Name("a unit of rain", ("mm", "cm", "in", "inches")),
        metavar="mm|cm|in",
        help="The unit of the amounts, if the file does not say.  [default: mm]",
    ),
    click.option(
        "--cumulative/--no-cumulative", default=None, help="The amounts are running totals."
    ),
    click.option(
        "--timezone",
        "zone",
        type=Zone(),
        help="The zone of times that name none, such as +02:00 or Europe/Rome.  [default: UTC]",
    ),
    click.option(
        "--date-order",
        type=Name("an order of day and month", ("dmy", "mdy")),
        metavar="dmy|mdy",
        help="How to read 01/06/2024, if the file does not show it.",
    ),
    click.option(
        "--stamp",
        type=Name("an end of a reading", ("start", "end")),
        metavar="start|end",
        help="Whether a single time or date marks the start or the end of a reading.  "
        "[default: end for a time, start for a date]",
    ),
    click.option(
        "--day-start", type=TimeOfDay(), help="When a daily reading begins.  [default: 00:00]"
    ),
    click.option(
        "--encoding", metavar="NAME", help="The encoding of the gauge file, such as cp1251."
    ),
    click.option(
        "--min-coverage",
        type=Number(0, 1),
        default=0.9,
        show_default=True,
        metavar="SHARE",
        help="Leave out a reading if the radar covers less than this share of its period.",
    ),
)


def split_gauges(maps: tuple[Path, ...], named: Path | None) -> tuple[tuple[Path, ...], Path]:
    """The maps, and the gauge file, which may stand last among them."""
    if len(maps) > 1 and maps[-1].suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        return maps[:-1], maps[-1]
    if named is None:
        raise click.UsageError("the gauges are missing; give their CSV file with --gauges")
    return maps, named


def format_from(options: Mapping[str, Any]) -> "GaugeFormat":
    from polrad.io.tables.gauges import GaugeFormat

    return GaugeFormat(**{each.name: options[each.name] for each in fields(GaugeFormat)})
