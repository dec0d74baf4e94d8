"""Maps of real rain, scored against what was withheld from them: low tilts, scans or a gauge."""

import csv
import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
from click.testing import CliRunner

from benchmarks.real.files import MANY_TILTS, SERIES, WITH_GAUGES, found
from polrad.chain.run import process_volume
from polrad.cli.main import main
from polrad.ground.passes import Mapper
from polrad.ground.tilts import tilts_of
from polrad.io.radar.read import read_volume
from polrad.model import products
from polrad.model.maps import BEAM_HEIGHT
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings

WITHHELD_BELOW_DEG = 2.0
LAYER_EDGES_M = np.arange(1500, 5001, 500)


def polrad(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json", "-q"])
    if result.exit_code:
        raise SystemExit(result.output)
    return json.loads(result.stdout)


@dataclass(frozen=True)
class Renumbered:
    """The moments of some of a volume's sweeps, as if they were all that it has."""

    moments: object
    kept: list

    def read(self, role, sweep, at=None):
        return self.moments.read(role, self.kept[sweep.index], at)

    def range_folded(self, sweep):
        return self.moments.range_folded(self.kept[sweep.index])

    def unmeasured(self, sweep):
        return self.moments.unmeasured(self.kept[sweep.index])


def without_low_tilts(volume):
    kept = [sweep for sweep in volume.sweeps if sweep.fixed_angle_deg >= WITHHELD_BELOW_DEG]
    sweeps = [replace(sweep, index=index) for index, sweep in enumerate(kept)]
    return replace(volume, sweeps=sweeps, moments=Renumbered(volume.moments, kept))


def ground_maps(volume, *profiles):
    source = ProcessedVolume.computed(volume, process_volume(volume, "rainrate", Settings()))
    for with_profile in profiles:
        mapper = Mapper(source, tilts_of(source), 8.0, with_profile, Settings().max_rate_mm_h)
        yield mapper.grid, next(mapper.maps()).frame


def error_aloft_db(grid, reference, other_grid, other):
    """The mean over layers of beam height. A layer that got no rain counts as 10 dB off."""
    names = products.RAIN.name, BEAM_HEIGHT.name
    true_mm_h, true_height_m = (reference[name] for name in names)
    mm_h, height_m = (grid.adopt(other[name], other_grid) for name in names)
    is_known = (true_height_m < LAYER_EDGES_M[0]) & np.isfinite(true_mm_h + mm_h)
    layer, ratios = np.digitize(height_m, LAYER_EDGES_M), []
    for number in range(1, len(LAYER_EDGES_M)):
        inside = is_known & (layer == number)
        if (true_mm_h[inside] > 1).sum() > 300:
            ratios.append(mm_h[inside].sum() / true_mm_h[inside].sum())
    return np.abs(10 * np.log10(np.maximum(ratios, 0.1))).mean()


def profile(folder):
    """The error in dB of a map from the tilts at 2° and up, against the low tilts' map."""
    yield "Radar", "With the profile", "--no-profile"
    errors = []
    for name, paths in found(folder, MANY_TILTS):
        volume = read_volume(paths)
        (reference,) = ground_maps(volume, True)
        maps = ground_maps(without_low_tilts(volume), True, False)
        errors.append([error_aloft_db(*reference, *each) for each in maps])
        yield name, *(f"{db:.1f}" for db in errors[-1])
    if errors:
        yield "Mean", *(f"{db:.1f}" for db in np.mean(errors, axis=0))


def total_mm(volumes, *options):
    with tempfile.TemporaryDirectory() as scratch:
        polrad("accumulate", *volumes, *options, "-o", f"{scratch}/total.nc")
        with netCDF4.Dataset(f"{scratch}/total.nc") as file:
            return file[products.ACCUMULATION.name][:]


def motion(folder):
    """The RMSE in mm of a total from every third scan, against the total from all scans."""
    yield "Radar", "With advection", "--no-advection"
    for name, paths in found(folder, SERIES):
        # The reference does not move the rain, so that it shares no error with the method.
        reference_mm = total_mm(paths, "--no-advection")
        totals = (total_mm(paths[::3], option) for option in ("--advection", "--no-advection"))
        yield name, *(f"{np.sqrt(np.mean((mm - reference_mm) ** 2)):.2f}" for mm in totals)


def wradlib_errors_mm(radar, pairs):
    """Of wradlib's methods, on the readings that polrad scores, with each gauge left out."""
    import wradlib

    with netCDF4.Dataset(radar) as file:
        to_grid = pyproj.Proj(pyproj.CRS.from_cf(file["crs"].__dict__))
    errors = {name: [] for name in ("AdjustAdd", "GageOnly")}
    for start in {pair["start"] for pair in pairs}:
        columns = "longitude", "latitude", "gauge_mm", "radar_mm"
        hour = [[float(pair[key]) for key in columns] for pair in pairs if pair["start"] == start]
        east, north, gauge_mm, radar_mm = np.transpose(hour)
        if gauge_mm.mean() <= 0.1:
            continue
        places = np.column_stack(to_grid(east, north))
        for out, others in enumerate(~np.eye(len(places), dtype=bool)):
            for name, each in errors.items():
                adjusted = getattr(wradlib.adjust, name)(places[others], places, nnear_raws=1)
                with np.errstate(divide="ignore"):  # at the other gauges, whose distance is 0
                    each.append(adjusted(gauge_mm[others], radar_mm)[out] - gauge_mm[out])
    return {name: np.abs(each).mean() for name, each in errors.items()}


def gauges(folder):
    """The mean absolute error in mm in wet hours, at each gauge while it is left out."""
    yield "Method", "Error", "Gauges over estimate", "Readings"
    for _, (radar, *_) in found(folder, WITH_GAUGES):
        with tempfile.TemporaryDirectory() as scratch:
            table = Path(scratch, "pairs.csv")
            command = "adjust", radar, radar.with_name("gauges.csv"), "-o", table
            scores = {}
            for method in ("bias", "local", "kriging", "auto"):
                report = polrad(*command, "-o", f"{scratch}/adjusted.nc", "--method", method)
                scores["The radar alone"] = report["leave_one_out"]["radar"]
                scores[f"polrad {method}"] = report["leave_one_out"]["adjusted"]
            pairs = list(csv.DictReader(table.read_text("utf-8").splitlines()))
        for name, score in scores.items():
            yield name, f"{score['mae_mm']:.2f}", f"{score['bias_factor']:.2f}", str(score["pairs"])
        for name, error_mm in wradlib_errors_mm(radar, pairs).items():
            yield f"wradlib {name}", f"{error_mm:.2f}", "", ""
