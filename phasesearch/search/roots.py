"""A move for evenly spaced lines: reflect roots of the array polynomial in the unit circle.

A reflection keeps the power pattern, and changes the field's phases and the excitations. Under a limit on the
amplitudes, the local optima differ mostly in which roots lie inside the circle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.lattice import find_lattice
from phasesearch.convex.scorer import Scorer

_MOST_SITES = 160  # Finding the roots costs their cube.
_LEAST_LOG_RADIUS = 1.5  # over the count of sites: a root nearer to the circle is a null, whose side matters little
_MOST_KICKS = 5
_MOST_PAIRED = 40  # roots
_TRIES = 3
_LEAST_GAIN = 1e-3  # of the unevenness


@dataclass(frozen=True, eq=False)
class Roots:
    """The channels as a polynomial in x = exp(j 2 pi u d).

    Attributes:
        coefficients: Gives those of the excitations (K,) that have some phases at the control points.
        powers: The share (K,) of the power that each would have if the amplitudes were as even as they can be.
        x: Its value (L,) at the control points.
    """

    coefficients: Callable[[np.ndarray], np.ndarray]
    powers: np.ndarray
    x: np.ndarray

    @classmethod
    def of(cls, scorer: Scorer) -> "Roots | None":
        """None unless the channels' centres are evenly spaced along a cut."""
        model, problem = scorer.model, scorer.model.problem
        array, feed = problem.array, model.feed
        if not (isinstance(array, ModelArray) and array.is_flat and feed.matrix is None):
            return None
        if problem.mask.kind != "cut" or problem.mask.is_ring:
            return None
        along = array.positions_wavelengths @ problem.directions(np.array([[1.0, 0.0]]))[0]
        groups = feed.groups[feed.driven]
        centres = np.bincount(groups, along[feed.driven]) / np.bincount(groups)
        lattice = find_lattice(np.column_stack([centres, 0 * centres]))
        if lattice is None or not 3 <= len(lattice.x_wavelengths) <= _MOST_SITES:
            return None
        spacing = lattice.x_wavelengths[1] - lattice.x_wavelengths[0]
        powers = lattice.spread(np.abs(feed.factors[feed.leaders]) ** 2)[:, 0]

        def coefficients(phases_rad: np.ndarray) -> np.ndarray:
            return lattice.spread(model.weights(scorer.control.spread(phases_rad))[feed.leaders])[:, 0]

        x = np.exp(2j * np.pi * spacing * scorer.control_points[:, 0])
        return cls(coefficients, powers / powers.sum(), x)

    def reflected(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray:
        """The phases (L,) after a few roots are reflected at random, and then others while that evens the amplitudes.

        A try costs FFTs and no solve, so the most even of several is taken.
        """
        roots, spectrum, factors = _factorised(self, phases_rad.tobytes())
        tries = []
        for _ in range(_TRIES):
            flipped = rng.permutation(len(roots)) < rng.integers(1, _MOST_KICKS + 1)
            flipped[~flipped], unevenness = self._evened(spectrum * factors[flipped].prod(axis=0), factors[~flipped])
            tries.append((unevenness, flipped))
        flipped = min(tries, key=lambda each: each[0])[1]
        return phases_rad + np.angle(_all_pass(roots[flipped], self.x).prod(axis=0))

    def _evened(self, spectrum: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, float]:
        """Which roots (R,) to reflect, singly or in pairs while the amplitudes gain, and the unevenness left."""
        flipped, count = np.zeros(len(factors), bool), len(factors)
        first, second = np.triu_indices(min(count, _MOST_PAIRED), 1)
        spectrum, factors = spectrum.astype(np.complex64), factors.astype(np.complex64)
        least = self._unevenness(spectrum)
        while count and (wanted := least * (1 - _LEAST_GAIN)):
            singles = spectrum * factors
            if (found := self._unevenness(singles)).min() < wanted:
                chosen = [found.argmin()]
            elif len(first) and (found := self._unevenness(singles[first] * factors[second])).min() < wanted:
                chosen = [first[found.argmin()], second[found.argmin()]]
            else:
                break
            spectrum, least = spectrum * factors[chosen].prod(axis=0), found.min()
            flipped[chosen], factors[chosen] = ~flipped[chosen], factors[chosen].conj()
        return flipped, float(least)

    def _unevenness(self, spectra: np.ndarray) -> np.ndarray:
        from scipy.fft import fft

        return ((np.abs(fft(spectra)[..., : len(self.powers)]) - np.sqrt(self.powers).astype(np.float32)) ** 2).sum(
            axis=-1
        )


@lru_cache(maxsize=16)
def _factorised(line: Roots, phases: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The roots (R,) off the circle, farthest first; the polynomial round it (M,); what reflecting each does (R, M)."""
    from scipy.fft import ifft, next_fast_len

    coefficients = line.coefficients(np.frombuffer(phases))
    roots, size = np.roots(coefficients[::-1]), next_fast_len(len(coefficients))
    distances = np.abs(np.log(np.abs(roots).clip(1e-9)))
    roots = roots[np.argsort(-distances)[: np.count_nonzero(distances > _LEAST_LOG_RADIUS / len(coefficients))]]
    circle = np.exp(2j * np.pi * np.arange(size) / size)
    return roots, ifft(coefficients / np.linalg.norm(coefficients), size), _all_pass(roots, circle)


def _all_pass(roots: np.ndarray, x: np.ndarray) -> np.ndarray:
    """What (R, M) multiplies the polynomial at each x on the circle, when a root is reflected."""
    return (1 - roots.conj()[:, None] * x) / (x - roots[:, None])
