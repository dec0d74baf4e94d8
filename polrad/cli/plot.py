"""`polrad plot`: a picture of a sweep, or of a map that `polrad accumulate` wrote."""

from pathlib import Path
from typing import Any

import click

from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import settle
from polrad.cli.options.map_values import max_height_option
from polrad.cli.options.settings import settings_options
from polrad.cli.options.shared import (
    common_options,
    inputs_options,
    jobs_option,
    json_option,
    merge_option,
    timeout_option,
)
from polrad.cli.options.values import Name, Number, RoleName
from polrad.model.volume import ROLES

_TO_DRAW = "draw"


class _FieldOrRole(RoleName):
    def parse(self, text: str) -> tuple[str, str]:
        return super().parse(text) if "=" in text else (_TO_DRAW, text)


@click.command()
@inputs_options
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
    help="sweep: from Z to rain. scatter: Z against ZDR. ray: one ray's ΦDP, fit and KDP. "
    "ground: rain near the ground.  [default: sweep]",
)
@click.option(
    "--sweep",
    type=click.IntRange(0),
    metavar="N",
    help="Counted from 0; in a file of totals, the period.  [default: the lowest; their sum]",
)
@click.option(
    "--ray",
    "ray_deg",
    type=Number(-90, 360, "°"),
    metavar="DEG",
    help="Draw the ray at this azimuth, or in an RHI this elevation.  [default: most phase]",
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
@settings_options("process")
@merge_option
@jobs_option
@timeout_option
@json_option
@common_options
def plot(field_names: tuple[tuple[str, str], ...], **options: Any) -> None:
    """Draw a sweep: measured and corrected Z, KDP, classes with flags, rain rate and D0.

    Fields that the file lacks are computed in memory; no input is changed.

    \b
    Examples:
      polrad plot volume.nc -o storm.png
      polrad plot volume.nc --sweep 2 --field zdr,rhohv,dsd_shape
      polrad plot volume.nc --ray 245
      polrad plot total.nc
    """
    lists = (names.split(",") for role, names in field_names if role == _TO_DRAW)
    fields = tuple(dict.fromkeys(name.strip() for names in lists for name in names if name.strip()))
    roles = tuple(pair for pair in field_names if pair[0] != _TO_DRAW)
    kind, fields = _kind_and_fields(options, fields)
    settings = settings_from(options | {"field_names": roles}, "process")

    from polrad.cli.plot_run import run

    output = options["output"]
    is_folder = output is not None and (output.endswith("/") or not Path(output).suffix)
    target = None if output is None else Path(output)
    click.get_current_context().exit(run(target, is_folder, kind, fields, settings, options))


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
_field.help = (
    "Draw this field or role; several, repeated or with commas, get a panel each. "
    "ROLE=NAME takes a field for a role, as in the other commands."
)
