"""The melting layer, and where each gate lies against it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.model.notes import Notes
from polrad.retrieve.melting.excess import ExcessProfile, usual_excess
from polrad.retrieve.rays.gates import Gates

LAPSE_RATE_C_M = 0.0065  # of the standard atmosphere
_RAIN_LAPSE_C_M = 0.0055  # drops have the wet-bulb temperature, which follows the moist adiabat
USUAL_DEPTH_M = 500.0  # how far snow falls below the 0 °C level before it has melted
USUAL_BEAM_WIDTH_DEG = 1.0
SEEN_CONFIDENCE = 0.5  # from which a layer is reported as detected

Source: TypeAlias = Literal[
    "detected", "freezing_level", "sounding", "temperature_field", "assumed"
]


@dataclass(frozen=True, eq=False)
class BeamPosition:
    """Per gate. Where neither `below` nor `above` holds, part of the beam may be in the layer."""

    temperature_c: Floats  # on the beam's axis
    below: Bools  # the whole beam is in liquid
    above: Bools  # the whole beam is above the top
    level: Floats  # -1 where `below` ends, 0 in the middle of the layer, 1 where `above` begins
    # Z less the Z of the rain that this melts into, if the echo is stratiform: positive in the
    # bright band, and negative in the snow over it. It fades with the confidence.
    excess_db: Floats
    confidence: float = 1.0  # in the layer; at 0 its bottom and top are a cautious guess

    @property
    def is_assumed(self) -> bool:
        return self.confidence < SEEN_CONFIDENCE


@dataclass(frozen=True, eq=False)
class MeltingLayer:
    """Heights are above sea level, and may lie under the ground.

    With no confidence, it is not a layer but the span in which that probably lies.
    """

    bottom_m: float
    top_m: float
    source: Source
    notes: Notes = field(default_factory=Notes)
    confidence: float = 1.0
    beam_width_deg: float = USUAL_BEAM_WIDTH_DEG
    profile: tuple[Floats, Floats] | None = None  # heights in m, rising, and their °C
    temperatures_c: dict[int, Floats] = field(default_factory=dict)  # (rays, gates), by sweep
    excess: ExcessProfile | None = None  # as measured in the volume
    excess_by_sweep: dict[int, ExcessProfile] = field(default_factory=dict)

    def position(self, gates: Gates, altitude_m: float) -> BeamPosition:
        """Where the gates of a radar at `altitude_m` lie; an unknown altitude counts as 0."""
        height_m = gates.height_km * 1000 + (float(altitude_m) if np.isfinite(altitude_m) else 0)
        temperature_c = self._temperature_c(height_m)
        if gates.sweep.index in self.temperatures_c:
            # Air that is warmer here than the mean at this height lifts the layer with it.
            local_c = gates.pack(self.temperatures_c[gates.sweep.index])
            local_c = np.where(np.isfinite(local_c), local_c, temperature_c)
            height_m = height_m - (local_c - temperature_c) / LAPSE_RATE_C_M
            temperature_c = local_c
        half_depth_m = float(self.top_m - self.bottom_m) / 2
        over_bottom_m = height_m - float(self.bottom_m)
        half_beam_m = self._half_beam_m(gates)
        level = (over_bottom_m - half_depth_m) / (half_depth_m + self.confidence * half_beam_m)
        excess = self.excess_by_sweep.get(gates.sweep.index, self._volume_excess)
        excess_db = self.confidence * excess.seen_db(over_bottom_m, half_beam_m)
        return BeamPosition(temperature_c, level < -1, level > 1, level, excess_db, self.confidence)

    @cached_property
    def _volume_excess(self) -> ExcessProfile:
        return self.excess or usual_excess(self.top_m - self.bottom_m)

    def _half_beam_m(self, gates: Gates) -> Floats:
        """From the axis to the half-power edge, in height."""
        elevation = np.radians(gates.sweep.elevation_deg)
        per_km = 500 * np.radians(self.beam_width_deg) * np.abs(np.cos(elevation))
        return gates.range_km * gates.per_gate(np.nan_to_num(per_km).astype(np.float32))

    def _temperature_c(self, height_m: Floats) -> Floats:
        if self.profile is None:
            doubt_m = (1 - self.confidence) * max(self.top_m - self.bottom_m - USUAL_DEPTH_M, 0)
            freezing_m = self.top_m - doubt_m / 2
            under_m = float(freezing_m) - height_m
            return under_m * LAPSE_RATE_C_M - under_m.clip(0) * (LAPSE_RATE_C_M - _RAIN_LAPSE_C_M)
        heights, temperatures = self.profile
        beyond_m = height_m - np.clip(height_m, heights[0], heights[-1])
        inside_c = np.interp(height_m, heights, temperatures)
        return (inside_c - beyond_m * LAPSE_RATE_C_M).astype(np.float32)
