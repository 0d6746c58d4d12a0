"""A tabu search over codes, by changes to one channel or to two.

The goal has a target, which tightens while the design holds and eases while it does not.
The cost's slopes pick the moves to consider. A move multiplies each row's share in a soft maximum by a factor, so the
cost of every pair of moves is, nearly, one matrix product. The most promising are then measured exactly, by adding
their channels' columns to the field.
"""

import time
from collections.abc import Iterator

import numpy as np

from phasesearch.convex.mask_rows import Merit
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.convex.tuning import MOST_EXPONENT
from phasesearch.fields.operators import inner, sizes
from phasesearch.hardware.cost import SoftCost
from phasesearch.hardware.steps import Steps

_MOST_MOVES = 128  # that one step considers
_STEEPEST_SHARE = 0.75  # of those, that are picked by their slopes and not at random
_SCREENING_ROWS = 128  # for each extreme
_FIRST_MOVES = 48
_MEASURED_PAIRS, _MEASURED_SINGLES = 12, 4
_EASING, _TIGHTENING = 0.02, 0.08  # of the goal's target, each step, in units of its softness
_LEAST_PULL = 1e-3  # on the cost, under which an extreme's rows are not screened
_TENURE = 0.25  # times the root of the number of channels: the most extra steps for which one is tabu
_REACH, _LEAST_REACH = 0.1, 1e-4  # of a stride: shares of the error of plain rounding, and of the channels' norm


class Walk:
    """One walk from one set of codes (n, 2). Rows may be added to the mask between its runs."""

    def __init__(self, cost: SoftCost, steps: Steps, codes: np.ndarray, rng: np.random.Generator) -> None:
        self.cost, self.rows, self.steps, self.codes, self.rng = cost, cost.rows, steps, codes.copy(), rng
        self.channels = steps.weights(codes).astype(np.complex64)
        self._reach = max(_REACH * steps.noise(self.channels), _LEAST_REACH * float(np.linalg.norm(self.channels)))
        self._free_at, self._clock = np.zeros(len(codes), int), 0

    def run(self, count: int, deadline: float = np.inf) -> Iterator[tuple[Merit, np.ndarray]]:
        """For each of `count` steps, the best design measured in it: its merit on the rows, and its codes."""
        self._by_state = self.steps.by_state(self.codes).astype(np.complex64)
        self.field, designs = self.rows.field(self._by_state), self.rows.measure(self._by_state)
        self.cost.centre(self.field, self.channels, designs)
        self.cost.retarget(float(self.rows.merits(designs)[1][0]))
        for _ in range(count):
            if time.time() > deadline:
                break
            self._clock += 1
            pulls = self.cost.pulls(self.cost.terms_db)
            by_field, direct = self.cost.slopes(self.field, self.channels, pulls)
            movers, moved, changes = self._moves(by_field, direct)
            if len(moved):
                # The last move changes nothing: paired with it, a move is single.
                in_states = self.steps.by_state(moved, movers).astype(np.complex64) - self._by_state[:, movers]
                in_states = np.broadcast_to(np.pad(in_states, ((0, 0), (0, 1))), (len(self.field), len(movers) + 1))
                movers, changes = np.r_[movers, 0], np.append(changes, np.complex64(0))
                pairs = self._promising(movers, changes, in_states, pulls, by_field)
                yield self._step(pairs, movers, moved, changes, in_states)

    def _moves(self, by_field: np.ndarray, direct: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Channels (K,) that are not tabu, new codes (K, 2), and the changes (K,) that those make."""

        def reaches(movers: np.ndarray) -> np.ndarray:
            """Weak channels may stride several steps."""
            return np.minimum(self._reach / np.abs(self.channels[movers]), 1) * self.rng.random(len(movers))

        movers, moved = self.steps.moves(self.codes, np.flatnonzero(self._free_at <= self._clock), reaches)
        kept = np.flatnonzero((movers != self.rows.problem.feed.fixed) | (moved[:, 0] == self.codes[movers, 0]))
        now, new = self.channels[movers], self.steps.weights(moved, movers).astype(np.complex64)
        changes = new - now
        if len(kept) > _MOST_MOVES:
            rises = by_field[movers] * changes + direct[movers] * now * np.log(new / now)
            kept = kept[np.argsort(rises.real[kept] / (np.abs(changes[kept]) + 1e-20))]
            steepest = int(_STEEPEST_SHARE * _MOST_MOVES)
            kept = np.r_[kept[:steepest], self.rng.choice(kept[steepest:], _MOST_MOVES - steepest, replace=False)]
        return movers[kept], moved[kept], changes[kept]

    def _promising(
        self, movers: np.ndarray, changes: np.ndarray, in_states: np.ndarray, pulls: np.ndarray, slopes: np.ndarray
    ) -> np.ndarray:
        """The pairs of moves (P, 2) with the least estimated cost. `in_states` (S, K) are the changes in each state."""
        cost, parts = self.cost, []
        singles_db = np.zeros((*cost.terms_db.shape, len(movers)), np.float32)
        # Rows that are too far from their extreme to be screened count by their slopes alone.
        distant = (slopes[movers] * changes).real
        for index, extreme in enumerate(cost.extremes):
            rates = cost.rates[index].astype(np.float32)
            if extreme.source:
                singles_db += (
                    rates[..., None] * cost.rise_db(index, None, self._changed(movers[:, None], changes))[:, None]
                )
                continue
            for state in np.flatnonzero(np.abs(pulls[index]) * extreme.softness_db > _LEAST_PULL):
                count = min(_SCREENING_ROWS, extreme.shares.shape[1])
                near = np.argpartition(-extreme.shares[state], count - 1)[:count]
                shares, rows = extreme.shares[state, near], np.arange(self.rows.count)[extreme.rows][near]
                field = self.field[state][:, rows]
                unit = 1 / (sizes(field) + np.float32(1e-12))
                shifts = self.rows.fields[state].columns(movers, rows) * in_states[state, :, None, None]
                distant -= (
                    extreme.side * DB_PER_NEPER * pulls[index, state] * (inner(field, shifts) @ (shares * unit**2))
                )
                exponents = np.log(sizes(shifts + field) * unit + np.float32(1e-20))
                exponents *= np.float32(extreme.side * DB_PER_NEPER / extreme.softness_db)
                exponents += np.log(shares) / 2
                factors = np.exp(np.clip(exponents, -MOST_EXPONENT, MOST_EXPONENT))
                parts.append((state, rates[state] * extreme.softness_db, factors, max(1 - float(shares.sum()), 0.0)))

        def estimates(first: np.ndarray) -> np.ndarray:
            terms_db = (singles_db[..., first] + cost.terms_db[..., None].astype(np.float32))[..., None]
            terms_db = terms_db + singles_db[..., None, :]
            for state, rates, factors, rest in parts:
                terms_db[state] += rates[:, None, None] * np.log(factors[first] @ factors.T + rest)
            return cost.of_terms(terms_db) + distant[first, None] + distant

        first = np.argsort(estimates(np.array([-1]))[0, :-1], kind="stable")[:_FIRST_MOVES]
        costs = estimates(first)[:, :-1]
        costs[movers[first, None] == movers[:-1]] = np.inf
        costs[:, first] += np.tril(np.full((len(first),) * 2, np.inf, np.float32))
        count = min(_MEASURED_PAIRS, int(np.isfinite(costs).sum()))
        row, column = np.divmod(np.argpartition(costs.ravel(), count - 1)[:count], costs.shape[1])
        singles = first[:_MEASURED_SINGLES]
        return np.column_stack([np.r_[first[row], singles], np.r_[column, np.full(len(singles), len(movers) - 1)]])

    def _step(
        self, pairs: np.ndarray, movers: np.ndarray, moved: np.ndarray, changes: np.ndarray, in_states: np.ndarray
    ) -> tuple[Merit, np.ndarray]:
        rows, (used, places) = self.rows, np.unique(pairs, return_inverse=True)
        shifts = np.stack([fields.columns(movers[used], slice(None)) for fields in rows.fields], axis=1)
        shifts *= in_states.T[used, :, None, None]
        fields = shifts[places[:, 0]] + shifts[places[:, 1]] + self.field
        size, channels = sizes(fields), self._changed(movers[pairs], changes[pairs])
        by_state = np.tile(self._by_state, (len(pairs), 1, 1))
        for own in pairs.T:
            by_state[np.arange(len(pairs)), :, movers[own]] += in_states[: len(self._by_state), own].T
        designs = rows.measures(size, by_state)
        excess_db, cost_db = rows.merits(designs)
        best, taken = np.lexsort((cost_db, excess_db))[0], int(np.argmin(self.cost.of_designs(size, channels)))

        found = self.codes.copy()
        for codes, pair in ((found, pairs[best]), (self.codes, pairs[taken])):
            made = pair[pair < len(moved)]
            codes[movers[made]] = moved[made]
        self.channels[movers[made]], self.field = self.steps.weights(moved[made], movers[made]), fields[taken]
        self._by_state[:, movers[made]] = self.steps.by_state(moved[made], movers[made])
        self._free_at[movers[made]] = (
            self._clock + 2 + self.rng.integers(0, 1 + int(_TENURE * len(found) ** 0.5), len(made))
        )
        self.cost.centre(self.field, self.channels, designs, taken)
        self.cost.retarget(float(cost_db[taken]), _EASING if excess_db[taken] > 0 else -_TIGHTENING)
        return (float(excess_db[best]), float(cost_db[best])), found

    def _changed(self, movers: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The channels (B, n) after each row of changes (B, k) to those with the numbers (B, k)."""
        channels = np.tile(self.channels, (len(movers), 1))
        np.add.at(channels, (np.arange(len(movers))[:, None], movers), changes.reshape(movers.shape))
        return channels
