"""The points at which a joint program holds each beam to its mask, and the fields there."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.model import binding_form, sparser
from phasesearch.fields.operators import Field
from phasesearch.fields.radiation import Radiation
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.base import UPPER, Block
from phasesearch.problem.definition import Problem

FIRST = "samples"  # the name of those that are no verified design's peaks


@dataclass(frozen=True, eq=False)
class Sampled:
    """One pattern of some `beams` in one state, over `unit`. The `at` of each block are places among its values."""

    name: str
    beams: range
    state: int
    field: Field
    unit: float
    dtype: type
    blocks: list[Block]


class Sampler:
    """`first` are the samples of all the beams. A book's floors have none here: its best beam meets those."""

    def __init__(self, problem: BeamSet, per_lobe: float) -> None:
        self.problem, self._per_lobe, count = problem, per_lobe, len(problem.beams)
        self._radiations = {
            own: [Radiation(state, problem.feed, of_channels=True) for state in own.states]
            for own in dict.fromkeys(problem.each_beam)
        }
        points = {own: self._points(own) for own in self._radiations}
        self.rows = sum(len(points[own]) for own in problem.each_beam) * len(problem.states)
        self.dtype = complex if self.rows < tuning.JOINT_MOST_DOUBLE_ROWS else np.complex64
        self.first = [
            each
            for beams in ([range(count)] if problem.is_book else [range(one, one + 1) for one in range(count)])
            for state in range(len(problem.states))
            for each in self.at(FIRST, beams, state, points[problem.each_beam[beams[0]]])
        ]

    def _points(self, own: Problem) -> np.ndarray:
        points = sparser(
            own.state, own.state.samples(self._per_lobe, tuning.BORDER_DENSITY * self._per_lobe), self._per_lobe
        )
        return points[np.unique(np.concatenate([np.empty(0, int), *(each.at for each in self._blocks(own, points))]))]

    def _blocks(self, own: Problem, points: np.ndarray) -> list[Block]:
        blocks = binding_form(own.aim, own.form).blocks(points)
        return [each for each in blocks if len(each) and (UPPER in each.limit.sides or not self.problem.is_book)]

    def at(self, name: str, beams: range, state: int, points: np.ndarray) -> list[Sampled]:
        """Of beams that have one mask."""
        own, found = self.problem.each_beam[beams[0]], []
        blocks = self._blocks(own, points)
        for polarization in Polarization:
            if mine := [each for each in blocks if each.limit.polarization is polarization]:
                unit = float(db_to_field(min(0.0, *(each.levels_db.min() for each in mine))))
                scale, radiation = np.full(len(points), 1 / unit), self._radiations[own][state]
                field = radiation.at(points, scale, self._per_lobe, self.dtype, polarization)
                found.append(Sampled(name, beams, state, field, unit, self.dtype, mine))
        return found
