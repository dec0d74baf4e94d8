"""What every step is told: the volume, and what the user asked of it."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from polrad.errors import PolradError
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, Band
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

    def has(self, role: Role) -> bool:
        return role in self.roles

    def each(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """Do the same to every sweep, on several threads if allowed; NumPy lets them overlap."""
        if self.threads == 1:
            return [work(item) for item in items]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, items))


def make_context(
    volume: Volume, settings: Settings, threads: int, side: SideData = NO_SIDE_DATA
) -> tuple[Context, Notes]:
    band = settings.band or volume.band
    if band is None:
        raise PolradError("the file does not say which band the radar has; give --band S, C or X")
    count = len(volume.sweeps)
    wanted = range(count) if settings.sweeps is None else sorted(set(settings.sweeps))
    if missing := [index for index in wanted if not 0 <= index < count]:
        raise PolradError(
            f"there is no sweep {missing[0]}; give --sweeps from 0 to {count - 1} for this volume"
        )
    wavelength_mm = volume.wavelength_mm if band == volume.band else None
    context = Context(
        volume,
        settings,
        band,
        wavelength_mm or NOMINAL_WAVELENGTH_MM[band],
        [volume.sweeps[index] for index in wanted],
        threads,
        frozenset(volume.field_names),
        side,
    )
    notes = Notes(tuple(volume.warnings), tuple(volume.assumptions))
    if wavelength_mm is None:
        notes += assumed(f"the wavelength is taken to be {context.wavelength_mm:g} mm")
    return context, notes
