"""The gauges that a map was adjusted to, as one of its attributes."""

import json
from collections.abc import Iterable, Mapping

from polrad.ground.gauges import Station

ATTRIBUTE = "adjusted_to_gauges"
_SAME_DEG = 0.001  # about 100 m; a gauge may come again under another name


def recorded(attributes: Mapping[str, str]) -> list[Station]:
    try:
        return [Station(*each) for each in json.loads(attributes.get(ATTRIBUTE, "[]"))]
    except (ValueError, TypeError):
        return []


def record(stations: Iterable[Station]) -> dict[str, str]:
    listed = list(dict.fromkeys(stations))
    return {ATTRIBUTE: json.dumps(listed)} if listed else {}


def reuse_warnings(stations: Iterable[Station], used: list[Station]) -> list[str]:
    """Gauges that shaped a map cannot judge it."""
    names = [each.name for each in stations if any(_is_same(each, other) for other in used)]
    if not names:
        return []
    return [
        f"the map was adjusted to {len(names)} of these gauges ({', '.join(names[:3])}"
        f"{', ...' * (len(names) > 3)}), so scores against them are too good; use other gauges, "
        "or the leave-one-out score of that adjustment"
    ]


def _is_same(one: Station, other: Station) -> bool:
    return (
        abs(one.latitude_deg - other.latitude_deg) < _SAME_DEG
        and abs((one.longitude_deg - other.longitude_deg + 180) % 360 - 180) < _SAME_DEG
    )
