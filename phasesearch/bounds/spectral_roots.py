"""The excitations that share one power pattern: each zero off the unit circle can be mirrored in it."""

import numpy as np

_ON_CIRCLE = 1e-3
_MOST_ENUMERATED_ZEROS = 12
_WALKERS = 64


class Zeros:
    """The zeros of a power pattern with the autocorrelation `lags` (N,), from lag 0 up. It must not be negative.

    A choice (free_count,) of booleans says which of the zeros off the circle are mirrored to its outside.
    """

    def __init__(self, lags: np.ndarray) -> None:
        self._count = len(lags)
        coefficients = np.r_[lags[:0:-1], lags[0].real * (1 + 1e-13), lags[1:].conj()]
        roots = np.roots(coefficients)
        roots = np.r_[roots, np.full(len(coefficients) - 1 - len(roots), np.inf)]
        inner = roots[np.argsort(np.abs(roots))[: self._count - 1], None]
        # Products of values on the circle stay accurate where expanding the polynomial would not.
        circle = np.exp(2j * np.pi * np.arange(self._count) / self._count)
        self._values = np.prod(circle - inner, axis=0)
        free = inner[np.abs(inner[:, 0]) < 1 - _ON_CIRCLE]
        self._turns_rad = np.angle((1 - free.conj() * circle) / (circle - free))
        self.free_count = len(free)

    def weights(self, choices: np.ndarray) -> np.ndarray:
        """Excitations (..., N) with peak amplitude 1, for choices (..., free_count)."""
        weights = np.fft.fft(self._values * np.exp(1j * (choices @ self._turns_rad)))
        return weights / np.abs(weights).max(axis=-1, keepdims=True)

    def evenness(self, choices: np.ndarray) -> np.ndarray:
        """1 / DRR (...)."""
        return np.abs(self.weights(choices)).min(axis=-1)

    def ranked_choices(self) -> np.ndarray:
        """Choices by rising DRR: all of them if they are few, or else the best that seeded descents meet."""
        if self.free_count <= _MOST_ENUMERATED_ZEROS:
            choices = (np.arange(2**self.free_count)[:, None] >> np.arange(self.free_count) & 1).astype(bool)
        else:
            choices = self._descend(np.random.default_rng(0).random((64 * _WALKERS, self.free_count)) < 0.5)
        return choices[np.argsort(-self.evenness(choices), kind="stable")]

    def _descend(self, starts: np.ndarray) -> np.ndarray:
        """Every choice met on the way down from the best of the starts, by mirroring one zero at a time."""
        walkers = starts[np.argsort(-self.evenness(starts), kind="stable")[:_WALKERS]]
        met = []
        while len(walkers):
            met.append(walkers)
            near = walkers[:, None] ^ np.eye(self.free_count + 1, self.free_count, -1, dtype=bool)
            best = self.evenness(near).argmax(axis=1)
            walkers = near[np.arange(len(near)), best][best > 0]
        return np.unique(np.concatenate(met), axis=0)
