"""Settle the melting layer of a volume: as given, or else as seen, or else as assumed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.notes import Notes, assumed, warned
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.model.volume import Volume
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.melting.climate import usual_freezing_level_m
from polrad.retrieve.melting.detection import Detection, detect_melting_layer
from polrad.retrieve.melting.excess import measure_excess
from polrad.retrieve.melting.given import layer_from_field, layer_from_profile
from polrad.retrieve.melting.layer import (
    SEEN_CONFIDENCE,
    USUAL_BEAM_WIDTH_DEG,
    USUAL_DEPTH_M,
    MeltingLayer,
)
from polrad.retrieve.melting.profile import collect_samples
from polrad.retrieve.screen.votes import ScreenedSweep

_SAME_LAYER_M = 1000.0
_SURE_CONFIDENCE = 0.9
_RARE_SPREADS = 3.0  # of the climate's 0 °C level


def find_melting_layer(
    volume: Volume, screened: Sequence[ScreenedSweep], settings: Settings, side: SideData
) -> MeltingLayer:
    """The first of: the freezing level, a sounding, a temperature field, the bright band."""
    has_altitude = bool(np.isfinite(volume.site.altitude_m))
    altitude_m = float(volume.site.altitude_m) if has_altitude else 0.0
    beam_width_deg = volume.beam_width_deg or USUAL_BEAM_WIDTH_DEG
    samples = collect_samples(screened, beam_width_deg)
    usual = usual_freezing_level_m(volume.site.latitude_deg, volume.start_time)
    found = detect_melting_layer(samples, altitude_m, usual)
    layer = _given(volume, settings, side, altitude_m) or _from_echo(found, altitude_m, usual)
    notes = layer.notes
    if found.confidence >= SEEN_CONFIDENCE and abs(found.top_m - layer.top_m) > _SAME_LAYER_M:
        notes += warned(
            f"the 0 °C level given is at {layer.top_m:.0f} m above sea level, but the echo shows "
            f"a melting layer up to {found.top_m:.0f} m; the given one is used"
        )
    elif samples and found.is_sharp and found.confidence >= _SURE_CONFIDENCE:
        heights_m = layer.bottom_m - altitude_m, layer.top_m - altitude_m
        excess, by_sweep = measure_excess(samples, *heights_m)
        layer = replace(layer, excess=excess, excess_by_sweep=by_sweep)
    if not has_altitude:
        notes += assumed("the file gives no altitude, so the antenna is put at sea level")
    return replace(layer, beam_width_deg=beam_width_deg, notes=notes)


def _given(
    volume: Volume, settings: Settings, side: SideData, altitude_m: float
) -> MeltingLayer | None:
    if (level_m := settings.freezing_level_m) is not None:
        note = f"snow is taken to melt within {USUAL_DEPTH_M:.0f} m under the freezing level"
        return MeltingLayer(level_m - USUAL_DEPTH_M, level_m, "freezing_level", assumed(note))
    if side.sounding is not None:
        return layer_from_profile(side.sounding.heights_m, side.sounding.temperatures_c, "sounding")
    if side.temperatures_c is not None:
        if layer := layer_from_field(volume.sweeps, side.temperatures_c, altitude_m):
            return layer
        raise PolradError(
            f"{settings.temperature_file} has no temperature on this volume's gates; "
            "give another file, or --freezing-level"
        )
    if "temperature" in volume.field_names:
        return layer_from_field(volume.sweeps, _own_temperatures(volume), altitude_m)
    return None


def _own_temperatures(volume: Volume) -> dict[int, Floats]:
    fields = {sweep.index: volume.moments.read("temperature", sweep) for sweep in volume.sweeps}
    return {index: field for index, field in fields.items() if field is not None}


def _from_echo(found: Detection, altitude_m: float, usual: Estimate) -> MeltingLayer:
    bottom_m, top_m, confidence, notes = found.bottom_m, found.top_m, found.confidence, Notes()
    if confidence < SEEN_CONFIDENCE:
        notes = assumed(
            "no melting layer was seen or given; from latitude, season and the echo, it is liquid "
            f"below {bottom_m:.0f} m and ice above {top_m:.0f} m; give --freezing-level to replace "
            "this"
        )
        # Deep echo without a bright band is snow, unless this radar's ρhv fails to show the band.
        is_snow = top_m < altitude_m + USUAL_DEPTH_M
        if is_snow and top_m < usual.value - _RARE_SPREADS * usual.uncertainty:
            notes += warned(
                "the echo has no bright band at any height, so it is taken as snow, which is rare "
                "for this place and season; if it is rain, give --freezing-level"
            )
        return MeltingLayer(bottom_m, top_m, "assumed", notes, confidence)
    if confidence < _SURE_CONFIDENCE:
        notes += warned(
            f"the melting layer is uncertain, and may lie from {bottom_m:.0f} to {top_m:.0f} m; "
            "give --freezing-level or --sounding"
        )
    if not found.is_sharp:
        notes += assumed(
            "the melting layer was seen only far out, where the beam is wider than the layer, "
            "so its height is rough"
        )
    return MeltingLayer(bottom_m, top_m, "detected", notes, confidence)
