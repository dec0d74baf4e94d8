"""The melting layer from temperatures that the user gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.notes import Notes, warned
from polrad.model.volume import Sweep
from polrad.physics.beam import beam_height_km
from polrad.retrieve.melting.layer import LAPSE_RATE_C_M, USUAL_DEPTH_M, MeltingLayer, Source

# Snow has melted after the warmth that it meets in the usual depth at the usual lapse rate.
_MELTING_WARMTH_C_M = LAPSE_RATE_C_M * USUAL_DEPTH_M**2 / 2
_STEP_M = 10.0
_LOWEST_M, _HIGHEST_M = -9000.0, 9000.0
_FAR_BEYOND_M = 500.0
_FIELD_BIN_M = 100.0


def layer_from_profile(heights_m: Floats, temperatures_c: Floats, source: Source) -> MeltingLayer:
    """Follow snow down through a temperature profile, whose heights rise.

    The top is the 0 °C level of the highest warm layer that melts it all; a weaker inversion
    above that is passed over. Beyond its ends, the profile goes on at the usual lapse rate.
    """
    levels_m = np.arange(_HIGHEST_M, _LOWEST_M, -_STEP_M)
    beyond_m = levels_m - np.clip(levels_m, heights_m[0], heights_m[-1])
    levels_c = np.interp(levels_m, heights_m, temperatures_c) - beyond_m * LAPSE_RATE_C_M
    is_warm = levels_c > 0
    if is_warm[0]:
        raise PolradError(
            f"the temperatures stay above 0 °C up to {_HIGHEST_M:.0f} m; check their units"
        )
    warmth = np.cumsum(np.maximum(levels_c, 0)) * _STEP_M
    since_cold = warmth - np.maximum.accumulate(np.where(is_warm, 0, warmth))
    melted = np.flatnonzero(since_cold >= _MELTING_WARMTH_C_M)
    if not len(melted):
        top_m, bottom_m = _LOWEST_M + USUAL_DEPTH_M, _LOWEST_M
    else:
        top_m = float(levels_m[np.flatnonzero(~is_warm[: melted[0]])[-1]])
        bottom_m = float(levels_m[melted[0]])
    notes = Notes()
    if top_m > heights_m[-1] + _FAR_BEYOND_M:
        notes += warned(
            f"the temperatures end at {heights_m[-1]:.0f} m, under the 0 °C level, "
            f"which is put at {top_m:.0f} m by a lapse rate of 6.5 °C/km"
        )
    if np.any((heights_m < bottom_m) & (temperatures_c < 0)):
        notes += warned(
            f"there is air below 0 °C under the melting layer at {bottom_m:.0f} m: "
            "rain there may freeze, and is still reported as rain"
        )
    return MeltingLayer(bottom_m, top_m, source, notes, profile=(heights_m, temperatures_c))


def layer_from_field(
    sweeps: Sequence[Sweep], temperatures_c: Mapping[int, Floats], altitude_m: float
) -> MeltingLayer | None:
    """The layer of a field's mean profile, which keeps the field; None if the field is empty."""
    heights: list[Floats] = [np.zeros(0)]
    values: list[Floats] = [np.zeros(0)]
    for sweep in sweeps:
        if sweep.index in temperatures_c:
            rays = slice(None, None, max(1, sweep.shape[0] // 60))
            height_km = beam_height_km(sweep.range_km, sweep.elevation_deg[rays, None])
            heights.append(height_km.ravel() * 1000 + altitude_m)
            values.append(temperatures_c[sweep.index][rays].ravel())
    height_m, value_c = np.concatenate(heights), np.concatenate(values)
    known = np.isfinite(height_m + value_c)
    if not known.any():
        return None
    _, bins, counts = np.unique(
        height_m[known] // _FIELD_BIN_M, return_inverse=True, return_counts=True
    )
    mean_m, mean_c = (np.bincount(bins, each[known]) / counts for each in (height_m, value_c))
    layer = layer_from_profile(mean_m, mean_c, "temperature_field")
    return replace(layer, temperatures_c=dict(temperatures_c))
