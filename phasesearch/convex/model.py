"""Turns a problem and a list of directions into a program."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import in_chunks, is_flat
from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.operators.dense import Dense, Folded, Operator, Stacked
from phasesearch.convex.operators.separable import Separable
from phasesearch.convex.operators.tables import AxisTables
from phasesearch.convex.program import BAND_NEPERS, DB_PER_NEPER, Kind, Program
from phasesearch.problem.constraints.base import UPPER
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS, NORM, PEAK, RIPPLE, SPREAD
from phasesearch.problem.sampling import Projection, listed_points, sample_points
from phasesearch.problem.symmetry import in_wedge, mirrored_feed


class Model:
    """The unknowns z of one problem and the programs over them. The feed makes the excitations, with |w| = |z|."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.goal, self.feed = problem, problem.aim, mirrored_feed(problem)
        self.states = [each.state for each in problem.at_each_frequency]
        ratios = [ratio for each in problem.at_each_frequency for ratio in each.form.port_ratios]
        self.form, self.unknowns = replace(problem.form, port_ratios=ratios), self.feed.count
        self.holds_fixed = self.feed.fixed is not None and not self.feed.is_phase_only
        self._to_channels = self.feed.whitening
        self._tables: list[AxisTables] = []
        is_plain = not (self.form.has_cross or ratios) and self.feed.matrix is None
        if is_flat(problem.array) and is_plain and self.unknowns >= tuning.LEAST_SEPARABLE[problem.mask.kind]:
            self._tables = [AxisTables(state.array, problem.mask.view_radius) for state in self.states]
        elif self.unknowns <= tuning.MOST_ROTATED and not self.has_only_phases:
            # In the singular vectors' basis a deep notch only scales the unknowns, which Cholesky does not mind.
            rows = self._matrix(self._channels(self.samples(3)))
            self._to_channels = self._on_unknowns(np.eye(self.unknowns)) @ np.linalg.eigh(rows.conj().T @ rows)[1]

    @property
    def aperture(self) -> AxisTables | None:
        """The tables of a flat array at the highest frequency, if its programs need no matrix."""
        return self._tables[-1] if self._tables else None

    @property
    def has_spread(self) -> bool:
        """Whether the amplitudes have a lower bound."""
        return self.form.most_spread is not None or self.goal.moves == SPREAD

    @property
    def is_rugged(self) -> bool:
        """Whether it has limits that no phase front makes convex, which bring many more local optima."""
        return self.has_spread or bool(self.form.port_ratios)

    @property
    def has_only_phases(self) -> bool:
        """Whether a solver can take the phases and one common size as its unknowns."""
        is_plain = self.feed.matrix is None and not self.form.port_ratios and self.goal.moves != SPREAD
        return self.has_spread and self.feed.is_phase_only and is_plain

    @property
    def is_resting(self) -> bool:
        """Whether the ripple rests on its limit, and rises above it only if nothing else will do."""
        return not (self.goal.is_ripple or self.goal.is_at_edge) and self.form.most_ripple_db is not None

    @property
    def least_ripple(self) -> float:
        return float((self.form.most_ripple_db or 0) / DB_PER_NEPER) * self.is_resting

    @property
    def price(self) -> float:
        """What a neper of the goal costs, beside a neper of ripple at 1."""
        if self.is_resting:
            return tuning.GOAL_SHARE * self.least_ripple
        if not self.form.bands:
            return tuning.FLOOR_PRICE
        return 1.0 if self.goal.is_ripple else 1 / self.form.bands[-1].scale

    def samples(self, per_lobe: float) -> np.ndarray:
        """Directions for a program. On the sky, half of the grid is left out beyond the beams."""
        problem, chart = self.problem, Projection.of(self.problem)
        points = sample_points(problem, per_lobe, tuning.BORDER_DENSITY * per_lobe)
        if problem.mask.kind == "sky":
            place = chart.from_uv(points) / np.diff(chart.axis(per_lobe)[:2])
            odd = (np.abs(place - np.rint(place)).max(axis=1) < 1e-6) & (np.rint(place).sum(axis=1) % 2 == 1)
            odd &= ~np.isin(points @ [1, 1j], listed_points(problem.mask) @ [1, 1j])
            points = points[~odd | ~np.isnan(problem.mask.beam_db(points))]
        points = points[in_wedge(problem, points)]
        return points[np.isfinite([limit.rows_db(points) for limit in self.form.fields]).any(axis=0)]

    @cached_property
    def convex_part(self) -> "Model":
        """The same unknowns, for least ripple or else most gain, without what a phase front does not make convex."""
        model = copy(self)
        model.goal = GOALS[RIPPLE] if self.form.bands else self.goal if self.goal.is_at_edge else GOALS["coverage"]
        model.form, model.holds_fixed = replace(self.form, most_spread=None, port_ratios=[]), False
        return model

    def score(self, cost: float, violation: float = 0.0) -> float:
        """A program's cost as dB of the goal, lower being better, with a charge for what is violated."""
        if self.is_resting or self.goal.is_ripple:
            cost += violation * (
                tuning.VIOLATION_COST + tuning.VIOLATION_COST_SLOPE * min(cost, tuning.MOST_COST_NEPERS)
            )
        else:
            cost += violation * tuning.GOAL_VIOLATION_COST * self.price
        cost = (cost - self.least_ripple) / self.price
        if not self.is_resting:
            units = {NORM: self.norm_limit, PEAK: self._peak}
            cost += np.log(units.get(self.goal.moves, 1.0))
        return float(cost * DB_PER_NEPER)

    def figure(self, score: float) -> float:
        """The goal's figure that a score stands for."""
        score += DB_PER_NEPER * np.log(self.norm_limit) * (self.is_resting and self.goal.moves == NORM)
        return self.goal.figure_of(float(score))

    def weights(self, z: np.ndarray) -> np.ndarray:
        """The excitations (N,)."""
        return self.feed.weights(self._to_channels @ z if self._to_channels.ndim == 2 else self._to_channels * z)

    def unknowns_of(self, weights: np.ndarray) -> np.ndarray:
        """The z whose excitations are nearest to these (N,)."""
        return self.reduce(weights[None].conj())[0].conj()

    def reduce(self, fields: np.ndarray) -> np.ndarray:
        """Rows over the ports (M, N) as rows over the unknowns (M, n)."""
        return self._on_unknowns(self.feed.reduce(fields))

    def rows(self, points: np.ndarray, state: int = -1) -> np.ndarray:
        """The field (M, n) of each unknown, with phases measured from the array's centre."""
        return in_chunks(lambda part: self.reduce(self._fields(part, state)), points, self.problem.array.count)

    def factor_at(self, points: np.ndarray, scale: np.ndarray, per_lobe: float) -> Operator:
        """A flat array's factor at the points, times `scale` (M,), with phases measured from `aperture.origin`."""
        uv = self.problem.directions(points)[:, :2]
        factor = Separable(self._tables[-1], uv, scale, self._axis(per_lobe), np.empty(0, int), complex)
        return factor if self.feed.is_direct else Folded(factor, self.feed.basis)

    def _on_unknowns(self, rows: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(
            rows @ self._to_channels if self._to_channels.ndim == 2 else rows * self._to_channels, complex
        )

    @cached_property
    def least_norm(self) -> float:
        """No excitations with a smaller |w| can fill the beams to their targets and floors."""
        points = self.samples(2)
        target_db = self.problem.mask.beam_db(points)
        shaped = ~np.isnan(target_db)
        points, target_db = points[shaped], target_db[shaped]
        beam: Operator
        if self._tables:
            beam = self.factor_at(points, self.element_gain(points), 2)
        else:
            step = 1 + len(points) // tuning.MOST_DENSE_BEAM_POINTS
            beam, target_db = Dense(self.rows(points[::step])), target_db[::step]
        vector = beam.adjoint(np.eye(1, len(target_db), len(target_db) // 2, complex)[0])
        for _ in range(tuning.POWER_ITERATIONS):
            vector = beam.adjoint(beam.forward(vector / np.linalg.norm(vector)))
        return float(np.linalg.norm(db_to_field(target_db)) / np.sqrt(np.linalg.norm(vector)))

    @property
    def norm_limit(self) -> float:
        """The bound on |w| at level 1: from the least gain, or else the guard against superdirective answers."""
        gain_db = self.form.least_gain_db
        if self.goal.moves == NORM and not self.is_resting:
            return self.least_norm  # only the unit of the goal's variable
        return float(self.least_norm * db_to_field(tuning.GUARD_DB) if gain_db is None else db_to_field(-gain_db))

    def program(
        self, points: np.ndarray, per_lobe: float, dtype: type = complex, only_at: np.ndarray | None = None
    ) -> Program:
        """The `front` formulation on `points`, many of which lie on the grid of `samples(per_lobe)`.

        `only_at` (M,) is the one state in which each point counts, or -1 for all of them.
        """
        form, moves, price, channels = self.form, self.goal.moves, self.price, self._channels(points, only_at)
        kind = channels.kind
        amplitude, peak, port, floor = (
            np.flatnonzero(kind == each) for each in (Kind.AMPLITUDE, Kind.PEAK, Kind.PORT, Kind.FLOOR)
        )
        beam = np.flatnonzero((kind == Kind.BAND) | (kind == Kind.FLOOR))
        held = amplitude[[self.feed.fixed or 0] * self.holds_fixed]
        drive = amplitude if self.feed.matrix is None else np.flatnonzero(kind == Kind.DRIVE)
        lower = np.concatenate([amplitude] * self.has_spread + [drive] * bool(len(port)) + [held, beam])
        rows = len(kind) + len(lower) + 1
        first_lower, offsets, under_beam = len(kind), np.zeros(rows), np.arange(rows - 1 - len(beam), rows - 1)
        columns: list[tuple[np.ndarray, float, float]] = []

        def variable(at: Any, cost: float = 0.0, floor: float = -np.inf, slopes: Any = 1.0) -> int:
            columns.append((np.zeros(rows), cost, floor))
            columns[-1][0][at] = slopes
            return len(columns) - 1

        sinks = channels.scale[beam] if form.bands else np.ones(len(beam))
        variable(np.r_[: len(kind), under_beam], 1.0, self.least_ripple, np.r_[channels.scale, -sinks])
        offsets[floor] = tuning.NEVER_BINDING_NEPERS
        in_states = [(channels.state == index) & (channels.limit >= 0) for index in range(len(self.states))]
        levels = [
            variable(np.r_[np.flatnonzero(own), under_beam[own[beam]]], floor=0.0)
            for own in in_states
            if len(in_states) > 1
        ]
        goal = None
        if moved := [index for index, limit in enumerate(form.fields) if limit.name == moves]:
            goal = variable(np.flatnonzero(np.isin(channels.limit, moved)), price, tuning.LOWEST_NEPERS)
        elif moves == NORM:
            # With only phases and one size to choose, a first-order solve could gain without end by going dark.
            least = np.log(self.least_norm / self.norm_limit) - self.least_ripple * channels.scale.max()
            is_open = self.is_resting and not self.has_only_phases
            goal = variable(-1, price, -np.inf if is_open else least + tuning.LEAST_POWER_NEPERS)
        if len(peak):
            # The fixed elements' channel is 1 on a scale on which no element may pass 1.
            above_peak = np.arange(under_beam[0] - len(held), under_beam[0])
            offsets[above_peak] = np.log(self._peak / self._amplitude) - BAND_NEPERS
            index = variable(
                np.r_[peak, above_peak],
                price * (moves == PEAK),
                tuning.LEAST_POWER_NEPERS,
            )
            goal = index if moves == PEAK else goal
        if self.has_spread:
            variable(np.r_[amplitude, first_lower + amplitude], floor=tuning.LOWEST_NEPERS)
            first_lower += len(amplitude)
            if moves == SPREAD:
                goal = variable(amplitude, price, BAND_NEPERS)
            else:
                offsets[amplitude] = max(np.log(form.most_spread or 1.0), BAND_NEPERS)
        else:
            offsets[amplitude] = np.log(self.norm_limit / self._amplitude / self.feed.norms.min()) + 1  # never binding
        offsets[np.flatnonzero(kind == Kind.DRIVE)] = tuning.NEVER_BINDING_NEPERS
        if len(port):
            # One variable a channel stands between its ports' waves and its own amplitude; the last one is elastic.
            own = self.feed.groups[self.feed.driven] if self.feed.matrix is None else np.arange(len(drive))
            owners = np.tile(own, len(form.port_ratios))
            for unknown in range(len(drive)):
                variable(np.r_[port[owners == unknown], first_lower + unknown], floor=tuning.LOWEST_NEPERS)
            variable(port, tuning.PORT_COST, 0.0)
        slopes, cost, y_floor = (np.array(part) for part in zip(*columns, strict=True))
        return Program(
            operator=self._operator(channels, per_lobe, dtype),
            kind=kind,
            size=channels.size,
            lower=lower,
            slopes=slopes.T,
            offsets=offsets,
            norm_limit=self.norm_limit,
            cost=cost,
            y_floor=y_floor,
            state=channels.state,
            levels=tuple(levels),
            goal=None if self.is_resting else goal,
            magnitudes=self.feed.norms if self.has_only_phases else None,
            most_ripple=(form.most_ripple_db or np.inf) / DB_PER_NEPER if self.goal.is_at_edge else np.inf,
            most_goal=self._most_power,
        )

    @property
    def _most_power(self) -> float:
        """Where the goal moves the power's bound, `min_gain_db` limits how far. With no band the two are one."""
        gain_db = self.form.least_gain_db
        if gain_db is None or not (self.goal.moves == NORM and self.goal.is_at_edge and self.form.bands):
            return np.inf
        return float(-gain_db / DB_PER_NEPER - np.log(self.norm_limit))

    def paper_program(self, points: np.ndarray, control_rows: np.ndarray) -> Program:
        """The `paper` formulation: unit `control_rows` have |f| = 1, and y[0] is the worst ratio to a ceiling."""
        channels, count = self._channels(points), len(control_rows)
        kept = (channels.kind == Kind.UPPER) & (channels.scale == 0)
        slopes = np.r_[np.zeros(count), np.ones(kept.sum()), np.zeros(count + 1)]
        return Program(
            operator=Dense(np.concatenate([control_rows, self._matrix(channels)[kept]])),
            kind=np.r_[np.full(count, Kind.CONTROL), channels.kind[kept]],
            size=np.r_[np.ones(count), channels.size[kept]],
            lower=np.arange(count),
            slopes=slopes[:, None],
            offsets=np.r_[np.full(count, BAND_NEPERS / 100), np.zeros(len(slopes) - count)],
            norm_limit=self.norm_limit if self.form.bands else self.least_norm * float(db_to_field(tuning.GUARD_DB)),
            cost=np.ones(1),
            y_floor=np.array([tuning.LOWEST_NEPERS]),
            state=np.zeros(count + kept.sum(), int),
        )

    def dense(self, program: Program, points: np.ndarray, only_at: np.ndarray | None = None) -> Program:
        """The same program with its matrix written out, as the general solvers need it."""
        if isinstance(program.operator, Dense):
            return program
        return replace(program, operator=Dense(self._matrix(self._channels(points, only_at))))

    @cached_property
    def _amplitude(self) -> float:
        """A typical channel's amplitude at level 1."""
        return self.least_norm / float(np.linalg.norm(self.feed.norms))

    @cached_property
    def _peak(self) -> float:
        """A typical strongest element's amplitude at level 1."""
        feed = self.feed
        return self._amplitude * float(
            np.abs(feed.factors if feed.matrix is None else np.linalg.norm(feed.matrix, axis=1)).max()
        )

    @property
    def _peak_elements(self) -> np.ndarray:
        return self.feed.leaders if self.feed.matrix is None else np.flatnonzero(self.feed.driven)

    def _fields(self, points: np.ndarray, state: int) -> np.ndarray:
        if not self._tables:
            return self.states[state].centred_fields(points)
        uv = self.problem.directions(points)[:, :2]
        return np.exp(2j * np.pi * (uv @ self._tables[state].xy.T)) * self.element_gain(points, state)[:, None]

    def _axis(self, per_lobe: float) -> np.ndarray:
        return Projection.of(self.problem).axis(per_lobe) if self.problem.mask.kind == "sky" else np.array([-1.0, 1.0])

    def element_gain(self, points: np.ndarray, state: int = -1) -> np.ndarray:
        """A flat array's common factor. Its phase is dropped, since no constraint sees it."""
        return np.abs(self._tables[state].array.common_field(self.problem.directions(points)))

    def _channels(self, points: np.ndarray, only_at: np.ndarray | None = None) -> "_Channels":
        """Each direction's channels are neighbours, so adding directions leaves the earlier channels in place."""
        limits, states = self.form.fields, np.arange(len(self.states))
        levels_db = np.column_stack([limit.rows_db(points) for limit in limits])
        counts_at = (
            np.ones((len(points), len(states)), bool)
            if only_at is None
            else (only_at[:, None] == states) | (only_at < 0)[:, None]
        )
        where, state, limit = np.nonzero(np.isfinite(levels_db)[:, None] & counts_at[..., None])
        kinds = np.array(
            [Kind.BAND if each.is_band else Kind.UPPER if UPPER in each.sides else Kind.FLOOR for each in limits]
        )
        scale = np.zeros(len(where))
        for index, each in enumerate(limits):
            scale[limit == index] = each.scales(points[where[limit == index]])
        own = {
            Kind.AMPLITUDE: self.unknowns * (self.is_rugged or self.holds_fixed),
            Kind.PEAK: len(self._peak_elements) * (self.goal.moves == PEAK or self.holds_fixed),
            Kind.PORT: self.feed.driven.sum() * len(self.form.port_ratios),
            Kind.DRIVE: self.feed.driven.sum() * (bool(self.form.port_ratios) and self.feed.matrix is not None),
        }
        none = np.zeros(sum(own.values()), int)
        return _Channels(
            points=points[where],
            kind=np.r_[np.repeat(list(own), list(own.values())), kinds[limit]],
            limit=np.r_[none - 1, limit],
            state=np.r_[none, state],
            scale=np.r_[none, scale],
            size=np.r_[none + 1, db_to_field(levels_db[where, limit])],
        )

    def _matrix(self, channels: "_Channels") -> np.ndarray:
        feed, kind, rows = self.feed, channels.kind, np.empty((len(channels.kind), self.unknowns), complex)
        if Kind.AMPLITUDE in kind:
            rows[kind == Kind.AMPLITUDE] = self._on_unknowns(np.eye(self.unknowns)) / self._amplitude
        if Kind.PEAK in kind:
            rows[kind == Kind.PEAK] = self.reduce(np.eye(len(feed.groups))[self._peak_elements]) / self._peak
        if Kind.PORT in kind:
            ratios = [ratio[feed.driven] / feed.factors[feed.driven, None] for ratio in self.form.port_ratios]
            rows[kind == Kind.PORT] = self.reduce(np.concatenate(ratios)) / self._amplitude
        if Kind.DRIVE in kind:
            rows[kind == Kind.DRIVE] = self.reduce(np.eye(len(feed.groups))[feed.driven]) / self._amplitude
        cross = np.array([limit.is_cross for limit in self.form.fields])[channels.limit[channels.own :]]
        for index, state in enumerate(self.states):
            own = channels.state[channels.own :] == index
            rows[channels.own :][own & ~cross] = self.rows(channels.points[own & ~cross], index)
            if (own & cross).any():
                rows[channels.own :][own & cross] = self.reduce(
                    state.fields(channels.points[own & cross], is_cross=True)
                )
        rows /= channels.size[:, None]
        return rows

    def _operator(self, channels: "_Channels", per_lobe: float, dtype: type) -> Operator:
        if not self._tables:
            return Dense(self._matrix(channels).astype(dtype, copy=False))
        problem, feed, own = self.problem, self.feed, channels.own
        elements = np.resize(feed.leaders, own)
        units = np.where(channels.kind[:own] == Kind.PEAK, self._peak, self._amplitude * np.abs(feed.factors[elements]))
        axis = self._axis(per_lobe)
        parts: list[Operator] = []
        for index, tables in enumerate(self._tables):
            first, points = slice(0 if index else own), channels.points[channels.state[own:] == index]
            scale = np.r_[1 / units[first], self.element_gain(points, index)] / channels.size[channels.state == index]
            parts.append(Separable(tables, problem.directions(points)[:, :2], scale, axis, elements[first], dtype))
        operator = Stacked(parts, channels.state) if len(parts) > 1 else parts[0]
        return operator if feed.is_direct else Folded(operator, feed.basis)


@dataclass(frozen=True, eq=False)
class _Channels:
    """The feed's `own` channels, then one for each of `points`. `limit` is an index into the field limits, or -1."""

    points: np.ndarray
    kind: np.ndarray
    limit: np.ndarray
    state: np.ndarray
    scale: np.ndarray
    size: np.ndarray

    @property
    def own(self) -> int:
        return len(self.kind) - len(self.points)
