"""The work that a search hands to its workers. Each task's result depends on its item alone."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.convex.certification import Finished
from phasesearch.convex.finish import finish
from phasesearch.convex.scorer import Scored, Scorer
from phasesearch.problem.definition import Problem
from phasesearch.search.settings import Settings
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
            searched_problem(self.problem), settings.formulation, settings.inner, settings.refine, settings.stop_at_db
        )

    @cached_property
    def verifier(self) -> Verifier:
        return Verifier(self.problem)

    def finish(self, z: np.ndarray, phases_rad: np.ndarray, deadline: float) -> Finished:
        if self.problem.min_yield:
            return finish_for_yield(self.scorer, self.verifier, self.settings, z, phases_rad, deadline)
        return finish(self.scorer, self.verifier, z, phases_rad, self.settings.stop_at_db, deadline)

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
