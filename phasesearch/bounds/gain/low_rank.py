"""Proposes multipliers for a bound on the gain, from the best mixture of a few patterns.

The semidefinite relaxation lets the powers of several sets of excitations add. This finds the mixture with the least
power, or the least peak, that meets every row, by an augmented Lagrangian on its few sets (Burer and Monteiro).
Each step needs only products with the fields, so it serves any size. Nothing that it finds is taken on trust.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.bounds.gain.checker import balanced, figure_db
from phasesearch.bounds.gain.rows import PEAK_GROUP, POWER_GROUP, SPREAD_GROUP, GainRows
from phasesearch.bounds.inequality import FARTHEST_DB
from phasesearch.convex.solvers.lbfgs import minimise
from phasesearch.fields.radiation import Radiation
from phasesearch.problem.goals import PEAK
from phasesearch.problem.state import State

_MOST_DENSE_ENTRIES = 1_000_000  # past which a flat array's tables are quicker than its matrix
# A row that is broken by its whole level gains the stiffness times its even share and `_OWN` of its own multiplier.
_FIRST_STIFFNESS, _MOST_STIFFNESS, _OWN = 8.0, 128.0, 0.25
_SOLVED_DB = 0.02  # A round whose bound is this near its own cost was solved well, so the next is twice as stiff.
_HOPE, _MOST_GAIN_DB = 5, 1.0  # All later rounds are expected to add at most this many times the last one's gain.
_FIRST_MOVE = 0.01  # of the sets' size
_SKIRT = 0.25  # of the most power that is radiated under any ceiling in dBW
_LANCZOS_STEPS = 80
_LEVEL_STEPS = 20
_SETTLED_DB = 0.002


@dataclass(frozen=True, kw_only=True)
class Work:
    """`rounds` updates of the multipliers, each after `steps` steps on a mixture of `rank` patterns."""

    rank: int
    rounds: int
    steps: int


@np.errstate(all="ignore")  # Rows that nothing can meet drive their multipliers without end.
def propose(rows: GainRows, per_lobe: float, work: Work, wanted_db: float) -> tuple[np.ndarray, float]:
    """The best multipliers met, and an estimate of their matrix's largest eigenvalue.

    Many of the points should lie on the grid of that many `per_lobe`.
    It ends early if the bound will not fall under `wanted_db`.
    """
    mixture = _Mixture(rows, per_lobe, min(work.rank, rows.problem.feed.count))
    best = np.inf, mixture.multipliers, np.inf
    before_db, stiffness = np.inf, _FIRST_STIFFNESS
    for number in range(work.rounds):
        reached_db = mixture.improve(work.steps, stiffness)
        multipliers = balanced(rows, mixture.multipliers.astype(float))
        tried = []
        for each in (multipliers, (multipliers + best[1]) / 2)[: number + 1]:
            eigenvalue = largest_eigenvalue(mixture.matrix_of(each), rows.problem.feed.count)
            tried.append((figure_db(rows, each, eigenvalue), each, eigenvalue))
        best = min(best, *tried, key=lambda each: each[0])
        if max(best[0], before_db) < reached_db + _SETTLED_DB or best[0] <= -FARTHEST_DB:
            break
        if reached_db - _HOPE * np.clip(before_db - reached_db, _SOLVED_DB, _MOST_GAIN_DB) > wanted_db:
            break
        if tried[0][0] < reached_db + _SOLVED_DB:
            stiffness = min(2 * stiffness, _MOST_STIFFNESS)
        before_db = reached_db
    return best[1:]


def largest_eigenvalue(times: Callable[[np.ndarray], np.ndarray], size: int) -> float:
    """Lanczos's estimate for a Hermitian matrix, which errs low."""
    from scipy.linalg import eigvalsh_tridiagonal

    vector = np.random.default_rng(0).normal(size=2 * size).view(complex)
    basis, diagonal, beside = np.zeros((min(size, _LANCZOS_STEPS), size), complex), [], []
    for index in range(len(basis)):
        basis[index] = vector / np.linalg.norm(vector)
        vector = times(basis[index]).astype(complex)
        diagonal.append(np.vdot(basis[index], vector).real)
        for _ in range(2):
            vector -= (basis[: index + 1] @ vector.conj()).conj() @ basis[: index + 1]
        beside.append(np.linalg.norm(vector))
        if not beside[-1] > 1e-7 * np.abs(diagonal).max():
            break
    return float(eigvalsh_tridiagonal(diagonal, beside[:-1])[-1]) if np.isfinite(diagonal).all() else np.inf


class _Mixture:
    """`sets` (rank, n) are scaled so that the beam's level is 1. Each row's power is divided by its group's unit."""

    def __init__(self, rows: GainRows, per_lobe: float, rank: int) -> None:
        self._rows, self._fields = rows, [_Fields(rows, *each, per_lobe) for each in rows.sets()]
        self._ports = rows.ports.astype(np.complex64)
        self._ports_adjoint = self._ports.conj().T
        self._sides, count = rows.sides.astype(np.float32), rows.problem.feed.count
        self._members = {group: np.flatnonzero(rows.groups == group) for group in np.unique(rows.groups)}
        self._levels = dict.fromkeys(self._members, 1.0)
        self._is_eirp = rows.goal.moves == PEAK

        sets = np.random.default_rng(0).normal(size=(rank, 2 * count)).view(complex).astype(np.complex64)
        beam_weights = np.r_[rows.sizes**4, np.zeros(self._ports.shape[0])] * rows.in_beam
        lit = self._pull(*self._powers(sets)[1:], beam_weights.astype(np.float32))
        sets = lit / np.linalg.norm(lit) + 0.3 * sets / np.linalg.norm(sets)
        self.sets = sets * np.float32(np.average(self._powers(sets)[0], weights=beam_weights) ** -0.5)
        powers, self._power_unit = self._powers(self.sets)[0], float(np.linalg.norm(self.sets) ** 2)
        self._units, shares = np.ones(len(powers), np.float32), np.ones(len(powers))
        for group in {SPREAD_GROUP, PEAK_GROUP} & set(self._members):
            own = self._members[group]
            self._units[own], shares[own] = _first_unit(rows, powers, own), 1 / count
        self._units[rows.groups == POWER_GROUP] = self._power_unit
        # A low ceiling's power moves fast for its size, so it is softer.
        beam_sizes = rows.sizes[rows.in_beam[: len(rows.sizes)]]
        shares[: len(rows.sizes)] = rows.sizes**2 * self._units[: len(rows.sizes)] / (beam_sizes**2).sum()
        self._shares = shares.astype(np.float32)
        self._scaled = np.zeros(len(powers), np.float32)
        self.multipliers = self._scaled / self._units

    def improve(self, steps: int, stiffness: float) -> float:
        """One round. It gives its cost as a figure in dB, which falls toward the relaxation's optimum."""
        stiff, shape = stiffness * (self._shares + _OWN * self._scaled), self.sets.shape

        def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
            sets = x.view(np.complex64).reshape(shape)
            powers, fields, ports = self._powers(sets)
            value, pushes = self._penalty(sets, powers, stiff)
            gradient = self._pull(fields, ports, pushes * self._sides / self._units)
            if POWER_GROUP in self._members:
                gradient -= sets * np.float32(pushes[self._members[POWER_GROUP]].sum() / self._power_unit)
            if not self._is_eirp:
                value += float(x @ x) / self._power_unit
                gradient += sets / np.float32(self._power_unit)
            return value, 2 * gradient.ravel().view(np.float32)

        x = self.sets.ravel().view(np.float32)
        x = minimise(cost, x, steps, _FIRST_MOVE * float(np.linalg.norm(x) / (np.linalg.norm(cost(x)[1]) or 1)))[0]
        value, self.sets = cost(x)[0], x.view(np.complex64).reshape(shape)
        self._scaled = self._penalty(self.sets, self._powers(self.sets)[0], stiff)[1]
        self.multipliers = self._scaled / self._units
        unit = self._units[self._members[PEAK_GROUP][0]] if self._is_eirp else self._power_unit
        return -10 * np.log10(max(value * unit, 1e-300)) + self._rows.problem.feed.amplifier_dbw * self._is_eirp

    def matrix_of(self, multipliers: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The product with the matrix that these multipliers make."""
        weights = (-multipliers * self._sides).astype(np.float32)
        return lambda z: self._pull(*self._powers(z[None].astype(np.complex64))[1:], weights)[0]

    def _powers(self, sets: np.ndarray) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
        """Every row's power, then the fields and the ports' values that they come from."""
        fields, ports = [each.operator.forward(sets) for each in self._fields], (self._ports @ sets.T).T
        powers = np.empty(len(self._sides), np.float32)
        for each, values in zip(self._fields, fields, strict=True):
            powers[each.own] = _summed_power(values)[each.where] * each.factors
        powers[len(self._rows.at) :] = _summed_power(ports)
        return powers, fields, ports

    def _pull(self, fields: list[np.ndarray], ports: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Half of the gradient of the rows' weighted powers."""
        pull = np.ascontiguousarray((self._ports_adjoint @ (ports * weights[len(self._rows.at) :]).T).T)
        for each, values in zip(self._fields, fields, strict=True):
            at_points = np.bincount(each.where, weights[each.own] * each.factors, values.shape[-1])
            pull += each.operator.adjoint(values * at_points.astype(np.float32))
        return pull

    def _penalty(self, sets: np.ndarray, powers: np.ndarray, stiff: np.ndarray) -> tuple[float, np.ndarray]:
        """The penalty at the levels that suit these powers best, and the multipliers that it gives."""
        pushes, value = self._scaled + stiff * self._sides * powers / self._units, 0.0
        for group, own in self._members.items():
            price, least = float(group == PEAK_GROUP), float(group >= 0)
            slopes = stiff[own] * self._sides[own]
            if group == POWER_GROUP:
                level = float(np.vdot(sets, sets).real) / self._power_unit
            else:
                level = _best_level(pushes[own], slopes, self._sides[own], price, least, self._levels[group])
            self._levels[group] = level
            pushes[own] = np.maximum(pushes[own] - slopes * np.float32(level), 0)
            value += price * level
        return value + float(((pushes**2 - self._scaled**2) / stiff).sum(dtype=float)) / 2, pushes


def _best_level(
    pushes: np.ndarray, slopes: np.ndarray, sides: np.ndarray, price: float, least: float, level: float
) -> float:
    """Where the rows' pushes on the level balance its price, by Newton's method within a bracket."""
    low, high = least, np.inf
    for _ in range(_LEVEL_STEPS):
        now = np.maximum(pushes - slopes * np.float32(level), 0)
        slope = price - float(now @ sides)
        if (slope >= 0 and level <= least) or abs(slope) <= 1e-5 * (price + float(now.sum())):
            break
        low, high = (low, level) if slope > 0 else (level, high)
        curvature = float(np.abs(slopes) @ (now > 0))
        step = max(level - slope / curvature, least) if curvature else least
        level = step if low < step < high or step == low == least else (low + high) / 2
    return level


def _summed_power(values: np.ndarray) -> np.ndarray:
    """Over the sets, and over any components."""
    parts = np.ascontiguousarray(values).reshape(math.prod(values.shape[:-1]), values.shape[-1]).view(np.float32)
    squares = np.einsum("km,km->m", parts, parts)
    return squares[::2] + squares[1::2]


def _first_unit(rows: GainRows, powers: np.ndarray, own: np.ndarray) -> float:
    """A group's likely level. A ceiling in dBW on the beam's skirt, which no taper removes, raises that of the peak.

    With too low a unit the beam would cost more than its penalty, and fade away.
    """
    fields, unit = own[own < len(rows.at)], float(powers[own[own >= len(rows.at)]].mean())
    radiated = powers[fields] * rows.sizes[fields] ** 2
    on_skirt = powers[fields][radiated > _SKIRT * radiated.max(initial=0)]
    return float(on_skirt.max(initial=unit))


class _Fields:
    """The fields of several sets at the points of the rows `own`. Each row's power is `factors` times that `where`."""

    def __init__(
        self, rows: GainRows, state: State, polarization: Polarization, own: np.ndarray, per_lobe: float
    ) -> None:
        at, self.where = np.unique(rows.at[own], return_inverse=True)
        points, feed = rows.points[at], rows.problem.feed
        self.own, self.factors = own, (rows.sizes[own] ** -2).astype(np.float32)
        source = Radiation(state, feed, state.has_uv_grid and len(points) * feed.count > _MOST_DENSE_ENTRIES)
        self.operator = source.at(points, np.ones(len(points)), per_lobe, np.complex64, polarization)
