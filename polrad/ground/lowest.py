"""Rain near the ground: over each spot, the rate of the lowest gate that can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from polrad.errors import PolradError
from polrad.ground.tilts import SAME_TILT_DEG, Footprint, Tilt, grid_under
from polrad.model import products
from polrad.model.arrays import Bools, Floats
from polrad.model.codes import EchoClass, RainMethod
from polrad.model.maps import BEAM_HEIGHT, Frame, PolarGrid
from polrad.model.processed import ProcessedVolume
from polrad.model.volume import Sweep

# A beam this much higher than the lowest one says less about the ground than a poor low gate.
_MAX_CLIMB_KM = 3.0
# Behind this much loss, heavy rain can fall below the noise: an empty gate proves nothing.
_BLINDING_LOSS_DB = 25.0
_HIDES_THE_RAIN = (EchoClass.CLUTTER, EchoClass.INTERFERENCE)
_DRY_ICE = (EchoClass.DRY_SNOW, EchoClass.ICE_CRYSTALS, EchoClass.DRY_GRAUPEL)


@dataclass(frozen=True, eq=False)
class GroundMap:
    """Zero where it is dry, and NaN where the radar cannot tell."""

    grid: PolarGrid
    time: datetime  # when the lowest sweep began
    lowest_tilt_deg: float
    rates_mm_h: dict[str, Floats]  # by the name of the rate field
    height_km: Floats  # of the gate that served, above the antenna

    @property
    def frame(self) -> Frame:
        return self.rates_mm_h | {BEAM_HEIGHT.name: 1000 * self.height_km}


def ground_map(source: ProcessedVolume, tilts: list[Tilt], max_height_km: float) -> GroundMap:
    """Climb the tilts until a clean gate is found; failing that, keep the lowest known one."""
    first = tilts[0].sweeps[0]
    grid = grid_under(tilts, max_height_km)
    rates = {name: np.full(grid.shape, np.nan, np.float32) for name in source.rate_names}
    height_km = np.full(grid.shape, np.nan, np.float32)
    settled = np.zeros(grid.shape, bool)
    ceiling_km = np.minimum(tilts[0].height_km(grid) + _MAX_CLIMB_KM, max_height_km)
    for tilt in tilts:
        beam_km = tilt.height_km(grid)
        for repeat, sweep in enumerate(tilt.sweeps):
            footprint = Footprint(sweep, tilt.elevation_deg, grid)
            empty = np.isnan(height_km)
            # A repeat sees the same clutter, so it only fills what the first pass left open.
            wanted = (empty if repeat else ~settled) & footprint.scanned & (beam_km <= ceiling_km)
            if not wanted.any():
                continue
            is_known, is_clean = _known_and_clean(source, sweep, tilt)
            clean = wanted & footprint.sample(is_clean)
            taken = clean | (wanted & empty & footprint.sample(is_known))
            for name, rate in rates.items():
                rate[taken] = np.nan_to_num(
                    footprint.sample(source.field_or_empty(name, sweep))[taken]
                )
            np.copyto(height_km, beam_km, where=taken, casting="same_kind")
            settled |= clean
    if np.isnan(height_km).all():
        raise PolradError(
            f"no gate below {max_height_km:g} km has a rain rate; raise --max-height, "
            "or use a volume with a low tilt"
        )
    return GroundMap(grid, _start_time(source, first), tilts[0].elevation_deg, rates, height_km)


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
        held_deg = _hold_outwards(phase_deg)
        edges_km = np.arange(grid.range_bins + 1) * grid.step_km
        at_edges = np.array([np.interp(edges_km, footprint.gate_km, ray) for ray in held_deg])
        slope = np.diff(at_edges[footprint.ray], axis=1) / grid.step_km
        seen = footprint.sample(_phase_tells_rain(source, sweep, tilt, phase_deg))
        seen &= footprint.scanned & (tilt.height_km(grid) <= _melting_top_km(source))
        of_drops = seen & (footprint.sample(source.field_or_empty(products.HAIL.name, sweep)) != 1)
        zdr_db = footprint.sample(source.field_or_empty(products.ZDR.name, sweep))
        return np.where(seen, slope, np.nan).astype(np.float32), np.where(of_drops, zdr_db, np.nan)
    unknown = np.full(grid.shape, np.nan, np.float32)
    return unknown, unknown


def _phase_tells_rain(
    source: ProcessedVolume, sweep: Sweep, tilt: Tilt, phase_deg: Floats
) -> Bools:
    """Past a ray's last echo, a phase that stays level means no rain only if rain would show."""
    echo_ahead = np.logical_or.accumulate(np.isfinite(phase_deg)[:, ::-1], axis=1)[:, ::-1]
    is_ice = np.isin(source.field_or_empty(products.CLASSES.name, sweep), _DRY_ICE)
    is_known, _ = _known_and_clean(source, sweep, tilt)
    return (echo_ahead | is_known) & ~is_ice


def _known_and_clean(source: ProcessedVolume, sweep: Sweep, tilt: Tilt) -> tuple[Bools, Bools]:
    """A known gate has a rate or is seen to be dry. A clean one is also not clutter or blocked."""
    has_rate = np.isfinite(source.field_or_empty(source.rate_names[0], sweep))
    blocked_db = _blockage_db(source.findings.get("blocked_sectors") or [], sweep, tilt)[:, None]
    unseen = np.broadcast_to(blocked_db > _BLINDING_LOSS_DB, sweep.shape)
    pia_db = source.field(products.PIA.name, sweep)
    if pia_db is not None:
        unseen = _hold_outwards(pia_db) + blocked_db > _BLINDING_LOSS_DB
    known = has_rate | ~unseen
    if (unmeasured := source.volume.moments.unmeasured(sweep)) is not None:
        known &= ~unmeasured
    method = source.field(products.RAIN_METHOD.name, sweep)
    if method is not None:
        known &= method != RainMethod.UNKNOWN
    return known, known & ~_clutter(source, sweep) & (blocked_db == 0)


def _clutter(source: ProcessedVolume, sweep: Sweep) -> Bools:
    """Insects are left out where the classes tell them apart: they show that it is dry."""
    classes = source.field(products.CLASSES.name, sweep)
    if classes is not None:
        return np.isin(classes, _HIDES_THE_RAIN)
    return source.field_or_empty(products.CLUTTER.name, sweep) == 1


def _blockage_db(sectors: Sequence[dict[str, float]], sweep: Sweep, tilt: Tilt) -> Floats:
    """Per ray. An obstacle found in one sweep also stands before every sweep that is no higher."""
    loss_db = np.zeros(len(sweep.azimuth_deg), np.float32)
    for sector in sectors:
        if tilt.elevation_deg <= sector["elevation_deg"] + SAME_TILT_DEG:
            width_deg = (sector["end_deg"] - sector["start_deg"]) % 360
            inside = (sweep.azimuth_deg - sector["start_deg"]) % 360 <= width_deg
            loss_db[inside] = np.maximum(loss_db[inside], abs(sector["loss_db"] or np.inf))
    return loss_db


def _hold_outwards(values: Floats) -> Floats:
    """Carry a path integral across the gates without echo; it is 0 before the first echo."""
    last_seen = np.where(np.isfinite(values), np.arange(values.shape[1], dtype=np.int32), 0)
    np.maximum.accumulate(last_seen, axis=1, out=last_seen)
    return np.nan_to_num(np.take_along_axis(values, last_seen, axis=1))


def _melting_top_km(source: ProcessedVolume) -> float:
    """Above the antenna."""
    layer = source.findings.get("melting_layer")
    if not layer:
        return np.inf
    return (layer["top_m"] - float(np.nan_to_num(source.volume.site.altitude_m))) / 1000


def _start_time(source: ProcessedVolume, sweep: Sweep) -> datetime:
    times_s = sweep.time_s[np.isfinite(sweep.time_s)]
    offset = timedelta(seconds=float(times_s.min()) if times_s.size else 0)
    return (source.volume.start_time + offset).replace(microsecond=0)
