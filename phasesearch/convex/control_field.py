"""Goes between the unknowns and the field's phases at the control points."""

from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.model import Model
from phasesearch.fields.operators import Operator


def least_power_inverse(rows: np.ndarray) -> np.ndarray:
    """Slightly regularised, so that points too close together do not ask for a superdirective field."""
    size = np.linalg.norm(rows, axis=1).clip(1e-12)
    rows = rows / size[:, None]
    return np.linalg.solve(rows @ rows.conj().T + tuning.SPREADER_RIDGE * np.eye(len(rows)), rows).conj().T / size


class ControlField:
    """The field at the `points` (L, k), with phases measured from the array's centre.

    For one component, a candidate is its L phases. For two it is the phases of each, then at each point the angle
    whose sine is the first's share of the power less the second's, and last the second's lead at the first point.
    """

    def __init__(self, model: Model, points: np.ndarray) -> None:
        self._model, self._points, problem = model, points, model.problem
        amplitudes = problem.control.amplitudes
        self._amplitudes = (
            db_to_field(np.nan_to_num(problem.mask.footprint_db(points))) if amplitudes is None else amplitudes
        )
        self._fields = model.fields[-1]
        self.size = len(points) if self._fields.components == 1 else 3 * len(points) + 1
        self._is_large = model.tables is not None and len(points) * model.unknowns > tuning.MOST_SPREADER_ENTRIES

    def front(self, phases_rad: np.ndarray) -> np.ndarray:
        """The unit vectors (C, L) along the field that a candidate asks for."""
        if self._fields.components == 1:
            return np.exp(1j * phases_rad)[None]
        first_rad, second_rad, split_rad = phases_rad[:-1].reshape(3, -1)
        shares = (1 + np.outer([1, -1], np.sin(split_rad))) / 2
        return np.sqrt(shares) * np.exp(1j * np.array([first_rad, second_rad + phases_rad[-1]]))

    def phases_rad(self, z: np.ndarray) -> np.ndarray:
        """The candidate whose front is that of these unknowns."""
        field = self._factor.forward(z) * self._turn if self._is_large else self.rows @ z
        phases_rad = np.angle(field * field[:, :1].conj()).ravel()
        if len(field) == 1:
            return phases_rad
        first, second = np.abs(field) ** 2
        split_rad = np.arctan2(first - second, 2 * np.sqrt(first * second))
        return np.r_[phases_rad, split_rad, np.angle(field[1, 0] * field[0, 0].conj())]

    def spread(self, phases_rad: np.ndarray) -> np.ndarray:
        """The least-power unknowns whose field has a candidate's front, and the amplitudes that it should have."""
        front = self.front(phases_rad)
        if not self._is_large:
            return self._spreader @ front.ravel()
        from scipy.sparse.linalg import LinearOperator, cg

        factor, gain = self._factor, self._fields.element_gain(self._points).clip(1e-3) * self._factor_size

        def gram(x: np.ndarray) -> np.ndarray:
            return factor.forward(factor.adjoint(x.reshape(front.shape))).ravel() + tuning.SPREADER_RIDGE * x

        wanted = (front / self._turn * self._amplitudes / gain).ravel()
        operator = LinearOperator((front.size,) * 2, gram, dtype=complex)
        found = cg(operator, wanted, rtol=tuning.SPREADER_TOLERANCE, maxiter=tuning.SPREADER_STEPS)[0]
        return factor.adjoint(found.reshape(front.shape))

    @cached_property
    def rows(self) -> np.ndarray:
        """The field of each unknown (C, L, n), as a share of the amplitude that it should have."""
        return self._model.rotated(self._fields.matrix(self._points)) / self._amplitudes[:, None]

    @cached_property
    def _spreader(self) -> np.ndarray:
        return least_power_inverse(self.rows.reshape(-1, self._model.unknowns))

    @cached_property
    def _factor(self) -> Operator:
        return self._fields.factor_at(self._points, np.full(len(self._points), 1 / self._factor_size), 1, complex)

    @property
    def _factor_size(self) -> float:
        """The length of a row of the array factor, where each unknown drives one element."""
        return float(np.sqrt(self._model.unknowns))

    @cached_property
    def _turn(self) -> np.ndarray:
        assert self._model.tables is not None
        return np.exp(2j * np.pi * self._model.problem.directions(self._points)[:, :2] @ self._model.tables.origin)
