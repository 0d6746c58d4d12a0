"""A wider transition, in the coordinates and the keys in which the user stated the mask."""

import numpy as np

from phasesearch.bounds import changes
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask
from phasesearch.problem.regions import Beyond, Interval, Region

_ALONG_A_BORDER = np.linspace(0, 1, 65)
_MOST_BORDER_POINTS = 2000


def about_widening(problem: Problem, width_uv: float) -> str:
    """How to keep every ceiling `width_uv` from the beams, as an instruction."""
    mask, now_uv = problem.mask, changes.narrowest_transition_uv(problem)
    far = changes.beyond_beams(mask, width_uv)
    steps = [_step(mask, number, each.region, far) for number, each in enumerate(mask.ceilings, 1)]
    how = "" if None in steps else ": " + ", and ".join(filter(None, steps))
    if not mask.coordinates.are_angles:
        unit = "u" if mask.domain.axes == 1 else "u and v"
        return f"Widen the transition from {now_uv:.3g} to {width_uv:.3g} in {unit}{how}"
    now_deg, wider_deg = map(_narrowest_deg, (problem, changes.with_transition(problem, width_uv)))
    if not np.isfinite(wider_deg):
        return "Take out the ceilings, as no transition is wide enough"
    return f"Widen the transition, where it is narrowest, from {now_deg:.1f} to {wider_deg:.1f} degrees{how}"


def _step(mask: Mask, number: int, region: Region, far: Beyond) -> str | None:
    """The edit to one ceiling: empty if it needs none, and None if no one key makes it."""
    place = f"ceiling {number}"
    if isinstance(region, Beyond):
        by = far.distance_uv - region.distance_uv
        return f"raise beyond by {np.ceil(by * 1e3 - 1e-6) / 1e3:g} in {place}" if by > 0 else ""
    if not isinstance(region, Interval):
        return None
    left = changes.far_part(mask, region, far)
    if not isinstance(left, Interval):
        return f"take out {place}"
    edges_u = np.clip([[region.low_u, left.low_u], [region.high_u, left.high_u]], -1, 1)
    digits, unit = (1, " degrees") if mask.coordinates.are_angles else (3, "")
    moves = []
    for inward, edge_u in zip((1, -1), edges_u, strict=True):
        old, new = mask.coordinates.spots(np.column_stack([edge_u, 0 * edge_u]))[:, 0]
        if abs(new - old) > 1e-9:
            new = inward * np.ceil(inward * new * 10**digits - 1e-6) / 10**digits
            moves.append(f"from {round(old, digits) + 0.0:g} to {new + 0.0:g}{unit}")
    grown = ", with its pointing error," * bool(mask.pointing_error_deg)
    return f"move the edge of {place}{grown} {' and '.join(moves)}" if moves else ""


def _narrowest_deg(problem: Problem) -> float:
    """The least angle from a beam's border to a ceiling."""
    mask, points = problem.mask, problem.state.samples(4)
    beams = [path.at(_ALONG_A_BORDER) for each in mask.footprints for path in each.region.border()]
    border = np.concatenate([*beams, *mask.outlines])
    border = border[mask.visible(border)][:: 1 + len(border) // _MOST_BORDER_POINTS]
    under = points[mask.under_ceilings(points)]
    if not len(under):
        return np.inf
    from scipy.spatial import KDTree

    chords = KDTree(mask.domain.directions(under)).query(mask.domain.directions(border))[0]
    return float(np.degrees(2 * np.arcsin(chords.min() / 2)))
