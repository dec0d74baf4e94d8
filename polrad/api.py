"""The chain for Python: `polrad.process` and `polrad.findings`."""

import inspect
import json
import os
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, get_args

from polrad.cli.options.keywords import in_keywords, keyword_options, settings_from_keywords
from polrad.errors import PolradError, describe, suggestion
from polrad.jobs.batch.workers import usable_cores
from polrad.model.settings import Job, Settings


def process(volume: Any, /, *, command: Job = "process", **options: Any) -> Any:
    """Make rain rate, KDP, corrected Z and ZDR, flags, classes and drop sizes for one volume.

        radar = polrad.process(pyart.io.read("volume"))
        tree = polrad.process(xradar.io.open_odim_datatree("volume.h5"))
        tree = polrad.process("volume", zdr_bias=-0.3, sweeps=[0, 1])

        tree["sweep_0"]["radar_estimated_rain_rate"]  # mm/h
        polrad.findings(tree)["warnings"]

    `volume` is a Py-ART Radar, which gives a new Radar; or an xradar DataTree, a path, a URL or
    a list of the files of one volume, which give a new DataTree. The result has the measured
    fields and those of the command `polrad process`, which replace any that polrad made before.
    A field whose name is taken gets the suffix `_polrad`. The input is not changed, and nothing
    is written or printed: the warnings are in `polrad.findings(result)`. Bad input or a bad
    keyword raises `polrad.PolradError`.

    `command` makes only the fields of a shorter command, which saves time and memory: "kdp",
    "attenuation", "flags", "classify", "rainrate" or "dsd".

    The other keywords are that command's long options. None is needed, unless the volume does
    not tell its band, and None stands for not given. Several values go in a list or tuple, as in
    `zr=(200, 1.6)` or `method=["auto", "z-nexrad"]`, and pairs in a dict: `field={"dbz": "TH"}`.
    """
    try:
        if command not in (jobs := get_args(Job)):
            raise PolradError(f"{command!r} is not a command; {suggestion(str(command), jobs)}")
        # The libraries warn about the files, and some change the filters when they are imported.
        with warnings.catch_warnings(action="ignore"):
            return _process(volume, command, settings_from_keywords(options, command))
    except (PolradError, OSError) as error:
        raise PolradError(in_keywords(describe(error))) from error.__cause__


def findings(result: Any) -> dict[str, Any]:
    """What `process` found in a volume, from the Radar or DataTree that it returned.

    The keys are those of the command's `--json`, such as `band`, `zdr_bias_db`, `melting_layer`
    and `peak_rain_mm_h`, with the lists `warnings` and `assumptions`. They are kept as JSON text
    in `Radar.metadata` or `DataTree.attrs`, so they are saved and read back with the volume.
    """
    from polrad.io.store.stamp import findings_in

    try:
        return findings_in(getattr(result, "metadata", None) or result.attrs)
    except (AttributeError, KeyError):
        raise PolradError("it has no findings; give what polrad.process returned") from None


def _process(given: Any, job: Job, settings: Settings) -> Any:
    from polrad.chain.run import process_volume
    from polrad.io.store.stamp import record_of
    from polrad.jobs.side_files import read_side_data

    threads = usable_cores()
    with ExitStack() as downloads:
        volume, with_result = _open(given, settings, threads, downloads)
        volume, side = read_side_data(settings, volume)
        result = process_volume(volume, job, settings, side, threads=threads)
        record = record_of(volume, result)
        for key in ("polrad_warnings", "polrad_assumptions"):
            record[key] = json.dumps([in_keywords(note) for note in json.loads(record[key])])
        return with_result(result.fields, record)


def _open(
    given: Any, settings: Settings, threads: int, downloads: ExitStack
) -> tuple[Any, Callable[..., Any]]:
    """The volume, and what makes the object to return from its fields and its record."""
    from polrad.io.files.remote import local_copies
    from polrad.io.radar.read import read_volume, volume_of

    # By name, so that a caller of one library does not wait for the other's import.
    kinds = {kind.__name__ for kind in type(given).__mro__}
    if "Radar" in kinds and hasattr(given, "fields"):
        from polrad.io.objects.radar import radar_scan, radar_with

        volume = volume_of(radar_scan(given), settings.band, settings.field_names)
        return volume, partial(radar_with, given)
    from polrad.io.objects.new_tree import tree_of_files, tree_with
    from polrad.io.objects.tree import tree_scan

    if "DataTree" in kinds:
        tree = given.compute()  # so that a lazy one is read once, and stays lazy
        volume = volume_of(tree_scan(tree), settings.band, settings.field_names)
        return volume, partial(tree_with, tree)
    paths = downloads.enter_context(local_copies(_locations(given)))
    try:
        volume = read_volume(
            paths, band=settings.band, field_names=settings.field_names, threads=threads
        )
    except PolradError as error:
        raise PolradError(f"{paths[0]}: {error}" if len(paths) == 1 else str(error)) from None
    return volume, partial(tree_of_files, volume.source.scan, volume.format_name)


def _locations(given: Any) -> list[str]:
    is_several = isinstance(given, list | tuple | set | Iterator)
    items = list(given) if is_several else [given]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        what = type(given).__name__ if items else "empty list"
        raise PolradError(
            f"cannot process this {what}; give a Py-ART Radar, an xradar DataTree, a path, "
            "or a list of the files of one volume"
        )
    return [os.path.expanduser(item) for item in items]  # noqa: PTH111  (it never raises)


def _document_keywords() -> None:
    """From the options themselves, for `help` and for a notebook's completion."""
    text, signature = inspect.cleandoc(process.__doc__ or "") + "\n", inspect.signature(process)
    parameters = list(signature.parameters.values())[:-1]
    for keyword, option in keyword_options().items():
        said = " ".join((option.help or "").split()).replace(" Repeatable.", "")
        about = textwrap.wrap(in_keywords(said), 88)
        text += f"\n{keyword}={option.metavar or 'True'}" + "".join(f"\n    {x}" for x in about)
        parameters.append(inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=None))
    process.__doc__ = text
    process.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]


_document_keywords()
