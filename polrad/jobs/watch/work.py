"""What the workers of `polrad watch` do."""

import gc
import importlib
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from polrad.errors import CutOffError, PolradError, describe
from polrad.jobs.batch.plan import Destination
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.unfinished import PATIENCE_S, Watch
from polrad.jobs.process import Request, process_one
from polrad.jobs.side_files import check_side_files
from polrad.model.bands import Band
from polrad.model.settings import Settings


@dataclass(frozen=True)
class Outcome:
    report: Report
    may_pass: bool = False  # a failure that is no fault of the volume's, such as a full disk


def warm_up(request: Request) -> None:
    """Take a tiny volume of each band all the way, which loads every module and table on it."""
    from polrad.io.radar.formats.pyart_modules import nexrad_decoder, pyart_module
    from polrad.simulate import Cell, Radar, Scan, Storm, simulate

    nexrad_decoder()
    for name in ("config", "io.nexrad_common", "io._sigmetfile"):  # which CfRadial does not load
        pyart_module(name)
    if request.plot:
        importlib.import_module("polrad.jobs.plot")
    storm = Storm(stratiform_cover=0.9, cells=(Cell(5, 5),))
    rehearsal = Request(request.job, Settings(), "", Destination())
    for band in [request.settings.band] if request.settings.band else get_args(Band):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "volume.nc")
            simulate(storm, Radar(band=band), Scan(rays=24, gates=60)).write(path)
            process_one(rehearsal, Task((str(path),)))
    gc.collect()
    gc.freeze()  # so that no later collection looks through the modules


def attempt(work: Callable[[Request, Task], Report], request: Request, task: Task) -> Outcome:
    start = time.monotonic()
    try:
        report = work(request, task)
        may_pass = report.status == "failed"  # only the picture is missing
    except Exception as error:
        report = Report("failed", error=describe(error), traceback=traceback.format_exc())
        may_pass = _is_the_systems(error) or not _are_sound(request.settings)
    return Outcome(replace(report, seconds=time.monotonic() - start), may_pass)


def survey_one(request: Request, task: Task) -> Report:
    """The report's value is the file's Survey, and whether it holds the end of a volume."""
    from polrad.io.radar.formats.nexrad.messages import read_messages
    from polrad.io.radar.merge import chunk_place, survey

    path = Path(task.locations[0])
    watch = Watch([path])
    try:
        found = survey(path)
    except PolradError as error:
        if watch.why_unfinished(0) or (isinstance(error, CutOffError) and watch.age_s < PATIENCE_S):
            return Report("skipped", warnings=["it is probably still being written"])
        raise
    if found.part:
        return Report(value=(found, False))
    place = chunk_place(path)
    is_last = place[1] if place else read_messages([path], request.threads).is_finished
    return Report(value=(found, is_last))


def _is_the_systems(error: BaseException | None) -> bool:
    """The libraries raise OSError for damaged files too, but with no number of the system's."""
    while error is not None:
        if isinstance(error, MemoryError) or (
            isinstance(error, OSError) and (error.errno or 0) > 0
        ):
            return True
        error = error.__cause__
    return False


def _are_sound(settings: Settings) -> bool:
    try:
        check_side_files(settings)
    except (PolradError, OSError):
        return False
    return True
