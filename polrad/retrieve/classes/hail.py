"""The hail signatures of Brandes (2000) 4.3 and 4.4, and the hail flag."""

import numpy as np

from polrad.model.arrays import Bools, Floats
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.physics.beam import telling_side_on_share
from polrad.retrieve.melting.layer import BeamPosition
from polrad.retrieve.rays.gates import Gates, running_sum

# Table 1 has hail from 50 dBZ, and the membership function of 4.6 rises from 45 dBZ. In rain the
# lower figure serves. Graupel aloft reaches 50 dBZ with a ZDR like hail's, and a bright band
# adds to that.
_LEAST_DBZ_BELOW, _LEAST_DBZ_ABOVE, _LEAST_DBZ_MELTING = 46.0, 50.0, 53.0
_EVEN_DBZ = 50.0
_SMALLEST_SHAFT_KM = 1.2  # summed over three rays; less is a wind turbine or a mast in rain
_DBZ_WITHOUT_ZDR = 55.0  # NEXRAD's threshold on Z alone, 4.3.4
# Rain keeps ρhv above these (4.3.5 for S band); its big drops resonate at C and X band.
_RAIN_RHOHV: dict[Band, float] = {"S": 0.975, "C": 0.955, "X": 0.965}
# In the scattering table, C-band ρhv goes on falling as ZDR grows past 2.5 dB.
_RESONANCE_PER_DB: dict[Band, float] = {"S": 0.0, "C": 0.015, "X": 0.0}
_BIG_DROP_MARGIN_DB = 2.0  # big drops alone lift Z this far over what KDP predicts


def hail_signal_db(dbz: Floats, zdr_db: Floats) -> Floats:
    """HDR = Z - f(ZDR), with f rising from 27 dB by 19 per dB of ZDR to 60 dB.

    Positive values lie beyond rain. Aydin et al. (1986), through Brandes (2000) 4.3.2.
    """
    return dbz - np.clip(27 + 19 * zdr_db, 27, 60)


def difference_reflectivity_db(dbz: Floats, zdr_db: Floats) -> Floats:
    """ZDP = 10 log(Zh - Zv), NaN where ZDR ≤ 0.

    Golestani et al. (1989), through Brandes (2000) 4.3.3.
    """
    share = 1 - 10 ** (-0.1 * zdr_db)
    return dbz + 10 * np.log10(np.where(share > 0, share, np.nan))


def rain_dbz(dbz: Floats, zdr_db: Floats) -> Floats:
    """The rain's part of Z, (ZDP + 11.6)/1.17: tumbling ice adds nothing to ZDP.

    NaN where ZDR ≤ 0. Brandes (2000) 4.4.
    """
    return (difference_reflectivity_db(dbz, zdr_db) + 11.6) / 1.17


def rain_fraction(dbz: Floats, zdr_db: Floats) -> Floats:
    """The rain's share of Z, at most 1; NaN where ZDR ≤ 0. Brandes (2000) 4.4."""
    return np.minimum(10 ** (0.1 * (rain_dbz(dbz, zdr_db) - dbz)), 1)


def dbz_from_kdp(kdp_deg_km: Floats, wavelength_mm: float = NOMINAL_WAVELENGTH_MM["S"]) -> Floats:
    """Z = 13.86 log KDP + 44, of Marshall-Palmer rain; NaN where KDP ≤ 0.

    Balakrishnan and Zrnić (1990), through Brandes (2000) 4.3.4. KDP is scaled to S band.
    """
    return 13.86 * _log_s_band_kdp(kdp_deg_km, wavelength_mm) + 44


def dbz_limit_from_kdp(
    kdp_deg_km: Floats, wavelength_mm: float = NOMINAL_WAVELENGTH_MM["S"]
) -> Floats:
    """Z = 8 log KDP + 49, from radar measurements in rain; NaN where KDP ≤ 0.

    Balakrishnan and Zrnić (1990), through Brandes (2000) 4.3.4. KDP is scaled to S band.
    """
    return 8 * _log_s_band_kdp(kdp_deg_km, wavelength_mm) + 49


def _log_s_band_kdp(kdp_deg_km: Floats, wavelength_mm: float) -> Floats:
    scaled = kdp_deg_km * (wavelength_mm / NOMINAL_WAVELENGTH_MM["S"])
    return np.log10(np.where(scaled > 0, scaled, np.nan))


def flag_hail(
    gates: Gates,
    dbz: Floats,
    zdr_db: Floats,
    rhohv: Floats,
    kdp_deg_km: Floats,
    *,
    weather: Bools,
    position: BeamPosition,
    band: Band,
    wavelength_mm: float,
) -> Bools:
    """Where there is hail, from corrected and lightly smoothed fields.

    HDR leads. ρhv and KDP can overrule it when it is close: rain of small drops has a positive
    HDR but all the KDP that its Z calls for, and melting hail has the ZDR of big drops.
    """
    hail = np.zeros(gates.size, bool)
    at = np.flatnonzero(weather & (dbz >= _LEAST_DBZ_BELOW))
    if not len(at):
        return hail
    below, above = position.below[at], position.above[at]
    melting_dbz = _LEAST_DBZ_MELTING + np.maximum(position.excess_db[at], 0) / 3
    least_dbz = np.select([below, above], [_LEAST_DBZ_BELOW, _LEAST_DBZ_ABOVE], melting_dbz)
    # From below, drops look as round as hail does.
    side_on = telling_side_on_share(gates.elevation_deg[at])
    level_zdr_db, level_kdp = zdr_db[at] / side_on, kdp_deg_km[at] / side_on
    score = _hail_score(dbz[at], level_zdr_db, rhohv[at], level_kdp, band, wavelength_mm)
    hail[at] = (score > 0) & (dbz[at] >= least_dbz)
    if not hail.any():
        return hail
    # A lone gate is noise, and so is a lone hole in a core.
    around = sum(
        side[at].astype(np.int8) for side in (*gates.along(hail, False), *gates.beside(hail, False))
    )
    hail[at] = np.where(hail[at], around > 0, np.greater(around, 2))
    at = np.flatnonzero(hail)
    running = running_sum(hail)
    bounds = gates.box_bounds(gates.half_width(2 * _SMALLEST_SHAFT_KM), at)
    length_km = gates.spacing_km * sum(running[high] - running[low] for low, high in bounds)
    hail[at] = length_km >= _SMALLEST_SHAFT_KM
    return hail


def _hail_score(
    dbz: Floats, zdr_db: Floats, rhohv: Floats, kdp_deg_km: Floats, band: Band, wavelength_mm: float
) -> Floats:
    """The sum of the signatures, each 0 on its line between rain and hail or when missing."""
    hdr = np.clip(hail_signal_db(dbz, zdr_db) / 5, -1.5, 1.5)
    rain_rhohv = _RAIN_RHOHV[band] - _RESONANCE_PER_DB[band] * np.clip(zdr_db - 2.5, 0, 2)
    decorrelation = np.clip((rain_rhohv - rhohv) / 0.03, -1, 0.5)
    rain_limit_dbz = dbz_limit_from_kdp(np.maximum(kdp_deg_km, 0.1), wavelength_mm)
    beyond_kdp = np.clip((dbz - rain_limit_dbz - _BIG_DROP_MARGIN_DB) / 3, -1.5, 0.5)
    strength = np.minimum((dbz - _EVEN_DBZ) / 2.5, 0)
    score = hdr + np.nan_to_num(decorrelation) + np.nan_to_num(beyond_kdp) + strength
    return np.where(np.isnan(zdr_db), dbz - _DBZ_WITHOUT_ZDR, score)
