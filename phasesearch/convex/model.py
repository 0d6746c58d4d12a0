"""Turns a problem and a list of directions into a program."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.sampling import Chart, listed_points, sample_points
from phasesearch.antenna.symmetry import centred_fields, element_groups, in_wedge
from phasesearch.antenna.units import db_to_field
from phasesearch.convex.operators import Dense, Folded, Operator
from phasesearch.convex.program import BAND_NEPERS, DB_PER_NEPER, Kind, Program
from phasesearch.convex.separable import Aperture, Separable

GUARD_DB = 20.0
_LEAST_SEPARABLE = {"sky": 40, "cut": 72, "near": np.inf}  # unknowns
_LOWEST_NEPERS = -14.0  # stops a goal that nothing else bounds
_GOAL_SHARE = 0.01  # what a neper of the goal costs, as a share of the ripple limit


class Model:
    """The unknowns z of one problem and the programs over them. The excitations are basis @ z, with |w| = |z|."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        array, limits = problem.array, problem.limits
        self._group = element_groups(problem)
        self.unknowns = int(self._group.max()) + 1
        self._members = np.bincount(self._group[array.enabled])
        self.has_drr = limits.max_drr is not None or problem.goal == "drr"
        self.has_reflection = limits.max_active_reflection_db is not None and problem.network is not None
        self.is_rugged = self.has_drr or self.has_reflection  # many more local optima
        self._rotation: np.ndarray | None = None
        self.aperture: Aperture | None = None
        plain = limits.max_cross_polar_db is None and not self.has_reflection
        large = self.unknowns >= _LEAST_SEPARABLE[problem.mask.kind]
        if isinstance(array, ModelArray) and array.is_flat and plain and large:
            self.aperture = Aperture((array.positions_wavelengths - array.centre_wavelengths)[:, :2], array.lattice)
        elif self.unknowns <= 256:
            # In the singular vectors' basis a deep notch only scales the unknowns, which Cholesky does not mind.
            rows = self._matrix(*self._channels(self.samples(3)))
            self._rotation = np.linalg.eigh(rows.conj().T @ rows)[1]

    def samples(self, per_lobe: float) -> np.ndarray:
        """Directions for a program. On the sky, half of the grid is left out beyond the shaped regions."""
        problem, chart = self.problem, Chart.of(self.problem)
        points = sample_points(problem, per_lobe, 1.5 * per_lobe)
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
        model.problem = replace(self.problem, goal="ripple")
        model.has_drr = model.has_reflection = model.is_rugged = False
        return model

    def score(self, cost: float, violation: float = 0.0) -> float:
        """A program's cost as dB of the goal, lower being better, with a charge for what is violated."""
        cost += violation * (0.1 + 3 * min(cost, 0.3))
        if self.problem.goal != "ripple":
            cost = (cost / self._ripple_limit - 1) / _GOAL_SHARE
        return float(cost * DB_PER_NEPER)

    @property
    def _ripple_limit(self) -> float:
        return float((self.problem.limits.max_ripple_db or 1.0) / DB_PER_NEPER)

    def weights(self, z: np.ndarray) -> np.ndarray:
        """The excitations (N,)."""
        grouped = z if self._rotation is None else self._rotation @ z
        return np.append(grouped / np.sqrt(self._members), 0)[self._group]

    def reduce(self, fields: np.ndarray) -> np.ndarray:
        """Rows over the ports (M, N) as rows over the unknowns (M, n)."""
        if self.unknowns < len(self._group):
            fields = fields @ self._basis
        return np.ascontiguousarray(fields if self._rotation is None else fields @ self._rotation, complex)

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The field (M, n) of each unknown, with phases measured from the array's centre."""
        return in_chunks(lambda part: self.reduce(self._fields(part)), points, len(self._group))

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
        """The bound on |w| at level 1: from min_gain_db, or else the guard against superdirective answers."""
        min_gain_db = self.problem.limits.min_gain_db
        return float(self.least_norm * db_to_field(GUARD_DB) if min_gain_db is None else db_to_field(-min_gain_db))

    def program(self, points: np.ndarray, per_lobe: float, dtype: type = complex) -> Program:
        """The `front` formulation on `points`, many of which lie on the grid of `samples(per_lobe)`."""
        problem, limits, goal = self.problem, self.problem.limits, self.problem.goal
        points, kind, size = self._channels(points)
        operator = self._operator(points, kind, size, per_lobe, dtype)
        shaped, element = np.flatnonzero(kind == Kind.SHAPED), np.flatnonzero(kind == Kind.ELEMENT)
        reflection = np.flatnonzero(kind == Kind.REFLECTION)
        lower = np.concatenate([element] * (self.has_drr + self.has_reflection) + [shaped])
        rows = len(kind) + len(lower) + 1
        first_lower, offsets = len(kind), np.zeros(rows)
        columns: list[tuple[np.ndarray, float, float]] = []

        def variable(at: Any, cost: float = 0.0, floor: float = -np.inf) -> np.ndarray:
            slope = np.zeros(rows)
            slope[at] = 1
            columns.append((slope, cost, floor))
            return slope

        # Under another goal the ripple rests on its limit, and rises above it only if nothing else will do.
        least_ripple, price = 0.0 if goal == "ripple" else self._ripple_limit, _GOAL_SHARE * self._ripple_limit
        ripple = variable(np.flatnonzero((kind == Kind.SHAPED) | (kind == Kind.CAP)), 1.0, least_ripple)
        ripple[rows - 1 - len(shaped) : -1] = -1
        if goal == "sidelobes":
            variable(np.flatnonzero(kind == Kind.CEILING), price, _LOWEST_NEPERS)
        elif goal == "gain":
            variable(-1, price)
        if self.has_drr:
            variable(np.r_[element, first_lower + np.arange(len(element))], floor=_LOWEST_NEPERS)
            first_lower += len(element)
            if goal == "drr":
                variable(element, price, BAND_NEPERS)
            else:
                offsets[element] = max(np.log(limits.max_drr or 1.0), BAND_NEPERS)
        else:
            offsets[element] = np.log(self.norm_limit / self._amplitude) + 1  # never binding
        if self.has_reflection:
            # One variable a port stands between its reflected and incident waves; the last one is elastic.
            ports = self._group[problem.array.enabled]
            for unknown in range(self.unknowns):
                variable(np.r_[reflection[ports == unknown], first_lower + unknown], floor=_LOWEST_NEPERS)
            variable(reflection, 10.0, 0.0)
        slopes, cost, y_floor = (np.array(part) for part in zip(*columns, strict=True))
        return Program(
            operator=operator,
            kind=kind,
            size=size,
            lower=lower,
            slopes=slopes.T,
            offsets=offsets,
            norm_limit=self.norm_limit,
            cost=cost,
            y_floor=y_floor,
        )

    def paper_program(self, points: np.ndarray, control_rows: np.ndarray) -> Program:
        """The `paper` formulation: unit `control_rows` have |f| = 1, and y[0] is the worst ratio to a ceiling."""
        points, kind, size = self._channels(points)
        rows = self._matrix(points, kind, size)
        kept, count = (kind == Kind.CEILING) | (kind == Kind.CROSS), len(control_rows)
        slopes = np.r_[np.zeros(count), np.ones(kept.sum()), np.zeros(count + 1)]
        return Program(
            operator=Dense(np.concatenate([control_rows, rows[kept]])),
            kind=np.r_[np.full(count, Kind.CONTROL), kind[kept]],
            size=np.r_[np.ones(count), size[kept]],
            lower=np.arange(count),
            slopes=slopes[:, None],
            offsets=np.r_[np.full(count, BAND_NEPERS / 100), np.zeros(len(slopes) - count)],
            norm_limit=self.norm_limit,
            cost=np.ones(1),
            y_floor=np.array([_LOWEST_NEPERS]),
        )

    def dense(self, program: Program, points: np.ndarray) -> Program:
        """The same program with its matrix written out, as the general solvers need it."""
        if isinstance(program.operator, Dense):
            return program
        return replace(program, operator=Dense(self._matrix(*self._channels(points))))

    @cached_property
    def _basis(self) -> Any:
        from scipy import sparse

        driven = np.flatnonzero(self._group >= 0)
        entries = 1 / np.sqrt(self._members[self._group[driven]]), (driven, self._group[driven])
        return sparse.csr_array(entries, shape=(len(self._group), self.unknowns))

    @cached_property
    def _amplitude(self) -> float:
        """A typical element's amplitude at level 1."""
        return self.least_norm / np.sqrt(self.problem.array.enabled.sum())

    @cached_property
    def _leaders(self) -> np.ndarray:
        """The first element of each unknown."""
        numbers, first = np.unique(self._group, return_index=True)
        return first[numbers >= 0]

    def _fields(self, points: np.ndarray) -> np.ndarray:
        if self.aperture is None:
            return centred_fields(self.problem, points)
        return (
            np.exp(2j * np.pi * (self.problem.directions(points)[:, :2] @ self.aperture.xy.T))
            * self._element_gain(points)[:, None]
        )

    def _element_gain(self, points: np.ndarray) -> np.ndarray:
        """A flat array's common factor. Its phase is dropped, since no constraint sees it."""
        assert isinstance(self.problem.array, ModelArray)
        return np.abs(self.problem.array.common_field(self.problem.directions(points)))

    def _channels(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every channel's kind and size, the ports' first, and the directions of those that follow them.

        Each direction's channels are neighbours, so adding directions leaves the earlier channels in place.
        """
        mask, limits = self.problem.mask, self.problem.limits
        target_db, ceiling_db = mask.target_db(points), mask.ceiling_db(points)
        shaped, cap_db = ~np.isnan(target_db), mask.top_db + limits.overshoot_db
        cross_db = limits.max_cross_polar_db
        wanted = np.column_stack(
            [
                shaped,
                np.isfinite(ceiling_db),
                ~shaped & (ceiling_db > cap_db),
                np.full(len(points), cross_db is not None),
            ]
        )
        levels_db = np.column_stack(np.broadcast_arrays(target_db, ceiling_db, cap_db, cross_db or 0.0))
        where, kind = np.nonzero(wanted)
        elements = self.unknowns if self.is_rugged else 0
        reflections = self.problem.array.enabled.sum() if self.has_reflection else 0
        kind = np.r_[np.full(elements, Kind.ELEMENT), np.full(reflections, Kind.REFLECTION), kind]
        return points[where], kind, np.r_[np.ones(elements + reflections), db_to_field(levels_db[wanted])]

    def _matrix(self, points: np.ndarray, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        problem, ports = self.problem, len(kind) - len(points)
        rows = np.empty((len(kind), self.unknowns), complex)
        if ports:
            own = np.eye(problem.array.count)[self._leaders]
            if problem.network is not None and self.has_reflection:
                limit = db_to_field(problem.limits.max_active_reflection_db or 0.0)
                own = np.concatenate([own, problem.network.scattering[problem.array.enabled] / limit])
            rows[:ports] = self.reduce(own) / self._amplitude
        cross = kind[ports:] == Kind.CROSS
        rows[ports:][~cross] = self.rows(points[~cross])
        if cross.any():
            rows[ports:][cross] = self.reduce(problem.cross_fields(points[cross]))
        rows /= size[:, None]
        return rows

    def _operator(
        self, points: np.ndarray, kind: np.ndarray, size: np.ndarray, per_lobe: float, dtype: type
    ) -> Operator:
        if self.aperture is None:
            return Dense(self._matrix(points, kind, size).astype(dtype, copy=False))
        ports = len(kind) - len(points)
        elements = self._leaders[:ports]
        scale = np.r_[np.full(ports, 1 / self._amplitude), self._element_gain(points) / size[ports:]]
        axis = Chart.of(self.problem).axis(per_lobe) if self.problem.mask.kind == "sky" else np.array([-1.0, 1.0])
        operator = Separable(self.aperture, self.problem.directions(points)[:, :2], scale, axis, elements, dtype)
        return operator if self.unknowns == len(self._group) else Folded(operator, self._basis)
