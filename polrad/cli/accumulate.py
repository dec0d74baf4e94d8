"""`polrad accumulate`: its options, and which of them go together."""

from pathlib import Path
from typing import Any

import click

from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import is_typed, settle
from polrad.cli.options.map_values import Duration, Projection, Time, max_height_option
from polrad.cli.options.settings import settings_options
from polrad.cli.options.shared import (
    common_options,
    inputs_options,
    jobs_option,
    json_option,
    merge_option,
    timeout_option,
)
from polrad.cli.options.values import Number

_NETCDF, _GEOTIFF, _TABLE = (".nc", ".nc4"), (".tif", ".tiff"), (".csv",)


@click.command()
@inputs_options
@click.option(
    "-o",
    "--output",
    "outputs",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="FILE",
    help="total.nc is polar CfRadial, total.tif a GeoTIFF, basins.csv the basins' table. "
    "Repeatable.",
)
@click.option("--start", type=Time(), help="In UTC, as 2024-06-01T12:00.  [default: first scan]")
@click.option("--end", type=Time(), help="Likewise.  [default: last scan]")
@click.option("--period", type=Duration(), help="A total for each 10min, 1h or 1d, say.")
@click.option(
    "--max-gap",
    type=Duration(),
    default="20min",
    show_default=True,
    help="A longer time between two scans is missing coverage.",
)
@click.option("--rate/--no-rate", help="Write each volume's rate near the ground, and no total.")
@click.option(
    "--basins",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="GeoJSON polygons. Their mean rain is printed as CSV, or goes to -o FILE.csv.",
)
@click.option("--grid/--no-grid", help="Write .nc as a CF grid, not as polar CfRadial.")
@click.option(
    "--crs",
    type=Projection(),
    help="Projection of a grid or GeoTIFF, as EPSG:32632.  [default: centred on the radar]",
)
@click.option(
    "--pixel-size",
    "pixel_km",
    type=Number(0.01, 50, "km"),
    metavar="KM",
    help="Of a grid or GeoTIFF.  [default: 0.1 to 2, by gate length and reach]",
)
@max_height_option
@settings_options("rainrate")
@merge_option
@jobs_option
@timeout_option
@json_option
@common_options
def accumulate(outputs: tuple[Path, ...], **options: Any) -> None:
    """Sum the rain near the ground over a series of volumes, raw or processed, in any order.

    One volume alone gives its rain rate. Processed volumes give the rates stored in them, unless
    an option such as --method or --zdr-bias asks for others. No input is changed.

    \b
    Examples:
      polrad accumulate volumes/ -o total.nc -o total.tif
      polrad accumulate volumes/ --period 1h --basins basins.geojson -o basins.csv
      polrad accumulate volume.nc -o rate.tif
    """
    _check_outputs(outputs, options)
    _check_times(options)
    settings = settings_from(options)

    from polrad.cli.accumulate_run import run

    tables = [path for path in outputs if path.suffix.lower() in _TABLE]
    maps = [path for path in outputs if path not in tables]
    click.get_current_context().exit(run(maps, tables, settings, options))


def _check_outputs(outputs: tuple[Path, ...], options: dict[str, Any]) -> None:
    suffixes = {path.suffix.lower() for path in outputs}
    if not outputs and not options["basins"]:
        raise click.UsageError("nothing to write; give -o total.nc, -o total.tif or --basins")
    for path in outputs:
        if path.suffix.lower() not in _NETCDF + _GEOTIFF + _TABLE:
            raise click.UsageError(f"-o {path} names no format; end it in .nc, .tif or .csv")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise click.UsageError("-o names one file twice; keep one")
    if suffixes & set(_TABLE) and not options["basins"]:
        raise click.UsageError("a .csv holds the rain of basins; give their outlines with --basins")
    is_gridded = suffixes & set(_GEOTIFF) or (options["grid"] and suffixes & set(_NETCDF))
    for name, flag in (("crs", "--crs"), ("pixel_km", "--pixel-size")):
        if is_typed(name) and not is_gridded:
            raise click.UsageError(f"{flag} would have no effect; write a .tif, or add --grid")


def _check_times(options: dict[str, Any]) -> None:
    if options["start"] and options["end"] and options["start"] >= options["end"]:
        raise click.UsageError("--end is not after --start; check the two")
    for name in ("start", "end", "period"):
        if options["rate"] and options[name]:
            message = "--rate sums nothing; leave out --start, --end and --period"
            settle(options, name, against="rate", message=message)
