"""The cap: no visible direction may rise more than `overshoot_db` above the top of the highest ripple band."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from phasesearch.problem.constraints.base import Changes, FieldLimit, Given, Measures
from phasesearch.problem.mask import lowered_db
from phasesearch.problem.noise import Noise

_TYPICAL_RIPPLE_DB = 0.3


class Overshoot(FieldLimit):
    """Which band is highest can depend on the ripple. Solvers follow the one that is at a typical ripple."""

    name, label, margin_figure, is_always_drawn = "overshoot_db", "overshoot cap", "transition_margin_db", False

    def __init__(self, given: Given, value: float) -> None:
        super().__init__(given, value)
        mask, ripple_db = given.mask, given.limits.max_ripple_db or _TYPICAL_RIPPLE_DB
        tops = (
            zip(each.target_db(points) + value, each.scales(points), strict=True)
            for each, points in zip(mask.shaped, mask.outlines, strict=False)
        )
        self._tops: list[tuple[float, float]] = []
        for top_db, scale in sorted({pair for pairs in tops for pair in pairs}, reverse=True):
            if not self._tops or scale > self._tops[-1][1]:
                self._tops.append((float(top_db), float(scale)))
        self.offset_db, self.scale = max(self._tops, key=lambda top: top[0] + top[1] * ripple_db)

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given, given.limits.overshoot_db) if given.mask.shaped else None

    @property
    def relaxed_scale(self) -> float:
        return max(scale for _, scale in self._tops)

    def rows_db(self, points: np.ndarray, is_relaxed: bool = False) -> np.ndarray:
        """A band or a lower ceiling implies the cap."""
        mask, cap_db = self.given.mask, max(self._tops)[0] if is_relaxed else self.offset_db
        return np.where(np.isnan(mask.target_db(points)) & (mask.ceiling_db(points) > cap_db), cap_db, np.nan)

    def allowance_db(self, ripple_db: Any) -> Any:
        return np.max([top_db + scale * ripple_db for top_db, scale in self._tops], axis=0)

    def failure(self, design: Measures) -> str:
        return f"the pattern is {self.excess_db(design):.2f} dB over the ripple band and overshoot_db"

    def with_margin(self, noise: Noise) -> Changes:
        top_db = self.given.mask.top_db
        fall_db = top_db - float(lowered_db(top_db, noise.in_beam(noise.beam_points).max()))
        return {"limits": replace(self.given.limits, overshoot_db=max(self.value - fall_db, 0.0))}
