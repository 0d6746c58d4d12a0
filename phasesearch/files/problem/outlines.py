"""Turns Shapely's shapes in u and v into polygons with few enough corners, which hold all of the shape."""

from typing import Any

import numpy as np
import shapely

from phasesearch.errors import InputError
from phasesearch.problem.regions import Polygon

_MOST_CORNERS = 300  # Each costs the solver a row, and the verifier a curve.
_FINEST_UV, _NOTED_UV, _COARSEST_UV = 2e-6, 2e-4, 0.02
_ARC_SIDES = 8  # to a quarter of a circle
_BAY = 4.0  # Bays and straits narrower than twice this many tolerances are filled.


def enclosing(shape: Any, margin_uv: float, warnings: list[str], label: str) -> Polygon:
    """A polygon that holds every point within `margin_uv` of the shape, and as little else as its corners allow."""
    tolerance = _FINEST_UV
    while tolerance < _COARSEST_UV:
        plain = shape.simplify(tolerance / 2)
        if shapely.get_num_coordinates(plain) < 10 * _MOST_CORNERS or tolerance > _NOTED_UV:
            # The arcs' chords and both simplifications cut inward, so the shape is first pushed out by as much.
            reach = (margin_uv + (1.5 + _BAY) * tolerance) / np.cos(np.pi / 4 / _ARC_SIDES)
            grown = plain.buffer(reach, quad_segs=_ARC_SIDES).buffer(-_BAY * tolerance, quad_segs=_ARC_SIDES)
            rings = shapely.get_rings(shapely.get_parts(grown.simplify(tolerance)))
            corners = [shapely.get_coordinates(ring)[:-1] for ring in rings]
            if sum(map(len, corners)) <= _MOST_CORNERS:
                opening = f"{label}: its outline is smoothed outward"
                if tolerance > _NOTED_UV and not any(each.startswith(opening) for each in warnings):
                    warnings.append(
                        f"{opening}, by about {np.degrees(1.5 * tolerance):.2g} degrees "
                        f"as the array sees it, to keep it under {_MOST_CORNERS} corners"
                    )
                return Polygon(np.concatenate(corners), tuple(map(len, corners)))
        tolerance *= 1.5
    raise InputError(f"{label}: has too many separate parts; give fewer, or join them")
