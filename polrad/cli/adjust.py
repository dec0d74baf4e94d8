"""`polrad adjust`: rain totals adjusted to gauges."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.console import current_console
from polrad.cli.options.gauges import format_from, gauges_option, reading_options, split_gauges
from polrad.cli.options.groups import Command
from polrad.cli.options.map_outputs import by_format, output_option
from polrad.cli.options.shared import common_options
from polrad.cli.options.values import Name
from polrad.cli.verify import left_out, score_records, score_table, skipped_records

if TYPE_CHECKING:
    from polrad.jobs.adjust import Outcome

_FILE = click.Path(path_type=Path)
_METHODS = ("auto", "bias", "local", "kriging")


@click.command(cls=Command)
@click.argument("maps", nargs=-1, required=True, type=_FILE, metavar="MAP...")
@gauges_option
@output_option("The adjusted totals as .nc or .tif", "or the cross-validation as .csv")
@click.option(
    "--method",
    "adjust_method",
    type=Name("a method of adjustment", _METHODS),
    default="auto",
    show_default=True,
    metavar="|".join(_METHODS),
    help="bias corrects the mean field bias, local interpolates a factor between the gauges, and "
    "kriging uses the radar as external drift. auto combines all three.",
)
@reading_options
@common_options
def adjust(
    maps: tuple[Path, ...], gauge_file: Path | None, outputs: tuple[Path, ...], **options: Any
) -> None:
    """Adjust totals, from polrad or on any CF grid, to rain gauges.

    The output has the input's grid and periods. Faulty gauges are left out and listed. The score
    is taken at each gauge in turn, with that gauge left out.

    \b
    Example:
      polrad adjust hourly.nc --gauges gauges.csv -o adjusted.nc
    """
    maps, gauge_file = split_gauges(maps, gauge_file)
    if not outputs:
        raise click.UsageError("nothing to write; give -o adjusted.nc or -o adjusted.tif")
    adjusted, tables = by_format(outputs)

    from polrad.jobs import adjust as job

    method = options["adjust_method"]
    outcome = job.adjust(
        list(dict.fromkeys(maps)),
        gauge_file,
        format_from(options),
        method,
        options["min_coverage"],
        adjusted,
        tables,
    )
    console = current_console()
    for warning in outcome.warnings:
        console.warning(f"{gauge_file}: {warning}")
    if options["as_json"]:
        console.json(
            {
                "outputs": outputs,
                "method": method,
                "gauges": outcome.gauges,
                "leave_one_out": score_records(outcome.scores),
                "periods": outcome.periods,
                "faulty": skipped_records(outcome.faulty),
                "skipped": skipped_records(outcome.skipped),
                "warnings": outcome.warnings,
            }
        )
    else:
        console.summary(_summary(outcome))
        for path in outputs:
            console.note(f"Written: {path}")


def _summary(outcome: "Outcome") -> str:
    gauges, periods = outcome.gauges, len(outcome.periods)
    text = f"{periods} period{'s' * (periods > 1)}, {gauges} gauge{'s' * (gauges != 1)}"
    if outcome.scores:
        text += f". With each gauge left out in turn:\n\n{score_table(outcome.scores)}"
    return text + left_out(outcome.faulty + outcome.skipped)
