"""The band that the pattern fills round its target, which defines the level and the ripple; and the ripple's limit."""

from typing import Any

import numpy as np

from phasesearch.problem.constraints.base import LOWER, UPPER, Constraint, FieldLimit, Form, Measures
from phasesearch.problem.mask import Mask, target_db
from phasesearch.problem.zones import Zone

RIPPLE_TOLERANCE_DB = 0.001


class RippleBand(FieldLimit):
    """The shaped regions that have one `ripple_scale`. The ripple is by definition wide enough for every band."""

    name = label = "target"
    sides = (UPPER, LOWER)

    def __init__(self, mask: Mask, scale: float) -> None:
        self.scale, self._shaped = scale, [each for each in mask.shaped if each.ripple_scale == scale]
        self._zones = tuple(
            zone for each, zone in zip(mask.shaped, mask.shaped_zones, strict=True) if each in self._shaped
        )

    @classmethod
    def of(cls, mask: Mask) -> list["RippleBand"]:
        return [cls(mask, scale) for scale in sorted({each.ripple_scale for each in mask.shaped})]

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self._zones

    def shape_db(self, points: np.ndarray) -> np.ndarray:
        return target_db(self._shaped, points)

    def failure(self, design: Measures) -> str:
        return "the pattern leaves its ripple band"


class MaxRipple(Constraint):
    name, tolerance_db, is_convex = "max_ripple_db", RIPPLE_TOLERANCE_DB, False
    is_on_pattern = True

    def restrict(self, form: Form) -> None:
        form.most_ripple_db = self.value

    def excess_db(self, design: Measures) -> Any:
        return design.ripple_db - self.value

    def failure(self, design: Measures) -> str:
        return f"the ripple is {design.ripple_db:.3f} dB, over max_ripple_db = {self.value:g}; it is lowest"

    def worst_point(self, design: Measures) -> np.ndarray:
        return design.band_point(LOWER)
