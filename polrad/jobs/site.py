"""What `--terrain` and `--site` hold for a volume. Each is read once by a process."""

import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from polrad.errors import PolradError, about
from polrad.io.files.folders import Version, files_in
from polrad.io.maps.terrain import read_heights, terrain_tiles
from polrad.io.site_file import is_site_file, read_known_site, read_radar
from polrad.model.bands import Band
from polrad.model.notes import Notes, warned
from polrad.model.site import Horizon, KnownSite
from polrad.model.volume import Site, Volume
from polrad.physics.beam import distance_km
from polrad.physics.terrain import HORIZON_AZIMUTHS_DEG, horizon_of, horizon_ranges_km

_SAME_PLACE_KM = 0.3  # formats round a position differently
_REACH_STEP_KM, _MOST_REACH_KM = 50, 300  # further out, any beam is above the mountains
_TOWER_M = 15.0
_COVERED = 0.99


def reach_km(volume: Volume) -> float:
    ranges_km = (float(s.range_km[-1]) for s in volume.sweeps if len(s.range_km))
    return min(max(ranges_km, default=1.0), _MOST_REACH_KM)


def horizon_from(terrain: Path, site: Site, reach_km: float) -> tuple[Horizon, Notes]:
    if math.isnan(site.latitude_deg + site.longitude_deg):
        raise PolradError("the file does not say where the radar stands; leave out --terrain")
    # A position that wanders by metres, as from a GPS receiver, is the same.
    place = round(site.latitude_deg, 4), round(site.longitude_deg, 4)
    altitude_m = None if math.isnan(site.altitude_m) else round(site.altitude_m)
    tiles = tuple(map(Version.of, terrain_tiles(terrain)))
    steps = math.ceil(reach_km / _REACH_STEP_KM)
    horizon, notes = _horizon(terrain, tiles, place, altitude_m, steps * _REACH_STEP_KM)
    within = horizon.range_km <= max(reach_km, horizon.range_km[1])
    rings_km2 = (horizon.range_km * np.gradient(horizon.range_km))[within]
    if not horizon.covered[within].any():
        raise PolradError(
            f"the terrain {terrain} lies nowhere within {reach_km:.0f} km of the radar, at "
            f"{place[0]}° N, {place[1]}° E; give the tiles of that area"
            + "".join(f" ({each})" for each in notes.warnings[:1])
        )
    if (share := np.average(horizon.covered[within], weights=rings_km2)) < _COVERED:
        notes += warned(
            f"the terrain covers {share:.0%} of the area within {reach_km:.0f} km; "
            "the rest is taken to block nothing"
        )
    return horizon, notes


@lru_cache(maxsize=16)
def _horizon(
    terrain: Path,
    tiles: tuple[Version, ...],
    place_deg: tuple[float, float],
    altitude_m: float | None,
    reach_km: float,
) -> tuple[Horizon, Notes]:
    range_km = np.append(0, horizon_ranges_km(reach_km))
    heights_m, notes = read_heights(terrain, place_deg, HORIZON_AZIMUTHS_DEG, range_km)
    ground_m = float(heights_m[0, 0])
    if altitude_m is None and math.isnan(ground_m):
        raise PolradError(
            "neither the file nor the terrain tells the radar's altitude; add its tile"
        )
    if altitude_m is None or altitude_m < ground_m:
        cause = (
            "is missing" if altitude_m is None else f"of {altitude_m:.0f} m is under the terrain"
        )
        altitude_m = ground_m + _TOWER_M
        notes += warned(
            f"the file's altitude {cause}, so for blockage the antenna is put at {altitude_m:.0f} "
            f"m, {_TOWER_M:.0f} m above the ground; check the radar's position"
        )
    return horizon_of(range_km[1:], heights_m[:, 1:] - altitude_m), notes


def difference(known: Site, known_band: Band | None, site: Site, band: Band | None) -> str | None:
    """What shows that these are two radars. Names vary with the format, so they count last."""
    places = [(each.latitude_deg, each.longitude_deg) for each in (known, site)]
    apart_km = float(distance_km(*places))
    if apart_km > _SAME_PLACE_KM:
        return f"is that of the radar {known.name}, {apart_km:.1f} km from this one"
    if known_band and band and known_band != band:
        return f"is that of a radar at {known_band} band, and this one is at {band} band"
    if math.isnan(apart_km) and known.name.casefold() != site.name.casefold():
        return f"is that of the radar {known.name}, and this is {site.name or 'another'}"
    return None


def site_files(paths: Sequence[Path]) -> dict[Path, tuple[Site, Band | None]]:
    """Each with its radar. Of a folder's files, only the site files count."""
    found = {}
    for given in paths:
        for path in files_in(given):
            if path == given or is_site_file(path):
                with about(f"site file {path}"):
                    found[path] = read_radar(path)
    return found


def known_site(
    paths: Sequence[Path], site: Site, band: Band | None
) -> tuple[tuple[Path, KnownSite] | None, Notes]:
    """A folder may not have this radar's file yet; files that are named must include it."""
    differences = {
        path: difference(*radar, site, band) for path, radar in site_files(paths).items()
    }
    own = [path for path, why in differences.items() if why is None]
    if len(own) > 1 and not own[0].samefile(own[1]):
        raise PolradError(f"{own[0]} and {own[1]} are both this radar's site file; give one")
    if own:
        with about(f"site file {own[0]}"):
            return (own[0], _known_site(Version.of(own[0]))), Notes()
    if folders := [path for path in paths if path.is_dir()]:
        return None, warned(
            f"{folders[0]} has no site file of this radar; `polrad learn` makes one"
        )
    path, why = next(iter(differences.items()))
    raise PolradError(f"the site file {path} {why}; give this radar's own")


@lru_cache(maxsize=8)
def _known_site(file: Version) -> KnownSite:
    return read_known_site(file.path)
