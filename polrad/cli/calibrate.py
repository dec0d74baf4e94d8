"""`polrad calibrate`."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from polrad.cli import summary
from polrad.cli.console import json_line
from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import is_typed
from polrad.cli.options.settings import settings_options
from polrad.cli.options.shared import (
    common_options,
    inputs_options,
    json_option,
    merge_option,
    workers_options,
)
from polrad.cli.running import Run
from polrad.errors import PolradError
from polrad.io.files.atomic import atomic_write
from polrad.io.tables.csv_out import csv_text
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.process import calibrate_one

_ESTIMATES = (
    ("System phase", "system_phase", "deg", ".1f"),
    ("Z bias", "dbz_bias", "dB", "+.2f"),
    ("ZDR bias", "zdr_bias", "dB", "+.2f"),
)
_COLUMNS = (
    "time",
    "site",
    "band",
    *(
        f"{key}_{ending}"
        for _, key, unit, _ in _ESTIMATES
        for ending in (unit.lower(), f"uncertainty_{unit.lower()}", "samples")
    ),
    "zdr_bias_method",
    "melting_layer_bottom_m",
    "melting_layer_top_m",
    "blocked_sectors",
    "input",
)
_FORMS = {".csv": "csv", ".json": "json", ".jsonl": "json"}


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="FILE",
    help="Write the time series to this .csv or .jsonl file.",
)
@click.option("--csv/--no-csv", "as_csv", help="Print the time series as CSV, in place of text.")
@json_option
@settings_options("calibrate")
@inputs_options
@merge_option
@workers_options
@common_options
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
        _check_output(output)
    records = []
    with Run(options) as run:
        tasks = run.find(settings, outputs_too=True)
        work = partial(calibrate_one, run.for_workers(settings), run.threads(tasks))
        for task, report in run.reports(work, tasks):
            records.append(report.record(task))
            if form == "text" and report.status == "ok":
                run.console.summary(_text(task, report, in_full=len(tasks) == 1))
    records.sort(key=lambda record: (record.get("time") is None, record.get("time") or ""))
    # A run in which nothing could be read does not replace an earlier series.
    if output and run.counts["ok"]:
        with atomic_write(output) as draft:
            draft.write_text(_series(records, _FORMS[output.suffix.lower()]), "utf-8", "replace")
        if form == "text":
            run.console.summary(f"Time series in {output}")
    if form != "text" and (text := _series(records, form)):
        run.console.result(text.removesuffix("\n"))
    run.exit()


def _check_output(output: Path) -> None:
    """Before the volumes are read, since the series of a whole archive is written at the end."""
    if output.suffix.lower() not in _FORMS:
        raise click.UsageError(f"-o {output}: calibrate writes a table; end it in .csv or .jsonl")
    folder = next(each for each in output.resolve().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise PolradError(f"cannot write {output}: {folder} is no writable folder; give another -o")


def _printed_form(options: Mapping[str, Any]) -> str:
    asked = [form for form in ("csv", "json") if options[f"as_{form}"]]
    asked = [form for form in asked if is_typed(f"as_{form}")] or asked
    if len(asked) > 1:
        raise click.UsageError("--csv and --json both print the series; give one")
    return asked[0] if asked else "text"


def _series(records: list[dict[str, Any]], form: str) -> str:
    if form == "json":
        return "".join(f"{json_line(record)}\n" for record in records)
    return csv_text(_COLUMNS, [_row(record) for record in records if record["status"] == "ok"])


def _row(record: Mapping[str, Any]) -> dict[str, Any]:
    layer = record["melting_layer"] or {}
    flat = {
        **record,
        "melting_layer_bottom_m": layer.get("bottom_m"),
        "melting_layer_top_m": layer.get("top_m"),
        "blocked_sectors": "; ".join(summary.blocked_sectors(record)),
    }
    return {column: flat[column] for column in _COLUMNS}


def _text(task: Task, report: Report, *, in_full: bool) -> str:
    found = report.findings
    rows = [(label, _estimate(found, *rest, in_full=in_full)) for label, *rest in _ESTIMATES]
    blocked = summary.blocked_sectors(found)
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
