"""Places control points in the beams, about a Nyquist spacing apart."""

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_CONTROL_POINTS
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Shaped, knots
from phasesearch.problem.regions import Interval, Points
from phasesearch.problem.symmetry import into_wedge

_LEAST_GAP = 0.7  # in Nyquist spacings


def nyquist_spacing(problem: Problem) -> np.ndarray:
    """The spacing along each of the mask's coordinates at which samples fix the pattern."""
    listed = np.concatenate([np.empty((0, problem.domain.width)), *filter(len, map(knots, problem.mask.footprints))])
    return problem.domain.nyquist_spacing(problem.array, listed)


def control_points(problem: Problem) -> np.ndarray:
    """The problem's own control points, or else a Nyquist set, in the mask's coordinates."""
    if problem.control.points is not None:
        return problem.control.points
    spacing = nyquist_spacing(problem)
    offered = [into_wedge(problem, _offered(shaped, spacing)) for shaped in problem.mask.footprints]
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


def _offered(shaped: Shaped, spacing: np.ndarray) -> np.ndarray:
    """Points of one region, the preferred ones first: a grid, then the border to fill its gaps."""
    region = shaped.region
    if isinstance(region, Points):
        return region.points
    border = np.concatenate(
        [path.at(np.linspace(0, 1, 8 * int(path.length / spacing.min()) + 9)) for path in region.border()]
    )
    axes = []
    for low, high, step in zip(border.min(axis=0), border.max(axis=0), spacing, strict=True):
        gaps = int((high - low) / step + 0.4)
        axes.append(np.linspace(low, high, gaps + 1) if gaps else np.array([(low + high) / 2]))
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    return grid if isinstance(region, Interval) else np.concatenate([grid[region.contains(grid)], border])
