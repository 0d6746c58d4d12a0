"""Sets of excitations: their written form, and which count as the same."""

import numpy as np

SAME_OVERLAP = 0.99
AMPLITUDE_DIGITS = 10
PHASE_DIGITS = 8


def amplitude_and_phase_deg(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers that an excitation file holds, rounded to its digits."""
    amplitude = np.round(np.abs(weights), AMPLITUDE_DIGITS)
    return amplitude, np.where(amplitude > 0, np.round(np.degrees(np.angle(weights)), PHASE_DIGITS), 0) + 0.0


def at_peak(weights: np.ndarray) -> np.ndarray:
    """The same, with a largest amplitude of 1."""
    return weights / np.abs(weights).max()


def are_same(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets are nearly parallel, directly or after one is reversed and conjugated.

    Two sets of several beams (K, N) are the same if each beam of the first is, with some beam of the second.
    """
    first, second = (np.atleast_2d(each) / np.linalg.norm(each, axis=-1, keepdims=True) for each in (first, second))
    overlaps = np.maximum(np.abs(first.conj() @ second.T), np.abs(first @ second[:, ::-1].T))
    return bool(overlaps.max(axis=1).min() >= SAME_OVERLAP)
