"""What a file holds of polrad's and of others', whether it is CfRadial or ODIM."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from polrad.errors import PolradError
from polrad.io.files.netcdf import attributes_of, is_own, open_dataset, text_of
from polrad.io.radar.detect import Format, detect_format
from polrad.io.radar.formats import hdf5
from polrad.io.radar.formats.cfradial.two import sweep_groups
from polrad.io.radar.formats.odim.read import fields_in


@dataclass(frozen=True)
class Contents:
    """Nothing, for a file that is no volume of a format that polrad writes."""

    kind: Format | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    own: list[str] = field(default_factory=list)
    foreign: list[str] = field(default_factory=list)  # variables and groups
    shape: tuple[int, ...] = ()  # rays and gates, of CfRadial 1

    @classmethod
    def of(cls, path: Path) -> "Contents":
        try:
            kind = detect_format(path)
            if kind == "odim":
                return cls._of_odim(path)
            return cls.of_cfradial(path, kind) if kind in ("cfradial1", "cfradial2") else cls()
        except (PolradError, OSError):
            return cls()

    @classmethod
    def of_cfradial(cls, path: Path, kind: Format) -> "Contents":
        with open_dataset(path) as file:
            groups = [file, *(sweep_groups(file) if kind == "cfradial2" else ())]
            variables = [each for group in groups for each in group.variables.items()]
            own = list(dict.fromkeys(n for n, each in variables if is_own(attributes_of(each))))
            foreign = sorted({*dict(variables), *file.groups} - set(own))
            shape = tuple(
                file[key].shape[-1] for key in ("azimuth", "range") if key in file.variables
            )
            return cls(kind, attributes_of(file), own, foreign, shape)

    @classmethod
    def _of_odim(cls, path: Path) -> "Contents":
        with hdf5.open_file(path, "ODIM") as file:
            notes = hdf5.Attributes().within(file)
            record = {k[4:]: text_of(v) for k, v in notes.items() if k.startswith("how/polrad_")}
            fields = [(name, is_own(attributes)) for name, attributes in fields_in(file)]
            own = list(dict.fromkeys(name for name, is_ours in fields if is_ours))
            foreign = {name for name, is_ours in fields if not is_ours} | set(file) - {"how"}
            return cls("odim", record, own, sorted(foreign))
