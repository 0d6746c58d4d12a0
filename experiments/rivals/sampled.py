"""The mask on samples, with fast transforms for lattices, so that no rival is slowed by its plumbing."""

import numpy as np

from phasesearch.antenna.lattice import steering
from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import border_points

_PRICE_OF_EXCESS = 10.0


class Sampled:
    """Fields and limits at `points`, for a level of 1. Phases are measured from the array's centre.

    `matrix` (M, N) is None for a planar lattice, whose fields come from a table in u and one in v.
    """

    def __init__(self, problem: Problem, cut_per_lobe: float, sky_per_lobe: float) -> None:
        self.problem, mask = problem, problem.mask
        self.per_lobe = sky_per_lobe if mask.kind == "sky" else cut_per_lobe
        self.cap = float(db_to_field(mask.top_db + problem.limits.overshoot_db))
        self._lattice = getattr(problem.array, "lattice", None) if mask.kind == "sky" else None
        if self._lattice:
            chart = problem.state.chart
            grid = chart.grid(self.per_lobe)
            self._visible, self._axis = np.flatnonzero(mask.visible(grid)), chart.axis(self.per_lobe)
            self._grid_tables = self._tables(self._axis, self._axis)
            self._first = np.concatenate(
                [grid[self._visible], border_points(chart, mask.zones, self.per_lobe), mask.listed_points]
            )
        else:
            self._first = problem.state.samples(self.per_lobe)
        self.first_count = len(self._first)
        self._use(self._first)

    def add(self, points: np.ndarray) -> None:
        self._use(np.concatenate([self.points, points]))

    def forget_added(self) -> None:
        self._use(self._first)

    def forward(self, weights: np.ndarray) -> np.ndarray:
        """The fields (M,) of excitations (N,)."""
        if self.matrix is not None:
            return self.matrix @ weights
        table = self._lattice.spread(weights * self.problem.array.enabled)
        (grid_u, grid_v), (own_u, own_v) = self._grid_tables, self._own_tables
        grid = (grid_u @ table @ grid_v.T).ravel()[self._visible]
        return np.concatenate([grid, np.einsum("my,my->m", own_u @ table, own_v)]) * self._element

    def adjoint(self, fields: np.ndarray) -> np.ndarray:
        """The conjugate transpose of `forward`."""
        if self.matrix is not None:
            return (fields.conj() @ self.matrix).conj()
        on_grid, own = np.split(fields.conj() * self._element, [len(self._visible)])
        (grid_u, grid_v), (own_u, own_v) = self._grid_tables, self._own_tables
        grid = np.zeros(len(self._axis) ** 2, complex)
        grid[self._visible] = on_grid
        table = grid_u.T @ grid.reshape(len(self._axis), -1) @ grid_v + (own_u.T * own) @ own_v
        return table[self._lattice.ix, self._lattice.iy].conj() * self.problem.array.enabled

    def costs(self, weights: np.ndarray) -> np.ndarray:
        """For each row of (P, N), the ripple in dB plus a price on every limit that is broken.

        Ceilings are lowered by what a lobe can rise between samples, so that a cost with no price holds.
        """
        limits, amplitudes = self.problem.limits, np.abs(weights[:, self.problem.array.enabled])
        sizes = np.abs(np.array([self.forward(w) for w in weights]) if self.matrix is None else weights @ self.matrix.T)
        ratios = sizes[:, self.shaped] / self.target
        high_db, low_db = field_to_db(ratios.max(axis=1)), field_to_db(ratios.min(axis=1))
        level_db = (high_db + low_db) / 2
        excess_db = [
            field_to_db((sizes / self.ceiling).max(axis=1)) - level_db + self.margin_db,
            field_to_db(sizes.max(axis=1) / self.cap) - high_db,
        ]
        if limits.max_drr is not None:
            excess_db.append(field_to_db(amplitudes.max(axis=1) / limits.max_drr) - field_to_db(amplitudes.min(axis=1)))
        if limits.min_gain_db is not None:
            excess_db.append(limits.min_gain_db - level_db + field_to_db(np.linalg.norm(amplitudes, axis=1)))
        return (high_db - low_db) / 2 + _PRICE_OF_EXCESS * np.maximum(excess_db, 0).sum(axis=0)

    @property
    def margin_db(self) -> float:
        return -float(field_to_db(np.cos(np.pi / (1.5 * self.per_lobe))))

    def at_level(self, weights: np.ndarray) -> np.ndarray:
        """The excitations, scaled so that the beam's mean level is 1."""
        return weights / np.mean(np.abs(self.forward(weights)[self.shaped]) / self.target)

    def smooth_start(self, rng: np.random.Generator) -> np.ndarray:
        """Excitations for the target with a random, gently curved phase: the usual start of a local method."""
        points, extent = self.points[self.shaped], self.problem.array.extent_wavelengths
        offsets = points - points.mean(axis=0)
        radius = max(np.linalg.norm(offsets, axis=1).max(), 1e-9)
        bend, tilt = rng.uniform(-1, 1, (2, points.shape[1]))
        phases = np.pi * extent * rng.uniform(0.1, 0.8) * (offsets**2 @ bend / (2 * radius) + offsets @ tilt / 2)
        fields = np.zeros(len(self.points), complex)
        fields[self.shaped] = self.target * np.exp(1j * phases)
        weights = self.adjoint(fields)
        noise = rng.normal(size=(len(weights), 2)) @ [1, 1j]
        return self.at_level(weights + 0.03 * np.abs(weights).mean() * noise * self.problem.array.enabled)

    def _use(self, points: np.ndarray) -> None:
        problem = self.problem
        target_db = problem.mask.target_db(points)
        self.points, self.shaped = points, np.flatnonzero(np.isfinite(target_db))
        self.target, self.ceiling = db_to_field(target_db[self.shaped]), db_to_field(problem.mask.ceiling_db(points))
        self.matrix = None if self._lattice else problem.state.centred_fields(points)[0] * problem.array.enabled
        if self._lattice:
            self._own_tables = self._tables(*points[len(self._visible) :].T)
            self._element = np.abs(problem.array.common_field(problem.directions(points)))

    def _tables(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = self._lattice.x_wavelengths, self._lattice.y_wavelengths
        return steering(u, x - x.mean()), steering(v, y - y.mean())
