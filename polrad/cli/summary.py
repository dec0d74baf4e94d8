"""What a run found, in words for a person."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from polrad.jobs.batch.report import Report, Task
from polrad.jobs.calibrate import blocked_sectors
from polrad.model.notes import ONLY_SWEEPS

_LABEL_WIDTH = 15
_LINE_WIDTH = 100


def of_volume(task: Task, report: Report, *, in_full: bool) -> str | None:
    """Several lines on a volume, or one if it is among many. None if there is nothing to add."""
    if report.status == "skipped" and report.output and in_full:
        return f"{task.name}: skipped, already done in {report.output}"
    if not report.fields:
        return None
    found = report.findings
    if not in_full:
        parts = [
            f"{found['band']} band" if found.get("band") else "",
            f"peak rain {_peak_rain(found)}" if _peak_rain(found) else "",
            f"hail in {found['hail_gates']:,} gates" if found.get("hail_gates") else "",
            *(
                f"{name} bias {_bias(found, key)}"
                for name, key, notable_db in (("Z", "dbz", 0.5), ("ZDR", "zdr", 0.1))
                if abs(found.get(f"{key}_bias_applied_db") or 0) >= notable_db
            ),
            f"{len(report.fields)} fields in {report.output}",
        ]
        return f"{task.name}: {', '.join(filter(None, parts))}"
    return block(
        task.name,
        [
            ("Radar", radar(found)),
            *(
                ("Sweeps", note.removeprefix(ONLY_SWEEPS))
                for note in report.assumptions
                if note.startswith(ONLY_SWEEPS)
            ),
            ("System phase", figure(found.get("system_phase_deg"), "{:.1f} deg")),
            ("Z bias", _bias(found, "dbz")),
            ("ZDR bias", _bias(found, "zdr")),
            ("Melting layer", melting_layer(found)),
            *(("Blocked", text) for text in blocked_sectors(found)),
            ("Peak rain", _peak_rain(found)),
            ("Hail", _hail(found.get("hail_gates"))),
            ("Fields", ", ".join(report.fields)),
            ("Written to", f"{report.output}"),
            ("Picture", f"{report.plot or ''}"),
        ],
    )


def of_run(counts: Counter[str]) -> str:
    return (
        f"{counts.total()} volume{'s' * (counts.total() != 1)}: {counts['ok']} processed, "
        f"{counts['skipped']} skipped, {counts['failed']} failed"
    )


def block(title: str, rows: Iterable[tuple[str, str | None]]) -> str:
    """A title over labelled lines. Rows without a text are left out, and lists are wrapped."""
    lines = [title]
    for label, text in rows:
        if text and ", " in text:
            width = _LINE_WIDTH - _LABEL_WIDTH - 2
            pieces = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
            text = ("\n" + " " * (_LABEL_WIDTH + 2)).join(pieces)
        if text:
            lines.append(f"  {label:<{_LABEL_WIDTH}}{text}")
    return "\n".join(lines)


def figure(value: float | None, form: str) -> str:
    return "unknown" if value is None else form.format(value)


def radar(found: Mapping[str, Any]) -> str:
    band = f"{found['band']} band" if found.get("band") else "band unknown"
    return ", ".join(filter(None, [found.get("site"), band, found.get("time")]))


def melting_layer(found: Mapping[str, Any]) -> str:
    layer = found.get("melting_layer")
    if not layer:
        return "not found; -v tells what was assumed"
    source = str(layer["source"]).replace("_", " ")
    return f"{layer['bottom_m']:.0f} to {layer['top_m']:.0f} m above sea level ({source})"


def _bias(found: Mapping[str, Any], key: str) -> str:
    bias_db, applied_db = found.get(f"{key}_bias_db"), found.get(f"{key}_bias_applied_db")
    if applied_db:
        return f"{applied_db:+.2f} dB removed"
    return figure(bias_db, "{:+.2f} dB, not applied" if bias_db else "{:.0f} dB")


def _peak_rain(found: Mapping[str, Any]) -> str | None:
    rate = found.get("peak_rain_mm_h")
    return None if rate is None else f"{rate:.1f} mm/h"


def _hail(gates: int | None) -> str | None:
    return None if gates is None else f"{gates:,} gates" if gates else "none"
