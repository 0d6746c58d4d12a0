"""Measures excitations against a problem. It has the last word on every figure."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np

from phasesearch.antenna.excitations import at_peak
from phasesearch.antenna.tabulated.array import table_of
from phasesearch.antenna.units import db_to_field
from phasesearch.errors import InputError
from phasesearch.problem.constraints.base import LOWER, UPPER, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Reference
from phasesearch.problem.state import MAIN, State
from phasesearch.verify.bandwidth import Aperture
from phasesearch.verify.channel_errors import Seed
from phasesearch.verify.figures import Figures, Violation, worst_over_band
from phasesearch.verify.peaks import ACCURACY_DB, PeakFinder
from phasesearch.verify.reading import Reading
from phasesearch.verify.yields import Yield, estimate_yield, trial_excesses

_MEASURED = ("level_db", "gain_db", "edge_gain_db", "edge_eirp_db", "drr")
_FIGURES = {each.name for each in fields(Figures)}
_UNSETTLED = "The pattern is too flat or too rough to bound between samples, so only its likeliest peaks were followed."


class BaseVerifier(ABC):
    """What the verifier of one beam shares with that of several. Excitations have the problem's `weights_shape`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._yields: dict[tuple[bytes, Seed], Yield] = {}

    @abstractmethod
    def written(self, weights: np.ndarray) -> np.ndarray:
        """The excitations as a design's file holds them: at full power, or backed off as far as they must be."""

    @abstractmethod
    def figures(self, weights: np.ndarray, *, directivity: bool = True, with_yield: bool = True) -> Figures:
        """Over a band, or over several beams, the worst. Without `directivity`, the slow ones are left out."""

    @abstractmethod
    def _estimate_yield(self, weights: np.ndarray, seed: Seed) -> Yield: ...

    def behind(self, ratios: np.ndarray) -> Self:
        """The same for channels whose gains change over the band.

        In each state the excitations are multiplied by their `ratios`: (states, N), or (beams, states, N).
        """
        other = copy(self)
        other._yields = {}
        other._take_ratios(ratios)
        return other

    @abstractmethod
    def _take_ratios(self, ratios: np.ndarray) -> None: ...

    @abstractmethod
    def in_each_state(self, weights: np.ndarray) -> np.ndarray:
        """The excitations that reach the elements: (states, N), or (states, beams, N)."""

    def yield_of(self, weights: np.ndarray, seed: Seed = 0) -> Yield:
        """The Monte Carlo under the problem's [tolerances]. `min_yield` is judged on the draws of seed 0."""
        if (key := (np.asarray(weights, complex).tobytes(), seed)) not in self._yields:
            self._yields[key] = self._estimate_yield(weights, seed)
        return self._yields[key]

    def _with_yield(self, figures: Figures, weights: np.ndarray) -> Figures:
        estimate, wanted, violations = self.yield_of(weights), self.problem.min_yield or 0.0, figures.violations
        if estimate.fraction < wanted:
            message = (
                f"{estimate.fraction:.1%} of built arrays pass, under min_yield = {wanted:g}; most fail on "
                f"{max(estimate.failures, key=estimate.failures.__getitem__)}"
            )
            violations += (Violation("min_yield", estimate.shortfall_db or 0.0, None, message),)
        return replace(
            figures, yield_fraction=estimate.fraction, yield_interval=estimate.interval, violations=violations
        )


class Verifier(BaseVerifier):
    """That of one beam. Building it costs more than using it, so keep it."""

    def __init__(self, problem: Problem, has_floors: bool = True) -> None:
        """A beam of a book has no floors of its own, so its readings lack them."""
        assert not problem.beam_names
        super().__init__(problem)
        self.finders = [PeakFinder(each, has_floors) for each in problem.states]
        self._checked_how = _checked_how(self.finders[0].patterns[MAIN].aperture)
        self._take_ratios(np.ones((len(problem.states), 1)))

    def _take_ratios(self, ratios: np.ndarray) -> None:
        self._ratios, self._last = ratios, list[Reading]()
        self._last_weights = np.empty(0)

    def in_each_state(self, weights: np.ndarray) -> np.ndarray:
        return weights * self._ratios

    def read(self, weights: np.ndarray) -> list[Reading]:
        """One reading for each state."""
        weights = self._checked(weights)
        if not np.array_equal(self._last_weights, weights):
            driven = zip(self.finders, self.in_each_state(weights), strict=True)
            found = [(own, *finder.find(own)) for finder, own in driven]
            self._last = [Reading(Measures(extremes, own, self.problem.feed), peaks) for own, extremes, peaks in found]
            self._last_weights = weights.copy()
        return self._last

    def written(self, weights: np.ndarray) -> np.ndarray:
        feed = self.problem.feed
        full = feed.as_written(at_peak(weights) if feed.keeps_scale else weights)
        if not self.problem.backs_off or (back_off_db := self.needed_back_off_db(full)) <= 0:
            return full
        return feed.as_written(full * db_to_field(-back_off_db))

    def needed_back_off_db(self, weights: np.ndarray) -> float:
        """How much weaker they must be, to keep the ceilings in dBW and the amplifiers' power. Room is negative."""
        designs = [reading.measures for reading in self.read(weights)]
        overs_db = [
            limit.excess_db(design) + ACCURACY_DB
            for design in designs
            for limit, _ in design.extremes
            if limit.reference is Reference.EIRP
        ]
        return float(max(designs[0].peak_db, *overs_db))

    def figures(
        self,
        weights: np.ndarray,
        readings: list[Reading] | None = None,
        directivity: bool = True,
        with_yield: bool = True,
    ) -> Figures:
        """The figures of complex excitations (N,): over a band, the worst. Pass any `readings` that are at hand."""
        states = zip(self.problem.states, readings or self.read(weights), strict=True)
        each = [self._figures(state, reading, directivity) for state, reading in states]
        figures = worst_over_band(each, self.problem.aim.cost_db) if len(each) > 1 else each[0]
        return self._with_yield(figures, weights) if with_yield and self.problem.min_yield else figures

    def _estimate_yield(self, weights: np.ndarray, seed: Seed) -> Yield:
        return estimate_yield(self.problem, trial_excesses(self.problem, self.read(weights), seed))

    def _figures(self, state: State, reading: Reading, directivity: bool) -> Figures:
        design, network, violations, margins_db = reading.measures, state.network, [], {}
        named: dict[str | None, Any] = {name: float(getattr(design, name)) for name in _MEASURED}
        for constraint in state.constraints:
            excess_db, point = float(constraint.excess_db(design)), constraint.worst_point(design)
            if excess_db == -np.inf:  # none of its region is in view
                continue
            margins_db[constraint.name] = -excess_db
            # All kinds of ceiling share their figures.
            if constraint.margin_figure and -excess_db < named.get(constraint.margin_figure, np.inf):
                named |= {constraint.margin_figure: -excess_db, constraint.point_figure: _plain(point)}
            if excess_db > constraint.tolerance_db:
                place = "" if point is None else f" at {state.mask.describe(point)}"
                violations.append(
                    Violation(constraint.name, excess_db, _plain(point), constraint.failure(design) + place)
                )
        mean_power = state.array.mean_power(design.weights) if directivity and state.domain.is_far else None
        return Figures(
            ripple_db=float(design.ripple_db) if state.mask.shaped else None,
            directivity_db=reading.in_view.worst_db - 10 * float(np.log10(mean_power)) if mean_power else None,
            active_reflection_db=None if network is None else float(network.reflections_db(design.weights).max()),
            peak_point=_plain(reading.in_view.points[0]),
            highest_point=_plain(design.band_point(UPPER)),
            lowest_point=_plain(design.band_point(LOWER)),
            margins_db=margins_db,
            violations=tuple(violations),
            checked=self._checked_how if reading.in_view.is_settled else _UNSETTLED,
            frequency_hz=state.frequency_hz,
            back_off_db=round(-float(design.peak_db), 9) + 0.0 if state.feed.keeps_scale else None,
            active_elements=int(design.active_elements) if state.feed.thinning else None,
            is_in_dbi=self.problem.is_in_dbi,
            **{name: value for name, value in named.items() if name in _FIGURES},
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
    if not aperture.domain.is_far:
        return "Only the listed near-field points were checked."
    if (table := table_of(aperture.array)) is not None:
        return (
            f"The check is of a spline through patterns that were sampled up to "
            f"{np.degrees(max(table.grid.steps_rad())):.3g} degrees apart; it cannot see finer detail."
        )
    if not aperture.is_band_limited:
        return f"Peaks were followed to {ACCURACY_DB:g} dB; between samples the pattern is estimated, not bounded."
    return f"Between samples the array factor is bounded, to {ACCURACY_DB:g} dB."


def _plain(point: np.ndarray | None) -> Any:
    return None if point is None else tuple(map(float, point))
