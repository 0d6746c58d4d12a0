"""The figures of a set of excitations and whether it holds, computed apart from any solver."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from phasesearch.antenna.bandwidth import Aperture
from phasesearch.antenna.peaks import ACCURACY_DB, Extremes, PeakFinder, Peaks
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.tabulated import table_of
from phasesearch.antenna.units import field_to_db
from phasesearch.errors import InputError

TOLERANCE_DB = 0.01
RIPPLE_TOLERANCE_DB = 0.001
DRR_TOLERANCE_DB = float(field_to_db(1.001))
_UNSETTLED = "The pattern is too flat or too rough to bound between samples, so only its likeliest peaks were followed."


@dataclass(frozen=True)
class Violation:
    """One limit that is not met: by `excess_db`, at `point` (in the mask's coordinates) if it has a place."""

    limit: str
    excess_db: float
    point: tuple[float, ...] | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a set of excitations achieves. A figure that does not apply to the problem is None.

    Margins are in dB and negative when violated. `level_db` is the middle of the ripple band for the
    excitations as given. Points are (u, v), with v = 0 on a cut, or near-field (x, y, z) in wavelengths.
    `checked` says in words how far the search for the worst points can be trusted. `check` adds `warnings`.
    """

    ripple_db: float
    sidelobe_margin_db: float | None
    transition_margin_db: float
    gain_db: float
    drr: float
    directivity_db: float | None
    cross_polar_margin_db: float | None
    active_reflection_db: float | None
    level_db: float
    peak_point: tuple[float, ...]
    highest_point: tuple[float, ...]
    lowest_point: tuple[float, ...]
    worst_sidelobe_point: tuple[float, ...] | None
    violations: tuple[Violation, ...]
    checked: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        """Whether every ceiling and limit is met."""
        return not self.violations

    def as_dict(self) -> dict[str, Any]:
        """The figures for JSON. An infinite DRR (an element with no amplitude) becomes None."""
        values = {"holds": self.holds, **asdict(self), "drr": self.drr if np.isfinite(self.drr) else None}
        del values["warnings"]
        return values


class Verifier:
    """Measures excitations against one problem. Building it costs more than using it, so keep it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        finder = PeakFinder(problem)
        self.extremes, self._checked_how = finder.find, _checked_how(finder.aperture)

    def figures(self, weights: np.ndarray, extremes: Extremes | None = None, directivity: bool = True) -> Figures:
        """The figures of complex excitations (N,). Pass `extremes` if they are already found."""
        problem, limits = self.problem, self.problem.limits
        weights = self._checked(weights)
        found = extremes or self.extremes(weights)
        ripple_db, level_db = found.ripple_db, found.level_db
        amplitude = np.abs(weights[problem.array.enabled])
        drr = float(amplitude.max() / amplitude.min()) if amplitude.min() > 0 else np.inf
        gain_db = level_db - float(field_to_db(np.linalg.norm(weights)))
        sidelobe_db = level_db - found.sidelobe.worst_db if len(found.sidelobe.points) else None
        cap_db = level_db + problem.mask.top_db + ripple_db + limits.overshoot_db
        transition_db = cap_db - found.anywhere.worst_db
        cross_db = reflection_db = mean_power = None
        violations: list[Violation] = []

        def judge(limit: str, excess_db: float, text: str, at: Peaks | None, slack_db: float) -> None:
            if excess_db > slack_db:
                place = f" at {problem.mask.describe(at.points[0])}" if at else ""
                violations.append(Violation(limit, excess_db, _first(at) if at else None, text + place))

        if limits.max_ripple_db is not None:
            text = f"the ripple is {ripple_db:.3f} dB, over max_ripple_db = {limits.max_ripple_db:g}; it is lowest"
            judge("max_ripple_db", ripple_db - limits.max_ripple_db, text, found.low, RIPPLE_TOLERANCE_DB)
        if sidelobe_db is not None:
            text = f"the pattern is {-sidelobe_db:.2f} dB over its ceiling"
            judge("sidelobes", -sidelobe_db, text, found.sidelobe, TOLERANCE_DB)
        text = f"the pattern is {-transition_db:.2f} dB over the ripple band and overshoot_db"
        judge("overshoot_db", -transition_db, text, found.anywhere, TOLERANCE_DB)
        if limits.min_gain_db is not None:
            text = f"the gain is {gain_db:.2f} dB, under min_gain_db = {limits.min_gain_db:g}"
            judge("min_gain_db", limits.min_gain_db - gain_db, text, None, TOLERANCE_DB)
        if limits.max_drr is not None:
            text = f"the DRR is {drr:.4g}, over max_drr = {limits.max_drr:g}"
            judge("max_drr", float(field_to_db(min(drr, 1e20) / limits.max_drr)), text, None, DRR_TOLERANCE_DB)
        if found.cross is not None and limits.max_cross_polar_db is not None:
            cross_db = level_db + limits.max_cross_polar_db - found.cross.worst_db
            text = f"the cross-polar field is {-cross_db:.2f} dB over max_cross_polar_db"
            judge("max_cross_polar_db", -cross_db, text, found.cross, TOLERANCE_DB)
        if problem.network is not None:
            ports_db = field_to_db(problem.network.active_reflection(weights))
            reflection_db, most_db = float(np.nanmax(ports_db)), limits.max_active_reflection_db
            if most_db is not None:
                text = (
                    f"the active reflection of element {np.nanargmax(ports_db) + 1} is {reflection_db:.2f} dB, "
                    f"over max_active_reflection_db = {most_db:g}"
                )
                judge("max_active_reflection_db", reflection_db - most_db, text, None, TOLERANCE_DB)
        if directivity and problem.mask.kind != "near":
            mean_power = problem.array.mean_power(weights)
        return Figures(
            ripple_db=ripple_db,
            sidelobe_margin_db=sidelobe_db,
            transition_margin_db=transition_db,
            gain_db=gain_db,
            drr=drr,
            directivity_db=found.anywhere.worst_db - 10 * float(np.log10(mean_power)) if mean_power else None,
            cross_polar_margin_db=cross_db,
            active_reflection_db=reflection_db,
            level_db=level_db,
            peak_point=_first(found.anywhere),
            highest_point=_first(found.high),
            lowest_point=_first(found.low),
            worst_sidelobe_point=None if sidelobe_db is None else _first(found.sidelobe),
            violations=tuple(violations),
            checked=self._checked_how if found.is_settled else _UNSETTLED,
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


def _first(peaks: Peaks) -> tuple[float, ...]:
    return tuple(float(value) for value in peaks.points[0])
