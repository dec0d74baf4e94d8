"""Sorts volumes and maps by radar, and settles what the mosaic is to hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from polrad.errors import PolradError, about
from polrad.ground.accumulate import Timing, estimator_layers
from polrad.ground.adjust.record import recorded
from polrad.ground.gauges import Station
from polrad.ground.mosaic import schedule
from polrad.ground.mosaic.blend import DOMINANT
from polrad.ground.mosaic.schedule import Schedule
from polrad.ground.mosaic.tiles import Footprint
from polrad.ground.series import Series, VolumeMap, series_of
from polrad.io.files.remote import local_copies
from polrad.io.maps.files import check_output, open_map
from polrad.jobs.batch.inputs import absolute
from polrad.jobs.batch.report import Task
from polrad.model import products
from polrad.model.maps import Layer, Period
from polrad.model.products import Product
from polrad.physics.beam import distance_km

_SAME_SITE_KM = 0.5


@dataclass(frozen=True)
class StoredMap:
    """What a map file holds, but for its values."""

    location: str
    footprint: Footprint
    periods: list[Period]
    layers: dict[str, dict[str, str]]
    adjusted_to: list[Station]


@dataclass(frozen=True)
class Radar:
    """Given by its volumes or by its maps."""

    name: str
    footprint: Footprint
    series: Series | None = None
    maps: list[StoredMap] = field(default_factory=list)

    @property
    def periods(self) -> list[Period]:
        return [period for each in self.maps for period in each.periods]

    @property
    def times(self) -> list[datetime]:
        scans = self.series.maps if self.series else []
        return sorted([each.time for each in scans] or {period.end for period in self.periods})

    def layers(self, product: Product) -> list[Layer]:
        """Of each estimator, the main one first."""
        if self.series:
            return estimator_layers(product, self.series.estimators)
        names = [name for name in self.maps[0].layers if all(name in m.layers for m in self.maps)]
        names = [
            name for name in names if name.startswith(product.name) and "uncertainty" not in name
        ]
        methods = {name: self.maps[0].layers[name].get("method", "") for name in sorted(names)}
        return [Layer(replace(product, name=n), {"method": m}) for n, m in methods.items()]


def stored_maps(
    tasks: Sequence[Task], outputs: Sequence[Path], warnings: list[str], errors: dict[str, str]
) -> list[StoredMap]:
    maps = []
    for task in tasks:
        try:
            with local_copies(task.locations) as paths, open_map(paths[0]) as file:
                where = absolute(task.locations[0]), Footprint(file.site, file.grid)
                stored = StoredMap(*where, file.periods, file.layers, recorded(file.attributes))
        except PolradError as error:
            errors[task.name] = str(error)
            continue
        if DOMINANT.name in stored.layers:
            warnings.append(f"{task.name} is a mosaic already, and is left out")
        else:
            for output in outputs:
                check_output(output, [Path(stored.location)])
            maps.append(stored)
    return maps


def radars_of(
    volumes: Sequence[VolumeMap],
    maps: Sequence[StoredMap],
    warnings: list[str],
    errors: dict[str, str],
) -> list[Radar]:
    """In order of name, whatever the order of the inputs."""
    groups: list[tuple[Footprint, list[VolumeMap], list[StoredMap]]] = []
    inputs: list[VolumeMap | StoredMap] = [*volumes, *maps]
    for each in sorted(inputs, key=lambda each: each.location):
        place = Footprint(each.site, each.grid) if isinstance(each, VolumeMap) else each.footprint
        group = next((group for group in groups if _is_same(group[0], place)), None)
        if group is None:
            groups.append(group := (place, [], []))
        if isinstance(each, VolumeMap):
            group[1].append(each)
        else:
            group[2].append(each)
    radars: dict[str, Radar] = {}
    for place, its_volumes, its_maps in groups:
        name = plain = re.sub(r"[^\w.+@-]+", "_", place.site.name).strip("_") or "radar"
        while name in radars:
            name = f"{plain}_{len(radars) + 1}" if name == plain else f"{name}_"
        if not its_volumes:
            widest = max(its_maps, key=lambda each: getattr(each.footprint.grid, "reach_km", 0))
            radars[name] = Radar(name, widest.footprint, maps=its_maps)
            continue
        try:
            with about(its_volumes[0].location):
                series = series_of(its_volumes)
                footprint = Footprint(series.site, series.grid)
                _ = footprint.crs  # needs the radar's position
        except PolradError as error:
            errors[name] = str(error)
            continue
        radars[name] = Radar(name, footprint, series)
        warnings += series.warnings
        warnings += [f"{each.location} is left out, since {name} has volumes" for each in its_maps]
    return [radars[name] for name in sorted(radars)]


def _is_same(one: Footprint, other: Footprint) -> bool:
    places = [(each.site.latitude_deg, each.site.longitude_deg) for each in (one, other)]
    names = {each.site.name.casefold() for each in (one, other) if each.site.name}
    if np.isnan(places).any():  # another program's grid
        return bool(np.isnan(places).all()) and one.grid_key == other.grid_key
    return len(names) < 2 and distance_km(*places) < _SAME_SITE_KM


def schedule_of(
    radars: Sequence[Radar], timing: Timing, as_rates: bool, warnings: list[str]
) -> tuple[Product, Schedule]:
    """Totals if the inputs and options allow them, and otherwise rates."""
    stored = [period for radar in radars for period in radar.periods]
    totals = [period for period in stored if period.seconds]
    has_window = timing.start or timing.end or timing.period
    times = [radar.times for radar in radars]
    if totals and (as_rates or len(totals) < len(stored)):
        raise PolradError("totals cannot be joined with rates; give maps of one kind, or volumes")
    if totals:
        return products.ACCUMULATION, schedule.of_totals(totals, timing)
    if not as_rates and not stored and max(map(len, times)) > 1:
        return products.ACCUMULATION, schedule.of_volumes(times, timing)
    if has_window:
        raise PolradError(
            "a total needs volumes from two times or more, or maps of totals; "
            "add volumes, or leave out --start, --end and --period for the rain rate"
        )
    if not as_rates and not stored:
        warnings.append("one volume of each radar has no duration, so this is the rate in mm/h")
    return products.RAIN, schedule.of_rates(times, timing.max_gap)
