"""Read the side files that the settings name, so that the chain opens none."""

from dataclasses import replace

from polrad.io.radar.read import read_temperature
from polrad.io.tables.memberships import read_memberships
from polrad.io.tables.sounding import read_sounding
from polrad.model.notes import Notes
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.model.volume import Volume


def read_side_data(settings: Settings, volume: Volume) -> tuple[Volume, SideData]:
    """The volume comes back with what there is to say about them."""
    sounding, field, classes = settings.sounding, settings.temperature_file, settings.memberships
    temperatures_c, notes = read_temperature(field, volume) if field else (None, Notes())
    side = SideData(
        read_sounding(sounding) if sounding else None,
        temperatures_c,
        read_memberships(classes) if classes else None,
    )
    warnings = [*volume.warnings, *notes.warnings]
    assumptions = [*volume.assumptions, *notes.assumptions]
    return replace(volume, warnings=warnings, assumptions=assumptions), side
