"""Pictures of one sweep: its story from Z to rain, or any of its fields."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from matplotlib.figure import Figure

from polrad.errors import PolradError
from polrad.ground.tilts import SAME_TILT_DEG, elevation_of
from polrad.model import products
from polrad.model.processed import ProcessedVolume
from polrad.model.volume import Site, Sweep
from polrad.plot.canvas import sweep_canvas
from polrad.plot.figure import panel_figure
from polrad.plot.panels import named_panel, story_panels

# A picture zooms to the storms if they are a fair part of the echo, and else to all the echo.
_STORM_DBZ, _ECHO_DBZ = 30.0, 10.0


def choose_sweep(source: ProcessedVolume, number: int | None) -> Sweep:
    """By default the lowest PPI with polrad's fields, and of a split cut the polarimetric half."""
    sweeps = source.volume.sweeps
    if number is not None:
        if number >= len(sweeps):
            raise PolradError(f"has no sweep {number}; choose from 0 to {len(sweeps) - 1}")
        return sweeps[number]
    ppis = sorted((sweep for sweep in sweeps if sweep.mode == "ppi"), key=elevation_of)
    ordered = ppis + [sweep for sweep in sweeps if sweep.mode != "ppi"]
    first = next((s for s in ordered if _is_processed(source, s)), ordered[0])
    twins = [s for s in ppis if abs(elevation_of(s) - elevation_of(first)) <= SAME_TILT_DEG]
    twins.sort(key=lambda sweep: sweep.index)
    best = (s for s in twins if source.is_polarimetric(s) and _is_processed(source, s))
    return next(best, first) if first.mode == "ppi" else first


def _is_processed(source: ProcessedVolume, sweep: Sweep) -> bool:
    return not source.fields or any(source.has_values(name, sweep) for name in source.fields)


def sweep_figure(
    source: ProcessedVolume, sweep: Sweep, names: Sequence[str] = (), range_km: float | None = None
) -> Figure:
    """The named fields or roles; without names, the story in whichever fields there are."""
    panels = [named_panel(source, sweep, name) for name in names] or story_panels(source, sweep)
    dbz = source.field(products.DBZ.name, sweep)
    if dbz is None:
        dbz = source.volume.moments.read("dbz", sweep)
    echo = np.zeros(sweep.shape, bool) if dbz is None else dbz > _ECHO_DBZ
    if dbz is not None and sweep.mode == "ppi" and (dbz > _STORM_DBZ).sum() > 0.1 * echo.sum():
        echo = dbz > _STORM_DBZ
    canvas = sweep_canvas(sweep, echo, range_km, source.volume.site.altitude_m)
    layer = source.findings.get("melting_layer")
    heights_km = [layer[key] / 1000 for key in ("bottom_m", "top_m")] if layer else []
    return panel_figure(panels, canvas, heading(source, sweep), heights_km)


def heading(source: ProcessedVolume, sweep: Sweep) -> tuple[str, str]:
    volume = source.volume
    time = volume.start_time + timedelta(seconds=float(np.nan_to_num(sweep.time_s).min()))
    scan = {
        "ppi": f"PPI at {elevation_of(sweep):.1f}°",
        "rhi": f"RHI at azimuth {sweep.fixed_angle_deg:.1f}°",
        "vertical": "vertical scan",
    }[sweep.mode]
    title = [volume.site.name, f"{time:%Y-%m-%d %H:%M:%S} UTC", f"{scan} (sweep {sweep.index})"]
    return "   ".join(filter(None, title)), "  ·  ".join(filter(None, _facts(source)))


def _facts(source: ProcessedVolume) -> list[str]:
    volume, findings = source.volume, source.findings
    facts = [f"{volume.band} band" if volume.band else "", position(volume.site)]
    if layer := findings.get("melting_layer"):
        how = str(layer.get("source", "")).replace("_", " ")
        facts.append(f"melting layer {layer['bottom_m']:.0f} to {layer['top_m']:.0f} m ({how})")
    for key, name in (("dbz_bias_applied_db", "Z"), ("zdr_bias_applied_db", "ZDR")):
        if findings.get(key):
            facts.append(f"{name} bias of {findings[key]:+.2f} dB removed")
    return facts


def position(site: Site) -> str:
    """Empty if it is not known."""
    latitude_deg, east_deg = site.latitude_deg, (site.longitude_deg + 180) % 360 - 180
    if np.isnan(latitude_deg + east_deg):
        return ""
    return (
        f"{abs(latitude_deg):.2f}°{'S' if latitude_deg < 0 else 'N'} "
        f"{abs(east_deg):.2f}°{'W' if east_deg < 0 else 'E'}"
    )
