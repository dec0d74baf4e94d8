"""What a worker does with one volume: skip it, or read, process, write and draw it."""

import traceback
from dataclasses import dataclass, replace
from pathlib import Path

from polrad.errors import CutOffError, describe
from polrad.io.files import remote
from polrad.io.store.stamp import is_done, read_findings
from polrad.jobs.batch.inputs import picture_name
from polrad.jobs.batch.plan import Destination
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.unfinished import PATIENCE_S, Watch
from polrad.model.settings import Job, Settings


@dataclass(frozen=True)
class Request:
    """All that is the same for every volume of a run."""

    job: Job
    settings: Settings
    fingerprint: str
    destination: Destination
    threads: int = 1
    plot: bool = False
    skip_done: bool = False
    min_age_s: float = 0.0


def process_one(request: Request, task: Task) -> Report:
    if request.skip_done and (done := _done_before_download(request, task)):
        return _with_plot(request, done)
    with remote.local_copies(task.locations) as paths:
        watch = Watch([Path(each) for each in task.locations if not remote.is_url(each)])
        try:
            report = _process(request, task, paths, watch)
        except Exception as error:
            why = watch.why_unfinished(request.min_age_s)
            # Only --skip-done promises a next run, which reports the file if it stays as it is.
            if request.skip_done and isinstance(error, CutOffError) and watch.age_s < PATIENCE_S:
                why = why or "it is new and incomplete, so probably still being written"
            if why is None:
                raise
            report = _left(why)
    return _with_plot(request, report)


def _done_before_download(request: Request, task: Task) -> Report | None:
    if not all(map(remote.is_url, task.locations)):
        return None
    outputs = [path for path in request.destination.possible_outputs(task) if path.exists()]
    if not outputs:
        return None
    with remote.stand_ins(task.locations) as paths:
        return next(filter(None, (_done(request, path, paths) for path in outputs if paths)), None)


def _done(request: Request, output: Path, paths: list[Path]) -> Report | None:
    if not is_done(output, paths, request.fingerprint):
        return None
    if not request.settings.soundings:
        return Report("skipped", output)
    from polrad.jobs.soundings import is_superseded

    used = (read_findings(output) or {}).get("sounding")
    superseded, notes = is_superseded(request.settings.soundings, used)
    return None if superseded else Report("skipped", output, warnings=list(notes.warnings))


def _process(request: Request, task: Task, paths: list[Path], watch: Watch) -> Report:
    output = request.destination.output(task, paths)
    if request.skip_done and (done := _done(request, output, paths)):
        return done
    if why := watch.why_unfinished(request.min_age_s):
        return _left(why)
    from polrad.chain.run import process_volume
    from polrad.io.store.write import write_result
    from polrad.jobs.loading import read_inputs

    volume, side = read_inputs(paths, request.settings, request.threads)
    result = process_volume(volume, request.job, request.settings, side, threads=request.threads)
    if watch.has_grown():
        return _left("it is still being written")
    fields, notes = write_result(
        volume,
        result,
        output,
        fingerprint=request.fingerprint,
        keeps_format=request.destination.keeps_format,
    )
    result = replace(result, warnings=result.warnings + notes)
    return replace(Report.of(volume, result), output=output, fields=fields)


def _left(why: str) -> Report:
    return Report("skipped", warnings=[f"{why}; it is left for the next run"])


def _with_plot(request: Request, report: Report) -> Report:
    """A volume that is done gets its picture too, if that is missing or older than the fields."""
    if not request.plot or report.output is None:
        return report
    png = report.output.with_name(picture_name(report.output.name))
    is_current = png.exists() and png.stat().st_mtime >= report.output.stat().st_mtime
    try:
        if report.status == "ok" or not is_current:
            from polrad.jobs.plot import save_quicklook

            save_quicklook(report.output, png)
    except Exception as error:
        why = f"the fields are written, but the picture is not: {describe(error)}"
        return replace(report, status="failed", error=why, traceback=traceback.format_exc())
    return replace(report, plot=png)
