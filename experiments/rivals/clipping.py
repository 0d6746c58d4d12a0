"""Projections that change sizes and keep phases."""

import numpy as np


def within_drr(weights: np.ndarray, drr: float) -> np.ndarray:
    """The nearest excitations within the DRR. The best floor is a mean of the amplitudes that it clips."""
    amplitudes = np.abs(weights)
    floor = np.sqrt(amplitudes.max() * amplitudes.min() / drr) + 1e-12
    for _ in range(3):
        slopes = (amplitudes < floor) + drr * (amplitudes > drr * floor)
        floor = slopes @ amplitudes / (slopes @ slopes) if slopes.any() else floor
    return clipped(weights, floor, drr * floor)


def clipped(values: np.ndarray, lower: np.ndarray | float, upper: np.ndarray | float) -> np.ndarray:
    sizes = np.maximum(np.abs(values), 1e-300)
    return values * (np.clip(sizes, lower, upper) / sizes)
