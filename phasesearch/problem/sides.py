"""The distance from points to a polygon, found without measuring each point against every side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_PARTS = 4  # into which a chain of sides is cut
_MOST_PAIRS = 1 << 21  # of points and sides in one batch, should every side need a look
_LEAST_BATCH = 256
_FEW_SIDES = 32  # which are quicker to take one by one
_ROUNDING = 1e-14


class _Chains(NamedTuple):
    """Runs of neighbouring sides, each in a rectangle that lies along the chord between its ends.

    Attributes:
        turn: What turns the chord to the real axis. The rectangle then has a `middle`, and reaches `half` from it.
        first, counts: The chains on the next level into which it is cut.
    """

    start: np.ndarray
    end: np.ndarray
    turn: np.ndarray
    middle: np.ndarray
    half: np.ndarray
    first: np.ndarray
    counts: np.ndarray


class SideTree:
    """A chain's chord stands for it, unless its rectangle could hold the side that is nearest a point."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray, ring_sizes: Sequence[int]) -> None:
        """The sides' complex ends (K,), ring after ring."""
        in_ring, size, finer = _numbers(np.array(ring_sizes)), 1, np.arange(len(starts))
        self._levels: list[_Chains] = []
        while size < max(*ring_sizes, 2):
            opens = in_ring % size == 0
            firsts, chain = np.flatnonzero(opens), np.cumsum(opens) - 1
            start, end = starts[firsts], ends[np.r_[firsts[1:], len(starts)] - 1]
            turn = np.exp(-1j * np.angle(end - start))
            turned = (np.array([starts, ends]) * turn[chain])[..., None].view(float)
            low = np.minimum.reduceat(turned.min(axis=0), firsts) @ [1, 1j]
            high = np.maximum.reduceat(turned.max(axis=0), firsts) @ [1, 1j]
            parts = np.searchsorted(finer, firsts), np.bincount(chain[finer])
            self._levels.insert(0, _Chains(start, end, turn, (low + high) / 2, (high - low) / 2, *parts))
            size, finer = size * _PARTS, firsts

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From complex points (M,), and zero inside."""
        if len(self._levels[-1].start) <= _FEW_SIDES:
            return self._side_by_side(points)
        size = max(_MOST_PAIRS // len(self._levels[-1].start), _LEAST_BATCH)
        batches = (self._distance(points[at : at + size]) for at in range(0, len(points), size))
        return np.concatenate([np.empty(0), *batches])

    def _side_by_side(self, points: np.ndarray) -> np.ndarray:
        u, v, sides = points.real.copy(), points.imag.copy(), self._levels[-1]
        nearest, inside = np.full(len(u), np.inf), np.zeros(len(u), bool)
        for start, end in zip(sides.start.tolist(), sides.end.tolist(), strict=True):
            run, du, dv = end - start, u - start.real, v - start.imag
            along = ((du * run.real + dv * run.imag) / abs(run) ** 2).clip(0, 1)
            nearest = np.minimum(nearest, (du - along * run.real) ** 2 + (dv - along * run.imag) ** 2)
            if run.imag:
                inside ^= ((start.imag > v) != (end.imag > v)) & (du < dv * (run.real / run.imag))
        return np.where(inside, 0, np.sqrt(nearest))

    def _distance(self, points: np.ndarray) -> np.ndarray:
        """A point is inside if a ray from it crosses an odd number of sides, or of the chords that stand for them."""
        nearest, crossings = np.full(len(points), np.inf), np.zeros(len(points), int)
        owner, chain = np.divmod(np.arange(len(points) * len(self._levels[0].start)), len(self._levels[0].start))
        for level in self._levels:
            point, start, end, are_sides = (
                points[owner],
                level.start[chain],
                level.end[chain],
                level is self._levels[-1],
            )
            from_middle = (point * level.turn[chain] - level.middle[chain]).view(float)
            least = np.abs(np.maximum(np.abs(from_middle) - level.half[chain].view(float), 0).view(complex))
            np.minimum.at(nearest, owner, least if are_sides else np.abs(point - start))
            is_cut = (least <= nearest[owner] + _ROUNDING) & (not are_sides)
            is_left, ends_above = ((end - start).conj() * (point - start)).imag > 0, end.imag > point.imag
            crosses = ((start.imag > point.imag) != ends_above) & (is_left == ends_above)
            crossings += np.bincount(owner[crosses & ~is_cut], minlength=len(points))
            counts = level.counts[chain[is_cut]]
            owner, chain = owner[is_cut].repeat(counts), level.first[chain[is_cut]].repeat(counts) + _numbers(counts)
        return np.where(crossings % 2, 0, nearest)


def _numbers(counts: np.ndarray) -> np.ndarray:
    """0, 1, 2 and so on, starting again after each count."""
    return np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
