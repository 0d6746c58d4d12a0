"""Real unknowns from which all the beams' channels follow, so that the ties between the beams hold exactly."""

from copy import copy

import numpy as np

from phasesearch.problem.beams import BeamSet


class TiedChannels:
    """The channels (K, n) of each beam, at unit power, for unknowns x.

    x holds the real and imaginary parts of the channels of the R beams that follow none. If it `is_polar`, it holds
    their amplitudes, and then their phases times a typical amplitude.

    Attributes:
        tapers: The rows of amplitudes in a polar x: none if only phases are free, one if they are shared, or else R.
        factors: What takes each beam's root to its own channels (K, n).
        root_places: The place (K,) of each beam's root among the roots.
    """

    def __init__(self, problem: BeamSet, for_codes: bool = False, is_real: bool = False) -> None:
        """Those `for_codes` are polar, and steer by the steps of the problem's phase shifters.

        If it `is_real`, the roots' phases stay at 0, and their amplitudes count by their size.
        """
        self.is_real = is_real
        self.feed, self.roots = problem.feed, problem.roots
        bits = problem.hardware.phase_bits if for_codes and problem.hardware else None
        whole = np.ones(problem.array.count, complex)
        self.factors = np.array(
            [self.feed.of_channels(b.tie.on_steps(bits) if b.tie else whole) for b in problem.beams]
        )
        self.root_places = np.searchsorted(self.roots, [problem.root_of(each) for each in range(len(problem.beams))])
        is_even = any(own.feed.is_phase_only for own in problem.each_beam)
        self.is_polar = is_even or problem.shares_amplitudes or for_codes or is_real
        self.tapers = 0 if is_even else 1 if problem.shares_amplitudes else len(self.roots)
        self.has_followers, self._count = len(self.roots) < len(problem.beams), self.feed.count
        self._gram = None if self.feed.matrix is None else self.feed.matrix.T @ self.feed.matrix.conj()
        self._typical, self._powers = 1 / float(np.linalg.norm(self.feed.norms)), self.feed.norms**2

    def on_layout(self, is_on: np.ndarray) -> "TiedChannels":
        """With only these channels (n,) on."""
        other = copy(self)
        other.factors, other.has_followers = self.factors * is_on, True
        return other

    @property
    def movable(self) -> np.ndarray:
        """Which of the unknowns have any effect, and may move."""
        is_on = self.factors.any(axis=0)
        if not self.is_polar:
            return np.tile(is_on.repeat(2), len(self.roots))
        return np.r_[np.tile(is_on, self.tapers), np.tile(is_on & (not self.is_real), len(self.roots))]

    def summed(self, by_channels: np.ndarray) -> np.ndarray:
        """A gradient by all the beams' channels (K, n), as one by the roots' (R, n)."""
        return (self.root_places == np.arange(len(self.roots))[:, None]) @ (by_channels * self.factors.conj())

    def unknowns_of(self, channels: np.ndarray) -> np.ndarray:
        """The x that comes nearest to the roots' channels (R, n)."""
        channels = channels / np.linalg.norm(self.feed.weights(channels), axis=1, keepdims=True)
        if not self.is_polar:
            return np.ascontiguousarray(channels, complex).view(float).ravel()
        amplitudes = np.sqrt((np.abs(channels) ** 2).mean(axis=0)) if self.tapers == 1 else np.abs(channels)
        return self.joined(amplitudes, np.angle(channels) * (not self.is_real))

    def joined(self, amplitudes: np.ndarray, phases_rad: np.ndarray) -> np.ndarray:
        return np.r_[amplitudes.ravel()[: self.tapers * self._count], phases_rad.ravel() * self._typical]

    def split(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The amplitudes (1 or R, n), which may be negative, and the phases (R, n) of a polar x."""
        rows = x.reshape(-1, self._count)
        amplitudes = rows[: self.tapers] if self.tapers else np.full((1, self._count), self._typical)
        return amplitudes, rows[self.tapers :] / self._typical

    def channels(self, x: np.ndarray) -> np.ndarray:
        """It keeps what `gradient` needs."""
        if self.is_polar:
            self._amplitudes, phases_rad = self.split(x)
            self._turns = np.exp(1j * phases_rad) * (np.where(self._amplitudes < 0, -1, 1) if self.is_real else 1)
            channels = self._amplitudes * self._turns
        else:
            channels = np.ascontiguousarray(x).view(complex).reshape(-1, self._count)
        channels = channels[self.root_places] * self.factors if self.has_followers else channels
        self._pulled = channels * self._powers if self._gram is None else channels @ self._gram
        self._sizes = np.sqrt(np.vecdot(channels, self._pulled).real)[:, None]
        self._channels = channels / self._sizes
        return self._channels

    def gradient(self, by_channels: np.ndarray) -> np.ndarray:
        """At the last x, of a function that a change dc of the channels raises by Re(by_channels^H dc)."""
        along = np.vecdot(self._channels, by_channels).real[:, None] / self._sizes
        by_roots = (by_channels - along * self._pulled) / self._sizes
        if self.has_followers:
            by_roots = self.summed(by_roots)
        if not self.is_polar:
            return np.ascontiguousarray(by_roots).view(float).ravel()
        turned = by_roots * self._turns.conj()
        by_amplitudes = turned.real.sum(axis=0) if self.tapers == 1 else turned.real[: self.tapers]
        return np.concatenate([by_amplitudes.ravel(), (turned.imag * self._amplitudes / self._typical).ravel()])
