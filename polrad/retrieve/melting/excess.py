"""How much stronger or weaker the echo is, in and above the layer, than the rain it melts into.

A fixed factor for wet snow cannot remove a bright band, whose peak is 2 dB in a wide beam and
over 10 dB in a narrow one. So the profile of Z is measured where the beam is narrow, and then
blurred by the beam as it is at each gate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polrad.model.arrays import Floats
from polrad.physics.beam import SIGMA_PER_BEAM_WIDTH
from polrad.retrieve.melting.profile import SECTORS, Samples, bin_heights_m, profile

# NEXRAD multiplies R(Z) of Z = 300 R^1.4 by 2.8 in dry snow, which is this much in Z.
DRY_SNOW_DB = -14 * float(np.log10(2.8))
_PEAK_DB = 6.7  # what a coat of water adds to ice (Brandes 2000, 4.5)
_HIGHEST_PEAK_DB = 13.0
_PEAK_SHARE = 0.7  # of the layer's depth; Z peaks above the dip of ρhv
_SNOW_FALL_DB_M = 0.005

_NARROW_HALF_BEAM_M = 300.0
_STRONG_QUANTILES = (0.6, 0.97)  # of Z at a height: the echo that holds most of the rain
_RAIN_UNDER_M = (1000.0, 200.0)  # under the bottom
_MEASURED_OVER_M = 1500.0  # over the top
_RING_SHARE = 0.75  # of all directions; in less, the rain's own pattern would pass for a profile
SIGMA_PER_HALF_BEAM = 2 * SIGMA_PER_BEAM_WIDTH

_STEP_M, _HALF_BEAM_STEP_M, _HALF_BEAM_STEPS = 20.0, 75.0, 40
_OVER_BOTTOM_M = np.arange(-4000, 6000, _STEP_M)


@dataclass(frozen=True, eq=False)
class ExcessProfile:
    """Z less the Z of the rain below, by height over the layer's bottom, in a narrow beam."""

    over_bottom_m: Floats
    excess_db: Floats
    half_beam_m: float = 0.0  # of the beam that measured it

    def seen_db(self, over_bottom_m: Floats, half_beam_m: Floats) -> Floats:
        """The excess in beams of these heights and widths; never under `DRY_SNOW_DB`."""
        row = np.minimum(half_beam_m * (1 / _HALF_BEAM_STEP_M) + 0.5, _HALF_BEAM_STEPS - 1)
        column = (over_bottom_m - float(_OVER_BOTTOM_M[0])) * (1 / _STEP_M) + 0.5
        column = np.fmin(np.fmax(column, 0), len(_OVER_BOTTOM_M) - 1)
        return self._table.take(row.astype(np.intp) * len(_OVER_BOTTOM_M) + column.astype(np.intp))

    @cached_property
    def _table(self) -> Floats:
        beyond_m = np.maximum(_OVER_BOTTOM_M - self.over_bottom_m[-1], 0)
        excess_db = np.interp(_OVER_BOTTOM_M, self.over_bottom_m, self.excess_db)
        power = 10 ** (0.1 * (excess_db - _SNOW_FALL_DB_M * beyond_m))
        half_beams_m = np.arange(_HALF_BEAM_STEPS) * _HALF_BEAM_STEP_M
        blurs_m = SIGMA_PER_HALF_BEAM * np.sqrt(
            np.maximum(half_beams_m**2 - self.half_beam_m**2, 1)
        )
        # Mirrored, or the transform would join the snow at one end to the rain at the other.
        mirrored = np.concatenate([power, power[::-1]])
        waves_per_m = np.fft.rfftfreq(len(mirrored), _STEP_M)
        damping = np.exp(-np.minimum(2 * (np.pi * np.outer(blurs_m, waves_per_m)) ** 2, 30))
        blurred = np.fft.irfft(np.fft.rfft(mirrored) * damping)[:, : len(power)]
        return 10 * np.log10(np.maximum(blurred, 10 ** (0.1 * DRY_SNOW_DB)).astype(np.float32))


def usual_excess(depth_m: float) -> ExcessProfile:
    """The profile to use where none could be measured."""
    heights_m = np.array([0, _PEAK_SHARE * depth_m, depth_m + 200])
    return ExcessProfile(heights_m, np.array([0, _PEAK_DB, -1]))


def measure_excess(
    samples: Samples, bottom_m: float, top_m: float
) -> tuple[ExcessProfile | None, dict[int, ExcessProfile]]:
    """The volume's profile, and those of the sweeps that show a whole ring by themselves.

    A sweep's own profile also takes up its pointing error. Heights are above the antenna.
    """
    near = samples.where(samples.half_beam_m < _NARROW_HALF_BEAM_M)
    in_rain = near.where(np.abs(near.height_m - bottom_m + np.mean(_RAIN_UNDER_M)) < 200)
    by_sweep = {}
    for index in np.unique(in_rain.sweep_index):
        if len(np.unique(in_rain.sector[in_rain.sweep_index == index])) >= _RING_SHARE * SECTORS:
            by_sweep[int(index)] = _measure(near.where(near.sweep_index == index), bottom_m, top_m)
    return _measure(near, bottom_m, top_m), {key: each for key, each in by_sweep.items() if each}


def _measure(near: Samples, bottom_m: float, top_m: float) -> ExcessProfile | None:
    """None unless the samples hold both the layer and the rain under it."""
    dbz = profile(near.height_m, near.dbz, _STRONG_QUANTILES)
    over_m, known = bin_heights_m() - bottom_m, np.isfinite(dbz)
    rain = known & (over_m > -_RAIN_UNDER_M[0]) & (over_m < -_RAIN_UNDER_M[1])
    layer = (over_m >= -_RAIN_UNDER_M[1]) & (over_m < top_m - bottom_m + 300)
    if not (rain.any() and layer.any()) or known[layer].mean() < 0.7:
        return None
    used = known & (over_m >= -_RAIN_UNDER_M[1]) & (over_m < top_m - bottom_m + _MEASURED_OVER_M)
    excess_db = np.minimum(dbz[used] - np.median(dbz[rain]), _HIGHEST_PEAK_DB)
    # Over the peak, Z that grows again is another cloud, and not this rain's snow.
    peak = int(np.argmax(excess_db[: np.count_nonzero(used & layer)]))
    excess_db[:peak] = np.maximum(excess_db[:peak], 0)
    excess_db[peak:] = np.minimum.accumulate(excess_db[peak:])
    inside = (near.height_m > bottom_m - _RAIN_UNDER_M[1]) & (near.height_m < top_m + 300)
    return ExcessProfile(
        np.append(-_RAIN_UNDER_M[1] - 100, over_m[used]),
        np.append(0, excess_db),
        float(np.median(near.half_beam_m[inside])),
    )
