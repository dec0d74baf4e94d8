"""Reads a volume, in whatever format and from however many files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from polrad.errors import PolradError
from polrad.io.files.limits import check_gates
from polrad.io.files.marks import InputMark, natural_order
from polrad.io.files.netcdf import is_own
from polrad.io.radar.detect import FORMAT_NAMES, Format, detect_format, unreadable
from polrad.io.radar.formats.nexrad.read import read_nexrad
from polrad.io.radar.gases import is_gas_corrected
from polrad.io.radar.geometry import evened
from polrad.io.radar.join import join_scans, matching_rays, same_site
from polrad.io.radar.moments import ScanMoments, on_gates
from polrad.io.radar.plausible import doubts
from polrad.io.radar.readers import read_scan
from polrad.io.radar.repairs import Repair, find_repair
from polrad.io.radar.roles import candidates, choose_fields
from polrad.io.radar.scan import NOT_MEASURED, Scan
from polrad.io.radar.times import mend_times
from polrad.io.radar.unmeasured import unmeasured_field
from polrad.model.arrays import Floats
from polrad.model.bands import SPEED_OF_LIGHT_M_S, Band, band_of_frequency
from polrad.model.notes import Notes
from polrad.model.volume import Role, Sweep, Volume

_OPTIONAL_ROLES = ("snr", "ldr", "temperature", "kdp")
_TEMPERATURE_WITHIN_DEG = 0.2
_TEMPERATURE_WITHIN_H = 6


@dataclass(frozen=True, eq=False)
class Source:
    """What the writer needs to know of where a volume came from."""

    paths: list[Path]
    marks: list[InputMark]  # as the files were when they were read
    scan: Scan
    kind: Format
    threads: int  # for unpacking and for compressing


def read_volume(
    paths: Sequence[Path],
    *,
    band: Band | None = None,
    field_names: Mapping[Role, str] | None = None,
    need_reflectivity: bool = True,
    threads: int = 1,
) -> Volume:
    """The volume in one file, or in several that each hold some of its sweeps or moments.

    `band` and `field_names` overrule the file. A file with no reflectivity is an error
    unless `need_reflectivity` is false.
    """
    ordered = sorted(map(Path, paths), key=natural_order)
    try:
        kinds = [detect_format(path) for path in ordered]
        marks = [InputMark.of(path) for path in ordered]
        scan = _read_files(ordered, kinds, threads)
        volume = volume_of(scan, band, field_names or {}, need_reflectivity)
    except OSError as error:
        raise unreadable(error) from error
    source = Source(ordered, marks, scan, kinds[0], threads)
    volume = replace(volume, gas_corrected=is_gas_corrected(kinds[0], scan.metadata))
    return replace(volume, format_name=FORMAT_NAMES[kinds[0]], source=source)


def volume_of(
    scan: Scan, band: Band | None, field_names: Mapping[Role, str], need_reflectivity: bool = True
) -> Volume:
    mend_times(scan)  # those of a Radar or a DataTree have not been
    # The chain works on gates of one length, and the writer puts its results back.
    scan.sweeps = [replace(s, range_m=evened(s.range_m, len(s.time_s))) for s in scan.sweeps]
    names = choose_fields(scan.fields, field_names)
    if need_reflectivity and "dbz" not in names:
        raise PolradError(_no_reflectivity(scan, names))
    roles = _repaired(scan, names, field_names)
    scan.warnings += doubts(scan, {role: (n, each.sample) for role, (n, each) in roles.items()})
    if "dbz" in roles and (flag := unmeasured_field(scan, scan.fields[names["dbz"]])):
        scan.fields[NOT_MEASURED] = flag
    moments = ScanMoments(scan, roles)
    band, wavelength_mm = _band(scan, band)
    return Volume(
        site=scan.site,
        start_time=scan.start_time,
        band=band,
        wavelength_mm=wavelength_mm,
        sweeps=_sweeps(scan),
        field_names={role: name for role, (name, _) in roles.items()},
        moments=moments,
        beam_width_deg=scan.beam_width_deg,
        warnings=list(dict.fromkeys(scan.warnings)),
        assumptions=list(dict.fromkeys(scan.assumptions)),
        fields={name: field.attributes for name, field in scan.fields.items()},
        own_fields=[name for name, field in scan.fields.items() if is_own(field.attributes)],
        read_field=moments.read_field,
    )


def _read_files(paths: list[Path], kinds: list[Format], threads: int) -> Scan:
    if len(paths) == 1:
        scan = read_scan(paths[0], kinds[0], threads)
    elif set(kinds[1:]) == {"nexrad_chunk"} and kinds[0] in ("nexrad", "nexrad_chunk"):
        scan = read_nexrad(paths, threads)
    else:
        scan = join_scans([_read_part(*each) for each in zip(paths, kinds, strict=True)])
    rays = sum(len(sweep.time_s) for sweep in scan.sweeps)
    check_gates(rays, max(len(sweep.range_m) for sweep in scan.sweeps))
    return scan


def _read_part(path: Path, kind: Format) -> Scan:
    try:
        return read_scan(path, kind)
    except PolradError as error:
        raise type(error)(f"{path.name}: {error}") from error


def _repaired(
    scan: Scan, names: Mapping[Role, str], asked: Mapping[Role, str]
) -> dict[Role, tuple[str, Repair]]:
    roles = {}
    for role, name in names.items():
        try:
            roles[role] = name, find_repair(role, name, scan.fields[name], scan.assumptions)
        except PolradError as error:
            if role in asked or role not in _OPTIONAL_ROLES:
                raise
            scan.warnings.append(f"{error}; it is not used")
    return roles


def _no_reflectivity(scan: Scan, names: Mapping[Role, str]) -> str:
    held = ", ".join(list(scan.fields)[:8]) or "no fields"
    remedy = "name it with --field dbz=NAME"
    if set(names) - {"temperature"}:
        remedy += ", or join a file per moment with --merge"
    elif names:
        remedy = "give the radar volume that this temperature field belongs to"
    return f"it has no reflectivity, so there is no rain to compute (it holds {held}); {remedy}"


def _band(scan: Scan, asked: Band | None) -> tuple[Band | None, float | None]:
    """The band, and the wavelength in mm if the file gives one that lies in it."""
    hertz = scan.frequency_hz
    own = band_of_frequency(hertz) if hertz else scan.band
    told = f"{hertz / 1e9:.2f} GHz" if hertz else f"{own} band"
    if asked and asked != own:
        if hertz or own:
            scan.warnings.append(f"--band {asked} contradicts the file's {told}; {asked} is used")
        return asked, None
    if hertz and own is None:
        scan.warnings.append(f"the file's frequency of {told} is not in the S, C or X band")
    return own, (1000 * SPEED_OF_LIGHT_M_S / hertz if hertz else None)


def _sweeps(scan: Scan) -> list[Sweep]:
    start_s = scan.start_s
    return [
        Sweep(
            index,
            sweep.mode,
            sweep.fixed_angle_deg,
            sweep.azimuth_deg,
            sweep.elevation_deg,
            (sweep.time_s - start_s).astype(np.float32),
            (sweep.range_m / 1000).astype(np.float32),
        )
        for index, sweep in enumerate(scan.sweeps)
    ]


def read_temperature(path: Path, volume: Volume) -> tuple[dict[int, Floats], Notes]:
    """The temperature field of another file in °C, on each sweep of `volume` that it covers."""
    try:
        return _temperature(read_scan(path, detect_format(path)), volume)
    except PolradError as error:
        raise PolradError(f"the temperature file {path}: {error}") from error


def _temperature(scan: Scan, volume: Volume) -> tuple[dict[int, Floats], Notes]:
    names = candidates(scan.fields, "temperature")
    if not names:
        raise PolradError("it has no field named temperature; give a file that has one")
    if not same_site(scan.site, volume.site):
        raise PolradError("it is for another radar site; give the one for this radar")
    hours = abs(scan.start_s - volume.start_time.timestamp()) / 3600
    late = f"the temperature file is {hours:.0f} hours from the volume's time"
    assumptions: list[str] = []
    field = scan.fields[names[0]]
    repair = find_repair("temperature", names[0], field, assumptions)
    found = {}
    for sweep in volume.sweeps:
        apart = [
            abs(own.fixed_angle_deg - sweep.fixed_angle_deg)
            if own.mode == sweep.mode and packed
            else np.inf
            for own, packed in zip(scan.sweeps, field.sweeps, strict=True)
        ]
        best = int(np.argmin(apart))
        if apart[best] <= _TEMPERATURE_WITHIN_DEG and (packed := field.sweeps[best]):
            packed = on_gates(packed, sweep.range_km * 1000.0)
            values = repair.apply(packed.decode(packed.codes))
            rays = matching_rays(scan.sweeps[best], sweep)
            if rays is not None:
                values = np.where(rays[:, None] >= 0, values[rays], np.float32(np.nan))
            found[sweep.index] = values
    if not found:
        raise PolradError("none of its sweeps is at an angle of the volume; give one that is")
    return found, Notes((late,) if hours > _TEMPERATURE_WITHIN_H else (), tuple(assumptions))
