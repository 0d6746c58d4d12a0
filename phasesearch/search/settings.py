"""The settings of one search."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from phasesearch.errors import InputError

FORMULATIONS = ("front", "paper")
INNER_SOLVERS = ("auto", "fast", "lp", "socp")
PAPER_POINTS = LEAST_POWER, FURTHEST_UNDER = "least_power", "furthest_under_ceilings"
MAX_BATCH_SIZE = 1_000_000
FULL = "full"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What None stands for is chosen from the problem's size. No setting's result depends on the workers.

    Attributes:
        budget: The most candidates to score.
        time_limit_s: Seconds for the whole run, the search for hardware codes included.
        stop_at_db: End once a verified design that holds has this value of the goal's figure, or a better one.
        solutions: The most different excitation sets to return.
        batch_size: Candidates asked for at a time, and so the most workers that can be busy.
        use_bound: Compute the lower bound where it is cheap, and stop once the design has reached it.
        patience: The candidates without a gain after which the search ends. It is chosen only along with the budget,
            so a budget that is given is spent.
        paper_point: The feasible point that the `paper` formulation takes. Runs of version 0.1 took the one that is
            furthest under the ceilings, and resume with it.
        dimension: The angles in the view that general optimisers search, or "full" for every phase but the first.
        moves: False takes root reflection and mirrored rays from the strategy, and True gives them to any strategy.
            With None it has those that it asks the space for.
    """

    budget: int | None = None
    time_limit_s: float | None = None
    stop_at_db: float | None = None
    seed: int = 0
    formulation: str = "front"
    inner: str = "auto"
    refine: bool = True
    solutions: int | None = None
    batch_size: int | None = None
    use_bound: bool = True
    patience: int | None = None
    paper_point: str = LEAST_POWER
    dimension: int | str | None = None
    moves: bool | None = None

    def __post_init__(self) -> None:
        for name, least in (("budget", 1), ("solutions", 1), ("batch_size", 1), ("patience", 1), ("seed", 0)):
            value = getattr(self, name)
            if (value is not None or name == "seed") and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
        is_count = isinstance(self.dimension, Integral) and not isinstance(self.dimension, bool)
        if not (self.dimension in (None, FULL) or (is_count and int(self.dimension or 0) >= 1)):
            raise InputError(f'dimension must be a whole number of at least 1, or "{FULL}", not {self.dimension!r}')
        if not isinstance(self.moves, bool | None):
            raise InputError(f"moves must be true or false, not {self.moves!r}")
        if (self.batch_size or 0) > MAX_BATCH_SIZE:
            raise InputError(f"batch_size must be at most {MAX_BATCH_SIZE:,}; for a longer search, raise budget")
        for name in ("time_limit_s", "stop_at_db"):
            value = getattr(self, name)
            least_value, words = (0, "positive") if name == "time_limit_s" else (-math.inf, "finite")
            if value is not None and not (isinstance(value, Real) and least_value < float(value) < math.inf):
                raise InputError(f"{name} must be a {words} number, not {value!r}")
        for name, choices in (("formulation", FORMULATIONS), ("inner", INNER_SOLVERS), ("paper_point", PAPER_POINTS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")
