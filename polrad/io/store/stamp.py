"""The record that polrad leaves in a file's attributes, and what it tells a later run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polrad import __version__
from polrad.io.files.marks import InputMark, natural_order
from polrad.model.result import Result
from polrad.model.volume import Role, Volume

if TYPE_CHECKING:
    from polrad.io.store.contents import Contents

FORMAT_VERSION = 1  # of these attributes and of the layout of a converted volume


@dataclass
class Stamp:
    # The fingerprint of each run whose fields still stand, with the names of those fields.
    runs: dict[str, list[str]] = field(default_factory=dict)
    # What polrad made this file from, and the variables it began with. Empty for a user's file.
    inputs: list[InputMark] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    version: str = __version__

    def attributes(self) -> dict[str, Any]:
        origin = {"inputs": [asdict(mark) for mark in self.inputs], "variables": self.variables}
        return {
            "polrad_version": self.version,
            "polrad_format_version": str(FORMAT_VERSION),
            "polrad_runs": json.dumps(self.runs),
            "polrad_origin": json.dumps(origin),
        }


def stamp_of(attributes: Mapping[str, Any]) -> Stamp | None:
    """The stamp among a file's attributes, or None if there is none that this version knows."""
    try:
        if int(attributes["polrad_format_version"]) != FORMAT_VERSION:
            return None
        origin = json.loads(attributes["polrad_origin"])
        inputs = [InputMark(**mark) for mark in origin["inputs"]]
        runs = dict(json.loads(attributes["polrad_runs"]))
        return Stamp(runs, inputs, list(origin["variables"]), str(attributes["polrad_version"]))
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _contents(path: Path) -> "Contents":
    # Imported here so that commands which open no file start fast.
    from polrad.io.store.contents import Contents

    return Contents.of(path)


def read_stamp(path: Path) -> Stamp | None:
    return stamp_of(_contents(path).attributes)


def is_done(output: Path, inputs: Sequence[Path], fingerprint: str) -> bool:
    """Whether `output` holds what this version makes of `inputs` with these settings."""
    held = _contents(output)
    stamp, variables = stamp_of(held.attributes), set(held.own)
    try:
        if stamp is None or stamp.version != __version__ or fingerprint not in stamp.runs:
            return False
        if not variables.issuperset(stamp.runs[fingerprint]):
            return False
        if len(inputs) == 1 and output.samefile(inputs[0]):
            return True
        ordered = sorted(inputs, key=natural_order)
        return len(ordered) == len(stamp.inputs) and all(
            map(InputMark.matches, stamp.inputs, ordered)
        )
    except OSError:
        return False


def record_of(volume: Volume, result: Result) -> dict[str, str]:
    """What a run found and had to say, as attributes."""
    record = {
        "polrad_findings": result.findings,
        "polrad_field_roles": volume.field_names,
        "polrad_assumptions": list(dict.fromkeys(volume.assumptions + result.assumptions)),
        "polrad_warnings": list(dict.fromkeys(volume.warnings + result.warnings)),
    }
    # NumPy's numbers and arrays are all that JSON does not know.
    texts = {name: json.dumps(each, default=lambda x: x.tolist()) for name, each in record.items()}
    return texts | {"polrad_version": __version__}


def findings_in(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """A record's findings, with the keys `assumptions`, `warnings` and `version` beside them."""
    return {
        **json.loads(attributes["polrad_findings"]),
        "assumptions": json.loads(attributes["polrad_assumptions"]),
        "warnings": json.loads(attributes["polrad_warnings"]),
        "version": attributes["polrad_version"],
    }


def read_findings(path: Path) -> dict[str, Any] | None:
    """What the latest run on a file found, or None if polrad has not processed it."""
    try:
        return findings_in(_contents(path).attributes)
    except (KeyError, TypeError, ValueError):
        return None


def recorded_roles(path: Path) -> dict[Role, str]:
    """The field that played each role when polrad processed the file."""
    held = _contents(path)
    roles = json.loads(held.attributes.get("polrad_field_roles", "{}"))
    return {role: name for role, name in roles.items() if name in held.foreign}
