"""The air between the radar and its beams: where snow melts, and what gases and thin air do."""

from dataclasses import dataclass

import numpy as np

from polrad.ground.looks import Look, Sight
from polrad.ground.profile.fit import Level
from polrad.ground.profile.shapes import LN_RAIN_PER_DB, Beams
from polrad.ground.tilts import Tilt
from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.codes import RainMethod
from polrad.model.maps import PolarGrid
from polrad.model.processed import ProcessedVolume
from polrad.model.volume import Sweep
from polrad.physics.air import fall_speed_factor, gas_loss_db
from polrad.retrieve.calibration.biases import measured_share
from polrad.retrieve.melting.climate import usual_freezing_level_m

_LEVEL_SPREAD_KM = (0.8, 0.2)  # of a melting layer that is known with no confidence, and with all
# Most signal processors restore the loss in gases, but not all, and many files do not say.
_GAS_SHARE = {True: 0.0, None: 0.5, False: 1.0}
_CALIBRATION_KM = 45.0  # the range of the rain that calibrates Z, where the beam is still narrow
# By RainMethod. Gases leave the phase alone, and so the rain that rests on it.
_RESTS_ON_Z = np.ones(max(RainMethod) + 1, np.float32)
_RESTS_ON_Z[[RainMethod.KDP, RainMethod.KDP_ZDR, RainMethod.FALLBACK_KDP]] = 0
_RESTS_ON_Z[[RainMethod.ATTENUATION, RainMethod.Z_ZDR_KDP]] = 0, 0.4


@dataclass(frozen=True, eq=False)
class BeamPath:
    """One tilt over the range bins of a grid."""

    beams: Beams
    gas_db: Floats  # still to be added to Z
    gas_doubt_db: Floats
    speed_up: Floats  # of the drops in the beam, which carry so much more rain than Z shows

    def true_dbz(self, look: Look) -> Floats:
        """The Z that the same rain would have at sea level, with no loss on the way."""
        air_db = (self.gas_db + np.log(self.speed_up) / LN_RAIN_PER_DB).astype(np.float32)
        return look.take(look.sight.dbz) + look.take(look.sight.unmet_loss_db) + air_db[look.column]

    def true_rate_mm_h(self, look: Look, name: str) -> Floats:
        """The flux through the beam, which is what lands if nothing grows or evaporates."""
        methods = look.sight.source.fields
        own = name.replace(products.RAIN.name, products.RAIN_METHOD.name)
        method = look.field(own if own in methods else products.RAIN_METHOD.name)
        on_z = _RESTS_ON_Z.take(np.fmax(method, 0).astype(np.intp), mode="clip")
        loss_db = self.gas_db.astype(np.float32)[look.column] + look.take(look.sight.unmet_loss_db)
        gain = np.exp(LN_RAIN_PER_DB * on_z * loss_db)
        return look.rate_mm_h(name) * gain * self.speed_up.astype(np.float32)[look.column]


class Column:
    def __init__(self, source: ProcessedVolume) -> None:
        self.source, self.volume = source, source.volume
        self.altitude_km = float(np.nan_to_num(self.volume.site.altitude_m)) / 1000
        self._gas_share = _GAS_SHARE[self.volume.gas_corrected]
        # A bias of Z that was told from the phase includes the loss on the way to that rain.
        # One that was given has no uncertainty, and includes none.
        doubt_db = source.findings.get("dbz_bias_applied_uncertainty_db")
        usual_db = self._gas_share * float(self._gas_db(np.array(_CALIBRATION_KM), 1.0))
        self._restored_db = measured_share(doubt_db) * usual_db if doubt_db else 0.0
        if layer := source.findings.get("melting_layer"):
            spread_km = float(np.interp(layer.get("confidence", 1), (0, 1), _LEVEL_SPREAD_KM))
            self.level = Level(layer["top_m"] / 1000 - self.altitude_km, spread_km, True)
        else:
            usual = usual_freezing_level_m(self.volume.site.latitude_deg, self.volume.start_time)
            top_km = usual.value / 1000 - self.altitude_km
            self.level = Level(top_km, usual.uncertainty / 1000, False)

    def _gas_db(self, range_km: Floats, elevation_deg: float) -> Floats:
        band = self.volume.band or "S"
        return gas_loss_db(range_km, np.array(elevation_deg), self.altitude_km, band)

    def sight(self, sweep: Sweep, tilt: Tilt) -> Sight:
        return Sight(self.source, sweep, tilt, wet_under_km=self.level.top_km)

    def path(self, tilt: Tilt, grid: PolarGrid) -> BeamPath:
        volume = self.volume
        beams = Beams.at(tilt.height_km(grid), grid.range_km, volume.beam_width_deg)
        gas_db, share = self._gas_db(grid.range_km, tilt.elevation_deg), self._gas_share
        # Over the melting layer, the profile holds all that differs from the rain under it.
        drops_km = np.minimum(beams.height_km, max(self.level.top_km, 0)) + self.altitude_km
        doubt_db = np.sqrt(share * (1 - share)) * gas_db
        return BeamPath(
            beams, share * gas_db - self._restored_db, doubt_db, fall_speed_factor(drops_km)
        )
