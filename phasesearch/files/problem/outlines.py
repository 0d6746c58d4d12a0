"""Turns Shapely's shapes in u and v into polygons with few enough corners, which hold all of the shape."""

from typing import Any

import numpy as np
import shapely

from phasesearch.errors import InputError
from phasesearch.files.problem.overlap import shape_of, shapes_overlap
from phasesearch.problem.regions import ON_BORDER, Bounded, Polygon

_MOST_CORNERS = 300  # Each costs the solver a row, and the verifier a curve.
_FINEST_UV, _NOTED_UV, _COARSEST_UV = 2e-6, 2e-4, 0.02
_ARC_SIDES = 8  # to a quarter of a circle
_CHORD_SHARE = np.cos(np.pi / 4 / _ARC_SIDES)  # of an arc's radius, at which its chords pass
_SLOW_TO_SIMPLIFY, _SLOW_TO_GROW = 30_000, 1_000  # corners
_BAY = 4.0  # Bays and straits narrower than twice this many tolerances are filled.


def enclosing(shape: Any, margin_uv: float, warnings: list[str], label: str) -> Polygon:
    """A polygon that holds every point within `margin_uv` of the shape, and as little else as its corners allow."""
    tolerance, lost_uv = _FINEST_UV, 0.0
    while tolerance < _COARSEST_UV:
        plain = shape.simplify(tolerance / 2)
        count = shapely.get_num_coordinates(plain)
        if count > _SLOW_TO_SIMPLIFY and tolerance <= _NOTED_UV:  # The next try starts from this one.
            shape, lost_uv = plain, lost_uv + tolerance / 2
        elif count < 10 * _MOST_CORNERS or tolerance > _NOTED_UV:
            if count > _SLOW_TO_GROW and margin_uv:  # The margin is added once, for all the tries.
                shape = plain.buffer((margin_uv + lost_uv + tolerance / 2) / _CHORD_SHARE, quad_segs=_ARC_SIDES)
                margin_uv = lost_uv = 0.0
                continue
            # The arcs' chords and the simplifications cut inward, so the shape is first pushed out by as much.
            reach = (margin_uv + lost_uv + (1.5 + _BAY) * tolerance) / _CHORD_SHARE
            grown = plain.buffer(reach, quad_segs=_ARC_SIDES).buffer(-_BAY * tolerance, quad_segs=_ARC_SIDES)
            polygon = _polygon(grown.simplify(tolerance))
            if len(polygon.corners) <= _MOST_CORNERS:
                opening = f"{label}: its outline is smoothed outward"
                if tolerance > _NOTED_UV and not any(each.startswith(opening) for each in warnings):
                    warnings.append(
                        f"{opening}, by about {np.degrees(1.5 * tolerance + lost_uv):.2g} degrees "
                        f"as the array sees it, to keep it under {_MOST_CORNERS} corners"
                    )
                return polygon
        tolerance *= 1.5
    raise InputError(f"{label}: has too many separate parts; give fewer, or join them")


def kept_apart(unsmoothed: dict[Any, Any]) -> dict[Bounded, Polygon]:
    """New polygons for those that meet, given each with the shape that it encloses.

    Each gives up what lies in a neighbour's own shape, and the later one gives up what else they share. Shapes that
    overlap even unsmoothed are left as they are.
    """
    polygons, shapes = list(unsmoothed), list(unsmoothed.values())
    outlines, apart = [shape_of(each) for each in polygons], {}
    tree = shapely.STRtree(outlines)
    for own, shape in enumerate(shapes):
        near = tree.query(outlines[own], "intersects").tolist()
        others = [other for other in near if other != own and not shapes_overlap(shape, shapes[other])]
        if others:
            taken = shapely.union_all([outlines[other] if other < own else shapes[other] for other in others])
            parts = shapely.get_parts(outlines[own].difference(taken))
            if len(parts := parts[shapely.area(shapely.intersection(parts, shape)) > 0]):
                outlines[own] = shapely.multipolygons(parts)
                apart[polygons[own]] = _polygon(outlines[own])
    return apart


def _polygon(shape: Any) -> Polygon:
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]
    corners = [ring[:-1][np.hypot(*np.diff(ring, axis=0).T) > ON_BORDER / 10] for ring in rings]
    corners = [ring for ring in corners if len(ring) > 2]
    return Polygon(np.concatenate(corners), tuple(map(len, corners)))
