"""A whole design problem: the array and its feed, the mask, the limits and the goal."""

import dataclasses
from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.antenna.network import Network
from phasesearch.problem.constraints import KINDS
from phasesearch.problem.constraints.base import Constraint, Form, Given
from phasesearch.problem.constraints.floors import Floors
from phasesearch.problem.constraints.ripple import RippleBand
from phasesearch.problem.feed import Feed
from phasesearch.problem.goals import GOALS, Goal
from phasesearch.problem.mask import Mask
from phasesearch.problem.settings import Control, Hardware, Limits, Source, Tolerances
from phasesearch.problem.state import State


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """An array, a mask, limits and a goal. Make one with `load_problem` or `build_problem`.

    Attributes:
        band: The array at each frequency of a [band], lowest first. `array` and `network` are those of the highest.
        wiring: The feed of a [feed] table.
        start: The user's own excitations (N,), on which a search must improve.
        gain_scale: For patterns from files, in words, the scale that gains are on and where it comes from.
        is_in_dbi: Whether the elements' own gain is known, so that gains are absolute.
        length_unit: The unit in which lengths were stated, and the wavelengths in one.
    """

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
    band: tuple[State, ...] = ()
    wiring: Feed | None = None
    start: np.ndarray | None = None
    gain_scale: str | None = None
    is_in_dbi: bool = False
    length_unit: tuple[str, float] = ("wavelengths", 1.0)

    @cached_property
    def state(self) -> State:
        mask = self.mask
        return (
            self.band[-1] if self.band else State(self.array, mask.kind, mask.cut_phi_deg, self.network, mask.is_ring)
        )

    @cached_property
    def at_each_frequency(self) -> tuple["Problem", ...]:
        """The problem in each of its states alone."""
        if len(self.band) < 2:
            return (self,)
        return tuple(
            dataclasses.replace(self, array=each.array, network=each.network, band=(each,)) for each in self.band
        )

    @cached_property
    def feed(self) -> Feed:
        """The feed as it is built. `symmetry.mirrored_feed` adds the symmetry that the search is asked to keep."""
        feed = self.wiring or Feed.of_elements(self.array.enabled)
        return dataclasses.replace(feed, is_phase_only=True) if self.limits.max_drr == 1 else feed

    @property
    def aim(self) -> Goal:
        return GOALS[self.goal]

    @property
    def min_yield(self) -> float | None:
        """A limit on how often the `constraints` hold under channel errors."""
        return self.tolerances.min_yield if self.tolerances else None

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """Every limit that a design must meet."""
        given = Given(self.mask, self.limits, self.state, self.wiring)
        return tuple(constraint for kind in KINDS if (constraint := kind.stated(given)))

    @cached_property
    def form(self) -> Form:
        """The same limits as bounds on sizes, which is all that solvers know of them."""
        form = Form(fields=[*RippleBand.of(self.mask)] or [Floors(Given(self.mask, self.limits, self.state))])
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
    """The problem of the least ripple under this limit on the DRR, whatever its own goal and ripple limit were.

    With nothing shaped, it is that of the most edge gain.
    """
    limits = dataclasses.replace(problem.limits, max_drr=max_drr, max_ripple_db=None)
    return dataclasses.replace(problem, goal="ripple" if problem.mask.shaped else "coverage", limits=limits)
