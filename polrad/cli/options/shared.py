"""Options that several commands share, as decorators.

    @click.command(cls=Command)
    @under("Map", click.option("--crs"), ...)    # a heading of its own in --help
    @volume_options("rainrate", workers_options)
    def total(**options):
        settings = settings_from(options)    # from polrad.cli.options.choose

A command reports bad input by raising PolradError and wrong usage by raising click.UsageError;
`main` prints the line and sets the exit code.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from polrad.cli.console import current_console
from polrad.cli.options.config import config_option
from polrad.cli.options.groups import Decorator, stack, under
from polrad.cli.options.settings import settings_options
from polrad.cli.options.values import Address, Number


def _set_console(ctx: click.Context, param: click.Parameter, value: bool) -> None:
    setattr(current_console(), str(param.name), value)
    if param.name == "verbose" and not value:
        ctx.find_root().with_resource(_silent_libraries())


@contextmanager
def _silent_libraries() -> Iterator[None]:
    """Keep what they log and warn of, such as a home that is not writable, out of cron's mail."""
    before, logging.lastResort = logging.lastResort, logging.NullHandler()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.lastResort = before


common_options = stack(
    click.option(
        "--json/--no-json", "as_json", help="Print JSON, one object per line, in place of text."
    ),
    config_option,
    click.option(
        "-q",
        "--quiet/--no-quiet",
        expose_value=False,
        callback=_set_console,
        help="Print no summary, progress or warnings; only errors.",
    ),
    click.option(
        "-v",
        "--verbose/--no-verbose",
        expose_value=False,
        callback=_set_console,
        help="Also print what was assumed, and the traceback of an error.",
    ),
)

product_options = stack(
    click.option(
        "--format",
        "output_format",
        type=click.Choice(["cfradial", "same"], case_sensitive=False),
        default="cfradial",
        help="same writes the fields into an ODIM or CfRadial 2 file, and does not convert it.",
    ),
    click.option("--plot/--no-plot", help="Also draw the lowest sweep, as NAME.polrad.png."),
)

finding_options = under(
    "Input",
    click.option("-r", "--recursive/--no-recursive", help="Also look in subfolders."),
    click.option(
        "--merge/--no-merge",
        help="Join files that hold one sweep, one moment or one NEXRAD chunk into their volumes.",
    ),
)

workers_options = under(
    "Many volumes",
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Use N cores, a volume on each.  [default: one volume at a time, on all cores]",
    ),
    click.option(
        "--timeout",
        "timeout_s",
        type=Number(0.1, 1e7, "s"),
        default=3600,
        show_default=True,
        metavar="SECONDS",
        help="Give up on a volume that takes longer.",
    ),
)

min_age_option = click.option(
    "--min-age",
    "min_age_s",
    type=Number(0, 1e7, "s"),
    default=0,
    metavar="SECONDS",
    help="Leave files newer than this for later. Use it when another machine writes them.",
)

scheduler_option = under(
    "Many volumes",
    click.option(
        "--scheduler",
        type=Address(),
        metavar="ADDRESS",
        help="Run on the Dask cluster at tcp://HOST:PORT.",
    ),
)


def volume_options(command: str, *more: Decorator) -> Decorator:
    """All that a command over volumes takes, for `Run` and `settings_from`."""
    inputs = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
    return stack(inputs, finding_options, settings_options(command), *more, common_options)
