"""What rain is likely to be, given its measured Z and ZDR, from the shipped ensemble table.

`polrad/physics/tables/make_rain_table.py` describes the drop spectra behind it.
"""

from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.physics.beam import telling_side_on_share

TABLE_PATH = Path(__file__).parent / "tables" / "rain.npz"

Quantity: TypeAlias = Literal[
    "rain_mm_h",
    "kdp_deg_km",
    "kdp_spread",  # spreads are standard deviations, as a share of the mean
    "rain_spread",
    "rain_spread_given_kdp",
    "kdp_exponent",  # rain grows as this power of KDP over the expected KDP
    "alpha_db_deg",  # attenuation over KDP
    "beta_db_deg",  # differential attenuation over KDP
    "beta_spread",
    "backscatter_deg",
    "decorrelation",  # 1 - ρhv of the drops alone
]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
STORED_AS_LOG: tuple[Quantity, ...] = (
    "rain_mm_h",
    "kdp_deg_km",
    "alpha_db_deg",
    "beta_db_deg",
    "decorrelation",
)

# The table's axes are band, temperature, breadth of the spectra (usual, narrow), quantity,
# chance of hail (slight, high), Z and ZDR. One more ZDR column stands for "unknown".
TEMPERATURES_C = (5.0, 25.0)
DBZ_NODES = np.arange(-10.0, 71.0, 2.0)
LEAST_HAIL_DBZ = 42.0
HEAVY_RAIN_DBZ = 45.0
ZDR_NODES_DB = np.arange(-10, 61) / 10

# Looked up without interpolation, on a grid this much finer than the stored one.
_DBZ_REFINEMENT, _ZDR_REFINEMENT = 12, 4
# Hail is likely where ρhv falls this far under that of the drops: (times theirs, and further).
_HAIL_DECORRELATION = (1.5, 0.008)
_ROWS = (len(DBZ_NODES) - 1) * _DBZ_REFINEMENT + 1
_COLUMNS = (len(ZDR_NODES_DB) - 1) * _ZDR_REFINEMENT + 2


class RainTable:
    """Find each gate's cell once, then take any quantity for it.

    `narrowness` runs from 0, for the usual spread of drop spectra, to 1 for the narrowest.
    """

    def __init__(
        self, band: Band, wavelength_mm: float, temperature_c: float, narrowness: float
    ) -> None:
        self.band, self.wavelength_mm, self.temperature_c = band, wavelength_mm, temperature_c
        warmth = (temperature_c - TEMPERATURES_C[0]) / (TEMPERATURES_C[1] - TEMPERATURES_C[0])
        weights = np.outer([1 - warmth, warmth], [1 - narrowness, narrowness]) / 100
        self._coarse = np.tensordot(weights, _stored(band), axes=2).astype(np.float32)
        self._fine: dict[Quantity, Floats] = {}

    def narrowed(self, narrowness: float) -> "RainTable":
        return rain_table(self.band, self.wavelength_mm, self.temperature_c, narrowness)

    def cells(
        self, dbz: Floats, zdr_db: Floats, elevation_deg: Floats, decorrelation: Floats | None
    ) -> Ints:
        """`decorrelation` is how far ρhv lies under the best that the radar reaches.

        ZDR may be NaN, and so may the decorrelation, which then leaves hail possible. Without
        any, the echo is taken for rain. Values off the table take its edge.
        """
        level_zdr_db = zdr_db / telling_side_on_share(elevation_deg)
        column = _position(level_zdr_db, ZDR_NODES_DB, _ZDR_REFINEMENT)
        row = _position(dbz, DBZ_NODES, _DBZ_REFINEMENT)
        cells = (np.fmax(row, 0) * _COLUMNS + np.fmin(column, _COLUMNS - 1)).astype(np.intp)
        if decorrelation is not None:
            at = np.flatnonzero(dbz > LEAST_HAIL_DBZ - 2)
            times, further = _HAIL_DECORRELATION
            is_rain = decorrelation[at] < times * self.take("decorrelation", cells[at]) + further
            cells[at[~is_rain]] += _ROWS * _COLUMNS
        return cells

    @cached_property
    def heavy_rain(self) -> Ints:
        """The cell of 45 dBZ and 1.5 dB, whose coefficients serve when nothing better is known."""
        return self.cells(np.array([HEAVY_RAIN_DBZ]), np.array([1.5]), np.array([0.0]), None)

    @staticmethod
    def is_hail_likely(cells: Ints) -> Bools:
        return cells >= _ROWS * _COLUMNS

    def take(self, quantity: Quantity, cells: Ints) -> Floats:
        """KDP is that of a level beam."""
        if quantity not in self._fine:
            self._fine[quantity] = self._refine(quantity)
        return self._fine[quantity].take(cells)

    def _refine(self, quantity: Quantity) -> Floats:
        halves = []
        for coarse in self._coarse[QUANTITIES.index(quantity)]:
            known = _refine_rows(coarse[:, :-1].T, _ZDR_REFINEMENT).T
            halves.append(_refine_rows(np.hstack([known, coarse[:, -1:]]), _DBZ_REFINEMENT))
        fine = np.ravel(halves)
        if quantity in STORED_AS_LOG:
            np.exp(fine, out=fine)
        if quantity == "kdp_deg_km":
            fine *= NOMINAL_WAVELENGTH_MM[self.band] / self.wavelength_mm
        return fine


@lru_cache(maxsize=6)
def rain_table(
    band: Band, wavelength_mm: float, temperature_c: float, narrowness: float = 0.0
) -> RainTable:
    return RainTable(band, wavelength_mm, temperature_c, narrowness)


@cache
def _stored(band: Band) -> Ints:
    """In hundredths."""
    with np.load(TABLE_PATH) as file:
        return file[band]


def _position(values: Floats, nodes: Floats, refinement: int) -> Floats:
    per_unit = refinement / float(nodes[1] - nodes[0])
    return np.rint((values - float(nodes[0])) * per_unit).clip(0, (len(nodes) - 1) * refinement)


def _refine_rows(table: Floats, refinement: int) -> Floats:
    share = (np.arange(refinement, dtype=np.float32) / refinement)[:, None]
    table = np.ascontiguousarray(table)  # or else the result is laid out by columns, and slowly
    between = table[:-1, None] * (1 - share) + table[1:, None] * share
    return np.vstack([between.reshape(-1, table.shape[1]), table[-1:]])
