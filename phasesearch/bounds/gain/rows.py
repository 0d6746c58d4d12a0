"""A problem's limits as rows that are linear in the power pattern, for a bound on its gain or EIRP.

Each row is the power P of a linear function of the unknowns z, and belongs to a group that has a level:
LOWER rows have P >= level, and UPPER rows P <= level. The feed makes the excitations from z, with |w| = |z|.

| Group | Its rows | Its level |
|---|---|---|
| One for each frequency | Fields over their limits | At least the figure's numerator |
| The spread | Those of the `amplitude_limit` | Whatever lies between them |
| The peak | Elements, and fields over their ceilings in dBW | An amplifier's power, which is the EIRP's denominator |
| The power | Fields over their ceilings in dBi | The excitations' power |
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.antenna.units import db_to_field
from phasesearch.bounds.amplitudes import amplitude_limit
from phasesearch.bounds.lags import Lags
from phasesearch.bounds.relaxation import loosest
from phasesearch.problem.constraints.amplifier import MOST_AMPLITUDE
from phasesearch.problem.constraints.base import LOWER, TOLERANCE_DB, UPPER, Block, Form
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import PEAK, Goal
from phasesearch.problem.mask import Reference
from phasesearch.problem.state import State

SPREAD_GROUP, PEAK_GROUP, POWER_GROUP = -1, -2, -3  # The frequencies' groups count from 0.


@dataclass(frozen=True, kw_only=True, eq=False)
class GainRows:
    """The rows at some points, for every design that holds, whatever tolerance it uses. Field rows come first.

    Attributes:
        entries: Each field row's frequency, its index into the `sides` of the problem's form, and its point.
        sizes: Each field row's limit, as a field.
        ports: The other rows, as a matrix (K, n) that may be sparse.
        groups, sides: For every row.
    """

    problem: Problem
    goal: Goal
    points: np.ndarray
    entries: tuple[np.ndarray, np.ndarray, np.ndarray]
    sizes: np.ndarray
    ports: Any
    groups: np.ndarray
    sides: np.ndarray

    @classmethod
    def of(cls, problem: Problem, goal: Goal, points: np.ndarray) -> "GainRows":
        form, states = problem.form, len(problem.states)
        relaxed = form.blocks(points, is_relaxed=True)
        blocks = [_loosest(form, goal, block, side) for block in relaxed for side in block.limit.sides] * states
        state, kind = np.divmod(np.repeat(np.arange(len(blocks)), list(map(len, blocks))), len(form.sides))
        ports, port_groups, port_sides = _port_rows(problem, goal)
        levels_db = np.concatenate([each.levels_db for each in blocks])
        absolute = {Reference.GAIN: POWER_GROUP, Reference.EIRP: PEAK_GROUP}
        group = np.array([absolute.get(limit.reference, 0) for limit, _ in form.sides])[kind]
        return cls(
            problem=problem,
            goal=goal,
            points=points,
            entries=(state, kind, np.concatenate([each.at for each in blocks])),
            sizes=db_to_field(levels_db - problem.feed.amplifier_dbw * (group == PEAK_GROUP)),
            ports=ports,
            groups=np.r_[np.where(group < 0, group, state), port_groups],
            sides=np.r_[np.array([side for _, side in form.sides])[kind], port_sides],
        )

    @property
    def at(self) -> np.ndarray:
        return self.entries[2]

    @cached_property
    def in_beam(self) -> np.ndarray:
        """Which rows hold the pattern up."""
        return (self.sides == LOWER) & (self.groups >= 0)

    def sets(self) -> list[tuple[State, Polarization, np.ndarray]]:
        """The field rows of each state and polarisation that has any."""
        form, (number, kind, _) = self.problem.form, self.entries
        found = [
            (
                state,
                each,
                np.flatnonzero((number == index) & np.array([own.polarization is each for own, _ in form.sides])[kind]),
            )
            for index, state in enumerate(self.problem.states)
            for each in form.polarizations
        ]
        return [each for each in found if len(each[2])]

    @cached_property
    def lags(self) -> Lags | None:
        """The lattice's, if they give every field row."""
        return Lags.of(self.problem.state) if self.problem.form.is_on_one_pattern else None

    def fields(self, state: State, own: np.ndarray, polarization: Polarization = Polarization.MAIN) -> np.ndarray:
        """Some rows (C, M, n) of one of the `sets`."""
        return self.problem.feed.whitened(state.fields(self.points[self.at[own]], polarization)) / self.sizes[own, None]

    def element_powers(self, state: State, own: np.ndarray, polarization: Polarization) -> np.ndarray:
        """The most (M,) that such rows can be for excitations of unit power, whatever the feed."""
        powers = state.summed_powers(self.points[self.at[own]], self.problem.feed.driven, polarization)
        return powers / self.sizes[own] ** 2

    def table(self, multipliers: np.ndarray) -> np.ndarray:
        """The field rows' multipliers as a certificate holds them."""
        table = np.zeros((len(self.problem.states), len(self.problem.form.sides), len(self.points)))
        table[self.entries] = multipliers[: len(self.at)]
        return table


def _loosest(form: Form, goal: Goal, block: Block, side: int) -> Block:
    """Any design can back off under a ceiling in dBW, so that limits its EIRP and not its gain."""
    if not block.limit.reference.is_absolute:
        return loosest(form, goal, block, side)
    is_idle = block.limit.reference is Reference.EIRP and goal.moves != PEAK
    return block[:0] if is_idle else replace(block, levels_db=block.levels_db + TOLERANCE_DB)


def _port_rows(problem: Problem, goal: Goal) -> tuple[Any, np.ndarray, np.ndarray]:
    from scipy import sparse

    feed, parts = problem.feed, []
    if limit := amplitude_limit(problem.state):
        parts += [(limit[0], SPREAD_GROUP, UPPER), (limit[1], SPREAD_GROUP, LOWER)]
    if goal.moves == PEAK:
        parts.append((feed.peak_rows / (MOST_AMPLITUDE if feed.keeps_scale else 1), PEAK_GROUP, UPPER))
    matrices, counts = [part[0] for part in parts], [part[0].shape[0] for part in parts]
    if feed.matrix is None:
        ports = sparse.vstack([sparse.csr_array((0, feed.count)), *matrices], format="csr")
    else:
        ports = np.vstack([np.empty((0, feed.count)), *matrices])
    groups, sides = (np.repeat(np.array([part[index] for part in parts], int), counts) for index in (1, 2))
    return ports, groups, sides
