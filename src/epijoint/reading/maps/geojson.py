"""Read boundaries from GeoJSON."""

import json
import os
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from epijoint.arrays import Floats
from epijoint.errors import InputError
from epijoint.reading.files.decoding import decode
from epijoint.reading.files.source import receive

_CONVERT = "QGIS, mapshaper or ogr2ogr can convert it to GeoJSON."

#: Rings of (n, 2) points: the outline anticlockwise, then its holes clockwise.
Polygon = list[Floats]


@dataclass(frozen=True, eq=False)
class Boundaries:
    """The features of a GeoJSON file that have an area. Their `id` is among the `properties`.

    The coordinates are longitude and latitude, unless they are already `planar`.
    """

    properties: list[dict[str, Any]]
    shapes: list[list[Polygon]]
    planar: bool


def read_boundaries(source: Any) -> Boundaries:
    """Read a path or address, a GeoJSON dict or a GeoDataFrame; pass `Boundaries` on."""
    if isinstance(source, Boundaries):
        return source
    source = getattr(source, "__geo_interface__", source)
    if isinstance(source, dict):
        return _from_geojson(source, "The map")
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError(
            f"A map is a GeoJSON file, its content as a dict, or 'world', not {source!r:.40}."
        )
    return parse(receive(source).getvalue(), f"The map {getattr(source, 'name', source)}")


def signed_area(ring: Floats) -> float:
    """Return the area inside a ring, positive if it runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def parse(content: bytes, label: str) -> Boundaries:
    try:
        document = json.loads(decode(content, None, []))
    except (ValueError, RecursionError):
        raise InputError(
            f"{label} is not GeoJSON, or is cut short. If it is in another format, {_CONVERT}"
        ) from None
    return _from_geojson(document, label)


def _from_geojson(document: Any, label: str) -> Boundaries:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        raise InputError(f"{label} is TopoJSON. {_CONVERT}")
    features = [document] if kind == "Feature" else kind and document.get("features")
    if not isinstance(features, list | tuple):
        raise InputError(f"{label} is not a GeoJSON FeatureCollection. {_CONVERT}")
    properties, shapes = [], []
    for number, feature in enumerate(features, 1):
        try:
            if shape := _polygons(feature.get("geometry")):
                shapes.append(shape)
                properties.append(_properties(feature))
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{label} is damaged: feature {number} is not valid GeoJSON. Export it again."
            ) from None
    planar = any((np.abs(p[0]) > (361, 91)).any() for shape in shapes for p in shape)
    oriented = ([_oriented(polygon, planar) for polygon in shape] for shape in shapes)
    shapes = [[p for p in shape if signed_area(p[0]) > 0] for shape in oriented]
    if not any(shapes):
        raise InputError(f"{label} has no polygon. Give the territories' outlines, not points.")
    return Boundaries([*compress(properties, shapes)], [*filter(None, shapes)], planar)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own = feature.get("properties") or {}
    # The two may differ, as a country's code and a row's number do.
    return {"id": None, **own, "feature id" if "id" in own else "id": feature.get("id")}


def _polygons(geometry: Any) -> list[Polygon]:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if kind not in ("Polygon", "MultiPolygon"):
        return []
    parts = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    return [
        [_ring(points) for points in rings if len(points) > 2]
        for rings in parts
        if len(rings) and len(rings[0]) > 2
    ]


def _ring(points: Any) -> Floats:
    ring = np.array([point[:2] for point in points], dtype=float)
    if ring.shape[1] != 2 or not np.isfinite(ring).all():
        raise ValueError("a position needs two numbers")
    return np.vstack([ring, ring[0]]) if (ring[0] != ring[-1]).any() else ring


def _oriented(polygon: Polygon, planar: bool) -> Polygon:
    if not planar and (outline := _unwrapped(polygon[0])) is not polygon[0]:
        holes = (_near(_unwrapped(hole), _middle(outline)) for hole in polygon[1:])
        polygon = [outline, *holes]
    return [
        ring[::-1] if (signed_area(ring) > 0) == (index > 0) else ring
        for index, ring in enumerate(polygon)
    ]


def _unwrapped(ring: Floats) -> Floats:
    """Take a step from 179° to −179° as 2° east, in a file that is not cut at the antimeridian."""
    turns = np.cumsum(np.rint(np.diff(ring[:, 0], prepend=ring[0, 0]) / 360))
    # A ring that goes round a pole, or a band that goes round the Earth, is meant as it is.
    if not turns.any() or turns[-1]:
        return ring
    joined = ring - np.outer(turns, (360, 0))
    return _near(joined, _middle(ring)) if signed_area(joined) else ring


def _middle(ring: Floats) -> float:
    return float(ring[:, 0].min() + ring[:, 0].max()) / 2


def _near(ring: Floats, longitude: float) -> Floats:
    return ring + np.array([360 * round((longitude - _middle(ring)) / 360), 0])
