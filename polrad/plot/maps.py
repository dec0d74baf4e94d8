"""Pictures of maps, and of totals against gauges."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from polrad.errors import PolradError, suggestion
from polrad.ground.scores import score
from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.maps import COVERAGE, MapFile, Period
from polrad.plot.canvas import grid_canvas
from polrad.plot.figure import Panel, panel_figure
from polrad.plot.panels import shown_units
from polrad.plot.styles import scale_for
from polrad.plot.sweep import position

_MARKS = tuple(
    zip(("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000"), "os^Dvx", strict=True)
)


def map_figure(
    file: MapFile, number: int | None, names: Sequence[str], range_km: float | None
) -> Figure:
    """One period, or by default the sum of them all; of rates, the first."""
    if number is not None and number >= len(file.periods):
        raise PolradError(f"has no period {number}; choose from 0 to {len(file.periods) - 1}")
    is_total = COVERAGE.name in file.layers
    numbers = range(len(file.periods)) if number is None and is_total else [number or 0]
    for name in names:
        if name not in file.layers:
            raise PolradError(f"has no field {name!r}; {suggestion(name, file.layers)}")
    usual = [name for name in file.layers if not name.endswith("_uncertainty")]
    layers = {name: _combined(file, name, numbers) for name in names or usual}
    if is_total and not names and not (layers[COVERAGE.name] < 0.9995).any():
        del layers[COVERAGE.name]
    panels = [_panel(file, name, layers) for name in layers]
    period = Period(file.periods[numbers[0]].start, file.periods[numbers[-1]].end)
    when = f"{period.start:%Y-%m-%d %H:%M}"
    when += f" to {period.end:%Y-%m-%d %H:%M}" if period.seconds else ""
    is_adjusted = file.attributes.get("adjustment_method", "none") != "none"
    what = "Near the ground, adjusted to gauges" if is_adjusted else "Near the ground"
    subtitle = f"{what}  ·  {position(file.site)}".strip(" ·")
    heading = f"{file.site.name}   {when} UTC".strip(), subtitle
    return panel_figure(panels, grid_canvas(file.grid, range_km), heading)


def _panel(file: MapFile, name: str, layers: dict[str, Floats]) -> Panel:
    attributes = file.layers[name]
    title = "Rain rate" if name.startswith(products.RAIN.name) else attributes["long_name"]
    title += f" ({attributes['method']})" if "method" in attributes else ""
    if meanings := attributes.get("flag_meanings", "").split():
        return Panel(title, layers[name], categories=dict(enumerate(meanings, 1)))
    # Estimators share one scale, so that they can be compared by eye.
    alike = [v for n, v in layers.items() if file.layers[n]["units"] == attributes["units"]]
    return Panel(
        title, layers[name], shown_units(attributes["units"]), scale_for(name, np.stack(alike))
    )


def _combined(file: MapFile, name: str, numbers: Sequence[int]) -> Floats:
    """The sum of totals, and the mean over time of their coverage."""
    if len(numbers) == 1:
        return file.read(name, numbers[0])
    if "flag_meanings" in file.layers[name]:
        return _commonest(file, name, numbers)
    seconds = sum(period.seconds for period in file.periods)
    combined = np.array(np.nan)
    for number in numbers:
        weight = file.periods[number].seconds / seconds if name == COVERAGE.name else 1
        values = weight * file.read(name, number)
        combined = np.where(np.isnan(combined), values, combined + np.nan_to_num(values))
    return combined


def _commonest(file: MapFile, name: str, numbers: Sequence[int]) -> Floats:
    """The code of most periods, where one has a majority (Boyer and Moore's vote)."""
    code, lead = np.array(np.nan), np.array(0)
    for number in numbers:
        codes = file.read(name, number)
        code = np.where((lead == 0) & np.isfinite(codes), codes, code)
        lead = lead + np.isfinite(codes) * np.where(codes == code, 1, -1)
    return code


def gauge_figure(amounts: Mapping[str, Floats], title: str) -> Figure:
    """`amounts` holds, for each estimator, a row of gauge amounts and a row of radar totals."""
    figure = Figure(figsize=(7, 7.4 + 0.2 * len(amounts)), layout="constrained")
    axes = figure.subplots()
    top_mm = 1.05 * max(1, *(float(rows.max()) for rows in amounts.values()))
    axes.plot([0, top_mm], [0, top_mm], color="#777777", linewidth=0.8)
    for place, (estimator, (gauge_mm, radar_mm)) in enumerate(amounts.items()):
        scores = score(gauge_mm, radar_mm)
        label = (
            f"{estimator}: {scores.pairs} pairs, bias factor {scores.bias_factor:.2f}, "
            f"FSE {scores.fractional_standard_error:.0%}, RMSE {scores.rmse_mm:.2f} mm, "
            f"r {scores.correlation:.2f}"
        )
        colour, marker = _MARKS[place % len(_MARKS)]
        label = label.replace(" nan%", " -").replace(" nan", " -").replace("$", r"\$")
        axes.plot(
            gauge_mm, radar_mm, marker, color=colour, ms=5, alpha=0.75, label=label, clip_on=False
        )
    axes.set(xlim=(0, top_mm), ylim=(0, top_mm), xlabel="Gauge (mm)", ylabel="Radar (mm)")
    axes.set_title(title, size=11)
    axes.set_aspect("equal")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", fontsize=9, frameon=False)
    return figure
