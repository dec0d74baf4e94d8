"""Where a volume's result goes."""

from collections.abc import Sequence
from pathlib import Path

from polrad.io.files.compression import is_compressed
from polrad.io.files.marks import SUFFIX, natural_order
from polrad.io.radar.detect import detect_format, unreadable


def output_path(
    inputs: Sequence[Path], out: Path | None, out_is_directory: bool, keeps_format: bool = False
) -> Path:
    """The output of the volume in `inputs`, given the user's `-o`.

    One plain CfRadial 1 file keeps its name, and with `keeps_format` so does ODIM or CfRadial 2.
    Anything else gets the name of its first file with `.polrad.nc` added.
    """
    if out is not None and not out_is_directory:
        return out
    first = min(inputs, key=natural_order)
    name = (
        first.name
        if len(inputs) == 1 and _takes_fields(first, keeps_format)
        else first.name + SUFFIX
    )
    return (first.parent if out is None else out) / name


def _takes_fields(path: Path, keeps_format: bool) -> bool:
    kinds = ("cfradial1", "cfradial2", "odim") if keeps_format else ("cfradial1",)
    try:
        return not is_compressed(path) and detect_format(path) in kinds
    except OSError as error:
        raise unreadable(error) from error
