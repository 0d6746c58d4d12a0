"""The work that a search hands to its workers. Each task's result depends on its item alone."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.finish import Allowance, finish
from phasesearch.convex.scorer import Scored, Scorer
from phasesearch.problem.definition import Problem, plainest
from phasesearch.search.roots import Roots, Seeded
from phasesearch.search.settings import LEAST_POWER, Settings
from phasesearch.search.yielding import finish_for_yield, searched_problem
from phasesearch.verify.verifier import Verifier


@dataclass(frozen=True, eq=False)
class SolverKit:
    """What a worker keeps between tasks. Only the problem and the settings travel; the rest is rebuilt."""

    problem: Problem
    settings: Settings
    may_compile: bool = True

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
            self.may_compile,
        )

    @cached_property
    def verifier(self) -> Verifier:
        return Verifier(self.problem)

    @cached_property
    def roots(self) -> Roots | None:
        return Roots.of(self.scorer)

    @cached_property
    def holding(self) -> "SolverKit":
        """The kit of the same limits, under the goal that serves only to meet them."""
        return SolverKit(plainest(self.problem), replace(self.settings, stop_at_db=None), self.may_compile)

    def __reduce__(self) -> tuple[type, tuple[Problem, Settings, bool]]:
        return SolverKit, (self.problem, self.settings, self.may_compile)


def load_kernel(kit: SolverKit, _: None) -> bool:
    """Whether the kernel was on disk. If not, the first candidates will compile it."""
    return kit.scorer.kernel.is_loaded()


def reflect_roots(kit: SolverKit, seeded: Seeded) -> list[np.ndarray]:
    assert kit.roots
    return kit.roots.reflected_rows(seeded)


def score_chunk(kit: SolverKit, item: tuple[np.ndarray, float, float]) -> list[tuple[Scored, float]]:
    """Scores rows of phases in order, each with its seconds. One that the deadline cuts short is the last.

    The item ends with the best score from before their batch.
    """
    chunk, deadline, best = item
    if len(chunk) and ((kit.scorer.uses_kernel and kit.may_compile) or kit.scorer.batches_paper):
        return _score_together(kit.scorer, chunk, deadline, best)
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


def _score_together(scorer: Scorer, chunk: np.ndarray, deadline: float, best: float) -> list[tuple[Scored, float]]:
    """The seconds are shared out by the steps that each took."""
    if (start := time.time()) > deadline:
        return []
    found = scorer.score_together(chunk, deadline, best)
    step_s = (time.time() - start) / max(1, sum(each.iterations for each in found))
    return [(each, each.iterations * step_s) for each in found[: 1 if time.time() > deadline else None]]


class Start(NamedTuple):
    """What a design is finished from: the unknowns `z`, or if those were not kept the candidate's phases.

    One that is `for_limits` is finished for its limits alone, and then for the goal from there.
    """

    phases_rad: np.ndarray
    z: np.ndarray | None
    allowance: Allowance
    for_limits: bool = False

    @classmethod
    def at(cls, scorer: Scorer, weights: np.ndarray, allowance: Allowance) -> "Start":
        z = scorer.program.at_level(scorer.model.unknowns_of(weights))
        return cls(scorer.control.phases_rad(z), z, allowance)


def finish_start(kit: SolverKit, start: Start) -> Finished | None:
    """The one way in which a search makes a design. None if the start gives no excitations."""
    scorer, (phases_rad, z, allowance, for_limits) = kit.scorer, start
    if for_limits:
        return _for_limits(kit, start)
    if z is None:
        scorer.restart()
        z = scorer.score(phases_rad, allowance.deadline).z
    if z is None or not (np.isfinite(z).all() and z.any()):
        return None
    if kit.problem.min_yield:
        return finish_for_yield(scorer, kit.verifier, kit.settings, z, phases_rad, allowance)
    return finish(scorer, kit.verifier, z, phases_rad, kit.settings.stop_at_db, allowance)


def _for_limits(kit: SolverKit, start: Start) -> Finished | None:
    """None unless it holds."""
    held = finish_start(kit.holding, Start(start.phases_rad, None, start.allowance))
    if held is None or not held.figures.holds:
        return None
    weights = (
        kit.verifier.written(held.weights) if kit.holding.problem.backs_off > kit.problem.backs_off else held.weights
    )
    held = replace(
        held, weights=weights, figures=kit.verifier.figures(weights, directivity=False), standing=Standing.FOR_LIMITS
    )
    bettered = finish_start(kit, Start.at(kit.scorer, held.weights, start.allowance))
    best = min(bettered or held, held, key=lambda design: rank(kit.problem, design.figures))
    return best if best.figures.holds else None
