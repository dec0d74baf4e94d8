"""The ZDR that rain of a given Z has: in general, and in this volume."""

from dataclasses import dataclass, replace

import numpy as np

from polrad.model.arrays import Floats

# ZDR of ordinary rain and its spread, for when the volume has too little unattenuated rain.
# The means are those of Brandes (2000, 3.2 and 4.3.2), lowered for rounder, oscillating drops.
_DBZ_NODES = np.arange(10.0, 56.0, 5.0)
_USUAL_ZDR_DB = np.array([0.1, 0.15, 0.27, 0.42, 0.6, 0.85, 1.15, 1.5, 1.9, 2.4])
_USUAL_SPREAD_DB = np.array([0.2, 0.2, 0.22, 0.27, 0.33, 0.42, 0.52, 0.65, 0.8, 0.9])
_CLIMATE_SPREAD_DB = 0.2
_USUAL_COUNT = 100  # how many blocks of the volume's own rain weigh as much as the usual value

LIGHTEST_DBZ = float(_DBZ_NODES[0])
SNOW_ZDR_DB = 0.25  # of dry aggregates; Table 1 of Brandes (2000) has 0 to 0.5 dB


@dataclass(frozen=True, eq=False)
class ZdrOfRain:
    """The volume's own ZDR at each Z, and its spread."""

    zdr_db: Floats
    spread_db: Floats
    own_share: float = 0.0  # 0..1: how far it rests on the volume, and so has the radar's bias

    def at(self, dbz: Floats) -> tuple[Floats, Floats]:
        position = np.clip((dbz - _DBZ_NODES[0]) * 2, 0, 90).astype(np.intp)
        fine_dbz = _DBZ_NODES[0] + 0.25 + np.arange(91) / 2
        zdr_db, spread_db = (
            np.interp(fine_dbz, _DBZ_NODES, x).astype(np.float32).take(position)
            for x in (self.zdr_db, self.spread_db)
        )
        return zdr_db, spread_db

    @property
    def scatter_db(self) -> float:
        """The radar's own scatter of ZDR: half of that which light rain has no reason for."""
        return float(
            np.sqrt(max(self.spread_db[1:3].mean() ** 2 - _USUAL_SPREAD_DB[2] ** 2, 0) / 2)
        )

    def unearned_db(self, dbz: Floats, bias_doubt_db: float) -> Floats:
        """How much of this volume's difference from ordinary rain may be just a bias."""
        share = bias_doubt_db**2 / (bias_doubt_db**2 + _CLIMATE_SPREAD_DB**2)
        return share * replace(self, zdr_db=self.zdr_db - _USUAL_ZDR_DB).at(dbz)[0]

    def believed(self, dbz: Floats, zdr_db: Floats, doubt_db: Floats | float) -> Floats:
        """A ZDR that may be `doubt_db` off, moved towards the usual one; that, if it is missing."""
        usual_db, spread_db = self.at(dbz)
        share = spread_db**2 / (spread_db**2 + doubt_db**2)
        return usual_db + share * np.nan_to_num(zdr_db - usual_db)


ORDINARY_RAIN = ZdrOfRain(_USUAL_ZDR_DB, _USUAL_SPREAD_DB)


def zdr_of_rain(dbz: Floats, zdr_db: Floats) -> ZdrOfRain:
    """From blocks of rain that little attenuation lies in front of."""
    node = np.rint((dbz - _DBZ_NODES[0]) / 5)
    ordinary_db = ORDINARY_RAIN.at(dbz)[0]
    # Where the volume has little rain of some Z, its other rain tells how big its drops run.
    drop_size = np.clip((zdr_db.sum() + _USUAL_COUNT) / (ordinary_db.sum() + _USUAL_COUNT), 0.6, 2)
    # Breakup makes heavy rain more alike from climate to climate, so the difference levels off.
    expected_db = _USUAL_ZDR_DB + (drop_size - 1) * np.minimum(_USUAL_ZDR_DB, 0.8)
    offset, spread = np.zeros_like(_USUAL_ZDR_DB), _USUAL_SPREAD_DB.copy()
    departure = zdr_db - np.interp(dbz, _DBZ_NODES, expected_db)
    for index in range(len(_DBZ_NODES)):
        seen = departure[node == index]
        if len(seen):
            trust = len(seen) / (len(seen) + _USUAL_COUNT)
            low, middle, high = np.percentile(seen, (16, 50, 84))
            offset[index] = trust * middle
            spread[index] += trust * (max((high - low) / 2, 0.15) - spread[index])
    return ZdrOfRain(expected_db + offset, spread, len(dbz) / (len(dbz) + 5 * _USUAL_COUNT))
