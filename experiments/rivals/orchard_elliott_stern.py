"""Orchard-Elliott-Stern: move the array polynomial's zeros until every extremum sits where the mask wants it.

Zeros under the beam leave the unit circle, and the rest stay on it. The original solves a square linear system
for a ripple that the designer gives. Here each step solves the same linearisation as a linear programme, so that
the ripple is minimised and the mask's edges count as extrema. Restarts vary the number of filled nulls.
"""

import numpy as np
from scipy.optimize import linprog

from phasesearch.antenna.units import field_to_db
from phasesearch.bounds.lines import line_of_cut
from phasesearch.bounds.spectral import refusal
from rivals.arena import Arena, NotApplicableError

_PRICE_OF_EXCESS = 5.0


def run(arena: Arena) -> None:
    if refusal(arena.problem):
        raise NotApplicableError("needs an equispaced line")
    pattern = _Pattern(arena)
    while arena.is_open:
        zeros, filled = pattern.start(arena.rng)
        zeros = _converge(arena, pattern, zeros, filled)
        arena.offer(pattern.most_even_weights(zeros, arena.rng))


class _Pattern:
    """A zero is a + jb, for the root exp(a + jb). Every row is one limit at one sample."""

    def __init__(self, arena: Arena) -> None:
        self.problem = problem = arena.problem
        self.line, mask = line_of_cut(problem.state), problem.mask
        points = problem.state.samples(48)
        self.phases = self.line.phases_rad(points)
        self.element_db = field_to_db(problem.array.common_field(problem.directions(points)))
        target_db, ceiling_db = mask.target_db(points), mask.ceiling_db(points)
        self.shaped, self.ceiled = np.isfinite(target_db), np.isfinite(ceiling_db)
        cap_db = np.where(self.shaped | self.ceiled, np.nan, mask.top_db + problem.limits.overshoot_db)
        self.limits_db = np.array([target_db, target_db, cap_db, ceiling_db])
        self.signs = np.array([1, -1, 1, 1])

    def start(self, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """Zeros spread evenly under the beam and under the ceilings, and how many of them are the beam's."""
        count, widths = len(self.line.counts), np.gradient(self.phases)
        filled = int(np.clip(widths[self.shaped].sum() * count / (2 * np.pi) + rng.uniform(-2, 1.5), 0, count - 2))

        def spread(where: np.ndarray, number: int) -> np.ndarray:
            shares = (np.arange(number) + 0.5 + rng.uniform(-0.2, 0.2, number)) / max(number, 1)
            covered = np.cumsum(widths[where])
            return self.phases[where][np.searchsorted(covered, shares * covered[-1])] + 1e-4

        quiet = spread(self.ceiled if self.ceiled.any() else ~self.shaped, count - 1 - filled)
        return np.r_[rng.uniform(3, 7) / count + 1j * spread(self.shaped, filled), 1j * quiet], filled

    def excess_db(self, zeros: np.ndarray) -> tuple[np.ndarray, float, float]:
        """Each kind of limit's excess (4, M) at the pattern's own level, the ripple, and the cost."""
        pattern_db = field_to_db(np.prod(np.exp(1j * self.phases)[:, None] - np.exp(zeros), axis=1)) + self.element_db
        excess_db = np.nan_to_num(self.signs[:, None] * (pattern_db - self.limits_db), nan=-np.inf, neginf=-np.inf)
        high_db, low_db = excess_db[:2].max(axis=1)
        excess_db -= self.signs[:, None] * (high_db - low_db) / 2
        ripple_db = (high_db + low_db) / 2
        return (
            excess_db,
            ripple_db,
            ripple_db + _PRICE_OF_EXCESS * max(excess_db[2].max() - ripple_db, excess_db[3].max(), 0),
        )

    def most_even_weights(self, zeros: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Of many ways to put each filled null inside or outside the circle, the one with the least DRR."""
        count = len(self.line.counts)
        roots = np.exp(zeros.real * rng.choice([-1, 1], (256, len(zeros))) + 1j * zeros.imag)
        circle = np.exp(2j * np.pi * np.arange(count) / count)
        sets = np.fft.fft(np.prod(circle[:, None] - roots[:, None, :], axis=2))
        weights = np.zeros(self.problem.array.count, complex)
        weights[self.problem.array.enabled] = sets[(np.abs(sets).min(1) / np.abs(sets).max(1)).argmax()][
            self.line.sites
        ]
        return weights


def _converge(arena: Arena, pattern: _Pattern, zeros: np.ndarray, filled: int) -> np.ndarray:
    reach = 0.5 / len(zeros)
    excess_db, _, cost = pattern.excess_db(zeros)
    for _ in range(120):
        trial = zeros + _step(pattern, zeros, filled, excess_db, reach)
        trial_excess_db, _, trial_cost = pattern.excess_db(trial)
        if trial_cost < cost - 1e-6:
            zeros, excess_db, cost, reach = trial, trial_excess_db, trial_cost, min(1.5 * reach, 1 / len(zeros))
        else:
            reach /= 3
        if reach < 1e-6 or not arena.is_open:
            break
    return zeros


def _step(pattern: _Pattern, zeros: np.ndarray, filled: int, excess_db: np.ndarray, reach: float) -> np.ndarray:
    """The unknowns are the changes of a and b, the level, the ripple and the excess over the ceilings."""
    padded = np.pad(excess_db, ((0, 0), (1, 1)), constant_values=-np.inf)
    kind, at = np.nonzero(
        (excess_db > padded[:, :-2]) & (excess_db >= padded[:, 2:])
        | np.isfinite(excess_db) & (np.isinf(padded[:, :-2]) | np.isinf(padded[:, 2:]))
    )
    slopes = 20 / np.log(10) / (1 - np.exp(1j * pattern.phases[at, None] - zeros))
    moves = np.column_stack([slopes.real[:, :filled], -slopes.imag, np.ones(len(at))]) * pattern.signs[kind, None]
    rows = np.column_stack([moves, -1.0 * (kind < 3), -1.0 * (kind > 1)])
    cost = np.r_[np.zeros(moves.shape[1]), 1, _PRICE_OF_EXCESS]
    bounds = [(-reach, reach)] * (filled + len(zeros)) + [(None, None), (0, None), (0, None)]
    change = linprog(cost, rows, -excess_db[kind, at], bounds=bounds).x
    if change is None:
        return np.zeros(len(zeros))
    return np.r_[change[:filled], np.zeros(len(zeros) - filled)] + 1j * change[filled:-3]
