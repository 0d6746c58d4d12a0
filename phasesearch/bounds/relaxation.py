"""The mask as linear constraints on the power pattern, which is what every bound relaxes the problem to.

With the level at 1 and g = 10^(ripple_db / 10), a row q limits P = |q . w|^2 to P <= g^e, or to P >= g^e. The exponent
e is plus or minus the scale of a ripple band, and 0 under a ceiling. For a bound on the sidelobe margin the ripple
rests on its limit: g is then how far the ceilings must rise, their exponent is 1, and every other row's is 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.constraints.base import LOWER, TOLERANCE_DB, Block, Form
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.goals import GOALS, RIPPLE, Goal
from phasesearch.problem.mask import Reference
from phasesearch.problem.state import MAIN, State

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
    state: State,
    points: np.ndarray,
    fields: np.ndarray,
    amplitudes: tuple[Any, Any] | None,
    goal: Goal = GOALS[RIPPLE],
    lowest_gain_db: float = LOWEST_GAIN_DB,
) -> Relaxation:
    """The mask at `points`, for unknowns with these `fields` (M, K) and no more power than the excitations.

    `amplitudes` is the state's `amplitude_limit`, if the unknowns are the feed's.
    """
    form = state.form
    used = [
        (side, *part)
        for block in (_about_level(form, each) for each in form.blocks(points, is_relaxed=True))
        if block.limit.polarization is MAIN
        for side in block.limit.sides
        for part in (_by_scale(block) if goal.is_ripple else _at_rest(form, goal, block, side))
    ]
    sides, scales, blocks = zip(*used, strict=True)
    at, limit_db = np.concatenate([each.at for each in blocks]), np.concatenate([each.levels_db for each in blocks])
    kinds, limits = np.repeat(np.arange(len(used)), list(map(len, blocks))), [each.limit for each in blocks]
    follows_shape = np.array([limit.relaxed_scale > 0 for limit in limits])
    most_power = 10 ** (-lowest_gain_db / 10) / max(np.abs(fields).max(), 1e-20) ** 2
    if form.least_gain_db is not None:
        most_power = min(most_power, 10 ** (-form.least_gain_db / 10))
    identity = np.eye(fields.shape[1])
    most_rows, least_rows = (rows @ identity for rows in amplitudes or (identity[:0], identity[:0]))
    return Relaxation(
        rows=fields[at] / db_to_field(limit_db)[:, None],
        kinds=kinds,
        sides=np.array(sides),
        exponents=np.multiply(sides, scales),
        has_tolerance=np.array([goal.is_ripple and not limit.is_band for limit in limits]),
        limit_sides=np.array([form.sides.index(pair) for pair in zip(limits, sides, strict=True)]),
        points=points[at],
        at=at,
        cells=_cells(state, points[at], kinds + len(used) * np.where(follows_shape[kinds], 0, np.round(limit_db))),
        most_power=most_power,
        most_rows=most_rows,
        least_rows=least_rows,
        is_ripple=goal.is_ripple,
    )


def _about_level(form: Form, block: Block) -> Block:
    """A least gain makes a ceiling in dBi one about the level. Any other absolute ceiling is left out."""
    if not block.limit.reference.is_absolute:
        return block
    if block.limit.reference is Reference.EIRP or form.least_gain_db is None:
        return block[:0]
    return replace(block, levels_db=block.levels_db - form.least_gain_db + TOLERANCE_DB)


def loosest(form: Form, goal: Goal, block: Block, side: int) -> Block:
    """One side of a relaxed block, at the most ripple and tolerance that hold. That may leave it no rows.

    It counts from the beam's edge if the goal is measured there, and otherwise from the level.
    """
    limit = block.limit
    if limit.family == goal.moves or (side == LOWER and (goal.is_at_edge or not form.bands)):
        return block
    if form.bands and form.most_ripple_db is None and (goal.is_at_edge or limit.relaxed_scale):
        return block[:0]
    ripple_db = (form.most_ripple_db or 0) + RIPPLE_TOLERANCE_DB
    levels_db = block.levels_db + side * (block.scales * ripple_db + TOLERANCE_DB * (not limit.is_band))
    if goal.is_at_edge and form.bands:  # The level may stand this far over the edge.
        levels_db += max(form.bands[-1].scale * ripple_db, TOLERANCE_DB)
    return replace(block, levels_db=levels_db)


def _at_rest(form: Form, goal: Goal, block: Block, side: int) -> list[tuple[float, Block]]:
    return [(float(block.limit.family == goal.moves), loosest(form, goal, block, side))]


def _by_scale(block: Block) -> list[tuple[float, Block]]:
    """A block in parts that each have one scale. A tapered band is widened to the next of a few."""
    limit = block.limit
    if not (limit.is_tapered and len(block)):
        return [(limit.relaxed_scale, block)]
    steps = np.geomspace(limit.least_scale, max(limit.scale, block.scales.max()), _TAPER_STEPS)
    step = np.searchsorted(steps, block.scales * (1 - 1e-12)).clip(0, len(steps) - 1)
    return [(float(steps[index]), block[step == index]) for index in np.unique(step)]


def worst_of_each_cell(cells: np.ndarray, excess: np.ndarray, least: float) -> np.ndarray:
    """The index of the largest excess in each cell where that is over `least`."""
    over = np.flatnonzero(excess > least)
    over = over[np.argsort(-excess[over], kind="stable")]
    return over[np.unique(cells[over], return_index=True)[1]]


def _cells(state: State, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    if not state.domain.axes:
        return np.arange(len(points))
    chart = state.chart
    places = np.floor(chart.from_uv(points) * chart.lobes_per_unit * CELLS_PER_LOBE)
    places -= places.min(axis=0)
    width = places.max() + 1
    return np.unique((labels * width + places[:, 0]) * width + places[:, 1], return_inverse=True)[1]
