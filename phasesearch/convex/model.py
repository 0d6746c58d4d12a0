"""What a problem is to the solvers: its unknowns z, the samples on which it is posed, and what its goal costs."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.convex import tuning
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.fields.operators import sizes
from phasesearch.fields.radiation import Radiation
from phasesearch.fields.tables import AxisTables
from phasesearch.problem.constraints.base import LOWER, Block, FieldLimit, Form
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS, NORM, PEAK, RIPPLE, SIDELOBES, SPREAD, Goal
from phasesearch.problem.mask import Reference
from phasesearch.problem.sampling import keys_of
from phasesearch.problem.state import State
from phasesearch.problem.symmetry import in_wedge, mirrored_feed


class Model:
    """The feed makes the excitations w from the unknowns z, with |w| = |z|.

    Attributes:
        fields: The map from the feed's unknowns to the field, in each state.
        port_ratios: Those of all the states' forms.
        holds_fixed: Whether it takes rows to keep the other elements under the scale of the fixed ones.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.goal, self.feed = problem, problem.aim, mirrored_feed(problem)
        self.form, self.unknowns = binding_form(self.goal, problem.form), self.feed.count
        self.port_ratios = [ratios for state in problem.states for ratios in state.form.port_ratios]
        self.holds_fixed = self.feed.fixed is not None and not self.feed.is_phase_only
        self.fields = [Radiation(state, self.feed, not self.port_ratios) for state in problem.states]
        self._rotation: np.ndarray | None = None
        if not self.tables and self.unknowns <= tuning.MOST_ROTATED and not self.has_only_phases:
            # In the singular vectors' basis a deep notch only scales the unknowns, which Cholesky does not mind.
            blocks = self.blocks(self.samples(3))
            rows = np.vstack([part for each in self.fields for own in blocks for part in self.over_limit(each, own)])
            self._rotation = np.linalg.eigh(rows.conj().T @ rows)[1]

    @property
    def tables(self) -> AxisTables | None:
        """Those of a flat array at the highest frequency, if its programs need no matrix."""
        return self.fields[-1].tables

    @property
    def has_spread(self) -> bool:
        """Whether the amplitudes have a lower bound."""
        return self.form.most_spread is not None or self.goal.moves == SPREAD

    @property
    def is_rugged(self) -> bool:
        """Whether it has limits that no phase front makes convex, which bring many more local optima."""
        return self.has_spread or bool(self.port_ratios)

    @property
    def has_only_phases(self) -> bool:
        """Whether a solver can take the phases and one common size as its unknowns."""
        is_plain = self.feed.matrix is None and not self.port_ratios and self.goal.moves != SPREAD
        return self.has_spread and self.feed.is_phase_only and is_plain

    @cached_property
    def convex_part(self) -> "Model":
        """The same unknowns, for least ripple or else most gain, without what a phase front does not make convex."""
        model = copy(self)
        model.goal = GOALS[RIPPLE] if self.form.bands else self.goal if self.goal.is_at_edge else GOALS["coverage"]
        form = binding_form(model.goal, self.form).without(Reference.GAIN)
        model.form, model.port_ratios, model.holds_fixed = replace(form, most_spread=None), [], False
        return model

    def blocks(self, points: np.ndarray) -> list[Block]:
        """The form's, with every level in dB about the beam's."""
        return [
            replace(each, levels_db=each.levels_db - self.typical_level_db(each.limit))
            for each in self.form.blocks(points)
        ]

    def typical_level_db(self, limit: FieldLimit) -> float:
        """The beam's level in a limit's own units, at the `least_norm` and the `typical_peak`."""
        if limit.reference is Reference.EIRP:
            return self.feed.amplifier_dbw - float(field_to_db(self.typical_peak))
        return -float(field_to_db(self.least_norm)) if limit.reference is Reference.GAIN else 0.0

    def samples(self, per_lobe: float, for_kernel: bool = False) -> np.ndarray:
        """Points for a program.

        To the kernel, a border's point costs as little as a grid's if it lies on one of the grid's lines.
        """
        problem, state = self.problem, self.problem.state
        is_lined = for_kernel and not self.fields[-1].needs_matrix
        points = (state.samples_on_lines if is_lined else state.samples)(per_lobe, tuning.BORDER_DENSITY * per_lobe)
        points = sparser(state, points, per_lobe)
        points = points[in_wedge(problem, points)]
        return points[np.unique(np.concatenate([block.at for block in self.form.blocks(points)]))]

    def are_near_limits(self, points: np.ndarray, z: np.ndarray, per_lobe: float) -> np.ndarray:
        """False (M,) where the field of z, at a level near 1, is far under its ceilings."""
        is_near = np.zeros(len(points), bool)
        for block in self.blocks(points):
            is_near[block.at] |= LOWER in block.limit.sides or self.tables is None or block.limit.reference.is_absolute
            for each in self.fields if not is_near[block.at].all() else ():
                field = each.at(block.points, 1 / db_to_field(block.levels_db), per_lobe, np.complex64)
                is_near[block.at] |= sizes(field.forward(z)) > db_to_field(-tuning.FAR_UNDER_DB)
        return is_near

    def weights(self, z: np.ndarray) -> np.ndarray:
        """The excitations (N,)."""
        return self.feed.weights(self.feed.channel_rows @ (z if self._rotation is None else self._rotation @ z))

    def unknowns_of(self, weights: np.ndarray) -> np.ndarray:
        """The z whose excitations are nearest to these (N,)."""
        return self.rotated(self.feed.whitened(weights.conj())).conj() + 0j

    def rotated(self, rows: np.ndarray) -> np.ndarray:
        """Rows (..., n) over the feed's unknowns, as rows over z."""
        return rows if self._rotation is None else rows @ self._rotation

    @staticmethod
    def over_limit(fields: Radiation, block: Block) -> np.ndarray:
        """The field (C, K, n) of the feed's unknowns on a block's rows, as a share of each row's limit."""
        return fields.matrix(block.points, block.limit.polarization) / db_to_field(block.levels_db)[:, None]

    @cached_property
    def least_norm(self) -> float:
        """No excitations with a smaller |w| can fill the footprints to their targets and floors."""
        points = self.samples(2)
        points = points[~np.isnan(self.problem.mask.footprint_db(points))]
        points = points[:: 1 if self.tables else 1 + len(points) // tuning.MOST_DENSE_BEAM_POINTS]
        beam = self.fields[-1].at(points, np.ones(len(points)), 2, complex)
        vector = beam.adjoint(np.eye(1, len(points), len(points) // 2, complex).repeat(beam.shape[0], axis=0))
        for _ in range(tuning.POWER_ITERATIONS):
            vector = beam.adjoint(beam.forward(vector / np.linalg.norm(vector)))
        wanted = db_to_field(self.problem.mask.footprint_db(points))
        return float(np.linalg.norm(wanted) / np.sqrt(np.linalg.norm(vector)))

    @property
    def guard_norm(self) -> float:
        """The |w| at level 1 past which an answer is taken to be superdirective."""
        return self.least_norm * float(db_to_field(tuning.GUARD_DB))

    @property
    def norm_limit(self) -> float:
        """The bound on |w| at level 1: from the least gain, or else the guard."""
        if self.goal.moves == NORM and not self.is_resting:
            return self.least_norm  # only the unit of the goal's variable
        return self.guard_norm if self.form.least_gain_db is None else float(db_to_field(-self.form.least_gain_db))

    @cached_property
    def typical_channel(self) -> float:
        """A channel's amplitude at level 1, if all are alike."""
        return self.least_norm / float(np.linalg.norm(self.feed.norms))

    @cached_property
    def typical_peak(self) -> float:
        """The strongest element's amplitude then."""
        feed = self.feed
        factors = feed.factors if feed.matrix is None else np.linalg.norm(feed.matrix, axis=1)
        return self.typical_channel * float(np.abs(factors).max())

    def strongest_row(self, z: np.ndarray | None) -> int:
        """Which of the feed's `peak_rows` is the strongest for z. Without one, the middle one of those that can be."""
        if z is not None:
            return int(np.abs(self.weights(z))[self.feed.peak_elements].argmax())
        array, elements = self.problem.array, self.feed.peak_elements
        points = self.problem.state.footprint_samples(1)
        fields = self.problem.state.fields(points[:: 1 + len(points) // tuning.MOST_LIT_POINTS])
        lit = np.linalg.norm(fields, axis=(0, 1))[elements] * np.sqrt((abs(self.feed.peak_rows) ** 2).sum(axis=1))
        away = np.linalg.norm(array.positions_wavelengths[elements] - array.centre_wavelengths, axis=1)
        return int(np.where(lit >= tuning.WELL_LIT_SHARE * lit.max(), away, np.inf).argmin())

    @property
    def is_resting(self) -> bool:
        """Whether the ripple rests on its limit, and rises above it only if nothing else will do."""
        return self.goal.spends_ripple and self.form.most_ripple_db is not None

    @property
    def least_ripple(self) -> float:
        """In nepers, as are the next three."""
        return float((self.form.most_ripple_db or 0) / DB_PER_NEPER) * self.is_resting

    @property
    def most_ripple(self) -> float:
        return (self.form.most_ripple_db or np.inf) / DB_PER_NEPER if self.goal.is_at_edge else np.inf

    @property
    def least_power(self) -> float:
        """With only phases and one size to choose, a first-order solve could gain without end by going dark."""
        if self.is_resting and not self.has_only_phases:
            return -np.inf
        sunk = self.least_ripple * max(limit.scale for limit in self.form.fields)
        return float(np.log(self.least_norm / self.norm_limit)) - sunk + tuning.LEAST_POWER_NEPERS

    @property
    def most_power(self) -> float:
        """Where the goal moves the power's bound, `min_gain_db` limits how far. With no band the two are one."""
        gain_db = self.form.least_gain_db
        if gain_db is None or not (self.goal.is_at_edge and self.form.bands):
            return np.inf
        return float(-gain_db / DB_PER_NEPER - np.log(self.norm_limit))

    @property
    def price(self) -> float:
        """What a neper of the goal costs, beside a neper of ripple at 1."""
        if self.is_resting:
            return tuning.GOAL_SHARE * self.least_ripple
        if not self.form.bands:
            return tuning.FLOOR_PRICE
        return 1.0 if self.goal.is_ripple else 1 / self.form.bands[-1].scale

    def score(self, cost: float, violation: float = 0.0) -> float:
        """A program's cost as dB of the goal, lower being better, with a charge for what is violated."""
        if self.is_resting or self.goal.is_ripple:
            rate = tuning.VIOLATION_COST + tuning.VIOLATION_COST_SLOPE * min(cost, tuning.MOST_COST_NEPERS)
        else:
            rate = tuning.GOAL_VIOLATION_COST * self.price
        cost = (cost + rate * violation - self.least_ripple) / self.price
        if not self.is_resting:
            cost += np.log({NORM: self.norm_limit, PEAK: self.typical_peak}.get(self.goal.moves, 1.0))
        return float(cost * DB_PER_NEPER) - self.feed.amplifier_dbw * (self.goal.moves == PEAK)

    def figure(self, score: float) -> float:
        """The goal's figure that a score stands for."""
        score += DB_PER_NEPER * np.log(self.norm_limit) * (self.is_resting and self.goal.moves == NORM)
        return self.goal.figure_of(float(score))


def binding_form(goal: Goal, form: Form) -> Form:
    """Under most goals a ceiling in dBW sets only the scale, and has no say in the pattern's shape."""
    return form if goal.moves in (PEAK, SIDELOBES) else form.without(Reference.EIRP)


def sparser(state: State, points: np.ndarray, per_lobe: float) -> np.ndarray:
    """Of a grid in two axes, half is left out beyond the footprints."""
    if state.domain.axes < 2:
        return points
    odd = state.chart.are_odd(points, per_lobe) & ~np.isin(keys_of(points), keys_of(state.mask.listed_points))
    return points[~odd | ~np.isnan(state.mask.footprint_db(points))]
