"""The seven commands that add fields to volumes. They differ only in their job."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from polrad.cli import summary
from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import is_typed
from polrad.cli.options.groups import Command, under
from polrad.cli.options.shared import (
    min_age_option,
    product_options,
    scheduler_option,
    volume_options,
    workers_options,
)
from polrad.cli.running import Run
from polrad.jobs.batch.fingerprint import fingerprint
from polrad.jobs.batch.inputs import names_many
from polrad.jobs.batch.plan import Destination, refuse_collisions
from polrad.jobs.process import Request, process_one
from polrad.model.settings import Job

_WHERE = """
INPUT is a file, a folder, an https:// or s3:// URL, or - for a list of these on standard input.
A CfRadial 1 file gets the new fields itself; any other volume gets NAME.polrad.nc beside it.
With -o the input is left as it is.
"""

_resuming_options = under(
    "Many volumes",
    click.option(
        "--skip-done/--no-skip-done",
        help="Skip volumes that this version has processed with these settings.",
    ),
    min_age_option,
)


def _command(job: Job, about: str, *examples: str) -> click.Command:
    lines = "\n".join(f"  polrad {job} {example}" for example in examples)

    @click.command(job, Command, help=f"{about}\n{_WHERE}\n\b\nExamples:\n{lines}")
    @click.option(
        "-o",
        "--output",
        type=click.Path(readable=False),
        metavar="DIR/|FILE",
        help="Write into this folder, or write a single volume to this file.",
    )
    @product_options
    @volume_options(job, _resuming_options, workers_options, scheduler_option)
    def command(**options: Any) -> None:
        _run(job, options)

    return command


def _run(job: Job, options: Mapping[str, Any]) -> None:
    settings = settings_from(options, job)
    destination = replace(_destination(options), keeps_format=options["output_format"] == "same")
    with Run(options) as run:
        # The output folder's copies are no inputs, even if it lies inside the one that is searched.
        copies = [destination.out] if destination.out and destination.is_folder else []
        tasks = run.find(settings, leave_out=copies)
        if not destination.is_folder and len(tasks) > 1:
            raise click.UsageError(
                f"-o {options['output']} is one file, but there are {len(tasks)} volumes; "
                f"end it with / for a folder{'' if options['merge'] else ', or add --merge'}"
            )
        tasks = refuse_collisions(tasks, destination, run.workers)
        if run.scheduler:
            destination = destination.absolute()
        request = Request(
            job,
            run.for_workers(settings),
            fingerprint(job, settings),
            destination,
            run.threads(tasks),
            options["plot"],
            options["skip_done"],
            options["min_age_s"],
        )
        for task, report in run.reports(partial(process_one, request), tasks):
            if options["as_json"]:
                run.console.json(report.record(task))
            elif text := summary.of_volume(task, report, in_full=len(tasks) == 1):
                run.console.summary(text)
    if len(tasks) > 1 and not options["as_json"]:
        run.console.summary(summary.of_run(run.counts))
    run.exit()


def _destination(options: Mapping[str, Any]) -> Destination:
    """-o is a folder if it is one, ends in a slash, or has no suffix and must hold many."""
    text, inputs = options["output"], options["inputs"]
    if text is None:
        return Destination()
    if not text.strip() or text == "-" or "://" in text:
        raise click.UsageError(f"-o {text!r} is not a local path; give a folder or a file")
    out = Path(text)
    # A config file serves many runs, of which each would replace the last one's file.
    for_many = len(inputs) > 1 or names_many(inputs[0]) or not is_typed("output")
    is_folder = text.endswith(("/", "\\")) or out.is_dir() or (for_many and not out.suffix)
    if is_folder and out.exists() and not out.is_dir():
        raise click.UsageError(f"-o {text} is a file, and a folder is needed; give another name")
    if not is_folder and out.suffix.lower() in (".png", ".tif", ".tiff", ".csv", ".json"):
        raise click.UsageError(
            f"-o {text}: the output is NetCDF, so end its name in .nc; "
            "--plot draws a picture, and `polrad accumulate` makes maps"
        )
    return Destination(out, is_folder)


rainrate = _command(
    "rainrate",
    "Estimate rain: flag clutter and hail, derive KDP, correct attenuation, and write the rate.",
    "volume.nc",
    "KLBB20160601_150025_V06 -o out/ --plot",
    "volume.nc --method auto,z-nexrad,kdp-sachidananda",
    "archive/ --recursive -o rain/ --jobs 4 --skip-done -q",
)
kdp = _command(
    "kdp",
    "Unfold and filter the differential phase, and derive KDP.",
    "volume.nc",
    "volume.nc --kdp-method lsq --kdp-window 4 -o kdp.nc",
)
attenuation = _command(
    "attenuation",
    "Correct Z and ZDR for attenuation and bias.",
    "volume.nc",
    "volume.nc --attenuation-method linear --alpha 0.08 --beta 0.02 -o out/",
)
flags = _command(
    "flags",
    "Flag clutter, hail and second-trip echo, and write the hail signatures.",
    "volume.nc",
    "volume.nc --freezing-level 3800 -o out/",
)
classify = _command(
    "classify",
    "Find the melting layer, and classify each gate as rain, hail, snow and so on.",
    "volume.nc",
    "sweeps/ --merge --sounding soundings/ -o out/",
)
dsd = _command(
    "dsd",
    "Retrieve the drop size distribution of rain.",
    "volume.nc",
    "volume.nc --method gamma --canting 10 -o out/",
)
process = _command(
    "process",
    "Make every product in one pass: phase, corrections, flags, classes, rain and drop sizes.",
    "volume.nc",
    "volume.nc --method z-nexrad --dsd-method exponential -o out/",
    "incoming/ --config site.toml",
)
