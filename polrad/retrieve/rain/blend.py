"""The `auto` rain rate: the mean of all rain that would look like this, and its spread.

Z and ZDR give a first rate from the ensemble table. The measured phase then scales it, by as
much as rain and KDP vary together in that cell of the table. Light rain adds no measurable phase,
so it rests on Z and ZDR; in heavy rain and in hail the phase decides.
"""

import numpy as np

from polrad.model.arrays import Floats, Ints
from polrad.physics.rain_table import RainTable
from polrad.retrieve.attenuation.usual_zdr import ZdrOfRain
from polrad.retrieve.rain.relations import NEXRAD_ZR, rain_from_dbz

_PER_DB = np.float32(np.log(10) / 10)
# A scale that the whole volume shares is a bias of Z (about 1 dB) or an error of the drop model
# (0.7 dB). Only the first changes the rain, and this is its share of the variance.
_CALIBRATION_SHARE = 0.6
_CLIMATE_DBZ = np.arange(25.0, 46.0, 2.5)
_STRATIFORM_DBZ = np.arange(20.0, 36.0, 2.5)
_OPEN_SHARE = 0.16  # of the variance of rain at one Z, that is left when ZDR is known too
_MOST_SCALE = 2.0
_PIA_SPREAD = 0.08  # of the attenuation, in dB
# The ensemble has long tails, so that its standard deviation covers more than a normal 68%.
# This share of it does cover 68% in the accuracy benchmark.
_CORE_SHARE = 0.77
_MOST_RESOLVED = 0.75  # the phase cannot see what changes from one gate to the next


def blended_rain(table: RainTable, cells: Ints, local_scale: Floats, volume_scale: float) -> Floats:
    """mm/h. The scales' product is KDP over the KDP that the table expects."""
    scale = local_scale * np.float32(volume_scale**_CALIBRATION_SHARE)
    own = np.minimum(scale, _MOST_SCALE)
    # Far more phase than these drops could give means that they are larger than they seem.
    heavy_mm_h, heavy_kdp = (table.take(q, table.heavy_rain) for q in ("rain_mm_h", "kdp_deg_km"))
    of_others = (scale - own) * table.take("kdp_deg_km", cells) * (heavy_mm_h / heavy_kdp)
    return table.take("rain_mm_h", cells) * own ** table.take("kdp_exponent", cells) + of_others


def climate_factor(table: RainTable, usual: ZdrOfRain) -> float:
    """What the rain of a volume with this ZDR at each Z is to be multiplied by.

    Z and ZDR leave part of the rain open, and there the table assumes the drops of an average
    climate. A volume whose drops are small wherever they can be seen has more of them there too.
    """
    level = np.zeros_like(_CLIMATE_DBZ)
    own, unknown = (
        table.cells(_CLIMATE_DBZ, zdr_db, level, None)
        for zdr_db in (usual.at(_CLIMATE_DBZ)[0], level * np.nan)
    )
    median = table.take("rain_mm_h", unknown) / np.hypot(1, table.take("rain_spread", unknown))
    return float(np.exp(_OPEN_SHARE * np.log(table.take("rain_mm_h", own) / median).mean()))


def over_usual_zr(table: RainTable, usual: ZdrOfRain, volume_scale: float) -> float:
    """The volume's stratiform rain over NEXRAD's R(Z); the snow that it melts from has the same."""
    dbz = _STRATIFORM_DBZ
    cells = table.cells(dbz, usual.at(dbz)[0], np.zeros_like(dbz), None)
    own_mm_h = blended_rain(table, cells, np.ones_like(dbz), volume_scale)
    return float(np.exp(np.log(own_mm_h / rain_from_dbz(dbz, NEXRAD_ZR)).mean()))


def relative_uncertainty(table: RainTable, cells: Ints, resolved: Floats, pia_db: Floats) -> Floats:
    """One standard deviation as a share of the rate: drop sizes, noise and attenuation."""
    with_kdp = table.take("rain_spread_given_kdp", cells) ** 2
    without_kdp = table.take("rain_spread", cells) ** 2 + (_PER_DB * _PIA_SPREAD * pia_db) ** 2
    share = _MOST_RESOLVED * resolved
    return _CORE_SHARE * np.sqrt(share * with_kdp + (1 - share) * without_kdp)
