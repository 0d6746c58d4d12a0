"""A thinned problem as it is once its layout is chosen, or with no layout to choose."""

from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from phasesearch.problem.beams import Beam, BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.problem.feed import Feed
from phasesearch.problem.goals import COUNT, GOALS

_Problem = TypeVar("_Problem", bound=Problem)


def as_set(problem: Problem) -> BeamSet:
    """A problem of one beam becomes a set of one."""
    if isinstance(problem, BeamSet):
        return problem
    values = {each.name: getattr(problem, each.name) for each in fields(Problem)} | {"start": None}
    return BeamSet(**values, beams=[Beam(name="1", states=problem.states, source=problem.source)])


def for_room(problem: _Problem) -> _Problem:
    """In place of the fewest elements, the goal that shows how much room a layout has under its limits."""
    if problem.aim.moves != COUNT:
        return problem
    goals = ("ripple", "sidelobes", "coverage")
    return replace(
        problem, goal=next(g for g in goals if any(own.has_figure_of(GOALS[g]) for own in problem.each_beam))
    )


def on_layout(problem: Problem, is_on: np.ndarray | None = None) -> Problem:
    """With just these elements (N,) driven, or else all; with no thinning, and so with no count as its goal."""
    whole = problem.feed
    feed = Feed.of_elements(whole.driven if is_on is None else whole.driven & is_on)

    def laid_out(_: int, own: Problem) -> Problem:
        assert own.wiring
        return own.changed(
            wiring=replace(own.wiring, groups=feed.groups, factors=whole.factors * feed.driven, thinning=None)
        )

    hardware = problem.hardware
    if hardware and hardware.states:
        hardware = replace(hardware, states=hardware.states.of_channels(feed.driven[whole.driven]))
    return for_room(problem).with_each(laid_out).changed(hardware=hardware)
