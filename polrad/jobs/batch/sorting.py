"""From the files that the user named to the volumes that they hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from polrad.errors import PolradError
from polrad.io.files import remote
from polrad.io.maps.files import is_map
from polrad.jobs.batch.inputs import Input


@dataclass
class Sorted:
    volumes: list[tuple[Input, ...]] = field(default_factory=list)  # the files of each
    maps: list[Input] = field(default_factory=list)  # totals or rates of an earlier run
    unusable: list[Input] = field(default_factory=list)

    @property
    def volume_paths(self) -> list[Path]:
        return [Path(each.location) for files in self.volumes for each in files]


def sort_inputs(inputs: Sequence[Input], merge: bool) -> Sorted:
    if not inputs:
        raise PolradError("found no volumes; check the folder, or add --recursive")
    found, to_merge = Sorted(), {}
    for each in inputs:
        is_url = remote.is_url(each.location)
        if each.error:
            found.unusable.append(each)
        elif not is_url and is_map(Path(each.location)):
            found.maps.append(each)
        elif merge and is_url:
            raise PolradError("--merge takes local files here; run polrad rainrate --merge first")
        elif merge:
            to_merge[Path(each.location)] = each
        else:
            found.volumes.append((each,))
    if to_merge:
        from polrad.io.radar.merge import group_into_volumes

        groups = group_into_volumes(list(to_merge))
        found.volumes = [tuple(to_merge[path] for path in group) for group in groups]
    return found
