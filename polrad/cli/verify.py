"""`polrad verify`: rain totals against gauges."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.console import current_console
from polrad.cli.options.gauges import format_from, gauges_option, reading_options, split_gauges
from polrad.cli.options.groups import Command
from polrad.cli.options.shared import common_options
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
    ("MAE mm", "mae_mm", ".2f"),
)


@click.command(cls=Command)
@click.argument("totals", nargs=-1, required=True, type=_FILE, metavar="TOTAL...")
@gauges_option
@click.option("-o", "--pairs", type=_FILE, metavar="FILE", help="Write the pairs as CSV.")
@click.option("--scatter", type=_FILE, metavar="FILE", help="Draw them, as .png, .pdf or .svg.")
@reading_options
@common_options
def verify(totals: tuple[Path, ...], gauge_file: Path | None, **options: Any) -> None:
    """Compare totals, from polrad or on any CF grid, with rain gauges.

    For each estimator it gives the bias factor (gauge over radar), the fractional standard error,
    the RMSE and the correlation. Gauges that cannot be used are listed.

    \b
    Example:
      polrad verify total.nc --gauges gauges.csv -o pairs.csv --scatter gauges.png
    """
    totals, gauge_file = split_gauges(totals, gauge_file)
    pairs, scatter = options["pairs"], options["scatter"]
    if pairs and scatter and pairs.resolve() == scatter.resolve():
        raise click.UsageError("-o and --scatter name one file; give each its own")

    from polrad.jobs import verify as job

    stated = format_from(options)
    scores, skipped, warnings = job.verify(
        list(dict.fromkeys(totals)), gauge_file, stated, options["min_coverage"], pairs, scatter
    )
    console, outputs = current_console(), [path for path in (pairs, scatter) if path]
    for warning in warnings:
        console.warning(f"{gauge_file}: {warning}")
    if options["as_json"]:
        record = {"estimators": score_records(scores), "skipped": skipped_records(skipped)}
        console.json(record | {"outputs": outputs, "warnings": warnings})
    else:
        # The table is all that there is to show for a run that writes no file.
        (console.summary if outputs else console.result)(score_table(scores) + left_out(skipped))
        for path in outputs:
            console.note(f"Written: {path}")


def score_records(scores: dict[str, "Scores"]) -> dict[str, Any]:
    return {
        name: {key: rounded(value, 4) for key, value in vars(each).items()} | {"pairs": each.pairs}
        for name, each in scores.items()
    }


def skipped_records(skipped: list["Skipped"]) -> list[dict[str, Any]]:
    return [
        {"name": s.gauge.name, "line": s.gauge.line, "reason": s.reason, "detail": s.detail}
        | (s.gauge.period.record() if s.gauge.period else {})
        for s in skipped
    ]


def score_table(scores: dict[str, "Scores"]) -> str:
    rows = [["estimator", *(heading for heading, _, _ in _COLUMNS)]]
    for estimator, each in scores.items():
        values = ((getattr(each, key), form) for _, key, form in _COLUMNS)
        rows.append([estimator, *(format(v, f) if math.isfinite(v) else "-" for v, f in values)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )


def left_out(skipped: list["Skipped"]) -> str:
    """A line for each gauge and reason, however long its series."""
    alike: dict[tuple[object, str], list[Skipped]] = {}
    for each in skipped:
        alike.setdefault((each.gauge.station, each.reason), []).append(each)
    lines = [
        f"\n  {first.gauge.name} (line {first.gauge.line}"
        f"{f' and {len(more)} more' if more else ''}): {first.detail}"
        for first, *more in alike.values()
    ]
    return f"\n\nLeft out:{''.join(lines)}" if lines else ""
