"""The sounding for a volume, and whether one that came since is worth processing it again."""

import math
import time as clock
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from polrad.errors import PolradError
from polrad.io.files.folders import Version
from polrad.io.soundings.files import FAR_HOURS, Soundings, digest
from polrad.model.figures import iso_time, rounded
from polrad.model.notes import Notes, warned
from polrad.model.side_data import Sounding
from polrad.model.volume import Site

_LOOK_AGAIN_S = 30  # a folder of years is not listed anew for every volume
_NOWHERE = Site("", math.nan, math.nan, math.nan)


def check_soundings(paths: tuple[Path, ...]) -> None:
    _listed.cache_clear()
    soundings = _soundings(paths)
    if len(soundings.found) == 1 and soundings.found[0].launch.time is None:
        soundings.at(datetime.now(UTC), _NOWHERE)


def sounding_for(
    paths: tuple[Path, ...], time: datetime, site: Site
) -> tuple[Sounding, dict[str, Any], Notes]:
    """With its record, which has all that `is_superseded` needs without the volume."""
    sounding, used, notes = _soundings(paths).at(time, site)
    # A file without a time is taken to be as old as its content, to tell whom a new one concerns.
    made = [f.launch.time or datetime.fromtimestamp(f.path.stat().st_mtime, UTC) for f in used]
    record = {
        "files": [str(each.path.absolute()) for each in used],
        "times": [each.launch.time and iso_time(each.launch.time) for each in used],
        "hours_away": [round(abs((each - time).total_seconds()) / 3600, 2) for each in made],
        "digest": digest(sounding),
        "for": [iso_time(time), rounded(site.latitude_deg, 5), rounded(site.longitude_deg, 5)],
    }
    return sounding, record, notes


def is_superseded(paths: tuple[Path, ...], used: Mapping[str, Any] | None) -> tuple[bool, Notes]:
    """Whether the soundings at hand serve a volume better than those that it was processed with."""
    if not used:
        return True, Notes()
    time, *position = used["for"]
    latitude, longitude = (math.nan if each is None else each for each in position)
    try:
        _, now, _ = sounding_for(
            paths, datetime.fromisoformat(time), Site("", latitude, longitude, 0.0)
        )
    except PolradError:
        return False, Notes()
    if now["digest"] == used["digest"]:
        return False, Notes()
    if now["times"] != [None]:
        # One that is nearer, but still days away, would bring back the archive to no purpose.
        new, old = ([*sorted(each["hours_away"]), math.inf][:2] for each in (now, used))
        is_better = (new < old or used["times"] == [None]) and new[0] <= FAR_HOURS
        return is_better or now["times"] == used["times"], Notes()
    # Without a time, another file is another setting, and new content is a new sounding.
    if now["files"] != used["files"] or now["hours_away"][0] <= min(FAR_HOURS, *used["hours_away"]):
        return True, Notes()
    return False, warned(
        f"it keeps the sounding that {paths[0].name} held before; to apply the present one, "
        "run without --skip-done"
    )


def _soundings(paths: tuple[Path, ...]) -> Soundings:
    return _listed(tuple(map(Version.of, paths)), int(clock.monotonic() / _LOOK_AGAIN_S))


@lru_cache(maxsize=1)
def _listed(versions: tuple[Version, ...], period: int) -> Soundings:
    return Soundings([each.path for each in versions])
