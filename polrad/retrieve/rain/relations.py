"""The forms that rain relations take. Each gives NaN outside the range where it is valid.

Other retrievals are imported where they are used, so that listing the estimators is quick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.model.codes import RainMethod
from polrad.model.settings import Settings
from polrad.physics.scattering import UNKNOWN_TEMPERATURE_C
from polrad.retrieve.rain.zr import ZR, convert_zr

NEXRAD_ZR = ZR(300.0, 1.4)  # Brandes (2000), eq. 7

# A negative power of ZDR in dB has no bound near 0. Only Seliga et al. (1986) state a lower limit
# (Brandes 2000, Table 5); it is about the noise of ZDR, and serves for all such relations.
MIN_ZDR_DB = 0.2

# R = a·KDP^b for observed drop shapes, as in Py-ART.
KDP_BY_BAND: dict[Band, tuple[float, float]] = {
    "S": (50.7, 0.85),
    "C": (29.7, 0.85),
    "X": (15.81, 0.7992),
}

# R = a·A^b at each temperature: Ryzhkov et al. (2014), through the code of other radar libraries.
ATTENUATION_TEMPERATURES_C = (0.0, 10.0, 20.0, 30.0)
ATTENUATION_BY_BAND: dict[Band, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "S": ((2230, 3100, 4120, 5330), (1.03, 1.03, 1.03, 1.03)),
    "C": ((221, 250, 294, 352), (0.92, 0.91, 0.89, 0.89)),
    "X": ((49.1, 45.5, 43.5, 43.0), (0.87, 0.83, 0.79, 0.76)),
}


@dataclass(frozen=True, eq=False)
class RainInputs:
    """Corrected values on the same gates, with NaN where one is missing."""

    dbz: Floats
    zdr_db: Floats
    kdp_deg_km: Floats
    attenuation_db_km: Floats  # one-way
    hail: Bools
    temperature_c: Floats
    elevation_deg: Floats
    band: Band
    wavelength_mm: float

    @property
    def kdp_scale(self) -> float:
        """What turns KDP into that of the same rain at S band."""
        return 1.0 if self.band == "S" else self.wavelength_mm / NOMINAL_WAVELENGTH_MM["S"]

    @property
    def s_band_kdp(self) -> Floats:
        return self.kdp_deg_km * np.float32(self.kdp_scale)


@dataclass(frozen=True, eq=False)
class Rate:
    """A relation's answer. `coefficients` is set where they depend on the band or the user."""

    mm_h: Floats
    method: RainMethod | Ints
    coefficients: str = ""


Relation: TypeAlias = Callable[[RainInputs, Settings], Rate]


def zr_relation(settings: Settings) -> ZR:
    """The user's Z-R relation for horizontal polarization, or else NEXRAD's."""
    if settings.zr is None:
        return NEXRAD_ZR
    return convert_zr(*settings.zr, settings.zr_polarization)["h"]


def rain_from_dbz(dbz: Floats, relation: ZR) -> Floats:
    """R in mm/h from Z = a·R^b."""
    return _linear(dbz, 1 / relation.b) * relation.a ** (-1 / relation.b)


def _linear(decibels: Floats, power: float = 1.0) -> Floats:
    return np.exp(decibels * (power * 0.23025850929940458))


def _only(valid: Bools, values: Floats) -> Floats:
    return np.where(valid, values, np.float32(np.nan))


def _rain_zdr_db(inputs: RainInputs, lowest_db: float) -> Floats:
    """ZDR where it speaks of raindrops; tumbling hail lowers it."""
    return _only((inputs.zdr_db >= lowest_db) & ~inputs.hail, inputs.zdr_db)


def _kdp_power(kdp_deg_km: Floats, power: float) -> Floats:
    return _only(kdp_deg_km >= 0, np.abs(kdp_deg_km) ** power)


def _zr_text(relation: ZR) -> str:
    return f"Z = {relation.a:.6g} R^{relation.b:.6g}"


def z_law(a: float, b: float) -> Relation:
    """Z = a·R^b."""
    return lambda inputs, settings: Rate(
        rain_from_dbz(np.minimum(inputs.dbz, settings.max_dbz), ZR(a, b)), RainMethod.Z
    )


def z_zdr_db_law(a: float, b: float, c: float) -> Relation:
    """R = a·Z^b·ZDR^c, with ZDR in dB."""
    return lambda inputs, _: Rate(
        a * _linear(inputs.dbz, b) * _rain_zdr_db(inputs, MIN_ZDR_DB) ** c, RainMethod.Z_ZDR
    )


def z_zdr_ratio_law(a: float, b: float, c: float) -> Relation:
    """R = a·Z^b·Zdr^c, with Zdr the linear ratio."""
    return lambda inputs, _: Rate(
        a * _linear(b * inputs.dbz + c * _rain_zdr_db(inputs, 0.0)), RainMethod.Z_ZDR
    )


def s_band_kdp_law(a: float, b: float) -> Relation:
    """R = a·KDP^b."""
    return lambda inputs, _: Rate(a * _kdp_power(inputs.s_band_kdp, b), RainMethod.KDP)


zdr_chandrasekar = z_zdr_db_law(2.397e-3, 0.94, -1.08)  # Brandes (2000), Table 5
kdp_chandrasekar = s_band_kdp_law(40.5, 0.85)  # Brandes (2000), Table 6


def zdr_seliga(inputs: RainInputs, settings: Settings) -> Rate:
    """Brandes (2000), Table 5."""
    small = z_zdr_db_law(1.95e-3, 1, -1.04)(inputs, settings).mm_h
    large = z_zdr_db_law(1.59e-3, 1, -1.67)(inputs, settings).mm_h
    rate = np.where(inputs.zdr_db <= 0.7, small, large)
    return Rate(_only(inputs.zdr_db <= 2.6, rate), RainMethod.Z_ZDR)


def kdp_signed(inputs: RainInputs, _: Settings) -> Rate:
    """Brandes (2000), eq. 10."""
    kdp = inputs.s_band_kdp
    return Rate(np.sign(kdp) * 40.56 * np.abs(kdp) ** 0.866, RainMethod.KDP)


def kdp_aydin(inputs: RainInputs, _: Settings) -> Rate:
    """Brandes (2000), Table 6."""
    kdp = inputs.s_band_kdp
    rate = np.where(kdp < 1.5, 36.15 * _kdp_power(kdp, 0.84), 33.77 * _kdp_power(kdp, 0.97))
    return Rate(_only((kdp > 0.01) & (kdp < 7), rate), RainMethod.KDP)


def kdp_band(inputs: RainInputs, _: Settings) -> Rate:
    a, b = KDP_BY_BAND[inputs.band]
    return Rate(a * _kdp_power(inputs.kdp_deg_km, b), RainMethod.KDP, f"R = {a:g} KDP^{b:g}")


def kdp_zdr_jameson(inputs: RainInputs, _: Settings) -> Rate:
    """Brandes (2000), section 4.2.5."""
    flattening = 1 - _linear(_rain_zdr_db(inputs, MIN_ZDR_DB), -3 / 7)
    return Rate(6.242 * _kdp_power(inputs.s_band_kdp / flattening, 0.975), RainMethod.KDP_ZDR)


def kdp_zdr_ryzhkov(inputs: RainInputs, _: Settings) -> Rate:
    """Brandes (2000), section 4.2.5, which misprints the sign of 0.935."""
    kdp, zdr_db = inputs.s_band_kdp, _rain_zdr_db(inputs, MIN_ZDR_DB)
    heavy = 52.0 * _kdp_power(kdp, 0.96) * zdr_db**-0.447
    light = 57.4 * _kdp_power(kdp, 0.935) * zdr_db**-0.704
    return Rate(np.where(heavy >= 20, heavy, light), RainMethod.KDP_ZDR)


def blend_chandrasekar(inputs: RainInputs, settings: Settings) -> Rate:
    """Brandes (2000), section 4.2.5. Each relation hands over when its own rate is too high."""
    by_z = own_z(inputs, settings)
    by_zdr = zdr_chandrasekar(inputs, settings).mm_h
    by_kdp = kdp_chandrasekar(inputs, settings).mm_h
    ranges = [by_z.mm_h <= 20, np.where(np.isnan(by_zdr), by_z.mm_h, by_zdr) >= 70]
    return Rate(
        np.select(ranges, [by_z.mm_h, by_kdp], by_zdr),
        np.select(ranges, [RainMethod.Z, RainMethod.KDP], RainMethod.Z_ZDR),
        by_z.coefficients,
    )


def z_rain_fraction(inputs: RainInputs, settings: Settings) -> Rate:
    """Brandes (2000), section 4.4."""
    from polrad.retrieve.classes.hail import rain_dbz

    dbz = np.minimum(rain_dbz(inputs.dbz, inputs.zdr_db), inputs.dbz)
    relation = zr_relation(settings)
    return Rate(rain_from_dbz(dbz, relation), RainMethod.Z_RAIN_FRACTION, _zr_text(relation))


def attenuation(inputs: RainInputs, settings: Settings) -> Rate:
    """R = a·A^b. Melting hail attenuates far more than the rain that it falls with."""
    a_db_km = _only((inputs.attenuation_db_km > 0) & ~inputs.hail, inputs.attenuation_db_km)
    if settings.r_a is not None:
        a, b = settings.r_a
        return Rate(a * a_db_km**b, RainMethod.ATTENUATION, f"R = {a:g} A^{b:g}")
    factors, powers = ATTENUATION_BY_BAND[inputs.band]
    temperature_c = np.nan_to_num(inputs.temperature_c, nan=UNKNOWN_TEMPERATURE_C)
    factor = np.interp(temperature_c, ATTENUATION_TEMPERATURES_C, factors)
    power = np.interp(temperature_c, ATTENUATION_TEMPERATURES_C, powers)
    text = f"a = {factors} and b = {powers} at {ATTENUATION_TEMPERATURES_C} degC"
    return Rate(factor * a_db_km**power, RainMethod.ATTENUATION, text)


def own_z(inputs: RainInputs, settings: Settings) -> Rate:
    relation = zr_relation(settings)
    text = _zr_text(relation)
    if settings.zr is not None and settings.zr_polarization != "h":
        text += f", from {_zr_text(ZR(*settings.zr))} in polarization {settings.zr_polarization}"
    return Rate(z_law(*relation)(inputs, settings).mm_h, RainMethod.Z, text)


def own_z_zdr(inputs: RainInputs, settings: Settings) -> Rate:
    assert settings.r_z_zdr is not None
    a, b, c = settings.r_z_zdr
    rate = z_zdr_ratio_law(a, b, c)(inputs, settings).mm_h
    return Rate(rate, RainMethod.Z_ZDR, f"R = {a:g} Z^{b:g} Zdr^{c:g}")


def own_kdp(inputs: RainInputs, settings: Settings) -> Rate:
    assert settings.r_kdp is not None
    a, b = settings.r_kdp
    return Rate(a * _kdp_power(inputs.kdp_deg_km, b), RainMethod.KDP, f"R = {a:g} KDP^{b:g}")


def own_kdp_zdr(inputs: RainInputs, settings: Settings) -> Rate:
    assert settings.r_kdp_zdr is not None
    a, b, c = settings.r_kdp_zdr
    rate = a * _kdp_power(inputs.kdp_deg_km, b) * _linear(_rain_zdr_db(inputs, 0.0), c)
    return Rate(rate, RainMethod.KDP_ZDR, f"R = {a:g} KDP^{b:g} Zdr^{c:g}")


def from_drop_sizes(method: str) -> Relation:
    """The rain rate of the distribution that a method of `DSD_METHODS` retrieves."""

    def relation(inputs: RainInputs, settings: Settings) -> Rate:
        from polrad.retrieve.dsd.methods import retrieve_dsd

        dsd = retrieve_dsd(
            inputs.dbz,
            _rain_zdr_db(inputs, 0.0),
            band=inputs.band,
            method=method,
            mu_lambda=settings.mu_lambda,
            canting_deg=settings.canting_deg,
        )
        return Rate(dsd.rain_mm_h, RainMethod.DSD, dsd.attributes["coefficients"])

    return relation
