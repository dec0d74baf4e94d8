"""Read basin outlines from GeoJSON."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from polrad.errors import PolradError
from polrad.ground.basins import Basin
from polrad.io.text.decoding import decode, read_bytes
from polrad.io.text.words import normalise, tidy

_NAME_PROPERTIES = ("name", "basin", "basin name", "catchment", "watershed", "id")


def read_basins(path: Path) -> list[Basin]:
    """A FeatureCollection, one Feature, or a bare Polygon or MultiPolygon."""
    text, in_code_page = decode(read_bytes(path))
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
    to_wgs84 = _declared_projection(document)
    basins, seen = [], Counter[str]()
    for number, feature in enumerate(features, 1):
        name = _name(feature) or f"basin {number}"
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        try:
            basins.append(Basin(name, _outline(feature, to_wgs84)))
        except PolradError as error:
            raise PolradError(f"feature {number} ({name}) {error}") from None
    return basins


def _declared_projection(document: dict[str, Any]) -> pyproj.Transformer | None:
    """The `crs` member left the standard in 2016, but GIS programs still write it."""
    if not document.get("crs"):
        return None
    try:
        name = document["crs"]["properties"]["name"]
        return pyproj.Transformer.from_crs(name, "OGC:CRS84", always_xy=True)
    except (KeyError, TypeError, pyproj.exceptions.ProjError):
        raise PolradError("has a crs that is not known; export it in WGS 84 (EPSG:4326)") from None


def _name(feature: Any) -> str:
    if not isinstance(feature, dict):
        return ""
    properties = feature.get("properties")
    named = properties.items() if isinstance(properties, dict) else ()
    by_key = {normalise(key): value for key, value in named}
    candidates = (*(by_key.get(key) for key in _NAME_PROPERTIES), feature.get("id"))
    return next((tidy(str(value)) for value in candidates if value not in (None, "")), "")


def _outline(feature: Any, to_wgs84: pyproj.Transformer | None) -> shapely.Geometry:
    try:
        outline = shapely.force_2d(shape(feature.get("geometry", feature)))
    except (AttributeError, LookupError, TypeError, ValueError, ShapelyError):
        raise PolradError("has no readable geometry; each basin must be a polygon") from None
    if to_wgs84:
        outline = shapely.transform(outline, lambda xy: np.column_stack(to_wgs84.transform(*xy.T)))
    longitude, latitude = shapely.get_coordinates(outline).T
    if not np.all((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)):
        raise PolradError(
            "is not in longitude and latitude, in that order; export it in WGS 84 (EPSG:4326)"
        )
    if longitude.size and np.ptp(longitude) > 180:  # it lies across the 180th meridian
        outline = shapely.transform(outline, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    parts = shapely.get_parts(shapely.make_valid(outline, method="structure"))
    polygons = shapely.union_all([part for part in parts if part.area > 0])
    if polygons.is_empty:
        raise PolradError(f"is a {outline.geom_type} with no area; each basin must be a polygon")
    return polygons
