"""Rain totals: `volume_maps.collect` maps the volumes, and this sums and writes them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError, about
from polrad.ground.accumulate import RainMaps, Timing
from polrad.ground.basins import Basin, cells_on, reach_warnings, rows_of_file
from polrad.ground.series import VolumeMap, series_of
from polrad.io.files.remote import local_copies
from polrad.io.maps.files import (
    Gridding,
    check_output,
    is_map,
    map_writers,
    open_map,
    write_text,
)
from polrad.io.tables.basins import read_basins
from polrad.io.tables.output import csv_text
from polrad.jobs.batch.report import Task
from polrad.jobs.volume_maps import Collected
from polrad.model.figures import iso_time, rounded
from polrad.model.maps import COVERAGE, Frame, Period


def prepare(
    outputs: Sequence[Path], tasks: Sequence[Task], basins: Path | None, basin_name: str | None
) -> list[Basin]:
    """Check the outputs and read the basins, so that nobody waits for a run that must fail."""
    inputs = [*(Path(each) for task in tasks for each in task.locations), *filter(None, [basins])]
    for path in outputs:
        check_output(path, [] if is_map(path) else inputs)  # an earlier total is no input
    with about(basins):
        return read_basins(basins, basin_name) if basins else []


def why_no_maps(found: Collected, timing: Timing) -> str:
    if found.outside:
        span = Period(min(found.outside.values()), max(found.outside.values()))
        edges = (("from", timing.start), ("until", timing.end))
        window = " ".join(f"{word} {iso_time(time)}" for word, time in edges if time)
        return (
            f"no volume was scanned {window}, since they span {span}; "
            "check --start and --end, which are in UTC"
        )
    if any(report.warnings for _, report in found.skipped):
        return "every volume is too new or still being written; run again later"
    return "the inputs are maps; give radar volumes, or only --basins for their mean rain"


def combine(
    maps: Sequence[VolumeMap], timing: Timing | None, basins: list[Basin], some_failed: bool
) -> RainMaps:
    """Totals, or rates if there is no `timing` or one volume alone was given."""
    series = series_of(maps)
    if timing is None or len(series.maps) > 1:
        return RainMaps(series, timing, basins)
    if some_failed or timing.start or timing.end or timing.period:
        raise PolradError(
            "a total needs volumes from two times or more, and there is one; "
            "add volumes, or give --rate for its rain rate"
        )
    warning = "one volume has no duration, so this is its rate in mm/h, not a total"
    return RainMaps(replace(series, warnings=[*series.warnings, warning]), None, basins)


def write_outputs(
    rain: RainMaps, maps: list[Path], tables: list[Path], gridding: Gridding
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Gives a few figures on each period, and the rows of the basins' table."""
    layout, periods, rows = rain.layout, [], []
    with map_writers(maps, layout, gridding) as write:
        for number, (frame, basin_rows) in enumerate(rain.steps()):
            write(number, frame)
            rows += basin_rows
            periods.append(
                period_figures(layout.periods[number], frame, layout.layers[0].product.name)
            )
    write_tables(tables, rows)
    return periods, rows


def period_figures(period: Period, frame: Frame, name: str) -> dict[str, Any]:
    """The highest value of the named layer, and the highest coverage."""
    figures = {**period.record(), "peak": rounded(np.fmax.reduce(frame[name], axis=None), 2)}
    if COVERAGE.name in frame:
        figures["coverage"] = rounded(np.fmax.reduce(frame[COVERAGE.name], axis=None), 3)
    return figures


def write_tables(paths: Sequence[Path], rows: list[dict[str, Any]]) -> None:
    for path in paths:
        write_text(path, csv_text(rows[0], rows))


def basins_of_maps(
    tasks: Sequence[Task], basins: list[Basin]
) -> tuple[list[dict[str, Any]], list[str]]:
    """The basins' table from existing totals or rates, in order of time, and the warnings."""
    rows: list[dict[str, Any]] = []
    warnings = []
    for task in tasks:
        with about(task.name), local_copies(task.locations) as paths, open_map(paths[0]) as file:
            cells = [cells_on(file, basin) for basin in basins]
            rows += rows_of_file(file, cells)
            warnings += reach_warnings(cells)
    columns = dict.fromkeys(column for row in rows for column in row)
    rows = [columns | row for row in sorted(rows, key=lambda row: (row["start"], row["end"]))]
    return rows, list(dict.fromkeys(warnings))
