"""Angles of a candidate that are no front's phases, such as those that split a field between two polarisations."""

import numpy as np

from phasesearch.antenna.units import wrap_rad
from phasesearch.search.settings import FULL

_SPREAD_RAD = 0.6  # of fresh angles about 0, at most


class Angles:
    """A `Part` of the space whose `size` angles each count on their own.

    Its view is the angles themselves. In a smaller one, neighbours share an angle.
    """

    has_roots = False

    def __init__(self, size: int, steps: int | None) -> None:
        self.size, self.freedom, self.dimension, self.steps = size, size, size, steps

    def set_view(self, dimension: int | str) -> None:
        self.dimension = self.size if dimension == FULL else int(dimension)

    def decode(self, angles_rad: np.ndarray) -> np.ndarray:
        return wrap_rad(angles_rad @ self._sharing())

    def encode(self, phases_rad: np.ndarray) -> np.ndarray:
        return np.angle(np.exp(1j * phases_rad) @ self._sharing().T)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return wrap_rad(rng.uniform(0, _SPREAD_RAD, (count, 1)) * rng.normal(size=(count, self.size)))

    def reflect(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray:
        return phases_rad

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, steps_rad: np.ndarray) -> np.ndarray:
        return wrap_rad(phases_rad + 2 * steps_rad[:, None] * rng.normal(size=phases_rad.shape))

    def mix(self, rng: np.random.Generator, phases_rad: np.ndarray, other_rad: np.ndarray) -> np.ndarray:
        return wrap_rad(phases_rad + rng.uniform(0, 0.5) * wrap_rad(other_rad - phases_rad))

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        return np.sqrt((wrap_rad(others_rad - phases_rad) ** 2).mean(axis=-1))

    def least_distances_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        return np.zeros((len(phases_rad), len(others_rad)))

    def canonical(self, phases_rad: np.ndarray) -> np.ndarray:
        step_rad = 2 * np.pi / (self.steps or 1)
        return wrap_rad(phases_rad if self.steps is None else np.rint(phases_rad / step_rad) * step_rad)

    def _sharing(self) -> np.ndarray:
        """Which angles each of the view's stands for (dimension, size)."""
        return np.arange(self.dimension)[:, None] == np.arange(self.size) * self.dimension // self.size
