"""One picture, from its input files to its own."""

from dataclasses import dataclass, replace
from pathlib import Path

from matplotlib.figure import Figure

from polrad.errors import PolradError
from polrad.ground.passes import Mapper
from polrad.ground.tilts import tilts_of
from polrad.io.files.remote import local_copies
from polrad.io.maps.files import check_output, is_map, open_map
from polrad.io.site_file import is_site_file, read_known_site
from polrad.jobs.batch.plan import Destination
from polrad.jobs.batch.report import Report, Task
from polrad.jobs.loading import completed, open_volume
from polrad.model import products
from polrad.model.choice import chosen_sweeps
from polrad.model.maps import BEAM_HEIGHT, MapFile, Period
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Job, Settings
from polrad.model.volume import Sweep
from polrad.plot.diagnostics import ray_figure, scatter_figure
from polrad.plot.figure import save_figure
from polrad.plot.health import health_figure
from polrad.plot.maps import map_figure
from polrad.plot.panels import STORY, known_names
from polrad.plot.sweep import choose_sweep, sweep_figure

_NEEDS = {
    "sweep": STORY,
    "scatter": (products.DBZ, products.ZDR, products.CLUTTER),
    "ray": (products.DBZ, products.PHIDP, products.KDP, products.CLUTTER),
}


@dataclass(frozen=True)
class PlotRequest:
    settings: Settings
    threads: int
    kind: str
    fields: tuple[str, ...]
    sweep: int | None
    ray_deg: float | None
    range_km: float | None
    max_height_km: float
    dpi: int


def plot_one(request: PlotRequest, target: Destination, task: Task) -> Report:
    """Draw a volume, or a file of totals. The input is not changed."""
    with local_copies(task.locations) as paths:
        if is_site_file(paths[0]):
            figure, warnings = _of_site(paths[0], request), list[str]()
        elif is_map(paths[0]):
            figure, warnings = _of_map(paths[0], request), []
        else:
            source = _with_needed_fields(paths, request)
            figure, warnings = _of_volume(source, request), source.volume.warnings
    output = target.picture(task, request.kind)
    save_figure(figure, output, request.dpi)
    return Report(output=output, warnings=warnings)


def save_quicklook(volume_path: Path, png_path: Path) -> None:
    """The lowest sweep, in whichever fields the file has; a raw volume is processed in memory."""
    check_output(png_path, [volume_path])
    source = open_volume([volume_path], Settings())
    if not source.fields:
        source = completed(source, "process", Settings())
    save_figure(sweep_figure(source, choose_sweep(source, None)), png_path)


def _of_site(path: Path, request: PlotRequest) -> Figure:
    if request.kind != "sweep" or request.fields:
        raise PolradError("is a site file, which has one picture; leave out --kind and --field")
    return health_figure(read_known_site(path), request.sweep, request.range_km)


def _of_map(path: Path, request: PlotRequest) -> Figure:
    if request.kind in ("scatter", "ray"):
        raise PolradError(f"is a map, and --kind {request.kind} needs a volume; leave out --kind")
    with open_map(path) as file:
        return map_figure(file, request.sweep, request.fields, request.range_km)


def _with_needed_fields(paths: list[Path], request: PlotRequest) -> ProcessedVolume:
    settings, threads = request.settings, request.threads
    source = open_volume(paths, settings, threads)
    if request.kind == "ground":
        source = source.warned(*source.stale_rate_warnings())
        return source if source.rate_names else completed(source, "rainrate", settings, threads)
    sweep = choose_sweep(source, request.sweep)
    if request.fields and all(_is_ready(source, sweep, name) for name in request.fields):
        return source
    if not request.fields and all(source.has_values(p.name, sweep) for p in _NEEDS[request.kind]):
        return source
    job: Job = "process" if request.kind == "sweep" else "rainrate"
    try:
        return completed(
            source, job, replace(settings, sweeps=(sweep.index,), tilts_deg=None), threads
        )
    except PolradError as error:
        # A vertical scan, or one of unknown band, gives no rain but has measurements to show.
        has_no_rain = sweep.mode == "vertical" or source.volume.band is None
        if not has_no_rain or request.kind != "sweep" or request.fields:
            raise
        return source.warned(f"only the fields in the file are drawn: {error}")


def _is_ready(source: ProcessedVolume, sweep: Sweep, name: str) -> bool:
    return source.has_values(name, sweep) if name in source.fields else name in known_names(source)


def _of_volume(source: ProcessedVolume, request: PlotRequest) -> Figure:
    if request.kind == "ground":
        return map_figure(_ground(source, request), 0, request.fields, request.range_km)
    sweep = choose_sweep(source, request.sweep)
    if request.kind == "scatter":
        return scatter_figure(source, sweep)
    if request.kind == "ray":
        return ray_figure(source, sweep, request.ray_deg, request.range_km)
    return sweep_figure(source, sweep, request.fields, request.range_km)


def _ground(source: ProcessedVolume, request: PlotRequest) -> MapFile:
    tilts = tilts_of(source, chosen_sweeps(source.volume, request.settings))
    ground = next(Mapper(source, tilts, request.max_height_km, profile=True).maps())
    layers = {name: dict(source.fields[name].attributes) for name in ground.rates_mm_h}
    layers[BEAM_HEIGHT.name] = {"long_name": BEAM_HEIGHT.long_name, "units": BEAM_HEIGHT.units}
    periods = [Period(ground.time, ground.time)]
    return MapFile(
        source.volume.site, ground.grid, periods, layers, lambda name, _: ground.frame[name]
    )
