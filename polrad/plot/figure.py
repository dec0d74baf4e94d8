"""Draw panels on a canvas, and save the figure."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator

from polrad.errors import PolradError
from polrad.io.files.atomic import atomic_write
from polrad.model.arrays import Floats
from polrad.plot.canvas import Canvas
from polrad.plot.styles import Scale, category_colours

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
DEFAULT_DPI = 110
_LINE_COLOUR = "#444444"
# Margins in inches: a fixed layout draws the figure once, where an automatic one draws it twice.
_LEFT, _RIGHT, _BELOW, _ABOVE, _HEADER = 0.7, 1.25, 0.55, 0.35, 0.7


@dataclass(frozen=True, eq=False)
class Panel:
    """Coloured by `scale`, or by `categories`, which name the codes."""

    title: str
    values: Floats
    units: str = ""
    scale: Scale | None = None
    categories: dict[int, str] | None = None
    hail: Floats | None = None  # outlined where it is 1


def panel_figure(
    panels: Sequence[Panel],
    canvas: Canvas,
    heading: tuple[str, str],
    heights_km: Sequence[float] = (),
) -> Figure:
    """`heights_km` are drawn as dashed lines in a vertical section."""
    is_plan = canvas.kind in ("plan", "map")
    columns = min(len(panels), 3 if is_plan and len(panels) != 4 else 2)
    rows = -(-len(panels) // columns)
    width, height = (4.0, 4.0) if is_plan else (6.0, 2.5)
    if len(panels) == 1:
        width, height = 1.7 * width, 1.7 * height
    cell_width, cell_height = _LEFT + width + _RIGHT, _BELOW + height + _ABOVE
    figure = Figure(figsize=(columns * cell_width, rows * cell_height + _HEADER))
    for place, panel in enumerate(panels):
        row, column = divmod(place, columns)
        left, bottom = column * cell_width + _LEFT, (rows - 1 - row) * cell_height + _BELOW
        box = np.array([[left, bottom], [width, height]]) / figure.get_size_inches()
        axes = figure.add_axes(tuple(box.ravel()))
        _draw(axes, panel, canvas)
        for height_km in heights_km if not is_plan else ():
            axes.axhline(height_km, color=_LINE_COLOUR, linewidth=0.7, linestyle="--")
    add_heading(figure, *heading)
    return figure


def add_heading(figure: Figure, title: str, subtitle: str) -> None:
    width, height = figure.get_size_inches()
    for text, inches_down, size in ((title, 0.12, 13), (subtitle, 0.4, 9)):
        wrapped = textwrap.fill(text, int(125 * width / size))
        figure.text(
            0.5,
            1 - inches_down / height,
            wrapped,
            ha="center",
            va="top",
            size=size,
            parse_math=False,
        )


def save_figure(figure: Figure, path: Path, dpi: int = DEFAULT_DPI) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise PolradError(f"{path} is not the name of a picture; end it in .png, .pdf or .svg")
    with atomic_write(path) as draft:
        figure.savefig(draft, format=kind, dpi=dpi, facecolor="white")


def _draw(axes: Axes, panel: Panel, canvas: Canvas) -> None:
    image = canvas.image(panel.values)
    placing = {"extent": canvas.extent, "origin": "lower", "interpolation": "nearest"}
    if panel.scale:
        drawn = axes.imshow(image, panel.scale.colour_map(), panel.scale.norm(), **placing)  # type: ignore[arg-type]
        bar = axes.figure.colorbar(
            drawn, axes.inset_axes((1.03, 0, 0.04, 1)), extend=panel.scale.extend, format="%g"
        )
        if len(panel.scale.limits) > 2:
            bar.set_ticks(panel.scale.limits)
        bar.ax.tick_params(labelsize=8)
        bar.set_label(panel.units, size=9, parse_math=False)
    else:
        _draw_categories(axes, panel, canvas, image, placing)
    if not np.isfinite(image).any():
        axes.text(0.5, 0.7, "no values", transform=axes.transAxes, ha="center", color=_LINE_COLOUR)
    axes.set(xlim=canvas.extent[:2], ylim=canvas.extent[2:])
    axes.set_aspect("equal" if canvas.kind in ("plan", "map") else "auto")
    axes.set_title(panel.title, size=11, y=1, parse_math=False)
    axes.set_xlabel(canvas.labels[0], size=9)
    axes.set_ylabel(canvas.labels[1], size=9)
    axes.tick_params(labelsize=8)
    if canvas.kind == "plan":
        _range_rings(axes, canvas.extent[1])


def _draw_categories(
    axes: Axes, panel: Panel, canvas: Canvas, image: Floats, placing: dict
) -> None:
    categories = panel.categories or {}
    colours = category_colours(list(categories.values()))
    places = np.full(image.shape, np.nan, np.float32)
    legend: list[Patch | Line2D] = []
    for place, (code, meaning) in enumerate(categories.items()):
        places[image == code] = place
        if (image == code).any():
            label = textwrap.fill(meaning.replace("_", " ").replace("rain hail", "rain + hail"), 14)
            legend.append(Patch(color=colours[place], label=label))
    axes.imshow(places, ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5, **placing)
    hail = None if panel.hail is None else canvas.image(panel.hail) == 1
    if hail is not None and hail.any() and min(hail.shape) > 1:
        axes.contour(hail, [0.5], colors="k", linewidths=0.5, extent=canvas.extent, origin="lower")
        legend.append(Line2D([], [], color="k", linewidth=0.8, label="hail flag"))
    if legend:
        axes.legend(
            handles=legend,
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            borderaxespad=0,
            frameon=False,
            fontsize=8,
            handlelength=1.1,
        )


def _range_rings(axes: Axes, reach_km: float) -> None:
    round_km = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(0, reach_km)
    radii_km = np.array([radius for radius in round_km if 0 < radius <= reach_km])
    for radius_km in radii_km:
        axes.add_patch(Circle((0, 0), radius_km, fill=False, color=_LINE_COLOUR, lw=0.4, alpha=0.7))
    ticks_km = np.concatenate([-radii_km[::-1], [0], radii_km])
    axes.set(xticks=ticks_km, yticks=ticks_km)
    axes.plot(0, 0, "+", color="k", markersize=5, markeredgewidth=0.7)
