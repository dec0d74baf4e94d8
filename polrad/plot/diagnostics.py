"""Pictures that show whether the processing can be trusted: Z against ZDR, and one ray's phase."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from polrad.errors import PolradError
from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.processed import ProcessedVolume
from polrad.model.volume import Sweep
from polrad.physics.beam import ray_step_deg
from polrad.plot.figure import add_heading
from polrad.plot.sweep import heading
from polrad.retrieve.classes.hail import hail_signal_db

_ZDR_EDGES_DB = np.arange(-4, 6.01, 0.125) + 1 / 64  # NEXRAD's steps fall evenly into these
_DBZ_EDGES = np.arange(0, 76) + 0.2
_MEASURED, _DERIVED, _OTHER = "#0072b2", "#d55e00", "#bbbbbb"


def scatter_figure(source: ProcessedVolume, sweep: Sweep) -> Figure:
    """Weather gates as measured and as corrected. Above the boundary, HDR is positive."""
    moments = source.volume.moments
    measured_dbz, measured_zdr = moments.read("dbz", sweep), moments.read("zdr", sweep)
    if measured_dbz is None or measured_zdr is None or not np.isfinite(measured_zdr).any():
        raise PolradError(
            f"sweep {sweep.index} has no ZDR to plot; choose another --sweep or --kind"
        )
    measured, edges = [measured_dbz, measured_zdr], [_DBZ_EDGES, _ZDR_EDGES_DB]
    corrected = [source.field_or_empty(each.name, sweep) for each in (products.DBZ, products.ZDR)]
    weather = source.field_or_empty(products.CLUTTER.name, sweep) == 0
    counts = {
        title: np.histogram2d(dbz[weather], zdr_db[weather], edges)[0]
        for title, (dbz, zdr_db) in (("Measured", measured), ("Corrected", corrected))
    }
    figure = Figure(figsize=(12, 5.8))
    panels = figure.subplots(
        1, 2, sharey=True, gridspec_kw={"top": 0.83, "left": 0.06, "right": 1.02, "wspace": 0.06}
    )
    norm = LogNorm(1, max(10, *(count.max() for count in counts.values())))
    zdr_db = np.linspace(_ZDR_EDGES_DB[0], _ZDR_EDGES_DB[-1], 400)
    boundary_dbz = -hail_signal_db(np.zeros_like(zdr_db), zdr_db)
    for axes, (title, count) in zip(panels, counts.items(), strict=True):
        mesh = axes.pcolormesh(_ZDR_EDGES_DB, _DBZ_EDGES, count, norm=norm, cmap="viridis")
        axes.plot(zdr_db, boundary_dbz, color=_DERIVED, label="HDR = 0: ice above, rain below")
        axes.set(title=title, xlabel="ZDR (dB)")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Z (dBZ)")
    panels[1].legend(loc="lower right", fontsize=9)
    figure.colorbar(mesh, ax=panels, label="Gates of weather", pad=0.02)
    add_heading(figure, *heading(source, sweep))
    return figure


def ray_figure(
    source: ProcessedVolume, sweep: Sweep, angle_deg: float | None, reach_km: float | None
) -> Figure:
    """The ray at an azimuth, or in an RHI an elevation; by default the one with most phase."""
    moments = source.volume.moments
    phidp_deg = moments.read("phidp", sweep)
    if phidp_deg is None or not np.isfinite(phidp_deg).any():
        raise PolradError(
            f"sweep {sweep.index} has no ΦDP to plot; choose another --sweep or --kind"
        )
    fit_deg = source.field_or_empty(products.PHIDP.name, sweep)
    ray = _choose_ray(sweep, fit_deg, angle_deg)
    fit_deg, range_km = fit_deg[ray], sweep.range_km
    dbz, kdp, clutter = (
        source.field_or_empty(each.name, sweep)[ray]
        for each in (products.DBZ, products.KDP, products.CLUTTER)
    )
    measured_deg = _beside_the_fit(phidp_deg, ray, fit_deg, source.findings.get("system_phase_deg"))

    figure = Figure(figsize=(11, 8.5))
    z_axes, phase_axes, kdp_axes = figure.subplots(3, sharex=True, height_ratios=(1, 1.6, 1))
    figure.subplots_adjust(top=0.88, bottom=0.07, left=0.08, right=0.97)
    if (measured_dbz := moments.read("dbz", sweep)) is not None:
        z_axes.plot(range_km, measured_dbz[ray], ".", ms=2.5, color=_MEASURED, label="measured")
    z_axes.plot(range_km, dbz, color=_DERIVED, label="corrected")
    for shown, colour, label in (
        (clutter == 0, _MEASURED, "measured, unfolded, less the system phase"),
        (clutter != 0, _OTHER, "not weather"),
    ):
        phase_axes.plot(
            range_km[shown], measured_deg[shown], ".", ms=2.5, color=colour, label=label
        )
    phase_axes.plot(range_km, fit_deg, color=_DERIVED, label="fit")
    phase_axes.set_ylim(
        np.fmin.reduce(fit_deg, initial=0) - 25, np.fmax.reduce(fit_deg, initial=0) + 25
    )
    kdp_axes.plot(range_km, kdp, color=_DERIVED)
    for axes, label in ((z_axes, "Z (dBZ)"), (phase_axes, "ΦDP (°)"), (kdp_axes, "KDP (°/km)")):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    for axes in (z_axes, phase_axes):
        axes.legend(loc="best", fontsize=9, markerscale=3)
    last_km = range_km[np.isfinite(fit_deg)].max(initial=0) or range_km[-1]
    kdp_axes.set(xlabel="Range (km)", xlim=(0, reach_km or 1.03 * last_km))
    z_axes.set_title(
        f"Ray at azimuth {sweep.azimuth_deg[ray]:.1f}°, elevation {sweep.elevation_deg[ray]:.1f}°"
    )
    add_heading(figure, *heading(source, sweep))
    return figure


def _choose_ray(sweep: Sweep, fit_deg: Floats, angle_deg: float | None) -> int:
    if angle_deg is None:
        return int(np.nan_to_num(fit_deg).max(axis=1).argmax())
    is_rhi = sweep.mode == "rhi"
    angles_deg = sweep.elevation_deg if is_rhi else sweep.azimuth_deg
    apart_deg = np.abs((angles_deg - angle_deg + 180) % 360 - 180)
    ray = int(np.nanargmin(apart_deg))
    if apart_deg[ray] > 2 * ray_step_deg(angles_deg):
        raise PolradError(
            f"sweep {sweep.index} has no ray at {'elevation' if is_rhi else 'azimuth'} "
            f"{angle_deg:g}°; the nearest is at {angles_deg[ray]:.1f}°"
        )
    return ray


def _beside_the_fit(
    phidp_deg: Floats, ray: int, fit_deg: Floats, system_deg: float | None
) -> Floats:
    """The ray's measured phase, moved by whole folds to where it is nearest to the fit."""
    span_deg = 180 if np.nanmin(phidp_deg) >= 0 and np.nanmax(phidp_deg) <= 180.5 else 360
    known = np.flatnonzero(np.isfinite(fit_deg))
    line_deg = np.interp(np.arange(len(fit_deg)), known, fit_deg[known]) if known.size else 0
    departure_deg = phidp_deg[ray] - (system_deg or 0) - line_deg
    return line_deg + (departure_deg + span_deg / 2) % span_deg - span_deg / 2
