"""Lines through a pattern that are worth showing: the cut itself, or cuts through the worst points."""

from dataclasses import dataclass

import numpy as np

from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask, Shaped
from phasesearch.problem.regions import Points
from phasesearch.problem.sampling import Projection, cut_points, listed_points
from phasesearch.verify.figures import Figures

_LEAST_SAMPLES = 600
_PER_LOBE = 12


@dataclass(frozen=True, eq=False)
class Trace:
    """`points` (M, 2 or 3) in the mask's coordinates, and their rising abscissa `x` (M,), named by `axis`."""

    title: str
    axis: str
    x: np.ndarray
    points: np.ndarray

    @property
    def is_list(self) -> bool:
        """Whether the points are separate, with nothing between them."""
        return self.axis == "point"


def traces(problem: Problem, figures: Figures) -> list[Trace]:
    """One trace for a cut or a near-field mask, and three for a mask in (u, v)."""
    mask = problem.mask
    per_lobe = max(_PER_LOBE, _LEAST_SAMPLES / 2 / Projection.of(problem).lobes_per_unit / mask.view_radius)
    if mask.kind == "cut":
        points = cut_points(problem, per_lobe)
        if mask.is_ring:
            return [Trace("Cut in the x-y plane", "phi, degrees", 180 * points[:, 0], points)]
        return [Trace(f"Cut at phi = {mask.cut_phi_deg:g} deg", "u", points[:, 0], points)]
    if mask.kind == "near":
        return [_listed(mask)]
    highest = (
        ("the highest point", figures.highest_point) if figures.highest_point else ("the peak", figures.peak_point)
    )
    chosen = [highest, ("the worst sidelobe", figures.worst_sidelobe_point)]
    if figures.worst_sidelobe_point is None:
        chosen[1] = ("the peak", figures.peak_point)
    if any(violation.point == figures.peak_point != chosen[1][1] for violation in figures.violations):
        chosen[0] = ("the overshoot", figures.peak_point)
    cuts = [
        _through(problem, name, np.array(point), per_lobe)
        for name, point in [("the lowest point", figures.lowest_point), *chosen]
    ]
    return [_listed(mask), *cuts[1:]] if any(isinstance(s.region, Points) for s in mask.beams) else cuts


def worst_state(problem: Problem, figures: Figures) -> tuple[Problem, Figures]:
    """Over a band, the problem and the figures at the worst frequency alone."""
    pairs = zip(problem.at_each_frequency, figures.by_frequency or (figures,), strict=True)
    return next(pair for pair in pairs if pair[1].frequency_hz == figures.frequency_hz)


def outline(shaped: Shaped) -> np.ndarray:
    """Points (M, 2) that span a shaped region: its border, or its list."""
    if isinstance(shaped.region, Points):
        return shaped.region.points
    return np.concatenate([path.at(np.linspace(0, 1, 17)) for path in shaped.region.border()])


def _listed(mask: Mask) -> Trace:
    points = listed_points(mask)
    return Trace("Listed points", "point", np.arange(1.0, len(points) + 1), points)


def _through(problem: Problem, name: str, point: np.ndarray, per_lobe: float) -> Trace:
    """The straight line in (u, v) through `point` and the middle of the nearest shaped region."""
    nearest = outline(min(problem.mask.beams, key=lambda shaped: shaped.region.distance(point[None])[0]))
    heading = point - (nearest.min(axis=0) + nearest.max(axis=0)) / 2
    along = int(abs(heading[1]) > abs(heading[0]) + 1e-9)
    slope = heading / heading[along] if abs(heading[along]) > 1e-9 else np.eye(2)[along]
    reach = problem.mask.view_radius
    half = int(per_lobe * Projection.of(problem).lobes_per_unit * reach)
    x = np.union1d(np.linspace(-reach, reach, 2 * half + 1), point[along])
    points = point + np.outer(x - point[along], slope)
    seen = problem.mask.visible(points)
    u, v = np.round(point, 3) + 0.0
    return Trace(f"Through {name} ({u:g}, {v:g})", "uv"[along], x[seen], points[seen])
