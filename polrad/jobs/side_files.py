"""Read the side files that the settings name, so that the chain opens none."""

from polrad.io.radar.read import read_temperature
from polrad.io.tables.memberships import read_memberships
from polrad.io.tables.sounding import read_sounding
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.model.volume import Volume


def read_side_data(settings: Settings, volume: Volume) -> SideData:
    sounding, field, classes = settings.sounding, settings.temperature_file, settings.memberships
    return SideData(
        read_sounding(sounding) if sounding else None,
        read_temperature(field, volume) if field else None,
        read_memberships(classes) if classes else None,
    )
