"""Measures the excitations of several beams against their problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.errors import InputError
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.gain import MinGain
from phasesearch.problem.constraints.thinning import MostActive
from phasesearch.problem.definition import Problem
from phasesearch.problem.state import MAIN
from phasesearch.verify.beams.best_beam import BestBeamFinder
from phasesearch.verify.beams.book import book_excesses, book_readings, coverage_shares
from phasesearch.verify.beams.figures import BeamFigures, SetFigures, named, plain_fields, worst_over_beams
from phasesearch.verify.beams.ties import null_figures, tie_violations
from phasesearch.verify.channel_errors import Seed
from phasesearch.verify.figures import Figures, Violation
from phasesearch.verify.reading import Reading
from phasesearch.verify.verifier import BaseVerifier, Verifier
from phasesearch.verify.yields import Excesses, Yield, estimate_yield, trial_excesses


def verifier_of(problem: Problem) -> BaseVerifier:
    return SetVerifier(problem) if isinstance(problem, BeamSet) else Verifier(problem)


class SetVerifier(BaseVerifier):
    """Excitations are (K, N), and each beam may have any scale. A built array passes if all its beams do."""

    problem: BeamSet

    def __init__(self, problem: BeamSet) -> None:
        super().__init__(problem)
        made = {own: Verifier(own, has_floors=not problem.is_book) for own in dict.fromkeys(problem.each_beam)}
        self.each = [made[own] for own in problem.each_beam]
        finders = zip(problem.states, self.each[0].finders, strict=True) if problem.is_book else ()
        self._best_beams = [BestBeamFinder(state, finder.patterns[MAIN]) for state, finder in finders]
        self._last: tuple[np.ndarray, list[list[Reading]]] = np.empty(0), []

    def _take_ratios(self, ratios: np.ndarray) -> None:
        self.each = [own.behind(row) for own, row in zip(self.each, ratios, strict=True)]
        self._last = np.empty(0), []

    def in_each_state(self, weights: np.ndarray) -> np.ndarray:
        return np.stack([own.in_each_state(row) for own, row in zip(self.each, weights, strict=True)], axis=1)

    def read(self, weights: np.ndarray) -> list[list[Reading]]:
        """For each beam, one reading for each state."""
        weights, problem = self._checked(weights), self.problem
        if not np.array_equal(self._last[0], weights):
            found = [own.read(row) for own, row in zip(self.each, weights, strict=True)]
            if problem.is_book:
                states = zip(problem.states, self._best_beams, zip(*found, strict=True), strict=True)
                found = list(map(list, zip(*(book_readings(problem, *each) for each in states), strict=True)))
            self._last = weights.copy(), found
        return self._last[1]

    def written(self, weights: np.ndarray) -> np.ndarray:
        return np.array([own.written(row) for own, row in zip(self.each, self._checked(weights), strict=True)])

    def figures(self, weights: np.ndarray, *, directivity: bool = True, with_yield: bool = True) -> Figures:
        weights, problem, readings = self._checked(weights), self.problem, self.read(weights)
        by_beam = [self._of_beam(weights, index, own, directivity) for index, own in enumerate(readings)]
        percentiles: tuple = ()
        if problem.is_book and directivity:
            percentiles, shares = coverage_shares(problem, list(zip(*readings, strict=True)))
            by_beam = [replace(each, served_share=share) for each, share in zip(by_beam, shares, strict=True)]
        figures: SetFigures = worst_over_beams(
            by_beam, lambda index: problem.aim.cost_db(vars(by_beam[index])) if problem.counts(index) else -np.inf
        )
        figures = _of_one_layout(problem, weights, replace(figures, percentiles=percentiles))
        return self._with_yield(figures, weights) if with_yield and problem.min_yield else figures

    def _of_beam(self, weights: np.ndarray, index: int, readings: list[Reading], directivity: bool) -> BeamFigures:
        problem, beam = self.problem, self.problem.beams[index]
        own = self.each[index].figures(weights[index], readings, directivity, with_yield=False)
        violations = []
        is_by_codes = problem.state.keeps_scale  # Measured states keep a tie by their codes, and not by their gains.
        for each in (*own.violations, *(() if is_by_codes else tie_violations(problem, weights, index))):
            is_of_book = problem.is_book and each.limit == MinGain.name
            if not (is_of_book and index):  # The whole book's gain fails once.
                violations.append(named(each, beam.name, "the book" if is_of_book else beam.label))
        own = replace(own, violations=tuple(violations))
        nulls: dict[str, Any] = null_figures(problem, weights, index, own) if directivity else {}
        return BeamFigures(**plain_fields(own), **nulls, name=beam.name)

    def _estimate_yield(self, weights: np.ndarray, seed: Seed) -> Yield:
        problem, readings = self.problem, self.read(weights)
        if problem.is_book:
            states = zip(problem.states, zip(*readings, strict=True), strict=True)
            return estimate_yield(problem, Excesses.worst(book_excesses(problem, *each, seed) for each in states))
        parts = []
        for beam, alone, own in zip(problem.beams, problem.each_beam, readings, strict=True):
            ripple_db, by_limit = trial_excesses(alone, own, seed)
            parts.append(Excesses(ripple_db, {f"{name} of {beam.label}": each for name, each in by_limit.items()}))
        return estimate_yield(problem, Excesses.worst(parts))

    def _checked(self, weights: np.ndarray) -> np.ndarray:
        weights, (beams, ports) = np.asarray(weights, complex), self.problem.weights_shape
        if weights.shape != (beams, ports):
            raise InputError(
                f"the problem has {beams} beams of {ports} elements, but the excitations have the shape {weights.shape}"
            )
        for beam, row in zip(self.problem.beams, weights, strict=True):
            if not (np.isfinite(row).all() and row.any()):
                raise InputError(f"{beam.label}: the excitations must be finite and not all zero")
        return weights


def _of_one_layout(problem: BeamSet, weights: np.ndarray, figures: SetFigures) -> SetFigures:
    """In a thinned array, an element counts if any beam has it on."""
    if not (thinning := problem.feed.thinning):
        return figures
    count, most = int(weights.any(axis=0).sum()), thinning.most_active or weights.shape[1]
    violations = [each for each in figures.violations if each.limit != MostActive.name]
    if count > most:
        message = f"{count} elements are on in one beam or another, over active = {most}"
        violations.append(Violation(MostActive.name, float(field_to_db(count / most)), None, message))
    return replace(figures, active_elements=count, violations=tuple(violations))
