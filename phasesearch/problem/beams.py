"""Several beams from one antenna, and what ties their excitations together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.units import wrap_rad
from phasesearch.problem.definition import Problem, plainest
from phasesearch.problem.settings import Source
from phasesearch.problem.state import State


@dataclass(frozen=True, kw_only=True, eq=False)
class Tie:
    """A beam's excitations are those of its `root`, which follows no other, times `factors` (N,), on any scale.

    Attributes:
        leader: The beam that it was stated to follow. That may in turn follow another.
        flip: "x" or "y", if it negates half of its leader's aperture.
    """

    leader: int
    root: int
    factors: np.ndarray
    flip: str | None = None

    def on_steps(self, phase_bits: int | None) -> np.ndarray:
        """The factors as phase shifters add them: each at its nearest step."""
        if phase_bits is None:
            return self.factors
        step_rad = 2 * np.pi / 2**phase_bits
        steps = np.rint(np.round(wrap_rad(np.angle(self.factors)) / step_rad, 6))
        return np.abs(self.factors) * np.exp(1j * step_rad * steps)


@dataclass(frozen=True, kw_only=True, eq=False)
class Beam:
    """`states` are its own, one for each frequency. `source` has the tables that it would have as a problem alone."""

    name: str
    states: tuple[State, ...]
    tie: Tie | None = None
    source: Source | None = None

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"beam {self.name}" if self.name.isdigit() else f'beam "{self.name}"'


@dataclass(frozen=True, init=False, eq=False)
class BeamSet(Problem):
    """A problem of several beams, whose excitations are (beams, ports).

    Its own `states`, and so its `mask` and `limits`, are those of its first shaped beam, or else of its first.

    Attributes:
        is_book: Whether the beams share one coverage, in each direction of which the best of them counts.
        shares_amplitudes: Whether they differ only by their phases and their scales.
    """

    beams: tuple[Beam, ...] = ()
    is_book: bool = False
    shares_amplitudes: bool = False

    def __init__(self, *, beams: Sequence[Beam], states: Any = None, **values: Any) -> None:
        if views := set(values) - {each.name for each in fields(self)}:
            raise TypeError(f"each beam has its own {min(views)}; change it in the problem's tables")
        first = next((beam for beam in beams if beam.states[0].mask.shaped), beams[0])
        super().__init__(states=first.states, beams=tuple(beams), **values)

    @property
    def beam_names(self) -> tuple[str, ...]:
        return tuple(beam.name for beam in self.beams)

    @cached_property
    def each_beam(self) -> tuple[Problem, ...]:
        """A beam that lacks the goal's figure has the goal that it would have by default. A book's are all one."""
        shared: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(Problem)} | {
            "start": None,
            "warnings": (),
        }

        @cache
        def alone(states: tuple[State, ...], source: Source | None) -> Problem:
            own = Problem(**shared).changed(states=states, source=source)
            return own if own.has_figure_of(self.aim) else plainest(own)

        return tuple(alone(beam.states, beam.source) for beam in self.beams)

    def counts(self, index: int) -> bool:
        """Whether that beam has the goal's figure. If not, it need only hold."""
        return self.each_beam[index].goal == self.goal

    @cached_property
    def roots(self) -> list[int]:
        """The beams that follow no other."""
        return [index for index, beam in enumerate(self.beams) if beam.tie is None]

    def root_of(self, index: int) -> int:
        return tie.root if (tie := self.beams[index].tie) else index

    @cached_property
    def groups(self) -> list[list[int]]:
        """The beams, in groups that share nothing with one another. Beams of phases alone have no taper to share."""
        has_taper = not all(own.feed.is_phase_only for own in self.each_beam)
        is_one = self.is_book or self.feed.thinning or (self.shares_amplitudes and has_taper)
        found = defaultdict(list)
        for index in range(len(self.beams)):
            found[0 if is_one else self.root_of(index)].append(index)
        return list(found.values())

    @cached_property
    def apart(self) -> tuple[Problem, ...]:
        return (self,) if len(self.groups) == 1 else tuple(map(self._of_group, self.groups))

    def _of_group(self, indices: list[int]) -> Problem:
        """A built array passes only if all the groups do, so they share the failures that `min_yield` allows."""
        start, tolerances = None if self.start is None else self.start[indices], self.tolerances
        if tolerances and tolerances.min_yield:
            tolerances = replace(tolerances, min_yield=1 - (1 - tolerances.min_yield) / len(self.groups))
        if len(indices) == 1:
            return self.each_beam[indices[0]].changed(start=None if start is None else start[0], tolerances=tolerances)
        beams = [
            replace(beam, tie=replace(tie, leader=indices.index(tie.leader), root=indices.index(tie.root)))
            if (tie := beam.tie)
            else beam
            for beam in (self.beams[index] for index in indices)
        ]
        group = self.changed(beams=beams, start=start, tolerances=tolerances, warnings=())
        return group if any(map(self.counts, indices)) else plainest(group)

    def with_limits(self, **values: Any) -> Problem:
        return self.with_each(lambda _, own: own.with_limits(**values))

    def with_each(self, change: Callable[[int, Problem], Problem]) -> "BeamSet":
        """A copy in which each beam has the states of its changed problem. A book's first beam stands for all."""
        own = self.each_beam[:1] if self.is_book else self.each_beam
        states = [change(index, each).states for index, each in enumerate(own)] * (len(self.beams) // len(own))
        return replace(self, beams=tuple(replace(b, states=s) for b, s in zip(self.beams, states, strict=True)))
