"""Drop size distributions: the gamma family, and the bulk properties of any binned spectrum.

A spectrum is a concentration N(D) in mm⁻¹ m⁻³ whose last axis runs along the diameters, in mm.
Parameters of any shape give spectra of that shape with the diameters' axis added.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polrad.errors import PolradError
from polrad.model.arrays import Floats
from polrad.physics.drops import fall_speed_m_s

MEDIAN_OFFSET = 3.67  # Λ·D0 = 3.67 + μ; Zhang et al. (2001), eq. 25
WATER_G_PER_MM3 = 1e-3


@dataclass(frozen=True, eq=False)
class GammaParameters:
    """N(D) = N0·D^μ·exp(-ΛD), with N0 in mm^(-1-μ) m⁻³."""

    log10_n0: Floats
    mu: Floats
    slope_per_mm: Floats


@dataclass(frozen=True, eq=False)
class BulkProperties:
    """What a spectrum amounts to. The sizes and Nw are NaN where it has no drops."""

    d0_mm: Floats  # half of the water is in larger drops
    dm_mm: Floats  # M4/M3
    log10_nw: Floats  # Nw = (4⁴/6)·M3/Dm⁴, in mm⁻¹ m⁻³
    water_g_m3: Floats
    rain_mm_h: Floats


def log_gamma(x: ArrayLike) -> Floats:
    """ln Γ(x) for x > 0, and NaN elsewhere."""
    # SciPy has this too, but importing it takes longer than building every table here.
    return np.vectorize(lambda v: math.lgamma(v) if v > 0 else math.nan, otypes=[float])(x)


def gamma_spectrum(
    diameter_mm: ArrayLike, *, log10_n0: ArrayLike, mu: ArrayLike, slope_per_mm: ArrayLike
) -> Floats:
    """N(D) = N0·D^μ·exp(-ΛD); μ = 0 gives the exponential distribution."""
    diameter = np.asarray(diameter_mm, dtype=float)
    log10_n0, mu, slope = (np.asarray(p, float)[..., None] for p in (log10_n0, mu, slope_per_mm))
    return np.exp(math.log(10) * log10_n0 + mu * np.log(diameter) - slope * diameter)


def normalized_gamma_spectrum(
    diameter_mm: ArrayLike,
    *,
    nw: ArrayLike,
    mu: ArrayLike,
    dm_mm: ArrayLike | None = None,
    d0_mm: ArrayLike | None = None,
) -> Floats:
    """The gamma spectrum with intercept Nw (mm⁻¹ m⁻³), shape μ, and either Dm or D0."""
    mu = np.asarray(mu, dtype=float)
    if dm_mm is not None and d0_mm is None:
        slope = (4 + mu) / np.asarray(dm_mm, dtype=float)
    elif d0_mm is not None and dm_mm is None:
        slope = (MEDIAN_OFFSET + mu) / np.asarray(d0_mm, dtype=float)
    else:
        raise PolradError("a normalized gamma spectrum has one size; give either dm_mm or d0_mm")
    third_moment = 6 / 4**4 * np.asarray(nw, dtype=float) * ((4 + mu) / slope) ** 4
    with np.errstate(divide="ignore"):
        log10_n0 = np.log10(third_moment) - log10_gamma_moment(3, mu, slope)
    return gamma_spectrum(diameter_mm, log10_n0=log10_n0, mu=mu, slope_per_mm=slope)


def log10_gamma_moment(order: float, mu: Floats, slope_per_mm: Floats) -> Floats:
    """log10 of ∫ D^order·N(D) dD over all sizes, for N0 = 1; Zhang et al. (2001), eq. 17."""
    power = mu + order + 1
    return log_gamma(power) / math.log(10) - power * np.log10(slope_per_mm)


def moment(
    concentration: ArrayLike, diameter_mm: ArrayLike, bin_width_mm: ArrayLike, order: float
) -> Floats:
    """Σ N·D^order·ΔD, in mm^order m⁻³."""
    weights = np.asarray(diameter_mm, dtype=float) ** order * np.asarray(bin_width_mm)
    return np.asarray(concentration, dtype=float) @ weights


def rain_rate_mm_h(
    concentration: ArrayLike, diameter_mm: ArrayLike, bin_width_mm: ArrayLike
) -> Floats:
    """The flux of water in still air at sea level.

    Brandes (2000), 4.2.1, prints the factor as 3.6e6; for N in mm⁻¹ m⁻³ it is 3.6e-3.
    """
    flux = np.asarray(concentration, dtype=float) * fall_speed_m_s(diameter_mm)
    return 3.6e-3 * np.pi / 6 * moment(flux, diameter_mm, bin_width_mm, 3)


def bulk_properties(
    concentration: ArrayLike, diameter_mm: ArrayLike, bin_width_mm: ArrayLike
) -> BulkProperties:
    """D0, Dm, Nw, water content and rain rate, for bins of any widths in ascending order."""
    third, fourth = (moment(concentration, diameter_mm, bin_width_mm, n) for n in (3, 4))
    with np.errstate(divide="ignore", invalid="ignore"):
        dm_mm = fourth / third
        return BulkProperties(
            d0_mm=_median_volume_diameter_mm(concentration, diameter_mm, bin_width_mm),
            dm_mm=dm_mm,
            log10_nw=np.log10(4**4 / 6 * third / dm_mm**4),
            water_g_m3=WATER_G_PER_MM3 * np.pi / 6 * third,
            rain_mm_h=rain_rate_mm_h(concentration, diameter_mm, bin_width_mm),
        )


def _median_volume_diameter_mm(
    concentration: ArrayLike, diameter_mm: ArrayLike, bin_width_mm: ArrayLike
) -> Floats:
    diameter = np.asarray(diameter_mm, dtype=float)
    width = np.broadcast_to(np.asarray(bin_width_mm, dtype=float), diameter.shape)
    volume = np.asarray(concentration, dtype=float) * diameter**3 * width
    below = np.cumsum(volume, axis=-1)
    half = below[..., -1:] / 2
    middle = np.argmax(below >= half, axis=-1, keepdims=True)
    # The water of a bin is spread evenly over its width.
    share_above = np.take_along_axis(below - half, middle, -1) / np.take_along_axis(
        volume, middle, -1
    )
    return (diameter[middle] + width[middle] * (0.5 - share_above))[..., 0]


def fit_gamma(
    concentration: ArrayLike, diameter_mm: ArrayLike, bin_width_mm: ArrayLike
) -> GammaParameters:
    """The gamma distribution with the spectrum's 2nd, 4th and 6th moments.

    After Zhang et al. (2001), section III-A. NaN where the drops fill fewer than two bins.
    """
    second, fourth, sixth = (moment(concentration, diameter_mm, bin_width_mm, n) for n in (2, 4, 6))
    has_width = np.count_nonzero(np.asarray(concentration), axis=-1) > 1
    with np.errstate(divide="ignore", invalid="ignore"):
        # η = (μ+3)(μ+4) / ((μ+5)(μ+6)), a quadratic in μ.
        eta = np.where(has_width, fourth**2 / (second * sixth), np.nan)
        mu = (11 * eta - 7 + np.sqrt(eta**2 + 14 * eta + 1)) / (2 * (1 - eta))
        slope = np.sqrt((mu + 3) * (mu + 4) * second / fourth)
        return GammaParameters(np.log10(second) - log10_gamma_moment(2, mu, slope), mu, slope)
