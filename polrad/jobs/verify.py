"""Rain totals against gauges: read both, pair and score them, and write the pairs."""

from pathlib import Path
from typing import Any

from polrad.errors import PolradError, about
from polrad.ground import scores
from polrad.ground.adjust.record import recorded, reuse_warnings
from polrad.ground.gauges import Station, by_station
from polrad.ground.scores import Pair, Skipped
from polrad.io.maps.files import check_output, open_map, write_text
from polrad.io.tables.gauges import GaugeFormat, read_gauges
from polrad.io.tables.output import csv_text
from polrad.model import products
from polrad.model.figures import rounded
from polrad.model.maps import Period

INCHES_WARNING = "the gauges have about 1/25 of the radar's rain; for inches give --units in"


def verify(
    totals: list[Path],
    gauge_file: Path,
    stated: GaugeFormat,
    min_coverage: float,
    pairs_file: Path | None,
    scatter_file: Path | None,
) -> tuple[dict[str, scores.Scores], list[Skipped], list[str]]:
    """The scores of each estimator, the gauges that were left out, and the warnings."""
    for path in filter(None, (pairs_file, scatter_file)):
        check_output(path, [*totals, gauge_file, *filter(None, [stated.stations])])
    span, used = survey(totals)
    with about(gauge_file):
        gauges, warnings = read_gauges(gauge_file, stated, span)
    by_file, stations = {}, list(by_station(gauges))
    for path in totals:
        with open_map(path) as file:
            by_file[str(path)] = scores.sample(file, stations)
    pairs, skipped = scores.pair_up(gauges, stations, scores.join_files(by_file), min_coverage)
    if not pairs:
        raise PolradError(f"{gauge_file}: {why_no_pairs(skipped)}")
    amounts = scores.amounts_by_estimator(pairs)
    scored = {estimator: scores.score(*rows) for estimator, rows in amounts.items()}
    if not stated.units and all(map(scores.looks_like_inches, scored.values())):
        warnings.append(INCHES_WARNING)
    warnings += reuse_warnings(by_station(pair.gauge for pair in pairs), used)
    if scatter_file:
        from polrad.plot.figure import save_figure
        from polrad.plot.maps import gauge_figure

        save_figure(gauge_figure(amounts, f"Radar against gauges, {span}"), scatter_file)
    if pairs_file:
        rows = [pair_row(pair) for pair in pairs]
        write_text(pairs_file, csv_text(rows[0], rows))
    return scored, skipped, warnings


def survey(totals: list[Path]) -> tuple[Period, list[Station]]:
    """The time that the totals span, and the gauges that they were adjusted to."""
    periods, used = [], dict[Station, None]()
    for path in totals:
        with about(path), open_map(path) as file:
            if products.ACCUMULATION.name not in file.layers:
                raise PolradError("holds rates, not totals; accumulate two or more volumes")
            periods += file.periods
            used |= dict.fromkeys(recorded(file.attributes))
    return Period(min(each.start for each in periods), max(each.end for each in periods)), list(
        used
    )


def why_no_pairs(skipped: list[Skipped]) -> str:
    if all(each.reason == "out_of_range" for each in skipped):
        return (
            "every gauge is out of the radar's range; check that latitude and longitude are not "
            "swapped, and that west and south are negative"
        )
    order = ("low_coverage", "other_period", "no_reading", "out_of_range")
    first = min(skipped, key=lambda each: order.index(each.reason))
    return f"no gauge can be compared; line {first.gauge.line}, {first.gauge.name}: {first.detail}"


def pair_row(pair: Pair) -> dict[str, Any]:
    return {
        "name": pair.gauge.name,
        "latitude": rounded(pair.gauge.latitude_deg, 6),
        "longitude": rounded(pair.gauge.longitude_deg, 6),
        "distance_km": rounded(pair.distance_km, 2),
        **pair.period.record(),
        "estimator": pair.estimator,
        "gauge_mm": rounded(pair.gauge_mm, 3),
        "radar_mm": rounded(pair.radar_mm, 3),
        "coverage": rounded(pair.coverage, 3),
    }
