"""The [[coverage]] tables."""

from dataclasses import replace
from typing import Self

import numpy as np

from phasesearch.problem.constraints.base import LOWER, Changes, FieldLimit, Given, Measures
from phasesearch.problem.noise import Noise
from phasesearch.problem.zones import Zone


class Floors(FieldLimit):
    """Beside shaped regions they are a limit. With none they define the level, and cannot be broken."""

    name, label, margin_figure, sides = "coverage", "floor", "coverage_margin_db", (LOWER,)

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given) if given.mask.coverage and given.mask.shaped else None

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self.given.mask.footprint_zones[len(self.given.mask.shaped) :]

    def shape_db(self, points: np.ndarray) -> np.ndarray:
        return self.given.mask.floor_db(points)

    def failure(self, design: Measures) -> str:
        return f"the pattern is {self.excess_db(design):.2f} dB under its coverage floor"

    def with_margin(self, noise: Noise) -> Changes:
        mask = self.given.mask
        return {"mask": replace(mask, coverage=tuple(replace(each, margin=noise.in_beam) for each in mask.coverage))}
