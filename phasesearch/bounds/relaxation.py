"""The mask as linear constraints on the power pattern, which is what every bound relaxes the problem to.

With the level at 1 and g = 10^(ripple_db / 10), a row q limits P = |q . w|^2 to P <= g^e, or to P >= g^e. The exponent
e is plus or minus the scale of a ripple band, and 0 under a ceiling. For a bound on the sidelobe margin the ripple
rests on its limit: g is then how far the ceilings must rise, their exponent is 1, and every other row's is 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.constraints.base import LOWER, TOLERANCE_DB, FieldLimit, Form
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS, RIPPLE, Goal
from phasesearch.problem.sampling import Projection

# Without any limit on their power, excitations could hide in the rounding error of the fields. Bounds cover
# all designs whose gain is at most this far under the strongest element's.
LOWEST_GAIN_DB = -120.0

CELLS_PER_LOBE = 3
_TAPER_STEPS = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class Relaxation:
    """Many more constraints than a solver is given at once: it starts with `first` and adds what it violates.

    Attributes:
        rows: Fields (M, K), each divided by its limit.
        kinds: Each row's index (M,) into `sides`, `exponents` and `has_tolerance`.
        sides: UPPER or LOWER.
        has_tolerance: Whether a design that holds may break such a row a little.
        points: Where each row was taken (M, 2 or 3), and `at` its index among the points that were given.
        limit_sides: Each kind's index into the `sides` of the problem's form.
        cells: Rows of one kind within a fraction of a lobe share a number (M,).
        most_power: The limit on sum |w|^2.
        most_rows, least_rows: No row of the first may pass any row of the second. Both may be empty.
        is_ripple: Whether g is the ripple's, which is at least 1.
    """

    rows: np.ndarray
    kinds: np.ndarray
    sides: np.ndarray
    exponents: np.ndarray
    has_tolerance: np.ndarray
    points: np.ndarray
    at: np.ndarray
    limit_sides: np.ndarray
    cells: np.ndarray
    most_power: float
    most_rows: np.ndarray
    least_rows: np.ndarray
    is_ripple: bool

    @cached_property
    def signs(self) -> np.ndarray:
        return self.sides[self.kinds]

    @cached_property
    def powers_of_top(self) -> np.ndarray:
        """Solvers have one unknown for each of these powers (E,) of G, the highest g^e. The first is G itself."""
        return np.unique(self.exponents[self.exponents != 0])[::-1] / self.exponents.max()

    @cached_property
    def terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Each kind of row as side P + terms . unknowns <= limit: the terms (kinds, E), and the limits (kinds,)."""
        own = (self.exponents / self.exponents.max())[:, None] == self.powers_of_top
        return -1.0 * self.sides[:, None] * own, 1.0 * self.sides * (self.exponents == 0)

    def tangents(self, tops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows (R, E) and limits (R,) that tie the other unknowns to G, by their tangents at these values of G."""
        others = len(self.powers_of_top) - 1
        top, which = np.repeat(tops, others), np.tile(np.arange(1, others + 1), len(tops))
        power, rows = self.powers_of_top[which], np.zeros((len(top), others + 1))
        rows[:, 0], rows[np.arange(len(top)), which] = -power / top, top**-power
        return rows * np.sign(power)[:, None], np.sign(power) * (1 - power)

    @cached_property
    def first(self) -> np.ndarray:
        """One row of each cell."""
        return np.unique(self.cells, return_index=True)[1]

    @cached_property
    def enveloping(self) -> np.ndarray:
        """Those of them that are upper limits."""
        return self.first[self.signs[self.first] > 0]

    @cached_property
    def envelope(self) -> np.ndarray:
        """A matrix B for which |B w|^2 is the mean of those rows, plus the power over its limit."""
        upper = self.rows[self.enveloping]
        return np.concatenate([upper / np.sqrt(len(upper)), np.eye(upper.shape[1]) / np.sqrt(self.most_power)])

    @cached_property
    def basis(self) -> np.ndarray:
        """W (K, K) such that B W is orthonormal. With w = W c, deep notches and close spacing are well scaled."""
        _, values, vectors = np.linalg.svd(self.envelope, full_matrices=False)
        return vectors.conj().T / values

    def limits(self, unknowns: np.ndarray) -> np.ndarray:
        """What each kind of row holds P to, for a solver's unknowns (E,)."""
        terms, limits = self.terms
        return np.maximum((limits - terms @ unknowns) * self.sides, 1e-6)


def relax(
    problem: Problem,
    points: np.ndarray,
    fields: np.ndarray,
    amplitudes: tuple[Any, Any] | None,
    goal: Goal = GOALS[RIPPLE],
    lowest_gain_db: float = LOWEST_GAIN_DB,
) -> Relaxation:
    """The mask at `points`, for unknowns with these `fields` (M, K) and no more power than the excitations.

    `amplitudes` is the problem's `amplitude_limit`, if the unknowns are the feed's.
    """
    form = problem.form
    used = [
        (limit, side, *part)
        for limit in form.fields
        if not limit.is_cross
        for side in limit.sides
        for part in (_by_scale(limit, points) if goal.is_ripple else _at_rest(form, goal, limit, side, points))
    ]
    levels_db = np.array([rows_db for *_, rows_db in used])
    kinds, at = np.nonzero(np.isfinite(levels_db))
    exponents, limit_db = np.array([side * scale for _, side, scale, _ in used]), levels_db[kinds, at]
    follows_shape = np.array([limit.relaxed_scale > 0 for limit, *_ in used])
    most_power = 10 ** (-lowest_gain_db / 10) / max(np.abs(fields).max(), 1e-20) ** 2
    if form.least_gain_db is not None:
        most_power = min(most_power, 10 ** (-form.least_gain_db / 10))
    identity = np.eye(fields.shape[1])
    most_rows, least_rows = (rows @ identity for rows in amplitudes or (identity[:0], identity[:0]))
    return Relaxation(
        rows=fields[at] / db_to_field(limit_db)[:, None],
        kinds=kinds,
        sides=np.array([side for _, side, *_ in used]),
        exponents=exponents,
        has_tolerance=np.array([goal.is_ripple and not limit.is_band for limit, *_ in used]),
        limit_sides=np.array([form.sides.index((limit, side)) for limit, side, *_ in used]),
        points=points[at],
        at=at,
        cells=_cells(problem, points[at], kinds + len(used) * np.where(follows_shape[kinds], 0, np.round(limit_db))),
        most_power=most_power,
        most_rows=most_rows,
        least_rows=least_rows,
        is_ripple=goal.is_ripple,
    )


def loosest_db(form: Form, goal: Goal, limit: FieldLimit, side: int, points: np.ndarray) -> np.ndarray:
    """One side of a limit (M,) at the most ripple and tolerance that hold; NaN where that leaves no limit.

    It counts from the beam's edge if the goal is measured there, and otherwise from the level.
    """
    levels_db = limit.rows_db(points, is_relaxed=True)
    if limit.name == goal.moves or (side == LOWER and (goal.is_at_edge or not form.bands)):
        return levels_db
    if form.bands and form.most_ripple_db is None and (goal.is_at_edge or limit.relaxed_scale):
        return np.full(len(points), np.nan)
    ripple_db, own = (form.most_ripple_db or 0) + RIPPLE_TOLERANCE_DB, np.isfinite(levels_db)
    scales = limit.scales(points[own]) if limit.is_tapered else limit.relaxed_scale
    levels_db[own] += side * (scales * ripple_db + TOLERANCE_DB * (not limit.is_band))
    if goal.is_at_edge and form.bands:  # The level may stand this far over the edge.
        levels_db += max(form.bands[-1].scale * ripple_db, TOLERANCE_DB)
    return levels_db


def _at_rest(
    form: Form, goal: Goal, limit: FieldLimit, side: int, points: np.ndarray
) -> list[tuple[float, np.ndarray]]:
    return [(float(limit.name == goal.moves), loosest_db(form, goal, limit, side, points))]


def _by_scale(limit: FieldLimit, points: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """A limit's levels (M,) in parts that each have one scale. A tapered band is widened to the next of a few."""
    levels_db = limit.rows_db(points, is_relaxed=True)
    if not limit.is_tapered:
        return [(limit.relaxed_scale, levels_db)]
    scales = limit.scales(points)
    steps = np.geomspace(
        limit.least_scale, max(limit.scale, scales[np.isfinite(levels_db)].max(initial=0)), _TAPER_STEPS
    )
    step = np.searchsorted(steps, scales * (1 - 1e-12)).clip(0, len(steps) - 1)
    return [(float(steps[index]), np.where(step == index, levels_db, np.nan)) for index in np.unique(step)]


def worst_of_each_cell(cells: np.ndarray, excess: np.ndarray, least: float) -> np.ndarray:
    """The index of the largest excess in each cell where that is over `least`."""
    over = np.flatnonzero(excess > least)
    over = over[np.argsort(-excess[over], kind="stable")]
    return over[np.unique(cells[over], return_index=True)[1]]


def _cells(problem: Problem, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    if problem.mask.kind == "near":
        return np.arange(len(points))
    chart = Projection.of(problem)
    places = np.floor(chart.from_uv(points) * chart.lobes_per_unit * CELLS_PER_LOBE)
    places -= places.min(axis=0)
    width = places.max() + 1
    return np.unique((labels * width + places[:, 0]) * width + places[:, 1], return_inverse=True)[1]
