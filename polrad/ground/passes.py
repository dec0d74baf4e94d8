"""From a volume to the map of each pass of its lowest tilt, and from a series back to rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from polrad.ground.ground_map import LASTING_ERROR, GroundMap
from polrad.ground.lowest import lowest_map
from polrad.ground.profile.descent import Descent
from polrad.ground.profile.steady import (
    CONVECTIVE,
    MEMORY_S,
    Reader,
    profile_arrays,
    steadying_factor,
)
from polrad.ground.series import Series
from polrad.ground.tilts import Tilt, grid_under, passes_of
from polrad.model import products
from polrad.model.maps import BEAM_HEIGHT, Frame
from polrad.model.processed import ProcessedVolume

_NEIGHBOURS = 6  # on either side


class Mapper:
    """Maps one volume: the rain at the ground, or without `profile` that of the lowest gates."""

    def __init__(
        self,
        source: ProcessedVolume,
        tilts: list[Tilt],
        max_height_km: float,
        profile: bool,
        max_rate_mm_h: float = np.inf,
    ) -> None:
        self.source, self.tilts, self.max_height_km = source, tilts, max_height_km
        self.grid = grid_under(tilts, max_height_km)
        self._descent = Descent(source, tilts, self.grid, max_rate_mm_h) if profile else None

    def maps(self) -> Iterator[GroundMap]:
        """One for each pass, in order of time."""
        for tilts in passes_of(self.tilts):
            if self._descent:
                yield self._descent.map(tilts, self.max_height_km)
            else:
                yield lowest_map(self.source, tilts, self.grid, self.max_height_km)

    def profile_arrays(self) -> Frame:
        return profile_arrays(self._descent) if self._descent else {}


@dataclass(frozen=True)
class Pass:
    time: datetime
    volume: int  # in the series
    number: int  # in the volume


class Passes:
    """Loads the maps of a series on its grid, with the profile steadied."""

    def __init__(self, series: Series, every_pass: bool) -> None:
        self.series = series
        found = [
            Pass(time, place, number)
            for place, volume in enumerate(series.maps)
            for number, (time, _) in enumerate(volume.passes if every_pass else volume.passes[:1])
        ]
        by_time = {each.time: each for each in sorted(found, key=lambda each: -each.number)}
        self.passes = [by_time[time] for time in sorted(by_time)]

    def load(self, which: Pass) -> Frame:
        """Each estimator's rate under the estimator's name, the errors, and the beam's height."""
        volume, grid = self.series.maps[which.volume], self.series.grid
        read = volume.passes[which.number][1]
        names = {name: volume.estimators[name] for name in self.series.estimators}
        names |= {name: name for name in (products.RAIN_UNCERTAINTY.name, LASTING_ERROR)}
        frame = {name: grid.adopt(read(stored), volume.grid) for name, stored in names.items()}
        height_m = grid.adopt(read(BEAM_HEIGHT.name), volume.grid)
        if volume.has_profile and (others := self._neighbours(which.volume)):
            convective = volume.load(CONVECTIVE, grid).astype(np.float32)
            factor = steadying_factor(volume.read, others, height_m / 1000, convective, grid)
            frame = {name: factor * values for name, values in frame.items()}
        return frame | {BEAM_HEIGHT.name: height_m}

    def _neighbours(self, place: int) -> list[tuple[Reader, float]]:
        maps = self.series.maps
        near = range(max(place - _NEIGHBOURS, 0), min(place + _NEIGHBOURS + 1, len(maps)))
        apart_s = {n: abs((maps[n].time - maps[place].time).total_seconds()) for n in near}
        return [
            (maps[n].read, seconds)
            for n, seconds in apart_s.items()
            if n != place and seconds < MEMORY_S and maps[n].has_profile
        ]
