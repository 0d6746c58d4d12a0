"""Tables of levels: a shaped region's tabulated shape, and lists of directions or near-field points."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from phasesearch.antenna.units import directions_from_angles
from phasesearch.errors import InputError
from phasesearch.files.layout import length_unit, stacked
from phasesearch.files.limits import MAX_LISTED_POINTS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.tables.table import Table
from phasesearch.problem.regions import ON_BORDER, Interval, Points
from phasesearch.problem.shapes import Profile, Surface
from phasesearch.problem.zones import MaskKind

_DIRECTIONS: dict[str, tuple[str, ...]] = {"u": (), "v": (), "theta_deg": (), "phi_deg": ()}
_LEVEL = {"level_db": ("db", "gain", "gain_db", "target", "target_db", "max_db")}
_CURVES = ("lower_db", "upper_db")
_LEAST_WIDTH_DB = 0.01
_COORDINATES: dict[tuple[str, ...], MaskKind] = {
    ("u",): "cut",
    ("theta_deg",): "cut",
    ("u", "v"): "sky",
    ("theta_deg", "phi_deg"): "sky",
    ("x", "y", "z"): "near",
}
_SHORT_OF_EDGE_U = 1e-3  # a table typed to a few digits may stop this short of its region's edge


def read_points(value: str | list[Any], inputs: Inputs, lengths: Lengths) -> tuple[Points, MaskKind, set[str]]:
    """The listed points, the kind of mask that they make, and the table's columns."""
    columns = _DIRECTIONS | dict.fromkeys("xyz", ()) | _LEVEL
    table = inputs.table(value, "points", columns, {4: ("x", "y", "z", "level_db")})
    points, kind = _coordinates(table)
    if kind == "near":
        points = points * lengths.wavelengths_per(length_unit(table))
    kept, levels_db = _levels(table, points)
    return Points(points[kept], levels_db[kept]), kind, set(table.cells)


def read_shape(
    value: str | list[Any], inputs: Inputs, interval: Interval | None, coordinate: str
) -> tuple[Profile | Surface, Profile | Surface | None]:
    """The shape of an interval, or else of a 2-D region; and half the distance between its curves, if it has two.

    `coordinate` is the interval's own: what a first column with no heading is.
    """
    unnamed = ("u", "v") if interval is None else (coordinate,)
    shapes = {len(unnamed) + 1: (*unnamed, "level_db")}
    table = inputs.table(value, "shape", _DIRECTIONS | _LEVEL | dict.fromkeys(_CURVES, ()), shapes)
    if coordinate == "phi_deg" and "phi_deg" in table:
        table = replace(
            table,
            cells={"u": table.numbers("phi_deg") / 180} | {k: v for k, v in table.cells.items() if k != "phi_deg"},
        )
    points, kind = _coordinates(table)
    columns = tuple(name for name in ("level_db", *_CURVES) if name in table)
    if columns not in (("level_db",), _CURVES) or kind != ("sky" if interval is None else "cut"):
        wanted = (
            "u and v (or theta_deg and phi_deg)"
            if interval is None
            else "phi_deg"
            if coordinate == "phi_deg"
            else "u or theta_deg"
        )
        found = ", ".join([*table.cells, *table.ignored])
        raise InputError(
            f"{table.label}: this region's shape needs the columns {wanted}, and level_db (or lower_db and "
            f"upper_db); it has {found}"
        )
    kept, lower_db = _levels(table, points, columns[0])
    upper_db = _levels(table, points, columns[-1])[1]
    if columns == _CURVES:
        _refuse_rows(
            table, upper_db - lower_db < _LEAST_WIDTH_DB, f"upper_db must be at least {_LEAST_WIDTH_DB:g} over lower_db"
        )
    if interval is None:
        if np.linalg.matrix_rank(points - points[0], tol=1e-7) < 2:
            raise InputError(f"{table.label}: its directions lie on one line; give three or more that span the region")
        shape: Any = partial(Surface, points[kept])
    else:
        kept = kept[np.argsort(points[kept, 0])]
        low_u, high_u = points[kept[[0, -1]], 0]
        if low_u > interval.low_u + _SHORT_OF_EDGE_U or high_u < interval.high_u - _SHORT_OF_EDGE_U:
            name, unit = ("phi_deg", 180) if coordinate == "phi_deg" else ("u", 1)
            raise InputError(
                f"{table.label}: its levels span {name} = {low_u * unit:.4g} to {high_u * unit:.4g}, and the "
                "region spans "
                f"{interval.low_u * unit:.4g} to {interval.high_u * unit:.4g}; add rows, or narrow the region"
            )
        shape = partial(Profile, table.numbers("u" if "u" in table else "theta_deg")[kept], in_theta="u" not in table)
    return shape((upper_db + lower_db)[kept] / 2), shape(
        (upper_db - lower_db)[kept] / 2
    ) if columns == _CURVES else None


def _coordinates(table: Table) -> tuple[np.ndarray, MaskKind]:
    """Each row's (u, v), with v = 0 on a cut, or its (x, y, z) as written."""
    if len(table) > MAX_LISTED_POINTS:
        raise InputError(f"{table.label}: has {len(table):,} rows, over the limit of {MAX_LISTED_POINTS:,}; thin it")
    names = tuple(name for name in (*_DIRECTIONS, *"xyz") if name in table)
    if names not in _COORDINATES:
        raise InputError(
            f"{table.label}: has the coordinates {', '.join(names) or 'of no known kind'}; "
            "give u (and v), or theta_deg (and phi_deg), or near-field x, y and z"
        )
    kind = _COORDINATES[names]
    if kind == "near":
        points = stacked(table, names)
        _refuse_rows(table, np.abs(points).max(axis=1) > 1e9, "a coordinate is over 1e9; check its unit")
    elif "u" in table:
        points = stacked(table, ("u", "v"))
        outside = np.hypot(*points.T) > 1 + ON_BORDER / 2
        _refuse_rows(table, outside, "the direction is outside visible space; head the column theta_deg for degrees")
    else:
        theta_deg, phi_deg = stacked(table, ("theta_deg", "phi_deg")).T
        _refuse_rows(table, np.abs(theta_deg) > 90, "theta_deg must be from -90 to 90, measured from broadside (+z)")
        points = directions_from_angles(theta_deg, phi_deg)[:, :2]
    return points, kind


def _levels(table: Table, points: np.ndarray, name: str = "level_db") -> tuple[np.ndarray, np.ndarray]:
    """The rows that are not repeats, and every row's level."""
    levels_db = stacked(table, (name,))[:, 0]
    _refuse_rows(table, np.abs(levels_db) > 300, f"{name} must be from -300 to 300")
    _, first, group = np.unique(np.round(points, 9) + 0.0, axis=0, return_index=True, return_inverse=True)
    differs = levels_db != levels_db[first[group.ravel()]]
    _refuse_rows(table, differs, "this point is listed above with another level; keep one")
    return np.sort(first), levels_db


def _refuse_rows(table: Table, bad: np.ndarray, cause: str) -> None:
    if bad.any():
        raise table.error(int(bad.argmax()), cause)
