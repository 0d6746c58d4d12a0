"""From the free variables, the channels, to the elements' excitations, and back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.excitations import amplitude_and_phase_deg, at_peak
from phasesearch.problem.delays import Delays

_ROUNDING = 1e-15  # of a double


@dataclass(frozen=True)
class Thinning:
    """Any element may be off, and limits on the amplitudes apply among those that are on."""

    most_active: int | None = None
    has_equal_phases: bool = False


@dataclass(frozen=True, eq=False)
class Feed:
    """A linear map from n channels to N elements.

    Attributes:
        groups: For each element (N,), the channel that drives it, or -1 if it is disabled.
        factors: Each element's excitation (N,) when its channel is at 1.
        matrix: If elements draw on several channels, the whole map (N, n). It stands in for the two above.
        is_phase_only: Whether all channels have one amplitude.
        fixed: The channel, if any, that drives the elements whose excitations are given. It is 1 on their scale,
            on which no element may pass 1.
        delays: Any true time delays. The map already holds their phase at the frequency of the excitations.
        amplifier_dbw: The full power of each element's amplifier.
        keeps_scale: Whether amplitude 1 is that power. Otherwise the strongest element has it, on any scale.
        thinning: If it has any, each channel drives one element.
    """

    groups: np.ndarray
    factors: np.ndarray
    matrix: np.ndarray | None = None
    is_phase_only: bool = False
    fixed: int | None = None
    delays: Delays | None = None
    amplifier_dbw: float = 0.0
    keeps_scale: bool = False
    thinning: Thinning | None = None

    @classmethod
    def of_elements(cls, enabled: np.ndarray) -> "Feed":
        """One channel for each enabled element."""
        return cls(np.where(enabled, np.cumsum(enabled) - 1, -1), 1.0 * enabled)

    def joined(self, labels: np.ndarray) -> "Feed":
        """The feed in which driven elements with the same label (N,) share a channel."""
        groups = np.full(len(labels), -1)
        groups[self.driven] = np.unique(labels[self.driven], return_inverse=True)[1]
        return replace(self, groups=groups)

    @cached_property
    def driven(self) -> np.ndarray:
        return self.groups >= 0

    @property
    def count(self) -> int:
        return len(self.leaders) if self.matrix is None else self.matrix.shape[1]

    @property
    def is_shared(self) -> bool:
        """Whether a channel may drive several elements."""
        return self.matrix is not None or self.count < self.driven.sum()

    @cached_property
    def sole_channels(self) -> np.ndarray:
        """For each element (N,), the one channel that drives it, or -1 if none does or several do."""
        if self.matrix is None:
            return self.groups
        return np.where(np.count_nonzero(self.matrix, axis=1) == 1, np.abs(self.matrix).argmax(axis=1), -1)

    @cached_property
    def is_direct(self) -> bool:
        """Whether each element has a channel of its own, in its own order and phase."""
        in_order = np.array_equal(self.groups, np.arange(len(self.groups)))
        return self.matrix is None and in_order and np.isrealobj(self.factors)

    @cached_property
    def leaders(self) -> np.ndarray:
        """The strongest element (n,) of each channel."""
        order = np.argsort(-np.abs(self.factors), kind="stable")
        numbers, first = np.unique(self.groups[order], return_index=True)
        return order[first[numbers >= 0]]

    @cached_property
    def norms(self) -> np.ndarray:
        """The size of the excitations that each channel (n,) makes alone."""
        if self.matrix is not None:
            return np.linalg.norm(self.matrix, axis=0)
        return np.sqrt(np.bincount(self.groups[self.driven], np.abs(self.factors[self.driven]) ** 2))

    @cached_property
    def whitening(self) -> np.ndarray:
        """What takes unknowns z to channels whose excitations have |w| = |z|: a matrix, or its diagonal (n,)."""
        return 1 / self.norms if self.matrix is None else np.linalg.inv(np.linalg.qr(self.matrix, mode="r"))

    @cached_property
    def basis(self) -> Any:
        """Without a `matrix`, the sparse one (N, n) that takes those unknowns to the excitations."""
        from scipy import sparse

        driven, groups = np.flatnonzero(self.driven), self.groups[self.driven]
        entries = self.factors[driven] / self.norms[groups], (driven, groups)
        return sparse.csr_array(entries, shape=(len(self.groups), self.count))

    @cached_property
    def channel_rows(self) -> Any:
        """The matrix (n, n) that takes those unknowns to the channels. It is sparse unless there is a `matrix`."""
        from scipy import sparse

        return sparse.diags_array(self.whitening, format="csr") if self.matrix is None else self.whitening

    @cached_property
    def peak_rows(self) -> Any:
        """The same for the elements that can be the strongest: one for each channel, or with a `matrix` all."""
        if self.matrix is not None:
            return self.matrix @ self.whitening
        return (self.channel_rows * np.abs(self.factors[self.leaders])).tocsr()

    @property
    def peak_elements(self) -> np.ndarray:
        """The element of each of the `peak_rows`."""
        return self.leaders if self.matrix is None else np.arange(len(self.matrix))

    @property
    def full_channel(self) -> float:
        """The amplitude of a channel at which it gives some element full power."""
        return 1 / float(np.abs(self.factors if self.matrix is None else self.matrix).max())

    def weights(self, channels: np.ndarray) -> np.ndarray:
        """The excitations (..., N) for channels (..., n)."""
        return channels[..., self.groups] * self.factors if self.matrix is None else channels @ self.matrix.T

    def reduce(self, fields: np.ndarray) -> np.ndarray:
        """Rows over the elements (..., N) as rows over the channels (..., n)."""
        if self.matrix is not None:
            return fields @ self.matrix
        if not self.is_shared:
            return fields[..., self.leaders] * self.factors[self.leaders]
        return (fields.reshape(-1, fields.shape[-1]) @ self.basis * self.norms).reshape(*fields.shape[:-1], self.count)

    def whitened(self, fields: np.ndarray) -> np.ndarray:
        """Rows over the elements (..., N) as rows over the unknowns z of `whitening` (..., n)."""
        return self.reduce(fields) * self.whitening if self.matrix is None else self.reduce(fields) @ self.whitening

    def channels(self, weights: np.ndarray) -> np.ndarray:
        """The channels (..., n) whose excitations are nearest to these (..., N)."""
        rows = self.reduce(weights.conj()).conj()
        return rows / self.norms**2 if self.matrix is None else rows @ self.whitening.conj() @ self.whitening.T

    def of_channels(self, factors: np.ndarray) -> np.ndarray:
        """For a number (N,) at each element, that (n,) of each channel's strongest."""
        return factors[self.leaders if self.matrix is None else np.abs(self.matrix).argmax(axis=0)]

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """The excitations (..., N) that the feed can make and that are nearest to these, on the same scale."""
        channels = self.channels(weights)
        if self.is_phase_only:
            is_on = (channels != 0) | (self.thinning is None)
            channels = (
                np.abs(channels).mean(axis=-1, keepdims=True, where=is_on) * np.exp(1j * np.angle(channels)) * is_on
            )
        return self.weights(channels)

    def on_scale(self, weights: np.ndarray) -> np.ndarray:
        """Excitations (N,) on the scale of every result and file, unless it `keeps_scale`.

        Fixed elements have their given values, and with none the largest amplitude is 1. Excitations that are
        on the scale already come back unchanged to the last bit, so that their figures can be used again.
        """
        if self.keeps_scale:
            return weights
        given = 0 if self.fixed is None else self.channels(weights)[self.fixed]
        scaled = weights / given if given else at_peak(weights)
        return weights if np.allclose(scaled, weights, _ROUNDING, 0) else scaled

    def channels_on_scale(self, weights: np.ndarray) -> np.ndarray:
        """The channels (n,) of such excitations, on a scale that is chosen in the same way."""
        return self.channels(weights) if self.keeps_scale or self.fixed is not None else at_peak(self.channels(weights))

    def as_written(self, weights: np.ndarray) -> np.ndarray:
        """The excitations (N,) that a reader of their file gets back."""
        amplitude, phase_deg = amplitude_and_phase_deg(self.on_scale(weights))
        return amplitude * np.exp(1j * np.radians(phase_deg))
