"""Bring what is known of the site to bear on a volume: its clutter, blockage and past biases.

Without terrain or a site file, every function gives back what it was given.
"""

from dataclasses import replace

import numpy as np

from polrad.chain.context import Context
from polrad.chain.outputs import Part
from polrad.learn.blockage import on_gates
from polrad.learn.cells import Cells, tilt_deg
from polrad.learn.clutter import amid_rain, find_known_clutter
from polrad.learn.history import level_at
from polrad.learn.summary import has_spoke
from polrad.model import products
from polrad.model.arrays import Bools, Floats
from polrad.model.codes import EchoClass, RainMethod
from polrad.model.site import AZIMUTHS, TiltMap
from polrad.model.volume import Sweep
from polrad.physics.terrain import cumulative_blockage
from polrad.retrieve.estimate import Estimate
from polrad.retrieve.melting.layer import USUAL_BEAM_WIDTH_DEG
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.rays.texture import ramp
from polrad.retrieve.screen.votes import ScreenedSweep

# Beyond these, the rain is unknown. A loss from terrain is trusted less far than one that was
# measured: from 75% on, a tenth of a degree of refraction changes it by over 2 dB.
_MOST_TERRAIN_SHARE, _MOST_SHARE = 0.75, 0.9
_ECHO_DBZ = (-10.0, 0.0)  # what is fainter may be noise, or a code for no echo, and is not raised
_SAME_TILT_DEG = 0.25
_KNOWN_CLUTTER_CONFIDENCE = 0.9
_NEED_TRUE_POWER = (
    *(products.D0, products.DM, products.MU, products.SLOPE, products.LOG_N0),
    *(products.LOG_NW, products.WATER, products.RADAR_SIZE, products.DSD_KDP),
)
_BLOCKAGE = {
    "method": "the terrain's share of a round beam, and what the echo of past volumes shows",
    "coefficients": f"4/3 earth; no rain behind {_MOST_TERRAIN_SHARE:g} by terrain, "
    f"or {_MOST_SHARE:g} in all",
    "references": "Bech et al. (2003); polrad, docs/site.md",
}


def known_level(context: Context, name: str) -> Estimate | None:
    """A bias or the system phase, as the site's history has it at the volume's time."""
    site = context.side.site
    level = site and level_at(name, site.history[name], context.volume.start_time.timestamp())
    return replace(level, value=round(level.value, 2), samples=0) if level else None


def with_site(context: Context, sweep: ScreenedSweep) -> ScreenedSweep:
    """With the known clutter flagged, and the known loss made up in the weather's Z."""
    gates, screening, dbz = sweep.gates, sweep.screening, sweep.moments.dbz
    loss_db, tilt = _loss_db(context, gates, dbz), _tilt_map(context, gates.sweep)
    if tilt is not None and gates.size:
        cells = Cells(gates, tilt.clutter_dbz.shape[1])
        known = find_known_clutter(cells, sweep, tilt.clutter_dbz, loss_db) & screening.weather
        is_spoke = has_spoke(tilt)[np.nan_to_num(gates.scan_angle_deg).astype(int) % AZIMUTHS]
        kind = np.where(is_spoke, EchoClass.INTERFERENCE, EchoClass.CLUTTER).astype(np.int8)
        screening = replace(
            screening,
            not_weather=np.where(known, gates.per_gate(kind), screening.not_weather),
            confidence=np.where(known, _KNOWN_CLUTTER_CONFIDENCE, screening.confidence),
        )
    moments = (
        replace(sweep.moments, dbz=dbz + loss_db * screening.weather)
        if np.any(loss_db)
        else sweep.moments
    )
    return replace(sweep, moments=moments, screening=screening)


def unblocked_dbz(context: Context, gates: Gates, moments: Moments) -> Floats:
    return moments.dbz + _loss_db(context, gates, moments.dbz)


def hidden_gates(context: Context, gates: Gates) -> Bools:
    """The echo gates whose Z cannot be restored."""
    blockage = _blockage(context, gates.sweep)
    return np.zeros(gates.size, bool) if blockage is None else gates.pack(blockage[1])


def with_blockage(context: Context, gates: Gates, parts: list[Part]) -> list[Part]:
    """The sweep's fields with the blockage among them, and with no rain where it cannot be seen."""
    if (blockage := _blockage(context, gates.sweep)) is None:
        return parts
    share, hidden = blockage[0].ravel(), blockage[1].ravel()
    rain = {part.product.name: part.values for part in parts}
    if (tilt := _tilt_map(context, gates.sweep)) and products.RAIN.name in rain and gates.size:
        rejected = rain[products.RAIN_METHOD.name] == RainMethod.NOT_WEATHER
        cells = Cells(gates, tilt.clutter_dbz.shape[1])
        hidden[gates.flat] |= amid_rain(cells, tilt.clutter_dbz, rain[products.RAIN.name], rejected)
    if hidden.any():
        parts = [_unknown_where(part, hidden) for part in parts]
    return [*parts, Part(products.BLOCKAGE, share, np.arange(share.size, dtype="i4"), _BLOCKAGE)]


def _unknown_where(part: Part, hidden: Bools) -> Part:
    """An empty gate is unknown too, and not dry."""
    name = part.product.name
    if name.startswith(products.RAIN_METHOD.name):
        codes = np.full(hidden.size, -1, np.int8)
        codes[part.at] = part.values
        codes[hidden] = RainMethod.UNKNOWN
        at = np.flatnonzero(codes >= 0)
        return replace(part, values=codes[at], at=at)
    is_rain = name.startswith((products.RAIN.name, products.RAIN_UNCERTAINTY.name))
    if is_rain or part.product in _NEED_TRUE_POWER:
        return replace(part, values=np.where(hidden[part.at], np.nan, part.values))
    return part


def _tilt_map(context: Context, sweep: Sweep) -> TiltMap | None:
    if context.side.site is None or sweep.mode != "ppi" or min(sweep.shape) < 2:
        return None
    apart_deg = {
        each: abs(each.elevation_deg - tilt_deg(sweep)) for each in context.side.site.tilts
    }
    nearest = min(apart_deg, key=apart_deg.__getitem__, default=None)
    return nearest if nearest and apart_deg[nearest] <= _SAME_TILT_DEG else None


def _blockage(context: Context, sweep: Sweep) -> tuple[Floats, Bools] | None:
    """On (rays, gates): the share of the power that is lost, and where that is too much."""
    side = context.side
    if side.horizon is None and side.site is None:
        return None
    share = np.zeros(sweep.shape, np.float32)
    if side.horizon is not None and sweep.mode != "vertical":
        width_deg = context.volume.beam_width_deg or USUAL_BEAM_WIDTH_DEG
        share = cumulative_blockage(side.horizon, sweep, width_deg)
    hidden = share > _MOST_TERRAIN_SHARE
    if (tilt := _tilt_map(context, sweep)) and tilt.loss_db.any():
        # What the terrain stops further out is in the measured loss too, and begins at the terrain.
        left = on_gates(10 ** (-0.1 * tilt.loss_db), sweep)
        beyond_terrain = np.minimum(left / np.maximum(1 - share[:, -1:], 1e-6), 1)
        share = 1 - (1 - share) * beyond_terrain
        hidden |= share > _MOST_SHARE
    return share, hidden


def _loss_db(context: Context, gates: Gates, dbz: Floats) -> Floats | float:
    blockage = _blockage(context, gates.sweep)
    if blockage is None or not blockage[0].any():
        return 0.0
    share, hidden = map(gates.pack, blockage)
    loss_db = -10 * np.log10(1 - np.where(hidden, np.minimum(share, _MOST_TERRAIN_SHARE), share))
    return loss_db * ramp(dbz, *_ECHO_DBZ)
