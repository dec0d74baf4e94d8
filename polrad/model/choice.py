"""Which of a volume's sweeps the user means, by number or by elevation."""

from polrad.errors import PolradError
from polrad.model.notes import ONLY_SWEEPS, Notes, assumed, warned
from polrad.model.settings import Settings
from polrad.model.volume import Volume

_NEAR_DEG = 0.25  # a tilt called 0.5° may be stored as 0.48°, or be 0.3° under another pattern
_SAME_DEG = 0.05


def chosen_sweeps(volume: Volume, settings: Settings) -> tuple[int, ...] | None:
    """Their numbers, or None for all."""
    if settings.sweeps is None and settings.tilts_deg is None:
        return None
    count, chosen = len(volume.sweeps), set(settings.sweeps or ())
    if missing := sorted(chosen - set(range(count))):
        raise PolradError(
            f"there is no sweep {missing[0]}; give --sweeps from 0 to {count - 1} for this volume"
        )
    tilts = _tilts(volume)
    for wanted_deg in settings.tilts_deg or ():
        apart = {index: abs(angle - wanted_deg) for index, angle in tilts.items()}
        if min(apart.values(), default=90) > _NEAR_DEG:
            held = ", ".join(dict.fromkeys(f"{angle:.1f}" for angle in sorted(tilts.values())))
            remedy = f"give --tilts from {held}" if held else "it has no PPI, so give --sweeps"
            raise PolradError(f"there is no tilt at {wanted_deg:g}°; {remedy}")
        nearest_deg = tilts[min(apart, key=apart.__getitem__)]
        chosen |= {index for index in tilts if abs(tilts[index] - nearest_deg) <= _SAME_DEG}
    return tuple(sorted(chosen))


def choice_notes(volume: Volume, chosen: tuple[int, ...] | None) -> Notes:
    if chosen is None:
        return Notes()
    named = ", ".join(f"{index} ({volume.sweeps[index].fixed_angle_deg:.1f}°)" for index in chosen)
    notes, tilts = assumed(ONLY_SWEEPS + named), _tilts(volume)
    if chosen[:1] == (0,) and 0 in tilts:
        lowest_deg = min(tilts.values())
        if min(tilts.get(index, 90) for index in chosen) > lowest_deg + _NEAR_DEG:
            notes += warned(
                f"sweep 0 is at {tilts[0]:.1f}°, and the lowest tilt, {lowest_deg:.1f}°, is left "
                "out; --tilts chooses by elevation"
            )
    return notes


def _tilts(volume: Volume) -> dict[int, float]:
    return {sweep.index: sweep.fixed_angle_deg for sweep in volume.sweeps if sweep.mode == "ppi"}
