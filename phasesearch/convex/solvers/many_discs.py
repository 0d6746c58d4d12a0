"""Solves many small problems at once that differ only in their constants g and r, by an interior-point method:

    minimise s   subject to   |g_i + F_i x|^2 <= b   on every row i,   and   |x|^2 / r^2 <= b',

where one of b and b' is s, and the other is 1. Eliminating the slacks and duals from the Newton equations leaves

    (H + J' D J) d = -cost - J' rows,      D = dual / slack,

for the step d in x and s, as in `interior`. Each row's part of that matrix is three fixed matrices times numbers, so
one matrix product builds it for all the problems. Each step is Mehrotra's predictor and corrector.

Source: Nocedal and Wright, Numerical Optimization, 2nd edition, sections 14.2 and 19.3.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.solvers.general import real_rows

# Says which problems are done, given each one's s, and the most by which that may be off as a share of it.
IsDone = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass
class _Iterates:
    """A row for each problem that is still being solved. The last slack and dual are those of the limit on |x|."""

    places: np.ndarray
    given: np.ndarray
    radii: np.ndarray
    x: np.ndarray
    s: np.ndarray
    slack: np.ndarray
    dual: np.ndarray

    def only(self, kept: np.ndarray) -> "_Iterates":
        return _Iterates(*(each[kept] for each in vars(self).values()))


class ManyDiscs:
    """`fields` is F (M, n). With `least_power`, b' is s; and otherwise b is."""

    def __init__(self, fields: np.ndarray, least_power: bool) -> None:
        real, imag = real_rows(fields), real_rows(-1j * fields)
        self._rows = np.stack([real, imag], axis=1).reshape(-1, real.shape[1])  # from x to f, both as real numbers
        self._pairs = first, second = np.triu_indices(real.shape[1])
        crossed = real[:, first] * imag[:, second] + imag[:, first] * real[:, second]
        self._products = np.concatenate([real[:, first] * real[:, second], imag[:, first] * imag[:, second], crossed])
        self._on_s = (np.arange(len(fields) + 1) == len(fields)) == least_power

    def solve(
        self, given: np.ndarray, radii: np.ndarray, x: np.ndarray, is_done: IsDone
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For g (B, M), r (B,) and the starts (B, n): each one's x, its s or NaN if it failed, and its steps."""
        count, found = len(x), np.array(x, order="C").view(float)
        least, steps = np.full(count, np.nan), np.zeros(count, int)
        with np.errstate(all="ignore"):
            now = self._start(np.ascontiguousarray(given).view(float), radii, found.copy())
            for _ in range(tuning.DISCS_STEPS):
                error = self._advance(now)
                found[now.places], steps[now.places] = now.x, steps[now.places] + 1
                done = is_done(now.s, error)
                least[now.places[done]] = now.s[done]
                if not len((now := now.only(~done & np.isfinite(error))).places):
                    break
        return found.view(complex), least, steps

    def _start(self, given: np.ndarray, radii: np.ndarray, x: np.ndarray) -> _Iterates:
        squares = self._squares(given + x @ self._rows.T, x, radii)
        s = (1 + tuning.DISCS_ROOM) * squares[:, self._on_s].max(axis=1) + 1e-9
        bounds = np.where(self._on_s, s[:, None], 1)
        slack = np.maximum(bounds - squares, tuning.DISCS_ROOM * bounds)
        dual = 1 / slack / (1 / slack @ self._on_s)[:, None]
        return _Iterates(np.arange(len(x)), given, radii, x, s, slack, dual)

    @staticmethod
    def _squares(f: np.ndarray, x: np.ndarray, radii: np.ndarray) -> np.ndarray:
        return np.column_stack([f[:, ::2] ** 2 + f[:, 1::2] ** 2, (x * x).sum(axis=1) / radii**2])

    def _advance(self, now: _Iterates) -> np.ndarray:
        """Takes one step. It gives the share (B,) by which s may still be off."""
        f, slack, dual, on_s = now.given + now.x @ self._rows.T, now.slack, now.dual, self._on_s
        weight, outward = dual / slack, 2 * now.x / now.radii[:, None] ** 2
        residual = self._squares(f, now.x, now.radii) - np.where(on_s, now.s[:, None], 1) + slack

        def gradient(rows: np.ndarray) -> np.ndarray:
            by_x = (f * np.repeat(2 * rows[:, :-1], 2, axis=1)) @ self._rows + rows[:, -1:] * outward
            return np.column_stack([by_x, -(rows @ on_s)])

        matrix = self._normal(f, weight, dual, outward, now.radii)
        matrix[:, -1] = matrix[:, :, -1] = -gradient(weight * on_s)

        def newton(target: np.ndarray | float, residual: np.ndarray) -> tuple[np.ndarray, ...]:
            rows = (target + dual * residual) / slack
            step = np.linalg.solve(matrix, -(gradient(rows) + np.eye(matrix.shape[1])[-1])[..., None])[..., 0]
            along = (df := step[:, :-1] @ self._rows.T) * f
            change = np.column_stack([2 * (along[:, ::2] + along[:, 1::2]), (outward * step[:, :-1]).sum(axis=1)])
            change -= step[:, -1:] * on_s
            return step, df, -residual - change, rows + weight * change - dual

        gap = (slack * dual).sum(axis=1, keepdims=True)
        step, df, more_slack, more_dual = newton(0.0, residual)
        primal, other = _length(slack, more_slack, 1.0), _length(dual, more_dual, 1.0)
        left = ((slack + primal * more_slack) * (dual + other * more_dual)).sum(axis=1, keepdims=True) / gap
        unmet = (dual * np.abs(residual)).sum(axis=1, keepdims=True)
        aim = np.maximum(np.clip(left**2, tuning.LEAST_CENTRING, 1) * gap, tuning.INFEASIBILITY_WEIGHT * unmet)
        step, _, more_slack, more_dual = newton(
            aim / len(on_s) - np.sqrt(primal * other) * more_slack * more_dual,
            residual + primal * self._squares(df, step[:, :-1], now.radii),
        )
        primal, other = (_length(*each, tuning.TO_BOUNDARY) for each in ((slack, more_slack), (dual, more_dual)))
        now.x, now.s = now.x + primal * step[:, :-1], now.s + primal[:, 0] * step[:, -1]
        now.slack, now.dual = slack + primal * more_slack, dual + other * more_dual
        bounds = np.where(on_s, np.abs(now.s[:, None]), 1)
        broken = (self._squares(now.given + now.x @ self._rows.T, now.x, now.radii) / bounds).max(axis=1) - 1
        return np.maximum(np.maximum((now.slack * now.dual).sum(axis=1), np.abs(step[:, -1])) / np.abs(now.s), broken)

    def _normal(
        self, f: np.ndarray, weight: np.ndarray, dual: np.ndarray, outward: np.ndarray, radii: np.ndarray
    ) -> np.ndarray:
        """The Newton matrices, with their last rows and columns left to fill."""
        (first, second), size = self._pairs, outward.shape[1]
        real, imag, own, round_weight = f[:, ::2], f[:, 1::2], 4 * weight[:, :-1], 2 * dual[:, :-1]
        factors = [own * real**2 + round_weight, own * imag**2 + round_weight, own * real * imag]
        half = np.concatenate(factors, axis=1) @ self._products
        half += weight[:, -1:] * outward[:, first] * outward[:, second]
        half[:, first == second] = half[:, first == second] * (1 + 1e-13) + 2 * dual[:, -1:] / radii[:, None] ** 2
        matrix = np.empty((len(f), size + 1, size + 1))
        matrix[:, first, second] = matrix[:, second, first] = half
        return matrix


def _length(values: np.ndarray, change: np.ndarray, share: float) -> np.ndarray:
    """The longest step (B, 1) that goes only this share of the way to 0."""
    return 1 / np.maximum(1, -(change / values).min(axis=1, keepdims=True) / share)
