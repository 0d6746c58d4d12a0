"""The sampled problem that every solver sees: channels f = A z, and bounds on their sizes.

Each channel is scaled so that its bound is near 1. A few real variables y, in nepers, move the bounds:

    minimise cost . y   subject to   |f| <= b   on every channel,
                                     |f| >= b   on the `lower` channels,
                                     |z| <= b * norm_limit,   y >= y_floor,

where each row has its own b = exp(slopes . y + offsets). Only the lower rows are not convex. Fixing their
phases to a front, Re(f exp(-j psi)) >= b, makes the whole a second-order cone programme.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from phasesearch.convex.operators.dense import Operator
from phasesearch.problem.constraints.base import Extremes, fit_band

DB_PER_NEPER = 20 / np.log(10)
BAND_NEPERS = 1e-6  # the width of an equality, such as equal amplitudes: interior points need an inside
_CLEAR_NEPERS = 1e-3


class Kind(IntEnum):
    """What a channel is."""

    BAND = 0  # a field with an upper and a lower bound
    UPPER = 1  # a field with an upper bound alone
    AMPLITUDE = 2
    PORT = 3  # a wave that may not pass its own port's amplitude
    CONTROL = 4
    FLOOR = 5  # a field with a lower bound alone
    PEAK = 6  # an element's amplitude
    DRIVE = 7  # the same, as what its port's wave may not pass, where elements draw on several channels


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """ScaledRows run: one upper bound a channel, then the lower bounds, then the norm. y[0] is the ripple.

    `size` (M,) is what each channel was divided by, in units that make the channels comparable.
    With no ripple band, y[0] lowers the floors at a price that pays only if they cannot be met.

    Attributes:
        state: Each channel's frequency (M,). Over a band, `levels` are the variables that hold each one's level.
        goal: With a goal that nothing but the mask holds back, the index of its variable.
        magnitudes: If only the phases of z are free, its sizes (n,) on any scale.
    """

    operator: Operator
    kind: np.ndarray
    size: np.ndarray
    lower: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray
    norm_limit: float
    cost: np.ndarray
    y_floor: np.ndarray
    state: np.ndarray
    levels: tuple[int, ...] = ()
    goal: int | None = None
    most_ripple: float = np.inf
    most_goal: float = np.inf
    magnitudes: np.ndarray | None = None

    @property
    def limits_on_y(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows A and values b, with A y >= b: the floors, and then the most that y[0] and the goal may be."""
        rows, least = np.eye(len(self.cost)), np.r_[self.y_floor, -self.most_ripple, -self.most_goal]
        return np.concatenate([rows, -rows[[0, self.goal or 0]]])[np.isfinite(least)], least[np.isfinite(least)]

    def bounds(self, y: np.ndarray) -> np.ndarray:
        return np.exp(self.slopes @ y + self.offsets)

    def add_lower(self, channels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Adds one value for each lower row to its channel, in place."""
        np.add.at(channels, self.lower, values)
        return channels

    def front(self, z: np.ndarray) -> np.ndarray:
        """exp(j psi) on the lower channels."""
        return np.exp(1j * np.angle(self.operator.forward(z)[self.lower]))

    def fit(self, z: np.ndarray) -> np.ndarray:
        """The y that suits z: each variable in turn as low as its own upper rows allow, or else as its lower."""
        size, is_lower = self._log_sizes(z), self._is_lower()
        y, others = np.zeros(len(self.cost)), ~np.isin(np.arange(len(self.cost)), self.levels)
        if self.levels:
            y[~others] = np.maximum(self._levels(z), 0)
        last = len(y) - 1 - ((self.slopes != 0) & others)[:, ::-1].argmax(axis=1)
        for index in np.flatnonzero(others):
            own = (last == index) & (self.slopes[:, index] > 0)
            room = (size - self.offsets - self.slopes @ y) / np.where(own, self.slopes[:, index], 1)
            if own.any():
                y[index] = room[own].min() if is_lower[own].all() else room[own & ~is_lower].max()
            y[index] = max(y[index], self.y_floor[index])
        return y

    @property
    def scales(self) -> np.ndarray:
        """The times (M,) that each channel's upper bound moves with y[0]."""
        return self.slopes[: len(self.kind), 0]

    @property
    def widest_scale(self) -> float:
        return float(self.scales.max(initial=0)) or 1.0

    @property
    def is_ceiling(self) -> np.ndarray:
        return (self.kind == Kind.UPPER) & (self.scales == 0)

    @property
    def has_band(self) -> bool:
        return bool((self.kind == Kind.BAND).any())

    @property
    def in_beam(self) -> np.ndarray:
        return (self.kind == Kind.BAND) | (self.kind == Kind.FLOOR)

    def at_level(self, z: np.ndarray) -> np.ndarray:
        """z, scaled so that its lowest level is 1."""
        return z * np.exp(-min(self._levels(z)))

    def _levels(self, z: np.ndarray) -> list[float]:
        """The level in nepers at each frequency."""
        sizes, levels = np.log(np.abs(self.operator.forward(z)).clip(1e-9)), []
        for state in range(len(self.levels) or 1):
            own = (self.state == state) & (self.kind == (Kind.BAND if self.has_band else Kind.FLOOR))
            sides = (Extremes(side * sizes[own], self.scales[own]) for side in (1, -1))
            levels.append(fit_band(*sides)[0] if self.has_band else sizes[own].min())
        return levels

    def measure(self, z: np.ndarray) -> tuple[float, float]:
        """The cost of z at its own level, and its worst violation in nepers, from the samples alone."""
        z = self.at_level(z)
        y = self.fit(z)
        excess = self._log_sizes(z) - self.slopes @ y - self.offsets
        past = y[0] - self.most_ripple, y[self.goal or 0] - self.most_goal
        return float(self.cost @ y), max(0.0, *past, float(np.where(self._is_lower(), -excess, excess).max()))

    def _log_sizes(self, z: np.ndarray) -> np.ndarray:
        size = np.abs(self.operator.forward(z))
        return np.log(np.r_[size, size[self.lower], np.linalg.norm(z) / self.norm_limit].clip(1e-9))

    def _is_lower(self) -> np.ndarray:
        return np.repeat([False, True, False], [len(self.kind), len(self.lower), 1])

    def headroom(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The nepers (M,) from each channel up to the top of its ripple band; infinite for one with no band."""
        size = np.log(np.abs(self.operator.forward(z)).clip(1e-9))
        return np.where(self.kind == Kind.BAND, self.slopes[: len(size)] @ y - size, np.inf)

    def unused_top(self, solution: "Solution") -> int | None:
        """The highest channel of a ripple band, if even that one stays clear of the top of the ripple band."""
        headroom = self.headroom(solution.z, solution.y)
        return int(headroom.argmin()) if _CLEAR_NEPERS < headroom.min() < np.inf else None

    def widened(self, values: np.ndarray, old: "Program") -> np.ndarray:
        """A solver's values for the rows of an `old` program, with zeros for the directions that this one adds."""
        left_out = 0 if self.magnitudes is None else len(self.magnitudes)
        ends = len(old.kind) - left_out, len(old.kind) + len(old.lower) - 2 * left_out
        return np.insert(values, np.repeat(ends, [len(self.kind) - len(old.kind), len(self.lower) - len(old.lower)]), 0)

    def pinned(self, channel: int) -> "Program":
        """With one shaped channel held at the top of the ripple band.

        The level is the middle of the band that the pattern really fills. When a limit keeps the whole beam
        under the top, this row makes the true level the one that the ceilings and the gain were set from.
        """
        return replace(
            self,
            lower=np.append(self.lower, channel),
            slopes=np.insert(self.slopes, -1, self.slopes[channel], axis=0),
            offsets=np.insert(self.offsets, -1, -BAND_NEPERS),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Where a solver ended. `converged` is its own word, and never evidence that a mask holds.

    The first-order solver adds its `multipliers`, and an `estimate` of the cost that it would converge to, and
    `ceiling_price`, what that cost would rise by if all ceilings were a neper lower.
    `duals` are the rows' own, as the interior-point method writes them.
    `exact_solver` names the solver, if this is the exact SOCP's optimum.
    """

    z: np.ndarray
    y: np.ndarray
    converged: bool
    iterations: int
    multipliers: np.ndarray | None = None
    estimate: float | None = None
    duals: np.ndarray | None = None
    ceiling_price: float | None = None
    exact_solver: str | None = None
