"""What a search returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phasesearch.bounds.certificate import Certificate
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import COUNT
from phasesearch.search.interface import Evaluation
from phasesearch.search.settings import Settings
from phasesearch.verify.figures import Figures

Status = Literal["holds", "not_found", "proved_impossible"]
StopReason = Literal[
    "budget",
    "exhausted",
    "time_limit",
    "stop_at",
    "bound",
    "no_gain",
    "impossible",
    "hopeless",
    "interrupted",
    "strategy_failed",
]
_LEAST_USEFUL_BOUND_DB = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """One set of excitations and its verified figures.

    Attributes:
        weights: Complex excitations (N,) exactly as their file holds them. Their peak amplitude is 1, unless they
            back off under a ceiling in dBW. For several beams they are (beams, N).
        figures: Recomputed from `weights`, apart from any solver.
        certified_by: The solver ("socp" for cvxpy, or "fast") that solved the exact SOCP at this design's phase
            front, if the verifier agrees with it; or "dual" if multipliers prove that the SOCP can do no better.
            Otherwise None.
        uncertified_because: Why `certified_by` is None, in words.
        candidate: The index of the evaluation that it was refined from, or None if it came from none.

    Example:
        >>> design = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1).designs[0]
        >>> float(np.abs(design.weights).max().round(6)), design.certified_by is not None
        (1.0, True)
    """

    weights: np.ndarray
    figures: Figures
    certified_by: str | None = None
    candidate: int | None = None
    uncertified_because: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchResult:
    """The different designs that a search found, best first, and how it went.

    Attributes:
        designs: All of them hold, or else there is one: the best attempt.
        status: "holds", "not_found", or "proved_impossible" (by a bound, or by one of the `causes`).
        stop_reason: Why the search ended.
        evaluations: Every scored candidate, in order.
        settings: The settings with every default filled in; `inner` names the solver that ran.
        control_points: (L, 2) in (u, v), or (L, 3) on the sphere and in the near field.
        lower_bound_db: A proved bound under the ripple, if one was cheap to find, by `bound_method`.
        upper_bound_db: The same over the figure of a goal that is maximised, by `upper_bound_method`.
        certificates: The proofs of those bounds.
        advice: For an impossible mask, the changes that would make it possible.
        causes: What stands in the way of the mask whatever the search does. These are among the `warnings` too.
        strategy_warnings: Those of the `warnings` that bear on a comparison of strategies.
        dimension: The number of angles in the view that general optimisers search.
        used_view: Whether the strategy made any candidate through that view.
    """

    problem: Problem
    designs: tuple[Design, ...]
    status: Status
    stop_reason: StopReason
    evaluations: tuple[Evaluation, ...]
    strategy: str
    settings: Settings
    control_points: np.ndarray
    seconds: float
    lower_bound_db: float | None = None
    bound_method: str | None = None
    upper_bound_db: float | None = None
    upper_bound_method: str | None = None
    certificates: tuple[Certificate, ...] = ()
    advice: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()
    strategy_warnings: tuple[str, ...] = ()
    dimension: int | None = None
    used_view: bool = False

    @property
    def weights(self) -> np.ndarray:
        """The best design's complex excitations (N,)."""
        return self.designs[0].weights

    @property
    def figures(self) -> Figures:
        """The best design's figures."""
        return self.designs[0].figures

    @property
    def holds(self) -> bool:
        """Whether the best design meets the mask and every limit."""
        return self.figures.holds

    @property
    def has_useful_bound(self) -> bool:
        """Whether the lower bound says more than that the ripple cannot be negative."""
        return is_useful_bound(self.lower_bound_db)

    @property
    def gap_db(self) -> float | None:
        """The most that any other design could add to a maximised goal, or else the most ripple that it could save."""
        return self.gap_of(self.figures)

    def gap_of(self, figures: Figures) -> float | None:
        """`gap_db` for any design of this problem. One that does not hold has none."""
        if not figures.holds:
            return None
        if self.upper_bound_db is not None:
            return max(0.0, self.upper_bound_db - vars(figures)[self.problem.aim.figure])
        if self.lower_bound_db is None or self.problem.aim.is_maximised or self.problem.aim.moves == COUNT:
            return None
        return max(0.0, figures.half_band_db - self.lower_bound_db)


def is_useful_bound(bound_db: float | None) -> bool:
    return bound_db is not None and bound_db >= _LEAST_USEFUL_BOUND_DB
