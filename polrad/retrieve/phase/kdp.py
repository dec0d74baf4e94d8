"""KDP from the measured phase, shared out along the ray by the KDP that Z and ZDR predict.

In rain the prediction gives the fine structure, and the phase sets its scale wherever the phase
has something to say. In ice nothing is predicted, so KDP follows the phase alone, of either sign.
"""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.physics.beam import side_on_share
from polrad.physics.rain_table import RainTable
from polrad.retrieve.rays.gates import Gates, running_sum
from polrad.retrieve.rays.path_fit import PathFit, distrust_outliers, fit_path
from polrad.retrieve.rays.paths import Paths

CORRELATION_KM = 5.0  # over which KDP departs from its prediction in the same way
_FREE_KDP_DEG_KM = 1.0  # may be predicted with no phase to check it by
_HAIL_SPREAD = (0.3, 0.45)  # of predicted KDP: from plain rain to likely hail
_HAIL_WINDOW_KM = 2.75
_FILTER_NOISE_DEG_KM = 0.4  # Brandes (2000, 3.6) quotes 0.1 to 0.7
_PER_DB = 0.23
_UNEXPLAINED_SHARE = 0.15  # of KDP: calibration, blockage and drop shape


@dataclass(frozen=True, eq=False)
class KdpPrior:
    """In °/km. `spread` is all of the uncertainty; `rain_spread` the part that is the rain's."""

    mean: Floats
    spread: Floats
    rain_spread: Floats


@dataclass(frozen=True, eq=False)
class Kdp:
    """Per gate. `rain_scale` is the rain's KDP over what Z and ZDR predict for it."""

    kdp_deg_km: Floats
    rain_scale: Floats
    resolved: Floats  # 0..1: how much of the prediction's error the phase has removed


def predict_kdp(
    table: RainTable,
    cells: Ints,
    dbz: Floats,
    *,
    elevation_deg: Floats,
    rain_share: Floats,
    wet_share: Floats,
    scale: float,
    dbz_doubt_db: Floats | float = 0.0,
) -> KdpPrior:
    """`scale` is the volume's own ratio of measured to predicted phase.

    The more Z is in doubt, the more say the phase has.
    """
    side_on = side_on_share(elevation_deg)
    as_rain = table.take("kdp_deg_km", cells) * side_on * np.float32(scale)
    unexplained = _UNEXPLAINED_SHARE**2 + (_PER_DB * dbz_doubt_db) ** 2
    rain_spread = as_rain * rain_share * np.sqrt(table.take("kdp_spread", cells) ** 2 + unexplained)
    # Crystals reach a few tenths of a degree per km at S band, whatever their Z (Brandes 2000,
    # Table 1). Melting snow has more Z than its KDP deserves; some of it is rain all the same.
    per_band = np.float32(NOMINAL_WAVELENGTH_MM["S"] / table.wavelength_mm) * side_on
    in_ice = per_band * np.clip(dbz * np.float32(0.005), 0.03, 0.3) + 0.3 * as_rain
    in_rain = per_band * np.clip((dbz - 10) * np.float32(0.0007), 0.002, 0.02)
    return KdpPrior(
        mean=as_rain * (0.75 * rain_share + 0.25 * wet_share),
        spread=np.hypot(rain_spread, in_rain + (1 - rain_share) * in_ice),
        rain_spread=rain_spread,
    )


def fit_phase_freely(paths: Paths, table: RainTable) -> tuple[Floats, Floats]:
    """A first KDP that trusts neither Z nor ZDR, and the weights with outliers turned down."""
    # Z only says how large KDP might be, so the roughest correction for attenuation serves.
    weighted, total = (
        paths.blocks.window_sum(paths.phase_weight * x, CORRELATION_KM)
        for x in (paths.phase_deg, 1)
    )
    loss_db = table.take("alpha_db_deg", table.heavy_rain) * weighted / (total + 1e-9)
    per_band = np.float32(NOMINAL_WAVELENGTH_MM["S"] / table.wavelength_mm)
    dbz = paths.dbz + paths.blocks.ray_cummax(loss_db)
    spread = per_band * np.exp(np.clip(dbz - 45, -30, 5) * np.float32(0.1))
    weight = paths.phase_weight
    for _ in range(2):
        fit = _fit(paths, paths.phase_deg, weight, np.zeros_like(spread), spread)
        weight = distrust_outliers(paths.phase_weight, paths.phase_deg - fit.total)
    return fit.departure * spread, weight


def fit_departure(
    paths: Paths, mean: Floats, spread: Floats, backscatter_deg: Floats
) -> tuple[Floats, Floats]:
    """How many spreads each block's KDP lies from its prediction, and how well that is resolved."""
    # The backscatter phase is predicted from ZDR to about a third.
    weight = paths.phase_weight / (1 + paths.phase_weight * (backscatter_deg / 3) ** 2)
    departure = _fit(paths, paths.phase_deg - backscatter_deg, weight, mean, spread).departure
    # Half a correlation length of phase on each side measures the rise across one length.
    weight = paths.blocks.window_sum(weight, CORRELATION_KM) / 4
    signal_to_noise = weight * (spread * CORRELATION_KM) ** 2
    resolved = signal_to_noise / (1 + signal_to_noise)
    # Where a ray's own phase is decisive, the rays beside it have nothing to add.
    shared = paths.blocks.share_with_adjacent_rays(departure)
    return shared + resolved**4 * (departure - shared), resolved


def held_beyond_phase(paths: Paths, kdp_deg_km: Floats) -> Floats:
    """Where the phase has given out, KDP may not grow: Z alone would drive it up without end."""
    blocks, beyond = paths.blocks, paths.beyond_phase()
    last = np.zeros_like(beyond)
    last[:-1] = beyond[1:] & ~beyond[:-1] & ~blocks.starts_ray[1:]
    most = np.maximum(blocks.ray_total(np.where(last, np.fmax(kdp_deg_km, 0), 0)), _FREE_KDP_DEG_KM)
    return np.where(beyond, np.minimum(kdp_deg_km, blocks.per_gate(most)), kdp_deg_km)


def kdp_on_gates(paths: Paths, prior: KdpPrior, backscatter_deg: Floats, rain: Bools) -> Kdp:
    """The prior and `rain` (below the melting layer) are per gate; the rest is per block."""
    blocks, count = paths.blocks, paths.blocks.count.astype(np.float32)
    steady = _steadied_in_hail(blocks.fine, prior)
    mean, spread = (blocks.total(x) / count for x in (steady.mean, steady.spread))
    block_departure, resolved = fit_departure(paths, mean, spread, backscatter_deg)
    departure = blocks.interpolate(block_departure)
    # Each block keeps the phase that the fit gave it, however its spread is distributed.
    departure += blocks.spread(
        block_departure - blocks.total(departure * steady.spread) / (count * spread)
    )
    block_kdp = np.maximum(mean + spread * block_departure, 1e-6)
    held = blocks.spread(held_beyond_phase(paths, block_kdp) / block_kdp)
    kdp = (steady.mean + steady.spread * departure) * held
    of_rain = steady.mean + departure * steady.rain_spread**2 / steady.spread
    return Kdp(
        kdp_deg_km=np.where(rain, np.maximum(kdp, 0.05 * steady.mean), kdp),
        rain_scale=np.where(rain, np.clip(of_rain / (prior.mean + 1e-12), 0.1, 10), 1),
        resolved=blocks.spread(resolved) * rain,
    )


def _steadied_in_hail(gates: Gates, prior: KdpPrior) -> KdpPrior:
    """In hail the prediction's fine structure is the noise of ZDR, so it is averaged away."""
    doubt = prior.rain_spread / (prior.mean + 1e-12)
    at = np.flatnonzero((doubt > _HAIL_SPREAD[0]) & (prior.mean > 0.1))
    if len(at) == 0:
        return prior
    share = np.minimum((doubt[at] - _HAIL_SPREAD[0]) / (_HAIL_SPREAD[1] - _HAIL_SPREAD[0]), 1)
    bounds = gates.box_bounds(gates.half_width(_HAIL_WINDOW_KM), at)

    def steadied(values: Floats) -> Floats:
        running, result = running_sum(values), values.copy()
        total = sum(running[high] - running[low] for low, high in bounds)
        result[at] += share * (total / sum(high - low for low, high in bounds) - values[at])
        return result

    return KdpPrior(steadied(prior.mean), steadied(prior.spread), steadied(prior.rain_spread))


def weigh_given_kdp(kdp_deg_km: Floats, prior: KdpPrior) -> Kdp:
    """For the KDP of a classic filter: believe its departure from the prior as its noise allows."""
    resolved = prior.rain_spread**2 / (prior.spread**2 + _FILTER_NOISE_DEG_KM**2)
    resolved = np.where(np.isnan(kdp_deg_km), 0, resolved)
    departure = resolved * np.nan_to_num(kdp_deg_km - prior.mean) / (prior.mean + 1e-12)
    return Kdp(kdp_deg_km, np.clip(1 + departure, 0.1, 10), resolved)


def _fit(paths: Paths, phase_deg: Floats, weight: Floats, mean: Floats, spread: Floats) -> PathFit:
    return fit_path(
        paths.blocks,
        phase_deg,
        weight,
        prior=2 * paths.length_km * mean,
        spread=2 * paths.length_km * spread,
        correlation_km=CORRELATION_KM,
        offset_spread=paths.start_spread_deg,
    )
