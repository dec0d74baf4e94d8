"""Run `polrad accumulate` and report on it. Apart from its options, so that --help is fast."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from polrad.cli.console import current_console
from polrad.errors import PolradError
from polrad.ground.accumulate import RainMaps, Timing
from polrad.ground.basins import Basin
from polrad.ground.series import Series, series_of
from polrad.io.files.remote import shown
from polrad.io.maps.files import GEOTIFF_SUFFIXES, Gridding, check_output, map_writers, write_text
from polrad.io.maps.geotiff import import_rasterio
from polrad.io.tables.basins import read_basins
from polrad.io.tables.csv_out import csv_text, rounded
from polrad.jobs.batch.inputs import find_inputs
from polrad.jobs.batch.sorting import Sorted, sort_inputs
from polrad.jobs.batch.workers import Failure, Workers, usable_cores
from polrad.jobs.spool import MapRequest, SpooledMap, spool_map
from polrad.model.maps import COVERAGE, Period, iso_time
from polrad.model.settings import Settings

Options = dict[str, Any]


def run(maps: list[Path], tables: list[Path], settings: Settings, options: Options) -> int:
    """The exit code: 1 if a volume failed, though the others are still summed."""
    inputs = find_inputs(
        options["inputs"], recursive=options["recursive"], outputs_too=True, merge=options["merge"]
    )
    found = sort_inputs(inputs, options["merge"])
    _check_outputs(maps + tables, found, options["basins"])
    basins = _basins(options["basins"])
    with tempfile.TemporaryDirectory(prefix="polrad-") as folder:
        spooled, failed = _spool(found, Path(folder), settings, options)
        if not spooled:
            if not failed:
                raise PolradError("the inputs are maps that polrad made; give radar volumes")
            return 1
        series = series_of(spooled)
        rain = RainMaps(series, _timing(series, bool(failed), options), basins)
        gridding = Gridding(options["grid"], options["crs"], options["pixel_km"])
        periods, rows = _write_maps(rain, maps, gridding)
    table = csv_text(rows[0], rows) if rows else ""
    for path in tables:
        write_text(path, table)
    _report(rain, periods, rows, failed, maps + tables, options["as_json"], "" if tables else table)
    return 1 if failed else 0


def _check_outputs(outputs: list[Path], found: Sorted, basins: Path | None) -> None:
    """Before the volumes are read, so that nobody waits for a run that cannot end well."""
    for path in outputs:
        check_output(path, [*found.volume_paths, *filter(None, [basins])])
        if path.suffix.lower() in GEOTIFF_SUFFIXES:
            import_rasterio()


def _basins(path: Path | None) -> list[Basin]:
    try:
        return read_basins(path) if path else []
    except PolradError as error:
        raise PolradError(f"{path}: {error}") from error


def _spool(
    found: Sorted, folder: Path, settings: Settings, options: Options
) -> tuple[list[SpooledMap], list[dict[str, str]]]:
    console, jobs = current_console(), options["jobs"]
    spooled, failed = [], []

    def fail(location: str, failure: Failure) -> None:
        console.error(f"{shown(location)}: {failure.message}", failure.traceback)
        failed.append({"input": shown(location), "error": failure.message})

    for each in found.unusable:
        fail(each.location, Failure(str(each.error)))
    for each in found.maps:
        console.note(f"{each.location} is a map, not a volume, and is left out")
    requests = [
        MapRequest(
            tuple(each.location for each in files),
            settings,
            options["max_height_km"],
            with_phase=bool(options["basins"]),
            folder=folder,
            recompute=bool(options["rain_methods"]),
            threads=1 if jobs else usable_cores(),
        )
        for files in found.volumes
    ]
    with Workers(jobs or 1, timeout_s=options["timeout_s"], verbose=console.verbose) as workers:
        outcomes = console.progress(workers.map(spool_map, requests), len(requests))
        for request, outcome in zip(requests, outcomes, strict=True):
            if isinstance(outcome, Failure):
                fail(request.locations[0], outcome)
            else:
                spooled.append(outcome)
    return spooled, failed


def _timing(series: Series, some_failed: bool, options: Options) -> Timing | None:
    """None asks for rates."""
    timing = Timing(options["start"], options["end"], options["period"], options["max_gap"])
    if options["rate"]:
        return None
    if len(series.maps) > 1:
        return timing
    if some_failed or timing != Timing(max_gap=timing.max_gap):
        raise PolradError(
            "a total needs volumes from two times or more, and there is one; "
            "add volumes, or give --rate for its rain rate"
        )
    series.warnings.append("one volume has no duration, so this is its rate in mm/h, not a total")
    return None


def _write_maps(
    rain: RainMaps, paths: list[Path], gridding: Gridding
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A few figures on each period, and the rows of the basins' table."""
    layout, periods, rows = rain.layout, [], []
    with map_writers(paths, layout, gridding) as write:
        for number, (period, step) in enumerate(zip(layout.periods, rain.steps(), strict=True)):
            write(number, step.frame)
            rows += step.basin_rows
            peak = np.fmax.reduce(step.frame[layout.layers[0].product.name], axis=None)
            figures = {**_times(period), "peak": rounded(peak, 2)}
            if COVERAGE.name in step.frame:
                figures["coverage"] = rounded(step.frame[COVERAGE.name].max(), 3)
            periods.append(figures)
    return periods, rows


def _times(period: Period) -> dict[str, Any]:
    return {"start": iso_time(period.start), "end": iso_time(period.end)}


def _report(
    rain: RainMaps,
    periods: list[dict[str, Any]],
    rows: list[dict[str, Any]],
    failed: list[dict[str, str]],
    outputs: list[Path],
    as_json: bool,
    table: str,
) -> None:
    console, series, warnings = current_console(), rain.series, rain.warnings
    for warning in warnings:
        console.warning(warning)
    if as_json:
        console.json(
            {
                "outputs": outputs,
                "status": "failed" if failed else "ok",
                "site": series.site.name,
                "field": rain.layout.layers[0].product.name,
                "units": rain.layout.layers[0].product.units,
                "estimators": series.estimators,
                "volumes": len(series.maps),
                "duplicates": [each.location for each in series.duplicates],
                "failed": failed,
                "periods": periods,
                "gaps": [_times(gap) for gap in rain.gaps],
                "basins": rows,
                "warnings": warnings,
            }
        )
    elif table:
        console.result(table.rstrip("\n"))
        console.note(_summary(rain, periods, outputs))
    else:
        console.summary(_summary(rain, periods, outputs))


def _summary(rain: RainMaps, periods: list[dict[str, Any]], outputs: list[Path]) -> str:
    layout, count = rain.layout, len(rain.series.maps)
    span = Period(layout.periods[0].start, layout.periods[-1].end)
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
