"""Read the side files that the settings name, so that the chain opens none."""

from dataclasses import replace

from polrad.io.tables.memberships import read_memberships
from polrad.jobs.soundings import check_soundings, sounding_for
from polrad.model.notes import Notes
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.model.volume import Volume


def check_side_files(settings: Settings) -> None:
    """Before a run, so that a fault is told once and not for every volume."""
    if settings.soundings:
        check_soundings(settings.soundings)
    if settings.memberships:
        read_memberships(settings.memberships)


def read_side_data(settings: Settings, volume: Volume) -> tuple[Volume, SideData]:
    """The volume comes back with what there is to say about them."""
    from polrad.io.radar.read import read_temperature

    field, classes = settings.temperature_file, settings.memberships
    temperatures_c, notes = read_temperature(field, volume) if field else (None, Notes())
    side = SideData(None, temperatures_c, read_memberships(classes) if classes else None)
    if settings.soundings:
        sounding, record, said = sounding_for(settings.soundings, volume.start_time, volume.site)
        side, notes = replace(side, sounding=sounding, findings={"sounding": record}), notes + said
    warnings = [*volume.warnings, *notes.warnings]
    assumptions = [*volume.assumptions, *notes.assumptions]
    return replace(volume, warnings=warnings, assumptions=assumptions), side
