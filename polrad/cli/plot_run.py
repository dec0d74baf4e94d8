"""Run `polrad plot` and report on it. Apart from its options, so that --help is fast."""

from pathlib import Path
from typing import Any

import click

from polrad.cli.console import current_console
from polrad.io.files import remote
from polrad.io.maps.files import check_output
from polrad.jobs.batch.inputs import Input, find_inputs, picture_name
from polrad.jobs.batch.sorting import sort_inputs
from polrad.jobs.batch.workers import Failure, Workers, usable_cores
from polrad.jobs.plot import PlotRequest, make_picture
from polrad.model.settings import Settings
from polrad.plot.figure import FORMATS


def run(
    target: Path | None,
    is_folder: bool,
    kind: str,
    fields: tuple[str, ...],
    settings: Settings,
    options: dict[str, Any],
) -> int:
    """The exit code: 1 if a picture failed, though the others are still drawn."""
    console, jobs = current_console(), options["jobs"]
    inputs = find_inputs(
        options["inputs"], recursive=options["recursive"], outputs_too=True, merge=options["merge"]
    )
    found = sort_inputs(inputs, options["merge"])
    groups = found.volumes + [(each,) for each in found.maps]
    outputs = _outputs([files[0] for files in groups], target, is_folder, kind)
    for output in outputs:
        check_output(output, [Path(each.location) for each in inputs])
    requests = [
        PlotRequest(
            tuple(each.location for each in files),
            output,
            kind,
            fields,
            **{
                key: options[key]
                for key in ("sweep", "ray_deg", "range_km", "max_height_km", "dpi")
            },
            settings=settings,
            threads=1 if jobs else usable_cores(),
        )
        for files, output in zip(groups, outputs, strict=True)
    ]
    for each in found.unusable:
        _report(each.location, None, Failure(str(each.error)), options["as_json"])
    failed = bool(found.unusable)
    with Workers(jobs or 1, timeout_s=options["timeout_s"], verbose=console.verbose) as workers:
        outcomes = console.progress(workers.map(make_picture, requests), len(requests))
        for request, outcome in zip(requests, outcomes, strict=True):
            _report(request.locations[0], request.output, outcome, options["as_json"])
            failed |= isinstance(outcome, Failure)
    return int(failed)


def _outputs(inputs: list[Input], target: Path | None, is_folder: bool, kind: str) -> list[Path]:
    if target and not is_folder and not target.is_dir():
        if target.suffix.lower().lstrip(".") not in FORMATS:
            raise click.UsageError(f"-o {target} is not a picture; end it in .png, .pdf or .svg")
        if len(inputs) > 1:
            raise click.UsageError(f"-o {target} names one picture for several volumes; give DIR/")
        return [target] * len(inputs)
    owners: dict[Path, str] = {}
    for each in inputs:
        is_url = remote.is_url(each.location)
        path = Path(remote.file_name(each.location) if is_url else each.location)
        folder = target / each.folder if target else path.parent
        output = folder / picture_name(path.name, kind)
        if owners.setdefault(output, each.location) != each.location:
            both = " and ".join(map(remote.shown, (owners[output], each.location)))
            raise click.UsageError(f"{both} would both be drawn to {output}; run them apart")
    return list(owners)


def _report(
    location: str, output: Path | None, outcome: list[str] | Failure, as_json: bool
) -> None:
    console, name = current_console(), remote.shown(location)
    record: dict[str, Any] = {"input": name, "output": None, "error": None, "warnings": []}
    if isinstance(outcome, Failure):
        console.error(f"{name}: {outcome.message}", outcome.traceback)
        record |= {"status": "failed", "error": outcome.message}
    else:
        for warning in outcome:
            console.warning(f"{name}: {warning}")
        record |= {"status": "ok", "output": output, "warnings": outcome}
    if as_json:
        console.json(record)
    elif record["output"]:
        console.summary(f"{name} -> {output}")
