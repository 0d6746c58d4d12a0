"""The bounding methods, each with the sizes that it can handle."""

from dataclasses import dataclass

import numpy as np

from phasesearch.bounds.lines import LatticeLine
from phasesearch.bounds.relaxation import CELLS_PER_LOBE, Relaxation, relax
from phasesearch.bounds.tightening import Outcome, tighten
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import Projection, listed_points, sample_points


@dataclass(frozen=True, kw_only=True)
class SizeLimits:
    """Limits on size and not on time, so that a bound is the same on every machine."""

    most_sites: int
    most_ports: int
    most_cells: int
    semidefinite_rounds: int
    cuts_per_region: int


CHEAP = SizeLimits(most_sites=64, most_ports=40, most_cells=200, semidefinite_rounds=4, cuts_per_region=1)
PATIENT = SizeLimits(most_sites=96, most_ports=48, most_cells=400, semidefinite_rounds=4, cuts_per_region=1)
THOROUGH = SizeLimits(most_sites=200, most_ports=128, most_cells=700, semidefinite_rounds=6, cuts_per_region=3)

_LINEAR_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Method:
    """A solver, for the mask along `line` or, without one, for the whole mask."""

    line: LatticeLine | None
    is_semidefinite: bool

    def name(self, problem: Problem) -> str:
        if self.line and problem.mask.kind == "sky":
            return "lattice-cut"
        return "semidefinite" if self.is_semidefinite else "autocorrelation"

    def fits(self, problem: Problem, sizes: SizeLimits) -> bool:
        if self.line and not self.is_semidefinite:
            return len(self.line.counts) <= sizes.most_sites and _cells(problem, 1) <= 4 * sizes.most_cells
        ports = int(np.count_nonzero(self.line.counts if self.line else problem.array.enabled))
        dimensions = 2 if problem.mask.kind == "sky" and not self.line else 1
        return ports <= sizes.most_ports and _cells(problem, dimensions) <= sizes.most_cells

    def run(self, problem: Problem, sizes: SizeLimits) -> Outcome:
        relaxation = self.line.relaxation(problem) if self.line else whole_relaxation(problem)
        if not (relaxation.signs < 0).any():
            return Outcome()
        if self.line and not self.is_semidefinite:
            from phasesearch.bounds.autocorrelation import AutocorrelationSolver

            return tighten(AutocorrelationSolver(relaxation, self.line), _LINEAR_ROUNDS)
        from phasesearch.bounds.semidefinite import SemidefiniteSolver

        return tighten(SemidefiniteSolver(relaxation), sizes.semidefinite_rounds)


def whole_relaxation(problem: Problem) -> Relaxation:
    """The whole mask, with the enabled elements as the unknowns."""
    points = sample_points(problem, 16 if problem.mask.kind == "sky" else 64)
    return relax(problem, points, problem.fields(points)[:, problem.feed.driven], are_elements=True)


def _cells(problem: Problem, dimensions: int) -> int:
    """About how many rows a solver starts with, known before anything is sampled."""
    if problem.mask.kind == "near":
        return len(listed_points(problem.mask))
    across = len(Projection.of(problem).axis(CELLS_PER_LOBE))
    return across if dimensions == 1 else int(np.pi / 4 * across**2)
