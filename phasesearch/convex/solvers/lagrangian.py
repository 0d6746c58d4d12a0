"""The first-order solver: each round minimises the augmented Lagrangian by L-BFGS, and then updates its multipliers.

Nothing is factorised: a step costs one forward and one adjoint product, in the operator's precision.

Source: Nocedal and Wright, Numerical Optimization, 2nd edition, sections 7.2 and 17.3.
"""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from phasesearch.convex.program import ByBlock, Program, Solution
from phasesearch.convex.solvers.lbfgs import minimise
from phasesearch.convex.solvers.penalty import Descent, Penalty


def descend(
    program: Program,
    z: np.ndarray,
    stiffness: Iterable[float],
    steps: int,
    *,
    y: np.ndarray | None = None,
    multipliers: ByBlock | None = None,
    front: np.ndarray | None = None,
    is_decided: Callable[[Descent], bool] = lambda descent: False,
    deadline: float = np.inf,
) -> Solution:
    """One round of `steps` steps for each stiffness.

    `multipliers` are those of an earlier call on the same blocks. `z` must be in the operator's precision. The
    solve ends, unconverged, after a round that shows that it `is_decided`.
    """
    descent = Descent(Penalty(program, z.real.dtype), z, y, multipliers, front)
    return descent.solution(_runs_whole(descent, stiffness, steps, is_decided, deadline))


def descend_each(
    descents: Sequence[Descent],
    stiffness: Sequence[float],
    steps: int,
    is_decided: Callable[[Descent], bool],
    deadline: float = np.inf,
) -> None:
    """What `Kernel.descend` does, in NumPy."""
    for descent in descents:
        _runs_whole(descent, stiffness, steps, is_decided, deadline)


def _runs_whole(
    descent: Descent, stiffness: Iterable[float], steps: int, is_decided: Callable[[Descent], bool], deadline: float
) -> bool:
    with np.errstate(all="ignore"):
        for each in stiffness:
            if time.time() > deadline:
                return False
            descent.begin_round(each)
            x, evaluations = minimise(descent, descent.x, steps, 1 / descent.rho)
            descent(x)
            descent.end_round(x, descent.pressed, evaluations)
            if is_decided(descent):
                return False
    return True
