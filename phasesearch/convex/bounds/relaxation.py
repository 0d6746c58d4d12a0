"""The mask as linear constraints on the power pattern, which is what every bound relaxes the problem to.

With the level at 1 and g = 10^(ripple_db / 10), each row q of a relaxation limits P = |q . w|^2 in one way.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.antenna.figures import DRR_TOLERANCE_DB
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.sampling import Chart
from phasesearch.antenna.units import db_to_field

# P <= g and P >= 1 / g in a shaped region, P <= g under the overshoot cap, and P <= 1 under a ceiling.
HIGH, LOW, CAP, CEILING = range(4)
# Written as (P or -P) + terms . (g, 1 / g) <= (1 for a ceiling, else 0), each kind has these terms.
BAND_TERMS = np.array([[-1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, 0.0]])

# Without any limit on their power, excitations could hide in the rounding error of the fields. Bounds cover
# all designs whose gain is at most this far under the strongest element's.
LOWEST_GAIN_DB = -120.0

CELLS_PER_LOBE = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Relaxation:
    """Many more constraints than a solver is given at once: it starts with `first` and adds what it violates.

    Attributes:
        rows: Fields (M, K), each divided by its limit.
        kinds: HIGH, LOW, CAP or CEILING (M,).
        points: Where each row was taken (M, 2 or 3).
        cells: Rows of one kind within a fraction of a lobe share a number (M,).
        most_power: The limit on sum |w|^2.
        drr: The largest DRR that holds, if the K unknowns are the elements and there is a limit.
    """

    rows: np.ndarray
    kinds: np.ndarray
    points: np.ndarray
    cells: np.ndarray
    most_power: float
    drr: float | None

    @cached_property
    def first(self) -> np.ndarray:
        """One row of each cell."""
        return np.unique(self.cells, return_index=True)[1]

    @cached_property
    def envelope(self) -> np.ndarray:
        """A matrix B with |B w|^2 <= 2 g for every design: a mean of upper limits, and the power limit."""
        upper = self.rows[self.first[self.kinds[self.first] != LOW]]
        return np.concatenate([upper / np.sqrt(len(upper)), np.eye(upper.shape[1]) / np.sqrt(self.most_power)])

    @cached_property
    def basis(self) -> np.ndarray:
        """W (K, K) such that B W is orthonormal. With w = W c, deep notches and close spacing are well scaled."""
        _, values, vectors = np.linalg.svd(self.envelope, full_matrices=False)
        return vectors.conj().T / values

    def excess(self, powers: np.ndarray, top: float, bottom: float) -> np.ndarray:
        """The share (M,) by which each P breaks its limit, for a ripple band from `bottom` to `top`."""
        limits = np.array([top, bottom, top, 1.0])[self.kinds]
        return np.where(self.kinds == LOW, -1, 1) * (powers / limits - 1)


def relax(
    problem: Problem, points: np.ndarray, fields: np.ndarray, are_elements: bool, lowest_gain_db: float = LOWEST_GAIN_DB
) -> Relaxation:
    """The mask at `points`, for unknowns with these `fields` (M, K) and no more power than the excitations."""
    mask, limits = problem.mask, problem.limits
    target_db, ceiling_db = mask.target_db(points), mask.ceiling_db(points)
    cap_db = np.full(len(points), mask.top_db + limits.overshoot_db)
    shaped, ceiled = np.isfinite(target_db), np.isfinite(ceiling_db)
    where = [shaped, shaped, ~shaped & (ceiling_db > cap_db), ceiled]
    kinds, at = np.nonzero(where)
    limit_db = np.array([target_db, target_db, cap_db, ceiling_db])[kinds, at]
    most_power = 10 ** (-lowest_gain_db / 10) / max(np.abs(fields).max(), 1e-20) ** 2
    if limits.min_gain_db is not None:
        most_power = min(most_power, 10 ** (-limits.min_gain_db / 10))
    drr = limits.max_drr if are_elements else None
    return Relaxation(
        rows=fields[at] / db_to_field(limit_db)[:, None],
        kinds=kinds,
        points=points[at],
        cells=_cells(problem, points[at], kinds + 4 * np.where(kinds == CEILING, np.round(limit_db), 0)),
        most_power=most_power,
        drr=None if drr is None else drr * float(db_to_field(DRR_TOLERANCE_DB)),
    )


def worst_of_each_cell(cells: np.ndarray, excess: np.ndarray, least: float) -> np.ndarray:
    """The index of the largest excess in each cell where that is over `least`."""
    over = np.flatnonzero(excess > least)
    over = over[np.argsort(-excess[over], kind="stable")]
    return over[np.unique(cells[over], return_index=True)[1]]


def _cells(problem: Problem, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    if problem.mask.kind == "near":
        return np.arange(len(points))
    chart = Chart.of(problem)
    places = np.floor(chart.from_uv(points) * chart.lobes_per_unit * CELLS_PER_LOBE)
    places -= places.min(axis=0)
    width = places.max() + 1
    return np.unique((labels * width + places[:, 0]) * width + places[:, 1], return_inverse=True)[1]
