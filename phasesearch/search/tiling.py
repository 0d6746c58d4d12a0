"""The part of a candidate that says how a book's beams tile their coverage, and what their phase fronts are."""

from itertools import pairwise

import numpy as np

from phasesearch.antenna.units import wrap_rad
from phasesearch.convex.joint.tiles import Tiles
from phasesearch.search.angles import Angles

_CURVES_RAD, _SCATTERS_RAD = (0.6, 2.2), (1.0, 3.0)  # the sizes of a fresh front's curve, and of any scatter
_SCATTERED_SHARE = 0.5  # of fresh candidates
_EVEN_SHARE = 0.5  # of fresh tilings, whose rows all have about as many beams
_GROUP_SIZES = 2, 6  # the least and the most neighbours that a move tiles anew
_MOVES = {"retile": 0.55, "curve": 0.3, "shift": 0.15}


class Tiling(Angles):
    """A `Part` of the space, whose angles are those of some `Tiles`. The beams have no order.

    Its view is the changes from an even tiling with flat fronts.
    """

    def __init__(self, tiles: Tiles, steps: int | None) -> None:
        super().__init__(tiles.size, steps)
        self._tiles, self._places, self._count = tiles, tiles.places, tiles.count
        extents = np.sort(np.ptp(tiles.places, axis=0) + 1e-6)[-2:]
        self._width = float(np.prod(extents) / tiles.count) ** (1 / len(extents))
        self._even_rad = np.zeros(self.size)
        tiles.parts(self._even_rad).centres_rad[:] = self._tiled(None, np.arange(len(self._places)), self._count)

    def decode(self, angles_rad: np.ndarray) -> np.ndarray:
        return wrap_rad(self._even_rad + super().decode(angles_rad))

    def encode(self, phases_rad: np.ndarray) -> np.ndarray:
        return super().encode(phases_rad - self._even_rad)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        rows = np.empty((count, self.size))
        for beams in map(self._tiles.parts, rows):
            beams.scatters_rad[:] = rng.uniform(*_SCATTERS_RAD) * (rng.random() < _SCATTERED_SHARE)
            beams.curves_rad[:] = self._curves(rng, self._count)
            beams.centres_rad[:] = self._tiled(rng, np.arange(len(self._places)), self._count)
        return rows

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, steps_rad: np.ndarray) -> np.ndarray:
        moved = phases_rad.copy()
        for row, step_rad in zip(moved, steps_rad, strict=True):
            beams, centres = self._tiles.parts(row), self._centres(row)
            move = rng.choice(list(_MOVES), p=list(_MOVES.values()))
            nearest = np.argsort(np.linalg.norm(centres - centres[rng.integers(self._count)], axis=1))
            group = nearest[: rng.integers(_GROUP_SIZES[0], _GROUP_SIZES[1] + 1)]
            owners = np.linalg.norm(self._places[:, None] - centres, axis=-1).argmin(axis=1)
            if move == "retile" and len(served := np.flatnonzero(np.isin(owners, group))):
                beams.centres_rad[group] = self._tiled(rng, served, len(group))
            if move == "shift":
                beams.centres_rad[:] += (
                    rng.normal(size=centres.shape) * step_rad * self._width / self._tiles.per_rad / 2
                )
            else:
                beams.curves_rad[group] = self._curves(rng, len(group))
        return moved.clip(-3.14, 3.14)

    def mix(self, rng: np.random.Generator, phases_rad: np.ndarray, other_rad: np.ndarray) -> np.ndarray:
        """The beams of the first on one side of a random line, and those of the other beyond it."""
        way, kept = rng.normal(size=self._places.shape[1]), rng.integers(1, self._count)
        own, other = (
            row.reshape(self._count, -1)[np.argsort(self._centres(row) @ way)] for row in (phases_rad, other_rad)
        )
        return np.concatenate([own[:kept], other[kept:]]).ravel()

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        """The RMS distance from each centre to the other's nearest, in a tile's widths."""
        own, others = self._centres(phases_rad), self._centres(others_rad)
        squares = np.vecdot(own, own)[..., None] + np.vecdot(others, others)[..., None, :] - 2 * own @ others.mT
        return np.sqrt(squares.min(axis=-1).clip(0).mean(axis=-1)) / self._width

    def least_distances_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        gaps = [self.distance_rad(row, others_rad) for row in phases_rad]
        return np.reshape(gaps, (len(phases_rad), len(others_rad)))

    def _centres(self, phases_rad: np.ndarray) -> np.ndarray:
        return self._tiles.parts(phases_rad).centres_rad * self._tiles.per_rad

    def _curves(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Bowls or saddles, which are all alike half the time."""
        shape = 1 if rng.random() < 0.5 else count, self._places.shape[1]
        return rng.uniform(*_CURVES_RAD, shape) * rng.choice([-1, 1], shape)

    def _tiled(self, rng: np.random.Generator | None, some: np.ndarray, count: int) -> np.ndarray:
        """The centres' angles (count, d) of tiles that need equal power, in rows across some of the points."""
        extents = np.ptp(self._places[some], axis=0) + 1e-6
        axes = np.argsort(-extents, kind="stable")[:2] if len(extents) > 1 else np.zeros(2, int)
        axes = axes[::-1] if rng is None or rng.random() < 0.5 else axes
        rows = np.sqrt(count * extents[axes[0]] / extents[axes[1]]) * (np.exp(rng.normal(0, 0.35)) if rng else 1)
        rows = int(np.clip(round(rows), 1, count))
        counts = np.diff(np.arange(rows + 1) * count // rows)
        if rng:
            is_even = rng.random() < _EVEN_SHARE
            counts = rng.permutation(counts) if is_even else 1 + rng.multinomial(count - rows, np.full(rows, 1 / rows))
        power = 1.0 if rng is None else rng.uniform(0.3, 1)
        tiles = [
            tile
            for row, beams in zip(self._cut(some, axes[0], counts, power), counts, strict=True)
            for tile in self._cut(row, axes[1], np.ones(beams), power)
        ]
        return np.array([self._places[tile].mean(axis=0) for tile in tiles]) / self._tiles.per_rad

    def _cut(self, some: np.ndarray, axis: int, shares: np.ndarray, power: float) -> list[np.ndarray]:
        """Slices of the points along an axis, with these shares of their needs to a power. None is empty."""
        some = some[np.argsort(self._places[some, axis], kind="stable")]
        needs = np.cumsum(self._tiles.needs[some] ** power)
        ends = np.searchsorted(needs, np.cumsum([0, *shares]) / shares.sum() * needs[-1]).clip(0, len(some) - 1)
        return [some[start : end + 1] for start, end in pairwise(ends)]
