"""Ways to ease a problem, each by an amount. The advice searches along them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask, knots
from phasesearch.problem.regions import Beyond, Interval, Path, Points, Region


@dataclass(frozen=True, eq=False)
class _Overlap(Region):
    first: Region
    second: Region

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(self.first.distance(points), self.second.distance(points))

    def border(self) -> list[Path]:
        return self.first.border() + self.second.border()


def beyond_beams(mask: Mask, width_uv: float) -> Beyond:
    """All that is at least `width_uv` from every footprint."""
    return Beyond(tuple(shaped.region for shaped in mask.footprints), width_uv)


def with_transition(problem: Problem, width_uv: float) -> Problem:
    """The problem without the parts of its ceilings that are nearer than `width_uv` to a shaped region."""
    mask, far = problem.mask, beyond_beams(problem.mask, width_uv)
    kept = (replace(each, region=region) for each in mask.ceilings if (region := far_part(mask, each.region, far)))
    return problem.changed(mask=replace(mask, ceilings=tuple(kept)))


def narrowest_transition_uv(problem: Problem) -> float:
    """The least distance from a shaped region to a ceiling, or infinity if no ceiling is visible."""
    points = problem.state.samples(2)
    points = points[problem.mask.under_ceilings(points)]
    return min(float(shaped.region.distance(points).min(initial=np.inf)) for shaped in problem.mask.footprints)


def with_elements(problem: Problem, count: int, step_wavelengths: np.ndarray) -> Problem:
    """The problem for a line of `count` of its elements, each `step_wavelengths` (3,) from the last."""
    assert isinstance(problem.array, ModelArray)
    array = ModelArray(
        np.outer(np.arange(count) - (count - 1) / 2, step_wavelengths),
        problem.array.element,
        field_scale=problem.array.field_scale,
    )
    dropped: dict[str, Any] = {each.name: None for each in problem.constraints if each.depends_on_phases}
    return problem.with_limits(**dropped).changed(array=array, network=None, band=(), wiring=None)


def far_part(mask: Mask, region: Region, far: Beyond) -> Region | None:
    """What is left of a ceiling's region, if anything."""
    if isinstance(region, Beyond):
        return replace(region, distance_uv=max(region.distance_uv, far.distance_uv))
    if isinstance(region, Points):
        kept = far.contains(region.points)
        return Points(region.points[kept], region.levels_db[kept]) if kept.any() else None
    if not isinstance(region, Interval):
        return _Overlap(region, far)
    ends = [path.at(np.zeros(1)) for shaped in mask.footprints for path in shaped.region.border()]
    edges_u = np.concatenate(ends + [knots(shaped) for shaped in mask.footprints])[:, 0]
    low_u = (edges_u[edges_u <= region.low_u] + far.distance_uv).max(initial=region.low_u)
    high_u = (edges_u[edges_u >= region.high_u] - far.distance_uv).min(initial=region.high_u)
    return replace(region, low_u=float(low_u), high_u=float(high_u)) if low_u < high_u else None
