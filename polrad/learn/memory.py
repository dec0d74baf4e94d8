"""One volume's contribution to a site, the sums of many, and what follows from the sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from polrad.learn import blockage, clutter, shadows
from polrad.learn.cells import Cells, cell_count, tilt_deg
from polrad.learn.history import joined, with_steps
from polrad.model.arrays import AnyArray, Bools, Floats
from polrad.model.bands import Band
from polrad.model.codes import EchoClass
from polrad.model.site import AZIMUTHS, GAUGED, RINGS, KnownSite, SiteMemory, TiltMap
from polrad.model.volume import Site, Volume
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.screen.votes import ScreenedSweep

_STEEPEST_DEG = 45.0
_SPOKE_KM = 10.0
_CLUTTER_POWER_DB = 0.5  # its scatter between volumes
# Recent volumes fade with this half-life, so that a new wind farm or a felled tree shows. All the
# older ones together still count as so many, so that a break in the record loses nothing.
_HALF_LIFE_S, _OLD_VOLUMES = 30 * 86400.0, 200.0
_OTHER_WEATHER_S = 900
_MOST_TILTS = 40
_MARKED_VOLUMES = 50_000  # the files of older volumes must be read to be known again


@dataclass(frozen=True, eq=False)
class TiltView:
    sighting: clutter.Sighting
    spokes: Bools  # per azimuth
    blockage: dict[str, Floats]

    def terms(self) -> dict[str, AnyArray]:
        return {**self.sighting.terms(), "spokes": self.spokes, **self.blockage}


@dataclass(frozen=True, eq=False)
class Contribution:
    """What one volume shows by itself, with no help from the site's past."""

    site: Site
    band: Band | None
    time_s: int
    tilts: dict[int, TiltView]  # by elevation in 0.1°
    readings: dict[str, Estimate]
    mark: int = 0  # of its files, to pass over them next time without opening them
    reach_km: float = 0.0

    @property
    def key(self) -> tuple[int, int]:
        """The sweeps of a volume may come in a file each, all with the volume's time."""
        return self.time_s, min(self.tilts, default=900)


def contribution_of(
    volume: Volume,
    band: Band | None,
    sweeps: Sequence[ScreenedSweep],
    shown: dict[str, Estimate | None],
) -> Contribution:
    """Of a tilt that is repeated, the first pass serves."""
    by_tilt: dict[int, ScreenedSweep] = {}
    for each in sweeps:
        geometry = each.gates.sweep
        if (
            geometry.mode == "ppi"
            and min(geometry.shape) > 1
            and tilt_deg(geometry) < _STEEPEST_DEG
        ):
            by_tilt.setdefault(round(10 * tilt_deg(geometry)), each)
    views, higher = {}, list[tuple[Floats, int]]()
    for tilt, sweep in sorted(by_tilt.items(), reverse=True):
        cells = Cells(sweep.gates, cell_count(tilt / 10))
        sighting = clutter.sight(cells, sweep)
        spoke_km = cells.mean(sweep.screening.not_weather == EchoClass.INTERFERENCE, 0).sum(axis=1)
        dbz = shadows.precipitation_dbz(cells, sweep, sighting.marked)
        above = [(z, (t - tilt) / 10) for z, t in higher if t - tilt > 10 * blockage.NEXT_TILT_DEG]
        terms = shadows.blockage_terms(dbz, above[-1] if above else None)
        views[tilt] = TiltView(sighting, spoke_km > _SPOKE_KM, terms)
        higher.append((dbz, tilt))
    readings = {name: each for name, each in shown.items() if each and each.uncertainty > 0}
    if views and (power_dbz := clutter.clutter_power_dbz(views[min(views)].sighting)):
        readings["clutter_power"] = Estimate(power_dbz, _CLUTTER_POWER_DB, 1)
    return Contribution(volume.site, band, int(volume.start_time.timestamp()), views, readings)


def empty_memory(site: Site, band: Band | None) -> SiteMemory:
    return SiteMemory(site, band, np.zeros((0, 3), np.int64))


def remembering(memory: SiteMemory, contributions: Sequence[Contribution]) -> SiteMemory:
    """The memory with these volumes too. One that it has already changes nothing but its mark."""
    counted, new = memory.counted.copy(), list[Contribution]()
    for each in contributions:
        rows = (counted[:, 0] == each.key[0]) & (counted[:, 1] == each.key[1])
        counted[rows, 2] = each.mark
        if not rows.any():
            counted = np.vstack([counted, [*each.key, each.mark]])
            new.append(each)
    counted = counted[np.lexsort(counted.T[::-1])]
    counted[:-_MARKED_VOLUMES, 2] = 0

    def weights(time_s: int) -> tuple[float, float]:
        return 1.0, float(0.5 ** ((counted[-1, 0] - time_s) / _HALF_LIFE_S))

    faded = np.array(weights(memory.counted[-1, 0]) if memory.sums else (1, 1), np.float32)
    sums = {
        tilt: {name: (each.T * faded).T for name, each in named.items()}
        for tilt, named in memory.sums.items()
    }
    for each in new:
        for tilt, view in each.tilts.items():
            named = sums.get(tilt) or sums.setdefault(tilt, _empty_sums(tilt))
            for name, term in view.terms().items():
                for total, weight in zip(named[name], weights(each.time_s), strict=True):
                    total[tuple(map(slice, term.shape))] += np.float32(weight) * term
    most_used = sorted(sums, key=lambda tilt: -_volumes(_weighed(sums[tilt])))[:_MOST_TILTS]
    history = {}
    for name in GAUGED:
        shown = ((each.time_s, each.readings[name]) for each in new if name in each.readings)
        rows_of = [(float(time_s), each.value, each.uncertainty) for time_s, each in shown]
        history[name] = joined(name, memory.history.get(name), rows_of)
    kept = {tilt: sums[tilt] for tilt in sorted(most_used)}
    reach_km = max([memory.reach_km, *(each.reach_km for each in new)])
    return replace(memory, counted=counted, sums=kept, history=history, reach_km=reach_km)


def _empty_sums(tilt: int) -> dict[str, AnyArray]:
    shapes: dict[str, tuple[int, ...]] = {"spokes": ()}
    shapes |= dict.fromkeys(clutter.SUMS, (cell_count(tilt / 10),))
    shapes |= dict.fromkeys(shadows.SUMS, (RINGS,))
    return {name: np.zeros((2, AZIMUTHS, *shape), np.float32) for name, shape in shapes.items()}


def _weighed(named: dict[str, AnyArray]) -> dict[str, Floats]:
    everything, recent = named["seen"].max(axis=(1, 2))
    share = min(1.0, _OLD_VOLUMES / max(float(everything - recent), 1))
    return {name: share * both[0] + (1 - share) * both[1] for name, both in named.items()}


def _volumes(sums: dict[str, Floats]) -> float:
    return float(sums["seen"].max())


def knowledge_of(memory: SiteMemory) -> KnownSite:
    times_s = memory.counted[:, 0]
    spells, days = (len(np.unique(times_s // each)) for each in (_OTHER_WEATHER_S, 86400))
    record = blockage.Record(len(np.unique(times_s)), spells, days)
    hours = spells * _OTHER_WEATHER_S / 3600
    maps: list[TiltMap] = []
    for tilt in sorted(memory.sums, reverse=True):
        sums = _with_neighbours(memory, tilt)
        loss_db = np.zeros((AZIMUTHS, RINGS), np.float32)
        if tilt / 10 <= blockage.HIGHEST_DEG:
            above = [m for m in maps if m.elevation_deg - tilt / 10 > blockage.NEXT_TILT_DEG]
            loss_db = blockage.blockage_db(sums, record, tilt / 10, above[-1] if above else None)
        spoke_share = sums["spokes"] / max(_volumes(sums), 1)
        maps.append(
            TiltMap(tilt / 10, clutter.clutter_ceiling_dbz(sums, hours), spoke_share, loss_db)
        )
    span_s = float(times_s[0]), float(times_s[-1])
    history = with_steps(memory.history)
    return KnownSite(
        memory.site, memory.band, len(times_s), span_s, maps[::-1], history, memory.horizon
    )


def _with_neighbours(memory: SiteMemory, tilt: int) -> dict[str, Floats]:
    """An antenna that reports the angle that it reached spreads one tilt over two tenths."""
    sums = _weighed(memory.sums[tilt])
    for other in memory.sums.keys() & {tilt - 1, tilt + 1}:
        for name, more in _weighed(memory.sums[other]).items():
            shared = tuple(map(slice, np.minimum(more.shape, sums[name].shape)))
            sums[name][shared] += more[shared]
    return sums
