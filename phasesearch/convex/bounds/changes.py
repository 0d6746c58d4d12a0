"""Ways to ease a problem, each by an amount. The advice searches along them."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.mask import Ceiling, Mask
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.regions import Beyond, Interval, Path, Points, Region
from phasesearch.antenna.sampling import sample_points


@dataclass(frozen=True, eq=False)
class _Overlap(Region):
    first: Region
    second: Region

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(self.first.distance(points), self.second.distance(points))

    def border(self) -> list[Path]:
        return self.first.border() + self.second.border()


def with_higher_ceilings(problem: Problem, rise_db: float) -> Problem:
    ceilings = tuple(replace(ceiling, max_db=ceiling.max_db + rise_db) for ceiling in problem.mask.ceilings)
    return replace(problem, mask=replace(problem.mask, ceilings=ceilings))


def with_least_gain(problem: Problem, min_gain_db: float) -> Problem:
    return replace(problem, limits=replace(problem.limits, min_gain_db=min_gain_db))


def with_transition(problem: Problem, width_uv: float) -> Problem:
    """The problem without the parts of its ceilings that are nearer than `width_uv` to a shaped region."""
    mask = problem.mask
    far = Beyond(tuple(shaped.region for shaped in mask.shaped), width_uv)
    regions = [(_far_part(mask, ceiling.region, far), ceiling.max_db) for ceiling in mask.ceilings]
    return replace(problem, mask=replace(mask, ceilings=tuple(Ceiling(r, max_db) for r, max_db in regions if r)))


def narrowest_transition_uv(problem: Problem) -> float:
    """The least distance from a shaped region to a ceiling, or infinity if no ceiling is visible."""
    points = sample_points(problem, 2)
    points = points[np.isfinite(problem.mask.ceiling_db(points))]
    return min(float(shaped.region.distance(points).min(initial=np.inf)) for shaped in problem.mask.shaped)


def with_elements(problem: Problem, count: int, step_wavelengths: np.ndarray) -> Problem:
    """The problem for a line of `count` of its elements, each `step_wavelengths` (3,) from the last."""
    assert isinstance(problem.array, ModelArray)
    array = ModelArray(np.outer(np.arange(count) - (count - 1) / 2, step_wavelengths), problem.array.element)
    return replace(problem, array=array, network=None, limits=replace(problem.limits, max_active_reflection_db=None))


def _far_part(mask: Mask, region: Region, far: Beyond) -> Region | None:
    if isinstance(region, Beyond):
        return replace(region, distance_uv=max(region.distance_uv, far.distance_uv))
    if isinstance(region, Points):
        kept = far.contains(region.points)
        return Points(region.points[kept], region.levels_db[kept]) if kept.any() else None
    if not isinstance(region, Interval):
        return _Overlap(region, far)
    ends = [path.at(np.zeros(1)) for shaped in mask.shaped for path in shaped.region.border()]
    edges_u = np.concatenate(ends + [shaped.corners for shaped in mask.shaped if shaped.corners is not None])[:, 0]
    low_u = (edges_u[edges_u <= region.low_u] + far.distance_uv).max(initial=region.low_u)
    high_u = (edges_u[edges_u >= region.high_u] - far.distance_uv).min(initial=region.high_u)
    return Interval(float(low_u), float(high_u)) if low_u < high_u else None
