"""One convex solve with the same phase all over the beam, which is how convex synthesis is usually done.

It runs on the product's own solvers, with no search and no refinement, since general ones would run out of time.
Finishing still repeats the solve at its answer's own phases, while that gains.
"""

import numpy as np

from phasesearch.api import solve
from phasesearch.search.interface import Strategy
from rivals.arena import Arena, NotApplicableError


class _EqualPhases(Strategy):
    def ask(self, count: int) -> np.ndarray:
        return np.zeros((1, self.space.size))


def run(arena: Arena) -> None:
    if arena.problem.limits.max_drr is not None:
        raise NotApplicableError("a DRR limit is not convex at a fixed phase of the field")
    settings = {"budget": 1, "refine": False, "use_bound": False, "time_limit_s": arena.seconds, "workers": 1}
    arena.offer(solve(arena.problem, _EqualPhases(), **settings).weights)
