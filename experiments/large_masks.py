"""Masks that can be made as large as the size limits allow, for loading.py.

Each function writes any files into a folder, and gives the problem's tables.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.files.limits import MAX_GEOJSON_BYTES, MAX_LISTED_POINTS, MAX_POLYGON_CORNERS, MAX_REGIONS, MAX_RINGS

Tables = dict[str, Any]

PLANE, LINE = {"count": [16, 16], "spacing": 0.5}, {"count": 64, "spacing": 0.5}
BEAM, BEYOND = {"center": [0, 0], "radius": 0.05}, {"beyond": 0.2, "max_db": -15}
GEOJSON_BYTES_A_CORNER = 25


def outline(corners: int, roughness: float = 0.0) -> np.ndarray:
    """Complex corners within the unit circle, round five bays. Each is moved in by up to a share `roughness`."""
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radius = (0.8 + 0.2 * np.sin(5 * angle)) * (1 - roughness * np.random.default_rng(0).random(corners))
    return radius * np.exp(1j * angle)


def pairs(points: np.ndarray) -> list[list[float]]:
    return np.round(points[:, None].view(float), 6).tolist()


def square(count: int) -> np.ndarray:
    """No more than so many complex points, on a grid from -1 to 1."""
    axis = np.linspace(-1, 1, int(count**0.5))
    return (axis + 1j * axis[:, None]).ravel()


def table(folder: Path, **columns: np.ndarray) -> str:
    rows = np.column_stack(list(columns.values()))
    np.savetxt(folder / "table.csv", rows, fmt="%.7f", delimiter=",", header=",".join(columns), comments="")
    return "table.csv"


def polygon(folder: Path, size: int, roughness: float = 0.0, error_deg: float = 0.0) -> Tables:
    beam = {"polygon": pairs(0.25 * outline(size, roughness))}
    return {"array": PLANE, "view": {"pointing_error_deg": error_deg}, "coverage": [beam], "sidelobes": [BEYOND]}


def two_polygons(folder: Path, size: int) -> Tables:
    v = np.linspace(-0.1, 0.1, size - 1)
    border = 0.01 * np.sin(200 * v) + 1j * v
    return {"array": PLANE, "shaped": [{"polygon": pairs(np.r_[border, tip])} for tip in (-2, 2)]}


def points(folder: Path, size: int, is_outline: bool = False, error_deg: float = 0.0) -> Tables:
    listed = 0.2 * (outline(size) if is_outline else square(size))
    beam = {"points": table(folder, u=listed.real, v=listed.imag)}
    return {"array": PLANE, "view": {"pointing_error_deg": error_deg}, "shaped": [beam], "sidelobes": [BEYOND]}


def points_on_cut(folder: Path, size: int) -> Tables:
    return {"array": LINE, "shaped": [{"points": table(folder, u=np.linspace(-0.1, 0.1, size))}], "sidelobes": [BEYOND]}


def near_points(folder: Path, size: int) -> Tables:
    listed = square(size)
    return {"array": PLANE, "shaped": [{"points": table(folder, x=listed.real, y=listed.imag, z=listed.real + 5)}]}


def surface(folder: Path, size: int, is_beam: bool = False) -> Tables:
    listed = square(size) * (0.1 if is_beam else 0.7)
    shape = table(folder, u=listed.real, v=listed.imag, level_db=np.round(-10 * np.abs(listed), 2))
    if is_beam:
        return {"array": PLANE, "shaped": [BEAM | {"shape": shape}], "sidelobes": [BEYOND]}
    return {"array": PLANE, "coverage": [BEAM], "sidelobes": [BEYOND | {"shape": shape}]}


def profile(folder: Path, size: int, is_rings: bool = False, noise_db: float = 0.0) -> Tables:
    theta_deg = np.linspace(0 if is_rings else -90, 90, size)
    level_db = -10 * np.log10(1 + np.abs(theta_deg)) + noise_db * np.random.default_rng(0).random(size)
    ceiling = BEYOND | {"shape": table(folder, theta_deg=theta_deg, level_db=level_db)}
    array, beam = (PLANE, BEAM) if is_rings else (LINE, {"u": [-0.02, 0.02]})
    return {"array": array, "coverage": [beam], "sidelobes": [ceiling]}


def regions(folder: Path, size: int, corners: int = 0) -> Tables:
    """Discs, or else polygons of so many corners."""
    beams = [
        {"polygon": pairs(centre + 0.01 * outline(corners))}
        if corners
        else {"center": [centre.real, centre.imag], "radius": 0.01}
        for centre in 0.2 * square(size)[1:]
    ]
    return {"array": PLANE, "shaped": beams, "sidelobes": [BEYOND]}


def intervals(folder: Path, size: int) -> Tables:
    edges = np.linspace(-0.2, 0.2, size).tolist()
    return {"array": LINE, "shaped": [{"u": edges[at : at + 2]} for at in range(size - 1)], "sidelobes": [BEYOND]}


def from_orbit(folder: Path, rings: list[np.ndarray]) -> Tables:
    features = [
        {"type": "Feature", "id": index, "geometry": {"type": "Polygon", "coordinates": [pairs(ring)]}}
        for index, ring in enumerate(rings)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "land.geojson").write_text(text, encoding="ascii")
    return {
        "array": PLANE | {"spacing": 3.0},
        "view": {"satellite_longitude_deg": 0},
        "shaped": [{"geojson": "land.geojson", "feature": str(index)} for index in range(len(rings))],
        "sidelobes": [BEYOND | {"beyond": 0.03}],
    }


def coast(folder: Path, size: int) -> Tables:
    return from_orbit(folder, [30j + 10 * outline(size, 10 / size)])


def countries(folder: Path, size: int) -> Tables:
    """Squares of one degree, which share their borders."""
    side = (int(size**0.5) - 1) / 2
    return from_orbit(folder, [corner + np.array([0, 1, 1 + 1j, 1j]) for corner in side * square(size)[1:]])


MASKS: dict[str, tuple[Callable[[Path, int], Tables], int]] = {
    "Corners of a smooth polygon": (polygon, MAX_POLYGON_CORNERS),
    "Corners of a jagged polygon": (partial(polygon, roughness=0.5), MAX_POLYGON_CORNERS),
    "The same, with a pointing error": (partial(polygon, roughness=0.5, error_deg=1), MAX_POLYGON_CORNERS),
    "Corners of a shared border": (two_polygons, MAX_POLYGON_CORNERS),
    "Points on a grid": (points, MAX_LISTED_POINTS),
    "Points on a grid, with a pointing error": (partial(points, error_deg=1), MAX_LISTED_POINTS),
    "Points along an outline": (partial(points, is_outline=True), MAX_LISTED_POINTS),
    "Points on a cut": (points_on_cut, MAX_LISTED_POINTS),
    "Points in the near field": (near_points, MAX_LISTED_POINTS),
    "Rows of a ceiling in u and v": (surface, MAX_LISTED_POINTS),
    "Rows of a beam in u and v": (partial(surface, is_beam=True), MAX_LISTED_POINTS),
    "Rows of a ceiling on a cut": (profile, MAX_LISTED_POINTS),
    "Rows of smooth rings": (partial(profile, is_rings=True), MAX_LISTED_POINTS),
    "Rows of rings that all bend": (partial(profile, is_rings=True, noise_db=0.1), MAX_RINGS),
    "Intervals": (intervals, MAX_REGIONS),
    "Discs": (regions, MAX_REGIONS),
    "Polygons of 500 corners": (partial(regions, corners=500), MAX_REGIONS),
    "GeoJSON features that share borders": (countries, MAX_REGIONS),
    "Corners of a GeoJSON coast": (coast, MAX_GEOJSON_BYTES // GEOJSON_BYTES_A_CORNER),
}
