"""What one drop of each size adds to each radar variable, from the shipped T-matrix table."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.model.bands import BANDS, NOMINAL_WAVELENGTH_MM, Band

TABLE_PATH = Path(__file__).parent / "tables" / "scattering.npz"

# The table's axes, after the band. Changing one means making the table again.
TABLE_SHAPES = ("thurai", "brandes", "beard-chuang")
TABLE_TEMPERATURES_C = (0.0, 10.0, 20.0, 30.0)
TABLE_ELEVATIONS_DEG = (0.0, 30.0, 60.0, 90.0)
QUANTITIES = ("z_h", "z_v", "covariance_real", "covariance_imag", "kdp", "a_h", "a_v")
BIN_WIDTH_MM = 0.1
DIAMETERS_MM = BIN_WIDTH_MM * np.arange(1, 81)

CANTING_DEG = 7.0  # width of the Gaussian of the axis's tilt
UNKNOWN_TEMPERATURE_C = 20.0  # what stands in for the rain's temperature
DIELECTRIC_FACTOR = 0.93  # the |K|² that radars assume; Brandes (2000), 3.1, misprints m² + 2 in K


@dataclass(frozen=True, eq=False)
class DropScattering:
    """The radar variables of one drop per m³, for each of `diameter_mm`.

    `per_drop` is (elevation, quantity, diameter), along `TABLE_ELEVATIONS_DEG` and `QUANTITIES`:
    Z and the copolar covariance in mm⁶ m⁻³, KDP in °/km, one-way attenuation in dB/km.
    """

    wavelength_mm: float
    diameter_mm: Floats
    bin_width_mm: float
    per_drop: Floats

    def at_elevation(self, elevation_deg: float) -> Floats:
        """(quantity, diameter) as an antenna at that elevation sees it."""
        # A small drop's amplitudes are linear in sin², so few nodes are needed.
        nodes = np.sin(np.radians(TABLE_ELEVATIONS_DEG)) ** 2
        return _interpolate(self.per_drop, nodes, float(np.sin(np.radians(elevation_deg)) ** 2))


def drop_scattering(
    band: Band, temperature_c: float = 20.0, shape: str = "thurai"
) -> DropScattering:
    """T-matrix scattering by canting drops. Beyond 0 to 30 °C the nearer end serves.

    The shapes are "thurai", "brandes" and "beard-chuang".
    """
    if band not in BANDS:
        raise PolradError(f"unknown band '{band}'; choose from {', '.join(BANDS)}")
    if shape not in TABLE_SHAPES:
        raise PolradError(
            f"no scattering table for the drop shape '{shape}'; "
            f"choose from {', '.join(TABLE_SHAPES)}"
        )
    if np.isnan(temperature_c):
        temperature_c = UNKNOWN_TEMPERATURE_C
    by_temperature = _table()[BANDS.index(band), TABLE_SHAPES.index(shape)]
    per_drop = _interpolate(by_temperature, np.array(TABLE_TEMPERATURES_C), temperature_c)
    return DropScattering(NOMINAL_WAVELENGTH_MM[band], DIAMETERS_MM.copy(), BIN_WIDTH_MM, per_drop)


@cache
def _table() -> Floats:
    with np.load(TABLE_PATH) as file:
        return file["per_drop"].astype(float)


def _interpolate(values: Floats, nodes: Floats, at: float) -> Floats:
    """Linear along the first axis, and constant beyond its ends."""
    weights = [np.interp(at, nodes, one_node) for one_node in np.eye(len(nodes))]
    return np.tensordot(weights, values, axes=1)
