"""`polrad calibrate`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from polrad.cli import summary
from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import is_typed
from polrad.cli.options.groups import Command
from polrad.cli.options.shared import scheduler_option, volume_options, workers_options
from polrad.cli.running import Run
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.calibrate import (
    FORMS,
    blocked_sectors,
    calibrate_one,
    check_writable,
    series_text,
    write_series,
)

_ESTIMATES = (
    ("System phase", "system_phase", "deg", ".1f"),
    ("Z bias", "dbz_bias", "dB", "+.2f"),
    ("ZDR bias", "zdr_bias", "dB", "+.2f"),
)


@click.command(cls=Command)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="FILE",
    help="Write the time series to this .csv or .jsonl file.",
)
@click.option("--csv/--no-csv", "as_csv", help="Print the time series as CSV, in place of text.")
@volume_options("calibrate", workers_options, scheduler_option)
def calibrate(**options: Any) -> None:
    """Estimate the Z bias, ZDR bias, system phase and blocked sectors of one volume or many.

    A bias is measured minus true. Each estimate has its standard deviation and sample size, or
    is unknown if the volume cannot tell. A bias that you give serves to estimate the other one.
    CSV and JSON come in the order of time. No volume is changed.

    \b
    Examples:
      polrad calibrate volume.nc
      polrad calibrate archive/ --recursive --jobs 4 -o biases.csv
    """
    settings, output, form = settings_from(options), options["output"], _printed_form(options)
    if output:
        if output.suffix.lower() not in FORMS:
            raise click.UsageError(
                f"-o {output}: calibrate writes a table; end it in .csv or .jsonl"
            )
        check_writable(output)
    records = []
    with Run(options) as run:
        tasks = run.find(settings, outputs_too=True)
        work = partial(calibrate_one, run.for_workers(settings), run.threads(tasks))
        for task, report in run.reports(work, tasks):
            records.append(report.record(task))
            if form == "text" and report.status == "ok":
                run.console.summary(_text(task, report, in_full=len(tasks) == 1))
    # A run in which nothing could be read does not replace an earlier series.
    if output and run.counts["ok"]:
        write_series(records, output)
        if form == "text":
            run.console.summary(f"Time series in {output}")
    if form != "text" and (text := series_text(records, form)):
        run.console.result(text.removesuffix("\n"))
    run.exit()


def _printed_form(options: Mapping[str, Any]) -> str:
    asked = [form for form in ("csv", "json") if options[f"as_{form}"]]
    asked = [form for form in asked if is_typed(f"as_{form}")] or asked
    if len(asked) > 1:
        raise click.UsageError("--csv and --json both print the series; give one")
    return asked[0] if asked else "text"


def _text(task: Task, report: Report, *, in_full: bool) -> str:
    found = report.findings
    rows = [(label, _estimate(found, *rest, in_full=in_full)) for label, *rest in _ESTIMATES]
    blocked = blocked_sectors(found)
    if not in_full:
        parts = [f"{label} {text}" for label, text in rows] + [
            f"blocked {each}" for each in blocked
        ]
        return f"{task.name}: {found['time']}, {', '.join(parts)}"
    rows += [("Melting layer", summary.melting_layer(found))]
    rows += [("Blocked", text) for text in blocked or ["no sector found"]]
    return summary.block(task.name, [("Radar", summary.radar(found)), *rows])


def _estimate(found: Mapping[str, Any], key: str, unit: str, form: str, *, in_full: bool) -> str:
    value, spread = (found[f"{key}{kind}_{unit.lower()}"] for kind in ("", "_uncertainty"))
    if value is None:
        return "unknown: this volume cannot tell" if in_full else "unknown"
    text = f"{value:{form}} +/- {spread:{form.lstrip('+')}} {unit}"
    if not in_full:
        return text
    samples, method = found[f"{key}_samples"], found.get(f"{key}_method")
    return f"{text} from {samples:,} samples" + (f" ({method.replace('_', ' ')})" if method else "")
