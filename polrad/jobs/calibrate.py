"""The biases of one volume, and the time series of those of many."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from polrad.errors import PolradError
from polrad.io.files import remote
from polrad.io.files.atomic import atomic_write
from polrad.io.tables.output import csv_text, json_line
from polrad.jobs.batch.report import Report, Task
from polrad.model.settings import Settings

_COLUMNS = (
    "time",
    "site",
    "band",
    *(
        f"{key}_{ending}"
        for key, unit in (("system_phase", "deg"), ("dbz_bias", "db"), ("zdr_bias", "db"))
        for ending in (unit, f"uncertainty_{unit}", "samples")
    ),
    "zdr_bias_method",
    "melting_layer_bottom_m",
    "melting_layer_top_m",
    "blocked_sectors",
    "input",
)
FORMS = {".csv": "csv", ".json": "json", ".jsonl": "json"}


def calibrate_one(settings: Settings, threads: int, task: Task) -> Report:
    from polrad.chain.run import calibrate_volume
    from polrad.jobs.loading import read_inputs

    with remote.local_copies(task.locations) as paths:
        volume, side = read_inputs(paths, settings, threads)
        return Report.of(volume, calibrate_volume(volume, settings, side))


def check_writable(output: Path) -> None:
    """Before the volumes are read, since the series of a whole archive is written at the end."""
    folder = next(each for each in output.resolve().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise PolradError(f"cannot write {output}: {folder} is no writable folder; give another -o")


def write_series(records: list[dict[str, Any]], output: Path) -> None:
    with atomic_write(output) as draft:
        draft.write_text(series_text(records, FORMS[output.suffix.lower()]), "utf-8", "replace")


def series_text(records: list[dict[str, Any]], form: str) -> str:
    records = sorted(records, key=lambda each: (not each.get("time"), each.get("time") or ""))
    if form == "json":
        return "".join(f"{json_line(record)}\n" for record in records)
    return csv_text(_COLUMNS, [_row(record) for record in records if record["status"] == "ok"])


def _row(record: Mapping[str, Any]) -> dict[str, Any]:
    layer = record["melting_layer"] or {}
    return {
        **record,
        "melting_layer_bottom_m": layer.get("bottom_m"),
        "melting_layer_top_m": layer.get("top_m"),
        "blocked_sectors": "; ".join(blocked_sectors(record)),
    }


def blocked_sectors(found: Mapping[str, Any]) -> list[str]:
    form = "{start_deg:.0f} to {end_deg:.0f} deg at {elevation_deg:.1f} deg, by {loss_db:.1f} dB"
    return [form.format(**sector) for sector in found.get("blocked_sectors") or []]
