"""Places control points in the beams, about a Nyquist spacing apart."""

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_CONTROL_POINTS
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Shaped, knots
from phasesearch.problem.regions import Points, intervals_of
from phasesearch.problem.state import State
from phasesearch.problem.symmetry import into_wedge

_LEAST_GAP, _USUAL_GAP = 0.7, 0.9  # in Nyquist spacings
_OFFERED_PER_LOBE = 5


def nyquist_spacing(problem: Problem) -> np.ndarray:
    """The spacing along each of the mask's coordinates at which samples fix the pattern."""
    listed = np.concatenate([np.empty((0, problem.domain.width)), *filter(len, map(knots, problem.mask.footprints))])
    return problem.domain.nyquist_spacing(problem.array, listed)


def control_points(problem: Problem) -> np.ndarray:
    """The problem's own control points, or else a Nyquist set, in the mask's coordinates."""
    if problem.control.points is not None:
        return problem.control.points
    spacing = nyquist_spacing(problem)
    offered = [into_wedge(problem, _offered(problem.state, shaped, spacing)) for shaped in problem.mask.footprints]
    offered = [part[problem.mask.visible(part)] for part in offered]
    offered = [
        part if len(part) else zone.points for part, zone in zip(offered, problem.mask.footprint_zones, strict=True)
    ]
    points, owner = np.concatenate(offered), np.repeat(np.arange(len(offered)), list(map(len, offered)))
    free = np.ones(len(points), bool)
    chosen: list[np.intp] = []
    while free.any():
        if len(chosen) == MAX_CONTROL_POINTS:
            raise InputError(
                f"{problem.name}: the shaped regions need more than {MAX_CONTROL_POINTS} control points; "
                "use control.symmetry, or list fewer in control.points"
            )
        chosen.append(pick := free.argmax())
        gap = np.linalg.norm((points - points[pick]) / spacing, axis=1)
        free &= gap > np.where(owner == owner[pick], _LEAST_GAP, _LEAST_GAP / 2)
    points = points[chosen]
    return points[np.lexsort(points.T)]


def _offered(state: State, shaped: Shaped, spacing: np.ndarray) -> np.ndarray:
    """Points of one region, the preferred ones first: a grid, then the border to fill its gaps."""
    region = shaped.region
    if isinstance(region, Points):
        return region.points
    if parts := intervals_of(region):
        return np.concatenate([_grid(each.box, spacing) for each in parts])
    border = np.concatenate(
        [path.at(np.linspace(0, 1, 8 * int(path.length / spacing.min()) + 9)) for path in region.border()]
    )
    if not state.domain.fills_sphere:
        grid = _grid(border, spacing)
        return np.concatenate([grid[region.contains(grid)], border])
    # No even grid fits a sphere, so points are picked from a fine one, from the region's middle outward.
    grid, border = state.chart.grid(_OFFERED_PER_LOBE), border[region.contains(border)]
    picked: list[np.ndarray] = []
    left, middle = grid[region.contains(grid)], state.domain.middle(region, border)
    left = np.r_[middle[None], left[np.argsort(-left @ middle, kind="stable")]]
    while len(left) and len(picked) <= MAX_CONTROL_POINTS:
        picked.append(left[0])
        left = left[np.linalg.norm((left - left[0]) / spacing, axis=1) > _USUAL_GAP]
    return np.concatenate([picked, border])


def _grid(spanning: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """An even grid over the box round some points (M, 2)."""
    axes = []
    for low, high, step in zip(spanning.min(axis=0), spanning.max(axis=0), spacing, strict=True):
        gaps = int((high - low) / step + 0.4)
        axes.append(np.linspace(low, high, gaps + 1) if gaps else np.array([(low + high) / 2]))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
