"""The power mask: shaped regions with a target, and ceilings. Every dB is relative to the level."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from phasesearch.problem.regions import ON_BORDER, Bounded, Points, Region
from phasesearch.problem.shapes import Flat, Profile, Shape, Surface
from phasesearch.problem.zones import VISIBLE, MaskKind, Zone, lay_out

_TOP_SPANS = 256  # on each arc of a shaped region, where its highest target is sought


@dataclass(frozen=True, eq=False)
class Shaped:
    """Its ripple band is `ripple_scale` times as wide as the ripple."""

    region: Bounded
    level_db: float = 0.0
    shape: Shape = field(default_factory=Flat)
    ripple_scale: float = 1.0

    def target_db(self, points: np.ndarray) -> np.ndarray:
        return self.level_db + _own_shape(self).level_db(points)


@dataclass(frozen=True, eq=False)
class Ceiling:
    region: Region
    max_db: float
    shape: Shape = field(default_factory=Flat)

    def ceiling_db(self, points: np.ndarray) -> np.ndarray:
        return self.max_db + _own_shape(self).level_db(points)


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


def target_db(regions: Sequence[Shaped], points: np.ndarray) -> np.ndarray:
    """The target (M,), NaN outside the regions. On a shared border the later region holds."""
    target = np.full(len(points), np.nan)
    for shaped in regions:
        inside = shaped.region.contains(points)
        target[inside] = shaped.target_db(points[inside])
    return target


@dataclass(frozen=True, eq=False)
class Mask:
    """`kind` says what a point is: "cut" (u, 0), "sky" (u, v), or "near" (x, y, z) in wavelengths."""

    kind: MaskKind
    shaped: tuple[Shaped, ...]
    ceilings: tuple[Ceiling, ...] = ()
    cut_phi_deg: float = 0.0

    def target_db(self, points: np.ndarray) -> np.ndarray:
        return target_db(self.shaped, points)

    def ceiling_db(self, points: np.ndarray) -> np.ndarray:
        """The lowest ceiling (M,), infinite where there is none."""
        lowest = np.full(len(points), np.inf)
        for ceiling in self.ceilings:
            inside = ceiling.region.contains(points)
            lowest[inside] = np.minimum(lowest[inside], ceiling.ceiling_db(points[inside]))
        return lowest

    @property
    def parts(self) -> tuple[Shaped | Ceiling, ...]:
        return *self.shaped, *self.ceilings

    def visible(self, points: np.ndarray) -> np.ndarray:
        if self.kind == "near":
            return np.ones(len(points), bool)
        return points[:, 0] ** 2 + points[:, 1] ** 2 <= 1 + ON_BORDER

    @cached_property
    def shaped_zones(self) -> tuple[Zone, ...]:
        return tuple(lay_out(self.kind, each.region, each.target_db, each.shape) for each in self.shaped)

    @cached_property
    def ceiling_zones(self) -> tuple[Zone, ...]:
        return tuple(lay_out(self.kind, each.region, each.ceiling_db, each.shape) for each in self.ceilings)

    @cached_property
    def view(self) -> Zone:
        """Everything that is visible, at a level of 0 dB. In the near field that is the listed points."""
        region: Region = VISIBLE
        if self.kind == "near":
            points = np.concatenate([zone.points for zone in self.shaped_zones + self.ceiling_zones])
            region = Points(points, np.zeros(len(points)))
        return lay_out(self.kind, region, Flat().level_db, Flat())

    @cached_property
    def tops_db(self) -> list[float]:
        """Each shaped region's highest visible target."""
        levels = []
        for zone in self.shaped_zones:
            on_arcs = zone.curves.points(np.where(zone.curves.turn_rad > 0, _TOP_SPANS, 0))
            levels.append(zone.level_db(np.concatenate([zone.points, on_arcs]) if len(on_arcs) else zone.points).max())
        return list(map(float, levels))

    @property
    def top_db(self) -> float:
        return max(self.tops_db)

    def describe(self, point: np.ndarray) -> str:
        """A point in words, for messages."""
        if self.kind == "near":
            return "x, y, z = {:.4g}, {:.4g}, {:.4g} wavelengths".format(*point)
        u, v = np.round(point, 4) + 0.0
        if self.kind == "sky":
            return f"u = {u:.4f}, v = {v:.4f}"
        return f"u = {u:.4f} (theta = {np.degrees(np.arcsin(np.clip(u, -1, 1))):.1f} deg)"
