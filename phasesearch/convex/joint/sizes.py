"""The sizes that a joint program bounds, as functions of the beams' channels (K, n) and of its variables y."""

from abc import ABC, abstractmethod

import numpy as np

from phasesearch.fields.operators import Operator, sizes

TINY = 1e-18


class Sizes(ABC):
    """`count` positive numbers."""

    count: int

    @abstractmethod
    def of(self, channels: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The sizes (count,). It keeps what `pull` needs."""

    @abstractmethod
    def pull(self, forces: np.ndarray, by_channels: np.ndarray, by_y: np.ndarray) -> None:
        """Adds the gradient of the sum of the last sizes times `forces` (count,)."""


class One(Sizes):
    """The number 1, for rows on the variables alone."""

    count = 1

    def of(self, channels: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.ones(1)

    def pull(self, forces: np.ndarray, by_channels: np.ndarray, by_y: np.ndarray) -> None:
        """It is constant."""


class Amplitudes(Sizes):
    """Those of every beam's channels in turn."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.count = shape[0] * shape[1]

    def of(self, channels: np.ndarray, y: np.ndarray) -> np.ndarray:
        self._channels, self._sizes = channels, np.abs(channels) + TINY
        return self._sizes.ravel()

    def pull(self, forces: np.ndarray, by_channels: np.ndarray, by_y: np.ndarray) -> None:
        by_channels += self._channels * (forces.reshape(self._sizes.shape) / self._sizes)


class Mapped(Sizes):
    """Those of an operator's values, for each of some neighbouring `beams` in turn."""

    def __init__(self, operator: Operator, beams: range, dtype: type) -> None:
        self._operator, self._beams, self._dtype = operator, slice(beams.start, beams.stop), dtype
        self.count = len(beams) * operator.shape[1]

    def of(self, channels: np.ndarray, y: np.ndarray) -> np.ndarray:
        self._values = self._operator.forward(channels[self._beams].astype(self._dtype, copy=False))
        self._sizes = sizes(self._values) + TINY
        return self._sizes.ravel()

    def pull(self, forces: np.ndarray, by_channels: np.ndarray, by_y: np.ndarray) -> None:
        if forces.any():
            shares = forces.reshape(self._sizes.shape).astype(self._sizes.dtype, copy=False) / self._sizes
            by_channels[self._beams] += self._operator.adjoint(self._values * shares[:, None])


class Ratios(Sizes):
    """Some sizes over as many others."""

    def __init__(self, upper: Sizes, lower: Sizes) -> None:
        self._upper, self._lower, self.count = upper, lower, upper.count

    def of(self, channels: np.ndarray, y: np.ndarray) -> np.ndarray:
        self._under = self._lower.of(channels, y)
        self._ratios = self._upper.of(channels, y) / self._under
        return self._ratios

    def pull(self, forces: np.ndarray, by_channels: np.ndarray, by_y: np.ndarray) -> None:
        self._upper.pull(forces / self._under, by_channels, by_y)
        self._lower.pull(-forces * self._ratios / self._under, by_channels, by_y)
