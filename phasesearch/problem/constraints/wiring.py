"""The excitations must be ones that the [feed] can make."""

from typing import Any, Self

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import Constraint, Form, Given, Measures

_MOST_MISS = 1e-3  # of the strongest excitation


class Wiring(Constraint):
    name, tolerance_db = "feed", float(field_to_db(1 + _MOST_MISS))
    is_convex, is_on_settings = False, True

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given) if given.wiring else None

    def restrict(self, form: Form) -> None:
        if self.given.wiring and self.given.wiring.is_phase_only and not self.given.thinning:
            form.most_spread = 1.0

    def excess_db(self, design: Measures) -> Any:
        return field_to_db(1 + self._misses(design.weights).max(axis=-1))

    def failure(self, design: Measures) -> str:
        misses = self._misses(design.weights)
        return (
            f"the [feed] cannot make these excitations: element {misses.argmax() + 1} is off by "
            f"{misses.max():.1%} of the strongest"
        )

    def _misses(self, weights: np.ndarray) -> np.ndarray:
        feed = self.given.wiring
        assert feed
        misses = np.abs(weights - feed.nearest(weights))
        if feed.fixed is not None:
            misses = np.maximum(misses, np.abs(weights) - np.abs(feed.channels(weights)[..., feed.fixed, None]))
        return misses / np.abs(weights).max(axis=-1, keepdims=True)
