"""Sorts files that each hold a part of a volume into their volumes, for `--merge`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from polrad.errors import PolradError
from polrad.io.files.marks import SUFFIX, natural_order
from polrad.io.files.netcdf import is_own
from polrad.io.radar.detect import Format, detect_format
from polrad.io.radar.join import LONGEST_VOLUME_S, same_angle, same_radar, same_sweep
from polrad.io.radar.readers import read_scan
from polrad.io.radar.scan import Scan

# A real-time chunk is named for its volume, its number, and Start, Intermediate or End.
_CHUNK_NAME = re.compile(r"(.*?)[-_]?(\d+)[-_]([SIE])(?:\..*)?")
_TIME_IN_NAME = re.compile(r"\d{6,}(?:[-_T]\d{4,6})?")
_SPLIT_CUT_S = 90  # within this, other moments at the same angle belong to the same volume
_LONGEST_PAUSE_S = 10 * 60


@dataclass(eq=False, kw_only=True)
class _Part(Scan):
    """A file's scan without its values, since the files may be many."""

    path: Path
    names: set[str]  # of its measured fields


@dataclass(frozen=True)
class Survey:
    """All that sorting needs to know of a file."""

    path: Path
    kind: Format
    part: _Part | None  # NEXRAD is sorted by name


def survey(path: Path) -> Survey:
    kind = detect_format(path)
    return Survey(path, kind, None if kind in ("nexrad", "nexrad_chunk") else _survey(path, kind))


def chunk_place(path: Path) -> tuple[int, bool] | None:
    """A NEXRAD chunk's number and whether it ends its volume, if its name tells."""
    name = _CHUNK_NAME.fullmatch(path.name)
    return (int(name[2]), name[3] == "E") if name else None


def group_into_volumes(paths: Iterable[Path]) -> list[list[Path]]:
    """The files of each volume. A file that cannot be read stands alone, to fail alone."""
    alone, surveys = [], []
    for path in _without_outputs(set(paths)):
        try:
            surveys.append(survey(path))
        except (PolradError, OSError):
            alone.append([path])
    return sorted(alone + [volume for series in group_surveys(surveys) for volume in series])


def group_surveys(surveys: list[Survey]) -> list[list[list[Path]]]:
    """The volumes of NEXRAD files, and then those of each other radar."""
    found = [_group_chunks([(each.path, each.kind) for each in surveys if not each.part])]
    for of_site in _by_site([each.part for each in surveys if each.part]):
        volumes = sorted(_by_volume(of_site), key=lambda volume: volume[0].start_s)
        found.append([sorted(part.path for part in volume) for volume in volumes])
    return found


def _without_outputs(paths: set[Path]) -> list[Path]:
    """A shell pattern also matches what an earlier run wrote beside the parts."""
    return sorted(paths - {path.with_name(path.name + SUFFIX) for path in paths})


def _survey(path: Path, kind: Format) -> _Part:
    scan = read_scan(path, kind)
    names = {name for name, field in scan.fields.items() if not is_own(field.attributes)}
    return _Part(scan.site, scan.sweeps, {}, scan.frequency_hz, path=path, names=names)


def _group_chunks(files: list[tuple[Path, Format]]) -> list[list[Path]]:
    """A file with a volume header starts a volume; chunks follow it in the order of their names."""
    groups: list[list[Path]] = []
    latest: dict[tuple[Path, str], list[Path]] = {}
    for path, kind in sorted(files, key=lambda file: natural_order(file[0])):
        name = _CHUNK_NAME.fullmatch(path.name)
        key = (path.parent, name[1] if name else "")
        if kind == "nexrad" or key not in latest:
            latest[key] = []
            groups.append(latest[key])
        latest[key].append(path)
    return groups


def _by_site(parts: list[_Part]) -> list[list[_Part]]:
    sites: list[list[_Part]] = []
    for part in sorted(parts, key=lambda part: (part.start_s, part.sweeps[0].fixed_angle_deg)):
        known = next((site for site in sites if same_radar(site[0], part)), None)
        if known is None:
            sites.append([part])
        else:
            known.append(part)
    return sites


def _by_volume(parts: list[_Part]) -> list[list[_Part]]:
    """Names tell volumes apart where they carry the volume's time; else a repeated angle does."""
    named = defaultdict(list)
    for part in parts:
        named[tuple(_TIME_IN_NAME.findall(part.path.name))].append(part)
    volumes, rest = [], []
    for time, alike in named.items():
        is_volume = time and not all(same_sweep(alike[0].sweeps[0], p.sweeps[0]) for p in alike)
        if is_volume and _is_one_scan(alike):
            volumes.append(alike)
        else:
            rest += alike
    current: list[_Part] = []
    for part in sorted(rest, key=lambda part: (part.start_s, part.sweeps[0].fixed_angle_deg)):
        if not current or not _continues(current, part):
            current = []
            volumes.append(current)
        current.append(part)
    return volumes


def _is_one_scan(parts: list[_Part]) -> bool:
    """False where the shared digits are only a date: most angles then come more than once."""
    if parts[-1].start_s - parts[0].start_s > LONGEST_VOLUME_S:
        return False
    repeats = sum(any(_repeats(old, new) for old in parts[:i]) for i, new in enumerate(parts))
    return repeats < len(parts) / 3


def _repeats(old: _Part, new: _Part) -> bool:
    """Whether `new` holds again what `old` has, or is a later scan at one of its angles."""
    for sweep in new.sweeps:
        start_s = sweep.time_s.min()
        waits = [abs(start_s - own.time_s.min()) for own in old.sweeps if same_angle(own, sweep)]
        if waits and (old.names & new.names or min(waits) > _SPLIT_CUT_S):
            return True
    return False


def _continues(volume: list[_Part], part: _Part) -> bool:
    last_s = max(sweep.time_s.max() for old in volume for sweep in old.sweeps)
    return (
        part.start_s - last_s <= _LONGEST_PAUSE_S
        and part.start_s - volume[0].start_s <= LONGEST_VOLUME_S
        and part.sweeps[0].mode == volume[0].sweeps[0].mode
        and not any(_repeats(old, part) for old in volume)
    )
