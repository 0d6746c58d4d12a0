"""The semidefinite relaxation: w w^H becomes any positive semidefinite matrix. It fits every array."""

import numpy as np

from phasesearch.convex.bounds.certificate import Multipliers
from phasesearch.convex.bounds.exchange import Step
from phasesearch.convex.bounds.interior import Programme, minimise, quadratic_forms
from phasesearch.convex.bounds.relaxation import BAND_TERMS, CEILING, LOW, Relaxation

_DUALITY_GAP = 2e-6


class SemidefiniteSolver:
    """After `solve`, `covariance` (K, K) is the relaxed w w^H.

    The scalar unknowns are the band's top and bottom, and the weakest element's power.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.covariance = np.zeros_like(relaxation.basis)
        self._rows = relaxation.rows @ relaxation.basis
        self._chosen, self._tangents = np.empty(0, int), np.empty(0)
        self._element_scale = 1 / np.linalg.norm(relaxation.basis, axis=1).max() ** 2

    def solve(self, added: np.ndarray, tangents: np.ndarray) -> Step | None:
        chosen, self._tangents = np.union1d(self._chosen, added), np.r_[self._tangents, tangents]
        point = minimise(self._programme(chosen), _DUALITY_GAP)
        basis, (top, bottom) = self.relaxation.basis, point.primal[:2]
        weights, power, amplitudes, _ = np.split(point.dual[3:], [len(chosen), len(chosen) + 1, -len(self._tangents)])
        self.covariance = basis @ point.matrix @ basis.conj().T
        self._chosen = chosen
        multipliers = Multipliers(
            chosen=chosen,
            rows=weights,
            power=float(power[0]),
            amplitudes=amplitudes.reshape(2, -1) * self._element_scale if len(amplitudes) else None,
        )
        return Step(powers=quadratic_forms(self._rows, point.matrix), top=top, bottom=bottom, multipliers=multipliers)

    def _programme(self, chosen: np.ndarray) -> Programme:
        """The constraints in order: the rows, the power, each element's most and least power, the tangents."""
        relaxation, tangents = self.relaxation, self._tangents
        kinds, size = relaxation.kinds[chosen], len(relaxation.basis)
        mix = [np.full((1, size), 1 / relaxation.most_power)]
        scalars = [np.column_stack([BAND_TERMS[kinds], np.zeros(len(kinds))]), np.zeros((1, 3))]
        if relaxation.drr is not None:
            mix += [np.eye(size) * self._element_scale, -np.eye(size) * self._element_scale]
            scalars += [np.tile([0, 0, -(relaxation.drr**2)], (size, 1)), np.tile([0, 0, 1], (size, 1))]
        else:
            scalars[1][0, 2] = 1  # an unknown that nothing limits would drift without end
        amplitude_limits = np.zeros(size * (len(mix) - 1))
        mix.append(np.zeros((len(tangents), size)))
        scalars.append(-np.column_stack([1 / tangents, tangents, np.zeros(len(tangents))]))
        return Programme(
            rows=self._rows[chosen],
            signs=np.where(kinds == LOW, -1.0, 1.0),
            mixed_rows=relaxation.basis,
            mix=np.concatenate(mix),
            scalars=np.concatenate(scalars),
            limits=np.r_[kinds == CEILING, 1, amplitude_limits, np.full(len(tangents), -2.0)],
        )
