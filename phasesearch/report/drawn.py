"""A design as the pictures take it, with what is drawn beside it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phasesearch.hardware.envelopes import Envelope
from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.problem.definition import Problem
from phasesearch.problem.state import State
from phasesearch.search.result import Design
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.beams.verifier import verifier_of
from phasesearch.verify.beams.views import each_design
from phasesearch.verify.figures import Figures
from phasesearch.verify.traces import each_state


class AtFrequency(NamedTuple):
    state: State
    weights: np.ndarray
    figures: Figures


@dataclass(frozen=True, eq=False)
class Drawn:
    """Excitations and their verified figures.

    Attributes:
        by_state: If measured states make the excitations change over the band, those at each frequency.
        rounded: The rounded design, to draw beside this one.
        envelopes: The spread under errors of the rounded design if there is one, and else of this.
    """

    weights: np.ndarray
    figures: Figures
    by_state: np.ndarray | None = None
    rounded: "Drawn | None" = None
    envelopes: tuple[Envelope, ...] = ()

    @staticmethod
    def of(problem: Problem, design: Design, hardware: HardwareOutcome | None, number: int = 1) -> "Drawn":
        """The run's design of that number, from 1. The best has the rounded design beside it."""
        rounded = Drawn.of_rounded(problem, hardware) if number == 1 else None
        robustness = hardware and hardware.robustness(None if rounded else number)
        return Drawn(design.weights, design.figures, None, rounded, tuple(robustness.envelopes if robustness else ()))

    @staticmethod
    def of_rounded(problem: Problem, hardware: HardwareOutcome | None) -> "Drawn | None":
        if not (hardware and (quantised := hardware.quantised)):
            return None
        varies = quantised.hardware.states and quantised.hardware.states.varies_over_band
        by_state = quantised.judge(verifier_of(problem)).in_each_state(quantised.weights) if varies else None
        envelopes = hardware.built.envelopes if hardware.built else ()
        return Drawn(quantised.weights, quantised.figures, by_state, None, tuple(envelopes))

    @property
    def worst_beam(self) -> int:
        """The place of the worst beam in the design to build."""
        figures = (self.rounded or self).figures
        return figures.worst_index if isinstance(figures, SetFigures) else 0

    def over_band(self, problem: Problem) -> list[AtFrequency]:
        return [
            AtFrequency(state, self.weights if self.by_state is None else self.by_state[place], figures)
            for place, (state, figures) in enumerate(each_state(problem, self.figures))
        ]

    def at_worst(self, problem: Problem) -> AtFrequency:
        return next(each for each in self.over_band(problem) if each.figures.frequency_hz == self.figures.frequency_hz)

    def each_beam(self, problem: Problem) -> "list[tuple[Problem, Drawn]]":
        """Each beam of a set, as a problem and a design of one beam. The envelopes go with the beam that has them."""
        rounded = [own for _, own in self.rounded.each_beam(problem)] if self.rounded else None
        return [
            (
                beam.problem,
                replace(
                    self,
                    weights=beam.weights,
                    figures=beam.figures,
                    by_state=None if self.by_state is None else self.by_state[:, place],
                    rounded=rounded[place] if rounded else None,
                    envelopes=self.envelopes if place == self.worst_beam else (),
                ),
            )
            for place, beam in enumerate(each_design(problem, self.weights, self.figures))
        ]
