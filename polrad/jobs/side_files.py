"""Read the side files that the settings name, so that the chain opens none."""

from dataclasses import replace

from polrad.io.maps.terrain import check_terrain
from polrad.io.tables.memberships import read_memberships
from polrad.jobs.soundings import check_soundings, sounding_for
from polrad.model.notes import Notes, assumed
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.model.volume import Volume


def check_side_files(settings: Settings) -> None:
    """Before a run, so that a fault is told once and not for every volume."""
    if settings.soundings:
        check_soundings(settings.soundings)
    if settings.terrain:
        check_terrain(settings.terrain)
    if settings.site_files:
        from polrad.jobs.site import site_files

        site_files(settings.site_files)
    if settings.memberships:
        read_memberships(settings.memberships)


def read_side_data(settings: Settings, volume: Volume) -> tuple[Volume, SideData]:
    """The volume comes back with what there is to say about them."""
    from polrad.io.radar.read import read_temperature
    from polrad.jobs.site import horizon_from, known_site, reach_km

    field, classes = settings.temperature_file, settings.memberships
    temperatures_c, notes = read_temperature(field, volume) if field else (None, Notes())
    side = SideData(None, temperatures_c, read_memberships(classes) if classes else None)
    if settings.soundings:
        sounding, record, said = sounding_for(settings.soundings, volume.start_time, volume.site)
        side, notes = replace(side, sounding=sounding, findings={"sounding": record}), notes + said
    if settings.site_files:
        found, said = known_site(settings.site_files, volume.site, settings.band or volume.band)
        notes += said
        if found:
            path, known = found
            record = {"site_file": {"file": str(path.absolute()), "volumes": known.volumes}}
            side = replace(side, site=known, horizon=known.horizon, findings=side.findings | record)
            if not (settings.band or volume.band):
                volume = replace(volume, band=known.band)
                notes += assumed(f"the band is {known.band}, as {path.name} has it")
            notes += assumed(f"clutter, blockage and biases start from what {path.name} holds")
    if settings.terrain:
        horizon, said = horizon_from(settings.terrain, volume.site, reach_km(volume))
        side, notes = replace(side, horizon=horizon), notes + said
    if side.horizon and not volume.beam_width_deg:
        notes += assumed("the file gives no beam width, so blockage is that of a beam of 1°")
    warnings = [*volume.warnings, *notes.warnings]
    assumptions = [*volume.assumptions, *notes.assumptions]
    return replace(volume, warnings=warnings, assumptions=assumptions), side
