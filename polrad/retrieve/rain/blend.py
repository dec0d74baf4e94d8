"""The `auto` rain rate: the mean of all rain that would look like this, and its spread.

Z and ZDR give a first rate from the ensemble table. The measured phase then scales it, by as
much as rain and KDP vary together in that cell of the table. Light rain adds no measurable phase,
so it rests on Z and ZDR; in heavy rain and in hail the phase decides.
"""

import numpy as np

from polrad.model.arrays import Floats, Ints
from polrad.physics.rain_table import RainTable

_PER_DB = np.float32(np.log(10) / 10)
# A scale that the whole volume shares is a bias of Z (about 1 dB) or an error of the drop model
# (0.7 dB). Only the first changes the rain, and this is its share of the variance.
_CALIBRATION_SHARE = 2 / 3
_PIA_SPREAD = 0.08  # of the attenuation, in dB
# The ensemble has long tails, so that its standard deviation covers more than a normal 68%.
# This share of it does cover 68% in the accuracy benchmark.
_CORE_SHARE = 0.77
_MOST_RESOLVED = 0.75  # the phase cannot see what changes from one gate to the next


def blended_rain(table: RainTable, cells: Ints, local_scale: Floats, volume_scale: float) -> Floats:
    """mm/h. The scales' product is KDP over the KDP that the table expects."""
    scale = local_scale * np.float32(volume_scale**_CALIBRATION_SHARE)
    return table.take("rain_mm_h", cells) * scale ** table.take("kdp_exponent", cells)


def relative_uncertainty(table: RainTable, cells: Ints, resolved: Floats, pia_db: Floats) -> Floats:
    """One standard deviation as a share of the rate: drop sizes, noise and attenuation."""
    with_kdp = table.take("rain_spread_given_kdp", cells) ** 2
    without_kdp = table.take("rain_spread", cells) ** 2 + (_PER_DB * _PIA_SPREAD * pia_db) ** 2
    share = _MOST_RESOLVED * resolved
    return _CORE_SHARE * np.sqrt(share * with_kdp + (1 - share) * without_kdp)
