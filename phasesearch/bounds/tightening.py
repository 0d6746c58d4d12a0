"""Solves a relaxation on a few of its rows, adds the rows that the answer violates, and repeats."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from phasesearch.bounds.inequality import Inequality, Multipliers, check
from phasesearch.bounds.relaxation import Relaxation, worst_of_each_cell
from phasesearch.convex.exchange import exchange

_FIRST_TANGENTS_DB = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20, 25])
_NEXT_TANGENTS = np.array([0.99, 1.0, 1.003, 1.01, 1.04])
_GAP_DB = 3e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """A solver's answer: P at every row (M,), its scalar unknowns (E,), and its multipliers.

    `unfinished` is the most that constraints of the solver's own, still violated, could add to G.
    """

    powers: np.ndarray
    unknowns: np.ndarray
    multipliers: Multipliers
    unfinished: float = 0.0


class Solver(Protocol):
    relaxation: Relaxation

    def solve(self, added: np.ndarray, tangents: np.ndarray) -> Step | None:
        """Minimises G with these rows added, and the tangents at these further values of G. None if it fails."""
        ...


@dataclass(frozen=True)
class Outcome:
    """The best multipliers, what they prove, and whether more rounds could not have raised that by much."""

    inequality: Inequality
    multipliers: Multipliers | None = None
    is_tight: bool = False


def tighten(solver: Solver, rounds: int, most_excess: float = 0.05) -> Outcome:
    """Runs until the bound is within 0.0003 dB of the relaxation's optimum and no row is `most_excess` over."""
    relaxation = solver.relaxation
    outcome = Outcome(Inequality(is_ripple=relaxation.is_ripple))
    added, tangents, widest = relaxation.first, 10 ** (_FIRST_TANGENTS_DB / 10), relaxation.exponents.max()

    def add_violated(step: Step) -> bool:
        nonlocal added, tangents, outcome
        found = Outcome(check(relaxation, step.multipliers), step.multipliers)
        best = max(found, outcome, key=lambda each: each.inequality.least_db())
        least_db = best.inequality.least_db()
        top = max(step.unknowns[0], 10 ** (widest * least_db / 10))
        limits, kinds = relaxation.limits(step.unknowns), relaxation.kinds
        excess = relaxation.signs * (step.powers / limits[kinds] - 1)
        worst = np.array([excess[kinds == kind].max(initial=0) for kind in range(len(limits))])
        prices = np.bincount(kinds[step.multipliers.chosen], np.abs(step.multipliers.rows), len(limits))
        reach = (np.maximum(step.unknowns, 1e-6) ** (1 / relaxation.powers_of_top)).max() + step.unfinished
        reach += prices * top ** (relaxation.exponents / widest) @ worst
        is_tight = 10 * np.log10(reach) / widest - least_db < _GAP_DB and worst.max() < most_excess
        added, tangents = worst_of_each_cell(relaxation.cells, excess, 1e-6), top * _NEXT_TANGENTS
        outcome = Outcome(best.inequality, best.multipliers, bool(is_tight))
        return not is_tight

    exchange(lambda _: solver.solve(added, tangents), add_violated, rounds)
    return outcome
