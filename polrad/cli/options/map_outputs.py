"""The options that say what `accumulate` and `mosaic` write."""

from pathlib import Path
from typing import Any

import click

from polrad.cli.options.groups import Decorator, stack, under
from polrad.cli.options.map_values import Bounds, Projection
from polrad.cli.options.values import Number

NETCDF, GEOTIFF, TABLE = (".nc", ".nc4"), (".tif", ".tiff"), (".csv",)


def output_option(maps: str, table: str = "and basins.csv is the basins' table") -> Decorator:
    return click.option(
        "-o",
        "--output",
        "outputs",
        type=click.Path(path_type=Path),
        multiple=True,
        metavar="FILE",
        help=f"{maps}, {table}. Repeatable.",
    )


basins_options = stack(
    click.option(
        "--basins",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Polygons in GeoJSON, a shapefile or a GeoPackage. Their mean rain, from volumes or "
        "from existing totals, is printed as CSV, or goes to -o FILE.csv.",
    ),
    click.option(
        "--basin-name",
        metavar="PROPERTY",
        help="The property that names the basins.  [default: name, id or the like]",
    ),
)


def grid_options(*first: Decorator, centre: str, usual_pixels: str) -> Decorator:
    return under(
        "Grids",
        *first,
        click.option(
            "--crs",
            type=Projection(),
            help=f"Projection of a grid or GeoTIFF, as EPSG:32632.  [default: centred on {centre}]",
        ),
        click.option(
            "--pixel-size",
            "pixel_km",
            type=Number(0.01, 50, "km"),
            metavar="KM",
            help=f"The pixel size of a grid or GeoTIFF.  [default: {usual_pixels}]",
        ),
        click.option(
            "--bounds",
            type=Bounds(),
            metavar="W,S,E,N",
            help="Crop a grid or GeoTIFF to these longitudes and latitudes.",
        ),
    )


def by_format(outputs: tuple[Path, ...]) -> tuple[list[Path], list[Path]]:
    """The maps and the tables."""
    for path in outputs:
        if path.suffix.lower() not in NETCDF + GEOTIFF + TABLE:
            raise click.UsageError(f"-o {path} names no format; end it in .nc, .tif or .csv")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise click.UsageError("-o names one file twice; keep one")
    tables = [path for path in outputs if path.suffix.lower() in TABLE]
    return [path for path in outputs if path not in tables], tables


def split_outputs(
    outputs: tuple[Path, ...], options: dict[str, Any]
) -> tuple[list[Path], list[Path]]:
    """The maps, and the tables of basins."""
    if not outputs and not options["basins"]:
        raise click.UsageError("nothing to write; give -o total.nc, -o total.tif or --basins")
    maps, tables = by_format(outputs)
    if tables and not options["basins"]:
        raise click.UsageError("a .csv holds the rain of basins; give their outlines with --basins")
    return maps, tables
