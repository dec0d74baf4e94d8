"""From a series of ground maps to frames of totals, or of rates, and to basin means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from polrad import __version__
from polrad.ground.basins import Basin, BasinBins
from polrad.ground.integrate import integrate, split_into_periods, uncovered
from polrad.ground.series import PHASE_SLOPE, ZDR, Series, VolumeMap
from polrad.model import products
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.model.figures import rounded
from polrad.model.maps import BEAM_HEIGHT, COVERAGE, Frame, Layer, MapLayout, Period
from polrad.model.products import Product
from polrad.physics.rain_table import rain_table

_BASIN_PHASE = "basin_phase"  # one rate per basin, summed over time like the maps
_MIN_PHASE_COVERAGE = 0.9  # of the time for which the basin's rate is known
_RAIN_TEMPERATURE_C = 15.0  # the middle of the rain table


@dataclass(frozen=True)
class Timing:
    start: datetime | None = None
    end: datetime | None = None
    period: timedelta | None = None
    max_gap: timedelta = timedelta(minutes=20)


# One period of a total, or one volume's rate: its frame, and a row for each basin.
Step: TypeAlias = tuple[Frame, list[dict[str, Any]]]


class RainMaps:
    """Totals over `timing`, or without it the rate of each volume."""

    def __init__(self, series: Series, timing: Timing | None, basins: Sequence[Basin] = ()) -> None:
        self.series, self.timing, times = series, timing, series.times
        self.gaps: list[Period] = []
        self._bins = [BasinBins(basin, series.site, series.grid) for basin in basins]
        if timing is None:
            periods = [Period(time, time) for time in times]
            layers = [*_layers(products.RAIN, series.estimators), Layer(BEAM_HEIGHT)]
        else:
            periods = split_into_periods(times, timing.start, timing.end, timing.period)
            self.gaps = uncovered(times, Period(periods[0].start, periods[-1].end), timing.max_gap)
            layers = [*_layers(products.ACCUMULATION, series.estimators), Layer(COVERAGE)]
        self._names = [layer.product.name for layer in layers[:-1]]
        self.layout = MapLayout(series.site, series.grid, periods, layers, self._attributes())

    @property
    def warnings(self) -> list[str]:
        gaps = [
            f"no coverage from {gap} ({gap.seconds / 60:.1f} min); the total leaves that time out"
            for gap in self.gaps
        ]
        beyond = [
            f"only {bins.share_in_reach:.0%} of the basin {bins.basin.name!r} is within range"
            for bins in self._bins
            if bins.share_in_reach < 0.99
        ]
        return self.series.warnings + gaps + beyond

    def steps(self) -> Iterator[Step]:
        return self._rates() if self.timing is None else self._totals(self.timing.max_gap)

    def _rates(self) -> Iterator[Step]:
        for volume, period in zip(self.series.maps, self.layout.periods, strict=True):
            frame = self._load(volume)
            by_phase = frame.pop(_BASIN_PHASE)
            frame[BEAM_HEIGHT.name] = volume.load(BEAM_HEIGHT.name, self.series.grid)
            known = np.isfinite(frame[self._names[0]]).astype(np.float32)
            yield frame, self._basin_rows(period, frame, known, by_phase, "mm_h")

    def _totals(self, max_gap: timedelta) -> Iterator[Step]:
        maps, periods = self.series.maps, self.layout.periods
        totals = integrate(self.series.times, lambda n: self._load(maps[n]), periods, max_gap)
        for period, total in zip(periods, totals, strict=True):
            coverage = total.coverage[self._names[0]]
            frame = {name: total.amount_mm[name] for name in self._names}
            frame[COVERAGE.name] = coverage
            needed = _MIN_PHASE_COVERAGE * np.array([bins.mean(coverage) for bins in self._bins])
            has_phase = total.coverage[_BASIN_PHASE] >= needed
            by_phase = np.where(has_phase, total.amount_mm[_BASIN_PHASE], np.nan)
            yield frame, self._basin_rows(period, frame, coverage, by_phase, "mm")

    def _load(self, volume: VolumeMap) -> Frame:
        grid = self.series.grid
        frame = {
            name: volume.load(volume.estimators[estimator], grid)
            for name, estimator in zip(self._names, self.series.estimators, strict=True)
        }
        by_phase = np.full(len(self._bins), np.nan)
        if self._bins and volume.band:
            wavelength_mm = volume.wavelength_mm or NOMINAL_WAVELENGTH_MM[volume.band]
            table = rain_table(volume.band, wavelength_mm, _RAIN_TEMPERATURE_C)
            maps = volume.load(PHASE_SLOPE, grid), volume.load(ZDR, grid), frame[self._names[0]]
            by_phase[:] = [bins.rate_from_phase(*maps, table) for bins in self._bins]
        return frame | {_BASIN_PHASE: by_phase}

    def _basin_rows(
        self, period: Period, frame: Frame, coverage: np.ndarray, by_phase: np.ndarray, unit: str
    ) -> list[dict[str, Any]]:
        main, *others = self._names
        return [
            {
                "basin": bins.basin.name,
                **period.record(),
                "area_km2": rounded(bins.area_km2, 3),
                "coverage": rounded(bins.coverage(coverage), 3),
                f"rain_{unit}": rounded(bins.mean(frame[main]), 3),
                f"rain_from_phase_{unit}": rounded(phase, 3),
                **{
                    f"rain{name.removeprefix(main)}_{unit}": rounded(bins.mean(frame[name]), 3)
                    for name in others
                },
            }
            for bins, phase in zip(self._bins, by_phase, strict=True)
        ]

    def _attributes(self) -> dict[str, str]:
        attributes = {
            "title": "Rain rate near the ground" if self.timing is None else "Rain totals",
            "source": f"polrad {__version__}",
            "instrument_name": self.series.site.name,
            "comment": "Over each spot, the rate is that of the lowest usable gate.",
            "volume_count": str(len(self.series.maps)),
        }
        if self.timing is not None:
            attributes["comment"] += (
                " It changes linearly between scans. Gaps of over "
                f"{self.timing.max_gap.total_seconds() / 60:g} min add nothing; see coverage."
            )
            attributes["missing_periods"] = "; ".join(map(str, self.gaps)) or "none"
        return attributes


def _layers(product: Product, estimators: list[str]) -> list[Layer]:
    """The main estimator has the plain name, and the others add their own to it."""
    names = [product.name, *(products.of_estimator(product, e).name for e in estimators[1:])]
    return [
        Layer(replace(product, name=name), {"method": estimator})
        for name, estimator in zip(names, estimators, strict=True)
    ]
