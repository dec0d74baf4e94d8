"""Open a volume with the fields that are wanted of it, computing in memory those it lacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from polrad.chain.run import process_volume
from polrad.io.radar.read import read_volume
from polrad.io.store.stamp import read_findings, recorded_roles
from polrad.jobs.side_files import read_side_data
from polrad.model.arrays import Floats
from polrad.model.processed import Field, ProcessedVolume
from polrad.model.settings import Job, Settings
from polrad.model.side_data import SideData
from polrad.model.volume import Role, Sweep, Volume


def read_inputs(paths: Sequence[Path], settings: Settings, threads: int) -> tuple[Volume, SideData]:
    volume = read_volume(
        paths, band=settings.band, field_names=settings.field_names, threads=threads
    )
    return read_side_data(settings, volume)


def open_volume(paths: Sequence[Path], settings: Settings, threads: int = 1) -> ProcessedVolume:
    """With the fields in the file, unless the settings ask for them to be made another way."""
    findings = read_findings(paths[0]) if len(paths) == 1 else None
    roles = {} if findings is None else recorded_roles(paths[0])
    volume = read_volume(
        paths, band=settings.band, field_names=roles | settings.field_names, threads=threads
    )
    if findings is None:
        return ProcessedVolume(volume, {}, {})
    # The run that processed the file may have been told the band.
    band = settings.band or findings.get("band") or volume.band
    if band != volume.band:
        volume = replace(volume, band=band, wavelength_mm=None)
    if _changes_the_fields(settings, findings.get("band"), roles):
        return ProcessedVolume(volume, {}, {})
    return ProcessedVolume.stored(volume, findings)


def completed(
    source: ProcessedVolume, job: Job, settings: Settings, threads: int = 1
) -> ProcessedVolume:
    """With the job's fields too. They keep to the biases and melting layer of the stored ones."""
    settings = _as_before(settings, source.findings)
    volume, side = read_side_data(settings, source.volume)
    result = process_volume(volume, job, settings, side, threads=threads)
    fresh = ProcessedVolume.computed(volume, result).warned(*result.warnings)
    fields = fresh.fields | source.fields
    for name in fresh.fields.keys() & source.fields.keys():
        fields[name] = _stored_first(source, fresh, name)
    return replace(fresh, fields=fields, findings=source.findings | fresh.findings)


def _stored_first(stored: ProcessedVolume, fresh: ProcessedVolume, name: str) -> Field:
    """The run that wrote the file may have left some sweeps out."""

    def read(sweep: Sweep) -> Floats | None:
        return (stored if stored.has_values(name, sweep) else fresh).field(name, sweep)

    return Field(stored.fields[name].attributes, read)


def _changes_the_fields(settings: Settings, band: str | None, roles: dict[Role, str]) -> bool:
    reads_alike = settings.band in (None, band) and settings.field_names.items() <= roles.items()
    the_rest = replace(settings, band=None, field_names={}, sweeps=None, tilts_deg=None)
    return not reads_alike or the_rest != Settings()


def _as_before(settings: Settings, findings: dict[str, Any]) -> Settings:
    if not findings:
        return settings
    layer = findings.get("melting_layer") or {}
    was_given = layer.get("source") in ("freezing_level", "sounding", "temperature_field")
    return replace(
        settings,
        dbz_bias_db=_bias_as_before(findings, "dbz"),
        zdr_bias_db=_bias_as_before(findings, "zdr"),
        freezing_level_m=layer["top_m"] if was_given else None,
    )


def _bias_as_before(findings: dict[str, Any], name: str) -> float | None:
    """None where none was applied, unless that was because the user gave 0."""
    applied_db = findings.get(f"{name}_bias_applied_db")
    return applied_db if applied_db or findings.get(f"{name}_bias_db") == 0 else None
