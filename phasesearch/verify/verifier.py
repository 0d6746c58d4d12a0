"""Measures excitations against a problem. It has the last word on every figure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasesearch.antenna.tabulated.array import table_of
from phasesearch.errors import InputError
from phasesearch.problem.constraints.base import LOWER, UPPER, FieldLimit, Measures
from phasesearch.problem.definition import Problem
from phasesearch.verify.bandwidth import Aperture
from phasesearch.verify.figures import Figures, Violation
from phasesearch.verify.peaks import ACCURACY_DB, PeakFinder, Peaks

_UNSETTLED = "The pattern is too flat or too rough to bound between samples, so only its likeliest peaks were followed."


@dataclass(frozen=True, eq=False)
class Reading:
    """One design's `peaks` against each field limit and side, the peaks of its pattern, and its measures."""

    peaks: Mapping[tuple[FieldLimit, int], Peaks]
    in_view: Peaks
    measures: Measures

    def pressing(self, least_db: Callable[[FieldLimit], float], most: int | None = None) -> np.ndarray:
        """The peaks whose excess over their limit is more than its `least_db`: the `most` worst of each side."""
        return np.concatenate(
            [
                peaks.points[limit.over_db(self.measures, side, peaks.values_db) > least_db(limit)][:most]
                for (limit, side), peaks in self.peaks.items()
            ]
        )


class Verifier:
    """Building it costs more than using it, so keep it."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._finder = problem, PeakFinder(problem)
        self._checked_how = _checked_how(self._finder.apertures[False])

    def read(self, weights: np.ndarray) -> Reading:
        weights = self._checked(weights)
        peaks, in_view = self._finder.find(weights)
        worst_db = {key: each.worst_db for key, each in peaks.items()}
        points = {key: each.points[0] for key, each in peaks.items() if len(each.points)}
        return Reading(peaks, in_view, Measures(worst_db, weights, self.problem.feed.driven, points=points))

    def figures(self, weights: np.ndarray, reading: Reading | None = None, directivity: bool = True) -> Figures:
        """The figures of complex excitations (N,). Pass their `reading` if it is at hand."""
        problem, reading = self.problem, reading or self.read(weights)
        design, network, violations, margins_db = reading.measures, problem.network, [], {}
        named: dict[str | None, Any] = {}
        for constraint in problem.constraints:
            excess_db, point = float(constraint.excess_db(design)), constraint.worst_point(design)
            if excess_db == -np.inf:  # none of its region is in view
                continue
            margins_db[constraint.name] = -excess_db
            named |= {constraint.margin_figure: -excess_db, constraint.point_figure: _plain(point)}
            if excess_db > constraint.tolerance_db:
                place = "" if point is None else f" at {problem.mask.describe(point)}"
                violations.append(
                    Violation(constraint.name, excess_db, _plain(point), constraint.failure(design) + place)
                )
        mean_power = problem.array.mean_power(design.weights) if directivity and problem.mask.kind != "near" else None
        is_settled = all(peaks.is_settled for peaks in reading.peaks.values())
        return Figures(
            ripple_db=float(design.ripple_db),
            level_db=float(design.level_db),
            gain_db=float(design.gain_db),
            drr=float(design.drr),
            directivity_db=reading.in_view.worst_db - 10 * float(np.log10(mean_power)) if mean_power else None,
            active_reflection_db=None if network is None else float(network.reflections_db(design.weights).max()),
            peak_point=_plain(reading.in_view.points[0]),
            highest_point=_plain(design.band_point(UPPER)),
            lowest_point=_plain(design.band_point(LOWER)),
            margins_db=margins_db,
            violations=tuple(violations),
            checked=self._checked_how if is_settled else _UNSETTLED,
            **{name: value for name, value in named.items() if name},
        )

    def _checked(self, weights: np.ndarray) -> np.ndarray:
        array, weights = self.problem.array, np.asarray(weights, complex)
        if weights.shape != (array.count,):
            raise InputError(f"the array has {array.count} elements, but there are {weights.size} excitations")
        if not np.isfinite(weights).all() or not weights.any():
            raise InputError("the excitations must be finite and not all zero")
        if len(driven := np.flatnonzero((weights != 0) & ~array.enabled)):
            raise InputError(f"element {driven[0] + 1} is disabled, so its amplitude must be 0")
        return weights


def _checked_how(aperture: Aperture) -> str:
    if aperture.is_near:
        return "Only the listed near-field points were checked."
    if (table := table_of(aperture.problem.array)) is not None:
        return (
            f"The check is of a spline through patterns that were sampled up to "
            f"{np.degrees(max(table.grid.steps_rad())):.3g} degrees apart; it cannot see finer detail."
        )
    if not aperture.is_band_limited:
        return f"Peaks were followed to {ACCURACY_DB:g} dB; between samples the pattern is estimated, not bounded."
    return f"Between samples the array factor is bounded, to {ACCURACY_DB:g} dB."


def _plain(point: np.ndarray | None) -> Any:
    return None if point is None else tuple(map(float, point))
