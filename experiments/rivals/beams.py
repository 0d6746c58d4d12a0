"""A shaped beam as a sum of steered pencil beams, for the two methods that differ only in the pencil beam."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import differential_evolution
from scipy.spatial import KDTree

from phasesearch.antenna.lattice import steering
from rivals.arena import Arena, NotApplicableError
from rivals.sampled import Sampled

# The taper (count,) along one axis, for some tuned settings.
Taper = Callable[[int, np.ndarray], np.ndarray]


def superpose(arena: Arena, taper: Taper, taper_ranges: list[tuple[float, float]]) -> None:
    """One beam a lobe, as strong as the target there. The time goes to the choices that a designer has.

    They are the shift of the beams' grid, how far past the shaped region the beams keep their strength, over
    what distance they then fade, and the taper's settings.
    """
    problem = arena.problem
    lattice = getattr(problem.array, "lattice", None)
    if lattice is None or problem.mask.kind == "near" or problem.mask.cut_phi_deg:
        raise NotApplicableError("needs like elements on a lattice")
    sampled = Sampled(problem, 16, 6)
    points = sampled.points[sampled.shaped]
    wanted = sampled.target / np.maximum(np.abs(problem.array.common_field(problem.directions(points))), 1e-3)
    tree, axes = KDTree(points), [x - x.mean() for x in (lattice.x_wavelengths, lattice.y_wavelengths)]
    lobes = [1 / (len(x) * (x[1] - x[0])) if len(x) > 1 else 0.0 for x in axes]
    if problem.mask.kind == "cut":
        lobes[1] = 0.0

    def weights(settings: np.ndarray) -> np.ndarray:
        u, v = (
            (np.arange(len(x)) - len(x) // 2 + shift) * lobe if lobe else np.zeros(1)
            for x, lobe, shift in zip(axes, lobes, settings[:2], strict=True)
        )
        distance, nearest = tree.query(np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1))
        faded = np.clip((distance / max(lobes) - settings[2]) / settings[3], 0, 1)
        table = steering(-u, axes[0]).T @ (wanted[nearest] * np.cos(np.pi / 2 * faded) ** 2) @ steering(-v, axes[1])
        return (table * np.outer(*(taper(len(x), settings[4:]) for x in axes)))[lattice.ix, lattice.iy]

    def cost(settings: np.ndarray) -> float:
        return float(sampled.costs(weights(settings)[None])[0]) if arena.is_open else np.inf

    ranges = [(0, 1), (0, 1), (0, 2), (0.05, 3), *taper_ranges]
    while arena.is_open:
        found = differential_evolution(
            cost, ranges, popsize=8, tol=1e-3, polish=False, rng=arena.rng, callback=lambda *_: not arena.is_open
        )
        arena.offer(weights(found.x))
