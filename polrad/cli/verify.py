"""`polrad verify`: rain totals against gauges."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.console import current_console
from polrad.cli.options.groups import Command, under
from polrad.cli.options.map_values import Zone
from polrad.cli.options.shared import (
    common_options,
)
from polrad.cli.options.values import Name, Number
from polrad.model.figures import rounded

if TYPE_CHECKING:
    from polrad.ground.scores import Scores, Skipped

_FILE = click.Path(path_type=Path)
# Heading, field of Scores, format.
_COLUMNS = (
    ("pairs", "pairs", "d"),
    ("gauge mm", "gauge_mean_mm", ".2f"),
    ("radar mm", "radar_mean_mm", ".2f"),
    ("bias factor", "bias_factor", ".3f"),
    ("FSE", "fractional_standard_error", ".1%"),
    ("RMSE mm", "rmse_mm", ".2f"),
    ("correlation", "correlation", ".3f"),
)


@click.command(cls=Command)
@click.argument("totals", nargs=-1, required=True, type=_FILE, metavar="TOTAL...")
@click.option(
    "--gauges",
    "gauge_file",
    type=_FILE,
    metavar="FILE",
    help="CSV with name, latitude, longitude and amount, and optionally start and end. "
    "A last argument that ends in .csv serves as well.",
)
@click.option("-o", "--pairs", type=_FILE, metavar="FILE", help="Write the pairs as CSV.")
@click.option("--scatter", type=_FILE, metavar="FILE", help="Draw them, as .png, .pdf or .svg.")
@under(
    "Reading the gauges",
    click.option(
        "--units",
        type=Name("a unit of rain", ("mm", "cm", "in", "inches")),
        metavar="mm|cm|in",
        help="Of the amounts, if the file does not say.  [default: mm]",
    ),
    click.option(
        "--timezone",
        "zone",
        type=Zone(),
        help="Of times that name none, as +02:00 or Europe/Rome.  [default: UTC]",
    ),
    click.option(
        "--date-order",
        type=Name("an order of day and month", ("dmy", "mdy")),
        metavar="dmy|mdy",
        help="How to read 01/06/2024, if the file does not show it.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="Of the gauge file, as cp1251, if not detected."
    ),
)
@click.option(
    "--min-coverage",
    type=Number(0, 1),
    default=0.9,
    show_default=True,
    metavar="SHARE",
    help="Leave out a gauge if the radar covers less of its period.",
)
@common_options
def verify(totals: tuple[Path, ...], gauge_file: Path | None, **options: Any) -> None:
    """Compare totals from `polrad accumulate` with rain gauges.

    For each estimator it gives the bias factor (gauge over radar), the fractional standard error,
    the RMSE and the correlation. Gauges that cannot be used are listed.

    \b
    Example:
      polrad verify total.nc --gauges gauges.csv -o pairs.csv --scatter gauges.png
    """
    if len(totals) > 1 and totals[-1].suffix.lower() in (".csv", ".tsv", ".txt"):
        totals, gauge_file = totals[:-1], totals[-1]
    if gauge_file is None:
        raise click.UsageError("the gauges are missing; give their CSV file with --gauges")
    pairs, scatter = options["pairs"], options["scatter"]
    if pairs and scatter and pairs.resolve() == scatter.resolve():
        raise click.UsageError("-o and --scatter name one file; give each its own")

    from polrad.jobs import verify as job

    stated = job.GaugeFormat(*(options[key] for key in ("units", "date_order", "zone", "encoding")))
    scores, skipped, warnings = job.verify(
        list(dict.fromkeys(totals)), gauge_file, stated, options["min_coverage"], pairs, scatter
    )
    console, outputs = current_console(), [path for path in (pairs, scatter) if path]
    for warning in warnings:
        console.warning(f"{gauge_file}: {warning}")
    if options["as_json"]:
        console.json(_record(scores, skipped) | {"outputs": outputs, "warnings": warnings})
    else:
        # The table is all that there is to show for a run that writes no file.
        (console.summary if outputs else console.result)(_table(scores) + _left_out(skipped))
        for path in outputs:
            console.note(f"Written: {path}")


def _record(scores: dict[str, "Scores"], skipped: list["Skipped"]) -> dict[str, Any]:
    return {
        "estimators": {
            name: {key: rounded(value, 4) for key, value in vars(each).items()}
            | {"pairs": each.pairs}
            for name, each in scores.items()
        },
        "skipped": [
            {"name": s.gauge.name, "line": s.gauge.line, "reason": s.reason, "detail": s.detail}
            for s in skipped
        ],
    }


def _table(scores: dict[str, "Scores"]) -> str:
    rows = [["estimator", *(heading for heading, _, _ in _COLUMNS)]]
    for estimator, each in scores.items():
        values = ((getattr(each, key), form) for _, key, form in _COLUMNS)
        rows.append([estimator, *(format(v, f) if math.isfinite(v) else "-" for v, f in values)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )


def _left_out(skipped: list["Skipped"]) -> str:
    lines = [f"\n  {each.gauge.name} (line {each.gauge.line}): {each.detail}" for each in skipped]
    return f"\n\nLeft out:{''.join(lines)}" if lines else ""
