"""Where excitations keep their scale, none may ask its amplifier for more than full power."""

from typing import Any, Self

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import Constraint, Form, Given, Measures
from phasesearch.problem.mask import Reference

MOST_AMPLITUDE = 1.0001


class FullPower(Constraint):
    name, tolerance_db = "amplifier", float(field_to_db(MOST_AMPLITUDE))
    is_convex, is_on_settings = False, True

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given) if Reference.EIRP in given.mask.references else None

    def restrict(self, form: Form) -> None:
        """Solvers work at a level of 0 dB, and the scale is chosen after them."""

    def excess_db(self, design: Measures) -> Any:
        return design.peak_db

    def failure(self, design: Measures) -> str:
        amplitudes = np.abs(design.weights)
        return (
            f"element {amplitudes.argmax() + 1} has the amplitude {amplitudes.max():.5g}, and under a ceiling in dBW "
            "the amplitude 1 is its amplifier's full power"
        )
