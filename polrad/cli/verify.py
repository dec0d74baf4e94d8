"""`polrad verify`: rain totals against gauges."""

from pathlib import Path
from typing import Any

import click

from polrad.cli.options.map_values import Zone
from polrad.cli.options.shared import common_options, json_option
from polrad.cli.options.values import Name, Number

_FILE = click.Path(path_type=Path)


@click.command()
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
@click.option(
    "--units",
    type=Name("a unit of rain", ("mm", "cm", "in", "inches")),
    metavar="mm|cm|in",
    help="Of the amounts, if the file does not say.  [default: mm]",
)
@click.option(
    "--timezone",
    "zone",
    type=Zone(),
    help="Of times that name none, as +02:00 or Europe/Rome.  [default: UTC]",
)
@click.option(
    "--date-order",
    type=Name("an order of day and month", ("dmy", "mdy")),
    metavar="dmy|mdy",
    help="How to read 01/06/2024, if the file does not show it.",
)
@click.option("--encoding", metavar="NAME", help="Of the gauge file, as cp1251, if not detected.")
@click.option(
    "--min-coverage",
    type=Number(0, 1),
    default=0.9,
    show_default=True,
    metavar="SHARE",
    help="Leave out a gauge if the radar covers less of its period.",
)
@json_option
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

    from polrad.cli.verify_run import run

    run(list(dict.fromkeys(totals)), gauge_file, options)
