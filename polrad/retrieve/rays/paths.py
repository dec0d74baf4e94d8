"""What lies along each ray, block by block: the input of KDP, attenuation and calibration."""

from dataclasses import dataclass, replace
from functools import cached_property

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.rays.blocks import Blocks
from polrad.retrieve.rays.gates import Gates


@dataclass(frozen=True, eq=False)
class Paths:
    """One value per block. Z and ZDR are denoised, but not corrected for attenuation."""

    blocks: Blocks
    dbz: Floats
    zdr_db: Floats
    rhohv: Floats
    decorrelation: Floats  # how far ρhv lies under the best that the radar reaches
    phase_deg: Floats  # unfolded, 0 at the radar, with its noise
    phase_weight: Floats  # one over the variance; 0 where there is no usable phase
    length_km: Floats  # of the block's precipitation
    rain_share: Floats  # of that length: what is treated as rain
    wet_share: Floats  # below the top of the melting layer
    surely_rain: Bools  # the whole beam is below the melting layer
    usual_step_deg: Floats  # the phase that the block would add as ordinary rain of its Z
    start_spread_deg: float = 2.0  # radomes and rotary joints move the system phase with azimuth

    @cached_property
    def usual_rise_deg(self) -> Floats:
        return two_way(self.blocks, self.usual_step_deg / 2)

    def ray_has_phase(self) -> Bools:
        """Per ray: whether any of its phase is usable."""
        return self.blocks.ray_total(self.phase_weight > 0) > 0

    def beyond_phase(self) -> Bools:
        """The blocks behind the last usable phase of their ray."""
        usable = self.phase_weight > 0
        reached = self.blocks.ray_cumsum(usable) - usable
        return reached == self.blocks.per_gate(self.blocks.ray_total(usable))

    def less_bias(self, dbz_bias_db: Floats | float, zdr_bias_db: Floats | float) -> "Paths":
        return replace(self, dbz=self.dbz - dbz_bias_db, zdr_db=self.zdr_db - zdr_bias_db)


def two_way(gates: Gates, step: Floats) -> Floats:
    """Out and back to the middle of each gate, given what each gate adds one way."""
    return 2 * gates.ray_cumsum(step) - step
