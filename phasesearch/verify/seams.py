"""The lines along which a tabulated level bends, found near any cell.

A level can dip and come back between a cell's samples. It is furthest from a smooth one on these lines.
"""

from collections.abc import Callable

import numpy as np

from phasesearch.problem.curves import Pieces

_PIECES_PER_RAD = 6


class Seams:
    """Curves in short pieces, each of which is nearly straight among the spots that `to_spots` takes points to."""

    def __init__(self, curves: Pieces, to_spots: Callable[[np.ndarray], np.ndarray], piece_uv: float) -> None:
        from scipy.spatial import KDTree

        self._curves, self._to_spots = curves, to_spots
        self._counts = np.maximum(curves.lengths / piece_uv, curves.turn_rad * _PIECES_PER_RAD).astype(int) + 1
        self._owner, self._number = curves.spans(self._counts)
        self._start, end = (self._spots(slice(None), share) for share in (0, 1))
        self._run = end - self._start
        self._half_length = np.linalg.norm(self._run, axis=1).max() / 2
        self._tree = KDTree(self._start + self._run / 2, balanced_tree=False, compact_nodes=False)

    def near(self, middles: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """For each piece within `reach` of one of some spots (C, 2 or 3): which (P,), and its nearest spot."""
        tree = type(self._tree)(middles, balanced_tree=False, compact_nodes=False)
        pairs = tree.sparse_distance_matrix(self._tree, reach + self._half_length, output_type="ndarray")
        which, piece = pairs["i"], pairs["j"]
        run, offset = self._run[piece], middles[which] - self._start[piece]
        share = (offset * run).sum(axis=1) / np.maximum((run**2).sum(axis=1), 1e-300)
        spots = self._spots(piece, share.clip(0, 1))
        is_near = np.linalg.norm(spots - middles[which], axis=1) <= reach
        return which[is_near], spots[is_near]

    def _spots(self, piece: np.ndarray | slice, share: np.ndarray | float) -> np.ndarray:
        owner = self._owner[piece]
        return self._to_spots(self._curves.at(owner, (self._number[piece] + share) / self._counts[owner]))
