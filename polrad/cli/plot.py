"""`polrad plot`: a picture of a sweep, or of a map that `polrad accumulate` wrote."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import settle
from polrad.cli.options.groups import Command
from polrad.cli.options.map_values import max_height_option
from polrad.cli.options.shared import volume_options, workers_options
from polrad.cli.options.values import Name, Number, RoleName
from polrad.cli.running import Run
from polrad.jobs.batch.plan import Destination
from polrad.jobs.batch.report import Task
from polrad.model.settings import Settings
from polrad.model.volume import ROLES

_TO_DRAW = "draw"
_JSON_KEYS = ("input", "output", "error", "warnings", "status")


class _FieldOrRole(RoleName):
    def parse(self, text: str) -> tuple[str, str]:
        return super().parse(text) if "=" in text else (_TO_DRAW, text)


@click.command(cls=Command)
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    metavar="FILE|DIR/",
    help="A .png, .pdf or .svg, or a folder.  [default: NAME.polrad.png, beside the input]",
)
@click.option(
    "--kind",
    type=Name("a kind of picture", ("sweep", "scatter", "ray", "ground")),
    metavar="KIND",
    help="sweep shows the steps from Z to rain, scatter shows Z against ZDR, ray shows one ray's "
    "ΦDP and KDP, and ground shows the rain at the ground.  [default: sweep]",
)
@click.option(
    "--sweep",
    type=click.IntRange(0),
    metavar="N",
    help="The sweep to draw, or the period of a total, counted from 0.  "
    "[default: the lowest sweep, or the sum of all periods]",
)
@click.option(
    "--ray",
    "ray_deg",
    type=Number(-90, 360, "°"),
    metavar="DEG",
    help="Draw the ray at this azimuth, or in an RHI this elevation.  "
    "[default: the ray whose ΦDP rises most]",
)
@click.option(
    "--range",
    "range_km",
    type=Number(0.5, 1000, "km"),
    metavar="KM",
    help="How far out to draw.  [default: as far as the echo]",
)
@click.option(
    "--dpi", type=click.IntRange(30, 600), default=110, show_default=True, metavar="N",
    help="Pixels per inch.",
)  # fmt: skip
@max_height_option
@volume_options("process", workers_options)
def plot(field_names: tuple[tuple[str, str], ...], **options: Any) -> None:
    """Draw a sweep: measured and corrected Z, KDP, classes with flags, rain rate and D0.

    Fields that the file lacks are computed in memory; no input is changed.

    \b
    Examples:
      polrad plot volume.nc -o storm.png
      polrad plot volume.nc --sweep 2 --field zdr,rhohv,dsd_shape
      polrad plot volume.nc --ray 245
      polrad plot total.nc
      polrad plot site.nc
    """
    lists = (names.split(",") for role, names in field_names if role == _TO_DRAW)
    fields = tuple(dict.fromkeys(name.strip() for names in lists for name in names if name.strip()))
    roles = tuple(pair for pair in field_names if pair[0] != _TO_DRAW)
    kind, fields = _kind_and_fields(options, fields)
    _run(kind, fields, settings_from(options | {"field_names": roles}, "process"), options)


def _run(kind: str, fields: tuple[str, ...], settings: Settings, options: dict[str, Any]) -> None:
    from polrad.jobs import plot as job

    with Run(options) as run:
        tasks = run.find(settings, required=True, outputs_too=True)
        target = _destination(options["output"], [task for task in tasks if not task.error], kind)
        view = (options[key] for key in ("sweep", "ray_deg", "range_km", "max_height_km", "dpi"))
        request = job.PlotRequest(settings, run.threads(tasks), kind, fields, *view)
        for task, report in run.reports(partial(job.plot_one, request, target), tasks):
            if options["as_json"]:
                run.console.json({key: report.record(task)[key] for key in _JSON_KEYS})
            elif report.output:
                run.console.summary(f"{task.name} -> {report.output}")
    run.exit()


def _destination(text: str | None, tasks: list[Task], kind: str) -> Destination:
    """Refuses an -o under which a picture would replace another, or anybody's data."""
    from polrad.io.maps.files import check_output
    from polrad.plot.figure import FORMATS

    out = Path(text or "")
    is_folder = not text or text.endswith("/") or not out.suffix or out.is_dir()
    if not is_folder and out.suffix.lower().lstrip(".") not in FORMATS:
        raise click.UsageError(f"-o {out} is not a picture; end it in .png, .pdf or .svg")
    if not is_folder and len(tasks) > 1:
        raise click.UsageError(f"-o {out} names one picture for several volumes; give DIR/")
    target = Destination(None if text is None else out, is_folder)
    inputs = [Path(each) for task in tasks for each in task.locations]
    owners: dict[Path, Task] = {}
    for task in tasks:
        output = target.picture(task, kind)
        if owners.setdefault(output, task) is not task:
            both = f"{owners[output].name} and {task.name}"
            raise click.UsageError(f"{both} would both be drawn to {output}; run them apart")
        check_output(output, inputs)
    return target


def _kind_and_fields(
    options: dict[str, Any], fields: tuple[str, ...]
) -> tuple[str, tuple[str, ...]]:
    """What to draw. The config file's choices give way to those of the command line."""
    options["field_names"] = fields or None
    for name, flag, kinds in (
        ("ray_deg", "--ray", ("ray",)),
        ("field_names", "--field NAME", ("sweep", "ground")),
        ("sweep", "--sweep", ("sweep", "scatter", "ray")),
    ):
        if options[name] is not None and (kind := _kind(options)) not in kinds:
            message = f"{flag} would have no effect on --kind {kind}; leave one out"
            settle(options, name, against="kind" if options["kind"] else "ray_deg", message=message)
    return _kind(options), options["field_names"] or ()


def _kind(options: dict[str, Any]) -> str:
    return options["kind"] or ("sweep" if options["ray_deg"] is None else "ray")


# Here --field also names what to draw.
_field = next(each for each in plot.params if each.name == "field_names")
assert isinstance(_field, click.Option)
_field.type, _field.metavar = _FieldOrRole(ROLES), "NAME|ROLE=NAME"
delattr(_field, "heading")
_field.help = (
    "Draw this field or role; several, repeated or with commas, get a panel each. "
    "ROLE=NAME takes a field for a role, as in the other commands."
)
