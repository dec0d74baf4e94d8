"""The options of the commands that make maps from volumes, and what they ask of the jobs."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from polrad.cli.options.config import settle
from polrad.cli.options.groups import stack, under
from polrad.cli.options.map_values import Duration, TimeOrAgo, max_height_option
from polrad.cli.options.shared import min_age_option
from polrad.model.settings import Settings

if TYPE_CHECKING:
    from polrad.ground.accumulate import Timing
    from polrad.jobs.volume_maps import MapRequest

max_gap_option = click.option(
    "--max-gap",
    type=Duration(),
    default="20min",
    show_default=True,
    help="A longer time between two scans counts as missing.",
)

time_options = stack(
    click.option(
        "--start",
        type=TimeOrAgo(),
        help="When the total begins, in UTC, as 2024-06-01T12:00. -1h counts back from --end, or "
        "else from now.  [default: first scan]",
    ),
    click.option("--end", type=TimeOrAgo(), help="When it ends.  [default: last scan]"),
    click.option(
        "--period", type=Duration(), help="Make a total for each period, such as 10min or 1h."
    ),
    max_gap_option,
    click.option("--rate/--no-rate", help="Write each volume's rate at the ground, and no total."),
)

ground_options = stack(
    under(
        "From the beam to the ground",
        click.option(
            "--profile/--no-profile",
            default=True,
            help="Correct for the vertical profile of reflectivity, air density and gases.  "
            "[default: on]",
        ),
        click.option(
            "--advection/--no-advection",
            default=True,
            help="Move the rain along its track between scans.  [default: on]",
        ),
        click.option(
            "--gas-loss/--no-gas-loss",
            default=None,
            help="Correct Z for absorption by gases.  [default: unless the radar has done so; by "
            "half if the file does not say]",
        ),
        max_height_option,
    ),
    under("Many volumes", min_age_option),
)


def settle_rate(options: dict[str, Any]) -> None:
    for name in ("start", "end", "period"):
        if options["rate"] and options[name]:
            message = "--rate sums nothing; leave out --start, --end and --period"
            settle(options, name, against="rate", message=message)


def timing_from(options: dict[str, Any]) -> "Timing":
    """Times that count back from now are fixed when this is called."""
    from polrad.ground.accumulate import Timing

    start, end, now = options["start"], options["end"], datetime.now(UTC).replace(microsecond=0)
    end = now - end if isinstance(end, timedelta) else end
    is_rolling = isinstance(start, timedelta) and not end
    start = (end or now) - start if isinstance(start, timedelta) else start
    if start and end and start >= end:
        raise click.UsageError("--end is not after --start; check the two")
    how = options["period"], options["max_gap"], options["advection"]
    return Timing(start, end, *how, now=now if is_rolling else None)


def request_from(
    options: dict[str, Any], settings: Settings, timing: "Timing", folder: Path, threads: int
) -> "MapRequest":
    from polrad.jobs.volume_maps import MapRequest

    return MapRequest(
        settings,
        options["max_height_km"],
        with_phase=bool(options.get("basins")),
        folder=folder,
        threads=threads,
        recompute=bool(options["rain_methods"]),
        profile=options["profile"],
        gas_loss=options["gas_loss"],
        min_age_s=options["min_age_s"],
        window=timing,
    )
