"""`polrad learn`."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from polrad.cli import summary
from polrad.cli.options.choose import settings_from
from polrad.cli.options.groups import Command, under
from polrad.cli.options.shared import (
    min_age_option,
    scheduler_option,
    volume_options,
    workers_options,
)
from polrad.cli.running import Run
from polrad.jobs.batch.report import Report

_LEVELS = (
    ("Z bias", "dbz_bias", "dB", "+.2f"),
    ("ZDR bias", "zdr_bias", "dB", "+.2f"),
    ("System phase", "system_phase", "deg", ".1f"),
)
_MOST_LISTED = 4


@click.command(cls=Command)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    required=True,
    metavar="FILE",
    help="The site file, such as site.nc. One that exists is added to.",
)
@volume_options("learn", under("Many volumes", min_age_option), workers_options, scheduler_option)
def learn(**options: Any) -> None:
    """Learn a radar's clutter, blocked sectors and biases from a series of its volumes.

    The other commands use the site file with --site, and `polrad plot` draws it. A volume counts
    once, however often it is given and in whatever order. No volume is changed.

    \b
    Examples:
      polrad learn archive/ --recursive --jobs 4 -o site.nc
      polrad learn incoming/ --terrain srtm/ -o site.nc -q
    """
    from polrad.io.site_file import read_known_site
    from polrad.jobs.calibrate import check_writable
    from polrad.jobs.learn import SiteFile, contribute_one
    from polrad.learn.summary import site_summary

    settings, output = settings_from(options), options["output"]
    if output.suffix.lower() not in (".nc", ".nc4"):
        raise click.UsageError(f"-o {output}: a site file is netCDF, so end its name in .nc")
    check_writable(output)
    file = SiteFile(output, settings.terrain)
    with Run(options) as run:
        tasks, fresh = run.find(settings, leave_out=[output], outputs_too=True), []
        for task in tasks:
            if not file.has_seen(task):
                fresh.append(task)
            elif options["as_json"]:
                run.console.json(Report("skipped", output).record(task))
        run.counts["skipped"] += len(tasks) - len(fresh)
        how = (run.for_workers(settings), run.threads(fresh), options["min_age_s"])
        for task, report in run.reports(partial(contribute_one, *how), fresh, file.take):
            if options["as_json"]:
                run.console.json(report.record(task))
    file.write()
    if output.exists() and not options["as_json"]:
        known = site_summary(file.known or read_known_site(output))
        run.console.summary(summary.block(str(output), list(_rows(known, run.counts["ok"]))))
    run.exit()


def _rows(known: Mapping[str, Any], added: int) -> Iterator[tuple[str, str]]:
    yield "Radar", f"{known['site']}, {known['band']} band"
    yield "Volumes", f"{known['volumes']:,} ({added:,} new), {known['first']} to {known['last']}"
    for label, key, unit, form in _LEVELS:
        value, spread = (known[f"{key}{kind}_{unit.lower()}"] for kind in ("", "_uncertainty"))
        text = (
            "unknown" if value is None else f"{value:{form}} +/- {spread:{form.lstrip('+')}} {unit}"
        )
        steps = [f"{s['change']:{form}} at {s['time']}" for s in known["steps"] if s["of"] == key]
        yield label, text + (f"; last step {steps[-1]}" if steps else "")
    for tilt in known["tilts"]:
        worst = sorted(tilt["blocked_sectors"], key=lambda each: -each["loss_db"])
        blocked = ["{start_deg}-{end_deg} deg by {loss_db:.0f} dB".format(**each) for each in worst]
        spokes = ["{start_deg}-{end_deg} deg".format(**each) for each in tilt["spokes"]]
        parts = [f"clutter on {tilt['clutter_km2']:,} km2"]
        for word, texts in (("blocked", blocked), ("spokes at", spokes)):
            more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
            parts += [f"{word} {', '.join(texts[:_MOST_LISTED])}{more}"] if texts else []
        yield f"Tilt {tilt['elevation_deg']:g}", "; ".join(parts)
