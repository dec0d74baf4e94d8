"""From a map and gauges to adjusted totals, faulty readings, and estimates at gauges left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from polrad.ground.adjust.bias import mean_field_bias
from polrad.ground.adjust.kriging import (
    FACTOR_RANGE_KM,
    MODELS,
    RANGES_KM,
    Correction,
    krige,
    unexplained,
)
from polrad.ground.adjust.network import Network, places_km
from polrad.ground.adjust.patterns import FIELD, Cells, amplitude
from polrad.ground.adjust.screen import FAULTS, Evidence, screen
from polrad.ground.gauges import Gauge, by_station
from polrad.ground.scores import Pair, Skipped, pair_up, sample
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.maps import MapFile
from polrad.model.products import ACCUMULATION

# Kriging holds to the first distance from a gauge. Beyond the second, only the bias is applied.
_NEAR_KM, _FAR_KM = 15.0, 50.0
_TRACE_MM = 0.05  # less than this is not put where the radar has none
_EVEN_MM_H = 0.02  # spreads a long reading over its periods where the radar has no rain
_BLOCK_PERIODS = 240  # that are solved together
_BATCH_VALUES, _CHUNK_VALUES = 12_000_000, 500_000  # held at once, of maps and of distances


@dataclass(frozen=True, eq=False)
class _Block:
    """Successive periods, solved together."""

    first: int
    network: Network
    bias: Floats  # (period, view)
    correction: Correction | None
    left_out_mm: Floats


class Adjustment:
    """`method` is "bias", or a key of MODELS."""

    def __init__(
        self, file: MapFile, gauges: Sequence[Gauge], method: str, min_coverage: float
    ) -> None:
        self.file, self.method = file, method
        self.pairs: list[Pair] = []  # the readings that are used, with the radar's own totals
        self.left_out: list[Pair] = []  # the same, with the totals adjusted to the other gauges
        self.skipped: list[Skipped] = []
        self.faulty: list[Skipped] = []
        self._blocks: list[_Block] = []
        stations = list(by_station(gauges))
        if stations:
            estimator, samples = next(iter(sample(file, stations).items()))
            pairs, self.skipped = pair_up(gauges, stations, {estimator: samples}, min_coverage)
            if pairs:
                self._cells = Cells(file)
                self._solve(pairs)

    @property
    def bias_factors(self) -> list[float]:
        found = [float(bias) for block in self._blocks for bias in block.bias[:, -1]]
        return found or [1.0] * len(self.file.periods)

    @property
    def gauge_counts(self) -> list[int]:
        found = [int(n) for block in self._blocks for n in block.network.usable.sum(axis=1)]
        return found or [0] * len(self.file.periods)

    def totals(self) -> Iterator[Floats]:
        """Of each period in turn."""
        if not self._blocks:
            yield from map(self._radar, range(len(self.file.periods)))
        for block in self._blocks:
            periods, step = range(len(block.bias)), _BATCH_VALUES // len(self._cells.places_km) + 1
            for first in periods[::step]:
                yield from self._totals(block, periods[first : first + step])

    def _radar(self, number: int) -> Floats:
        return self.file.read(ACCUMULATION.name, number)

    def _solve(self, pairs: list[Pair]) -> None:
        stations = list(by_station(pair.gauge for pair in pairs))
        column = {station: at for at, station in enumerate(stations)}
        longitude_deg, latitude_deg = np.array(
            [(s.longitude_deg, s.latitude_deg) for s in stations]
        ).T
        index = self.file.index_at(longitude_deg, latitude_deg)
        places, periods = places_km(longitude_deg, latitude_deg), self.file.periods
        at_gauges = (self._at_gauges(self._radar(number), index) for number in range(len(periods)))
        radar_mm, least_mm, most_mm, patterns = map(np.array, zip(*at_gauges, strict=True))
        length_h = np.array([period.seconds / 3600 for period in periods])
        hours = np.array([period.start.timestamp() / 3600 for period in periods]) + length_h / 2

        # A reading of several periods is shared among them as the radar's rain is.
        gauge_mm = np.full(radar_mm.shape, np.nan)
        shares = np.nan_to_num(radar_mm) + _EVEN_MM_H * length_h[:, None]
        for pair in sorted(pairs, key=lambda pair: -len(pair.numbers)):
            at = pair.numbers, column[pair.gauge.station]
            gauge_mm[at] = pair.gauge_mm * (shares[at] / shares[at].sum())
        gauge_mm[np.isnan(radar_mm)] = np.nan

        faults = np.zeros(gauge_mm.shape, int)
        for first in range(0, len(periods), _BLOCK_PERIODS):
            part = slice(first, first + _BLOCK_PERIODS)
            seen = Evidence(gauge_mm[part], radar_mm[part], least_mm[part], most_mm[part])
            faults[part], usable_without = screen(seen, places)
            usable = np.isfinite(seen.gauge_mm) & (faults[part] == 0)
            amounts = seen.gauge_mm, seen.radar_mm
            # A gauge stands for its cell, since that is where the map is read.
            network = Network(
                self._cells.places_km[index], hours[part], *amounts, usable, usable_without
            )
            self._blocks.append(self._block(first, network, patterns[part]))
        left_out_mm = np.nan_to_num(np.concatenate([block.left_out_mm for block in self._blocks]))
        for pair in pairs:
            at = pair.numbers, column[pair.gauge.station]
            if fault := faults[at].max():
                self.faulty.append(Skipped(replace(pair.gauge, period=pair.period), *FAULTS[fault]))
            else:
                self.pairs.append(pair)
                self.left_out.append(replace(pair, radar_mm=float(left_out_mm[at].sum())))

    def _at_gauges(self, mm: Floats, index: Ints) -> list[Floats]:
        found = mm.ravel()[index], *self._cells.extremes(mm, index), self._cells.patterns(mm, index)
        return [each.astype(float) for each in found]

    def _block(self, first: int, network: Network, patterns: Floats) -> _Block:
        bias = mean_field_bias(network)
        if self.method == "bias":
            return _Block(first, network, bias, None, bias[:, :-1] * network.radar_mm)
        correction = krige(network, patterns, MODELS[self.method])
        apart_km = cdist(network.places_km, network.places_km)
        np.fill_diagonal(apart_km, np.inf)
        nearest_km = np.array(
            [apart_km[usable].min(axis=0, initial=np.inf) for usable in network.usable]
        )
        for period, views in network.usable_without.items():
            for view, usable in views.items():
                nearest_km[period, view] = apart_km[view, usable].min(initial=np.inf)
        variance = unexplained(correction.variances[:, :-1], patterns, nearest_km)
        left_out_mm = _blended(
            network.radar_mm, bias[:, :-1], correction.left_out, variance, nearest_km
        )
        return _Block(first, network, bias, correction, left_out_mm)

    def _totals(self, block: _Block, periods: range) -> Iterator[Floats]:
        cells, network, correction = self._cells, block.network, block.correction
        if correction is None:
            yield from (self._radar(block.first + n) * float(block.bias[n, -1]) for n in periods)
            return
        residuals, factors = _spread(
            correction.weights[periods], network.places_km, cells.places_km
        )
        usable: Bools | None = None
        for period, residual, factor in zip(periods, residuals, factors, strict=True):
            if usable is None or (usable != network.usable[period]).any():
                usable = network.usable[period]
                nearest_km = _nearest_km(network.places_km[usable], cells.places_km)
            mm = self._radar(block.first + period)
            patterns, (*coefficients, offset) = cells.patterns(mm), correction.coefficients[period]
            added = patterns @ coefficients + patterns[:, FIELD] * factor
            added += amplitude(patterns) * (residual + offset)
            variance = unexplained(correction.variances[period, -1], patterns, nearest_km)
            adjusted = _blended(mm.ravel(), block.bias[period, -1], added, variance, nearest_km)
            yield adjusted.reshape(cells.shape).astype(np.float32)


def _blended(
    radar_mm: Floats, bias: Floats, added: Floats, variance: Floats, nearest_km: Floats
) -> Floats:
    """The kriged rain near gauges, which gives way smoothly to the radar's, times its bias."""
    kriged_mm = np.maximum(np.sqrt(np.maximum(radar_mm, 0)) + added, 0) ** 2
    # The square of a mean root is short of the mean by the variance. Dry ground stays dry.
    kriged_mm += variance * kriged_mm / (kriged_mm + variance)
    far = np.clip((nearest_km - _NEAR_KM) / (_FAR_KM - _NEAR_KM), 0, 1)
    far = far * far * (3 - 2 * far)
    mm = (1 - far) * kriged_mm + far * bias * np.maximum(radar_mm, 0)
    return np.where((radar_mm <= 0) & (mm < _TRACE_MM), 0, mm)


def _nearest_km(gauges_km: Floats, cells_km: Floats) -> Floats:
    nearest_km, placed = np.full(len(cells_km), np.inf), np.isfinite(cells_km[:, 0])
    nearest_km[placed] = KDTree(gauges_km).query(cells_km[placed], distance_upper_bound=_FAR_KM)[0]
    return nearest_km


def _spread(weights: Floats, gauges_km: Floats, cells_km: Floats) -> Floats:
    """The residual and the factor, each as (period, cell). The periods share the distances."""
    spread = np.zeros((2, len(weights), len(cells_km)), np.float32)
    weights = np.ascontiguousarray(weights.transpose(1, 0, 2), np.float32)
    near = np.flatnonzero(np.isfinite(_nearest_km(gauges_km, cells_km)))
    for chunk in np.array_split(near, len(near) * len(gauges_km) // _CHUNK_VALUES + 1):
        apart_km = cdist(gauges_km, cells_km[chunk]).astype(np.float32)
        # Further than 30 ranges is nothing, and would end in numbers that are slow to multiply.
        *residuals, spread[1][:, chunk] = (
            weight @ np.exp(np.maximum(apart_km / -range_km, -30))
            for weight, range_km in zip(weights, (*RANGES_KM, FACTOR_RANGE_KM), strict=True)
        )
        spread[0][:, chunk] = sum(residuals)
    return spread
