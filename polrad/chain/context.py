"""What every step is told: the volume, and what the user asked of it."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

from polrad.chain.given_kdp import has_only_kdp, with_integrated_phase
from polrad.errors import PolradError
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
from polrad.model.choice import choice_notes, chosen_sweeps
from polrad.model.notes import Notes, assumed
from polrad.model.settings import Settings
from polrad.model.side_data import NO_SIDE_DATA, SideData
from polrad.model.volume import Role, Sweep, Volume

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class Context:
    volume: Volume
    settings: Settings
    band: Band
    wavelength_mm: float
    sweeps: list[Sweep]  # those that the user asked for
    threads: int
    roles: frozenset[Role]  # the moments that the volume has
    side: SideData = NO_SIDE_DATA

    @property
    def known_band(self) -> Band | None:
        return self.settings.band or self.volume.band

    def has(self, role: Role) -> bool:
        return role in self.roles

    def each(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """Do the same to every sweep, on several threads if allowed; NumPy lets them overlap."""
        if self.threads == 1:
            return [work(item) for item in items]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, items))


def needs_band(volume: Volume) -> bool:
    """R(Z) is the same at every band."""
    return not volume.field_names.keys().isdisjoint(("zdr", "phidp", "rhohv", "kdp"))


def make_context(
    volume: Volume, settings: Settings, threads: int, side: SideData = NO_SIDE_DATA
) -> tuple[Context, Notes]:
    known_band = settings.band or volume.band
    if known_band is None and needs_band(volume):
        raise PolradError("the file does not say which band the radar has; give --band S, C or X")
    band = known_band or "S"  # which then changes no rate
    if has_only_kdp(volume):
        volume = with_integrated_phase(volume)
        settings = replace(settings, system_phase_deg=0.0)
    chosen = chosen_sweeps(volume, settings)
    wavelength_mm = volume.wavelength_mm if band == volume.band else None
    context = Context(
        volume,
        settings,
        band,
        wavelength_mm or NOMINAL_WAVELENGTH_MM[band],
        [sweep for sweep in volume.sweeps if chosen is None or sweep.index in chosen],
        threads,
        frozenset(volume.field_names),
        side,
    )
    notes = Notes(tuple(volume.warnings), tuple(volume.assumptions))
    notes += choice_notes(volume, chosen)
    if known_band and wavelength_mm is None:
        notes += assumed(f"the wavelength is taken to be {context.wavelength_mm:g} mm")
    return context, notes
