"""Read basin outlines from GeoJSON, a shapefile or a GeoPackage."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from polrad.errors import PolradError, suggestion
from polrad.ground.basins import Basin
from polrad.io.text.decoding import decode, read_bytes
from polrad.io.text.words import normalise, tidy

_GIS_SUFFIXES = (".shp", ".gpkg", ".zip", ".fgb")
# What the property of names is called, best first.
_NAME_PATTERNS = (
    *("name", "basin", "basin name", "catchment", "watershed", "id"),
    r".*(name|\bnom|nombre|\bnome|naam|navn|namn)\b.*",
    r"(hybas|basin|catchment|gauge|station) ?id|huc ?\d*",
    r"(?!object ).*\b(id|code)",
)


@dataclass(frozen=True)
class _Feature:
    properties: dict[str, Any]
    geometry: shapely.Geometry | None
    identifier: Any = None


def read_basins(path: Path, name_property: str | None = None) -> list[Basin]:
    is_gis = path.suffix.lower() in _GIS_SUFFIXES
    features, to_wgs84 = _read_gis_file(path) if is_gis else _read_geojson(path)
    keys = _name_properties(features, name_property)
    basins, seen = [], Counter[str]()
    for number, feature in enumerate(features, 1):
        candidates = (*(feature.properties.get(key) for key in keys), feature.identifier)
        name = next(filter(None, map(_label, candidates)), f"basin {number}")
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        try:
            basins.append(Basin(name, _outline(feature.geometry, to_wgs84)))
        except PolradError as error:
            raise PolradError(f"feature {number} ({name}) {error}") from None
    return basins


def _name_properties(features: list[_Feature], chosen: str | None) -> list[str]:
    """Those that may name a basin, best first."""
    keys = list(dict.fromkeys(key for each in features for key in each.properties))
    if chosen is not None:
        if found := [key for key in keys if key.casefold() == chosen.casefold()]:
            return found
        remedy = suggestion(chosen, keys) if keys else "leave out --basin-name"
        raise PolradError(f"has no property {chosen!r}; {remedy}")
    named = [key for each in _NAME_PATTERNS for key in keys if re.fullmatch(each, normalise(key))]
    for key in keys:  # as a last resort, any text that tells the basins apart
        values = [each.properties.get(key) for each in features]
        if all(isinstance(value, str) for value in values) and len(set(values)) == len(values):
            named.append(key)
    return named


def _label(value: Any) -> str:
    if isinstance(value, float):  # dBASE holds long codes so
        return f"{value:.15g}" if np.isfinite(value) else ""
    return "" if value is None else tidy(str(value))


def _read_gis_file(path: Path) -> tuple[list[_Feature], pyproj.Transformer | None]:
    import pyogrio.raw

    if not path.is_file():
        raise PolradError("cannot be read; check the path")
    try:
        layers = [n for n, kind in pyogrio.list_layers(path.absolute()) if _may_be_polygons(kind)]
        if len(layers) != 1:
            raise PolradError(
                f"has {len(layers)} layers of polygons ({', '.join(layers) or 'none'}); "
                "export the basins to a file of their own"
            )
        about, _, shapes, columns = pyogrio.raw.read(path.absolute(), layers[0], force_2d=True)
        crs = about["crs"]
        to_wgs84 = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True) if crs else None
    except (RuntimeError, UnicodeError) as error:  # how pyogrio and pyproj fail
        raise PolradError(
            f"cannot be read ({str(error).split(';')[0]}); keep a shapefile's .shx, .dbf and .prj "
            "beside it, or export the basins as GeoJSON"
        ) from None
    if not len(shapes):
        raise PolradError("holds no features; export the basins as polygons")
    return [
        _Feature(dict(zip(about["fields"], values, strict=True)), outline)
        for outline, *values in zip(shapely.from_wkb(shapes, "fix"), *columns, strict=True)
    ], to_wgs84


def _may_be_polygons(kind: str | None) -> bool:
    return bool(kind and re.search("Polygon|Surface|Unknown", kind))


def _read_geojson(path: Path) -> tuple[list[_Feature], pyproj.Transformer | None]:
    """A FeatureCollection, one Feature, or a bare Polygon or MultiPolygon."""
    data = read_bytes(path)
    if b"\0\0\0\0\0" in data[:200] or data.startswith(b"SQLite"):
        raise PolradError("is not GeoJSON; give a .geojson, .shp or .gpkg file")
    text, in_code_page = decode(data)
    if in_code_page:
        raise PolradError("is not UTF-8, so its names cannot be told; save it as UTF-8")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise PolradError(
            f"line {error.lineno}: not valid JSON ({error.msg}); export the basins as GeoJSON"
        ) from None
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list) or not features:
        raise PolradError("holds no features; export the basins as GeoJSON polygons")
    return [_feature(each) for each in features], _declared_projection(document)


def _declared_projection(document: dict[str, Any]) -> pyproj.Transformer | None:
    """The `crs` member left the standard in 2016, but GIS programs still write it."""
    if not document.get("crs"):
        return None
    try:
        name = document["crs"]["properties"]["name"]
        return pyproj.Transformer.from_crs(name, "OGC:CRS84", always_xy=True)
    except (KeyError, TypeError, pyproj.exceptions.ProjError):
        raise PolradError("has a crs that is not known; export it in WGS 84 (EPSG:4326)") from None


def _feature(member: Any) -> _Feature:
    if not isinstance(member, dict):
        return _Feature({}, None)
    try:
        geometry = shapely.force_2d(shape(member.get("geometry", member)))
    except (AttributeError, LookupError, TypeError, ValueError, ShapelyError):
        geometry = None
    properties = member.get("properties")
    return _Feature(properties if isinstance(properties, dict) else {}, geometry, member.get("id"))


def _outline(
    outline: shapely.Geometry | None, to_wgs84: pyproj.Transformer | None
) -> shapely.Geometry:
    if outline is None:
        raise PolradError("has no readable geometry; each basin must be a polygon")
    if to_wgs84:
        outline = shapely.transform(outline, lambda xy: np.column_stack(to_wgs84.transform(*xy.T)))
    longitude, latitude = shapely.get_coordinates(outline).T
    if not np.all((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)):
        raise PolradError(
            "is not in longitude and latitude, in that order, and the file names no projection; "
            "export it in WGS 84 (EPSG:4326)"
        )
    if longitude.size and np.ptp(longitude) > 180:  # it lies across the 180th meridian
        outline = shapely.transform(outline, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    parts = shapely.get_parts(shapely.make_valid(outline, method="structure"))
    polygons = shapely.union_all([part for part in parts if part.area > 0])
    if polygons.is_empty:
        raise PolradError(f"is a {outline.geom_type} with no area; each basin must be a polygon")
    return polygons
