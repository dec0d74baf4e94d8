"""Fixed echo: hills, buildings, wind farms and lasting spokes.

Rain may stand still for hours, so that echo is always there proves nothing. A cell has fixed echo
if its echo is often unlike weather, or if the same fine pattern comes back in every volume, which
rain's never does. In a later volume, echo there is clutter if it stands out from the weather
around it, and is no stronger than the fixed echo can be.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, median_filter

from polrad.learn.cells import AROUND, FLOOR_DBZ, Cells, nearby
from polrad.model.arrays import AnyArray, Bools, Floats
from polrad.model.codes import EchoClass
from polrad.retrieve.screen.votes import ScreenedSweep

_PURE_RHOHV = 0.95  # over a few cells; no ground gives that
_PEAK_DB = 4.0  # over the median of the cells around
_RAGGED_DB, _EVEN_DB = 6.0, 2.5  # the mean jut of gates from their neighbours on the ray
_OFTEN = 0.25  # of the volumes
_MOSTLY = 0.6
_PATTERN_DB = 2.0  # the least root mean square of a fixed pattern
# The share of the fine pattern that must stay, from volumes of one moment to those of many days.
_STAYING = (0.95, 0.3)
_CEILING_SIGMAS, _CEILING_DB = 2.0, 4.0
_FLARE_DB = 20.0  # a turbine or a lorry may exceed its ceiling by this much, but only by itself
_STANDS_OUT_DB = 4.0
_BACKGROUND_CELLS = (3, 7, 15)
_RAIN_MM_H = 0.2
_STRONGEST, _NEAR_CELLS = 120, slice(1, 30)

SUMS = ("seen", "echo", "odd", "marked", "marked_dbz", "marked_dbz2", "peak", "peak2")


@dataclass(frozen=True, eq=False)
class Sighting:
    """One sweep's cells, in a byte each."""

    scanned: Bools
    dbz: AnyArray  # of the strongest gate, above the floor
    peak_db: AnyArray  # over the cells around
    odd: Bools  # unlike weather

    @property
    def marked(self) -> Bools:
        """What may be fixed echo."""
        return self.odd | (self.peak_db >= _PEAK_DB)

    def terms(self) -> dict[str, AnyArray]:
        marked, peak_db = self.marked, self.peak_db.astype(np.float32)
        dbz = self.dbz.astype(np.float32) * marked
        terms = (
            self.scanned,
            self.dbz > FLOOR_DBZ,
            self.odd,
            marked,
            dbz,
            dbz**2,
            peak_db,
            peak_db**2,
        )
        return dict(zip(SUMS, terms, strict=True))


def sight(cells: Cells, sweep: ScreenedSweep) -> Sighting:
    dbz, kind = np.maximum(sweep.moments.dbz, FLOOR_DBZ), sweep.screening.not_weather
    top_dbz = np.where(cells.scanned, cells.highest(dbz, FLOOR_DBZ), FLOOR_DBZ)
    is_fixed_kind = (kind == EchoClass.CLUTTER) | (kind == EchoClass.INTERFERENCE)
    # The verdict on a cell is that on its strongest gates.
    odd = cells.highest(np.where(is_fixed_kind, dbz, -99), -99) > top_dbz - 3
    jut_db, is_pure = _texture(cells, sweep)
    odd |= (jut_db > _RAGGED_DB) & ~is_pure
    padded = np.pad(top_dbz, ((0, 0), (2, 2)), mode="edge")
    around_dbz = median_filter(padded, 5, mode="wrap")[:, 2:-2]
    peak_db = (top_dbz - around_dbz) * ~is_pure * cells.scanned
    top_dbz, peak_db = (np.rint(each).astype(np.int8) for each in (top_dbz, peak_db))
    return Sighting(cells.scanned, top_dbz, peak_db, odd & (top_dbz > FLOOR_DBZ))


def _texture(cells: Cells, sweep: ScreenedSweep) -> tuple[Floats, Bools]:
    """How far gates jut out from both neighbours, and where ρhv leaves no doubt of weather."""
    dbz = np.maximum(sweep.moments.dbz, FLOOR_DBZ)
    inner, outer = (dbz - each for each in cells.gates.along(dbz, FLOOR_DBZ))
    # A slope, however steep, has no jut: so the edges of showers do not count.
    jut_db = np.where(inner * outer > 0, np.minimum(np.abs(inner), np.abs(outer)), 0)
    has_echo, rhohv = dbz > FLOOR_DBZ, sweep.screening.rhohv
    filled = nearby(cells.mean(has_echo, 0), 3)
    # Of gates at random, two in three jut out.
    mean_db = 1.5 * nearby(cells.mean(jut_db * has_echo, 0), 3) / np.maximum(filled, 0.3)
    if not np.isfinite(rhohv).any():
        return mean_db, np.zeros(mean_db.shape, bool)
    is_pure = cells.mean(has_echo & (rhohv > _PURE_RHOHV), 0)
    return mean_db, (is_pure > 0.5) & (nearby(is_pure, 3) > 0.75)


def clutter_power_dbz(sighting: Sighting) -> float | None:
    """Of the strongest clutter near the radar, which follows the calibration in any weather."""
    near_dbz = np.sort(sighting.dbz[:, _NEAR_CELLS][sighting.odd[:, _NEAR_CELLS]])
    is_telling = len(near_dbz) >= 2 * _STRONGEST and near_dbz[-_STRONGEST] > 20
    return float(near_dbz[-_STRONGEST:].mean()) if is_telling else None


def clutter_ceiling_dbz(sums: Mapping[str, Floats], hours: float) -> Floats:
    """NaN where there is no fixed echo. `hours` is how long the radar has been watched."""
    seen = np.maximum(sums["seen"], 1e-3)
    # A sighting or two may be aircraft or the core of a storm, unless all the echo around is odd.
    odd, odd_around = sums["odd"], nearby(sums["odd"], 5)
    flickers = (odd_around > _MOSTLY * nearby(sums["echo"], 5)) & (seen > 1.5)
    odd = np.maximum(odd - 1.5, np.minimum(2 * odd, 2 * odd_around) * flickers)
    is_odd = odd >= _OFTEN * seen

    mean_db, square = sums["peak"] / seen, sums["peak2"] / seen
    fixed = mean_db**2 - (square - mean_db**2) / np.maximum(seen - 1, 1e-3)  # without chance
    fixed = nearby(np.where((mean_db > 0) & (seen > 2.5), fixed, 0), 5)
    staying = _STAYING[1] + (_STAYING[0] - _STAYING[1]) / (1 + hours)
    has_pattern = (fixed > _PATTERN_DB**2) & (fixed > staying * nearby(square * (mean_db > 0), 5))
    is_fixed = is_odd | (has_pattern & (sums["marked"] >= _OFTEN * seen))

    marked = np.maximum(sums["marked"], 1e-3)
    level_dbz = sums["marked_dbz"] / marked
    spread_db = np.sqrt(np.maximum(sums["marked_dbz2"] / marked - level_dbz**2, 0))
    ceiling_dbz = np.where(is_fixed, level_dbz + _CEILING_SIGMAS * spread_db + _CEILING_DB, -99)
    # The beam is wider than a cell, and a massif has hollows that do not stand out.
    near_dbz, wider_dbz = (maximum_filter(ceiling_dbz, size, mode=AROUND) for size in (3, 5))
    ceiling_dbz = np.where(nearby(near_dbz > FLOOR_DBZ, 5) > 0.5, wider_dbz, near_dbz)
    return np.where(ceiling_dbz > FLOOR_DBZ, ceiling_dbz, np.nan).astype(np.float32)


def find_known_clutter(
    cells: Cells, sweep: ScreenedSweep, ceiling_dbz: Floats, loss_db: Floats | float = 0.0
) -> Bools:
    """The gates that the fixed echo accounts for. `loss_db` is their blockage."""
    ceiling_dbz, dbz = ceiling_dbz[:, : cells.count], sweep.moments.dbz
    is_clear = np.isnan(ceiling_dbz)
    if is_clear.all() or not len(dbz):
        return np.zeros(len(dbz), bool)
    is_weather = sweep.screening.weather & (dbz > FLOOR_DBZ)
    over = cells.mean(is_weather & ~(dbz <= cells.at_gates(ceiling_dbz, np.nan)), 0)
    is_drowned = (nearby(over, 3) > 0.7) & (
        nearby(over * ~is_clear, 3) > 0.7 * nearby(~is_clear, 3)
    )
    jut_db, is_pure = _texture(cells, sweep)
    is_even = (jut_db < _EVEN_DB) & (nearby(cells.mean(is_weather, 0), 3) > 0.9)
    mean_dbz = cells.mean(np.where(is_weather, dbz + loss_db, FLOOR_DBZ), FLOOR_DBZ)
    is_even &= maximum_filter(np.abs(mean_dbz - nearby(mean_dbz, 3)), 3, mode=AROUND) < _PEAK_DB
    is_even = nearby(is_even, 3) > 0.7  # a few cells of any massif are even by chance
    is_witness = (is_clear | is_drowned | is_even | is_pure) & cells.scanned
    least_dbz = _background_dbz(mean_dbz, is_witness) + _STANDS_OUT_DB
    least_dbz[least_dbz < FLOOR_DBZ + _STANDS_OUT_DB + 1] = -np.inf  # it is dry there
    most_dbz = np.where(is_drowned | is_pure, np.nan, ceiling_dbz + _FLARE_DB)
    return (dbz + loss_db > cells.at_gates(least_dbz, 0)) & (
        dbz <= cells.at_gates(most_dbz, np.nan)
    )


def amid_rain(cells: Cells, ceiling_dbz: Floats, rain_mm_h: Floats, rejected: Bools) -> Bools:
    """The rejected gates on fixed echo where it rains all around, so that they are hardly dry."""
    visible = nearby(1 - cells.mean(rejected, 0), _BACKGROUND_CELLS[-1])
    is_wet = (
        nearby(cells.mean(rain_mm_h > _RAIN_MM_H, 0), _BACKGROUND_CELLS[-1]) > _MOSTLY * visible
    )
    is_wet &= np.isfinite(ceiling_dbz[:, : cells.count]) & (visible > 0.05)
    return rejected & cells.at_gates(is_wet, False)


def _background_dbz(dbz: Floats, is_witness: Bools) -> Floats:
    """The mean of the nearest cells that show the weather; the floor where none does."""
    background_dbz = np.full_like(dbz, FLOOR_DBZ)
    for size in reversed(_BACKGROUND_CELLS):
        share = nearby(is_witness, size)
        np.divide(nearby(dbz * is_witness, size), share, out=background_dbz, where=share > 0.2)
    return background_dbz
