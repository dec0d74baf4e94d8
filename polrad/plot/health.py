"""A radar's health on one page: its calibration through time, its clutter and its blockage."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from polrad.errors import PolradError
from polrad.learn.blockage import HIGHEST_DEG
from polrad.learn.history import level_at
from polrad.learn.summary import has_spoke, site_summary
from polrad.model.arrays import AnyArray
from polrad.model.site import AZIMUTHS, GAUGED, RING_EDGES_KM, KnownSite, Readings, TiltMap
from polrad.plot.figure import add_heading

_READING, _LEVEL, _GOOD = "#0072b2", "#d55e00", "#009e73"
_TOLERANCE_DB = {"dbz_bias": 1.0, "zdr_bias": 0.2}  # what radars are usually kept to
_MOST_LOSS_DB = 15
_EDGES = np.radians(np.arange(AZIMUTHS + 1))


def health_figure(known: KnownSite, tilt: int | None, range_km: float | None) -> Figure:
    """`tilt` counts from the lowest."""
    if tilt is not None and tilt >= len(known.tilts):
        raise PolradError(f"has {len(known.tilts)} tilts, counted from 0; give a lower --sweep")
    figure = Figure(figsize=(16, 10))
    left = figure.add_gridspec(4, 1, left=0.055, right=0.43, top=0.88, bottom=0.06, hspace=0.42)
    for row, name in enumerate(GAUGED):
        _draw_series(figure.add_subplot(left[row]), name, known.history[name], known.span_s)
    if known.tilts:
        right = figure.add_gridspec(2, 2, left=0.49, right=0.97, top=0.86, bottom=0.06, wspace=0.22)
        right.set_height_ratios((1.5, 1))
        plans = [figure.add_subplot(right[0, n], projection="polar") for n in (0, 1)]
        _draw_maps(plans, known.tilts[tilt or 0], range_km or _reach_km(known.tilts[tilt or 0]))
        _draw_skyline(figure.add_subplot(right[1, :]), known)
    summary = site_summary(known)
    span = "{volumes:,} volumes from {first} to {last}".format(**summary)
    add_heading(figure, f"{known.site.name or 'Radar'}, {known.band} band", span)
    return figure


def _dates(times_s: Any) -> AnyArray:
    return np.asarray(times_s).astype("M8[s]")


def _draw_series(axes: Any, name: str, readings: Readings, span_s: tuple[float, float]) -> None:
    units, title = GAUGED[name]
    now = level_at(name, readings, span_s[1])
    if now is None:
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, loc="left", size=11)
        axes.text(0.5, 0.5, "no volume could tell", transform=axes.transAxes, ha="center")
        return
    beside_steps_s = np.add.outer(readings.steps_s, [-1, 1]).ravel()
    times_s = np.sort(np.append(np.linspace(*span_s, 200), beside_steps_s))
    levels = [level_at(name, readings, each) or now for each in times_s]
    level, spread = np.array([(each.value, each.uncertainty) for each in levels]).T
    values = readings.value
    if name == "system_phase":
        level, values = ((x - now.value + 180) % 360 - 180 + now.value for x in (level, values))
    axes.plot(_dates(readings.time_s), values, ".", ms=4, color=_READING, rasterized=True)
    axes.plot(_dates(times_s), level, color=_LEVEL)
    axes.fill_between(
        _dates(times_s), level - spread, level + spread, color=_LEVEL, alpha=0.2, lw=0
    )
    for step_s in readings.steps_s:
        axes.axvline(_dates(step_s), color="k", linestyle=":", linewidth=1)
    title += f": now {now.value:.2f} ± {now.uncertainty:.2f} {units}"
    if tolerance_db := _TOLERANCE_DB.get(name):
        axes.axhspan(-tolerance_db, tolerance_db, color=_GOOD, alpha=0.1, lw=0)
        if abs(excess_db := abs(now.value) - tolerance_db) > now.uncertainty:
            title += f", {'outside' if excess_db > 0 else 'within'} ±{tolerance_db:g}"
    if readings.steps_s:
        title += f"; step on {datetime.fromtimestamp(readings.steps_s[-1], UTC):%d %b %H:%M}"
    margin_s = max(0.02 * (span_s[1] - span_s[0]), 60)
    axes.set(xlim=_dates([span_s[0] - margin_s, span_s[1] + margin_s]), ylabel=units)
    axes.set_title(title, loc="left", size=11)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=9))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.grid(alpha=0.3)


def _reach_km(tilt: TiltMap) -> float:
    cells = np.nonzero(np.isfinite(tilt.clutter_dbz))[1]
    return float(np.clip(1.2 * np.percentile(cells, 97), 50, 250)) if len(cells) else 100.0


def _draw_maps(plans: list[Any], tilt: TiltMap, reach_km: float) -> None:
    cells_km = np.arange(tilt.clutter_dbz.shape[1] + 1)
    rings_km = np.array([0, *RING_EDGES_KM[1:-1], max(reach_km, RING_EDGES_KM[-1])])
    loss_db = np.where(tilt.loss_db > 0, tilt.loss_db, np.nan)
    for axes, title, edges_km, values, colours, most, units in (
        (plans[0], "Fixed echo", cells_km, tilt.clutter_dbz, "viridis", 70, "dBZ, at most"),
        (plans[1], "Blockage in the echo", rings_km, loss_db, "YlOrRd", _MOST_LOSS_DB, "dB lost"),
    ):
        mesh = axes.pcolormesh(_EDGES, edges_km, values.T, cmap=colours, vmin=0, vmax=most)
        mesh.set_rasterized(True)
        axes.set(theta_zero_location="N", theta_direction=-1, rlim=(0, reach_km))
        axes.set_title(f"{title} at {tilt.elevation_deg:g}°", size=11)
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_formatter("{x:g} km")
        axes.tick_params(labelsize=8)
        axes.grid(alpha=0.4)
        axes.figure.colorbar(mesh, ax=axes, label=units, location="bottom", pad=0.09, shrink=0.8)
    if len(spokes := np.radians(np.flatnonzero(has_spoke(tilt)) + 0.5)):
        plans[0].plot(spokes, 0 * spokes + reach_km, "o", color=_LEVEL, label="lasting spoke")
        plans[0].legend(loc="lower left", bbox_to_anchor=(-0.15, -0.1), fontsize=8)


def _draw_skyline(axes: Any, known: KnownSite) -> None:
    low = [each for each in known.tilts if each.elevation_deg <= HIGHEST_DEG]
    top_deg = max((each.elevation_deg for each in low if each.loss_db.any()), default=1.0) + 1
    for each in low:
        loss_db = each.loss_db[:, -1]
        rays = np.flatnonzero(loss_db)
        axes.axhline(each.elevation_deg, color="#bbbbbb", linewidth=0.8, zorder=1)
        style = {"cmap": "YlOrRd", "vmin": 0, "vmax": _MOST_LOSS_DB, "marker": "|", "s": 120}
        axes.scatter(rays + 0.5, 0 * rays + each.elevation_deg, c=loss_db[rays], zorder=3, **style)
    if known.horizon is not None:
        skyline_deg = known.horizon.elevation_deg[:, -1]
        azimuth_deg = np.linspace(0, 360, len(skyline_deg), endpoint=False)
        axes.fill_between(azimuth_deg, -90, skyline_deg, color="#999999", alpha=0.5, lw=0)
        top_deg = max(top_deg, float(skyline_deg.max()) + 0.5)
    bottom_deg = min(known.tilts[0].elevation_deg, 0.3) - 0.8
    axes.set(xlim=(0, 360), ylim=(bottom_deg, top_deg), xticks=range(0, 361, 45))
    axes.set(xlabel="Azimuth (°)", ylabel="Elevation (°)")
    axes.set_title("Blockage by tilt" + (", over the terrain" if known.horizon else ""), size=11)
