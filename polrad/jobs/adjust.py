"""Totals adjusted to gauges: read both, adjust and score, and write the maps and the pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from polrad import __version__
from polrad.errors import about
from polrad.ground import scores
from polrad.ground.adjust.record import record, reuse_warnings
from polrad.ground.adjust.run import Adjustment
from polrad.ground.gauges import by_station
from polrad.ground.scores import Scores, Skipped
from polrad.io.maps.files import check_output, write_text
from polrad.io.maps.joined import open_joined, same_grid_writers
from polrad.io.tables.gauges import GaugeFormat, NoGauges, read_gauges
from polrad.io.tables.output import csv_text
from polrad.jobs.verify import INCHES_WARNING, pair_row, survey, why_no_pairs
from polrad.model.figures import rounded
from polrad.model.maps import COVERAGE, Layer, MapLayout, Period
from polrad.model.products import ACCUMULATION

_WET_MM = 0.1  # the gauges' mean in a period that is scored; dry ones would flatter any method


@dataclass(frozen=True)
class Outcome:
    scores: dict[str, Scores]  # "radar" and "adjusted", at gauges left out; empty with no gauges
    gauges: int
    periods: list[dict[str, Any]]
    faulty: list[Skipped]
    skipped: list[Skipped]
    warnings: list[str]


def adjust(
    maps: list[Path],
    gauge_file: Path,
    stated: GaugeFormat,
    method: str,
    min_coverage: float,
    outputs: Sequence[Path],
    tables: Sequence[Path],
) -> Outcome:
    for path in (*outputs, *tables):
        check_output(path, [*maps, gauge_file, *filter(None, [stated.stations])])
    span, used_before = survey(maps)
    with about(gauge_file):
        try:
            gauges, warnings = read_gauges(gauge_file, stated, span)
        except NoGauges:
            gauges, warnings = [], []
    with open_joined(maps) as file:
        adjustment = Adjustment(file, gauges, method, min_coverage)
        stations = list(by_station(pair.gauge for pair in adjustment.pairs))
        scored, estimator = _left_out_scores(adjustment), next(iter(file.totals))
        attributes = {
            **file.attributes,
            "source": f"polrad {__version__}",
            "unadjusted_source": file.attributes.get("source", "unknown"),
            "adjustment_method": method if stations else "none",
            **record([*used_before, *stations]),
            **{f"leave_one_out_mae_{k}": f"{each.mae_mm:.3f} mm" for k, each in scored.items()},
        }
        layers = [Layer(ACCUMULATION, {"method": estimator}), Layer(COVERAGE)]
        layout = MapLayout(file.site, file.grid, file.periods, layers, attributes)
        with same_grid_writers(outputs, layout, maps[0]) as write:
            for number, mm in enumerate(adjustment.totals()):
                coverage = file.read(COVERAGE.name, number)
                write(number, {ACCUMULATION.name: mm, COVERAGE.name: coverage})
    _write_pairs(adjustment, tables)
    warnings += reuse_warnings(stations, used_before) + _warnings(adjustment)
    if scored and not stated.units and scores.looks_like_inches(scored["radar"]):
        warnings.append(INCHES_WARNING)
    figures = zip(file.periods, adjustment.gauge_counts, adjustment.bias_factors, strict=True)
    periods = [p.record() | {"gauges": n, "bias_factor": rounded(b, 3)} for p, n, b in figures]
    return Outcome(scored, len(stations), periods, adjustment.faulty, adjustment.skipped, warnings)


def _left_out_scores(adjustment: Adjustment) -> dict[str, Scores]:
    amounts: dict[Period, list[float]] = {}
    for pair in adjustment.pairs:
        amounts.setdefault(pair.period, []).append(pair.gauge_mm)
    wet = {period for period, mm in amounts.items() if fmean(mm) > _WET_MM} or set(amounts)
    return {
        name: scores.score(*rows)
        for name, pairs in (("radar", adjustment.pairs), ("adjusted", adjustment.left_out))
        for rows in scores.amounts_by_estimator([p for p in pairs if p.period in wet]).values()
    }


def _warnings(adjustment: Adjustment) -> list[str]:
    warnings = []
    if names := list(dict.fromkeys(each.gauge.name for each in adjustment.faulty)):
        listed = ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
        warnings.append(f"readings of {listed} look faulty and are left out")
    if not adjustment.pairs:
        why = why_no_pairs(adjustment.skipped) if adjustment.skipped else "there is no usable gauge"
        warnings.append(f"the totals are written unadjusted: {why}")
    elif len(adjustment.file.totals) > 1:
        warnings.append(
            f"of the map's totals, only {next(iter(adjustment.file.totals))} is adjusted"
        )
    return warnings


def _write_pairs(adjustment: Adjustment, tables: Sequence[Path]) -> None:
    for path in tables:
        rows = [
            pair_row(pair) | {"left_out_mm": rounded(left_out.radar_mm, 3)}
            for pair, left_out in zip(adjustment.pairs, adjustment.left_out, strict=True)
        ]
        write_text(path, csv_text(rows[0] if rows else ["name"], rows))
