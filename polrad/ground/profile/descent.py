"""Carry each gate's rain down the profile, and blend the tilts by how well that can be done."""

from dataclasses import dataclass

import numpy as np

from polrad.ground.ground_map import GroundMap, Layers, ceiling_km
from polrad.ground.looks import Look
from polrad.ground.profile.column import BeamPath, Column
from polrad.ground.profile.fit import Fit
from polrad.ground.profile.relation import is_frozen
from polrad.ground.profile.shapes import LN_RAIN_PER_DB, seen_db, slopes
from polrad.ground.profile.survey import survey
from polrad.ground.tilts import Tilt, start_s
from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.maps import PolarGrid
from polrad.model.processed import ProcessedVolume

LIMITS_DB = (-14.0, 12.0)  # of the excess that is taken off: at most ten times the rain is made
_UNLIKE_RAIN_DB = 2.0  # in a beam with this much of the bright band or snow, only Z is of use
_CLOUD_DBZ = (5.0, 22.0)  # fainter echo is often an anvil, virga or noise, and is raised less
_MOST_GROUND_DBZ = 48.0  # a weak echo far overhead does not become more than this

# Standard deviations as shares of the rate. The profile over one spot differs from the mean one
# by a part of its own size, and rain drifts and changes on its way down.
_BY_Z_SPREAD = {True: 0.3, False: 0.5}  # by whether ZDR tuned the relation
_LOCAL_SHARE = 0.25
_LASTING_LOCAL_SHARE = 0.07
_SPREAD_AT_GROUND, _SPREAD_PER_KM, _SPREAD_PER_BEAM_KM = 0.03, 0.06, 0.1
_SPREAD_PER_SECOND = 0.0005  # of a tilt that was scanned at another time than the lowest
_BLEND_WITHIN = 2.0  # a gate has a say if its spread is less than this times the best one's


@dataclass(frozen=True, eq=False)
class _Correction:
    """What a tilt sees of the profiles: (profiles, range bins), each sector's and the cells'."""

    excess_db: Floats
    unlike_db: Floats  # the mean distance from 0 dB within the beam
    lasting: Floats  # relative standard deviations
    passing: Floats

    @classmethod
    def of(cls, path: BeamPath, fits: list[Fit], late_s: float) -> "_Correction":
        beams, weights, rows = path.beams, path.beams.weights(), []
        for fit in fits:
            profile_db = fit.profile_db
            seen, slope = seen_db(weights, profile_db), slopes(weights, profile_db)
            excess_db, unlike_db = np.clip(seen, *LIMITS_DB), weights @ np.abs(profile_db)
            lasting_db2 = ((slope @ fit.covariance) * slope).sum(axis=1) + path.gas_doubt_db**2
            lasting_db2 += (_LASTING_LOCAL_SHARE * unlike_db) ** 2 + (seen - excess_db) ** 2
            drift = _SPREAD_AT_GROUND + _SPREAD_PER_KM * np.maximum(beams.height_km, 0)
            drift += _SPREAD_PER_BEAM_KM * beams.sigma_km + _SPREAD_PER_SECOND * late_s
            passing = np.hypot(drift, LN_RAIN_PER_DB * _LOCAL_SHARE * unlike_db)
            rows.append((excess_db, unlike_db, LN_RAIN_PER_DB * np.sqrt(lasting_db2), passing))
        return cls(*np.array(rows, np.float32).swapaxes(0, 1))


class Descent:
    """Measures a volume's profiles once, and then maps each pass of its lowest tilt."""

    def __init__(
        self,
        source: ProcessedVolume,
        tilts: list[Tilt],
        grid: PolarGrid,
        max_rate_mm_h: float = np.inf,
    ) -> None:
        self._max_rate_mm_h = max_rate_mm_h
        self.source, self.grid, self._column = source, grid, Column(source)
        self._sights = {tilt.sweeps[0]: self._column.sight(tilt.sweeps[0], tilt) for tilt in tilts}
        self.survey = survey(list(self._sights.values()), self._column, grid.reach_km)
        self.convective = grid.adopt(self.survey.convective, self.survey.grid)

    def map(self, tilts: list[Tilt], max_height_km: float) -> GroundMap:
        grid, time_s = self.grid, start_s(tilts[0].sweeps[0])
        fits = [*self.survey.sectors, self.survey.fits[1]]
        best, candidates = np.full(grid.shape, np.inf, np.float32), []
        for tilt in tilts:
            path = self._column.path(tilt, grid)
            # A repeat sees the same clutter, so it only fills what the pass left open.
            is_open = np.tile(
                tilt.height_km(grid) <= ceiling_km(tilts, grid, max_height_km), (grid.shape[0], 1)
            )
            for sweep in tilt.sweeps:
                correction = _Correction.of(path, fits, abs(start_s(sweep) - time_s))
                least = np.hypot(correction.lasting, correction.passing).min(axis=0)
                wanted = is_open & (least < _BLEND_WITHIN * best)
                if not wanted.any():
                    continue
                look = Look.over(
                    self._sights.get(sweep) or self._column.sight(sweep, tilt), grid, wanted
                )
                lasting = np.hypot(self._mixed(correction.lasting, look), look.fault_spread)
                passing = self._mixed(correction.passing, look)
                spread = np.sqrt(lasting**2 + passing**2)
                best.ravel()[look.bins] = np.minimum(best.take(look.bins), spread)
                is_open.ravel()[look.bins] = False
                candidates.append((look, path, correction, lasting, passing, spread))
        layers = Layers(self.source, grid)
        for look, path, correction, lasting, passing, spread in candidates:
            weight = np.maximum(_BLEND_WITHIN - spread / best.take(look.bins), 0) ** 2
            error_mm_h, *rates = self._at_ground(look, path, correction)
            height_km = path.beams.height_km.astype(np.float32)[look.column]
            layers.add(look.bins, weight, rates, height_km, error_mm_h, lasting, passing)
        return layers.finish(tilts, max_height_km)

    def _mixed(self, by_kind: Floats, look: Look) -> Floats:
        reach = int(look.column.max(initial=0)) + 1
        by_azimuth = self.survey.sector_weights @ by_kind[:-1, :reach]
        stratiform, convective = by_azimuth[look.row, look.column], by_kind[-1][look.column]
        return stratiform + self.convective.take(look.bins) * (convective - stratiform)

    def _at_ground(self, look: Look, path: BeamPath, correction: _Correction) -> Floats:
        """Rows: the error of the estimator, and then each estimator's rate.

        Rain keeps its estimator's rate. Ice starts again from Z, since the volume's rate there
        has a correction of its own, which must not count twice.
        """
        is_wet, names = look.is_wet, self.source.rate_names
        wet = look.part(is_wet)
        excess_db, dbz = self._mixed(correction.excess_db, wet), path.true_dbz(wet)
        excess_db = np.fmax(excess_db, np.interp(dbz, _CLOUD_DBZ, (0, LIMITS_DB[0])), dtype="f4")
        ground_dbz = np.minimum(dbz - excess_db, np.maximum(dbz, _MOST_GROUND_DBZ))
        by_z = np.minimum(self._mixed(correction.unlike_db, wet) / _UNLIKE_RAIN_DB, 1) ** 2
        by_z[is_frozen(wet.field(products.RAIN_METHOD.name))] = 1
        by_z[np.isnan(dbz)] = 0
        gain = np.exp(-LN_RAIN_PER_DB * excess_db)
        rows = np.zeros((1 + len(names), len(is_wet)), np.float32)
        for row, name, relation in zip(rows[1:], names, self.survey.relations, strict=True):
            own = path.true_rate_mm_h(wet, name) * gain
            rate = own + by_z * np.nan_to_num(relation.rate_mm_h(ground_dbz) - own)
            row[is_wet] = np.minimum(rate, np.maximum(wet.rate_mm_h(name), self._max_rate_mm_h))
        of_z = _BY_Z_SPREAD["zdr" in self.source.volume.field_names] * np.abs(rows[1, is_wet])
        rows[0, is_wet] = (1 - by_z) * gain * wet.error_mm_h + by_z * of_z
        return rows
