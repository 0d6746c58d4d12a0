"""The mask as linear constraints on the power pattern, which is what every bound relaxes the problem to.

With the level at 1 and g = 10^(ripple_db / 10), a row q limits P = |q . w|^2 to P <= g^e, or to P >= g^e. The exponent
e is plus or minus the scale of a ripple band, and 0 under a ceiling.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.constraints.base import FieldLimit
from phasesearch.problem.constraints.drr import SPREAD_TOLERANCE
from phasesearch.problem.definition import Problem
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
        points: Where each row was taken (M, 2 or 3).
        cells: Rows of one kind within a fraction of a lobe share a number (M,).
        most_power: The limit on sum |w|^2.
        spread: The largest ratio of amplitudes that holds, if the K unknowns are the elements and there is a limit.
    """

    rows: np.ndarray
    kinds: np.ndarray
    sides: np.ndarray
    exponents: np.ndarray
    has_tolerance: np.ndarray
    points: np.ndarray
    cells: np.ndarray
    most_power: float
    spread: float | None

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
    def envelope(self) -> np.ndarray:
        """A matrix B with |B w|^2 <= 2 G for every design: a mean of upper limits, and the power limit."""
        upper = self.rows[self.first[self.signs[self.first] > 0]]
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
    problem: Problem, points: np.ndarray, fields: np.ndarray, are_elements: bool, lowest_gain_db: float = LOWEST_GAIN_DB
) -> Relaxation:
    """The mask at `points`, for unknowns with these `fields` (M, K) and no more power than the excitations."""
    form = problem.form
    used = [
        (limit, side, *part)
        for limit in form.fields
        if not limit.is_cross
        for part in _by_scale(limit, points)
        for side in limit.sides
    ]
    levels_db = np.array([rows_db for *_, rows_db in used])
    kinds, at = np.nonzero(np.isfinite(levels_db))
    exponents, limit_db = np.array([side * scale for _, side, scale, _ in used]), levels_db[kinds, at]
    most_power = 10 ** (-lowest_gain_db / 10) / max(np.abs(fields).max(), 1e-20) ** 2
    if form.least_gain_db is not None:
        most_power = min(most_power, 10 ** (-form.least_gain_db / 10))
    return Relaxation(
        rows=fields[at] / db_to_field(limit_db)[:, None],
        kinds=kinds,
        sides=np.array([side for _, side, *_ in used]),
        exponents=exponents,
        has_tolerance=np.array([not limit.is_band for limit, *_ in used]),
        points=points[at],
        cells=_cells(problem, points[at], kinds + len(used) * np.where(exponents[kinds], 0, np.round(limit_db))),
        most_power=most_power,
        spread=form.most_spread * SPREAD_TOLERANCE
        if are_elements and form.most_spread and not problem.wiring
        else None,
    )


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
