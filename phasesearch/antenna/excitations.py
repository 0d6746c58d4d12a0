"""Sets of excitations: their written form, and which count as the same."""

import numpy as np

SAME_OVERLAP = 0.99
AMPLITUDE_DIGITS = 10
PHASE_DIGITS = 8


def amplitude_and_phase_deg(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers that an excitation file holds: peak amplitude 1, rounded to the file's digits."""
    amplitude = np.round(np.abs(weights) / np.abs(weights).max(), AMPLITUDE_DIGITS)
    return amplitude, np.where(amplitude > 0, np.round(np.degrees(np.angle(weights)), PHASE_DIGITS), 0) + 0.0


def as_written(weights: np.ndarray) -> np.ndarray:
    """The excitations that a reader of their file gets back."""
    amplitude, phase_deg = amplitude_and_phase_deg(weights)
    return amplitude * np.exp(1j * np.radians(phase_deg))


def are_same(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets are nearly parallel, directly or after one is reversed and conjugated."""
    overlap = max(abs(np.vdot(first, second)), abs(first @ second[::-1]))
    return bool(overlap >= SAME_OVERLAP * np.linalg.norm(first) * np.linalg.norm(second))
