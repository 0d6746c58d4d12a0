"""A stricter problem, whose solutions leave room for the error that rounding adds."""

import time

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.errors import SolverError
from phasesearch.problem.definition import Problem, least_ripple
from phasesearch.problem.goals import SPREAD
from phasesearch.problem.mask import Reference
from phasesearch.search.interface import Strategy
from phasesearch.search.settings import Settings
from phasesearch.verify.figures import Figures

MOST_SMALL_ELEMENTS = 64  # of a problem that is quick to solve again
_LEAST_SHARE = 0.4
_LEAST_SEARCH_S = 1.5
_MOST_USEFUL_DRR = 1000.0


def backed_off(problem: Problem, room: float, max_drr: float, like: Figures | None = None) -> Problem:
    """Lowers every ceiling by the field `room` (relative to the level), and keeps the DRR within `max_drr`.

    A goal that spends all the ripple that is allowed, or that is the DRR, gives way to the least ripple. Absolute
    ceilings are lowered for a design with the level of the one that it is `like`.
    """

    def lowered(limit_db: float, reference: Reference) -> float:
        about_level_db = limit_db - (like.level_in(reference) if like else 0.0)
        return limit_db + float(field_to_db(max(1 - room / db_to_field(about_level_db), _LEAST_SHARE)))

    for index in range(len(problem.constraints)):
        problem = problem.changed(**problem.constraints[index].with_room(lowered))
    spread = max_drr if max_drr < _MOST_USEFUL_DRR else problem.form.most_spread
    if problem.form.most_ripple_db is None and problem.aim.moves != SPREAD:
        return problem.with_limits(max_drr=spread)
    return least_ripple(problem, spread)


class _SimpleFronts(Strategy):
    """Equal phases, and then fronts that are odd about the beam's middle, as those of real excitations are.

    Their designs have little phase structure for rounding to spoil.
    """

    def ask(self, count: int) -> np.ndarray:
        fronts_rad = np.unwrap(self.space.sample(self.rng, count))
        odd_rad = (fronts_rad - fronts_rad[:, ::-1]) / 2
        odd_rad[0] = 0
        return odd_rad - odd_rad[:, :1]


def solve_briefly(
    problem: Problem, seed: int, deadline: float = np.inf, simple_phases: bool = False, wants_one: bool = False
) -> list[np.ndarray]:
    """Designs from a small search, or from flat and odd fronts alone, holding or not; none if solvers or time fail."""
    from phasesearch.search.loop import run_search
    from phasesearch.search.registry import DEFAULT_STRATEGY, make_strategy

    small = problem.array.count <= MOST_SMALL_ELEMENTS
    if (left_s := deadline - time.time()) < _LEAST_SEARCH_S:
        return []
    settings = Settings(
        budget=16 if small else 4,
        solutions=3 if small and not wants_one else 1,
        time_limit_s=left_s if np.isfinite(left_s) else None,
        seed=seed,
        use_bound=False,
    )
    try:
        strategy = _SimpleFronts() if simple_phases else make_strategy(DEFAULT_STRATEGY)
        result = run_search(problem, strategy, settings, strategy_name=type(strategy).__name__)
    except SolverError:
        return []
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return [design.weights for design in result.designs]
