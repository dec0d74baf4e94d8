"""`polrad watch`."""

import errno
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli import summary
from polrad.cli.console import current_console
from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import is_typed
from polrad.cli.options.groups import Command, under
from polrad.cli.options.map_outputs import GEOTIFF, NETCDF, grid_options
from polrad.cli.options.map_values import Duration
from polrad.cli.options.settings import settings_options
from polrad.cli.options.shared import (
    common_options,
    finding_options,
    product_options,
    workers_options,
)
from polrad.cli.options.totals import ground_options, max_gap_option, request_from
from polrad.cli.options.values import Number
from polrad.cli.running import side_paths
from polrad.jobs.batch.fingerprint import fingerprint
from polrad.jobs.batch.plan import Destination
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.batch.workers import Workers
from polrad.jobs.process import Request
from polrad.model.figures import iso_time
from polrad.model.settings import Settings

if TYPE_CHECKING:
    from polrad.jobs.watch.total import Rolling

_OF_GRIDS = ("crs", "pixel_km", "bounds")
_OF_TOTALS = ("window", "max_gap", "grid", "profile", "advection", "gas_loss", "max_height_km")


@click.command(cls=Command)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, readable=False),
    required=True,
    metavar="DIR/",
    help="Write into this folder.",
)
@product_options
@under(
    "Kept up to date",
    click.option(
        "--learn",
        "site_file",
        type=click.Path(dir_okay=False, readable=False, path_type=Path),
        metavar="FILE",
        help="Add each volume to this site file, and use the file as --site does.",
    ),
    click.option(
        "--total",
        "totals",
        type=click.Path(dir_okay=False, readable=False, path_type=Path),
        multiple=True,
        metavar="FILE",
        help="A rolling total, as .nc or .tif. Repeatable.",
    ),
    click.option(
        "--window", type=Duration(), default="1h", show_default=True, help="The total's length."
    ),
    max_gap_option,
)
@grid_options(
    click.option("--grid/--no-grid", help="Write a .nc total as a CF grid, not as polar CfRadial."),
    centre="the radar",
    usual_pixels="0.1 to 2, by gate length and reach",
)
@ground_options
@finding_options
@under(
    "Input",
    click.option(
        "--wait",
        "wait_s",
        type=Number(0, 86400, "s"),
        default=120,
        show_default=True,
        metavar="SECONDS",
        help="With --merge, go on without the rest of a volume when no file has come for so long.",
    ),
    click.option(
        "--poll",
        "poll_s",
        type=Number(0.05, 86400, "s"),
        default=2,
        show_default=True,
        metavar="SECONDS",
        help="List the folder this often, for files that give no event, as on NFS.",
    ),
)
@settings_options("rainrate")
@workers_options
@common_options
def watch(**options: Any) -> None:
    """Stay running, and do what `rainrate` does to each volume as soon as it is whole.

    Volumes already in FOLDER that have no output yet are done too, newest first. SIGTERM or Ctrl-C
    stops it once the volumes in hand are written.

    \b
    Examples:
      polrad watch incoming/ -o rain/
      polrad watch chunks/ --recursive --merge -o rain/
      polrad watch incoming/ -o rain/ --learn site.nc --total last_hour.tif
    """
    from polrad.jobs.watch.events import Bell, Events
    from polrad.jobs.watch.folder import Folder
    from polrad.jobs.watch.upkeep import Learning, Upkeep
    from polrad.jobs.watch.watcher import Watcher

    _check(options)
    settings, site_file, out = settings_from(options), options["site_file"], Path(options["output"])
    rolling, written = _rolling(options, settings), [*options["totals"], *filter(None, [site_file])]
    _prepare(out, site_file, written)
    folder = Folder(
        options["folder"],
        recursive=options["recursive"],
        leave_out=[out, *written, *side_paths(settings)],
        poll_s=options["poll_s"],
        min_age_s=options["min_age_s"],
    )
    # Outputs from before the site file existed are not made again once it does.
    with_site = replace(settings, site_files=(site_file,)) if site_file else settings
    request = Request(
        "rainrate",
        settings,
        fingerprint("rainrate", with_site),
        Destination(out, keeps_format=options["output_format"] == "same"),
        plot=options["plot"],
        skip_done=True,
    )
    log, bell, parts, upkeep = _Log(options["as_json"]), Bell(), None, None
    events = Events(folder.path, folder.recursive, bell)
    how: Any = {"timeout_s": options["timeout_s"], "verbose": log.console.verbose}
    if options["merge"]:
        from polrad.jobs.watch.parts import Parts

        parts = Parts(folder, options["wait_s"])
    with ExitStack() as stack:
        stack.callback(bell.close)
        stack.callback(events.close)
        workers = stack.enter_context(Workers(options["jobs"] or 1, **how))
        if written:
            learning = Learning(site_file, settings) if site_file else None
            upkeep = Upkeep(stack.enter_context(Workers(1, **how)), log, learning, rolling)
            upkeep.recall(out, folder.recursive)
        helpers: Any = {"parts": parts, "upkeep": upkeep, "events": events}
        watcher = Watcher(folder, request, workers, log, jobs=options["jobs"], **helpers)
        with _on_signals(watcher.stop, bell.ring):
            log.note(f"Watching {folder.path}")
            watcher.run(bell)
    log.note(f"Stopped after {summary.of_run(watcher.counts)}")


def _check(options: Mapping[str, Any]) -> None:
    totals, site_file, out = options["totals"], options["site_file"], options["output"]
    if not out.strip() or out == "-" or "://" in out:
        raise click.UsageError(f"-o {out!r} is not a local path; give a folder")
    for path in totals:
        if path.suffix.lower() not in NETCDF + GEOTIFF:
            raise click.UsageError(f"--total {path} names no format; end it in .nc or .tif")
    if site_file and site_file.suffix.lower() not in NETCDF:
        raise click.UsageError(f"--learn {site_file}: a site file is netCDF; end its name in .nc")
    if site_file and site_file.resolve() in map(Path.resolve, totals):
        raise click.UsageError("--learn and --total name one file; give each its own")
    is_gridded = any(options["grid"] or path.suffix.lower() in GEOTIFF for path in totals)
    flags = {each.name: each.opts[0] for each in click.get_current_context().command.params}
    for names, has_effect, remedy in (
        (_OF_TOTALS + _OF_GRIDS, totals, "add --total FILE"),
        (_OF_GRIDS, is_gridded, "write a .tif, or add --grid"),
        (("wait_s",), options["merge"], "add --merge"),
    ):
        for name in () if has_effect else filter(is_typed, names):
            raise click.UsageError(f"{flags[name]} would have no effect; {remedy}")


def _prepare(out: Path, site_file: Path | None, written: list[Path]) -> None:
    """What can never work is told now, and not with the first volume."""
    from polrad.jobs.calibrate import check_writable

    for path in (out / "volume", *written):
        check_writable(path)
    if site_file and site_file.exists():
        from polrad.jobs.site import site_files

        site_files([site_file])


def _rolling(options: dict[str, Any], settings: Settings) -> "Rolling | None":
    if not options["totals"]:
        return None
    from polrad.ground.accumulate import Timing
    from polrad.io.maps.files import Gridding, check_output
    from polrad.jobs.watch.total import Rolling

    for path in options["totals"]:
        check_output(path)
    timing = Timing(max_gap=options["max_gap"], advection=options["advection"])
    request = request_from(options, settings, timing, Path(), threads=1)
    gridding = Gridding(options["grid"], *(options[name] for name in _OF_GRIDS))
    return Rolling(options["totals"], options["window"], timing, request, gridding)


@contextmanager
def _on_signals(*actions: Callable[[], None]) -> Iterator[None]:
    """Unless they are ignored, as SIGHUP is under nohup."""

    def handle(*_: object) -> None:
        for action in actions:
            action()

    numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
    before = {n: signal.signal(n, handle) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _Log:
    """Lines with the time in front. One that cannot be written, as on a full disk, is lost."""

    def __init__(self, as_json: bool) -> None:
        self.console, self.as_json = current_console(), as_json

    def volume(self, task: Task, report: Report) -> None:
        with _if_possible():
            if self.as_json:
                self.console.json(report.record(task))
            elif text := summary.of_volume(task, report, in_full=False):
                warnings = "".join(f". Warning: {each}" for each in report.warnings)
                self.console.summary(_dated(f"{text}, {report.seconds:.1f} s{warnings}"))
        for assumption in report.assumptions if self.console.verbose else ():
            self.note(f"Assumed: {task.name}: {assumption}")
        if report.error:
            self.error(f"{task.name}: {report.error}", report.traceback)

    def note(self, text: str) -> None:
        with _if_possible():
            self.console.note(_dated(text))

    def warning(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def error(self, text: str, traceback: str | None = None) -> None:
        with _if_possible():
            if traceback and self.console.verbose:
                click.echo(traceback.rstrip(), err=True)
            click.echo(_dated(f"Error: {text}"), err=True)


def _dated(text: str) -> str:
    return f"{iso_time(datetime.now(UTC).replace(microsecond=0))} {' '.join(text.splitlines())}"


@contextmanager
def _if_possible() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EPIPE:
            raise
