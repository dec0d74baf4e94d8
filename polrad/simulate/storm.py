"""What is out there to be seen. Positions are km east and north of the radar."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

# When the cells stand at their stated positions, and when a scan starts unless told otherwise.
EPOCH = datetime(2024, 6, 1, 12, tzinfo=UTC)


@dataclass(frozen=True)
class Climate:
    """Mean log10 Nw (mm⁻¹ m⁻³) of stratiform rain, and of convective rain at 20 mm/h."""

    stratiform_log_nw: float
    convective_log_nw: float


# The convective means are the maritime (log10 Nw 4-4.5, Dm 1.5-1.75 mm) and continental
# (3-3.5, 2-2.75 mm) clusters commonly quoted from Bringi et al. (2003), and the point between.
CLIMATES = {
    "tropical": Climate(3.9, 4.2),
    "midlatitude": Climate(3.65, 3.8),
    "continental": Climate(3.4, 3.35),
}


@dataclass(frozen=True)
class Cell:
    """A convective cell whose rain falls off as a Gaussian of standard deviation `radius_km`."""

    east_km: float
    north_km: float
    peak_mm_h: float = 80.0
    radius_km: float = 3.0
    hail_dbz: float | None = None  # reflectivity of the hail alone, at the centre


@dataclass(frozen=True)
class Clutter:
    """A patch of ground that the lowest beams hit, whether or not it rains there."""

    east_km: float
    north_km: float
    radius_km: float = 3.0
    dbz: float = 45.0  # median, in a beam of 0.5° or lower


@dataclass(frozen=True)
class Storm:
    """Without a melting layer the rain is liquid, and the same, at every height."""

    seed: int = 0
    climate: str = "midlatitude"
    stratiform_mm_h: float = 3.0
    stratiform_cover: float = 0.7  # share of the area that it rains on
    cells: tuple[Cell, ...] = ()
    rain_variability: float = 1.0  # scales the random part of the rate; 0 is none
    dsd_variability: float = 1.0  # scales the random part of Nw and μ, and so of Dm
    drop_shape: str = "thurai"  # one of physics.scattering.TABLE_SHAPES
    temperature_c: float = 15.0  # of the drops
    melting_layer_m: tuple[float, float] | None = None  # bottom and top, above sea level
    clutter: tuple[Clutter, ...] = ()
    insects_dbz: float | None = None  # near the ground, where it does not rain
    motion_km_h: tuple[float, float] = (0.0, 0.0)  # towards east and north
    thin_air: bool = False  # drops fall faster aloft, so that fewer of them carry the same rain
    gases: bool = False  # oxygen and water vapour take some of Z, and the radar does not restore it


def steady_rain(rate_mm_h: float, **changes: Any) -> Storm:
    """The same rate and the same drops everywhere; `changes` are other fields of `Storm`."""
    uniform = Storm(
        stratiform_mm_h=rate_mm_h, stratiform_cover=1, rain_variability=0, dsd_variability=0
    )
    return replace(uniform, **changes)


def random_cells(
    seed: int, count: int, within_km: float, *, with_hail: int = 0
) -> tuple[Cell, ...]:
    """Cells of 25 to 130 mm/h around the radar. The first `with_hail` have a hail core."""
    rng = np.random.default_rng([seed, count])
    cells = []
    for number in range(count):
        distance_km = within_km * np.sqrt(rng.uniform(0.04, 0.8))
        bearing = rng.uniform(0, 2 * np.pi)
        peak_mm_h, radius_km, hail_dbz = rng.uniform((25, 1.8, 56), (130, 5, 65)).tolist()
        cells.append(
            Cell(
                float(distance_km * np.sin(bearing)),
                float(distance_km * np.cos(bearing)),
                peak_mm_h,
                radius_km,
                hail_dbz if number < with_hail else None,
            )
        )
    return tuple(cells)
