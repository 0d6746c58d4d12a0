"""The distance from points to a polygon, in a time that grows with the logarithm of its corners."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_PARTS = 4  # into which a chain of sides is cut
_MOST_PAIRS = 1 << 22  # of points and sides in one batch, should every side need a look
_LEAST_BATCH = 256


class _Chains(NamedTuple):
    """Runs of neighbouring sides. No part of one is further than its `stray` from the chord between its ends.

    The `counts` chains into which it is cut begin at `first` on the next level.
    """

    start: np.ndarray
    end: np.ndarray
    stray: np.ndarray
    first: np.ndarray
    counts: np.ndarray


class SideTree:
    """A chain's chord stands for it, unless the chain could hold the side that is nearest a point."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray, ring_sizes: Sequence[int]) -> None:
        """The sides' complex ends (K,), ring after ring."""
        in_ring, size, firsts = _numbers(np.array(ring_sizes)), 1, np.arange(len(starts))
        self._levels = [_Chains(starts, ends, np.zeros(len(starts)), firsts, np.zeros(len(starts), int))]
        while size * _PARTS < max(ring_sizes):
            size *= _PARTS
            opens = in_ring % size == 0
            finer, firsts, chain = firsts, np.flatnonzero(opens), np.cumsum(opens) - 1
            start, end = starts[firsts], ends[np.r_[firsts[1:], len(starts)] - 1]
            stray = np.maximum.reduceat(_to_chord(starts, start[chain], end[chain]), firsts)
            self._levels.insert(
                0, _Chains(start, end, stray, np.searchsorted(finer, firsts), np.bincount(chain[finer]))
            )

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From complex points (M,), and zero inside."""
        size = max(_MOST_PAIRS // len(self._levels[-1].start), _LEAST_BATCH)
        batches = (self._distance(points[at : at + size]) for at in range(0, len(points), size))
        return np.concatenate([np.empty(0), *batches])

    def _distance(self, points: np.ndarray) -> np.ndarray:
        """A point is inside if a ray from it crosses an odd number of sides, or of the chords that stand for them."""
        nearest, crossings = np.full(len(points), np.inf), np.zeros(len(points), int)
        owner, chain = np.divmod(np.arange(len(points) * len(self._levels[0].start)), len(self._levels[0].start))
        for level in self._levels:
            point, start, end, stray = points[owner], level.start[chain], level.end[chain], level.stray[chain]
            distance = _to_chord(point, start, end)
            np.minimum.at(nearest, owner, distance + stray)
            is_cut = (distance - stray <= nearest[owner] + 1e-15) & (level is not self._levels[-1])
            is_left, ends_above = ((end - start).conj() * (point - start)).imag > 0, end.imag > point.imag
            crosses = ((start.imag > point.imag) != ends_above) & (is_left == ends_above)
            crossings += np.bincount(owner[crosses & ~is_cut], minlength=len(points))
            counts = level.counts[chain[is_cut]]
            owner, chain = owner[is_cut].repeat(counts), level.first[chain[is_cut]].repeat(counts) + _numbers(counts)
        return np.where(crossings % 2, 0, nearest)


def _to_chord(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    run, offset = end - start, points - start
    along = (offset * run.conj()).real / np.maximum(run.real**2 + run.imag**2, 1e-300)
    return np.abs(offset - along.clip(0, 1) * run)


def _numbers(counts: np.ndarray) -> np.ndarray:
    """0, 1, 2 and so on, starting again after each count."""
    return np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
