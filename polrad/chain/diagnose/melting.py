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
from polrad.retrieve.melting.assumed import assume_melting_layer
from polrad.retrieve.melting.detection import BrightBand, detect_bright_band
from polrad.retrieve.melting.excess import measure_excess
from polrad.retrieve.melting.given import layer_from_field, layer_from_profile
from polrad.retrieve.melting.layer import USUAL_BEAM_WIDTH_DEG, USUAL_DEPTH_M, MeltingLayer
from polrad.retrieve.melting.profile import Samples, collect_samples
from polrad.retrieve.screen.votes import ScreenedSweep

_SAME_LAYER_M = 1000.0


def find_melting_layer(
    volume: Volume, screened: Sequence[ScreenedSweep], settings: Settings, side: SideData
) -> MeltingLayer:
    """The first of: the freezing level, a sounding, a temperature field, the bright band."""
    has_altitude = bool(np.isfinite(volume.site.altitude_m))
    altitude_m = float(volume.site.altitude_m) if has_altitude else 0.0
    beam_width_deg = volume.beam_width_deg or USUAL_BEAM_WIDTH_DEG
    samples = collect_samples(screened, beam_width_deg)
    band = detect_bright_band(samples, altitude_m) if samples else None
    layer = _given(volume, settings, side, altitude_m)
    layer = layer or _from_echo(volume, samples, band, altitude_m)
    if samples and band:
        layer = _compared(layer, samples, band, altitude_m)
    notes = layer.notes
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


def _compared(
    layer: MeltingLayer, samples: Samples, band: BrightBand, altitude_m: float
) -> MeltingLayer:
    """Give the layer the profile of the bright band, or warn that the two are far apart."""
    bottom_m, top_m = layer.bottom_m - altitude_m, layer.top_m - altitude_m
    if abs(band.top_m - top_m) > _SAME_LAYER_M:
        far_apart = warned(
            f"the 0 °C level given is at {layer.top_m:.0f} m above sea level, but the echo shows "
            f"a melting layer up to {band.top_m + altitude_m:.0f} m; the given one is used"
        )
        return replace(layer, notes=layer.notes + far_apart)
    excess, by_sweep = measure_excess(samples, bottom_m, top_m) if band.is_sharp else (None, {})
    return replace(layer, excess=excess, excess_by_sweep=by_sweep)


def _from_echo(
    volume: Volume, samples: Samples | None, band: BrightBand | None, altitude_m: float
) -> MeltingLayer:
    if band is None:
        return assume_melting_layer(
            samples,
            latitude_deg=volume.site.latitude_deg,
            altitude_m=altitude_m,
            time=volume.start_time,
        )
    bottom_m, top_m = (round(height + altitude_m, -1) for height in (band.bottom_m, band.top_m))
    rough = assumed(
        "the melting layer was seen only far out, where the beam is wider than the layer; "
        f"its height is rough, and its depth is taken to be {USUAL_DEPTH_M:.0f} m"
    )
    return MeltingLayer(bottom_m, top_m, "detected", Notes() if band.is_sharp else rough)
