"""What the phases of sampled patterns tell: where each port radiates from, and whether the grid resolves it."""

import numpy as np

from phasesearch.antenna.tabulated.grid import SampleGrid

_MOST_STEPS = 3000
_MOST_COMPARED_PORTS = 64


class PhaseSurvey:
    """A few thousand steps between neighbouring nodes, and every port's field at both ends of each.

    `values` is (C, A, B, N) for C components, and `nodes` (A, B, 3). Positions (N, 3) are in wavelengths
    from the origin that each port's samples are referred to.
    """

    def __init__(self, grid: SampleGrid, nodes: np.ndarray, values: np.ndarray) -> None:
        number = np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
        rows, columns = grid.joined
        start = np.r_[number[:-1][rows].ravel(), number[:, :-1][:, columns].ravel()]
        end = np.r_[number[1:][rows].ravel(), number[:, 1:][:, columns].ravel()]
        nodes, values = nodes.reshape(-1, 3), values.reshape(len(values), number.size, -1)
        # Ludwig-3 components spin round the rear pole, which would pass for a phase slope.
        front = np.flatnonzero(np.minimum(nodes[start, 2], nodes[end, 2]) > -0.2)
        chosen = front if len(front) else np.arange(len(start))
        if len(chosen) > _MOST_STEPS:
            chosen = np.random.default_rng(0).choice(chosen, _MOST_STEPS, replace=False)
        start, end = start[chosen], end[chosen]
        self._directions, self._steps = nodes[start], nodes[end] - nodes[start]
        self._fields, ahead = values[:, start], values[:, end]
        self._products = (self._fields.conj() * ahead).sum(axis=0)
        self._powers = (np.abs(self._fields) ** 2 + np.abs(ahead) ** 2).sum(axis=(0, 1)) / 2 + 1e-300

    def centres(self, guess: np.ndarray) -> np.ndarray:
        """The positions whose phase, once removed, leaves the flattest patterns; `guess` where data cannot tell."""
        centres = np.array(guess, float)
        for _ in range(3):
            products = self._without(centres)
            # The jump of half a turn at a null is no slope, so it gets no weight.
            weights = (np.abs(products) + products.real) / self._powers
            normal = np.einsum("sn,sij->nij", weights, self._steps[:, :, None] * self._steps[:, None, :])
            slopes = (weights * np.angle(products)).T @ self._steps / (2 * np.pi)
            centres += np.einsum("nij,nj->ni", np.linalg.pinv(normal, rcond=1e-3, hermitian=True), slopes)
        return centres

    def roughness(self, centres: np.ndarray) -> np.ndarray:
        """For each port (N,), the rms change from one node to the next, as a share of the rms field."""
        if not len(self._steps):
            return np.zeros(len(centres))
        return np.sqrt(np.maximum(0, 2 - 2 * self._without(centres).real.sum(axis=0) / self._powers))

    def likeness(self, centres: np.ndarray) -> float:
        """The mean correlation, 0 to 1, between different ports' patterns once the phase of `centres` is removed."""
        some = np.unique(np.linspace(0, len(centres) - 1, _MOST_COMPARED_PORTS).astype(int))
        fields = self._fields[..., some] * np.exp(-2j * np.pi * self._directions @ centres[some].T)
        fields = fields.reshape(-1, len(some))
        fields = fields / (np.linalg.norm(fields, axis=0) + 1e-300)
        return float(np.abs(fields.conj().T @ fields)[~np.eye(len(some), dtype=bool)].mean())

    def _without(self, centres: np.ndarray) -> np.ndarray:
        return self._products * np.exp(-2j * np.pi * self._steps @ centres.T)
