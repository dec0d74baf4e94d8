"""What the basins' estimate from ΦDP needs of a volume."""

import numpy as np

from polrad.ground.looks import Sight, hold_outwards
from polrad.ground.tilts import Footprint, Tilt
from polrad.model import products
from polrad.model.arrays import Bools, Floats
from polrad.model.codes import EchoClass
from polrad.model.maps import PolarGrid
from polrad.model.processed import ProcessedVolume

_DRY_ICE = (EchoClass.DRY_SNOW, EchoClass.ICE_CRYSTALS, EchoClass.DRY_GRAUPEL)


def phase_and_zdr(
    source: ProcessedVolume, tilts: list[Tilt], grid: PolarGrid
) -> tuple[Floats, Floats]:
    """Of the lowest polarimetric sweep: the rise of ΦDP across each bin in °/km, and ZDR in dB.

    Summed along a ray, the rise is the difference of ΦDP between the two ends. It is NaN where
    there is no phase, where the beam is blind, in dry ice, and above the melting layer. ZDR is
    that of drops, so NaN in hail.
    """
    for tilt in tilts:
        sweep = tilt.sweeps[0]
        phase_deg = source.field(products.PHIDP.name, sweep)
        if phase_deg is None or not source.is_polarimetric(sweep):
            continue
        footprint = Footprint(sweep, tilt.elevation_deg, grid)
        held_deg = hold_outwards(phase_deg)
        edges_km = np.arange(grid.range_bins + 1) * grid.step_km
        at_edges = np.array([np.interp(edges_km, footprint.gate_km, ray) for ray in held_deg])
        slope = np.diff(at_edges[footprint.ray], axis=1) / grid.step_km
        seen = footprint.sample(_phase_tells_rain(Sight(source, sweep, tilt), phase_deg))
        seen &= footprint.scanned & (tilt.height_km(grid) <= _melting_top_km(source))
        of_drops = seen & (footprint.sample(source.field_or_empty(products.HAIL.name, sweep)) != 1)
        zdr_db = footprint.sample(source.field_or_empty(products.ZDR.name, sweep))
        return np.where(seen, slope, np.nan).astype(np.float32), np.where(of_drops, zdr_db, np.nan)
    unknown = np.full(grid.shape, np.nan, np.float32)
    return unknown, unknown


def _phase_tells_rain(sight: Sight, phase_deg: Floats) -> Bools:
    """Past a ray's last echo, a phase that stays level means no rain only if rain would show."""
    echo_ahead = np.logical_or.accumulate(np.isfinite(phase_deg)[:, ::-1], axis=1)[:, ::-1]
    is_ice = np.isin(sight.field(products.CLASSES.name), _DRY_ICE)
    return (echo_ahead | sight.known) & ~is_ice


def _melting_top_km(source: ProcessedVolume) -> float:
    """Above the antenna."""
    layer = source.findings.get("melting_layer")
    if not layer:
        return np.inf
    return (layer["top_m"] - float(np.nan_to_num(source.volume.site.altitude_m))) / 1000
