"""A problem's limits as rows that are linear in the power pattern, for a bound on its gain or EIRP.

Each row is the power P of a linear function of the unknowns z, and belongs to a group that has a level:
LOWER rows have P >= level, and UPPER rows P <= level. The feed makes the excitations from z, with |w| = |z|.

| Group | Its rows | Its level |
|---|---|---|
| One for each frequency | Fields over their limits | At least the figure's numerator |
| The spread | Those of the `amplitude_limit` | Whatever lies between them |
| The peak | Elements | The strongest element's power, which is the EIRP's denominator |
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.bounds.amplitudes import amplitude_limit, peak_rows
from phasesearch.bounds.lags import Lags
from phasesearch.bounds.relaxation import loosest_db
from phasesearch.problem.constraints.base import LOWER, UPPER
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import PEAK, Goal

SPREAD_GROUP, PEAK_GROUP = -1, -2  # The frequencies' groups count from 0.


@dataclass(frozen=True, kw_only=True, eq=False)
class GainRows:
    """The rows at some points, for every design that holds, whatever tolerance it uses. Field rows come first.

    Attributes:
        entries: Each field row's frequency, its index into the `sides` of the problem's form, and its point.
        is_cross, sizes: Each field row's polarisation, and its limit as a field.
        ports: The other rows, as a matrix (K, n) that may be sparse.
        groups, sides: For every row.
    """

    problem: Problem
    goal: Goal
    points: np.ndarray
    entries: tuple[np.ndarray, np.ndarray, np.ndarray]
    is_cross: np.ndarray
    sizes: np.ndarray
    ports: Any
    groups: np.ndarray
    sides: np.ndarray

    @classmethod
    def of(cls, problem: Problem, goal: Goal, points: np.ndarray) -> "GainRows":
        used, states = problem.form.sides, len(problem.at_each_frequency)
        levels_db = np.array([loosest_db(problem.form, goal, limit, side, points) for limit, side in used])
        state, kind, at = np.nonzero(np.broadcast_to(np.isfinite(levels_db), (states, *levels_db.shape)))
        ports, port_groups, port_sides = _port_rows(problem, goal)
        return cls(
            problem=problem,
            goal=goal,
            points=points,
            entries=(state, kind, at),
            is_cross=np.array([limit.is_cross for limit, _ in used])[kind],
            sizes=db_to_field(levels_db[kind, at]),
            ports=ports,
            groups=np.r_[state, port_groups],
            sides=np.r_[np.array([side for _, side in used])[kind], port_sides],
        )

    @property
    def at(self) -> np.ndarray:
        return self.entries[2]

    @cached_property
    def in_beam(self) -> np.ndarray:
        """Which rows hold the pattern up."""
        return (self.sides == LOWER) & (self.groups >= 0)

    def sets(self) -> list[tuple[Problem, bool, np.ndarray]]:
        """The field rows by frequency and polarisation: the problem there, whether they are cross-polar, and which."""
        groups = self.groups[: len(self.at)]
        found = [
            (each, is_cross, np.flatnonzero((groups == index) & (self.is_cross == is_cross)))
            for index, each in enumerate(self.problem.at_each_frequency)
            for is_cross in (False, True)
        ]
        return [each for each in found if len(each[2])]

    @cached_property
    def lags(self) -> Lags | None:
        """The lattice's, if they give every field row."""
        return None if self.is_cross.any() else Lags.of(self.problem)

    def fields(self, state: Problem, own: np.ndarray, is_cross: bool = False) -> np.ndarray:
        """Some rows (M, n) of one of the `sets`."""
        fields = state.state.fields(self.points[self.at[own]], is_cross)
        return self.problem.feed.whitened(fields) / self.sizes[own, None]

    def element_powers(self, state: Problem, own: np.ndarray, is_cross: bool) -> np.ndarray:
        """The most (M,) that such rows can be for excitations of unit power, whatever the feed."""
        powers = state.state.summed_powers(self.points[self.at[own]], self.problem.feed.driven, is_cross)
        return powers / self.sizes[own] ** 2

    def table(self, multipliers: np.ndarray) -> np.ndarray:
        """The field rows' multipliers as a certificate holds them."""
        table = np.zeros((len(self.problem.at_each_frequency), len(self.problem.form.sides), len(self.points)))
        table[self.entries] = multipliers[: len(self.at)]
        return table


def _port_rows(problem: Problem, goal: Goal) -> tuple[Any, np.ndarray, np.ndarray]:
    from scipy import sparse

    feed, parts = problem.feed, []
    if limit := amplitude_limit(problem):
        parts += [(limit[0], SPREAD_GROUP, UPPER), (limit[1], SPREAD_GROUP, LOWER)]
    if goal.moves == PEAK:
        parts.append((peak_rows(feed), PEAK_GROUP, UPPER))
    matrices, counts = [part[0] for part in parts], [part[0].shape[0] for part in parts]
    if feed.matrix is None:
        ports = sparse.vstack([sparse.csr_array((0, feed.count)), *matrices], format="csr")
    else:
        ports = np.vstack([np.empty((0, feed.count)), *matrices])
    groups, sides = (np.repeat(np.array([part[index] for part in parts], int), counts) for index in (1, 2))
    return ports, groups, sides
