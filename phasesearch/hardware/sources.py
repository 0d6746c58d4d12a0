"""What a `Form` bounds beside the field: the channels, the excitations, and the ratios at the ports."""

from collections.abc import Sequence

import numpy as np

from phasesearch.problem.constraints.base import Form
from phasesearch.problem.feed import Feed


def over(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The weights over complex values, or 0 where a value is: the slopes of a weighted sum of logarithms."""
    return values.conj() * (weights / (values.real**2 + values.imag**2 + np.float32(1e-24)))


class ChannelValues:
    """The channels themselves."""

    reads_phases = False

    def __init__(self, feed: Feed) -> None:
        self.feed = feed

    def values(self, channels: np.ndarray) -> np.ndarray:
        """Complex values (..., S or 1, R) for channels (..., n)."""
        return channels[..., None, :]

    def slopes(self, channels: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The slopes (n,) of the sum of their logarithms times `weights` (S, R)."""
        return over(weights.sum(axis=0), channels)


class ElementValues(ChannelValues):
    def values(self, channels: np.ndarray) -> np.ndarray:
        return self.feed.weights(channels).astype(np.complex64)[..., None, :]

    def slopes(self, channels: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.feed.reduce(over(weights.sum(axis=0), self.values(channels)))[0]


class PortValues(ChannelValues):
    """Each driven port's wave over its excitation, in units of its limit."""

    reads_phases = True

    def __init__(self, feed: Feed, forms: Sequence[Form]) -> None:
        super().__init__(feed)
        self._ratios = np.array([np.concatenate([each[feed.driven] for each in form.port_ratios]) for form in forms])
        self._owners = np.resize(np.flatnonzero(feed.driven), self._ratios.shape[1])

    def values(self, channels: np.ndarray) -> np.ndarray:
        weights = self.feed.weights(channels)
        return np.tensordot(weights, self._ratios, (-1, -1)) / weights[..., None, self._owners]

    def slopes(self, channels: np.ndarray, weights: np.ndarray) -> np.ndarray:
        excitations = self.feed.weights(channels)
        own = np.bincount(self._owners, weights.sum(axis=0), len(excitations))
        slopes = np.tensordot(over(weights, self._ratios @ excitations), self._ratios) - over(own, excitations)
        return self.feed.reduce(slopes[None])[0]
