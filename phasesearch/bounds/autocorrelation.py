"""The linear program on an equispaced line's autocorrelation, in which the power pattern is linear.

It minimises G over the pattern's Fourier coefficients, under the rows of a `Relaxation` and P >= 0. HiGHS's dual
simplex method keeps an LU factorisation of the rows that bind.
"""

import numpy as np

from phasesearch.bounds.inequality import Multipliers
from phasesearch.bounds.lines import LatticeLine
from phasesearch.bounds.relaxation import Relaxation, worst_of_each_cell
from phasesearch.bounds.tightening import Step
from phasesearch.convex.solvers.highs import add_rows, new_model, run

_PIVOTS_PER_UNKNOWN = 60


class AutocorrelationSolver:
    """Keeps one HiGHS model, so that each round starts from the last one's basis.

    The unknowns are the power pattern's Fourier coefficients, recombined so that the rows' columns are
    orthogonal: a 70 dB notch would otherwise be lost in the solver's tolerances. The powers of G follow them.
    """

    def __init__(self, relaxation: Relaxation, line: LatticeLine) -> None:
        self.relaxation = relaxation
        size, occupied = len(line.counts), line.counts[line.counts > 0]
        scales = np.abs(relaxation.rows[:, :1]) ** 2 / occupied[0]
        terms = _fourier_terms(line.phases_rad(relaxation.points), size) * scales
        # The pattern may be negative nowhere: not at any row, and not where no row looks either.
        period = _fourier_terms(np.linspace(0, 2 * np.pi, 32 * size, endpoint=False), size)
        period *= scales[relaxation.signs < 0].mean()
        power = np.eye(1, terms.shape[1]) / (relaxation.most_power * occupied.max())
        typical = np.concatenate([terms[relaxation.first], period[::8], power])
        _, values, vectors = np.linalg.svd(typical, full_matrices=False)
        basis = vectors.T / values
        self._terms, self._period = terms @ basis, period @ basis
        self._period_cells = relaxation.cells.max() + 1 + np.arange(len(period)) // 8
        self._chosen, self._places = np.empty(0, int), np.empty(0, int)
        self._floors = self._period[::16]
        self._highs = new_model(
            simplex_scale_strategy=0, small_matrix_value=1e-12, simplex_iteration_limit=_PIVOTS_PER_UNKNOWN * len(basis)
        )
        self._scalars = len(relaxation.powers_of_top)
        lowest = np.r_[np.full(len(basis), -np.inf), relaxation.is_ripple, np.zeros(self._scalars - 1)]
        self._highs.addVars(len(lowest), lowest, np.full(len(lowest), np.inf))
        self._highs.changeColCost(len(basis), 1.0)
        self._add(power @ basis, 0.0, -np.inf, 1.0)

    def solve(self, added: np.ndarray, tangents: np.ndarray) -> Step | None:
        kinds, highs = self.relaxation.kinds[added], self._highs
        terms, limits = (part[kinds] for part in self.relaxation.terms)
        self._chosen = np.r_[self._chosen, added]
        self._places = np.r_[self._places, highs.getNumRow() + np.arange(len(added))]
        signed = self._terms[added] * self.relaxation.signs[added, None]
        self._add(signed, terms, np.where(limits > 0, 0, -np.inf), limits)
        self._add(self._floors, 0.0, 0.0, np.inf)
        terms, limits = self.relaxation.tangents(tangents)
        self._add(np.zeros((len(terms), signed.shape[1])), terms, -np.inf, limits)
        if run(highs) != "solved":
            return None
        solution = highs.getSolution()
        (pattern, unknowns), duals = (
            np.split(np.array(solution.col_value), [-self._scalars]),
            -np.array(solution.row_dual),
        )
        powers = self._terms @ pattern
        dips = -np.r_[powers, self._period @ pattern]
        lowest = worst_of_each_cell(np.r_[self.relaxation.cells, self._period_cells], dips, 1e-6)
        seen = lowest < len(powers)
        self._floors = np.concatenate([self._terms[lowest[seen]], self._period[lowest[~seen] - len(powers)]])
        weights = np.maximum(duals[self._places], 0)
        ceilings = weights[self.relaxation.exponents[self.relaxation.kinds[self._chosen]] == 0].sum()
        return Step(
            powers=powers,
            unknowns=unknowns,
            multipliers=Multipliers(chosen=self._chosen, rows=weights, power=duals[0]),
            unfinished=max(dips.max(), 0) * (ceilings + 1e-3),
        )

    def _add(
        self, terms: np.ndarray, band: np.ndarray | float, low: np.ndarray | float, high: np.ndarray | float
    ) -> None:
        add_rows(self._highs, np.column_stack([terms, np.broadcast_to(band, (len(terms), self._scalars))]), high, low)


def _fourier_terms(phases_rad: np.ndarray, size: int) -> np.ndarray:
    """The real terms (M, 2 size - 1) of a power pattern; the first one's coefficient is sum |w|^2."""
    angles = np.outer(phases_rad, np.arange(1, size))
    return np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
