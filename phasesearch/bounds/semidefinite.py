"""The semidefinite relaxation: w w^H becomes any positive semidefinite matrix. It fits every array."""

import numpy as np

from phasesearch.bounds.certificate import Multipliers
from phasesearch.bounds.interior import SemidefiniteProgram, minimise, quadratic_forms
from phasesearch.bounds.relaxation import Relaxation
from phasesearch.bounds.tightening import Step

_DUALITY_GAP = 2e-6


class SemidefiniteSolver:
    """After `solve`, `covariance` (K, K) is the relaxed w w^H.

    The scalar unknowns are the powers of G, and the weakest element's power.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.covariance = np.zeros_like(relaxation.basis)
        self._rows = relaxation.rows @ relaxation.basis
        self._chosen, self._tangents = np.empty(0, int), np.empty(0)
        self._element_scale = 1 / np.linalg.norm(relaxation.basis, axis=1).max() ** 2

    def solve(self, added: np.ndarray, tangents: np.ndarray) -> Step | None:
        chosen, self._tangents = np.union1d(self._chosen, added), np.r_[self._tangents, tangents]
        point = minimise(self._program(chosen), _DUALITY_GAP)
        basis, count = self.relaxation.basis, len(self.relaxation.powers_of_top)
        ends = [len(chosen), len(chosen) + 1, -len(self._tangents) * (count - 1)]
        weights, power, amplitudes, _ = np.split(point.dual[count + 1 :], ends)
        self.covariance = basis @ point.matrix @ basis.conj().T
        self._chosen = chosen
        multipliers = Multipliers(
            chosen=chosen,
            rows=weights,
            power=float(power[0]),
            amplitudes=amplitudes.reshape(2, -1) * self._element_scale if len(amplitudes) else None,
        )
        return Step(
            powers=quadratic_forms(self._rows, point.matrix), unknowns=point.primal[:count], multipliers=multipliers
        )

    def _program(self, chosen: np.ndarray) -> SemidefiniteProgram:
        """The constraints in order: the rows, the power, each element's most and least power, the tangents."""
        relaxation, size = self.relaxation, len(self.relaxation.basis)
        terms, limits = (part[relaxation.kinds[chosen]] for part in relaxation.terms)
        tangents, tangent_limits = relaxation.tangents(self._tangents)
        mix, by_weakest = np.full((1, size), 1 / relaxation.most_power), np.ones(1)  # Nothing else may limit it.
        if relaxation.spread is not None:
            mix = np.concatenate([mix, np.eye(size) * self._element_scale, -np.eye(size) * self._element_scale])
            by_weakest = np.r_[0, np.repeat([-(relaxation.spread**2), 1], size)]
        by_top = np.concatenate([terms, np.zeros((len(mix), terms.shape[1])), tangents])
        return SemidefiniteProgram(
            rows=self._rows[chosen],
            signs=1.0 * relaxation.signs[chosen],
            mixed_rows=relaxation.basis,
            mix=np.concatenate([mix, np.zeros((len(tangents), size))]),
            scalars=np.column_stack([by_top, np.r_[np.zeros(len(terms)), by_weakest, np.zeros(len(tangents))]]),
            limits=np.r_[limits, 1, np.zeros(len(mix) - 1), tangent_limits],
        )
