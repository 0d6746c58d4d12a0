"""Reads the polygons and lines of a GeoJSON file, in longitude and latitude."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.antimeridian import read_rings, short_way
from phasesearch.files.limits import MAX_GEOJSON_BYTES, MAX_NESTING
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.text import read_text

_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}  # of lists round each line
_NAME_KEYS = ("name", "admin", "id")
_MOST_NAMED = 12


@dataclass(frozen=True, eq=False)
class Feature:
    """Each polygon is its outline and then its holes. Rings and `lines` are (K, 2) in degrees.

    `notes` say how any side that could go either way round the Earth was read.
    """

    properties: dict[str, str]
    polygons: list[list[np.ndarray]]
    lines: list[np.ndarray]
    notes: list[str]


def read_geojson(path: Path) -> list[Feature]:
    """The features of a collection, or the one feature or bare geometry that the file holds."""
    try:
        top = json.loads(read_text(path, MAX_GEOJSON_BYTES))
    except json.JSONDecodeError as error:
        hint = "; KML must first be converted to GeoJSON" * error.doc.lstrip().startswith("<")
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}){hint}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: its lists are nested too deep, or a number is too long, for GeoJSON") from None
    if _kind(top) == "Topology":
        raise InputError(f"{path}: this is TopoJSON; convert it to GeoJSON")
    if _kind(top) != "FeatureCollection":
        return [_feature(top, str(path))]
    return [_feature(each, f"{path}, feature {n}") for n, each in enumerate(_listed(top, "features", str(path)), 1)]


def named_features(features: Sequence[Feature], name: str, path: Path) -> list[Feature]:
    """Those with a property of this value, in any case.

    A feature's own name comes first, since a country's name is also a property of each of its territories.
    """
    for keys in (*({key} for key in _NAME_KEYS), None):
        if found := [each for each in features if name.strip().casefold() in map(str.casefold, _values(each, keys))]:
            return found
    names = [value for each in features for value in _values(each, set(_NAME_KEYS))]
    names = list(dict.fromkeys(names or [value for each in features for value in _values(each, None)]))
    hint = nearest_hint(name, names, _MOST_NAMED) if names else "its features have no properties, so take feature out"
    raise InputError(f"{path}: no feature has a property whose value is {name[:60]!r}; {hint}")


def _values(feature: Feature, keys: set[str] | None) -> list[str]:
    return [value for key, value in feature.properties.items() if keys is None or key in keys]


def _kind(value: Any) -> str:
    return str(value.get("type"))[:40] if isinstance(value, dict) else "None"


def _listed(value: dict[str, Any], key: str, place: str) -> list[Any]:
    if not isinstance(value.get(key), list):
        raise InputError(f'{place}: a {_kind(value)} needs a list "{key}"')
    return value[key]


def _feature(value: Any, place: str) -> Feature:
    given: dict[str, Any] = {}
    if _kind(value) == "Feature":
        given = {"id": value.get("id"), **(value["properties"] if isinstance(value.get("properties"), dict) else {})}
        value = value.get("geometry") or {"type": "Point"}
    properties = {
        key.casefold(): str(item).strip() for key, item in given.items() if isinstance(item, str | int | float)
    }
    feature = Feature(properties, [], [], [])
    for kind, coordinates in _geometries(value, place):
        parts = _lines(coordinates, _DEPTHS[kind], place)
        parts = parts if kind.startswith("Multi") else [parts]
        if "Line" in kind:
            feature.lines.extend(short_way(part) for part in parts if len(part) > 1)
        elif any(len(ring) < 3 for rings in parts for ring in rings):
            raise InputError(f"{place}: a polygon's ring has fewer than three corners")
        else:
            for rings, notes in map(read_rings, filter(None, parts)):
                feature.polygons.append(rings)
                feature.notes.extend(notes)
    return feature


def _geometries(value: Any, place: str, depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    """Points have neither an area nor a border, and are passed over."""
    kind = _kind(value)
    if kind == "GeometryCollection" and depth < MAX_NESTING:
        for each in _listed(value, "geometries", place):
            yield from _geometries(each, place, depth + 1)
    elif kind in _DEPTHS:
        yield kind, _listed(value, "coordinates", place)
    elif kind not in ("Point", "MultiPoint"):
        found = 'no "type"' if kind == "None" else f"the type {kind!r}"
        raise InputError(f"{place}: has {found}, where GeoJSON has FeatureCollection, Feature, Polygon or the like")


def _lines(value: Any, depth: int, place: str) -> Any:
    """The same nested lists, with an array for each line."""
    if depth and isinstance(value, list):
        return [_lines(each, depth - 1, place) for each in value]
    if not isinstance(value, list) or not all(
        isinstance(spot, list) and len(spot) > 1 and {type(spot[0]), type(spot[1])} <= {int, float} for spot in value
    ):
        raise InputError(f"{place}: its coordinates are not lists of [longitude, latitude], nested as its type asks")
    if wild := next((spot for spot in value if not (abs(spot[0]) <= 360 and abs(spot[1]) <= 360)), None):
        raise InputError(
            f"{place}: {str(wild)[:60]} is not in degrees; save the file in longitude and latitude (EPSG:4326)"
        )
    line = np.array([spot[:2] for spot in value], float).reshape(-1, 2)
    if len(polar := line[np.abs(line[:, 1]) > 90 + 1e-6]):
        raise InputError(
            f"{place}: [{polar[0, 0]:g}, {polar[0, 1]:g}] has a latitude beyond the pole, so the coordinates look "
            "swapped; GeoJSON has longitude first"
        )
    return line
