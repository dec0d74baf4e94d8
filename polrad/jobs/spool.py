"""Each volume's ground map goes to a temporary file, and only a note of it stays in memory.

So volumes can come in any order and from several processes, and are still read only once.
"""

import uuid
import zipfile
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from polrad.ground.lowest import ground_map, phase_and_zdr
from polrad.ground.tilts import tilts_of
from polrad.io.files.atomic import scratch_errors
from polrad.io.files.remote import local_copies, shown
from polrad.jobs.loading import completed, open_volume
from polrad.model import products
from polrad.model.bands import Band
from polrad.model.maps import BEAM_HEIGHT, Frame, PolarGrid
from polrad.model.settings import Settings
from polrad.model.volume import Site

PHASE_SLOPE, ZDR = "phase_slope", "zdr"


@dataclass(frozen=True)
class MapRequest:
    locations: tuple[str, ...]  # the files of one volume
    settings: Settings
    max_height_km: float
    with_phase: bool
    folder: Path
    threads: int = 1
    recompute: bool = False  # even if the file has a rate, as when --method names the default


@dataclass(frozen=True)
class SpooledMap:
    location: str
    path: Path
    time: datetime
    site: Site
    band: Band | None
    wavelength_mm: float | None
    grid: PolarGrid
    lowest_tilt_deg: float
    estimators: dict[str, str]  # the name in the file of each estimator's rate; the main one first
    warnings: list[str]

    def load(self, name: str, grid: PolarGrid) -> np.ndarray:
        with np.load(self.path) as file:
            return grid.adopt(file[name], self.grid)


def spool_map(request: MapRequest) -> SpooledMap:
    """Read one volume, process it if it is raw, and save its rain near the ground."""
    with local_copies(request.locations) as paths:
        source = open_volume(paths, request.settings, request.threads)
        if request.recompute:
            source = replace(source, fields={})
        source.warn_of_stale(source.rate_names)
        if not source.rate_names:
            source = completed(source, "rainrate", request.settings, request.threads)
        tilts = tilts_of(source, request.settings.sweeps)
        ground = ground_map(source, tilts, request.max_height_km)
        arrays = ground.rates_mm_h | {BEAM_HEIGHT.name: 1000 * ground.height_km}
        if request.with_phase:
            arrays[PHASE_SLOPE], arrays[ZDR] = phase_and_zdr(source, tilts, ground.grid)
    path = request.folder / f"{uuid.uuid4().hex}.npz"
    with scratch_errors(request.folder.parent):
        _save(path, arrays)
    estimators: dict[str, str] = {}
    for name in source.rate_names:
        method = source.fields[name].attributes.get("method")
        estimators.setdefault(str(method or name.removeprefix(products.RAIN.name + "_")), name)
    volume = source.volume
    return SpooledMap(
        shown(request.locations[0]),
        path,
        ground.time,
        volume.site,
        volume.band,
        volume.wavelength_mm,
        ground.grid,
        ground.lowest_tilt_deg,
        estimators,
        volume.warnings,
    )


def _save(path: Path, arrays: Frame) -> None:
    """As numpy.savez_compressed, which has no way to ask for fast, light compression."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, values)
