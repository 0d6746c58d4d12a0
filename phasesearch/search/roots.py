"""A move for lines: reflect roots of the array polynomial in the unit circle.

A reflection keeps the power pattern, and changes the field's phases and the excitations. Under a limit on the
amplitudes, the local optima differ mostly in which roots lie inside the circle. A line that is not evenly spaced has no
polynomial, so an even one of the same length stands in for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phasesearch.antenna.lattice import find_lattice
from phasesearch.convex.control_field import least_power_inverse
from phasesearch.convex.scorer import Scorer

_MOST_SITES = 160  # Finding the roots costs their cube.
_MOST_DEPTH_WAVELENGTHS = 0.25
_LEAST_LOG_RADIUS = 1.5  # over the count of sites: a root nearer to the circle is a null, whose side matters little
_MOST_KICKS, _TRIES = 5, 2
_LEAST_GAIN = 1e-3  # of the unevenness

Seeded = list[tuple[int, np.ndarray]]
Spread = Callable[[Seeded], list[np.ndarray]]  # does what `Roots.reflected_rows` does, elsewhere


@dataclass(frozen=True, eq=False)
class Roots:
    """The feed's channels as the coefficients of a polynomial in x = exp(j 2 pi u d).

    Attributes:
        spreader: Takes exp(j phase) at the control points (L,) to the coefficients (K,).
        amplitudes: Those (K,) that are most even, with a power of 1.
        x: Its value (L,) at the control points.
    """

    spreader: np.ndarray
    amplitudes: np.ndarray
    x: np.ndarray

    @classmethod
    def of(cls, scorer: Scorer) -> "Roots | None":
        """None unless even amplitudes pay, on a cut in one polarisation along which each channel has its own place."""
        feed, problem = scorer.model.feed, scorer.model.problem
        if not (scorer.model.has_spread or problem.aim.evens_amplitudes):
            return None
        if problem.domain.plane_phi_deg is None or feed.matrix is not None or len(problem.array.components) > 1:
            return None
        positions = (problem.array.positions_wavelengths - problem.array.centre_wavelengths)[feed.driven]
        groups, along = feed.groups[feed.driven], positions @ problem.directions(np.array([[1.0, 0.0]]))[0]
        centres = np.bincount(groups, along) / np.bincount(groups)
        if len(np.unique(centres.round(3))) < max(3, len(centres)) or np.ptp(positions[:, 2]) > _MOST_DEPTH_WAVELENGTHS:
            return None
        amplitudes = np.abs(feed.factors[feed.leaders])
        lattice = find_lattice(np.column_stack([centres, 0 * centres]))
        is_thinned = lattice is not None and len(lattice.x_wavelengths) < 1.5 * len(centres)
        amplitudes = lattice.spread(amplitudes)[:, 0] if lattice and is_thinned else amplitudes[np.argsort(centres)]
        if len(amplitudes) > _MOST_SITES:
            return None
        sites, u = np.linspace(centres.min(), centres.max(), len(amplitudes)), scorer.control_points[:, 0]
        rows = np.exp(2j * np.pi * np.outer(u, sites)) * np.linalg.norm(scorer.control.rows, axis=(0, 2))[:, None]
        x = np.exp(2j * np.pi * (sites[1] - sites[0]) * u)
        return cls(least_power_inverse(rows), (amplitudes / np.linalg.norm(amplitudes)).astype(np.float32), x)

    def reflected(self, rng: np.random.Generator, phases_rad: np.ndarray, spread: Spread | None = None) -> np.ndarray:
        """Rows (..., L) with some roots reflected. Each has a seed of its own, so workers can share them out."""
        rows = phases_rad.reshape(-1, phases_rad.shape[-1])
        seeded = list(zip(rng.integers(2**63, size=len(rows)).tolist(), rows, strict=True))
        return np.reshape((spread or self.reflected_rows)(seeded), phases_rad.shape)

    def reflected_rows(self, seeded: Seeded) -> list[np.ndarray]:
        return [self._reflected(np.random.default_rng(seed), phases_rad) for seed, phases_rad in seeded]

    def _reflected(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray:
        """The phases (L,) after a few roots are reflected at random, and then others while that evens the amplitudes.

        A try costs FFTs and no solve, so the most even of several is taken.
        """
        roots, spectrum, factors = _factorised(self, phases_rad.tobytes())
        tries = []
        for _ in range(_TRIES):
            flipped = rng.permutation(len(roots)) < rng.integers(1, _MOST_KICKS + 1)
            others, unevenness = self._evened(spectrum * factors[flipped].prod(axis=0), factors[~flipped])
            flipped[~flipped] = others
            tries.append((unevenness, flipped))
        flipped = min(tries, key=lambda each: each[0])[1]
        return phases_rad + np.angle(all_pass(roots[flipped], self.x).prod(axis=0))

    def _evened(self, spectrum: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, float]:
        """Which roots (R,) to reflect, one by one while the amplitudes gain, and the unevenness left."""
        spectrum, factors = spectrum.astype(np.complex64), factors.astype(np.complex64)
        flipped, least = np.zeros(len(factors), bool), self._unevenness(spectrum)
        while len(factors) and (found := self._unevenness(spectrum * factors)).min() < least * (1 - _LEAST_GAIN):
            best = found.argmin()
            spectrum, least = spectrum * factors[best], found[best]
            flipped[best], factors[best] = ~flipped[best], factors[best].conj()
        return flipped, float(least)

    def _unevenness(self, spectra: np.ndarray) -> np.ndarray:
        from scipy.fft import fft

        return ((np.abs(fft(spectra)[..., : len(self.amplitudes)]) - self.amplitudes) ** 2).sum(axis=-1)


@lru_cache(maxsize=16)
def _factorised(line: Roots, phases: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The roots (R,) off the circle, farthest first; the polynomial round it (M,); what reflecting each does (R, M)."""
    from scipy.fft import ifft, next_fast_len

    coefficients = line.spreader @ np.exp(1j * np.frombuffer(phases))
    roots, size = np.roots(coefficients[::-1]), next_fast_len(len(coefficients))
    distances = np.abs(np.log(np.abs(roots).clip(1e-9)))
    roots = roots[np.argsort(-distances)[: np.count_nonzero(distances > _LEAST_LOG_RADIUS / len(coefficients))]]
    circle = np.exp(2j * np.pi * np.arange(size) / size)
    return roots, ifft(coefficients / np.linalg.norm(coefficients), size), all_pass(roots, circle)


def all_pass(roots: np.ndarray, x: np.ndarray) -> np.ndarray:
    """What (R, M) multiplies the polynomial at each x on the circle, when a root is reflected."""
    return (1 - roots.conj()[:, None] * x) / (x - roots[:, None])
