"""Rain totals: a ground map of each volume in a worker, and then their sum.

The maps wait in a temporary folder, so volumes can come in any order and are read only once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polrad.errors import PolradError, about
from polrad.ground.accumulate import RainMaps, Timing
from polrad.ground.basins import Basin
from polrad.ground.lowest import ground_map, phase_and_zdr
from polrad.ground.series import PHASE_SLOPE, ZDR, VolumeMap, series_of
from polrad.ground.tilts import tilts_of
from polrad.io.files.remote import local_copies, shown
from polrad.io.maps.files import (
    GEOTIFF_SUFFIXES,
    Gridding,
    check_output,
    is_map,
    map_writers,
    write_text,
)
from polrad.io.maps.geotiff import import_rasterio
from polrad.io.maps.spool import spool
from polrad.io.tables.basins import read_basins
from polrad.io.tables.output import csv_text
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.loading import completed, open_volume
from polrad.model import products
from polrad.model.figures import rounded
from polrad.model.maps import COVERAGE
from polrad.model.settings import Settings


@dataclass(frozen=True)
class MapRequest:
    settings: Settings
    max_height_km: float
    with_phase: bool
    folder: Path
    threads: int = 1
    recompute: bool = False  # even if the file has a rate, as when --method names the default


def prepare(outputs: Sequence[Path], tasks: Sequence[Task], basins: Path | None) -> list[Basin]:
    """Check the outputs and read the basins, so that nobody waits for a run that must fail."""
    inputs = [*(Path(each) for task in tasks for each in task.locations), *filter(None, [basins])]
    for path in outputs:
        check_output(path, [] if is_map(path) else inputs)  # an earlier total is no input
        if path.suffix.lower() in GEOTIFF_SUFFIXES:
            import_rasterio()
    with about(basins):
        return read_basins(basins) if basins else []


def map_one(request: MapRequest, task: Task) -> Report:
    """The report's value is the VolumeMap. A raw volume is processed, and a map is skipped."""
    with local_copies(task.locations) as paths:
        if is_map(paths[0]):
            return Report("skipped")
        source = open_volume(paths, request.settings, request.threads)
        if request.recompute or not source.rate_names:
            source = replace(source, fields={}) if request.recompute else source
            source = completed(source, "rainrate", request.settings, request.threads)
        tilts = tilts_of(source, request.settings.sweeps)
        ground = ground_map(source, tilts, request.max_height_km)
        arrays = ground.frame
        if request.with_phase:
            arrays[PHASE_SLOPE], arrays[ZDR] = phase_and_zdr(source, tilts, ground.grid)
    estimators: dict[str, str] = {}
    for name in source.rate_names:
        method = source.fields[name].attributes.get("method")
        estimators.setdefault(str(method or name.removeprefix(products.RAIN.name + "_")), name)
    volume = source.volume
    return Report(
        value=VolumeMap(
            shown(task.locations[0]),
            ground.time,
            volume.site,
            volume.band,
            volume.wavelength_mm,
            ground.grid,
            ground.lowest_tilt_deg,
            estimators,
            volume.warnings + source.stale_rate_warnings(),
            spool(arrays, request.folder),
        )
    )


def combine(
    maps: Sequence[VolumeMap], timing: Timing | None, basins: list[Basin], some_failed: bool
) -> RainMaps:
    """Totals, or rates if there is no `timing` or one volume alone was given."""
    series = series_of(maps)
    if timing is None or len(series.maps) > 1:
        return RainMaps(series, timing, basins)
    if some_failed or timing != Timing(max_gap=timing.max_gap):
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
            peak = np.fmax.reduce(frame[layout.layers[0].product.name], axis=None)
            figures: dict[str, Any] = {**layout.periods[number].record(), "peak": rounded(peak, 2)}
            if COVERAGE.name in frame:
                figures["coverage"] = rounded(frame[COVERAGE.name].max(), 3)
            periods.append(figures)
    for path in tables:
        write_text(path, csv_text(rows[0], rows))
    return periods, rows
