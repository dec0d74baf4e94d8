"""From a series of ground maps to frames of totals, or of rates, and to basin means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from polrad import __version__
from polrad.ground.basins import Basin, BasinBins, basin_row, reach_warnings
from polrad.ground.ground_map import LASTING_ERROR
from polrad.ground.integrate import PASSING_ERROR, integrate, split_into_periods, uncovered
from polrad.ground.passes import Pass, Passes
from polrad.ground.series import PHASE_SLOPE, ZDR, Series
from polrad.model import products
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.model.maps import BEAM_HEIGHT, COVERAGE, Frame, Layer, MapLayout, Period
from polrad.model.products import Product
from polrad.physics.rain_table import rain_table

_BASIN_PHASE = "basin_phase"  # one rate per basin, summed over time like the maps
_MIN_PHASE_COVERAGE = 0.9  # of the time for which the basin's rate is known
_RAIN_TEMPERATURE_C = 15.0  # the middle of the rain table
_GAS_NOTES = {
    True: "taken as restored by the radar",
    False: "restored by polrad",
    None: "half restored, since the volumes do not say whether the radar did; see --gas-loss",
}


@dataclass(frozen=True)
class Timing:
    start: datetime | None = None
    end: datetime | None = None
    period: timedelta | None = None
    max_gap: timedelta = timedelta(minutes=20)
    advection: bool = True  # move the rain between scans, and use every pass of a repeated tilt
    # Of a rolling total. It ends at the last scan, or now if that one is over `max_gap` old.
    now: datetime | None = None

    def holds(self, time: datetime, margin: timedelta = timedelta(0)) -> bool:
        return (self.start or time) - margin <= time <= (self.end or time) + margin

    def periods(self, times: Sequence[datetime]) -> list[Period]:
        is_late = self.now and self.now - times[-1] > self.max_gap
        end = self.end or (self.now if is_late else None)
        return split_into_periods(times, self.start, end, self.period)


# One period of a total, or one volume's rate: its frame, and a row for each basin.
Step: TypeAlias = tuple[Frame, list[dict[str, Any]]]


class RainMaps:
    """Totals over `timing`, or without it the rate of each volume."""

    def __init__(
        self,
        series: Series,
        timing: Timing | None,
        basins: Sequence[Basin] = (),
        periods: list[Period] | None = None,
    ) -> None:
        self.series, self.timing = series, timing
        self._passes = Passes(series, every_pass=bool(timing and timing.advection))
        self._times = times = [each.time for each in self._passes.passes]
        self.gaps: list[Period] = []
        self._bins = [BasinBins(basin, series.site, series.grid) for basin in basins]
        if timing is None:
            periods = [Period(time, time) for time in times]
            layers = estimator_layers(products.RAIN, series.estimators)
            more = BEAM_HEIGHT, products.RAIN_UNCERTAINTY
        else:
            periods = periods or timing.periods(times)
            self.gaps = uncovered(times, Period(periods[0].start, periods[-1].end), timing.max_gap)
            layers = estimator_layers(products.ACCUMULATION, series.estimators)
            more = COVERAGE, products.ACCUMULATION_UNCERTAINTY
        self._names = [layer.product.name for layer in layers]
        layers += map(Layer, more)
        self.layout = MapLayout(series.site, series.grid, periods, layers, self._attributes())

    @property
    def warnings(self) -> list[str]:
        gaps = [
            f"no coverage from {gap} ({gap.seconds / 60:.1f} min); the total leaves that time out"
            for gap in self.gaps
        ]
        return self.series.warnings + gaps + reach_warnings(self._bins)

    def steps(self) -> Iterator[Step]:
        return self._rates() if self.timing is None else self._totals(self.timing)

    def _rates(self) -> Iterator[Step]:
        for which, period in zip(self._passes.passes, self.layout.periods, strict=True):
            loaded = self._load(which)
            frame = {layer.product.name: loaded[layer.product.name] for layer in self.layout.layers}
            known = np.isfinite(frame[self._names[0]]).astype(np.float32)
            yield frame, self._basin_rows(period, frame, known, loaded[_BASIN_PHASE])

    def _totals(self, timing: Timing) -> Iterator[Step]:
        periods, grid = self.layout.periods, self.series.grid if timing.advection else None
        totals = integrate(self._times, self._summands, periods, timing.max_gap, grid)
        for period, total in zip(periods, totals, strict=True):
            amount_mm, coverage = total.amount_mm, total.coverage[self._names[0]]
            frame = {name: amount_mm[name] for name in self._names}
            frame[COVERAGE.name] = coverage
            error_mm = np.hypot(amount_mm[LASTING_ERROR], amount_mm[PASSING_ERROR])
            frame[products.ACCUMULATION_UNCERTAINTY.name] = error_mm
            needed = _MIN_PHASE_COVERAGE * np.array([bins.mean(coverage) for bins in self._bins])
            has_phase = total.coverage[_BASIN_PHASE] >= needed
            by_phase = np.where(has_phase, amount_mm[_BASIN_PHASE], np.nan)
            yield frame, self._basin_rows(period, frame, coverage, by_phase)

    def _summands(self, number: int) -> Frame:
        frame = self._load(self._passes.passes[number])
        del frame[BEAM_HEIGHT.name]
        variance = frame.pop(products.RAIN_UNCERTAINTY.name) ** 2 - frame[LASTING_ERROR] ** 2
        return frame | {PASSING_ERROR: np.sqrt(np.maximum(variance, 0))}

    def _load(self, which: Pass) -> Frame:
        """The main rate comes first."""
        volume, grid = self.series.maps[which.volume], self.series.grid
        loaded = self._passes.load(which)
        frame = dict(zip(self._names, map(loaded.pop, self.series.estimators), strict=True))
        by_phase = np.full(len(self._bins), np.nan)
        if self._bins and volume.band:
            wavelength_mm = volume.wavelength_mm or NOMINAL_WAVELENGTH_MM[volume.band]
            table = rain_table(volume.band, wavelength_mm, _RAIN_TEMPERATURE_C)
            maps = volume.load(PHASE_SLOPE, grid), volume.load(ZDR, grid), frame[self._names[0]]
            by_phase[:] = [bins.rate_from_phase(*maps, table) for bins in self._bins]
        return frame | loaded | {_BASIN_PHASE: by_phase}

    def _basin_rows(
        self, period: Period, frame: Frame, coverage: np.ndarray, by_phase: np.ndarray
    ) -> list[dict[str, Any]]:
        rain = {name: frame[name] for name in self._names}
        return [
            basin_row(bins, period, rain, coverage, phase)
            for bins, phase in zip(self._bins, by_phase, strict=True)
        ]

    def _attributes(self) -> dict[str, str]:
        maps = self.series.maps
        attributes = {
            "title": "Rain rate near the ground" if self.timing is None else "Rain totals",
            "source": f"polrad {__version__}",
            "instrument_name": self.series.site.name,
            "comment": "Over each spot, the rate is that of the lowest usable gate.",
            "volume_count": str(len(maps)),
        }
        if maps[0].has_profile:
            attributes["comment"] = "The rate is carried down the vertical profile to the ground."
            notes = dict.fromkeys(_GAS_NOTES[each.gas_corrected] for each in maps)
            attributes["gas_loss"] = "; ".join(notes)
        if self.timing is not None:
            attributes["comment"] += (
                f" It changes linearly between scans{', along its track' * self.timing.advection}."
                " Gaps of over "
                f"{self.timing.max_gap.total_seconds() / 60:g} min add nothing; see coverage."
            )
            attributes["missing_periods"] = "; ".join(map(str, self.gaps)) or "none"
        return attributes


def estimator_layers(product: Product, estimators: list[str]) -> list[Layer]:
    """The main estimator has the plain name, and the others add their own to it."""
    names = [product.name, *(products.of_estimator(product, e).name for e in estimators[1:])]
    return [
        Layer(replace(product, name=name), {"method": estimator})
        for name, estimator in zip(names, estimators, strict=True)
    ]
