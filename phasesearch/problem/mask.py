"""The power mask: shaped regions with a target, coverage floors, and ceilings. Every dB is relative to the level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.coordinates import Coordinates, Ground
from phasesearch.problem.regions import ON_BORDER, Bounded, Disc, Points, Region
from phasesearch.problem.shapes import Flat, Profile, Shape, Surface, Tabulated
from phasesearch.problem.zones import MaskKind, Zone, lay_out

_TOP_SPANS = 256  # on each arc of a shaped region, where its highest target is sought
LEAST_LEFT = 0.05  # of a limit, as a field, however large a margin is taken from it

Margin = Callable[[np.ndarray], np.ndarray]  # a field (M,) at points, by which a limit is drawn in


@dataclass(frozen=True, eq=False)
class Shaped:
    """A beam: a region with a target, or with a floor if it is a coverage.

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
    region: Region
    max_db: float
    shape: Shape = field(default_factory=Flat)
    margin: Margin | None = None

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
    if isinstance(part.shape, Profile | Surface):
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
    """`kind` says what a point is: "cut" (u, 0), "sky" (u, v), or "near" (x, y, z) in wavelengths.

    On a cut that `is_ring`, u stands for phi / 180 degrees in the x-y plane. Nothing past `view_radius` counts.
    `coordinates` are those that it was stated in. Its regions have already been grown by `pointing_error_deg`.
    """

    kind: MaskKind
    shaped: tuple[Shaped, ...]
    ceilings: tuple[Ceiling, ...] = ()
    cut_phi_deg: float = 0.0
    coverage: tuple[Shaped, ...] = ()
    view_radius: float = 1.0
    is_ring: bool = False
    coordinates: Coordinates = field(default_factory=Coordinates)
    pointing_error_deg: float = 0.0

    @property
    def beams(self) -> tuple[Shaped, ...]:
        return self.shaped + self.coverage

    @property
    def is_from_orbit(self) -> bool:
        return isinstance(self.coordinates, Ground)

    def target_db(self, points: np.ndarray) -> np.ndarray:
        return on_regions(self.shaped, Shaped.target_db, points)

    def floor_db(self, points: np.ndarray) -> np.ndarray:
        """The highest floor (M,), NaN where there is none."""
        floors_db = [on_regions([each], Shaped.target_db, points) for each in self.coverage]
        return np.fmax.reduce([np.full(len(points), np.nan), *floors_db])

    def beam_db(self, points: np.ndarray) -> np.ndarray:
        """The target or the floor (M,), whichever is higher, and NaN outside the beams."""
        return np.fmax(self.target_db(points), self.floor_db(points))

    def ceiling_db(self, points: np.ndarray) -> np.ndarray:
        """The lowest ceiling (M,), infinite where there is none."""
        lowest = np.full(len(points), np.inf)
        for ceiling in self.ceilings:
            inside = ceiling.region.contains(points)
            lowest[inside] = np.minimum(lowest[inside], ceiling.ceiling_db(points[inside]))
        return lowest

    @property
    def parts(self) -> tuple[Shaped | Ceiling, ...]:
        return *self.beams, *self.ceilings

    def visible(self, points: np.ndarray) -> np.ndarray:
        if self.kind == "near":
            return np.ones(len(points), bool)
        return points[:, 0] ** 2 + points[:, 1] ** 2 <= self.view_radius**2 + ON_BORDER

    @cached_property
    def beam_zones(self) -> tuple[Zone, ...]:
        return tuple(lay_out(self.kind, each.region, each.target_db, each.shape, self._disc) for each in self.beams)

    @cached_property
    def ceiling_zones(self) -> tuple[Zone, ...]:
        return tuple(lay_out(self.kind, each.region, each.ceiling_db, each.shape, self._disc) for each in self.ceilings)

    @cached_property
    def view(self) -> Zone:
        """Everything that is visible, at a level of 0 dB. In the near field that is the listed points."""
        region: Region = self._disc
        if self.kind == "near":
            points = np.concatenate([zone.points for zone in self.beam_zones + self.ceiling_zones])
            region = Points(points, np.zeros(len(points)))
        return lay_out(self.kind, region, Flat().level_db, Flat(), self._disc)

    @cached_property
    def _disc(self) -> Disc:
        return Disc((0.0, 0.0), self.view_radius)

    @cached_property
    def outlines(self) -> list[np.ndarray]:
        """For each beam, the points at which its level and the width of its band can be greatest."""
        on_arcs = (zone.curves.points(np.where(zone.curves.turn_rad > 0, _TOP_SPANS, 0)) for zone in self.beam_zones)
        return [
            np.concatenate([zone.points, arcs]) if len(arcs) else zone.points
            for zone, arcs in zip(self.beam_zones, on_arcs, strict=True)
        ]

    @cached_property
    def top_db(self) -> float:
        """The highest visible target or floor."""
        return max(float(each.target_db(points).max()) for each, points in zip(self.beams, self.outlines, strict=True))

    def describe(self, point: np.ndarray) -> str:
        """A point in words, for messages."""
        if self.kind == "near":
            return "x, y, z = {:.4g}, {:.4g}, {:.4g} wavelengths".format(*point)
        if self.kind == "sky":
            return self.coordinates.words(point)
        u = np.round(point[0], 4) + 0.0
        if self.is_ring:
            return f"phi = {180 * point[0]:.1f} deg"
        return f"u = {u:.4f} (theta = {np.degrees(np.arcsin(np.clip(u, -1, 1))):.1f} deg)"
