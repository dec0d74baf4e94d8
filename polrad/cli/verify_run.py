"""Run `polrad verify` and report on it. Apart from its options, so that --help is fast."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from polrad.cli.console import current_console
from polrad.errors import PolradError
from polrad.ground.scores import (
    Pair,
    Scores,
    Skipped,
    amounts_by_estimator,
    looks_like_inches,
    pair_up,
    sample_totals,
    score,
    time_span,
)
from polrad.io.maps.files import check_output, write_text
from polrad.io.tables.csv_out import csv_text, rounded
from polrad.io.tables.gauges import GaugeFormat, read_gauges
from polrad.model.maps import iso_time

# Heading, field of Scores, format.
_COLUMNS = (
    ("pairs", "pairs", "d"),
    ("gauge mm", "gauge_mean_mm", ".2f"),
    ("radar mm", "radar_mean_mm", ".2f"),
    ("bias factor", "bias_factor", ".3f"),
    ("FSE", "fractional_standard_error", ".1%"),
    ("RMSE mm", "rmse_mm", ".2f"),
    ("correlation", "correlation", ".3f"),
)


def run(totals: list[Path], gauge_file: Path, options: dict[str, Any]) -> None:
    outputs = [path for path in (options["pairs"], options["scatter"]) if path]
    for path in outputs:
        check_output(path, [*totals, gauge_file])
    span = time_span(totals)
    stated = GaugeFormat(*(options[key] for key in ("units", "date_order", "zone", "encoding")))
    try:
        gauges, warnings = read_gauges(gauge_file, stated, span)
    except PolradError as error:
        raise PolradError(f"{gauge_file}: {error}") from error
    pairs, skipped = pair_up(gauges, sample_totals(totals, gauges), options["min_coverage"])
    if not pairs:
        raise PolradError(f"{gauge_file}: {_why_no_pairs(skipped)}")
    amounts = amounts_by_estimator(pairs)
    scores = {estimator: score(*rows) for estimator, rows in amounts.items()}
    if not stated.units and all(map(looks_like_inches, scores.values())):
        warnings.append(
            "the gauges have about 1/25 of the radar's rain; for inches give --units in"
        )
    if options["scatter"]:
        from polrad.plot.figure import save_figure
        from polrad.plot.maps import gauge_figure

        save_figure(gauge_figure(amounts, f"Radar against gauges, {span}"), options["scatter"])
    if options["pairs"]:
        rows = [_pair_row(pair) for pair in pairs]
        write_text(options["pairs"], csv_text(rows[0], rows))

    console = current_console()
    for warning in warnings:
        console.warning(f"{gauge_file}: {warning}")
    if options["as_json"]:
        console.json(_as_json(scores, skipped, outputs, warnings))
    else:
        # The table is all that there is to show for a run that writes no file.
        (console.summary if outputs else console.result)(_table(scores) + _left_out(skipped))
        for path in outputs:
            console.note(f"Written: {path}")


def _why_no_pairs(skipped: list[Skipped]) -> str:
    if all(each.reason == "out_of_range" for each in skipped):
        return (
            "every gauge is out of the radar's range; check that latitude and longitude are not "
            "swapped, and that west and south are negative"
        )
    first = next(each for each in skipped if each.reason != "out_of_range")
    return f"no gauge can be compared; line {first.gauge.line}, {first.gauge.name}: {first.detail}"


def _pair_row(pair: Pair) -> dict[str, Any]:
    return {
        "name": pair.gauge.name,
        "latitude": rounded(pair.gauge.latitude_deg, 6),
        "longitude": rounded(pair.gauge.longitude_deg, 6),
        "distance_km": rounded(pair.distance_km, 2),
        "start": iso_time(pair.period.start),
        "end": iso_time(pair.period.end),
        "estimator": pair.estimator,
        "gauge_mm": rounded(pair.gauge_mm, 3),
        "radar_mm": rounded(pair.radar_mm, 3),
        "coverage": rounded(pair.coverage, 3),
    }


def _as_json(
    scores: dict[str, Scores], skipped: list[Skipped], outputs: list[Path], warnings: list[str]
) -> dict[str, Any]:
    return {
        "estimators": {
            estimator: {
                key: rounded(value, 4) if isinstance(value, float) else value
                for key, value in asdict(each).items()
            }
            for estimator, each in scores.items()
        },
        "skipped": [
            {"name": s.gauge.name, "line": s.gauge.line, "reason": s.reason, "detail": s.detail}
            for s in skipped
        ],
        "outputs": outputs,
        "warnings": warnings,
    }


def _table(scores: dict[str, Scores]) -> str:
    rows = [["estimator", *(heading for heading, _, _ in _COLUMNS)]]
    for estimator, each in scores.items():
        values = ((getattr(each, key), form) for _, key, form in _COLUMNS)
        rows.append([estimator, *(format(v, f) if math.isfinite(v) else "-" for v, f in values)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )


def _left_out(skipped: list[Skipped]) -> str:
    lines = [f"\n  {each.gauge.name} (line {each.gauge.line}): {each.detail}" for each in skipped]
    return f"\n\nLeft out:{''.join(lines)}" if lines else ""
