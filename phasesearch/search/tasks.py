"""The work that a search hands to its workers. Each task's result depends on its item alone."""

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phasesearch.convex.certification import FOR_LIMITS, Finished, rank
from phasesearch.convex.finish import finish
from phasesearch.convex.scorer import Scored, Scorer
from phasesearch.problem.definition import Problem
from phasesearch.search.settings import LEAST_POWER, Settings
from phasesearch.search.yielding import finish_for_yield, searched_problem
from phasesearch.verify.verifier import Verifier


@dataclass(frozen=True, eq=False)
class SolverKit:
    """What a worker keeps between tasks. Only the problem and the settings travel; the rest is rebuilt."""

    problem: Problem
    settings: Settings

    @cached_property
    def scorer(self) -> Scorer:
        settings = self.settings
        return Scorer(
            searched_problem(self.problem),
            settings.formulation,
            settings.inner,
            settings.refine,
            settings.stop_at_db,
            settings.paper_point == LEAST_POWER,
        )

    @cached_property
    def verifier(self) -> Verifier:
        return Verifier(self.problem)

    def finish(self, z: np.ndarray, phases_rad: np.ndarray, deadline: float) -> Finished:
        if self.problem.min_yield:
            return finish_for_yield(self.scorer, self.verifier, self.settings, z, phases_rad, deadline)
        return finish(self.scorer, self.verifier, z, phases_rad, self.settings.stop_at_db, deadline)

    @cached_property
    def holding(self) -> "SolverKit":
        """The kit of the same limits, under the goal that serves only to meet them."""
        goal = "ripple" if self.problem.mask.shaped else "coverage"
        return SolverKit(replace(self.problem, goal=goal), replace(self.settings, stop_at_db=None))

    def __reduce__(self) -> tuple[type, tuple[Problem, Settings]]:
        return SolverKit, (self.problem, self.settings)


def score_chunk(kit: SolverKit, item: tuple[np.ndarray, float, float]) -> list[tuple[Scored, float]]:
    """Scores rows of phases in order, each with its seconds. One that the deadline cuts short is the last.

    The item ends with the best score from before their batch.
    """
    chunk, deadline, best = item
    results = []
    kit.scorer.restart()
    for phases_rad in chunk:
        if (start := time.time()) > deadline:
            break
        try:
            scored = kit.scorer.score(phases_rad, deadline, best)
        except (np.linalg.LinAlgError, FloatingPointError):
            scored = Scored("failed", np.inf, None, phases_rad, 0)
        results.append((scored, time.time() - start))
    return results


def finish_candidate(kit: SolverKit, item: tuple[np.ndarray, np.ndarray | None, float]) -> Finished | None:
    """Refines and certifies one candidate, scoring it again if its unknowns were not kept."""
    phases_rad, z, deadline = item
    if z is None:
        kit.scorer.restart()
        z = kit.scorer.score(phases_rad, deadline).z
    if z is None or not (np.isfinite(z).all() and z.any()):
        return None
    return kit.finish(z, phases_rad, deadline)


def finish_to_hold(kit: SolverKit, item: tuple[np.ndarray, np.ndarray | None, float]) -> Finished | None:
    """Finishes a candidate for its limits alone, and then for the goal from there. None unless that holds."""
    phases_rad, _, deadline = item
    held = finish_candidate(kit.holding, (phases_rad, None, deadline))
    if held is None or not held.figures.holds:
        return None
    z = kit.scorer.program.at_level(kit.scorer.model.unknowns_of(held.weights))
    figures = kit.verifier.figures(held.weights, directivity=False)
    designs = kit.finish(z, phases_rad, deadline), Finished(held.weights, figures, None, FOR_LIMITS, held.complete)
    return min(designs, key=lambda design: rank(kit.problem, design.figures))
