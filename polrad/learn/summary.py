"""What is known of a site, in a few figures for a report or a picture."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from polrad.learn.blockage import sectors_of
from polrad.learn.history import level_at
from polrad.model.arrays import Bools
from polrad.model.figures import iso_time, rounded
from polrad.model.site import GAUGED, RING_EDGES_KM, KnownSite, TiltMap

LASTING_SPOKE = 0.3  # of the volumes
_ENDINGS = {"dB": "db", "degrees": "deg", "dBZ": "dbz"}
_BESIDE_STEP_S = 1.0


def site_summary(known: KnownSite) -> dict[str, Any]:
    """Ready for JSON. The levels are those at the last volume."""
    first, last = map(_iso, known.span_s)
    summary: dict[str, Any] = {"site": known.site.name, "band": known.band}
    summary |= {"volumes": known.volumes, "first": first, "last": last}
    steps = []
    for name, readings in known.history.items():
        level, ending = level_at(name, readings, known.span_s[1]), _ENDINGS[GAUGED[name][0]]
        summary[f"{name}_{ending}"] = rounded(level.value, 2) if level else None
        summary[f"{name}_uncertainty_{ending}"] = rounded(level.uncertainty, 2) if level else None
        for time_s in readings.steps_s:
            old, new = (level_at(name, readings, time_s + s * _BESIDE_STEP_S) for s in (-1, 1))
            if old and new:
                change = (new.value - old.value + 180) % 360 - 180
                steps.append({"of": name, "time": _iso(time_s), "change": rounded(change, 2)})
    summary["steps"] = sorted(steps, key=lambda step: str(step["time"]))
    summary["tilts"] = [_of_tilt(each) for each in known.tilts]
    return summary | {"terrain": known.horizon is not None}


def _of_tilt(tilt: TiltMap) -> dict[str, Any]:
    cell_km2 = np.radians(np.arange(tilt.clutter_dbz.shape[1]) + 0.5)
    blocked = [
        {
            **_span(rays),
            "loss_db": rounded(tilt.loss_db[rays].max(), 1),
            "from_km": RING_EDGES_KM[int(tilt.loss_db[rays].any(axis=0).argmax())],
        }
        for rays in sectors_of(tilt.loss_db[:, -1] > 0)
    ]
    return {
        "elevation_deg": tilt.elevation_deg,
        "clutter_km2": round(float(np.sum(np.isfinite(tilt.clutter_dbz) * cell_km2))),
        "spokes": [_span(rays) for rays in sectors_of(has_spoke(tilt))],
        "blocked_sectors": blocked,
    }


def has_spoke(tilt: TiltMap) -> Bools:
    return tilt.spoke_share >= LASTING_SPOKE


def _span(rays: Any) -> dict[str, int]:
    return {"start_deg": int(rays[0]), "end_deg": int(rays[-1]) + 1}


def _iso(time_s: float) -> str:
    return iso_time(datetime.fromtimestamp(time_s, UTC))
