"""Scan a storm with a radar."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from polrad import __version__
from polrad.model.arrays import Floats, Ints
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.model.codes import EchoClass
from polrad.model.volume import Role, Sweep, Volume
from polrad.physics.air import fall_speed_factor, gas_loss_db
from polrad.physics.beam import SIGMA_PER_BEAM_WIDTH, side_on_share
from polrad.simulate import ice, nonweather
from polrad.simulate.echo import Echo, decibels
from polrad.simulate.pattern import Pattern, Places, storm_pattern
from polrad.simulate.radar import Radar, Scan
from polrad.simulate.rain import Drops, rain_echo
from polrad.simulate.receiver import MomentsInMemory, Propagation, measure
from polrad.simulate.storm import EPOCH, Storm

_FIELD_NAMES: dict[Role, str] = {
    "dbz": "DBZH",
    "zdr": "ZDR",
    "phidp": "PHIDP",
    "rhohv": "RHOHV",
    "snr": "SNRH",
}


@dataclass(frozen=True, eq=False)
class Truth:
    """One sweep as it really is, as (rays, gates) arrays, also where the radar detects nothing.

    Z, ZDR, KDP and attenuation are those of the weather alone, before any loss on the way.
    """

    rain_mm_h: Floats  # 0 where dry; aloft, the rate that reaches the ground
    dbz: Floats  # NaN where there is no weather
    zdr_db: Floats
    kdp_deg_km: Floats
    attenuation_db_km: Floats
    phidp_deg: Floats  # propagation only: 0 at the radar, not folded
    backscatter_deg: Floats
    pia_db: Floats  # two-way
    differential_pia_db: Floats
    d0_mm: Floats  # NaN outside rain, as are the next three
    dm_mm: Floats
    log_nw: Floats
    mu: Floats
    hail_share: Floats  # of the weather's Z
    clutter_share: Floats  # ground and insects, of all the Z
    echo_class: Ints  # the EchoClass that gives most of the Z; 0 where there is nothing
    height_m: Floats  # above sea level


@dataclass(frozen=True, eq=False)
class Simulation:
    volume: Volume
    truth: list[Truth]  # by Sweep.index

    def write(self, path: Path | str) -> Path:
        """Save the measurements as CfRadial 1.4, labelled as simulated."""
        from polrad.io.radar.gases import GAS_CORRECTED
        from polrad.io.store.simulated import write_measurements

        attributes = {
            "title": "Simulated storm",
            "source": f"Simulated by polrad {__version__}",
            "comment": "Simulated data: no radar measured this.",
            "simulated": "true",
            GAS_CORRECTED: str(self.volume.gas_corrected).lower(),
        }
        write_measurements(self.volume, Path(path), attributes)
        return Path(path)


def simulate(storm: Storm, radar: Radar | None = None, scan: Scan | None = None) -> Simulation:
    """The same arguments give the same numbers; another start time gives other noise."""
    radar, scan = radar or Radar(), scan or Scan()
    sweeps = scan.sweeps()
    seen = [_scan_sweep(storm, radar, scan, sweep) for sweep in sweeps]
    moments = [measured for measured, _ in seen]
    volume = Volume(
        site=radar.site,
        start_time=scan.start_time,
        band=radar.band,
        wavelength_mm=NOMINAL_WAVELENGTH_MM[radar.band],
        sweeps=sweeps,
        field_names={role: _FIELD_NAMES[role] for role in moments[0]},
        moments=MomentsInMemory(moments),
        beam_width_deg=radar.beam_width_deg,
        gas_corrected=not storm.gases,
    )
    return Simulation(volume, [truth for _, truth in seen])


def _scan_sweep(
    storm: Storm, radar: Radar, scan: Scan, sweep: Sweep
) -> tuple[dict[Role, Floats], Truth]:
    seeds = [storm.seed, sweep.index, abs(int(scan.start_time.timestamp()))]
    weather_rng, other_rng, noise_rng = np.random.default_rng(seeds).spawn(3)
    places = Places.of(sweep)
    hours = ((scan.start_time - EPOCH).total_seconds() + sweep.time_s) / 3600
    pattern = storm_pattern(storm, places, hours, weather_rng)
    height_km = places.height_km + radar.site.altitude_m / 1000
    kinds, drops = _weather(storm, radar, sweep, pattern, height_km)
    first, *others = kinds.values()
    weather = sum(others, first)

    other_kinds = {}
    if storm.clutter:
        other_kinds[EchoClass.CLUTTER] = nonweather.ground_clutter(
            storm.clutter, places, sweep.elevation_deg, other_rng
        )
    if storm.insects_dbz is not None:
        other_kinds[EchoClass.BIOLOGICAL] = nonweather.insects(
            storm.insects_dbz, places, pattern.rain_mm_h, other_rng
        )
    everything = sum(other_kinds.values(), weather)
    path = Propagation.through(weather, scan.gate_km)
    if storm.gases:
        beam = sweep.range_km, sweep.elevation_deg[:, None], radar.site.altitude_m / 1000
        path = replace(path, loss_db=path.loss_db + gas_loss_db(*beam, radar.band))

    dbz = decibels(weather.zh)
    hail_z = kinds[EchoClass.RAIN_HAIL].zh if EchoClass.RAIN_HAIL in kinds else 0
    in_rain = kinds[EchoClass.RAIN].zh > 0.5 * (weather.zh - hail_z)
    truth = Truth(
        rain_mm_h=pattern.rain_mm_h,
        dbz=dbz,
        zdr_db=dbz - decibels(weather.zv),
        kdp_deg_km=weather.kdp_deg_km,
        attenuation_db_km=weather.attenuation_db_km,
        phidp_deg=path.phase_deg,
        backscatter_deg=np.angle(weather.cross, deg=True),
        pia_db=path.loss_db,
        differential_pia_db=path.differential_loss_db,
        d0_mm=np.where(in_rain, drops.d0_mm, np.nan),
        dm_mm=np.where(in_rain, drops.dm_mm, np.nan),
        log_nw=np.where(in_rain, drops.log_nw, np.nan),
        mu=np.where(in_rain, drops.mu, np.nan),
        hail_share=hail_z / np.maximum(weather.zh, 1e-6),
        clutter_share=(everything.zh - weather.zh) / np.maximum(everything.zh, 1e-6),
        echo_class=_strongest(kinds | other_kinds),
        height_m=1000 * height_km,
    )
    return measure(everything, path, radar, sweep, noise_rng), truth


def _weather(
    storm: Storm, radar: Radar, sweep: Sweep, pattern: Pattern, height_km: Floats
) -> tuple[dict[EchoClass, Echo], Drops]:
    side_on = side_on_share(sweep.elevation_deg[:, None])
    if storm.thin_air:
        pattern = replace(pattern, rain_mm_h=pattern.rain_mm_h / fall_speed_factor(height_km))
    rain, drops = rain_echo(pattern, storm, radar.band, side_on)
    kinds, layers = {EchoClass.RAIN: rain}, None
    if storm.melting_layer_m is not None:
        bottom_m, top_m = storm.melting_layer_m
        sigma_km = sweep.range_km * float(np.radians(radar.beam_width_deg)) * SIGMA_PER_BEAM_WIDTH
        sigma_km = np.maximum(sigma_km * np.sqrt(side_on), 1e-3)
        # A beam that is aimed under the level belongs to a high site, and keeps its upper half.
        aim = np.radians(np.maximum(sweep.elevation_deg, 0), dtype=np.float32)[:, None]
        beam_km = height_km, sigma_km, sweep.range_km * np.sin(aim)
        layers = ice.layering((bottom_m / 1000, top_m / 1000), *beam_km, pattern.convective)
        dry = ice.dry_ice(rain, layers, pattern, radar.band, side_on)
        graupel = (pattern.convective > 0.5) & (dry.zh > 10**3.5)
        kinds = {
            EchoClass.RAIN: rain * layers.liquid,
            EchoClass.WET_SNOW: ice.wet_snow(rain, layers, radar.band, side_on),
            EchoClass.DRY_SNOW: dry * (~graupel).astype(np.float32),
            EchoClass.DRY_GRAUPEL: dry * graupel.astype(np.float32),
        }
    if pattern.hail_z.any():
        kinds[EchoClass.RAIN_HAIL] = ice.hail(pattern, layers, radar.band)
    return kinds, drops


def _strongest(kinds: dict[EchoClass, Echo]) -> Ints:
    powers = np.stack([echo.zh for echo in kinds.values()])
    codes = np.array(list(kinds), np.int8)[powers.argmax(axis=0)]
    return np.where(powers.max(axis=0) > 1e-6, codes, np.int8(0))
