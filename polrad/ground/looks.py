"""What one sweep says about the ground under it, and how far that can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from polrad.ground.tilts import SAME_TILT_DEG, Footprint, Tilt
from polrad.model import products
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.model.codes import EchoClass, RainMethod
from polrad.model.maps import PolarGrid
from polrad.model.processed import ProcessedVolume
from polrad.model.volume import Sweep
from polrad.physics.beam import beam_height_km
from polrad.physics.rain_table import HEAVY_RAIN_DBZ, rain_table

# Behind this much loss, heavy rain can fall below the noise: an empty gate proves nothing.
_BLINDING_LOSS_DB = 25.0
_HIDES_THE_RAIN = (EchoClass.CLUTTER, EchoClass.INTERFERENCE)
_CLEAR_DB = 0.5  # terrain that takes less, a tenth of the beam, leaves a gate clean

# Standard deviations, as shares of the rate. A third of a blockage and a tenth of the attenuation
# may be left after their correction, and 1 dB is a sixth of the rain.
_SPREAD_PER_BLOCKED_DB, _SPREAD_PER_PIA_DB = 0.06, 0.015
_SPREAD_PER_UNMET_DB, _MOST_UNMET_DB = 0.045, 4.0
_FILLED_SPREAD, _HIDDEN_SPREAD = 0.4, 1.5  # of clutter, with and without rain around it
_UNSTATED_SPREAD = 0.5  # of a rate that was stored without its uncertainty


class Sight:
    """A sweep's fields and faults, each worked out once, as (rays, gates) arrays.

    `wet_under_km` is the height over the antenna up to which the echo is taken to attenuate.
    """

    def __init__(
        self, source: ProcessedVolume, sweep: Sweep, tilt: Tilt, wet_under_km: float = np.inf
    ) -> None:
        self.source, self.sweep, self.tilt, self._wet_under_km = source, sweep, tilt, wet_under_km
        self._fields: dict[str, Floats] = {}

    def field(self, name: str) -> Floats:
        if name not in self._fields:
            self._fields[name] = self.source.field_or_empty(name, self.sweep)
        return self._fields[name]

    @cached_property
    def dbz(self) -> Floats:
        """Corrected, if the file has that."""
        dbz = self.source.field(products.DBZ.name, self.sweep)
        dbz = self.source.volume.moments.read("dbz", self.sweep) if dbz is None else dbz
        return self.field(products.DBZ.name) if dbz is None else dbz

    @cached_property
    def pia_db(self) -> Floats:
        pia_db = self.source.field(products.PIA.name, self.sweep)
        return np.zeros(self.sweep.shape, np.float32) if pia_db is None else hold_outwards(pia_db)

    @cached_property
    def unmet_loss_db(self) -> Floats:
        """The attenuation that is still in Z, since the radar has no phase to measure it by.

        It is predicted from the weakened Z and not fed back, so it errs low and cannot run away.
        """
        volume, range_km = self.source.volume, self.sweep.range_km
        if {"phidp", "kdp"} & volume.field_names.keys() or volume.band is None:
            return np.zeros(self.sweep.shape, np.float32)
        is_wet = beam_height_km(range_km, np.array(self.tilt.elevation_deg)) < self._wet_under_km
        is_rain = is_wet & (self.field(self.source.rate_names[0]) > 0)
        dbz = np.where(is_rain, np.fmin(np.fmax(self.dbz, 0), HEAVY_RAIN_DBZ), 0)
        steps_km = np.gradient(range_km).astype(np.float32)
        both_ways_db = 2 * steps_km * _loss_db_km(volume.band).take((dbz + 0.5).astype(np.intp))
        return np.minimum(both_ways_db.cumsum(axis=1), _MOST_UNMET_DB)

    @cached_property
    def blocked_db(self) -> Floats:
        """By the sectors that the echo showed, or by the terrain; the greater."""
        sectors = self.source.findings.get("blocked_sectors") or []
        loss_db = _sector_loss_db(sectors, self.sweep, self.tilt)[:, None]
        share = self.source.field(products.BLOCKAGE.name, self.sweep)
        if share is not None:
            open_share = np.maximum(1 - hold_outwards(share), np.float32(1e-3))
            loss_db = np.maximum(loss_db, -10 * np.log10(open_share))
        return np.broadcast_to(loss_db, self.sweep.shape)

    @cached_property
    def known(self) -> Bools:
        """The gates that have a rate or are seen to be dry."""
        unseen = self.pia_db + self.blocked_db > _BLINDING_LOSS_DB
        known = np.isfinite(self.field(self.source.rate_names[0])) | ~unseen
        if (unmeasured := self.source.volume.moments.unmeasured(self.sweep)) is not None:
            known &= ~unmeasured
        return known & (self.field(products.RAIN_METHOD.name) != RainMethod.UNKNOWN)

    @cached_property
    def clutter(self) -> Bools:
        """Insects are left out where the classes tell them apart: they show that it is dry."""
        if products.CLASSES.name not in self.source.fields:
            return self.field(products.CLUTTER.name) == 1
        classes = self.field(products.CLASSES.name)
        return (classes == _HIDES_THE_RAIN[0]) | (classes == _HIDES_THE_RAIN[1])


@dataclass(frozen=True, eq=False)
class Look:
    """The gates of a sweep that lie over some bins of a grid; arrays have one value per bin."""

    sight: Sight
    bins: Ints  # flat, as are the gates
    row: Ints
    column: Ints
    gates: Ints

    @classmethod
    def over(cls, sight: Sight, grid: PolarGrid, wanted: Bools) -> "Look":
        """Those of the wanted bins whose rate the sweep knows."""
        footprint = Footprint(sight.sweep, sight.tilt.elevation_deg, grid)
        bins = np.flatnonzero(wanted & footprint.scanned)
        row, column = np.divmod(bins, grid.range_bins)
        gates = footprint.ray[row] * sight.sweep.shape[1] + footprint.gate[column]
        return cls(sight, bins, row, column, gates).part(sight.known.take(gates))

    def part(self, kept: Bools) -> "Look":
        places = self.bins, self.row, self.column, self.gates
        return self if kept.all() else Look(self.sight, *(each[kept] for each in places))

    def take(self, values: np.ndarray) -> np.ndarray:
        return values.take(self.gates)

    def field(self, name: str) -> Floats:
        return self.take(self.sight.field(name))

    def rate_mm_h(self, name: str | None = None) -> Floats:
        """Of the main estimator, unless another is named. Some keep negative rates."""
        rate = self.field(name or self.sight.source.rate_names[0])
        return np.where(np.isnan(rate), np.float32(0), rate)

    @cached_property
    def is_wet(self) -> Bools:
        """Precipitation, even where an estimator on the phase gives it no rate."""
        has_method = self.field(products.RAIN_METHOD.name) > RainMethod.NOT_WEATHER
        return has_method | (self.rate_mm_h() != 0)

    @property
    def error_mm_h(self) -> Floats:
        """One standard deviation of the rate in the beam."""
        stated = self.field(products.RAIN_UNCERTAINTY.name)
        return np.where(np.isnan(stated), _UNSTATED_SPREAD * np.abs(self.rate_mm_h()), stated)

    @cached_property
    def blocked_db(self) -> Floats:
        return self.take(self.sight.blocked_db)

    @property
    def clean(self) -> Bools:
        return ~self.take(self.sight.clutter) & (self.blocked_db < _CLEAR_DB)

    @cached_property
    def fault_spread(self) -> Floats:
        """What blockage, attenuation and clutter add to the relative error of the rate."""
        blocked = _SPREAD_PER_BLOCKED_DB * np.minimum(self.blocked_db, _BLINDING_LOSS_DB)
        variance = blocked**2 + (_SPREAD_PER_PIA_DB * self.take(self.sight.pia_db)) ** 2
        variance += (_SPREAD_PER_UNMET_DB * self.take(self.sight.unmet_loss_db)) ** 2
        clutter = np.flatnonzero(self.take(self.sight.clutter))
        is_filled = self.is_wet[clutter]
        variance[clutter] += np.where(is_filled, _FILLED_SPREAD, _HIDDEN_SPREAD) ** 2
        return np.sqrt(variance)


@cache
def _loss_db_km(band: Band) -> Floats:
    """One way, in rain of each whole dBZ from 0."""
    table, dbz = rain_table(band, NOMINAL_WAVELENGTH_MM[band], 15.0), np.arange(HEAVY_RAIN_DBZ + 1)
    cells = table.cells(dbz, dbz * np.nan, np.zeros(1), None)
    return table.take("alpha_db_deg", cells) * table.take("kdp_deg_km", cells) * (dbz > 0)


def _sector_loss_db(sectors: Sequence[dict[str, float]], sweep: Sweep, tilt: Tilt) -> Floats:
    """Per ray. An obstacle found in one sweep also stands before every sweep that is no higher."""
    loss_db = np.zeros(len(sweep.azimuth_deg), np.float32)
    for sector in sectors:
        if tilt.elevation_deg <= sector["elevation_deg"] + SAME_TILT_DEG:
            width_deg = (sector["end_deg"] - sector["start_deg"]) % 360
            inside = (sweep.azimuth_deg - sector["start_deg"]) % 360 <= width_deg
            sector_db = np.inf if sector["loss_db"] is None else abs(sector["loss_db"])
            loss_db[inside] = np.maximum(loss_db[inside], sector_db)
    return loss_db


def hold_outwards(values: Floats) -> Floats:
    """Carry a path integral across the gates without echo; it is 0 before the first echo."""
    last_seen = np.where(np.isfinite(values), np.arange(values.shape[1], dtype=np.int32), 0)
    np.maximum.accumulate(last_seen, axis=1, out=last_seen)
    return np.nan_to_num(np.take_along_axis(values, last_seen, axis=1))
