"""Solves a relaxation on a few of its rows, adds the rows that the answer violates, and repeats."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from phasesearch.convex.bounds.certificate import Certificate, Multipliers, check
from phasesearch.convex.bounds.relaxation import Relaxation, worst_of_each_cell

_FIRST_TANGENTS_DB = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20, 25])
_GAP_DB = 3e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """A solver's answer: P at every row (M,), the ends of its ripple band, and its multipliers.

    `unfinished` is the most that constraints of the solver's own, still violated, could add to `top`.
    """

    powers: np.ndarray
    top: float
    bottom: float
    multipliers: Multipliers
    unfinished: float = 0.0


class Solver(Protocol):
    relaxation: Relaxation

    def solve(self, added: np.ndarray, tangents: np.ndarray) -> Step | None:
        """Minimises `top` with these rows added, and with top / g + bottom g >= 2 for each further tangent g.

        The tangents stand in for bottom >= 1 / top. None means that the solver failed.
        """
        ...


@dataclass(frozen=True)
class Outcome:
    """The best certificate, and whether more rounds could not have raised it by much."""

    certificate: Certificate = field(default_factory=Certificate)
    is_tight: bool = False


def tighten(solver: Solver, rounds: int, most_excess: float = 0.05) -> Outcome:
    """Runs until the bound is within 0.0003 dB of the relaxation's optimum and no row is `most_excess` over."""
    relaxation, best = solver.relaxation, Certificate()
    added, tangents = relaxation.first, 10 ** (_FIRST_TANGENTS_DB / 10)
    for _ in range(rounds):
        step = solver.solve(added, tangents)
        if step is None:
            break
        best = max(best, check(relaxation, step.multipliers), key=Certificate.ripple_db)
        top = max(step.top, 10 ** (best.ripple_db() / 10))
        excess = relaxation.excess(step.powers, step.top, max(step.bottom, 1e-6))
        worst = np.array([excess[relaxation.kinds == kind].max(initial=0) for kind in range(4)])
        prices = np.bincount(relaxation.kinds[step.multipliers.chosen], np.abs(step.multipliers.rows), 4)
        reach = max(step.top, 1 / max(step.bottom, 1e-6)) + (prices * [top, 1 / top, top, 1]) @ worst + step.unfinished
        if 10 * np.log10(reach) - best.ripple_db() < _GAP_DB and worst.max() < most_excess:
            return Outcome(best, True)
        added = worst_of_each_cell(relaxation.cells, excess, 1e-6)
        tangents = top * np.array([0.99, 1.0, 1.003, 1.01, 1.04])
    return Outcome(best, False)
