"""How the control points lie: which are neighbours, and the smooth functions on them."""

from itertools import combinations_with_replacement

import numpy as np

MOST_MODES = 14


def spanning_tree(places: np.ndarray) -> tuple[np.ndarray, list[int], np.ndarray]:
    """Prim's tree from point 0: each point's parent, the order of joining, and the length of its link."""
    parent, order = np.zeros(len(places), int), [0]
    gap, free = np.linalg.norm(places - places[0], axis=1), np.arange(len(places)) > 0
    while free.any():
        order.append(point := int(np.where(free, gap, np.inf).argmin()))
        free[point] = False
        distance = np.linalg.norm(places - places[point], axis=1)
        closer = free & (distance < gap - 1e-9)
        parent[closer], gap[closer] = point, distance[closer]
    return parent, order, gap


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
