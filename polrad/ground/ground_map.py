"""One pass's map of the rain, and the weighted sums of gates from which it is made."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from polrad.errors import PolradError
from polrad.ground.tilts import Tilt, start_s
from polrad.model import products
from polrad.model.arrays import Floats, Ints
from polrad.model.maps import BEAM_HEIGHT, Frame, PolarGrid
from polrad.model.processed import ProcessedVolume

LASTING_ERROR = "lasting_error"  # the part of the uncertainty that persists from scan to scan

# A beam this much higher than the lowest one says less about the ground than a poor low gate.
_MAX_CLIMB_KM = 3.0
# Of the variance of the rate in the beam: calibration and the day's drop sizes last, whereas noise
# and the drops of one cell pass. The keys say whether the radar measures drop sizes, by ZDR.
_LASTING_SHARE = {True: 0.1, False: 0.15}
_DOUBTFUL_SPREADS = (0.4, 1.5)  # from where a dry gate may hide rain, to where it tells nothing
_LEAST_HIDDEN_MM_H = 0.1


@dataclass(frozen=True, eq=False)
class GroundMap:
    """Zero where it is dry, and NaN where the radar cannot tell."""

    grid: PolarGrid
    time: datetime  # when the lowest sweep began
    rates_mm_h: dict[str, Floats]  # by the name of the rate field
    height_km: Floats  # of the gates that served, above the antenna
    error_mm_h: Floats  # one standard deviation of the main rate
    lasting_mm_h: Floats  # the part of that which does not average out in a total

    @property
    def frame(self) -> Frame:
        return self.rates_mm_h | {
            products.RAIN_UNCERTAINTY.name: self.error_mm_h,
            LASTING_ERROR: self.lasting_mm_h,
            BEAM_HEIGHT.name: 1000 * self.height_km,
        }


def ceiling_km(tilts: list[Tilt], grid: PolarGrid, max_height_km: float) -> Floats:
    """Over each range bin, the highest beam that may serve."""
    return np.minimum(tilts[0].height_km(grid) + _MAX_CLIMB_KM, max_height_km)


class Layers:
    """Gates over one spot share most of their errors, so errors are averaged like the rates."""

    def __init__(self, source: ProcessedVolume, grid: PolarGrid) -> None:
        self.source, self.grid = source, grid
        self._lasting_share = _LASTING_SHARE["zdr" in source.volume.field_names]
        self._sums = np.zeros(
            (5 + len(source.rate_names), grid.shape[0] * grid.shape[1]), np.float32
        )
        self.weight = self._sums[0]

    def clear(self, bins: Ints) -> None:
        self._sums[:, bins] = 0

    def add(
        self,
        bins: Ints,
        weight: np.ndarray,
        rates_mm_h: Sequence[Floats],
        height_km: Floats,
        error_mm_h: Floats,
        lasting_spread: Floats,
        passing_spread: Floats | float = 0.0,
    ) -> None:
        """`error_mm_h` is that of the beam's rate. The spreads are relative errors beyond it."""
        rate, spread = rates_mm_h[0], np.sqrt(lasting_spread**2 + passing_spread**2)
        error = np.sqrt(error_mm_h**2 + (rate * spread) ** 2)
        lasting = np.sqrt(self._lasting_share * error_mm_h**2 + (rate * lasting_spread) ** 2)
        each: list[Floats | int] = [1, height_km, spread, error, lasting, *rates_mm_h]
        for total, values in zip(self._sums, each, strict=True):
            total[bins] += weight * values

    def finish(self, tilts: list[Tilt], max_height_km: float) -> GroundMap:
        if not self.weight.any():
            raise PolradError(
                f"no gate below {max_height_km:g} km has a rain rate; raise --max-height, "
                "or use a volume with a low tilt"
            )
        means = self._sums[1:] / np.where(self.weight > 0, self.weight, np.float32(np.nan))
        height_km, spread, error, lasting, *rates = means.reshape(-1, *self.grid.shape)
        # Under a beam that is blocked or overshoots, it may rain as it does where the view is good.
        fair, blind = _DOUBTFUL_SPREADS
        areas = (spread < fair) * self.grid.range_km.astype(np.float32)
        usual_mm_h = float(np.nansum(areas * rates[0]) / max(areas.sum(), 1))
        usual_mm_h = max(usual_mm_h, _LEAST_HIDDEN_MM_H)
        hidden = np.square(usual_mm_h * np.clip((spread - fair) / (blind - fair), 0, 1))
        time = self.source.volume.start_time + timedelta(seconds=start_s(tilts[0].sweeps[0]))
        return GroundMap(
            self.grid,
            time.replace(microsecond=0),
            dict(zip(self.source.rate_names, rates, strict=True)),
            height_km,
            np.sqrt(error**2 + hidden),
            np.sqrt(lasting**2 + hidden),
        )
