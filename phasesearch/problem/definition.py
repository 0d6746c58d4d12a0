"""A whole design problem: the states that one set of excitations must serve, and the goal."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import Array, Polarization
from phasesearch.antenna.network import Network
from phasesearch.errors import InputError
from phasesearch.problem.constraints.base import Constraint, Form
from phasesearch.problem.domains import Domain
from phasesearch.problem.feed import Feed
from phasesearch.problem.goals import GOALS, SIDELOBES, Goal
from phasesearch.problem.mask import Mask
from phasesearch.problem.settings import Control, Hardware, Limits, Source, Tolerances
from phasesearch.problem.state import State

_OF_EVERY_STATE, _OF_THE_LAST_STATE = ("mask", "limits", "wiring"), ("array", "network")


@dataclasses.dataclass(frozen=True, init=False, eq=False)
class Problem:
    """An array, a mask, limits and a goal. Make one with `load_problem` or `build_problem`.

    Attributes:
        states: One for each frequency, lowest first. They alone hold the array, network, feed, mask and limits, and
            the attributes of those names are views of the last.
        start: The user's own excitations (N,), on which a search must improve.
        gain_scale: For patterns from files, in words, the scale that gains are on and where it comes from.
        is_in_dbi: Whether the elements' own gain is known, so that gains are absolute.
        length_unit: The unit in which lengths were stated, and the wavelengths in one.

    Example:
        >>> problem = phasesearch.build_problem(array={"count": [4, 3], "spacing": 0.5}, coverage=[{"u": [0, 0.1]}])
        >>> problem.array.count, problem.array.positions_wavelengths.shape, problem.goal
        (12, (12, 3), 'coverage')
    """

    states: tuple[State, ...]
    name: str = "problem"
    goal: str = "ripple"
    control: Control = Control()  # noqa: RUF009 (it is frozen)
    hardware: Hardware | None = None
    tolerances: Tolerances | None = None
    source: Source | None = None
    warnings: tuple[str, ...] = ()
    start: np.ndarray | None = None
    gain_scale: str | None = None
    is_in_dbi: bool = False
    length_unit: tuple[str, float] = ("wavelengths", 1.0)

    def __init__(self, *, states: tuple[State, ...] = (), band: tuple[State, ...] | None = None, **values: Any) -> None:
        """A value for one of the views goes into the states, so `dataclasses.replace` takes those too."""
        every, last = (
            {name: values.pop(name) for name in names if name in values}
            for names in (_OF_EVERY_STATE, _OF_THE_LAST_STATE)
        )
        if band is not None:
            states = band or tuple(dataclasses.replace(each, frequency_hz=None) for each in states[-1:])
        *others, state = states or (State(**every, **last),)
        if every or last:
            others = [dataclasses.replace(each, **every) for each in others]
            state = dataclasses.replace(state, **every, **last)
        if unknown := set(values) - {each.name for each in dataclasses.fields(self)}:
            raise TypeError(f"a Problem has no {min(unknown)}")
        vars(self).update(values, states=(*others, state))

    def changed(self, **values: Any) -> "Problem":
        """A copy with other values for some attributes, which may be views such as `limits`."""
        return dataclasses.replace(self, **values)

    def with_limits(self, **values: Any) -> "Problem":
        """A copy with other values for some keys of [limits]."""
        return self.changed(limits=dataclasses.replace(self.limits, **values))

    @property
    def aim(self) -> Goal:
        return GOALS[self.goal]

    def has_figure_of(self, goal: Goal) -> bool:
        """Only a shaped beam has a ripple, and only one with ceilings has a margin under them."""
        if goal.is_ripple:
            return bool(self.mask.shaped)
        return not goal.needs or goal.moves in (limit.family for limit in self.form.fields)

    @property
    def each_beam(self) -> tuple["Problem", ...]:
        """The problem of each of its beams alone."""
        return (self,)

    @property
    def apart(self) -> tuple["Problem", ...]:
        """The problems that it falls into, whose beams share nothing with one another's."""
        return (self,)

    @property
    def beam_names(self) -> tuple[str, ...]:
        """If it has several beams, their names. Its excitations then have a first axis for the beams."""
        return ()

    @property
    def most_spread(self) -> float | None:
        """The tightest of its beams' limits on the DRR."""
        return min(filter(None, (own.form.most_spread for own in self.each_beam)), default=None)

    @property
    def weights_shape(self) -> tuple[int, ...]:
        return (len(self.beam_names), self.array.count) if self.beam_names else (self.array.count,)

    def by_beam(self, change: "Callable[[Problem, np.ndarray], np.ndarray]", weights: np.ndarray) -> np.ndarray:
        """What `change` makes of each beam's problem and its excitations (N,), with any first axis for the beams."""
        if not self.beam_names:
            return change(self, weights)
        return np.array([change(own, row) for own, row in zip(self.each_beam, weights, strict=True)])

    def with_each(self, change: "Callable[[int, Problem], Problem]") -> "Problem":
        """A copy with what `change` makes of each beam's place and problem."""
        return change(0, self)

    def on_scale(self, weights: np.ndarray) -> np.ndarray:
        return self.by_beam(lambda own, row: own.feed.on_scale(row), weights)

    @property
    def backs_off(self) -> bool:
        """Whether a design takes the largest scale that holds under its ceilings in dBW, and not always full power."""
        return self.feed.keeps_scale and self.aim.moves != SIDELOBES

    @property
    def min_yield(self) -> float | None:
        """A limit on how often the `constraints` hold under channel errors."""
        return self.tolerances.min_yield if self.tolerances else None

    @property
    def state(self) -> State:
        """That of the highest frequency, whose lobes are the finest."""
        return self.states[-1]

    @property
    def band(self) -> tuple[State, ...]:
        """The states, if there is a [band]."""
        return self.states if self.state.frequency_hz else ()

    @property
    def at_each_frequency(self) -> tuple["Problem", ...]:
        """The problem in each of its states alone."""
        return (self,) if len(self.states) == 1 else tuple(self.changed(states=(each,)) for each in self.states)

    @property
    def array(self) -> Array:
        return self.state.array

    @property
    def network(self) -> Network | None:
        return self.state.network

    @property
    def wiring(self) -> Feed | None:
        return self.state.wiring

    @property
    def feed(self) -> Feed:
        return self.state.feed

    @property
    def mask(self) -> Mask:
        return self.state.mask

    @property
    def domain(self) -> Domain:
        return self.state.domain

    @property
    def limits(self) -> Limits:
        return self.state.limits

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.state.constraints

    @property
    def form(self) -> Form:
        return self.state.form

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3) for points of a far-field mask."""
        return self.state.directions(points)

    def fields(self, points: np.ndarray) -> np.ndarray:
        """Each port's field (M, N) at points in the mask's coordinates; (2, M, N) for two polarisations."""
        return _plain(self.state.fields(points))

    def cross_fields(self, points: np.ndarray) -> np.ndarray:
        return _plain(self.state.fields(points, Polarization.CROSS))

    def field(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The array's field (M,) at points in the mask's coordinates; (2, M) for two polarisations."""
        return _plain(self.state.field(points, weights))

    def cross_field(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return _plain(self.state.field(points, weights, Polarization.CROSS))


def _plain(components: np.ndarray) -> np.ndarray:
    return components[0] if len(components) == 1 else components


def least_ripple(problem: Problem, max_drr: float | None) -> Problem:
    """The problem of the least ripple under this limit on the DRR, whatever its own goal and ripple limit were.

    With nothing shaped, it is that of the most edge gain.
    """
    return plainest(problem.with_limits(max_drr=max_drr, max_ripple_db=None))


def plainest(problem: Problem) -> Problem:
    """The same limits, under the goal that pulls against none of them."""
    return problem.changed(goal="ripple" if problem.mask.shaped else "coverage")


def refuse_several_beams(problem: Problem, job: str) -> None:
    if problem.beam_names:
        raise InputError(f"{problem.name} has {len(problem.beam_names)} beams, and {job} works on one; use solve")
