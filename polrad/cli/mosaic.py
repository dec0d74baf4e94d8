"""`polrad mosaic`: one map from several radars."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.options.choose import settings_from
from polrad.cli.options.groups import Command
from polrad.cli.options.map_outputs import (
    basins_options,
    grid_options,
    output_option,
    split_outputs,
)
from polrad.cli.options.shared import scheduler_option, volume_options, workers_options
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

if TYPE_CHECKING:
    from polrad.jobs.mosaic.write import Mosaic


@click.command(cls=Command)
@output_option("mosaic.nc is a CF grid, mosaic.tif is a GeoTIFF")
@time_options
@basins_options
@grid_options(
    click.option("--grid/--no-grid", help="Has no effect, since a mosaic is always a grid."),
    centre="the radars",
    usual_pixels="1",
)
@ground_options
@volume_options("rainrate", workers_options, scheduler_option)
def mosaic(outputs: tuple[Path, ...], **options: Any) -> None:
    """Join several radars into rates or totals on one grid, from volumes or from their maps.

    At each pixel the radars are weighted by how well they see it. One volume of each radar gives
    the rain rate. The report says how each pair compares where they overlap.

    \b
    Examples:
      polrad mosaic radar1/ radar2/ radar3/ --period 1h -o hourly.nc --jobs 4
      polrad mosaic totals/*.nc --crs EPSG:3035 -o national.tif
    """
    maps, tables = split_outputs(outputs, options)
    settle_rate(options)
    settings = settings_from(options)

    from polrad.jobs import accumulate as totals
    from polrad.jobs.mosaic.radars import radars_of, stored_maps
    from polrad.jobs.mosaic.write import Mosaicker
    from polrad.jobs.volume_maps import collect

    timing = timing_from(options)
    warnings: list[str] = []
    errors: dict[str, str] = {}
    # A cluster's workers share the output's folder with us, but not our temporary one.
    shared = (outputs or [Path("basins")])[0].absolute().parent if options["scheduler"] else None
    if shared:
        shared.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".polrad-", dir=shared) as folder:
        with Run(options) as run:
            tasks = run.find(settings, required=True, outputs_too=True)
            basins = totals.prepare(outputs, tasks, options["basins"], options["basin_name"])
            for_workers, threads = run.for_workers(settings), run.threads(tasks)
            request = request_from(options, for_workers, timing, Path(folder), threads)
            found = collect(request, tasks, run.reports)
            skipped = [task for task, report in found.skipped if not report.warnings]
            stored = stored_maps(skipped, outputs, warnings, errors)
            radars = radars_of(found.maps, stored, warnings, errors)
            for name, error in errors.items():
                run.console.error(f"{name}: {error}")
                run.counts["failed"] += 1
            if not radars:
                run.exit()
                why = warnings[0] if warnings else totals.why_no_maps(found, timing)
                raise PolradError(f"there is nothing to join: {why}")
            job = Mosaicker(radars, warnings, errors)
            gridding = totals.Gridding(True, options["crs"], options["pixel_km"], options["bounds"])
            job.tile(timing, options["rate"], gridding, Path(folder), run.reports)
        made = job.write(maps, basins)
    totals.write_tables(tables, made.basins)
    for warning in warnings:
        run.console.warning(warning)
    if options["as_json"]:
        errors |= {task.name: str(report.error) for task, report in found.failed}
        run.console.json(
            {
                "outputs": outputs,
                "status": "failed" if errors else "ok",
                "field": made.product.name,
                "units": made.product.units,
                "radars": made.radars,
                "overlaps": made.overlaps,
                "failed": [{"input": name, "error": error} for name, error in errors.items()],
                "periods": made.periods,
                "basins": made.basins,
                "warnings": warnings + job.radar_warnings,
            }
        )
    elif made.basins and not tables:
        run.console.result(csv_text(made.basins[0], made.basins).rstrip("\n"))
        run.console.note(_summary(made, outputs))
    else:
        run.console.summary(_summary(made, outputs))
    run.exit()


def _summary(made: "Mosaic", outputs: tuple[Path, ...]) -> str:
    span = " to ".join(dict.fromkeys([made.periods[0]["start"], made.periods[-1]["end"]]))
    width = max(len(radar["name"]) for radar in made.radars)
    lines = [f"{len(made.radars)} radar{'s' * (len(made.radars) > 1)}, {span}"]
    for radar in made.radars:
        lines.append(f"  {radar['name']:{width}}  counts most in {radar['share']:.0%} of the map")
    for pair in made.overlaps:
        names = " over ".join(f"{name:{width}}" for name in pair["radars"])
        ratio = (
            "no rain to compare" if pair["ratio"] is None else f"{pair['ratio']:.2f} of the rain"
        )
        alike = "" if pair["correlation"] is None else f", correlation {pair['correlation']:.2f}"
        lines.append(f"  {names}  {ratio}{alike}, on {pair['area_km2']:,.0f} km²")
    return "\n".join(lines + [f"  written  {path}" for path in outputs])
