"""Turns a problem and a list of directions into a program."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks
from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.operators.dense import Dense, Folded, Operator
from phasesearch.convex.operators.separable import AxisTables, Separable
from phasesearch.convex.program import BAND_NEPERS, DB_PER_NEPER, Kind, Program
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS, NORM, RIPPLE, SPREAD
from phasesearch.problem.sampling import Projection, listed_points, sample_points
from phasesearch.problem.symmetry import in_wedge, mirrored_feed


class Model:
    """The unknowns z of one problem and the programs over them. The feed makes the excitations, with |w| = |z|."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.form, self.goal, self.feed = problem, problem.form, problem.aim, mirrored_feed(problem)
        array, self.unknowns = problem.array, self.feed.count
        self._rotation: np.ndarray | None = None
        self.aperture: AxisTables | None = None
        is_plain = not (self.form.has_cross or self.form.port_ratios)
        is_large = self.unknowns >= tuning.LEAST_SEPARABLE[problem.mask.kind]
        if isinstance(array, ModelArray) and array.is_flat and is_plain and is_large:
            self.aperture = AxisTables((array.positions_wavelengths - array.centre_wavelengths)[:, :2], array.lattice)
        elif self.unknowns <= tuning.MOST_ROTATED:
            # In the singular vectors' basis a deep notch only scales the unknowns, which Cholesky does not mind.
            rows = self._matrix(self._channels(self.samples(3)))
            self._rotation = np.linalg.eigh(rows.conj().T @ rows)[1]

    @property
    def has_spread(self) -> bool:
        """Whether the amplitudes have a lower bound."""
        return self.form.most_spread is not None or self.goal.moves == SPREAD

    @property
    def is_rugged(self) -> bool:
        """Whether it has limits that no phase front makes convex, which bring many more local optima."""
        return self.has_spread or bool(self.form.port_ratios)

    def samples(self, per_lobe: float) -> np.ndarray:
        """Directions for a program. On the sky, half of the grid is left out beyond the shaped regions."""
        problem, chart = self.problem, Projection.of(self.problem)
        points = sample_points(problem, per_lobe, tuning.BORDER_DENSITY * per_lobe)
        if problem.mask.kind == "sky":
            place = chart.from_uv(points) / np.diff(chart.axis(per_lobe)[:2])
            odd = (np.abs(place - np.rint(place)).max(axis=1) < 1e-6) & (np.rint(place).sum(axis=1) % 2 == 1)
            odd &= ~np.isin(points @ [1, 1j], listed_points(problem.mask) @ [1, 1j])
            points = points[~odd | ~np.isnan(problem.mask.target_db(points))]
        return points[in_wedge(problem, points)]

    @cached_property
    def convex_part(self) -> "Model":
        """The same unknowns, for least ripple, without the limits that a phase front does not make convex."""
        model = copy(self)
        model.goal, model.form = GOALS[RIPPLE], replace(self.form, most_spread=None, port_ratios=[])
        return model

    def score(self, cost: float, violation: float = 0.0) -> float:
        """A program's cost as dB of the goal, lower being better, with a charge for what is violated."""
        cost += violation * (tuning.VIOLATION_COST + tuning.VIOLATION_COST_SLOPE * min(cost, tuning.MOST_COST_NEPERS))
        if not self.goal.is_ripple:
            cost = (cost / self._ripple_limit - 1) / tuning.GOAL_SHARE
        return float(cost * DB_PER_NEPER)

    @property
    def _ripple_limit(self) -> float:
        return float((self.form.most_ripple_db or 1.0) / DB_PER_NEPER)

    def weights(self, z: np.ndarray) -> np.ndarray:
        """The excitations (N,)."""
        return self.feed.weights(z if self._rotation is None else self._rotation @ z)

    def reduce(self, fields: np.ndarray) -> np.ndarray:
        """Rows over the ports (M, N) as rows over the unknowns (M, n)."""
        fields = self.feed.reduce(fields)
        return np.ascontiguousarray(fields if self._rotation is None else fields @ self._rotation, complex)

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The field (M, n) of each unknown, with phases measured from the array's centre."""
        return in_chunks(lambda part: self.reduce(self._fields(part)), points, self.problem.array.count)

    @cached_property
    def least_norm(self) -> float:
        """No excitations with a smaller |w| can fill the shaped regions to their target."""
        points = self.samples(2)
        target_db = self.problem.mask.target_db(points)
        shaped = ~np.isnan(target_db)
        points, target_db = points[shaped][:: 1 + shaped.sum() // 4000], target_db[shaped][:: 1 + shaped.sum() // 4000]
        rows = self.rows(points)
        vector = rows[np.linalg.norm(rows, axis=1).argmax()].conj()
        for _ in range(12):
            vector = ((rows @ (vector / np.linalg.norm(vector))).conj() @ rows).conj()
        return float(np.linalg.norm(db_to_field(target_db)) / np.sqrt(np.linalg.norm(vector)))

    @property
    def norm_limit(self) -> float:
        """The bound on |w| at level 1: from the least gain, or else the guard against superdirective answers."""
        gain_db = self.form.least_gain_db
        return float(self.least_norm * db_to_field(tuning.GUARD_DB) if gain_db is None else db_to_field(-gain_db))

    def program(self, points: np.ndarray, per_lobe: float, dtype: type = complex) -> Program:
        """The `front` formulation on `points`, many of which lie on the grid of `samples(per_lobe)`."""
        form, moves, channels = self.form, self.goal.moves, self._channels(points)
        kind = channels.kind
        in_band, amplitude, port = (np.flatnonzero(kind == each) for each in (Kind.BAND, Kind.AMPLITUDE, Kind.PORT))
        lower = np.concatenate([amplitude] * (self.has_spread + bool(len(port))) + [in_band])
        rows = len(kind) + len(lower) + 1
        first_lower, offsets = len(kind), np.zeros(rows)
        columns: list[tuple[np.ndarray, float, float]] = []

        def variable(at: Any, cost: float = 0.0, floor: float = -np.inf, slopes: Any = 1.0) -> None:
            columns.append((np.zeros(rows), cost, floor))
            columns[-1][0][at] = slopes

        # Under another goal the ripple rests on its limit, and rises above it only if nothing else will do.
        least_ripple, price = 0.0 if self.goal.is_ripple else self._ripple_limit, tuning.GOAL_SHARE * self._ripple_limit
        scales = np.array([limit.scale for limit in form.fields] + [0.0])[channels.limit]
        variable(
            np.r_[: len(kind), rows - 1 - len(in_band) : rows - 1], 1.0, least_ripple, np.r_[scales, -scales[in_band]]
        )
        if moved := [index for index, limit in enumerate(form.fields) if limit.name == moves]:
            variable(np.flatnonzero(np.isin(channels.limit, moved)), price, tuning.LOWEST_NEPERS)
        elif moves == NORM:
            variable(-1, price)
        if self.has_spread:
            variable(np.r_[amplitude, first_lower + amplitude], floor=tuning.LOWEST_NEPERS)
            first_lower += len(amplitude)
            if moves == SPREAD:
                variable(amplitude, price, BAND_NEPERS)
            else:
                offsets[amplitude] = max(np.log(form.most_spread or 1.0), BAND_NEPERS)
        else:
            offsets[amplitude] = np.log(self.norm_limit / self._amplitude) + 1  # never binding
        if len(port):
            # One variable a channel stands between its ports' waves and its own amplitude; the last one is elastic.
            owners = np.tile(self.feed.groups[self.feed.driven], len(form.port_ratios))
            for unknown in range(self.unknowns):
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
        )

    def paper_program(self, points: np.ndarray, control_rows: np.ndarray) -> Program:
        """The `paper` formulation: unit `control_rows` have |f| = 1, and y[0] is the worst ratio to a ceiling."""
        channels, count = self._channels(points), len(control_rows)
        kept = np.array([not limit.scale for limit in self.form.fields] + [False])[channels.limit]
        slopes = np.r_[np.zeros(count), np.ones(kept.sum()), np.zeros(count + 1)]
        return Program(
            operator=Dense(np.concatenate([control_rows, self._matrix(channels)[kept]])),
            kind=np.r_[np.full(count, Kind.CONTROL), channels.kind[kept]],
            size=np.r_[np.ones(count), channels.size[kept]],
            lower=np.arange(count),
            slopes=slopes[:, None],
            offsets=np.r_[np.full(count, BAND_NEPERS / 100), np.zeros(len(slopes) - count)],
            norm_limit=self.norm_limit,
            cost=np.ones(1),
            y_floor=np.array([tuning.LOWEST_NEPERS]),
        )

    def dense(self, program: Program, points: np.ndarray) -> Program:
        """The same program with its matrix written out, as the general solvers need it."""
        if isinstance(program.operator, Dense):
            return program
        return replace(program, operator=Dense(self._matrix(self._channels(points))))

    @cached_property
    def _amplitude(self) -> float:
        """A typical element's amplitude at level 1."""
        return self.least_norm / np.sqrt(self.feed.driven.sum())

    def _fields(self, points: np.ndarray) -> np.ndarray:
        if self.aperture is None:
            return self.problem.state.centred_fields(points)
        return (
            np.exp(2j * np.pi * (self.problem.directions(points)[:, :2] @ self.aperture.xy.T))
            * self._element_gain(points)[:, None]
        )

    def _element_gain(self, points: np.ndarray) -> np.ndarray:
        """A flat array's common factor. Its phase is dropped, since no constraint sees it."""
        assert isinstance(self.problem.array, ModelArray)
        return np.abs(self.problem.array.common_field(self.problem.directions(points)))

    def _channels(self, points: np.ndarray) -> "_Channels":
        """Each direction's channels are neighbours, so adding directions leaves the earlier channels in place."""
        limits = self.form.fields
        levels_db = np.column_stack([limit.rows_db(points) for limit in limits])
        where, limit = np.nonzero(np.isfinite(levels_db))
        counts = self.unknowns * self.is_rugged, self.feed.driven.sum() * len(self.form.port_ratios)
        kind = np.array([Kind.BAND if each.is_band else Kind.UPPER for each in limits])[limit]
        return _Channels(
            points=points[where],
            kind=np.r_[np.repeat([Kind.AMPLITUDE, Kind.PORT], counts), kind],
            limit=np.r_[np.full(sum(counts), -1), limit],
            size=np.r_[np.ones(sum(counts)), db_to_field(levels_db[where, limit])],
        )

    def _matrix(self, channels: "_Channels") -> np.ndarray:
        feed, points, own = self.feed, channels.points, channels.own
        rows = np.empty((len(channels.kind), self.unknowns), complex)
        if own:
            ratios = [ratio[feed.driven] for ratio in self.form.port_ratios]
            rows[:own] = (
                self.reduce(np.concatenate([np.eye(len(feed.groups))[feed.leaders], *ratios])) / self._amplitude
            )
        cross = np.array([limit.is_cross for limit in self.form.fields])[channels.limit[own:]]
        rows[own:][~cross] = self.rows(points[~cross])
        if cross.any():
            rows[own:][cross] = self.reduce(self.problem.state.fields(points[cross], is_cross=True))
        rows /= channels.size[:, None]
        return rows

    def _operator(self, channels: "_Channels", per_lobe: float, dtype: type) -> Operator:
        if self.aperture is None:
            return Dense(self._matrix(channels).astype(dtype, copy=False))
        problem, points, own = self.problem, channels.points, channels.own
        scale = np.r_[np.full(own, 1 / self._amplitude), self._element_gain(points)] / channels.size
        axis = Projection.of(problem).axis(per_lobe) if problem.mask.kind == "sky" else np.array([-1.0, 1.0])
        uv = problem.directions(points)[:, :2]
        operator = Separable(self.aperture, uv, scale, axis, self.feed.leaders[:own], dtype)
        return operator if self.feed.is_direct else Folded(operator, self.feed.basis)


@dataclass(frozen=True, eq=False)
class _Channels:
    """The feed's `own` channels, then one for each of `points`. `limit` is an index into the field limits, or -1."""

    points: np.ndarray
    kind: np.ndarray
    limit: np.ndarray
    size: np.ndarray

    @property
    def own(self) -> int:
        return len(self.kind) - len(self.points)
