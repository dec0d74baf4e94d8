"""`polrad info`."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import Any

import click

from polrad.cli import summary
from polrad.cli.options.choose import settings_from
from polrad.cli.options.groups import Command
from polrad.cli.options.shared import volume_options
from polrad.cli.running import Run
from polrad.jobs.batch.report import ALWAYS_REPORTED, Report

_NOT_FOR_INFO = {"output", "plot", *ALWAYS_REPORTED} - {"band"}


@click.command(cls=Command)
@volume_options("info")
def info(**options: Any) -> None:
    """Say what a file holds, which field plays which role, and what polrad can make of it.

    Nothing is written, and the band need not be known.

    \b
    Examples:
      polrad info volume.nc
      polrad info volume.nc --field dbz=DBZHC --json
    """
    from polrad.jobs.info import inspect_one

    settings = settings_from(options)
    with Run(options) as run:
        tasks = run.find(settings, outputs_too=True, named_pairs=not options["merge"])
        for task, report in run.reports(partial(inspect_one, settings, run.threads(tasks)), tasks):
            if options["as_json"]:
                record = report.record(task)
                run.console.json({key: record[key] for key in record if key not in _NOT_FOR_INFO})
            elif report.status == "ok":
                run.console.summary(summary.block(task.name, _rows(report)))
    run.exit()


def _rows(report: Report) -> Iterator[tuple[str, str | None]]:
    found = report.findings
    yield "Format", found["format"]
    yield "Radar", summary.radar(found)
    yield "Position", _position(found)
    yield "Wavelength", found["wavelength_mm"] and f"{found['wavelength_mm']:.1f} mm"
    yield from _labelled("Sweeps", _sweep_lines(found["sweeps"]))
    roles = {role: name for role, name in found["roles"].items() if name}
    lines = [f"{role:<6} {name}{_units(found['units'][name])}" for role, name in roles.items()]
    yield from _labelled("Roles", lines)
    others = [
        name for name in report.fields if name not in [*roles.values(), *found["polrad_fields"]]
    ]
    yield "Other fields", ", ".join(others)
    yield "From polrad", ", ".join(found["polrad_fields"])
    yield from _labelled("Assumed", report.assumptions)
    yield "Missing", ", ".join(found["missing"])
    yield "Can run", ", ".join(found["can_run"])
    yield from _labelled("Limits", found["limits"])
    refusals = found["cannot_run"]
    for reason in dict.fromkeys(refusals.values()):
        jobs = ", ".join(job for job in refusals if refusals[job] == reason)
        yield "Cannot run", f"{jobs}: {reason}"


def _labelled(label: str, lines: list[str]) -> Iterator[tuple[str, str]]:
    return ((label if at == 0 else "", line) for at, line in enumerate(lines))


def _units(units: str) -> str:
    return f" ({units})" if units else ""


def _position(found: Mapping[str, Any]) -> str:
    parts = (
        ("latitude", found["latitude_deg"], "{:.4f}"),
        ("longitude", found["longitude_deg"], "{:.4f}"),
        ("altitude", found["altitude_m"], "{:.0f} m"),
    )
    return ", ".join(
        f"{name} {summary.figure(None if math.isnan(value) else value, form)}"
        for name, value, form in parts
    )


def _sweep_lines(sweeps: list[dict[str, Any]]) -> list[str]:
    """A line for each sweep, or for each run of like sweeps."""
    lines = []
    for text, run in groupby(sweeps, key=_sweep_text):
        first, *others = (sweep["index"] for sweep in run)
        lines.append(f"{f'{first}-{others[-1]}' if others else first:<6} {text}")
    return lines


def _sweep_text(sweep: Mapping[str, Any]) -> str:
    return (
        f"{sweep['mode']} {sweep['angle_deg']:5.1f} deg  {sweep['rays']:>4} rays  "
        f"{sweep['gates']:>4} gates to {summary.figure(sweep['range_km'], '{:3.0f} km')}  "
        f"{' '.join(sweep['roles']) or 'no echo'}"
    )
