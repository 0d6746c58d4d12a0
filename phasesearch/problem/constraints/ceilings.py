"""The [[sidelobes]] tables."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from phasesearch.problem.constraints.base import Changes, FieldLimit, Given, Measures
from phasesearch.problem.noise import Noise
from phasesearch.problem.zones import Zone


class Ceilings(FieldLimit):
    name, label, listed_db = "sidelobes", "ceiling", 3.0
    margin_figure, point_figure = "sidelobe_margin_db", "worst_sidelobe_point"

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given) if given.mask.ceilings else None

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self.given.mask.ceiling_zones

    def shape_db(self, points: np.ndarray) -> np.ndarray:
        return self.given.mask.ceiling_db(points)

    def failure(self, design: Measures) -> str:
        return f"the pattern is {self.excess_db(design):.2f} dB over its ceiling"

    def with_room(self, lowered: Callable[[float], float]) -> Changes:
        """Each ceiling moves as far as its lowest part must."""
        lowest_db = [float(zone.level_db(zone.points).min(initial=0)) for zone in self.zones]
        return self._moved([lowered(level_db) - level_db for level_db in lowest_db])

    def eased(self, by_db: float) -> tuple[str, Changes]:
        return f"Raise every ceiling by {by_db:g} dB", self._moved([by_db] * len(self.zones))

    def _moved(self, rises_db: list[float]) -> Changes:
        mask = self.given.mask
        moved = (replace(each, max_db=each.max_db + rise) for each, rise in zip(mask.ceilings, rises_db, strict=True))
        return {"mask": replace(mask, ceilings=tuple(moved))}

    def with_margin(self, noise: Noise) -> Changes:
        mask = self.given.mask
        return {
            "mask": replace(mask, ceilings=tuple(replace(each, margin=noise.under_ceilings) for each in mask.ceilings))
        }
