"""How the control points lie: which are neighbours, and the smooth functions on them."""

from itertools import combinations_with_replacement

import numpy as np

MOST_MODES = 14
_UNEVEN = 0.05


def spanning_tree(places: np.ndarray) -> tuple[np.ndarray, list[int], np.ndarray]:
    """The shortest tree: each point's parent, an order from point 0 outwards, and the length of each point's link."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    gaps, number = np.linalg.norm(places[:, None] - places, axis=-1), np.arange(len(places))
    # Links of equal length are taken in the points' order, so that rounding cannot change the tree.
    ranks = np.rint(gaps * 1e6) + 1
    costs = np.triu((ranks * len(places) + number[:, None]) * len(places) + number, 1)
    order, parent = breadth_first_order(minimum_spanning_tree(costs), 0, directed=False)
    parent[0] = 0
    return parent, order.tolist(), gaps[number, parent]


def polynomials(places: np.ndarray, wanted: int) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """Orthogonal polynomials on the points with their leading terms, whole degrees at a time, but no constant."""
    centred = places - places.mean(axis=0)
    centred /= max(np.abs(centred).max(), 1e-9)
    basis, found = np.ones((1, len(places))) / np.sqrt(len(places)), []
    for degree in range(1, MOST_MODES):
        for axes in combinations_with_replacement(range(places.shape[1]), degree):
            values = centred[:, axes].prod(axis=1)
            for _ in range(2):
                values = values - (basis @ values) @ basis
            if (size := np.linalg.norm(values)) > 1e-6:
                basis = np.vstack([basis, values / size])
                found.append((axes, basis[-1]))
        if len(found) >= wanted - 1:
            break
    return found


def ripples(places: np.ndarray) -> np.ndarray:
    """Every standing wave (L, L - 1) on the points, from the smoothest to the roughest."""
    squares = ((places[:, None] - places) ** 2).sum(axis=-1)
    # Unequal links part the waves that a symmetric beam would leave alike, so that rounding cannot mix them.
    weights = 1 + _UNEVEN * np.sin(np.arange(len(places)) ** 2)
    links = np.outer(weights, weights) / (1 + squares) ** 3
    waves = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)[1][:, 1:]
    return waves * np.sign(weights**50 @ waves)


def quadratics(places: np.ndarray) -> np.ndarray:
    """The values (L, 5) of u, v, u u, v v and 2 u v, along the two axes in which the points spread most."""
    centred = places - places.mean(axis=0)
    u, v = np.linalg.svd(centred, full_matrices=len(places) < 2)[2][:2] @ centred.T
    return np.column_stack([u, v, u * u, v * v, 2 * u * v])


def mirrored_curvature(curvature: np.ndarray, axis_rad: float) -> np.ndarray:
    """The weights of the last three `quadratics`, for a saddle as strongly curved that is mirrored about this axis."""
    sizes, axes = np.linalg.eigh(curvature[[[0, 2], [2, 1]]])
    root, (cos, sin) = axes * np.sqrt(np.abs(sizes)) @ axes.T, (np.cos(2 * axis_rad), np.sin(2 * axis_rad))
    return (root @ [[cos, sin], [sin, -cos]] @ root)[[0, 1, 0], [0, 1, 1]]
