"""Finished designs: how they rank, what "certified" means, and the reasons for which one is only verified."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import Goal
from phasesearch.verify.figures import Figures

GAP_SHARE = 1e-3  # of the ripple: the widest duality gap at which the exact SOCP counts as solved
_AGREES_DB, _AGREES_SHARE = 0.002, 0.02  # The verified ripple may pass the SOCP's own by the larger of the two.
_LEVEL_AGREES_DB = 0.01
MOST_BACKOFF_DB = 0.05  # by which a certified design's ceilings may have been drawn in


class Standing(Enum):
    """How finishing ended: with the name of the solver that certified the design, or why it is only verified."""

    BY_CVXPY = "socp"
    BY_INTERIOR_POINT = "fast"
    BY_DUALITY = "dual"
    FIRST_ORDER = "the array is too large for the exact SOCP, so a first-order solve stood in"
    TIME_LIMIT = "time ran out before the exact SOCP was solved on enough directions"
    INTERRUPTED = "the run was interrupted before the exact SOCP was solved on enough directions"
    STOPPED = "the run ended at the figure that was asked for, before the exact SOCP was solved on enough directions"
    UNSOLVED = "the exact SOCP was not solved to its tolerance"
    DISAGREES = "the exact SOCP and the verifier did not come to agree"
    GIVEN = "it is the start that was given, which the search did not better"
    MARGINS = "it reaches min_yield, but not every margin that was set against the channel errors"
    PAPER = "the paper's formulation takes one feasible point, and other excitations with the same phases may do better"
    OTHER_GOAL = "without refinement the exact SOCP does not serve this problem's goal"
    FOR_LIMITS = "it was solved to meet the limits, and a solve for the goal did not keep them"
    TIED = "its beams were solved together by local steps, which no exact solve can confirm"
    LAYOUT = "its layout comes from a search, which no exact solve can confirm"
    FAILS = "it does not hold"

    @property
    def is_certified(self) -> bool:
        return self in (Standing.BY_CVXPY, Standing.BY_INTERIOR_POINT, Standing.BY_DUALITY)


def agreement_db(figures: Figures) -> float:
    """How far the verified ripple may lie over the SOCP's; or with nothing shaped, the level under it."""
    return _LEVEL_AGREES_DB if figures.ripple_db is None else max(_AGREES_DB, _AGREES_SHARE * figures.ripple_db)


@dataclass(frozen=True, eq=False)
class Finished:
    """`weights` are as their file will hold them. `complete` is False if the clock cut the work short."""

    weights: np.ndarray
    figures: Figures
    standing: Standing = Standing.DISAGREES
    complete: bool = True

    @property
    def certified_by(self) -> str | None:
        return self.standing.value if self.standing.is_certified else None

    @property
    def uncertified_because(self) -> str | None:
        return None if self.standing.is_certified else self.standing.value

    def reaches(self, goal: Goal, value: float | None) -> bool:
        """Whether it holds, and the goal's figure is this good or better."""
        return self.figures.holds and value is not None and goal.cost_db(vars(self.figures)) <= goal.cost_of(value)


def rank(problem: Problem, figures: Figures) -> tuple[int, float]:
    """Sorts designs, best first: those that hold, by the goal in dB; then the nearest misses."""
    if figures.holds:
        return 0, problem.aim.cost_db(vars(figures))
    # An attempt that misses only its ripple limit says the most about the mask.
    over_ripple_db = max(0.0, figures.half_band_db - (problem.form.most_ripple_db or np.inf))
    return 1, sum(violation.excess_db for violation in figures.violations) - over_ripple_db + figures.half_band_db / 10
