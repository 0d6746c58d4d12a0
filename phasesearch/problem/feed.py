"""From the free variables, the channels, to the elements' excitations, and back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Feed:
    """Each of n channels shares its power equally among some of the N elements, so |w| = |z|.

    Attributes:
        groups: For each element (N,), the channel that drives it, or -1 if it is disabled.
        amplitudes: The elements' amplitudes (N,) on any scale, if only their phases are free.
    """

    groups: np.ndarray
    amplitudes: np.ndarray | None = None

    @classmethod
    def of_elements(cls, enabled: np.ndarray, are_equal: bool = False) -> "Feed":
        """One channel for each enabled element."""
        return cls(np.where(enabled, np.cumsum(enabled) - 1, -1), np.ones(len(enabled)) if are_equal else None)

    def joined(self, labels: np.ndarray) -> "Feed":
        """The feed in which driven elements with the same label (N,) share a channel."""
        groups = np.full(len(labels), -1)
        groups[self.driven] = np.unique(labels[self.driven], return_inverse=True)[1]
        return replace(self, groups=groups)

    @property
    def driven(self) -> np.ndarray:
        return self.groups >= 0

    @property
    def count(self) -> int:
        return len(self.leaders)

    @property
    def is_direct(self) -> bool:
        """Whether the channels are the elements themselves."""
        return self.count == len(self.groups)

    @cached_property
    def leaders(self) -> np.ndarray:
        """The first element (n,) of each channel."""
        numbers, first = np.unique(self.groups, return_index=True)
        return first[numbers >= 0]

    @cached_property
    def basis(self) -> Any:
        """The sparse real matrix (N, n) that takes channels to excitations."""
        from scipy import sparse

        driven = np.flatnonzero(self.driven)
        entries = self._shares[driven], (driven, self.groups[driven])
        return sparse.csr_array(entries, shape=(len(self.groups), self.count))

    def weights(self, channels: np.ndarray) -> np.ndarray:
        """The excitations (..., N) for channels (..., n)."""
        return channels if self.is_direct else channels[..., self.groups] * self._shares

    def channels(self, weights: np.ndarray) -> np.ndarray:
        """The channels (n,) for excitations (N,) that the feed can make."""
        return weights[self.leaders] / self._shares[self.leaders]

    def reduce(self, fields: np.ndarray) -> np.ndarray:
        """Rows over the elements (M, N) as rows over the channels (M, n)."""
        if self.is_direct:
            return fields
        return fields[:, self.leaders] if self.count == self.driven.sum() else fields @ self.basis

    @cached_property
    def _shares(self) -> np.ndarray:
        return self.driven / np.sqrt(np.bincount(self.groups[self.driven])[self.groups])
