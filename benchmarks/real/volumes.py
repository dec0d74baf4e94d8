"""Real volumes have no truth, so these checks ask what must hold whatever the rain was."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.real.files import DRY, POLARIMETRIC, found
from polrad.chain.run import process_volume
from polrad.io.radar.read import read_volume
from polrad.model import products
from polrad.model.codes import LIQUID_CLASSES
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings
from polrad.model.volume import Volume

REACH_KM = 150
SECTOR_DEG, SECTOR_LOSS_DB, SECTOR_BELOW_DEG = 20, 6, 2.0


@dataclass(frozen=True)
class Spoiled:
    """A volume's moments, with `error_db(sweep)`, one value per ray, added to one of them."""

    moments: object
    role: str
    error_db: object

    def read(self, role, sweep, at=None):
        values = self.moments.read(role, sweep, at)
        if role != self.role or values is None:
            return values
        by_ray = np.broadcast_to(np.float32(self.error_db(sweep)), sweep.shape[:1])
        return values + (by_ray[:, None] if at is None else by_ray[at // sweep.shape[1]])

    def __getattr__(self, name):
        return getattr(self.moments, name)


class LowestSweep:
    """The fields of the first sweep at the lowest tilt. The whole volume calibrates them."""

    def __init__(self, volume: Volume):
        self.volume = volume
        self.sweep = min(volume.sweeps, key=lambda sweep: round(4 * sweep.fixed_angle_deg))
        result = process_volume(volume, "rainrate", Settings(sweeps=(self.sweep.index,)))
        self.processed = ProcessedVolume.computed(volume, result)
        self.is_near = self.sweep.range_km < REACH_KM

    def __getitem__(self, product):
        return self.processed.field(product.name, self.sweep)

    def measured(self, role):
        return self.volume.moments.read(role, self.sweep)

    def spoiled(self, role, error_db):
        moments = Spoiled(self.volume.moments, role, error_db)
        return LowestSweep(replace(self.volume, moments=moments))

    @property
    def is_rain(self):
        is_liquid = np.isin(self[products.CLASSES], LIQUID_CLASSES)
        return is_liquid & (self.measured("rhohv") > 0.9) & self.is_near

    @property
    def rain_by_ray(self):
        """In proportion to the water that falls, since a gate's area grows with its range."""
        return np.nansum(self[products.RAIN] * self.sweep.range_km * self.is_near, axis=1)


def zdr_shadow(low):
    """ZDR of light rain behind 30° of phase, less that of light rain before 10°."""
    phase_deg, dbz = low[products.PHIDP], low[products.DBZ]
    light = low.is_rain & (dbz > 20) & (dbz < 35)
    behind, before = light & (phase_deg > 30), light & (phase_deg < 10)
    if min(behind.sum(), before.sum()) < 200:
        return ""
    return " → ".join(
        f"{np.nanmedian(zdr_db[behind]) - np.nanmedian(zdr_db[before]):+.1f}"
        for zdr_db in (low.measured("zdr"), low[products.ZDR])
    )


def change_with_bias(low, role, bias_db):
    """Of the two signs of the bias, the larger change of the rain."""
    runs = (low.spoiled(role, lambda _, db=db: db) for db in (bias_db, -bias_db))
    return f"{max(abs(run.rain_by_ray.sum() / low.rain_by_ray.sum() - 1) for run in runs):.0%}"


def change_with_blockage(low):
    """In the sector with the most rain, when the low tilts lose power there."""

    def inside(sweep, start_deg):
        return (sweep.azimuth_deg - start_deg) % 360 < SECTOR_DEG

    def loss_db(sweep):
        return -SECTOR_LOSS_DB * inside(sweep, wettest) * (sweep.fixed_angle_deg < SECTOR_BELOW_DEG)

    rain = low.rain_by_ray
    wettest = max(range(360), key=lambda start_deg: rain[inside(low.sweep, start_deg)].sum())
    rays = inside(low.sweep, wettest)
    return f"{abs(low.spoiled('dbz', loss_db).rain_by_ray[rays].sum() / rain[rays].sum() - 1):.0%}"


def chain(folder):
    """ZDR behind storms, and how far the rain moves when a fault is added to the measurements."""
    yield "Radar, band, weather", "ZDR behind storms, dB", "Z ±2 dB", "ZDR ±0.4 dB", "Blockage"
    for name, paths in found(folder, POLARIMETRIC):
        low = LowestSweep(read_volume(paths))
        biased = change_with_bias(low, "dbz", 2.0), change_with_bias(low, "zdr", 0.4)
        yield name, zdr_shadow(low), *biased, change_with_blockage(low)


def dry(folder):
    """False rain on dry days, as a share of what Z = 300 R^1.4 makes of the same sweep."""
    yield "Radar", "Share left"
    for name, paths in found(folder, DRY):
        low = LowestSweep(read_volume(paths))
        plain_mm_h = (10 ** (np.minimum(low.measured("dbz"), 53) / 10) / 300) ** (1 / 1.4)
        plain = np.nansum(plain_mm_h * low.sweep.range_km * low.is_near)
        yield name, f"{low.rain_by_ray.sum() / plain:.1%}"
