"""From what the user typed to the files that it means."""

import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

from polrad.errors import PolradError, describe
from polrad.io.files import remote
from polrad.io.store.destination import SUFFIX
from polrad.io.text.decoding import decode

# Radar files have any suffix or none, so a folder's other files are what is listed: pictures,
# documents, scripts, checksums, and the names that downloaders and editors give unfinished files.
_NOT_VOLUMES = tuple(
    f".{suffix}"
    for group in (
        "png jpg jpeg gif svg pdf tif tiff kml kmz geojson aux.xml",
        "txt md rst log csv tsv xlsx json jsonl toml yaml yml ini cfg html db",
        "py pyc ipynb sh md5 sha1 sha256",
        "tmp temp part partial filepart crdownload download lock swp bak",
    )
    for suffix in group.split()
)
_ALSO_NOT_VOLUMES = ("~", "_mdm", "readme", "license", "md5sums", "sha256sums", "nohup.out")
_OWN_PICTURE = re.compile(r"\.polrad(\.[a-z]+)?\.png$")

_Choice: TypeAlias = Callable[[Iterable[str]], list[str]]  # the volumes among a folder's names


@dataclass(frozen=True)
class Input:
    location: str  # a path or a URL, as the user would write it
    folder: Path = Path()  # under the folder that was searched; kept under -o
    error: str | None = None  # why it cannot be used, if that is known already


def find_inputs(
    arguments: Sequence[str],
    *,
    recursive: bool = False,
    outputs_too: bool = False,
    merge: bool = False,
    named_pairs: bool = False,
    leave_out: Iterable[Path] = (),
) -> list[Input]:
    """Each file once: files, folders, URLs, and "-" for a list of those on standard input.

    In a folder, polrad's own X.polrad.nc is passed over, or with `outputs_too` stands in for X;
    but not with `merge`, where X is just one of the parts that it was made from. Whatever is in
    `leave_out`, such as the output folder, is passed over too.

    A shell's * also gives what an earlier run wrote. So of X and X.polrad.nc only one is taken,
    unless `named_pairs` keeps both, and polrad's pictures among other files are passed over.
    """
    prefer_outputs = outputs_too and not merge
    choose = partial(_volumes_among, outputs_too=outputs_too, prefer_outputs=prefer_outputs)
    left_out = {os.path.realpath(path) for path in leave_out}
    found: dict[str, Input] = {}
    for argument in _with_standard_input(arguments):
        for each in _expand(argument, recursive, choose, left_out):
            found.setdefault(absolute(each.location), each)
    spare = set() if named_pairs else _spare_of_pairs(found, prefer_outputs)
    inputs = [each for name, each in found.items() if name not in spare]
    return [each for each in inputs if not _OWN_PICTURE.search(each.location)] or inputs


def picture_name(volume_name: str, kind: str = "sweep") -> str:
    stem = volume_name.removesuffix(".nc").removesuffix(".polrad")
    return f"{stem}.polrad{'' if kind == 'sweep' else f'.{kind}'}.png"


def absolute(location: str) -> str:
    return location if remote.is_url(location) else str(Path(location).absolute())


def names_many(argument: str) -> bool:
    """Whether the argument stands for any number of files."""
    return argument == "-" or remote.is_folder(argument) or os.path.isdir(argument)  # noqa: PTH112


def _with_standard_input(arguments: Sequence[str]) -> Iterator[str]:
    for argument in arguments:
        if argument != "-":
            yield argument
        elif sys.stdin is None:
            raise PolradError("standard input is closed; pipe a list of files to -, or name them")
        else:
            yield from _listed(sys.stdin.buffer.read())


def _listed(data: bytes) -> list[str]:
    """Names, one to a line, or with NUL after each as `find -print0` gives them."""
    if data.endswith(b"\0") and not data.endswith(b"\n\0") and not data.startswith(b"\xff\xfe"):
        return [os.fsdecode(name) for name in data.split(b"\0") if name]
    try:
        text, in_code_page = decode(data)
    except PolradError:
        raise PolradError(
            "standard input is not a list of file names; give a volume by its path"
        ) from None
    # Names that are not UTF-8 are the file system's own bytes.
    lines = (os.fsdecode(data) if in_code_page else text).replace("\r", "").split("\n")
    names = (line if os.path.lexists(line) else line.strip().strip('"') for line in lines)
    return [name for name in names if name and (name[0] != "#" or os.path.lexists(name))]


def _expand(argument: str, recursive: bool, choose: _Choice, left_out: set[str]) -> list[Input]:
    try:
        if remote.is_folder(argument):
            names = choose(remote.list_folder(argument, recursive))
            return [Input(argument + name, Path(name).parent) for name in names]
        if remote.is_url(argument):
            remote.check_url(argument)
        elif not argument or not Path(argument).exists():
            raise PolradError("no such file or folder; check the path")
        elif Path(argument).is_dir():
            return list(_walk(Path(argument), Path(), recursive, choose, left_out))
        elif not Path(argument).is_file():
            raise PolradError("is a pipe or a device; save the volume to a file first")
    except (PolradError, OSError) as error:
        return [Input(argument, error=describe(error))]
    return [Input(argument)]


def _walk(
    top: Path, below: Path, recursive: bool, choose: _Choice, left_out: set[str]
) -> Iterator[Input]:
    folder = top / below
    try:
        with os.scandir(folder) as scan:
            entries = [each for each in scan if os.path.realpath(each) not in left_out]
    except OSError as error:
        yield Input(str(folder), error=describe(error))
        return
    for name in choose(each.name for each in entries if each.is_file()):
        yield Input(str(folder / name), below)
    # Links to folders are not followed, since they can form a loop.
    for name in sorted(each.name for each in entries if each.is_dir(follow_symlinks=False)):
        if recursive and may_hold_volumes(name):
            yield from _walk(top, below / name, recursive, choose, left_out)


def may_hold_volumes(folder_name: str) -> bool:
    return not folder_name.startswith(".") and folder_name != "lost+found"


def may_be_a_volume(name: str) -> bool:
    is_hidden = any(part.startswith(".") for part in name.split("/"))
    return not is_hidden and not name.lower().endswith(_NOT_VOLUMES + _ALSO_NOT_VOLUMES)


def _volumes_among(names: Iterable[str], *, outputs_too: bool, prefer_outputs: bool) -> list[str]:
    kept = set(filter(may_be_a_volume, names))
    if outputs_too:
        return sorted(kept - _spare_of_pairs(kept, prefer_outputs))
    return sorted(name for name in kept if not name.endswith(SUFFIX))


def _spare_of_pairs(names: Collection[str], prefer_outputs: bool) -> set[str]:
    """Where both X and X.polrad.nc are among the names, the one that is not wanted."""
    return {name if prefer_outputs else name + SUFFIX for name in names if name + SUFFIX in names}
