"""The elements that a layout chooses among, and the angles that stand for a layout in a candidate."""

import numpy as np

from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import COUNT

_MIRRORED_WAVELENGTHS = 1e-6


class Sites:
    """Each of the n channels has a switch, which is 0 for on and pi for off.

    Attributes:
        places: Where each is (n, 3), in wavelengths from the middle.
        partners: Each one's image (n,) through the middle, or None if some have none.
        most: How many may be on.
        is_count_sought: Whether the goal is the fewest elements.
        typical: About how many a good layout has on.
    """

    def __init__(self, problem: Problem, are_even: bool) -> None:
        """If the excitations `are_even`, a layout needs most of its sites."""
        from scipy.spatial import KDTree

        assert problem.feed.thinning
        places = problem.array.positions_wavelengths[problem.feed.leaders]
        self.places, self.count = places - (places.max(axis=0) + places.min(axis=0)) / 2, len(places)
        gaps, images = KDTree(self.places).query(-self.places)
        is_mirrored = gaps.max() < _MIRRORED_WAVELENGTHS and np.array_equal(images[images], np.arange(self.count))
        self.partners = images if is_mirrored else None
        self.most = min(problem.feed.thinning.most_active or self.count, self.count)
        self.is_count_sought = problem.aim.moves == COUNT
        cells = len(np.unique(np.round(self.places / 0.5), axis=0))
        self.typical = (
            min(self.most, max(1, round(0.75 * (self.count if are_even else cells))))
            if self.is_count_sought
            else self.most
        )

    def layout(self, angles_rad: np.ndarray) -> np.ndarray:
        """Those that are on (..., n): the ones nearer to 0 than to pi, but at least one and no more than may be."""
        nearness = np.cos(angles_rad)
        ranks = np.argsort(np.argsort(-nearness, axis=-1, kind="stable"), axis=-1)
        return (ranks == 0) | ((nearness > 0) & (ranks < self.most))

    @staticmethod
    def angles_rad(is_on: np.ndarray) -> np.ndarray:
        return np.where(is_on, 0.0, np.pi)

    def images_in(self, is_on: np.ndarray) -> np.ndarray:
        """What switches with each (n,): its partner if the layout is symmetric, and otherwise only itself."""
        is_symmetric = self.partners is not None and np.array_equal(is_on, is_on[self.partners])
        return self.partners if is_symmetric and self.partners is not None else np.arange(self.count)
