"""The band that the pattern fills round its target, which defines the level and the ripple; and the ripple's limit."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.constraints.base import LOWER, UPPER, Changes, Constraint, FieldLimit, Form, Given, Measures
from phasesearch.problem.mask import LEAST_LEFT, Mask, Shaped, on_regions
from phasesearch.problem.noise import Noise
from phasesearch.problem.zones import Zone

RIPPLE_TOLERANCE_DB = 0.001


class RippleBand(FieldLimit):
    """The shaped regions that have one scale. The ripple is by definition wide enough for every band."""

    name = label = "target"
    sides = (UPPER, LOWER)

    def __init__(self, mask: Mask, indices: list[int]) -> None:
        self._shaped, self._zones = [mask.shaped[i] for i in indices], tuple(mask.footprint_zones[i] for i in indices)
        scales = self._shaped[0].scales(mask.outlines[indices[0]])
        self.scale, self.least_scale, self.is_tapered = (
            float(scales.max()),
            float(scales.min()),
            bool(self._shaped[0].half_width),
        )

    @classmethod
    def stated(cls, given: Given) -> None:
        """It defines the ripple, and is no limit that a design can break."""

    @classmethod
    def of(cls, mask: Mask) -> list["RippleBand"]:
        """The widest comes last."""
        alike = defaultdict(list)
        for index, each in enumerate(mask.shaped):
            alike[each.half_width or each.ripple_scale].append(index)
        return sorted((cls(mask, indices) for indices in alike.values()), key=lambda band: band.scale)

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self._zones

    def zones_at(self, ripple_db: float) -> tuple[Zone, ...]:
        (shaped,), (zone,) = self._shaped, self._zones
        return (replace(zone, level_db=lambda points: shaped.target_db(points) + ripple_db * shaped.scales(points)),)

    def shape_db(self, points: np.ndarray) -> np.ndarray:
        return on_regions(self._shaped, Shaped.target_db, points)

    def scales(self, points: np.ndarray) -> np.ndarray:
        return self._shaped[0].scales(points)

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

    def worst_point(self, design: Measures) -> np.ndarray | None:
        return design.band_point(LOWER)

    def with_margin(self, noise: Noise) -> Changes:
        rises_db = []
        for shaped in self.given.mask.shaped:
            points = noise.beam_points[shaped.region.contains(noise.beam_points)]
            rises_db += [
                *field_to_db(1 + noise.in_beam(points) / db_to_field(shaped.target_db(points))) / shaped.scales(points)
            ]
        limit_db = max(self.value - float(max(rises_db, default=0)), LEAST_LEFT * self.value)
        return {"limits": replace(self.given.limits, max_ripple_db=limit_db)}
