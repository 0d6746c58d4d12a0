"""The sampled problem that every solver sees: values f = A z, and named blocks of rows that bound their sizes.

Each value is scaled so that its bound is near 1. A few named real variables y, in nepers, move the bounds:

    minimise cost . y   subject to   |f| <= b   on the upper rows, of which every value has one,
                                     |f| >= b   on the lower rows,
                                     |z| <= b * norm_limit,   least <= y <= most,
                                     |z| >= b * norm_limit,   only if some ceilings are in dBi,

where each row has its own b = exp(slopes . y + offsets), and |f| is the root of the power of a value's components.
Only the lower rows are not convex. Fixing the direction of their values to a front of unit vectors u, so that they
read Re(u^H f) >= b, makes the whole a second-order cone programme. A lower row on |z| is then fixed in the same way,
along the z that the solver starts from.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.fields.operators import Dense, Stacked, sizes
from phasesearch.problem.constraints.base import LOWER, UPPER, Extremes, fit_band
from phasesearch.problem.goals import RIPPLE

DB_PER_NEPER = 20 / np.log(10)
BAND_NEPERS = 1e-6  # the width of an equality, such as equal amplitudes: interior points need an inside
_CLEAR_NEPERS = 1e-3
_ON_VARIABLES = "variables"

ByBlock = Mapping[Any, np.ndarray]  # a number for each row, under the key of its block


class Role(IntEnum):
    """What a block's values are."""

    BAND = 0  # a field with an upper and a lower bound
    UNDER = 1  # a field with an upper bound alone
    FLOOR = 2  # a field with a lower bound alone
    CONTROL = 3  # the field at a control point
    AMPLITUDE = 4  # a channel of the feed
    PEAK = 5  # an element's excitation
    PORT = 6  # a port's wave, or the excitation that it may not pass
    POWER = 7  # none: the row bounds |z|


@dataclass(frozen=True)
class Variable:
    """`count` real variables that share a name. A level is that of one state, over the lowest of them."""

    name: str
    cost: float = 0.0
    least: float = -np.inf
    most: float = np.inf
    count: int = 1
    is_level: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class RowBlock:
    """One side of one limit in one state: a row for each of the `values` (K,), which are indices into f.

    Attributes:
        slopes: For each variable that it touches, by name: a number, one for each row, or a matrix (K, count).
        scale: What each value was divided by, in units that make the values comparable.
    """

    name: str
    role: Role
    side: int
    values: np.ndarray
    slopes: Mapping[str, Any] = field(default_factory=dict)
    offsets: Any = 0.0
    scale: Any = 1.0
    state: int = 0

    @property
    def key(self) -> tuple[str, int, int]:
        return self.name, self.state, self.side

    @property
    def is_ceiling(self) -> bool:
        """Whether it holds a field under a bound that the ripple does not move."""
        return self.role == Role.UNDER and not np.any(self.slopes.get(RIPPLE, 0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """Solvers read its flat arrays, whose rows run: the upper ones in the order of f, the lower ones, the norm's.

    The first variable is the ripple. With no ripple band it lowers the floors, at a price that pays only if they
    cannot be met.

    Attributes:
        goal_name: With a goal that nothing but the mask holds back, its variable.
        magnitudes: If only the phases of z are free, its sizes (n,) on any scale.
    """

    operator: Dense | Stacked
    variables: tuple[Variable, ...]
    blocks: tuple[RowBlock, ...]
    norm_limit: float
    goal_name: str | None = None
    magnitudes: np.ndarray | None = None

    def block(self, name: str, side: int, state: int = 0) -> RowBlock:
        return next(each for each in self.blocks if each.key == (name, state, side))

    def with_blocks(self, change: Callable[[RowBlock], RowBlock]) -> "Program":
        return replace(self, blocks=tuple(map(change, self.blocks)))

    def with_variable(self, name: str, **changes: Any) -> "Program":
        changed = (replace(each, **changes) if each.name == name else each for each in self.variables)
        return replace(self, variables=tuple(changed))

    def dense(self) -> "Program":
        """With its matrix written out, as the general solvers need it."""
        return replace(self, operator=Dense.of(self.operator))

    def by_block(self, numbers: np.ndarray) -> ByBlock:
        """A solver's number for each row, and then for each of the `limits_on_y`, in a form that outlives it."""
        return {key: numbers[rows] for key, rows in self._rows.items()}

    def flat(self, numbers: ByBlock) -> np.ndarray:
        """Another program's numbers on these rows. A block's later rows, which that one lacked, get 0."""
        flat = np.zeros(len(self.offsets) + len(self.limits_on_y[1]))
        for key, rows in self._rows.items():
            own = numbers.get(key, flat[:0])[: rows.stop - rows.start]
            flat[rows.start : rows.start + len(own)] = own
        return flat

    @cached_property
    def _ordered(self) -> list[RowBlock]:
        return sorted(self.blocks, key=lambda each: (each.role == Role.POWER, each.side == LOWER))

    @cached_property
    def _rows(self) -> dict[Any, slice]:
        keys = [*(each.key for each in self._ordered), _ON_VARIABLES]
        ends = np.cumsum([0, *(len(each.values) for each in self._ordered), len(self.limits_on_y[1])]).tolist()
        return dict(zip(keys, map(slice, ends, ends[1:]), strict=True))

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each variable lies in y."""
        ends = np.cumsum([0, *(each.count for each in self.variables)]).tolist()
        return dict(zip((each.name for each in self.variables), map(slice, ends, ends[1:]), strict=True))

    def _of_rows(self, number: Callable[[RowBlock], Any]) -> np.ndarray:
        return np.concatenate([np.full(len(each.values), number(each)) for each in self._ordered])

    def _of_variables(self, name: str) -> np.ndarray:
        return np.repeat([getattr(each, name) for each in self.variables], [each.count for each in self.variables])

    @cached_property
    def slopes(self) -> np.ndarray:
        slopes = np.zeros((len(self.offsets), len(self.cost)))
        for block in self._ordered:
            for name, own in block.slopes.items():
                slopes[self._rows[block.key], self.columns[name]] = own if np.ndim(own) != 1 else own[:, None]
        return slopes

    @cached_property
    def offsets(self) -> np.ndarray:
        return self._of_rows(lambda each: each.offsets).astype(float)

    @cached_property
    def lower(self) -> np.ndarray:
        """The value that each lower row bounds."""
        own = (each for each in self._ordered if each.side == LOWER and each.role != Role.POWER)
        return np.concatenate([each.values for each in own])

    @cached_property
    def norm_row(self) -> int:
        """The place of the upper row on |z|. Any lower one comes next, and is the last."""
        return self.count + len(self.lower)

    @cached_property
    def has_least_norm(self) -> bool:
        return len(self.offsets) > self.norm_row + 1

    @property
    def count(self) -> int:
        """The number of values, M."""
        return self.operator.shape[1]

    @cached_property
    def role(self) -> np.ndarray:
        """That of each value (M,). So are the next three."""
        return self._of_rows(lambda each: each.role)[: self.count]

    @cached_property
    def scale(self) -> np.ndarray:
        return self._of_rows(lambda each: each.scale)[: self.count]

    @cached_property
    def state(self) -> np.ndarray:
        return self._of_rows(lambda each: each.state)[: self.count]

    @cached_property
    def is_ceiling(self) -> np.ndarray:
        return self._of_rows(lambda each: each.is_ceiling)[: self.count]

    @cached_property
    def cost(self) -> np.ndarray:
        return self._of_variables("cost").astype(float)

    @property
    def lowest_y(self) -> np.ndarray:
        return self._of_variables("least").astype(float)

    @cached_property
    def levels(self) -> np.ndarray:
        """Over a band, the place in y of each state's level."""
        return np.flatnonzero(self._of_variables("is_level"))

    @cached_property
    def goal(self) -> int | None:
        return None if self.goal_name is None else self.columns[self.goal_name].start

    @cached_property
    def limits_on_y(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows A and values b, with A y >= b."""
        rows, least = np.eye(len(self.cost)), np.r_[self._of_variables("least"), -self._of_variables("most")]
        return np.concatenate([rows, -rows])[np.isfinite(least)], least[np.isfinite(least)]

    @property
    def widths(self) -> np.ndarray:
        """The times (M,) that each value's upper bound moves with the ripple."""
        return self.slopes[: self.count, 0]

    @property
    def widest(self) -> float:
        return float(self.widths.max(initial=0)) or 1.0

    @cached_property
    def has_band(self) -> bool:
        return any(each.role == Role.BAND for each in self.blocks)

    @cached_property
    def in_beam(self) -> np.ndarray:
        return (self.role == Role.BAND) | (self.role == Role.FLOOR)

    def bounds(self, y: np.ndarray) -> np.ndarray:
        return np.exp(self.slopes @ y + self.offsets)

    def add_lower(self, values: np.ndarray, added: np.ndarray) -> np.ndarray:
        """Adds a number (..., rows) for each lower row to that of its value (..., M), in place."""
        for own, more in zip(values.reshape(-1, self.count), added.reshape(-1, len(self.lower)), strict=True):
            np.add.at(own, self.lower, more)
        return values

    def front(self, z: np.ndarray) -> np.ndarray:
        """The unit vectors (C, rows) along the values of the lower rows."""
        low = self.operator.forward(z)[:, self.lower]
        low[0, sizes(low) == 0] = 1
        return low / sizes(low)

    def fit(self, z: np.ndarray, size: np.ndarray | None = None) -> np.ndarray:
        """The y that suits z: each variable in turn as low as its own upper rows allow, or else as its lower.

        Give the `size` of each value if it is at hand.
        """
        size, y = self._log_sizes(z, size), np.zeros(len(self.cost))
        if len(self.levels):
            y[self.levels] = np.maximum(self._levels(size), 0)
        for index, least, rows, slopes in self._fitted_rows:
            if len(rows):
                room = (size[rows] - self.offsets[rows] - slopes @ y) / slopes[:, index]
                y[index] = room.min() if self._is_lower[rows[0]] else room.max()
            y[index] = max(y[index], least)
        return y

    @cached_property
    def _fitted_rows(self) -> list[tuple[int, float, np.ndarray, np.ndarray]]:
        """For each variable but the levels: its place, its least value, and the rows that set it, with their slopes."""
        others, least, found = ~self._of_variables("is_level"), self._of_variables("least"), []
        last = len(others) - 1 - ((self.slopes != 0) & others)[:, ::-1].argmax(axis=1)
        for index in np.flatnonzero(others).tolist():
            own = (last == index) & (self.slopes[:, index] > 0)
            rows = np.flatnonzero(own if self._is_lower[own].all() else own & ~self._is_lower)
            found.append((index, least[index], rows, self.slopes[rows]))
        return found

    def at_level(self, z: np.ndarray) -> np.ndarray:
        """z, scaled so that its lowest level is 1."""
        return z * np.exp(-min(self._levels(self._log_sizes(z))))

    def measure(self, z: np.ndarray) -> tuple[float, float]:
        """The cost of z at its own level, and its worst violation in nepers, from the samples alone."""
        z = self.at_level(z)
        y = self.fit(z)
        excess = (self._log_sizes(z) - self.slopes @ y - self.offsets) * np.where(self._is_lower, LOWER, UPPER)
        return float(self.cost @ y), float(max(0.0, excess.max(), (y - self._of_variables("most")).max()))

    def headroom(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The nepers (M,) from each value up to the top of its ripple band; infinite for one with no band."""
        return np.where(self.role == Role.BAND, (self.slopes @ y - self._log_sizes(z))[: self.count], np.inf)

    def unused_top(self, solution: "Solution") -> int | None:
        """The highest value of a ripple band, if even that one stays clear of the top of the ripple band."""
        headroom = self.headroom(solution.z, solution.y)
        return int(headroom.argmin()) if _CLEAR_NEPERS < headroom.min() < np.inf else None

    def pinned(self, value: int) -> "Program":
        """With one shaped value held at the top of the ripple band.

        The level is the middle of the band that the pattern really fills. When a limit keeps the whole beam
        under the top, this row makes the true level the one that the ceilings and the gain were set from.
        """
        slopes = {name: self.slopes[[value], own] for name, own in self.columns.items()}
        top = RowBlock(name="top", role=Role.BAND, side=LOWER, values=np.array([value]), slopes=slopes)
        return replace(self, blocks=(*self.blocks, replace(top, offsets=-BAND_NEPERS)))

    def _levels(self, log_sizes: np.ndarray) -> list[float]:
        """The level in nepers in each state."""
        size, levels = log_sizes[: self.count], []
        for state in range(len(self.levels) or 1):
            own = (self.state == state) & (self.role == (Role.BAND if self.has_band else Role.FLOOR))
            sides = (Extremes(side * size[own], self.widths[own]) for side in (UPPER, LOWER))
            levels.append(fit_band(*sides)[0] if self.has_band else size[own].min())
        return levels

    def _log_sizes(self, z: np.ndarray, size: np.ndarray | None = None) -> np.ndarray:
        size = sizes(self.operator.forward(z)) if size is None else size
        norms = [np.linalg.norm(z) / self.norm_limit] * (1 + self.has_least_norm)
        rows = np.concatenate([size, size[self.lower], norms], dtype=float)
        return np.log(np.maximum(rows, 1e-9))

    @cached_property
    def _is_lower(self) -> np.ndarray:
        return self._of_rows(lambda each: each.side == LOWER)


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Where a solver ended. `converged` is its own word, and never evidence that a mask holds.

    The first-order solver adds its `multipliers`, and an `estimate` of the cost that it would converge to.
    `ceiling_price` is what the cost would rise by if all ceilings were a neper lower.
    `duals` are the rows' own, as the interior-point method writes them.
    `exact_solver` names the solver, if this is the exact SOCP's optimum.
    """

    z: np.ndarray
    y: np.ndarray
    converged: bool
    iterations: int
    multipliers: ByBlock | None = None
    estimate: float | None = None
    duals: ByBlock | None = None
    ceiling_price: float | None = None
    exact_solver: str | None = None
