"""A whole design problem: the array and its feed, the mask, the limits and the goal."""

import dataclasses
from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.antenna.network import Network
from phasesearch.problem.constraints import KINDS
from phasesearch.problem.constraints.base import Constraint, Form, Given
from phasesearch.problem.constraints.ripple import RippleBand
from phasesearch.problem.feed import Feed
from phasesearch.problem.goals import GOALS, Goal
from phasesearch.problem.mask import Mask
from phasesearch.problem.settings import Control, Hardware, Limits, Source, Tolerances
from phasesearch.problem.state import State


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """An array, a mask, limits and a goal. Make one with `load_problem` or `build_problem`."""

    array: Array
    mask: Mask
    name: str = "problem"
    goal: str = "ripple"
    limits: Limits = dataclasses.field(default_factory=Limits)
    control: Control = dataclasses.field(default_factory=Control)
    network: Network | None = None
    hardware: Hardware | None = None
    tolerances: Tolerances | None = None
    source: Source | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def state(self) -> State:
        return State(self.array, self.mask.kind, self.mask.cut_phi_deg, self.network)

    @cached_property
    def feed(self) -> Feed:
        """The feed as it is built. `symmetry.mirrored_feed` adds the symmetry that the search is asked to keep."""
        return Feed.of_elements(self.array.enabled, are_equal=self.limits.max_drr == 1)

    @property
    def aim(self) -> Goal:
        return GOALS[self.goal]

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """Every limit that a design must meet."""
        given = Given(self.mask, self.limits, self.state)
        return tuple(constraint for kind in KINDS if (constraint := kind.stated(given)))

    @cached_property
    def form(self) -> Form:
        """The same limits as bounds on sizes, which is all that solvers know of them."""
        form = Form(fields=[*RippleBand.of(self.mask)])
        for constraint in self.constraints:
            constraint.restrict(form)
        return form

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3) for points of a far-field mask."""
        return self.state.directions(points)

    def fields(self, points: np.ndarray) -> np.ndarray:
        """Each port's field (M, N) at points in the mask's coordinates."""
        return self.state.fields(points)

    def cross_fields(self, points: np.ndarray) -> np.ndarray:
        return self.state.fields(points, is_cross=True)

    def field(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The array's field (M,) at points in the mask's coordinates."""
        return self.state.field(points, weights)

    def cross_field(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.state.field(points, weights, is_cross=True)


def least_ripple(problem: Problem, max_drr: float | None) -> Problem:
    """The problem of the least ripple under this limit on the DRR, whatever its own goal and ripple limit were."""
    limits = dataclasses.replace(problem.limits, max_drr=max_drr, max_ripple_db=None)
    return dataclasses.replace(problem, goal="ripple", limits=limits)
