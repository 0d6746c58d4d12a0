"""The [[sidelobes]] tables: one limit for those in dB about the level, one for those in dBi, and one for dBW."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from phasesearch.problem.constraints.base import Changes, FieldLimit, Given, Lowered, Measures
from phasesearch.problem.goals import SIDELOBES
from phasesearch.problem.mask import Ceiling, Reference
from phasesearch.problem.noise import Noise
from phasesearch.problem.zones import Zone


class Ceilings(FieldLimit):
    name, label, listed_db = SIDELOBES, "ceiling", 3.0
    margin_figure, point_figure = "sidelobe_margin_db", "worst_sidelobe_point"

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        return cls(given) if cls.reference in given.mask.references else None

    @property
    def family(self) -> str:
        return SIDELOBES

    @property
    def zones(self) -> tuple[Zone, ...]:
        pairs = zip(self.given.mask.ceilings, self.given.mask.ceiling_zones, strict=True)
        return tuple(zone for ceiling, zone in pairs if ceiling.reference is self.reference)

    def shape_db(self, points: np.ndarray) -> np.ndarray:
        return self.given.mask.ceiling_db(points, self.reference)

    def failure(self, design: Measures) -> str:
        return f"the pattern is {self.excess_db(design):.2f} dB over its {self.label}"

    def with_room(self, lowered: Lowered) -> Changes:
        """Each ceiling moves as far as its lowest part must."""

        def moved(ceiling: Ceiling, zone: Zone) -> Ceiling:
            if not len(zone.points):
                return ceiling
            lowest_db = float(zone.level_db(zone.points).min(initial=np.inf if self.reference.is_absolute else 0))
            return replace(ceiling, max_db=ceiling.max_db + (lowered(lowest_db, self.reference) - lowest_db))

        return self._changed(moved)

    def eased(self, by_db: float) -> tuple[str, Changes] | None:
        raised = self._changed(lambda ceiling, _: replace(ceiling, max_db=ceiling.max_db + by_db))
        return f"Raise every {self.label} by {by_db:g} dB", raised

    def with_margin(self, noise: Noise) -> Changes:
        margin = noise.about(self.reference).under_ceilings
        return self._changed(lambda ceiling, _: replace(ceiling, margin=margin))

    def _changed(self, change: Callable[[Ceiling, Zone], Ceiling]) -> Changes:
        mask = self.given.mask
        pairs = zip(mask.ceilings, mask.ceiling_zones, strict=True)
        ceilings = tuple(change(each, zone) if each.reference is self.reference else each for each, zone in pairs)
        return {"mask": replace(mask, ceilings=ceilings)}


class GainCeilings(Ceilings):
    """Less gain, which is more power at one level, meets it. So no phase front makes it convex."""

    name, label, reference, is_convex = Reference.GAIN.value, "ceiling in dBi", Reference.GAIN, False


class EirpCeilings(Ceilings):
    """Any design meets it by backing off, unless the goal keeps it at full power."""

    name, label, reference, is_convex = Reference.EIRP.value, "ceiling in dBW", Reference.EIRP, False

    def eased(self, by_db: float) -> None:
        """No bound on the ripple uses it."""
