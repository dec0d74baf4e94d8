"""Options that several commands share, as decorators.

    @click.command()
    @inputs_options          # passes `inputs` and `recursive`, for batch.inputs.find_inputs
    @settings_options("rainrate")
    @json_option             # passes `as_json`
    @common_options          # --config, -q and -v; they pass nothing, and set current_console()
    def total(inputs, recursive, as_json, **options):
        settings = settings_from(options)    # from polrad.cli.options.choose

A command reports bad input by raising PolradError and wrong usage by raising click.UsageError;
`main` prints the line and sets the exit code.
"""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import click

from polrad.cli.console import current_console
from polrad.cli.options.config import config_option
from polrad.cli.options.values import Address, Number

Decorator: TypeAlias = Callable[[Any], Any]


def stack(*decorators: Decorator) -> Decorator:
    """One decorator for several, which --help lists in the order given."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _set_console(ctx: click.Context, param: click.Parameter, value: bool) -> None:
    setattr(current_console(), str(param.name), value)


def _set_verbose(ctx: click.Context, param: click.Parameter, value: bool) -> None:
    _set_console(ctx, param, value)
    if not value:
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
        callback=_set_verbose,
        help="Also print what was assumed, and the traceback of an error.",
    ),
)

json_option = click.option(
    "--json/--no-json", "as_json", help="Print JSON, one object per line, in place of text."
)

inputs_options = stack(
    click.argument("inputs", nargs=-1, required=True, metavar="INPUT..."),
    click.option("-r", "--recursive/--no-recursive", help="Also look in the folders of a folder."),
)

merge_option = click.option(
    "--merge/--no-merge",
    help="Join files that hold one sweep, one moment or one NEXRAD chunk into their volumes.",
)

jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Use N cores, a volume on each.  [default: one volume at a time, on all cores]",
)

timeout_option = click.option(
    "--timeout",
    "timeout_s",
    type=Number(0.1, 1e7, "s"),
    default=3600,
    show_default=True,
    metavar="SECONDS",
    help="Give up on a volume that takes longer.",
)

workers_options = stack(
    jobs_option,
    click.option(
        "--scheduler",
        type=Address(),
        metavar="ADDRESS",
        help="Run on the Dask cluster at tcp://HOST:PORT.",
    ),
    timeout_option,
)
