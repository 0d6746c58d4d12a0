"""Interpolates a band-limited function of two variables from an even grid, as a sparse matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

ERROR = 5e-5  # that is aimed at, as a share of the largest value


@dataclass(frozen=True, eq=False)
class Stencils:
    """For P places on one axis: the grid nodes (P, taps) around each, and their weights (P, taps)."""

    nodes: np.ndarray
    weights: np.ndarray

    @classmethod
    def at(cls, places: np.ndarray, oversampling: float, error: float) -> "Stencils":
        """`places` are in grid steps. The weights have the least square error over the band, which is about `error`."""
        pairs = np.ceil(np.log(error) / np.log(np.tan(np.pi / 4 / oversampling)) / 2)
        offsets = np.arange(1 - int(pairs), int(pairs) + 1)
        nodes = np.floor(places).astype(int)[:, None] + offsets
        overlap = np.sinc((offsets[:, None] - offsets) / oversampling) + 1e-14 * np.eye(len(offsets))
        return cls(nodes, np.linalg.solve(overlap, np.sinc((nodes - places[:, None]) / oversampling).T).T)


def interpolation_matrix(stencils: list[Stencils], kept_nodes: list[np.ndarray], dtype: type) -> Any:
    """From the values on a grid of the sorted `kept_nodes` of both axes, flattened, to those at the P places."""
    from scipy import sparse

    rows, columns = (np.searchsorted(kept, each.nodes) for kept, each in zip(kept_nodes, stencils, strict=True))
    cells = (rows[:, :, None] * len(kept_nodes[1]) + columns[:, None, :]).astype(np.int32)
    weights = (stencils[0].weights[:, :, None] * stencils[1].weights[:, None, :]).astype(dtype)
    starts = np.arange(len(cells) + 1, dtype=np.int32) * np.int32(cells.shape[1] * cells.shape[2])
    shape = len(cells), len(kept_nodes[0]) * len(kept_nodes[1])
    return sparse.csr_array((weights.ravel(), cells.ravel(), starts), shape=shape)
