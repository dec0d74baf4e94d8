"""The mosaic's job: plan the grid and times, have the radars tiled, then blend and write them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from polrad import __version__
from polrad.errors import PolradError
from polrad.ground.accumulate import Timing
from polrad.ground.adjust.record import record
from polrad.ground.basins import Basin, BasinCells, basin_row, reach_warnings
from polrad.ground.mosaic.blend import DOMINANT, Blend, Overlaps
from polrad.ground.mosaic.schedule import Schedule
from polrad.ground.mosaic.tiles import common_grid, window_of
from polrad.io.maps.files import Gridding
from polrad.io.maps.joined import same_grid_writers
from polrad.jobs.accumulate import period_figures
from polrad.jobs.batch.report import Task
from polrad.jobs.mosaic.radars import Radar, schedule_of
from polrad.jobs.mosaic.tiles import Plan, RadarTask, Spooled, tile_radar
from polrad.jobs.volume_maps import Runner
from polrad.model import products
from polrad.model.figures import rounded
from polrad.model.maps import COVERAGE, Layer, MapLayout, Period
from polrad.model.products import Product
from polrad.model.volume import Site

_PIXEL_KM = 1.0


@dataclass(frozen=True)
class Mosaic:
    """What was written."""

    product: Product
    radars: list[dict[str, Any]]
    periods: list[dict[str, Any]]
    overlaps: list[dict[str, Any]]
    basins: list[dict[str, Any]]


class Mosaicker:
    """Adds to `warnings` and, by the name of the radar, to `errors`."""

    def __init__(self, radars: Sequence[Radar], warnings: list[str], errors: dict[str, str]):
        self.radars, self.warnings, self.errors = list(radars), warnings, errors
        self.radar_warnings: list[str] = []  # which the runner has printed
        self._tiles: list[dict[Period, Spooled]] = []

    def tile(
        self, timing: Timing, as_rates: bool, gridding: Gridding, folder: Path, run: Runner
    ) -> None:
        pixel_km = gridding.pixel_km or _PIXEL_KM
        footprints = [radar.footprint for radar in self.radars]
        pixels = common_grid(footprints, gridding.crs, pixel_km, gridding.bounds)
        tasks: list[Task] = [
            RadarTask((), radar=radar, window=window)
            for radar in self.radars
            if (window := window_of(radar.footprint, pixels))
        ]
        if not tasks:
            raise PolradError(
                "--bounds lies beyond every radar; the order is west,south,east,north"
            )
        self._product, self._schedule = schedule_of(self.radars, timing, as_rates, self.warnings)
        self._layers = _shared_layers(self.radars, self._product)
        is_rate = self._product is products.RAIN
        self._error = products.RAIN_UNCERTAINTY if is_rate else products.ACCUMULATION_UNCERTAINTY
        steps = [step for steps in self._schedule.values() for step in steps]
        names = [layer.product.name for layer in self._layers]
        self._plan = Plan(pixels, pixel_km, steps, names, self._error.name, timing, folder)
        self.radars = []
        for task, report in run(partial(tile_radar, self._plan), tasks):
            if report.status == "ok" and isinstance(task, RadarTask):
                self.radars.append(task.radar)
                self._tiles.append(report.value)
                self.radar_warnings += [f"{task.name}: {each}" for each in report.warnings]
            else:
                self.errors[task.name] = str(report.error)
        if not any(self._tiles):
            raise PolradError("no radar gave a map; see the messages above")

    def write(self, outputs: Sequence[Path], basins: Sequence[Basin]) -> Mosaic:
        plan, layout = self._plan, self._layout(self._schedule)
        cells = [BasinCells.of_pixels(basin, plan.pixels) for basin in basins]
        self.warnings += reach_warnings(cells)
        overlaps, counts = Overlaps(plan.names[0]), np.zeros(len(self.radars) + 1)
        periods, rows = [], []
        with same_grid_writers(outputs, layout) as write:
            for number, (period, steps) in enumerate(self._schedule.items()):
                blend = Blend(plan.pixels.shape, plan.names)
                for step in steps:
                    tiles = enumerate(self._tiles)
                    looks = [each[step].look(at, plan.names) for at, each in tiles if step in each]
                    blend.add(looks, step.seconds / period.seconds if period.seconds else 1)
                    overlaps.add(looks)
                whole = blend.finish(plan.error_name, COVERAGE.name)
                frame = {layer.product.name: whole[layer.product.name] for layer in layout.layers}
                write(number, frame)
                dominant = np.nan_to_num(frame[DOMINANT.name]).astype(int)
                counts += np.bincount(dominant.ravel(), minlength=len(counts))
                periods.append(period_figures(period, frame, plan.names[0]))
                rain = {name: frame[name] for name in plan.names}
                rows += [basin_row(each, period, rain, whole[COVERAGE.name]) for each in cells]
        shares = counts[1:] / max(counts[1:].sum(), 1)
        radars = [
            _radar_record(n, *each)
            for n, each in enumerate(zip(self.radars, shares, strict=True), 1)
        ]
        pairs = [
            {
                "radars": [self.radars[number].name for number in each.radars],
                "area_km2": rounded(each.pixels * _pixel_km2(plan), 0),
                "ratio": rounded(each.ratio, 3),
                "difference_db": rounded(10 * np.log10(each.ratio), 2),
                "correlation": rounded(each.correlation, 3),
            }
            for each in overlaps.results()
        ]
        return Mosaic(self._product, radars, periods, pairs, rows)

    def _layout(self, schedule: Schedule) -> MapLayout:
        names = [radar.name for radar in self.radars]
        layers = [*self._layers, *([] if self._plan.is_rate else [Layer(COVERAGE)])]
        if all(tile.has_error for tiles in self._tiles for tile in tiles.values()):
            layers.append(Layer(self._error))
        layers.append(Layer(DOMINANT, {"flag_meanings": " ".join(names)}))
        site = Site(f"Mosaic of {len(names)} radar{'s' * (len(names) > 1)}", np.nan, np.nan, np.nan)
        attributes = {
            "title": "Rain rate near the ground" if self._plan.is_rate else "Rain totals",
            "source": f"polrad {__version__}",
            "instrument_name": site.name,
            "comment": "A mean of the radars, weighted by their beams and their uncertainties.",
            **record(s for radar in self.radars for each in radar.maps for s in each.adjusted_to),
        }
        return MapLayout(site, self._plan.pixels, list(schedule), layers, attributes)


def _shared_layers(radars: Sequence[Radar], product: Product) -> list[Layer]:
    """Each radar's main estimator, and the further ones that all have."""
    each = [{layer.product.name: layer for layer in radar.layers(product)} for radar in radars]
    main, *others = (layer for name, layer in each[0].items() if all(name in it for it in each))
    methods = dict.fromkeys(it[product.name].attributes["method"] for it in each)
    return [replace(main, attributes={"method": "+".join(methods)}), *others]


def _pixel_km2(plan: Plan) -> float:
    shrink = np.cos(np.radians(plan.pixels.y.mean())) if plan.pixels.crs.is_geographic else 1
    return float(plan.pixel_km**2 * shrink)


def _radar_record(number: int, radar: Radar, share: float) -> dict[str, Any]:
    site = radar.footprint.site
    return {
        "number": number,
        "name": radar.name,
        "latitude": rounded(site.latitude_deg, 5),
        "longitude": rounded(site.longitude_deg, 5),
        "volumes": len(radar.series.maps) if radar.series else 0,
        "maps": len(radar.maps),
        "share": rounded(share, 3),
    }
