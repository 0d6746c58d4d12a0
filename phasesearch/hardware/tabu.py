"""A tabu search over codes, by changes to one element or to two.

The cost is a soft maximum, the sum of exp(excess / softness) over the rows, against a ripple band that narrows
while the design holds and widens while it does not. One element's change multiplies each row's term by a
factor, so the cost of every pair of changes is, to first order, one matrix product. The most promising are
then measured exactly, by rank-one updates of the field.
"""

from collections.abc import Iterator

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.hardware.rows import MaskRows, shortfall_db
from phasesearch.hardware.shaping import rounding_noise
from phasesearch.hardware.steps import Steps
from phasesearch.problem.constraints.base import LOWER, Measures

_MOVES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_MOST_ELEMENTS = 64  # that one step considers
_SCREENING_ROWS = 256
_FIRST_MOVES = 64
_MEASURED_PAIRS = 16
_WIDENING, _NARROWING = 0.02, 0.08  # of the softness, each step
_MOST_EXPONENT = 30
_PORT_SOFTENING = 10  # One step moves a port's ratio far more than it moves the gain.

# The most dB by which a limit is broken, then the ripple in dB
Merit = tuple[float, float]


class Walk:
    """One walk from one set of codes (n, 2). MaskRows may be added between its steps.

    `softness` and `width`, the ripple band's half-width, are fields relative to the level.
    """

    def __init__(self, rows: MaskRows, steps: Steps, codes: np.ndarray, share: float, rng: np.random.Generator) -> None:
        """The softness is `share` of the rms error of plain rounding."""
        self.rows, self.steps, self.codes, self.rng = rows, steps, codes, rng
        self.weights = steps.weights(codes).astype(np.complex64)
        self.field = self.weights @ rows.fields
        now = rows.measures(np.abs(self.field)[None], self.weights[None])
        level = float(db_to_field(now.level_db[0]))
        unit = level / float(np.abs(rows.fields).mean())
        self.softness = float(np.clip(share * rounding_noise(steps, self.weights) / unit, 1e-4, 0.05))
        self._reach = self.softness * unit
        most_db = rows.form.most_ripple_db
        self._widest = 0.5 if most_db is None else float(db_to_field(most_db)) - 1
        self.width = min(float(db_to_field(np.max(now.ripple_db))) - 1, self._widest)
        self._free_at, self._clock = np.zeros(len(codes), int), 0

    def run(self, count: int) -> Iterator[tuple[Merit, np.ndarray]]:
        """For each of `count` steps, the best design measured in it: its merit on the rows, and its codes."""
        self.field = self.weights @ self.rows.fields
        for _ in range(count):
            self._clock += 1
            elements, moved = self._moves()
            if len(elements):
                yield self._step(elements, moved)

    def _moves(self) -> tuple[np.ndarray, np.ndarray]:
        """Elements (K,) that are not tabu, and new codes (K, 2) for them. Weak elements may stride several steps."""
        free = self.rng.permutation(np.flatnonzero(self._free_at <= self._clock))[:_MOST_ELEMENTS]
        elements = np.repeat(free, len(_MOVES))
        change = np.minimum(self._reach / np.abs(self.weights[elements]), 1) * self.rng.random(len(elements))
        strides = np.ceil(change[:, None] / self.steps.sizes).astype(np.int64)
        moved = self.steps.in_range(self.codes[elements] + strides * np.tile(_MOVES, (len(free), 1)))
        differs = (moved != self.codes[elements]).any(axis=1)
        return elements[differs], moved[differs]

    def _step(self, elements: np.ndarray, moved: np.ndarray) -> tuple[Merit, np.ndarray]:
        rows = self.rows
        # The last move changes nothing: paired with it, a move is single.
        changes = np.r_[self.steps.weights(moved) - self.weights[elements], 0].astype(np.complex64)
        elements = np.r_[elements, 0]
        pairs = self._promising(elements, changes)
        fields = self.field + sum(changes[move, None] * rows.fields[elements[move]] for move in pairs.T)
        sizes, weights = np.abs(fields), self._changed(elements[pairs], changes[pairs])
        designs = rows.measures(sizes, weights)
        terms = np.hstack([self._terms(sizes, designs), self._port_terms(weights, db_to_field(designs.level_db))])
        worst = terms.max(axis=1)
        taken = np.argmin(worst + np.log(np.exp(np.maximum(terms - worst[:, None], -_MOST_EXPONENT)).sum(axis=1)))
        excess_db, ripple_db = rows.excess_db(designs), shortfall_db(rows.problem, designs)
        best = np.lexsort((ripple_db, excess_db))[0]

        found, self.codes = self.codes.copy(), self.codes.copy()
        for codes, pair in ((found, pairs[best]), (self.codes, pairs[taken])):
            made = pair[pair < len(moved)]
            codes[elements[made]] = moved[made]
        self.weights, self.field = self.steps.weights(self.codes).astype(np.complex64), fields[taken]
        self._free_at[elements[made]] = self._clock + 2 + self.rng.integers(0, 1 + len(codes) ** 0.5 // 2, len(made))
        self.width += self.softness * (_WIDENING if excess_db[taken] > 0 else -_NARROWING)
        self.width = min(max(self.width, -3 * self.softness), self._widest)
        return (float(excess_db[best]), float(ripple_db[best])), found

    def _changed(self, elements: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The excitations (B, n) after each row of changes (B, k) to elements (B, k)."""
        weights = np.tile(self.weights, (len(elements), 1))
        np.add.at(weights, (np.arange(len(elements))[:, None], elements), changes)
        return weights

    def _row_softness(self) -> np.ndarray:
        """A deep ceiling is harder, so that breaking it counts for what it costs in dB."""
        return np.minimum(self.softness, self.rows.levels / 10)

    def _terms(self, sizes: np.ndarray, designs: Measures) -> np.ndarray:
        """Each row's excess over its bound (B, M), in units of its softness."""
        rows, levels = self.rows, self.rows.levels
        excess = sizes / db_to_field(designs.level_db).astype(np.float32)[:, None] - levels
        for limit, part in rows.parts.items():
            if limit.is_band:
                excess[:, part] = np.abs(excess[:, part]) - self.width * rows.scales[part] * levels[part]
            elif limit.sides == (LOWER,):
                excess[:, part] *= -1
            elif limit.scale:
                excess[:, part] -= (db_to_field(limit.scale * designs.ripple_db) - 1)[:, None] * levels[part]
        return excess / self._row_softness()

    def _port_terms(self, channels: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The same (B, K) for the bounds that belong to no point."""
        form, feed, excess = self.rows.form, self.rows.problem.feed, [np.empty((len(channels), 0))]
        if form.least_gain_db is not None:
            excess.append((np.linalg.norm(channels, axis=1) / level * db_to_field(form.least_gain_db))[:, None] - 1)
        for ratios in form.port_ratios:
            weights = feed.weights(channels)
            excess.append((np.abs(weights @ ratios[feed.driven].T / weights[:, feed.driven]) - 1) / _PORT_SOFTENING)
        return np.hstack(excess) / self.softness

    def _single_terms(self, elements: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The terms (K, R) after each single move, on the rows that are nearest to their bounds."""
        rows, size = self.rows, np.abs(self.field)
        design = rows.measures(size[None], self.weights[None])
        level, now = db_to_field(design.level_db), self._terms(size[None], design)[0]
        near = np.argsort(-now, kind="stable")[:_SCREENING_ROWS]
        levels, soft, shaped = rows.levels[near], self._row_softness()[near], near < rows.in_band.stop
        sizes = np.abs(self.field[near] + changes[:, None] * rows.fields[np.ix_(elements, near)]) / level
        rises = sizes - sizes[-1]
        # A move shifts the level too, by about its mean effect on the shaped rows.
        in_beam = near < rows.in_beam.stop
        drift = rises @ (in_beam / levels / max(in_beam.sum(), 1)).astype(np.float32)
        rises -= np.outer(drift, levels)
        offsets = (sizes[-1] - levels + rises)[:, shaped]
        parts = [now[near][~shaped] + (rises * rows.signs[near] / soft)[:, ~shaped]]
        parts += [
            (side * offsets - self.width * (rows.scales[near] * levels)[shaped]) / soft[shaped] for side in (1, -1)
        ]
        if rows.form.least_gain_db is not None or rows.form.port_ratios:
            weights = self._changed(elements[:, None], changes[:, None])
            parts.append(self._port_terms(weights, level * np.maximum(1 + drift, 0.1)))
        return np.hstack(parts, dtype=np.float32)

    def _promising(self, elements: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The pairs of moves (P, 2) with the least estimated cost."""
        terms = self._single_terms(elements, changes)
        factors = np.exp(np.clip(terms - (terms[-1] + terms[-1].max()) / 2, -_MOST_EXPONENT, _MOST_EXPONENT))
        first = np.argsort(factors[:-1] @ factors[-1], kind="stable")[:_FIRST_MOVES]
        costs = factors[first] @ factors.T
        costs[:, :-1][elements[first, None] == elements[:-1]] = np.inf
        costs[:, first] += np.tril(np.full((len(first),) * 2, np.inf, np.float32))
        count = min(_MEASURED_PAIRS, int(np.isfinite(costs).sum()))
        row, column = np.divmod(np.argpartition(costs.ravel(), count - 1)[:count], len(elements))
        return np.column_stack([first[row], column])
