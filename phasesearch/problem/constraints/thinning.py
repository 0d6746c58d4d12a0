"""The limits of a thinned array: how many elements are on, and that they have one phase."""

from typing import Any, Self

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import Constraint, Form, Given, Measures

_MOST_MISS = 1e-3  # of the strongest excitation


class MostActive(Constraint):
    name, tolerance_db = "active", 0.0
    is_convex, is_on_settings = False, True

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given, given.thinning.most_active) if given.thinning and given.thinning.most_active else None

    def restrict(self, form: Form) -> None:
        """The search chooses the layout, and a bound holds for all the elements."""

    def excess_db(self, design: Measures) -> Any:
        return field_to_db(design.active_elements / self.value)

    def failure(self, design: Measures) -> str:
        return f"{design.active_elements} elements are on, over active = {self.value:g}"


class EqualPhases(Constraint):
    name, tolerance_db = "equal_phases", float(field_to_db(1 + _MOST_MISS))
    is_convex, is_on_settings, depends_on_phases = False, True, True

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given) if given.thinning and given.thinning.has_equal_phases else None

    def restrict(self, form: Form) -> None:
        """The unknowns of the solver for layouts keep it, and a bound holds for any phases."""

    def excess_db(self, design: Measures) -> Any:
        return field_to_db(1 + _misses(design.weights).max(axis=-1))

    def failure(self, design: Measures) -> str:
        return (
            f"element {_misses(design.weights).argmax() + 1} does not have the strongest's phase, as equal_phases asks"
        )


def _misses(weights: np.ndarray) -> np.ndarray:
    shares = weights / np.take_along_axis(weights, np.abs(weights).argmax(axis=-1, keepdims=True), axis=-1)
    return np.abs(shares - np.abs(shares))
