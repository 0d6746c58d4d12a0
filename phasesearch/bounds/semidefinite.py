"""The semidefinite relaxation: w w^H becomes any positive semidefinite matrix. It fits every array."""

import numpy as np
from scipy.linalg import block_diag

from phasesearch.bounds.inequality import Multipliers
from phasesearch.bounds.interior import SemidefiniteProgram, minimise, quadratic_forms
from phasesearch.bounds.relaxation import Relaxation
from phasesearch.bounds.tightening import Step

_DUALITY_GAP = 2e-6


class SemidefiniteSolver:
    """After `solve`, `covariance` (K, K) is the relaxed w w^H.

    The scalar unknowns are the powers of G, and the power that lies between the two sides of that on the amplitudes.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.covariance = np.zeros_like(relaxation.basis)
        self._rows = relaxation.rows @ relaxation.basis
        self._chosen, self._tangents = np.empty(0, int), np.empty(0)
        self._channels = np.concatenate([relaxation.most_rows, relaxation.least_rows]) @ relaxation.basis
        self._channel_scale = 1 / np.linalg.norm(self._channels, axis=1).max(initial=1e-9) ** 2

    def solve(self, added: np.ndarray, tangents: np.ndarray) -> Step | None:
        chosen, self._tangents = np.union1d(self._chosen, added), np.r_[self._tangents, tangents]
        point = minimise(self._program(chosen), _DUALITY_GAP)
        basis, count = self.relaxation.basis, len(self.relaxation.powers_of_top)
        ends = [len(chosen), len(chosen) + 1, len(chosen) + 1 + len(self._channels)]
        weights, power, amplitudes, _ = np.split(point.dual[count + 1 :], ends)
        self.covariance = basis @ point.matrix @ basis.conj().T
        self._chosen = chosen
        multipliers = Multipliers(
            chosen=chosen,
            rows=weights,
            power=float(power[0]),
            amplitudes=amplitudes * self._channel_scale,
        )
        return Step(
            powers=quadratic_forms(self._rows, point.matrix), unknowns=point.primal[:count], multipliers=multipliers
        )

    def _program(self, chosen: np.ndarray) -> SemidefiniteProgram:
        """The constraints in order: the rows, the power, the limit on the amplitudes, the tangents."""
        relaxation, size = self.relaxation, len(self.relaxation.basis)
        terms, limits = (part[relaxation.kinds[chosen]] for part in relaxation.terms)
        tangents, tangent_limits = relaxation.tangents(self._tangents)
        mix, by_weakest = np.full((1, size), 1 / relaxation.most_power), np.ones(1)  # Nothing else may limit it.
        if len(self._channels):
            signs = np.repeat([1, -1], [len(relaxation.most_rows), len(relaxation.least_rows)])
            mix, by_weakest = block_diag(mix, np.diag(signs * self._channel_scale)), np.r_[0, -signs]
        by_top = np.concatenate([terms, np.zeros((len(mix), terms.shape[1])), tangents])
        return SemidefiniteProgram(
            rows=self._rows[chosen],
            signs=1.0 * relaxation.signs[chosen],
            mixed_rows=np.concatenate([relaxation.basis, self._channels]),
            mix=np.concatenate([mix, np.zeros((len(tangents), mix.shape[1]))]),
            scalars=np.column_stack([by_top, np.r_[np.zeros(len(terms)), by_weakest, np.zeros(len(tangents))]]),
            limits=np.r_[limits, 1, np.zeros(len(mix) - 1), tangent_limits],
        )
