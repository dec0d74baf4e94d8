"""`polrad accumulate`: rain totals over a series of volumes."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import is_typed
from polrad.cli.options.groups import Command
from polrad.cli.options.map_outputs import (
    GEOTIFF,
    basins_options,
    grid_options,
    output_option,
    split_outputs,
)
from polrad.cli.options.shared import volume_options, workers_options
from polrad.cli.options.totals import (
    ground_options,
    request_from,
    settle_rate,
    time_options,
    timing_from,
)
from polrad.cli.running import Run
from polrad.errors import PolradError
from polrad.io.tables.output import csv_text
from polrad.model.settings import Settings

if TYPE_CHECKING:
    from polrad.ground.accumulate import RainMaps
    from polrad.ground.basins import Basin
    from polrad.jobs.batch.report import Task


@click.command(cls=Command)
@output_option("total.nc is polar CfRadial, total.tif is a GeoTIFF")
@time_options
@basins_options
@grid_options(
    click.option("--grid/--no-grid", help="Write .nc as a CF grid, not as polar CfRadial."),
    centre="the radar",
    usual_pixels="0.1 to 2, by gate length and reach",
)
@ground_options
@volume_options("rainrate", workers_options)
def accumulate(outputs: tuple[Path, ...], **options: Any) -> None:
    """Sum the rain at the ground over a series of volumes, raw or processed, in any order.

    One volume alone gives its rain rate. Processed volumes give the rates stored in them, unless
    an option such as --method or --zdr-bias asks for others. No input is changed.

    \b
    Examples:
      polrad accumulate volumes/ -o total.nc -o total.tif
      polrad accumulate volumes/ --period 1h --basins basins.geojson -o basins.csv
      polrad accumulate incoming/ --start -1h -o last_hour.tif
      polrad accumulate volume.nc -o rate.tif
    """
    _check_outputs(outputs, options)
    settle_rate(options)
    _run(outputs, settings_from(options), options)


def _run(outputs: tuple[Path, ...], settings: Settings, options: dict[str, Any]) -> None:
    """If a volume fails, the others are still summed."""
    from polrad.jobs import accumulate as job
    from polrad.jobs.volume_maps import collect

    timing = timing_from(options)
    maps, tables = split_outputs(outputs, options)
    with tempfile.TemporaryDirectory(prefix="polrad-") as folder:
        with Run(options) as run:
            tasks = run.find(settings, required=True, outputs_too=True)
            basins = job.prepare(maps + tables, tasks, options["basins"], options["basin_name"])
            request = request_from(options, settings, timing, Path(folder), run.threads(tasks))
            found = collect(request, tasks, run.reports)
        totals = [task for task, report in found.skipped if not report.warnings]
        if basins and not maps and len(totals) + len(found.failed) == len(tasks) and totals:
            return _basins_of_totals(run, totals, basins, tables)
        for task in totals:
            run.console.note(f"{task.name} is a map, not a volume, and is left out")
        if not found.maps:
            run.exit()
            raise PolradError(job.why_no_maps(found, timing))
        failed = [
            {"input": report.record(task)["input"], "error": report.error}
            for task, report in found.failed
        ]
        rain = job.combine(found.maps, None if options["rate"] else timing, basins, bool(failed))
        gridding = job.Gridding(*(options[key] for key in ("grid", "crs", "pixel_km", "bounds")))
        periods, rows = job.write_outputs(rain, maps, tables, gridding)
    for warning in rain.warnings:
        run.console.warning(warning)
    if options["as_json"]:
        series, product = rain.series, rain.layout.layers[0].product
        run.console.json(
            {
                "outputs": maps + tables,
                "status": "failed" if failed else "ok",
                "site": series.site.name,
                "field": product.name,
                "units": product.units,
                "estimators": series.estimators,
                "volumes": len(series.maps),
                "duplicates": [each.location for each in series.duplicates],
                "failed": failed,
                "unfinished": [task.name for task, report in found.skipped if report.warnings],
                "periods": periods,
                "gaps": [gap.record() for gap in rain.gaps],
                "basins": rows,
                "warnings": rain.warnings,
            }
        )
    elif rows and not tables:
        run.console.result(csv_text(rows[0], rows).rstrip("\n"))
        run.console.note(_summary(rain, periods, maps))
    else:
        run.console.summary(_summary(rain, periods, maps + tables))
    run.exit()


def _basins_of_totals(
    run: Run, totals: list["Task"], basins: list["Basin"], tables: list[Path]
) -> None:
    from polrad.jobs import accumulate as job

    for name in ("start", "end", "period", "rate"):
        if is_typed(name):
            raise click.UsageError(f"--{name} needs volumes; a map keeps its own periods")
    rows, warnings = job.basins_of_maps(totals, basins)
    job.write_tables(tables, rows)
    for warning in warnings:
        run.console.warning(warning)
    if run.options["as_json"]:
        status = "failed" if run.counts["failed"] else "ok"
        run.console.json(
            {"outputs": tables, "status": status, "basins": rows, "warnings": warnings}
        )
    elif tables:
        run.console.summary(f"{len(rows)} rows written to {', '.join(map(str, tables))}")
    else:
        run.console.result(csv_text(rows[0], rows).rstrip("\n"))
    run.exit()


def _summary(rain: "RainMaps", periods: list[dict[str, Any]], outputs: list[Path]) -> str:
    layout, count = rain.layout, len(rain.series.maps)
    span = replace(layout.periods[0], end=layout.periods[-1].end)
    peak = max((each["peak"] for each in periods if each["peak"] is not None), default=None)
    highest = "unknown" if peak is None else f"{peak:.1f} {'mm' if rain.timing else 'mm/h'}"
    lines = [f"{layout.site.name or 'Radar'}: {count} volume{'s' * (count > 1)}, {span}"]
    if rain.timing is None:
        lines.append(f"  peak rate  {highest}")
    else:
        missing_s = sum(gap.seconds for gap in rain.gaps)
        among = f" in one of {len(periods)} periods" if len(periods) > 1 else ""
        lines.append(f"  peak total {highest}{among}")
        lines.append(f"  coverage   {1 - missing_s / span.seconds:.0%} of the time")
    return "\n".join(lines + [f"  written    {path}" for path in outputs])


def _check_outputs(outputs: tuple[Path, ...], options: dict[str, Any]) -> None:
    maps, _ = split_outputs(outputs, options)
    is_gridded = any(options["grid"] or path.suffix.lower() in GEOTIFF for path in maps)
    for name, flag in (("crs", "--crs"), ("pixel_km", "--pixel-size"), ("bounds", "--bounds")):
        if is_typed(name) and not is_gridded:
            raise click.UsageError(f"{flag} would have no effect; write a .tif, or add --grid")
