"""Volumes whose rain field is known exactly, and ways to run the commands on them."""

import json
from dataclasses import replace
from datetime import timedelta

import netCDF4
import numpy as np
import pyproj
from click.testing import CliRunner

from polrad.cli.main import main
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.read import read_volume
from polrad.io.store.write import write_result
from polrad.model import products
from polrad.model.processed import Field, ProcessedVolume
from polrad.model.result import OutputField, PackedSweep, Result
from polrad.physics.air import fall_speed_factor
from polrad.simulate import Radar, Scan, simulate, steady_rain

SCAN = Scan(rays=90, gates=60, gate_km=0.5)
NOON = SCAN.start_time
SITE = Radar().site


def polrad(*arguments, exit_code=0):
    import_pyart()  # once here, and not in every worker that is forked
    result = CliRunner().invoke(main, [str(each) for each in arguments])
    assert result.exit_code == exit_code, result.output
    return result


def at_minute(minute, scan=SCAN):
    """The scan at another time, and with its rays somewhere else."""
    start = NOON + timedelta(minutes=minute)
    return replace(scan, start_time=start, azimuth_offset_deg=minute * 37.3 % 360)


def write_with_true_rain(seen, path, factors=None):
    """A processed file whose rate is the simulated truth, times a factor for each estimator."""
    volume = read_volume([seen.write(path)])
    fields = []
    for place, (method, factor) in enumerate((factors or {"auto": 1}).items()):
        name = products.RAIN.name + (f"_{method.replace('-', '_')}" if place else "")
        field = OutputField(replace(products.RAIN, name=name), {"method": method})
        for index, truth in enumerate(seen.truth):
            at = np.flatnonzero(truth.rain_mm_h)
            # A volume's rate assumes the fall speeds of sea level.
            in_beam = truth.rain_mm_h / fall_speed_factor(truth.height_m / 1000)
            field.sweeps[index] = PackedSweep(at, factor * in_beam.ravel()[at])
        fields.append(field)
    findings = {"band": "S", "melting_layer": {"bottom_m": 7500, "top_m": 8000}}  # all is liquid
    write_result(volume, Result(fields, findings, [], []), path, fingerprint="truth")
    return path


def steady_series(folder, rates_by_minute, radar=None, scan=SCAN, factors=None):
    folder.mkdir(exist_ok=True)
    return [
        write_with_true_rain(
            simulate(steady_rain(rate), radar, at_minute(minute, scan)),
            folder / f"minute{minute}.nc",
            factors,
        )
        for minute, rate in rates_by_minute.items()
    ]


def with_fields(seen, findings=None, **fields):
    """In memory. Each keyword names a product and gives its array for every sweep."""
    return ProcessedVolume(
        seen.volume,
        {
            getattr(products, key).name: Field({}, lambda sweep, arrays=arrays: arrays[sweep.index])
            for key, arrays in fields.items()
        },
        findings or {},
    )


def layer(path, name="rain_accumulation"):
    with netCDF4.Dataset(path) as file:
        return file[name][:].filled(np.nan)


def lon_lat(east_km, north_km, site=SITE):
    """By the geodesic from the radar, which does not share the code of the map projection."""
    bearing, metres = np.degrees(np.arctan2(east_km, north_km)), 1000 * np.hypot(east_km, north_km)
    return pyproj.Geod(ellps="WGS84").fwd(site.longitude_deg, site.latitude_deg, bearing, metres)[
        :2
    ]


def ring(west_km, south_km, east_km, north_km):
    corners = [(west_km, south_km), (east_km, south_km), (east_km, north_km), (west_km, north_km)]
    return [list(lon_lat(*corner)) for corner in [*corners, corners[0]]]


def write_basins(path, **rings_by_name):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for name, rings in rings_by_name.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
