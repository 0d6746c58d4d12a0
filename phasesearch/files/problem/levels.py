"""Tables of levels: a shaped region's tabulated shape, and lists of directions or near-field points."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from phasesearch.antenna.tabulated.planes import directions_of
from phasesearch.antenna.units import directions_from_angles, directions_from_uv
from phasesearch.errors import InputError
from phasesearch.files.layout import length_unit, stacked
from phasesearch.files.limits import MAX_LISTED_POINTS, MAX_RINGS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.axes import AboutAxis
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.tables.table import Table
from phasesearch.problem.curves import Curves
from phasesearch.problem.off_axis import AngleLaw, OffAxis
from phasesearch.problem.regions import ON_BORDER, Disc, Interval, Points, Region
from phasesearch.problem.shapes import Flat, Profile, Rings, Surface, Tabulated
from phasesearch.problem.sphere.domain import Sphere
from phasesearch.problem.sphere.regions import Directions
from phasesearch.problem.zones import over_area

_DIRECTIONS: dict[str, tuple[str, ...]] = {"u": (), "v": (), "theta_deg": (), "phi_deg": ()}
_LEVEL = {"level_db": ("db", "gain", "gain_db", "target", "target_db", "max_db", "eirp")}
_CURVES = ("lower_db", "upper_db")
_LEAST_WIDTH_DB = 0.01
_COORDINATES: dict[tuple[str, ...], str] = {
    ("u",): "cut",
    ("theta_deg",): "cut",
    ("u", "v"): "sky",
    ("theta_deg", "phi_deg"): "sky",
    ("x", "y", "z"): "near",
}
_SHORT_OF_EDGE_U = 1e-3  # a table typed to a few digits may stop this short of its region's edge
_STRAIGHT_DB = 1e-4  # A ring that is this near the line between its neighbours is no bend.
_ARC_SPANS = 256
_SHORT_OF_EDGE_DEG = 0.05
_ANGLES = {"azimuth_deg": ("az",), "elevation_deg": ("el",), "off_axis_deg": ("angle", "off_axis_angle")}

# A shape, and half the distance between its curves if it has two.
Shapes = tuple[Tabulated, Tabulated | None]


def read_points(value: str | list[Any], inputs: Inputs, lengths: Lengths) -> tuple[Points, str, set[str]]:
    """The listed points, the kind of mask that they make, and the table's columns."""
    columns = _DIRECTIONS | dict.fromkeys("xyz", ()) | _LEVEL
    table = inputs.table(value, "points", columns, {4: ("x", "y", "z", "level_db")})
    points, kind = _coordinates(table)
    if kind == "near":
        points = points * lengths.wavelengths_per(length_unit(table))
    kept, levels_db = _levels(table, points)
    return Points(points[kept], levels_db[kept]), kind, set(table.cells)


def read_directions(value: str | list[Any], inputs: Inputs) -> tuple[Directions, set[str]]:
    """The listed points of a mask on the whole sphere, and the table's columns."""
    table = inputs.table(value, "points", _DIRECTIONS | _ANGLES | _LEVEL, {})
    _check_length(table)
    names = tuple(name for name in (*_DIRECTIONS, *_ANGLES) if name in table)
    if names == ("u", "v"):
        points = directions_from_uv(_coordinates(table)[0])
    elif names == ("theta_deg", "phi_deg"):
        _refuse_rows(table, np.abs(table.numbers("theta_deg")) > 180, "theta_deg must be 180 at most")
        points = directions_from_angles(*stacked(table, names).T)
    elif names == ("azimuth_deg", "elevation_deg"):
        _refuse_rows(table, np.abs(table.numbers("elevation_deg")) > 90, "elevation_deg must be from -90 to 90")
        points = directions_of("azimuth", np.radians(stacked(table, names)))
    else:
        raise InputError(
            f"{table.label}: on the sphere, points need the columns azimuth_deg and elevation_deg, theta_deg and "
            f"phi_deg, or u and v; it has {', '.join([*table.cells, *table.ignored])}"
        )
    points = points / np.linalg.norm(points, axis=1, keepdims=True)
    kept, levels_db = _levels(table, points)
    return Directions(points[kept], levels_db[kept]), set(table.cells)


def read_off_axis_shape(value: str | list[Any], inputs: Inputs, about: AboutAxis) -> Shapes:
    """The shape of a region that is stated about an axis."""
    table, name, angles_deg, curves_db = _in_one_angle(value, inputs, {"off_axis_deg": (0, 180)})
    _check_span(table, angles_deg[[0, -1]], about.seen_deg, name, np.asarray, _SHORT_OF_EDGE_DEG)
    return _shapes(lambda levels_db: about.shape(AngleLaw.through(angles_deg, levels_db)), curves_db)


def read_sphere_shape(value: str | list[Any], inputs: Inputs, region: Region, is_in_theta: bool) -> Shapes:
    """The shape of any other region of the sphere: levels that are linear in the elevation, or in theta."""
    ranges = {"elevation_deg": (-90, 90), "theta_deg": (0, 180)}
    table, name, stated_deg, curves_db = _in_one_angle(value, inputs, dict(sorted(ranges.items(), reverse=is_in_theta)))
    axis, offset_deg = (np.array([0.0, -1, 0]), 90) if name == "elevation_deg" else (np.array([0.0, 0, 1]), 0)
    shapes = _shapes(
        lambda levels_db: OffAxis(axis, AngleLaw.through(stated_deg + offset_deg, levels_db, False)), curves_db
    )
    curves, poles = Sphere().lay_out(region, Flat().level_db, Flat()).curves, np.array([axis, -axis])
    if len(curves):
        points = np.r_[curves.points(np.full(len(curves), _ARC_SPANS)), poles[region.contains(poles)]]
        needed_deg = np.sort(np.degrees(np.arccos((points @ axis).clip(-1, 1))))[[0, -1]] - offset_deg
        _check_span(table, stated_deg[[0, -1]], needed_deg, name, np.asarray, _SHORT_OF_EDGE_DEG)
    return shapes


def _in_one_angle(
    value: str | list[Any], inputs: Inputs, ranges: dict[str, tuple[int, int]]
) -> tuple[Table, str, np.ndarray, np.ndarray]:
    """A table in one of these angles, by default the first. Gives its name, its rising values, and their curves."""
    columns = _DIRECTIONS | _ANGLES | _LEVEL | dict.fromkeys(_CURVES, ())
    table = inputs.table(value, "shape", columns, {2: (next(iter(ranges)), "level_db")})
    names = [name for name in (*_DIRECTIONS, *_ANGLES) if name in table]
    points = stacked(table, tuple(names or ["u"]))
    kept, curves_db = _curves(table, points, len(names) == 1 and names[0] in ranges, " or ".join(ranges))
    (name,), angles_deg = names, points[:, 0]
    low, high = ranges[name]
    _refuse_rows(table, (angles_deg < low) | (angles_deg > high), f"{name} must be from {low} to {high}")
    if not 2 <= len(kept) <= MAX_RINGS:
        raise InputError(f"{table.label}: needs levels at 2 to {MAX_RINGS:,} angles, and has {len(kept):,}")
    kept = kept[np.argsort(angles_deg[kept])]
    return table, name, angles_deg[kept], curves_db[:, kept]


def read_profile(value: str | list[Any], inputs: Inputs, interval: Interval, coordinate: str) -> Shapes:
    """The shape of an interval. `coordinate` is the interval's own: what a first column with no heading is."""
    table, in_phi = _shape_table(value, inputs, (coordinate,)), coordinate == "phi_deg"
    if in_phi and "phi_deg" in table:
        table = replace(
            table,
            cells={"u": table.numbers("phi_deg") / 180} | {k: v for k, v in table.cells.items() if k != "phi_deg"},
        )
    points, kind = _coordinates(table)
    kept, curves_db = _curves(table, points, kind == "cut", "phi_deg" if in_phi else "u or theta_deg")
    knots = table.numbers("u" if "u" in table else "theta_deg")
    kept = kept[np.argsort(knots[kept])]
    name, unit = ("phi_deg", 180) if in_phi else ("u", 1)
    _check_span(table, points[kept[[0, -1]], 0], interval.box[:, 0], name, lambda u: u * unit)
    return _shapes(partial(Profile, knots[kept], in_theta="u" not in table, wraps=in_phi), curves_db[:, kept])


def read_sky_shape(value: str | list[Any], inputs: Inputs, region: Region, view: Disc) -> Shapes:
    """The shape of a two-dimensional region: a surface, or rings if the table is in theta alone."""
    table = _shape_table(value, inputs, ("u", "v"))
    points, kind = _coordinates(table)
    is_rings = kind == "cut" and "theta_deg" in table
    wanted = "u and v (or theta_deg and phi_deg, or theta_deg alone for rings)"
    kept, curves_db = _curves(table, points, kind == "sky" or is_rings, wanted)
    if is_rings:
        kept = _rings(table, kept, curves_db)
        theta_deg = table.numbers("theta_deg")[kept]
        if len(sines := _sines_in(region, view)):
            spans = points[kept[[0, -1]], 0], np.array([sines.min(), sines.max()])
            _check_span(table, *spans, "theta_deg", lambda sine: np.degrees(np.arcsin(np.minimum(sine, 1))))
        return _shapes(partial(Rings, theta_deg), curves_db[:, kept])
    if np.linalg.matrix_rank(points - points[0], tol=1e-7) < 2:
        raise InputError(f"{table.label}: its directions lie on one line; give three or more that span the region")
    return _shapes(partial(Surface, points[kept]), curves_db[:, kept])


def _shape_table(value: str | list[Any], inputs: Inputs, unnamed: tuple[str, ...]) -> Table:
    columns = _DIRECTIONS | _LEVEL | dict.fromkeys(_CURVES, ())
    return inputs.table(value, "shape", columns, {len(unnamed) + 1: (*unnamed, "level_db")})


def _curves(table: Table, points: np.ndarray, fits: bool, wanted: str) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are not repeats, and every row's level (1, K), or its lower and upper levels (2, K)."""
    columns = tuple(name for name in ("level_db", *_CURVES) if name in table)
    if columns not in (("level_db",), _CURVES) or not fits:
        raise InputError(
            f"{table.label}: this region's shape needs the columns {wanted}, and level_db (or lower_db and "
            f"upper_db); it has {', '.join([*table.cells, *table.ignored])}"
        )
    if "theta_deg" in table and "phi_deg" not in table:  # By the horizon, close angles have nearly the same u.
        points = stacked(table, ("theta_deg",))
    kept, curves_db = zip(*(_levels(table, points, name) for name in columns), strict=True)
    if columns == _CURVES:
        is_narrow = curves_db[1] - curves_db[0] < _LEAST_WIDTH_DB
        _refuse_rows(table, is_narrow, f"upper_db must be at least {_LEAST_WIDTH_DB:g} over lower_db")
    return kept[0], np.array(curves_db)


def _shapes(shape: Callable[[np.ndarray], Tabulated], curves_db: np.ndarray) -> Shapes:
    return shape(curves_db.mean(axis=0)), shape(np.ptp(curves_db, axis=0) / 2) if len(curves_db) > 1 else None


def _check_span(
    table: Table,
    listed_u: np.ndarray,
    needed_u: np.ndarray,
    name: str,
    stated: Callable[[np.ndarray], np.ndarray],
    short: float = _SHORT_OF_EDGE_U,
) -> None:
    """Each span is its two ends, which `stated` takes to the coordinate `name`."""
    if listed_u[0] > needed_u[0] + short or listed_u[1] < needed_u[1] - short:
        listed, needed = ("{:.4g} to {:.4g}".format(*stated(span)) for span in (listed_u, needed_u))
        raise InputError(
            f"{table.label}: its levels span {name} = {listed}, and the region spans {needed}; add rows, or narrow "
            "the region"
        )


def _rings(table: Table, kept: np.ndarray, curves_db: np.ndarray) -> np.ndarray:
    """The rows, in rising theta from 0, at which a level bends. Each is a circle for the verifier to search."""
    theta_deg = table.numbers("theta_deg")
    rows = kept[theta_deg[kept] >= 0]
    rows = rows[np.argsort(theta_deg[rows])]

    def off_db(joined: np.ndarray, others: np.ndarray | slice) -> np.ndarray:
        """How far the other rows are from the lines that join these."""
        lines_db = [np.interp(np.abs(theta_deg[others]), theta_deg[joined], curve[joined]) for curve in curves_db]
        return np.abs(curves_db[:, others] - lines_db).max(axis=0)

    _refuse_rows(
        table,
        off_db(rows, slice(None)) > _STRAIGHT_DB if len(rows) else theta_deg < 0,
        "a table in theta_deg alone means rings about broadside, so a negative angle must have the level of the "
        "positive one; list theta_deg from 0 to 90, or add a phi_deg column",
    )
    bends = np.unique([0, len(rows) - 1])
    while (errors_db := off_db(rows[bends], rows)).max() > _STRAIGHT_DB:
        worst_db = np.maximum.reduceat(errors_db, bends).repeat(np.diff(bends, append=len(rows)))
        worst = np.flatnonzero((errors_db == worst_db) & (errors_db > _STRAIGHT_DB))
        _, first, ties = np.unique(np.searchsorted(bends, worst), return_index=True, return_counts=True)
        bends = np.union1d(bends, worst[first + ties // 2])  # one more between each pair that has a row too far off
        if len(bends) > MAX_RINGS:
            raise InputError(
                f"{table.label}: its level bends at over {MAX_RINGS:,} angles, the limit for rings; thin it"
            )
    return rows[bends]


def _sines_in(region: Region, view: Disc) -> np.ndarray:
    """Values of sin(theta) in the visible part of a region, among them the least and the greatest."""
    curves = over_area(region, Flat().level_db, Flat(), view).curves
    assert isinstance(curves, Curves)
    on_border = curves.points(np.where(curves.turn_rad > 0, _ARC_SPANS, 1))
    broadside = np.zeros((1, 2))
    return np.hypot(*np.r_[on_border, curves.nearest_broadside(), broadside[region.contains(broadside)]].T)


def _check_length(table: Table) -> None:
    if len(table) > MAX_LISTED_POINTS:
        raise InputError(f"{table.label}: has {len(table):,} rows, over the limit of {MAX_LISTED_POINTS:,}; thin it")


def _coordinates(table: Table) -> tuple[np.ndarray, str]:
    """Each row's (u, v), with v = 0 on a cut, or its (x, y, z) as written."""
    _check_length(table)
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
