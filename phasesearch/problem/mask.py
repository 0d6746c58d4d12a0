"""The power mask: shaped regions with a target, coverage floors, and ceilings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.coordinates import Coordinates, Ground
from phasesearch.problem.domains import Domain
from phasesearch.problem.off_axis import OffAxisOnCut
from phasesearch.problem.regions import Bounded, Points, Region
from phasesearch.problem.shapes import Flat, Profile, Shape, Surface, Tabulated
from phasesearch.problem.zones import Zone

_TOP_SPANS = 256  # on each arc of a shaped region, where its highest target is sought
LEAST_LEFT = 0.05  # of a limit, as a field, however large a margin is taken from it

Margin = Callable[[np.ndarray], np.ndarray]  # a field (M,) at points, by which a limit is drawn in


class Reference(Enum):
    """What a limit's dB count from: the beam's level, the excitations' power, or one watt. Each value is its key."""

    LEVEL = "max_db"
    GAIN = "max_dbi"
    EIRP = "max_dbw"

    @property
    def unit(self) -> str:
        return {"max_db": "dB", "max_dbi": "dBi", "max_dbw": "dBW"}[self.value]

    @property
    def is_absolute(self) -> bool:
        return self is not Reference.LEVEL


@dataclass(frozen=True, eq=False)
class Shaped:
    """A footprint: a region with a target, or with a floor if it is a coverage.

    Its band is `ripple_scale` times as wide as the ripple, times `half_width` where two curves give it.
    """

    region: Bounded
    level_db: float = 0.0
    shape: Shape = field(default_factory=Flat)
    ripple_scale: float = 1.0
    half_width: Tabulated | None = None
    margin: Margin | None = None

    def scales(self, points: np.ndarray) -> np.ndarray:
        return self.ripple_scale * (self.half_width.level_db(points) if self.half_width else np.ones(len(points)))

    def target_db(self, points: np.ndarray) -> np.ndarray:
        level_db = self.level_db + _own_shape(self).level_db(points)
        return field_to_db(db_to_field(level_db) + self.margin(points)) if self.margin else level_db


@dataclass(frozen=True, eq=False)
class Ceiling:
    """Its levels and its margin are in the units of its `reference`. It keeps any `axis` (3,) that it was stated by."""

    region: Region
    max_db: float
    shape: Shape = field(default_factory=Flat)
    margin: Margin | None = None
    reference: Reference = Reference.LEVEL
    axis: np.ndarray | None = None

    def ceiling_db(self, points: np.ndarray) -> np.ndarray:
        level_db = self.max_db + _own_shape(self).level_db(points)
        return lowered_db(level_db, self.margin(points)) if self.margin else level_db


def lowered_db(level_db: np.ndarray | float, margin: np.ndarray | float) -> np.ndarray:
    """An upper limit less a margin, which is a field."""
    return level_db + field_to_db(np.maximum(1 - margin / db_to_field(level_db), LEAST_LEFT))


def _own_shape(part: Shaped | Ceiling) -> Shape | Points:
    """Listed points carry their own levels."""
    return part.region if isinstance(part.region, Points) else part.shape


def knots(part: Shaped | Ceiling) -> np.ndarray:
    """Points (K, 2 or 3) of a region that no grid may miss: listed points, or the knots of a tabulated shape."""
    if isinstance(part.region, Points):
        return part.region.points
    if isinstance(part.shape, Profile | Surface | OffAxisOnCut):
        return part.shape.corners[part.region.contains(part.shape.corners)]
    return np.empty((0, 2))


def on_regions(
    regions: Sequence[Shaped], value: Callable[[Shaped, np.ndarray], np.ndarray], points: np.ndarray
) -> np.ndarray:
    """Each region's `value` (M,) at the points in it, NaN elsewhere. On a shared border the later region holds."""
    target = np.full(len(points), np.nan)
    for shaped in regions:
        inside = shaped.region.contains(points)
        target[inside] = value(shaped, points[inside])
    return target


@dataclass(frozen=True, eq=False)
class Mask:
    """Regions of one `domain`. They have already been grown by `pointing_error_deg`."""

    domain: Domain
    shaped: tuple[Shaped, ...]
    ceilings: tuple[Ceiling, ...] = ()
    coverage: tuple[Shaped, ...] = ()
    pointing_error_deg: float = 0.0

    @property
    def footprints(self) -> tuple[Shaped, ...]:
        """The regions that the beam must light."""
        return self.shaped + self.coverage

    @property
    def coordinates(self) -> Coordinates:
        return self.domain.coordinates

    @property
    def view_radius(self) -> float:
        return self.domain.view_radius

    @property
    def kind(self) -> str:
        """For programs that read it, as are the next three. Our own code asks the `domain` what it can do."""
        return "sphere" if self.domain.fills_sphere else ("near", "cut", "sky")[self.domain.axes]

    @property
    def is_ring(self) -> bool:
        return self.domain.picture == "polar"

    @property
    def cut_phi_deg(self) -> float:
        return self.domain.plane_phi_deg or 0.0

    @property
    def beams(self) -> tuple[Shaped, ...]:
        return self.footprints

    @property
    def is_from_orbit(self) -> bool:
        return isinstance(self.coordinates, Ground)

    def target_db(self, points: np.ndarray) -> np.ndarray:
        return on_regions(self.shaped, Shaped.target_db, points)

    def floor_db(self, points: np.ndarray) -> np.ndarray:
        """The highest floor (M,), NaN where there is none."""
        floors_db = [on_regions([each], Shaped.target_db, points) for each in self.coverage]
        return np.fmax.reduce([np.full(len(points), np.nan), *floors_db])

    def footprint_db(self, points: np.ndarray) -> np.ndarray:
        """The target or the floor (M,), whichever is higher, and NaN outside the footprints."""
        return np.fmax(self.target_db(points), self.floor_db(points))

    @property
    def references(self) -> set[Reference]:
        """Those of its ceilings."""
        return {each.reference for each in self.ceilings}

    def under_ceilings(self, points: np.ndarray) -> np.ndarray:
        """Whether (M,) a ceiling of any kind applies."""
        return np.any([np.zeros(len(points), bool), *(each.region.contains(points) for each in self.ceilings)], axis=0)

    def ceiling_db(self, points: np.ndarray, reference: Reference = Reference.LEVEL) -> np.ndarray:
        """The lowest ceiling (M,) of one kind, infinite where there is none."""
        lowest = np.full(len(points), np.inf)
        for ceiling in (each for each in self.ceilings if each.reference is reference):
            inside = ceiling.region.contains(points)
            lowest[inside] = np.minimum(lowest[inside], ceiling.ceiling_db(points[inside]))
        return lowest

    @property
    def parts(self) -> tuple[Shaped | Ceiling, ...]:
        return *self.footprints, *self.ceilings

    def visible(self, points: np.ndarray) -> np.ndarray:
        return self.domain.visible(points)

    @cached_property
    def listed_points(self) -> np.ndarray:
        """The visible points that it names one by one."""
        points = np.concatenate([np.empty((0, self.domain.width)), *filter(len, map(knots, self.parts))])
        return points[self.visible(points)]

    @cached_property
    def footprint_zones(self) -> tuple[Zone, ...]:
        return tuple(self.domain.lay_out(each.region, each.target_db, each.shape) for each in self.footprints)

    @cached_property
    def ceiling_zones(self) -> tuple[Zone, ...]:
        return tuple(self.domain.lay_out(each.region, each.ceiling_db, each.shape) for each in self.ceilings)

    @cached_property
    def view(self) -> Zone:
        """Everything that is visible, at a level of 0 dB."""
        return self.domain.lay_out(
            self.domain.whole(self.footprint_zones + self.ceiling_zones), Flat().level_db, Flat()
        )

    @property
    def zones(self) -> tuple[Zone, ...]:
        return *self.footprint_zones, *self.ceiling_zones, self.view

    @cached_property
    def outlines(self) -> list[np.ndarray]:
        """For each footprint, the points at which its level and the width of its band can be greatest."""
        on_arcs = (
            zone.curves.points(np.where(zone.curves.turn_rad > 0, _TOP_SPANS, 0)) for zone in self.footprint_zones
        )
        return [
            np.concatenate([zone.points, arcs]) if len(arcs) else zone.points
            for zone, arcs in zip(self.footprint_zones, on_arcs, strict=True)
        ]

    @cached_property
    def top_db(self) -> float:
        """The highest visible target or floor."""
        return max(
            float(each.target_db(points).max()) for each, points in zip(self.footprints, self.outlines, strict=True)
        )

    def describe(self, point: np.ndarray) -> str:
        return self.domain.describe(point)
