"""Joins the scans of several files, each some sweeps or some moments, into one volume."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.netcdf import is_own
from polrad.io.radar.scan import Field, Packed, Scan, ScanSweep
from polrad.model.arrays import Ints
from polrad.model.bands import band_of_frequency
from polrad.model.volume import Site, Sweep
from polrad.physics.beam import nearest_rays, ray_step_deg

_SAME_SITE_DEG = 0.002  # about 200 m
_SAME_ANGLE_DEG = 0.05
_SAME_TIME_S = 3.0
LONGEST_VOLUME_S = 30 * 60

# A field of one file's sweep, and which of its rays goes to each ray of the joined sweep.
_Part = tuple[Field, int, Ints | None]


def same_site(one: Site, other: Site) -> bool:
    apart = max(
        abs(one.latitude_deg - other.latitude_deg), abs(one.longitude_deg - other.longitude_deg)
    )
    return one.name == other.name if np.isnan(apart) else apart <= _SAME_SITE_DEG


def same_radar(one: Scan, other: Scan) -> bool:
    """Radars of two bands may share a site."""
    bands = {band_of_frequency(each.frequency_hz) for each in (one, other) if each.frequency_hz}
    return same_site(one.site, other.site) and len(bands) < 2


def same_angle(one: ScanSweep, other: ScanSweep) -> bool:
    apart = abs(one.fixed_angle_deg - other.fixed_angle_deg)
    return one.mode == other.mode and apart <= _SAME_ANGLE_DEG


def same_sweep(one: ScanSweep, other: ScanSweep) -> bool:
    """Whether two files hold moments of one turn of the antenna."""
    return same_angle(one, other) and abs(one.time_s.min() - other.time_s.min()) <= _SAME_TIME_S


def join_scans(scans: Sequence[Scan]) -> Scan:
    """One scan with its sweeps in the order of time. polrad's own fields are left behind."""
    _check_one_volume(scans)
    joined: list[tuple[ScanSweep, dict[str, _Part]]] = []
    notes = [note for scan in scans for note in scan.warnings]
    for scan in scans:
        taken: set[int] = set()  # a file's sweeps are distinct, even if their times are not
        for index, sweep in enumerate(scan.sweeps):
            matches = (i for i, (known, _) in enumerate(joined) if same_sweep(known, sweep))
            place = next((i for i in matches if i not in taken), len(joined))
            taken.add(place)
            if place == len(joined):
                joined.append((sweep, {}))
            known, parts = joined[place]
            if len(sweep.range_m) > len(known.range_m):
                joined[place] = replace(known, range_m=sweep.range_m), parts
            rays = matching_rays(sweep, known)
            for name, field in scan.fields.items():
                if name in parts:
                    notes.append(f"two files hold {name} of one sweep; the first is used")
                elif not is_own(field.attributes):
                    parts[name] = (field, index, rays)
    joined.sort(key=lambda entry: (entry[0].time_s.min(), entry[0].fixed_angle_deg))
    names = {name: part[0].attributes for _, parts in joined for name, part in parts.items()}
    fields = {
        name: Field(attributes, partial(_load, [parts.get(name) for _, parts in joined]))
        for name, attributes in names.items()
    }
    return replace(
        scans[0],
        sweeps=[sweep for sweep, _ in joined],
        fields=fields,
        frequency_hz=next((scan.frequency_hz for scan in scans if scan.frequency_hz), None),
        beam_width_deg=next(filter(None, (scan.beam_width_deg for scan in scans)), None),
        layout=None,
        groups=None,
        warnings=notes,
        assumptions=[note for scan in scans for note in scan.assumptions],
    )


def _check_one_volume(scans: Sequence[Scan]) -> None:
    if not all(same_radar(scans[0], scan) for scan in scans):
        raise PolradError("the files to merge are from different radars; merge each radar's apart")
    starts = [scan.start_s for scan in scans]
    if max(starts) - min(starts) > LONGEST_VOLUME_S:
        raise PolradError(
            f"the files to merge span {(max(starts) - min(starts)) / 60:.0f} minutes, "
            "too long for one volume; merge each volume's apart"
        )


def matching_rays(sweep: ScanSweep, target: ScanSweep | Sweep) -> Ints | None:
    """The ray of `sweep` that points along each ray of `target`, or -1; None if they agree."""
    is_rhi = target.mode == "rhi"
    own, wanted = (each.elevation_deg if is_rhi else each.azimuth_deg for each in (sweep, target))
    if len(own) == len(wanted) and np.abs(own - wanted).max() <= _SAME_ANGLE_DEG:
        return None
    nearest, apart_deg = nearest_rays(own, wanted)
    return np.where(apart_deg <= 0.6 * ray_step_deg(own), nearest, -1)


def _load(parts: list[_Part | None]) -> list[Packed | None]:
    return [part and _on_rays(part[0].sweeps[part[1]], part[2]) for part in parts]


def _on_rays(packed: Packed | None, rays: Ints | None) -> Packed | None:
    if packed is None or rays is None:
        return packed
    packed = packed.with_fill()
    codes = packed.codes[rays]
    codes[rays < 0] = (packed.unmeasured or packed.missing)[0]
    return replace(packed, codes=codes)
