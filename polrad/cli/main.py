"""The `polrad` command: finds the subcommand, and turns every way of ending into an exit code."""

import errno
import gc
import importlib
import os
import signal
import sys
from types import ModuleType
from typing import Any

import click

from polrad import __version__
from polrad.cli.console import current_console
from polrad.errors import describe, suggestion
from polrad.jobs.batch.stopping import Stopped, stopping_on_signals

# Name: (module of polrad.cli, line in --help). A module is imported when its command is used.
COMMANDS = {
    "rainrate": ("process", "Rain rate, with all the corrections that it needs."),
    "kdp": ("process", "Filtered differential phase and KDP."),
    "attenuation": ("process", "Z and ZDR corrected for attenuation."),
    "flags": ("process", "Clutter and hail flags, and the hail signatures."),
    "classify": ("process", "Hydrometeor classes and the melting layer."),
    "dsd": ("process", "Drop size distribution."),
    "process": ("process", "Every product above in one pass."),
    "watch": ("watch", "Stay running, and make the rain of each volume as it arrives."),
    "info": ("info", "What a file holds, and what polrad can make of it."),
    "calibrate": ("calibrate", "Z bias, ZDR bias and system phase."),
    "learn": ("learn", "A radar's clutter, blockage and biases, from a series of volumes."),
    "estimators": ("estimators", "List the rain estimators."),
    "zr": ("zr", "Turn a Z-R relation into the other polarizations."),
    "plot": ("plot", "A picture of a sweep."),
    "accumulate": ("accumulate", "Rain totals over a series of volumes."),
    "mosaic": ("mosaic", "One map from several radars."),
    "verify": ("verify", "Totals against rain gauges."),
    "adjust": ("adjust", "Totals adjusted to rain gauges."),
}


class Polrad(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(_imported(f"polrad.cli.{COMMANDS[cmd_name][0]}"), cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            remedy = "options come after the command, as in: polrad rainrate volume.nc -q"
            current_console().error(f"no option {error.option_name} here; {remedy}")
            ctx.exit(error.exit_code)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            hint = suggestion(args[0], COMMANDS)
            if os.path.lexists(args[0]):
                hint = f"put one before the file, as in: polrad rainrate {args[0]}"
            raise click.UsageError(f"{args[0]!r} is not a command; {hint}", ctx)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # polrad shares out the cores itself. BLAS reads these once, when NumPy is imported.
        for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        # A daemon may start us with a standard stream closed; no pipe or file must take its place.
        while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
            pass
        os.close(descriptor)
        for stream in (sys.stdout, sys.stderr):
            # A console that cannot show Φ or ° gets "?" in its place, and not a traceback.
            if getattr(stream, "errors", None) in ("strict", "surrogateescape"):
                stream.reconfigure(errors="replace")  # type: ignore[union-attr]
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with stopping_on_signals():
                return super().invoke(ctx)
        except click.exceptions.Exit:
            raise
        except (Exception, KeyboardInterrupt, Stopped) as error:
            ctx.exit(_report(error, ctx))


def _imported(name: str) -> ModuleType:
    """What an import makes is no garbage: looking through it slows both the start and the exit."""
    if name not in sys.modules:
        gc.disable()
        try:
            importlib.import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules[name]


def _report(error: BaseException, ctx: click.Context) -> int:
    """Tell the user why the command ended, and give the exit code."""
    console = current_console()
    if isinstance(error, click.ClickException):
        console.error(error.format_message() + _pointer_to_help(error, ctx))
        return error.exit_code
    if isinstance(error, Stopped | KeyboardInterrupt | click.Abort):
        number = error.signal_number if isinstance(error, Stopped) else signal.SIGINT
        console.error("interrupted; finished volumes are kept, and the others are untouched")
        return 128 + number
    if isinstance(error, OSError) and error.errno == errno.EPIPE:
        # The reader has gone, as `head` does. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    import traceback  # only now, so that every start is quicker

    console.error(describe(error), "".join(traceback.format_exception(error)))
    return 1


def _pointer_to_help(error: click.ClickException, ctx: click.Context) -> str:
    if not isinstance(error, click.MissingParameter | click.NoSuchOption | click.BadOptionUsage):
        return ""
    return f" See: polrad {ctx.invoked_subcommand} --help"


@click.group(
    "polrad",
    cls=Polrad,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, "--version", prog_name="polrad", message="%(prog)s %(version)s")
def main() -> None:
    """Rain rate, drop sizes and echo classes from dual-polarization weather radar.

    \b
    Examples:
      polrad info volume.nc
      polrad rainrate volume.nc -o out/ --plot
      polrad rainrate --help
    """
