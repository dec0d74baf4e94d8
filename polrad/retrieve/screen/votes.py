"""Tell weather from clutter, insects, birds, noise and interference, on raw measurements.

Each measurement of a gate votes, from -1 (weather) upwards, against a neutral value that
widens with the gate's noise. A gate is judged by its own votes, its neighbours' and its
region's: a strong gate mostly by its own, a weak one mostly by those around it.
"""

from dataclasses import dataclass

import numpy as np

from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.bands import Band
from polrad.model.codes import EchoClass
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.rays.texture import Regions, least_step, ramp, sample_step
from polrad.retrieve.screen.noise import noise_ratio_and_rhohv
from polrad.retrieve.screen.points import (
    copied_gates,
    find_point_targets,
    lone_peaks,
    usual_step_db,
)
from polrad.retrieve.screen.spokes import find_spokes

# Neutral values, as (in strong signal, added at 0 dB SNR, added in storm cores). Brandes (2000)
# 4.7.2: precipitation has ρhv over 0.8, σ(ΦDP) of 3-4° and σ(ZDR) under 0.5 dB; clutter has
# ρhv of 0.4-0.7, σ(ΦDP) of 10° or more and σ(ZDR) of 1 dB or more. A least step is 0.7 σ.
_RHOHV_DEFICIT = (0.11, 0.12, 0.06)
_PHASE_STEP_DEG = (7.0, 8.0, 5.0)
_ZDR_STEP_DB = (0.7, 0.9, 0.2)
_CORE_DBZ = (35.0, 50.0)
# Resonance in big drops and hail decorrelates cores more at the shorter wavelengths.
_CORE_ALLOWANCE: dict[Band, float] = {"S": 1.0, "C": 1.5, "X": 1.25}
# Each vote's weight, and the most that it can say against a gate.
_RHOHV_VOTE, _PHASE_VOTE, _ZDR_VOTE, _DBZ_VOTE = (1.0, 3.0), (1.0, 3.0), (0.5, 2.0), (0.3, 1.0)

# Weak rain has a ZDR under 2 dB and insects 3 dB or more; they seldom reach 30 dBZ.
_INSECT_ZDR_DB = (2.0, 5.0)
_INSECT_DBZ = (32.0, 22.0)
_LIGHT_RAIN_ZDR_DB = 0.3
# Above these heights over the antenna, echo is very likely weather.
_ALOFT_KM = (3.0, 6.0)
_HIGH_KM = (1.5, 2.5)
# A steep beam is clear of the ground sooner.
_STEEP_DEG, _OFF_GROUND_KM = (1.0, 3.0), (1.0, 2.0)

_WINDOW_KM = 1.25
_SPECKLE_FILL = (0.08, 0.0)  # echo this sparse is aircraft, masts and noise
_LONELY_SHARE = (0.25, 0.05)  # of the echo around, that looks like weather
_ONLY_NOISE_RATIO = 1.5
_FAINT_NOISE_RATIO = 0.05  # an SNR of 13 dB


@dataclass(frozen=True, eq=False)
class Screening:
    not_weather: Ints  # int8: 0 for weather, else EchoClass CLUTTER, BIOLOGICAL or INTERFERENCE
    confidence: Floats  # 0..1, in that verdict
    noise_ratio: Floats  # 1/SNR, linear; estimated if the file has no SNR
    rhohv: Floats  # corrected for noise, where the radar had not done so
    phase_step_deg: Floats  # the texture of ΦDP: its least step to a neighbour on the ray

    @property
    def weather(self) -> Bools:
        return self.not_weather == 0


@dataclass(frozen=True, eq=False)
class ScreenedSweep:
    gates: Gates
    moments: Moments
    screening: Screening


def screen_echo(
    gates: Gates, moments: Moments, *, band: Band, phase_period_deg: float
) -> Screening:
    """Which gates are not weather, and what they are instead."""
    if not gates.size:
        empty = np.zeros(0, np.float32)
        return Screening(np.zeros(0, np.int8), empty, empty, empty, empty)
    noise, rhohv = noise_ratio_and_rhohv(gates, moments)
    copies = copied_gates(gates, moments)
    signs = _Signs(
        dbz=moments.dbz,
        noise=noise,
        rhohv=rhohv,
        phase_step=least_step(gates, moments.phidp_deg, phase_period_deg, copies),
        zdr_step=least_step(gates, moments.zdr_db, None, copies),
        dbz_step=least_step(gates, moments.dbz),
        aloft=ramp(gates.height_km, *_ALOFT_KM),
    )
    insects = _insect_signature(moments, rhohv, signs.phase_step) * (1 - signs.aloft)
    regions = Regions(gates)
    score = _score(gates, regions, signs, insects, band)
    if moments.snr_db is not None:
        # Without ρhv and ΦDP, only the SNR tells unmasked noise from faint echo.
        is_noise = regions.density(noise) > _ONLY_NOISE_RATIO * regions.filled
        is_blind = np.isnan(rhohv) & np.isnan(signs.phase_step) & (noise > 1)
        score[regions.at_gates(is_noise) & is_blind] = 1
    score[find_point_targets(gates, moments.dbz)] = 1
    rejected = score > 0
    not_weather = rejected * np.int8(EchoClass.CLUTTER)
    if rejected.any():
        not_weather[_is_airborne(regions, signs, insects, rejected)] = EchoClass.BIOLOGICAL
    spokes = find_spokes(gates, moments.dbz, rejected | (noise > _FAINT_NOISE_RATIO))
    not_weather[spokes] = EchoClass.INTERFERENCE
    confidence = np.minimum(0.5 + np.abs(score), 1)
    return Screening(not_weather, confidence, noise, rhohv, signs.phase_step)


@dataclass(frozen=True, eq=False)
class _Signs:
    dbz: Floats
    noise: Floats
    rhohv: Floats
    phase_step: Floats
    zdr_step: Floats
    dbz_step: Floats
    aloft: Floats  # 0..1


def _votes(signs: _Signs, band: Band, spacing_km: float) -> tuple[Floats, Floats]:
    """The weighted sum of each gate's votes, and the weight of those that it could cast."""
    spread = np.sqrt(signs.noise)
    core = ramp(signs.dbz, *_CORE_DBZ) * _CORE_ALLOWANCE[band]
    dbz_step_db = usual_step_db(spacing_km)
    total, cast, zero = (np.zeros_like(spread) for _ in range(3))
    for values, (neutral, in_noise, in_core), (weight, most) in (
        (1 - signs.rhohv, _RHOHV_DEFICIT, _RHOHV_VOTE),
        (signs.phase_step, _PHASE_STEP_DEG, _PHASE_VOTE),
        (signs.zdr_step, _ZDR_STEP_DB, _ZDR_VOTE),
        (signs.dbz_step, (dbz_step_db, 1.0, 0.0), _DBZ_VOTE),
    ):
        known = ~np.isnan(values) * np.float32(weight)
        ratio = values / (neutral + in_noise * spread + in_core * core)
        total += (np.fmax(ratio.clip(0, most + 1), zero) - 1) * known
        cast += known
    return total, cast


def _insect_signature(moments: Moments, rhohv: Floats, phase_step: Floats) -> Floats:
    """0..1: a ZDR far above that of the sweep's light rain, in weak echo."""
    step = sample_step(len(rhohv))
    dbz, zdr = moments.dbz[::step], moments.zdr_db[::step]
    light = (dbz > 15) & (dbz < 30) & np.isfinite(zdr)
    light &= ~(rhohv[::step] < 0.98) & ~(phase_step[::step] > 3)
    # Only a high bias matters; attenuation, which lowers ZDR on some rays, must not pass for one.
    bias = np.clip(np.median(zdr[light]) - _LIGHT_RAIN_ZDR_DB, 0, 3) if light.sum() > 100 else 0
    return ramp(moments.zdr_db - float(bias), *_INSECT_ZDR_DB) * ramp(moments.dbz, *_INSECT_DBZ)


def _score(gates: Gates, regions: Regions, signs: _Signs, insects: Floats, band: Band) -> Floats:
    """Positive where the gate is not weather."""
    total, cast = _votes(signs, band, gates.spacing_km)
    total += 2.5 * insects
    own = total / np.maximum(cast, 1)
    near = gates.box_sum(total, _WINDOW_KM) / np.maximum(gates.box_sum(cast, _WINDOW_KM), 1)
    region = regions.at_gates(regions.density(total) / np.maximum(regions.density(cast), 1e-3))
    # Noise makes a weak gate's votes unreliable, Z alone says nothing about one gate, and high
    # over the ground an odd gate is melting snow or hail.
    is_polarimetric = cast > _DBZ_VOTE[0] + 0.1
    trust = is_polarimetric * (1 - 0.7 * ramp(gates.height_km, *_HIGH_KM)) / (1 + 30 * signs.noise)
    score = 0.5 * trust * own + (0.45 - 0.1 * trust) * near + (0.55 - 0.4 * trust) * region
    score += _prior(gates, regions, signs, is_polarimetric)
    return score + _loneliness(regions, score <= 0)


def _prior(gates: Gates, regions: Regions, signs: _Signs, is_polarimetric: Bools) -> Floats:
    """What a gate's strength and place say, before its texture is heard."""
    steep = gates.per_gate(ramp(gates.sweep.elevation_deg.astype(np.float32), *_STEEP_DEG))
    off_ground = np.maximum(signs.aloft, steep * ramp(gates.height_km, *_OFF_GROUND_KM))
    # Faint dots up there are insects and aircraft; cloud is solid.
    off_ground *= np.maximum(
        regions.at_gates(ramp(regions.filled, 0.3, 0.7)), ramp(signs.dbz, 5, 20)
    )
    # Faint echo near the ground is seldom rain. On Z alone, only gross texture condemns a gate.
    faint = 0.2 * ramp(signs.dbz, 20, 5) * (1 - off_ground)
    # Strong, even, correlated echo is rain, even where clutter under it ruffles its phase.
    rain = ramp(signs.dbz, 20, 30) * ramp(signs.rhohv, 0.85, 0.95)
    rain *= ramp(signs.dbz_step, 6, 3) * (1 - ramp(signs.phase_step, 15, 35))
    lone = lone_peaks(gates, signs.dbz)
    return (faint + 0.2) * is_polarimetric - 0.2 - 0.8 * rain - 0.35 * off_ground + 2.5 * lone


def _loneliness(regions: Regions, weather: Bools) -> Floats:
    """A mast or a ship can look like rain, but it stands alone, or in the midst of clutter."""
    filled = regions.filled
    share = regions.density(weather) / np.maximum(filled, 1e-3)
    return regions.at_gates(1.2 * ramp(filled, *_SPECKLE_FILL) + 1.5 * ramp(share, *_LONELY_SHARE))


def _is_airborne(regions: Regions, signs: _Signs, insects: Floats, rejected: Bools) -> Bools:
    """Insects and birds fill a region with weak, even echo; the ground is strong and ragged."""
    ragged = ramp(signs.dbz_step, 2, 6) + ramp(signs.phase_step, 25, 50)
    likeness = insects + 0.3 * ramp(signs.dbz, *_INSECT_DBZ) - 0.5 * (ragged + signs.aloft) - 0.25
    # Weather counts against them, for what is rejected inside it is the ground below.
    around = regions.at_gates(regions.density(np.where(rejected, likeness, -0.1)))
    return rejected & (around > 0) & (signs.dbz < _INSECT_DBZ[0])
