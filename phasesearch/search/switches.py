"""The part of a candidate that says which elements are on."""

import numpy as np

from phasesearch.convex.thinning.sites import Sites
from phasesearch.search.geometry import polynomials
from phasesearch.search.settings import FULL

_VIEW_ANGLES = 12
_MIRRORED_SHARE = 0.75  # of fresh layouts, where the sites allow it
_TAPERS = 0.0, 8.0  # of fresh layouts: the least and most log odds lost at the rim
_COUNTS = 0.7, 1.3  # of fresh layouts, as shares of a typical count
_SWAPS_PER_RAD, _NEAR_SHARE, _NEIGHBOURS = 8, 0.5, 6
_SAME_SWAPS = 0.5  # Layouts are one basin only if they are the same.


class Switches:
    """A `Part` of the space, with an angle for each element: 0 for on and pi for off. Any other goes to the nearer.

    Its view weighs smooth changes to the density of the elements that are on. The full view is the switches themselves.
    """

    has_roots = False
    steps: int | None = 2

    def __init__(self, sites: Sites) -> None:
        self._sites, self.size, self.freedom = sites, sites.count, sites.count
        self.dimension, self._is_full = min(self.size, _VIEW_ANGLES), False
        extents = np.ptp(sites.places, axis=0)
        self._places = sites.places[:, (extents > 1e-6) | (np.arange(3) == extents.argmax())]
        self._rim = ((self._places / np.abs(self._places).max(axis=0).clip(1e-9)) ** 2).sum(axis=1)
        self._dither = self._noise(np.random.default_rng(0), is_mirrored=True)

    def set_view(self, dimension: int | str) -> None:
        self._is_full = dimension in (FULL, self.size)
        self.dimension = self.size if self._is_full else int(dimension)

    def decode(self, angles_rad: np.ndarray) -> np.ndarray:
        if self._is_full:
            return self.canonical(angles_rad)
        odds = np.asarray(angles_rad) @ self._modes() + self._dither - np.mean(_TAPERS) * self._rim
        return self._sites.angles_rad(np.argsort(np.argsort(-odds, axis=-1), axis=-1) < self._sites.typical)

    def encode(self, phases_rad: np.ndarray) -> np.ndarray:
        if self._is_full:
            return self.canonical(phases_rad)
        changes = 1.0 * self._sites.layout(phases_rad) - self._sites.layout(self.decode(np.zeros(self.dimension)))
        return (4 * changes @ self._modes().T / self.size).clip(-np.pi, np.pi)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Random density tapers."""
        sites, rows = self._sites, np.empty((count, self.size))
        for row in rows:
            odds = self._noise(rng, rng.random() < _MIRRORED_SHARE) - rng.uniform(*_TAPERS) * self._rim
            wanted = round(sites.typical * rng.uniform(*_COUNTS)) if sites.is_count_sought else sites.most
            row[:] = sites.angles_rad(self._likeliest(odds, int(np.clip(wanted, 1, sites.most))))
        return rows

    def reflect(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray:
        return phases_rad

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, steps_rad: np.ndarray) -> np.ndarray:
        """Swaps a few elements with others, half the time with near ones. A symmetric layout stays so."""
        layouts = self._sites.layout(phases_rad)
        for is_on, step_rad in zip(layouts, steps_rad, strict=True):
            images = self._sites.images_in(is_on)
            is_single = images == np.arange(self.size)
            for _ in range(1 + rng.poisson(min(_SWAPS_PER_RAD * step_rad, min(is_on.sum(), (~is_on).sum()) / 6))):
                if not len(offs := np.flatnonzero(~is_on)):
                    break
                on = rng.choice(offs)
                others = np.flatnonzero(is_on & (is_single == is_single[on]))
                if rng.random() < _NEAR_SHARE:
                    gaps = np.linalg.norm(self._places[others] - self._places[on], axis=1)
                    others = others[np.argsort(gaps, kind="stable")[: rng.integers(1, _NEIGHBOURS)]]
                if len(others):
                    off = rng.choice(others)
                    is_on[[on, images[on]]], is_on[[off, images[off]]] = True, False
        return self._sites.angles_rad(layouts)

    def mix(self, rng: np.random.Generator, phases_rad: np.ndarray, other_rad: np.ndarray) -> np.ndarray:
        """The first's count, and its layout within a random distance of the middle. Beyond that, the other's."""
        own, other = self._sites.layout(phases_rad), self._sites.layout(other_rad)
        is_mirrored = all((self._sites.images_in(each) != np.arange(self.size)).any() for each in (own, other))
        mixed = np.where(self._rim.round(9) < rng.choice(self._rim.round(9)), own, other)
        odds = 1e3 * mixed + 1e2 * (own | other) + self._noise(rng, is_mirrored)
        return self._sites.angles_rad(self._likeliest(odds, int(own.sum())))

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        """One switch puts two layouts in different basins, and no more than that from being worth a start."""
        return _SAME_SWAPS * np.sqrt(((np.cos(phases_rad) > 0) != (np.cos(others_rad) > 0)).sum(axis=-1))

    def least_distances_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        own, others = (np.where(np.cos(each) > 0, 1.0, -1.0) for each in (phases_rad, others_rad))
        return _SAME_SWAPS * np.sqrt((self.size - own @ others.T) / 2)

    def canonical(self, phases_rad: np.ndarray) -> np.ndarray:
        return self._sites.angles_rad(self._sites.layout(phases_rad))

    def _noise(self, rng: np.random.Generator, is_mirrored: bool) -> np.ndarray:
        noise, partners = rng.logistic(size=self.size), self._sites.partners
        return noise[np.minimum(np.arange(self.size), partners)] if is_mirrored and partners is not None else noise

    def _likeliest(self, odds: np.ndarray, count: int) -> np.ndarray:
        """That many, or one fewer if the last would part a mirrored pair."""
        order = np.argsort(-odds.round(9), kind="stable")
        parts_a_pair = 1 < count < self.size and abs(odds[order[count - 1]] - odds[order[count]]) < 1e-9
        return np.argsort(order) < count - parts_a_pair

    def _modes(self) -> np.ndarray:
        """Patterns (dimension, size) of unit rms: the smoothest first, and then random ones."""
        smooth = [values for _, values in polynomials(self._places, self.dimension + 1)][: self.dimension]
        rough = np.random.default_rng(1).normal(size=(self.dimension - len(smooth), self.size))
        return np.concatenate([np.reshape(smooth, (-1, self.size)) * self.size**0.5, rough])
