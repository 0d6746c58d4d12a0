"""The rows of a joint program, and their augmented Lagrangian.

A row reads side (size / exp(bound) - 1) <= 0. Its bound is in nepers, and linear in some named variables y.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from phasesearch.convex.joint.sizes import Sizes

_FARTHEST_NEPERS = 40.0


@dataclass(frozen=True)
class Linear:
    """A constant plus some variables, by their places in y, times slopes. Each number may be one for each row."""

    constant: Any = 0.0
    slopes: Mapping[int, Any] = field(default_factory=dict)

    def __add__(self, other: Any) -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.constant + other, self.slopes)
        places = dict.fromkeys([*self.slopes, *other.slopes])
        slopes = {place: self.slopes.get(place, 0.0) + other.slopes.get(place, 0.0) for place in places}
        return Linear(self.constant + other.constant, slopes)

    def __mul__(self, factor: Any) -> "Linear":
        return Linear(self.constant * factor, {place: slope * factor for place, slope in self.slopes.items()})

    def __sub__(self, other: Any) -> "Linear":
        return self + other * -1.0

    def at(self, y: Sequence[float] | np.ndarray) -> Any:
        return self.constant + sum(slope * y[place] for place, slope in self.slopes.items())


@dataclass(frozen=True, kw_only=True, eq=False)
class RowRun:
    """Rows on some `values` (M,) of one `source`. The multipliers of its `key` pass from one program to the next.

    If they are not met, what that would cost `is_owed`, unless the cost is measured without them.
    """

    key: Hashable
    source: Sizes
    values: np.ndarray
    side: int
    bound: Linear
    weight: Any
    is_owed: bool = True


class Rows:
    """Some runs, laid out flat.

    Attributes:
        pressed: How hard each row pressed at the last evaluation: max(0, weight row + multiplier / rho).
    """

    def __init__(self, runs: Sequence[RowRun], variables: int, multipliers: Mapping[Hashable, np.ndarray]) -> None:
        from scipy import sparse

        self._sources = list(dict.fromkeys(run.source for run in runs))
        starts, ends = np.cumsum([0, *(each.count for each in self._sources)]), np.cumsum([0, *map(_length, runs)])
        self._own = list(map(slice, starts, starts[1:]))
        self._count, self._places = (
            int(starts[-1]),
            dict(zip((r.key for r in runs), map(slice, ends, ends[1:]), strict=True)),
        )
        first = dict(zip(self._sources, starts, strict=False))
        self._values = np.concatenate([run.values + first[run.source] for run in runs])
        self._offsets = np.concatenate([np.full(_length(run), run.bound.constant, float) for run in runs])
        self.weights = np.concatenate([np.full(_length(run), run.side * run.weight, float) for run in runs])
        entries = [
            (np.full(_length(run), slope, float), np.arange(start, start + _length(run)), np.full(_length(run), place))
            for run, start in zip(runs, ends, strict=False)
            for place, slope in run.bound.slopes.items()
        ]
        slopes, rows, places = map(np.concatenate, zip(*entries, strict=True))
        self._slopes = sparse.csr_array((slopes, (rows, places)), (len(self._values), variables))
        self._transposed = self._slopes.T.tocsr()
        self._counts = np.concatenate([np.full(_length(run), run.is_owed) for run in runs])
        self.multipliers, self.pressed = np.zeros((2, len(self._values)))
        for key, own in self._places.items():
            known = multipliers.get(key, self.pressed[:0])[: own.stop - own.start]
            self.multipliers[own.start : own.start + len(known)] = known

    @property
    def by_key(self) -> dict[Hashable, np.ndarray]:
        return {key: self.multipliers[own] for key, own in self._places.items()}

    @property
    def worst(self) -> float:
        """The largest row at the last evaluation."""
        return float((self._rows / np.abs(self.weights)).max())

    @property
    def squared_slopes(self) -> np.ndarray:
        """For each variable, the sum over the rows of its weighted slope's square."""
        return self._transposed.power(2) @ self.weights**2

    def penalty(
        self, channels: np.ndarray, y: np.ndarray, rho: float, gradients: tuple[np.ndarray, np.ndarray]
    ) -> float:
        """Its value. Its `gradients` are added to those by the channels and by y."""
        size = np.concatenate([each.of(channels, y) for each in self._sources]).take(self._values)
        per_bound = np.exp(-(self._slopes @ y + self._offsets).clip(-_FARTHEST_NEPERS, _FARTHEST_NEPERS))
        self._rows = (size * per_bound - 1) * self.weights
        self.pressed = pressed = np.maximum(self._rows + self.multipliers / rho, 0)
        forces = pressed * self.weights * per_bound * rho
        np.subtract(gradients[1], self._transposed @ (forces * size), out=gradients[1])
        forces = np.bincount(self._values, forces, self._count)
        for source, own in zip(self._sources, self._own, strict=True):
            source.pull(forces[own], *gradients)
        return rho / 2 * float(pressed @ pressed)

    def end_round(self, rho: float) -> float:
        """Updates the multipliers. Gives what the cost would yet rise by, if the rows were all met."""
        owed = float(self.pressed @ ((self.pressed * rho - self.multipliers) * self._counts))
        self.multipliers = self.pressed * rho
        return owed


def _length(run: RowRun) -> int:
    return len(run.values)
