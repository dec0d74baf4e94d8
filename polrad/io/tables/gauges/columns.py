"""The columns that a gauge file may have, and what the user can say about it."""

from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from pathlib import Path

import pyproj

from polrad.io.tables.times import AMBIGUOUS_ZONES, ZONE_HOURS, DateOrder
from polrad.io.text.table import Column


@dataclass(frozen=True)
class GaugeFormat:
    """What the user says about the file; None leaves it to the file."""

    units: str | None = None
    date_order: DateOrder | None = None
    zone: tzinfo | None = None
    encoding: str | None = None
    stations: Path | None = None
    crs: pyproj.CRS | None = None
    stamp: str | None = None  # whether a single time is the "start" or the "end" of its reading
    day_start: timedelta | None = None
    cumulative: bool | None = None


MM_PER_UNIT = {
    **dict.fromkeys(("mm", "millimetres", "millimeters", "l/m2", "kg/m2"), 1.0),
    **dict.fromkeys(("in", "inch", "inches"), 25.4),
    "cm": 10.0,
}
MM_H_PER_UNIT = {"mm/h": 1.0, "mm/hr": 1.0, "in/h": 25.4, "in/hr": 25.4}
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_DEGREES = ("deg", "degrees", "decimal degrees", "dd", "wgs84")
_NORTH = ("n", "north", "deg n", "degrees north")
_EAST = ("e", "east", "deg e", "degrees east")
SOUTH = ("s", "south", "deg s", "degrees south")
WEST = ("w", "west", "deg w", "degrees west")


def _column(names: str, units: tuple[str, ...] = ()) -> Column:
    return Column(tuple(names.split(", ")), units, required=False)


def _time_column(names: str) -> Column:
    """ "start_utc" and "End local" are the same columns, with a word on their time zone."""
    zones = ("", "local", "lst", *ZONE_HOURS, *AMBIGUOUS_ZONES)
    spelled = tuple(f"{name} {zone}".strip() for name in names.split(", ") for zone in zones)
    return Column(spelled, required=False)


_IDS = "station id, gauge id, gage id, site id, id, code, station code, station number, stations id"
RUNNING_TOTALS = "cumulative rain, cumulative rainfall, cumulative precipitation, cumulative"
PLACES = {
    "name": _column(
        "name, station, gauge, station name, gauge name, gage name, site name, gage, site, "
        f"rain gauge, {_IDS}, location, nom, nombre, nome, estacion, stazione, stationsname"
    ),
    "latitude": _column(
        "latitude, lat, breite, geobreite, latitud, latitudine", _DEGREES + _NORTH + SOUTH
    ),
    "longitude": _column(
        "longitude, lon, long, lng, länge, laenge, geolaenge, longitud, longitudine",
        _DEGREES + _EAST + WEST,
    ),
    "x": _column(
        "easting, x, east, x coord, utm x, utm e, utm easting, rechtswert, x m, easting m, x km"
    ),
    "y": _column(
        "northing, y, north, y coord, utm y, utm n, utm northing, hochwert, y m, northing m, y km"
    ),
    "crs": _column("crs, epsg, srid, srs, epsg code, projection, coordinate system"),
    "zone": _column("timezone, tz, tz cd, utc offset, zeitzone"),
    "unit": _column("unit, units, einheit"),
}
TIMES = {
    "start": _time_column(
        "start, start time, from, begin, begin time, time start, period start, "
        "start datetime, start date time, von, beginn, debut, inicio"
    ),
    "end": _time_column(
        "end, end time, to, stop, stop time, until, time end, period end, "
        "end datetime, end date time, bis, ende, fin"
    ),
    "start date": _time_column("start date, begin date, date start, date from"),
    "end date": _time_column("end date, stop date, date end, date to"),
    "date": _time_column("date, datum, fecha, observation date, obs date, mess datum"),
    "time": _time_column(
        "datetime, timestamp, time, valid, valid time, observation time, obs time, reading time, "
        "local time, utc, zeit, zeitstempel, uhrzeit, heure, hora, ora, fecha hora, data ora"
    ),
    "year": _column("year, yyyy, jahr"),
    "month": _column("month, monat"),
    "day": _time_column("day, tag"),
    "hour": _time_column("hour, hh, stunde"),
    "minute": _column("minute"),
}
COLUMNS = {
    **PLACES,
    **TIMES,
    "duration": _column("duration, interval, period, dauer", tuple(SECONDS_PER_UNIT)),
    "quality": _column("quality, flag, qc, qc flag, quality flag, quality code, status"),
    "amount": _column(
        "amount, rain, rainfall, precipitation, precip, prcp, total, rain amount, "
        "rainfall amount, precipitation amount, rain total, total rain, total rainfall, "
        "rainfall total, total precipitation, total precip, accumulation, rain accumulation, "
        "depth, rain depth, gauge amount, observed, value, rr, niederschlag, regen, pluie, "
        "cumul, lluvia, precipitacion, pioggia, daily rain, daily rainfall, rain mm tot, "
        + RUNNING_TOTALS,
        (*MM_PER_UNIT, *MM_H_PER_UNIT),
    ),
}
# Columns that cannot change what a reading means.
HARMLESS = _column(
    ", ".join(PLACES["name"].names)
    + ", elevation, elev, altitude, alt, height, höhe, elevation m, altitude m, height m, county, "
    "state, country, region, city, town, basin, catchment, river, owner, operator, observer, "
    "network, record, index, no, nr, number, temperature, temp, humidity, pressure, battery"
)


def requiring(*keys: str, of: dict[str, Column] = COLUMNS) -> dict[str, Column]:
    return {key: replace(column, required=key in keys) for key, column in of.items()}
