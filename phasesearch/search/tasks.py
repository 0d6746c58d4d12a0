"""The work that a search hands to its workers. Each task's result depends on its item alone."""

import time
from dataclasses import replace

import numpy as np

from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.scorer import BaseScorer, Scored
from phasesearch.search.kits import Kit, SolverKit, Start
from phasesearch.search.roots import Seeded


def load_kernel(kit: Kit, _: None) -> bool:
    """Whether the kernel was on disk. If not, the first candidates will compile it."""
    assert isinstance(kit, SolverKit)
    return kit.scorer.kernel.is_loaded()


def reflect_roots(kit: Kit, seeded: Seeded) -> list[np.ndarray]:
    assert isinstance(kit, SolverKit) and kit.roots
    return kit.roots.reflected_rows(seeded)


def score_chunk(kit: Kit, item: tuple[np.ndarray, float, float]) -> list[tuple[Scored, float]]:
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


def _score_together(scorer: BaseScorer, chunk: np.ndarray, deadline: float, best: float) -> list[tuple[Scored, float]]:
    """The seconds are shared out by the steps that each took."""
    if (start := time.time()) > deadline:
        return []
    found = scorer.score_together(chunk, deadline, best)
    step_s = (time.time() - start) / max(1, sum(each.iterations for each in found))
    return [(each, each.iterations * step_s) for each in found[: 1 if time.time() > deadline else None]]


def finish_start(kit: Kit, start: Start) -> Finished | None:
    """The one way in which a search makes a design. None if the start gives no excitations."""
    scorer, (phases_rad, z, allowance, for_limits) = kit.scorer, start
    if for_limits:
        return _for_limits(kit, start)
    if z is None:
        scorer.restart()
        z = scorer.score(phases_rad, allowance.deadline).z
    if z is None or not (np.isfinite(z).all() and z.any()):
        return None
    return kit.finish(z, phases_rad, allowance)


def _for_limits(kit: Kit, start: Start) -> Finished | None:
    """None unless it holds."""
    held = finish_start(kit.holding, Start(start.phases_rad, None, start.allowance))
    if held is None or not held.figures.holds:
        return None
    pairs = zip(kit.holding.problem.each_beam, kit.problem.each_beam, strict=True)
    weights = kit.verifier.written(held.weights) if any(a.backs_off > b.backs_off for a, b in pairs) else held.weights
    held = replace(
        held, weights=weights, figures=kit.verifier.figures(weights, directivity=False), standing=Standing.FOR_LIMITS
    )
    again = kit.start_at(held.weights, start.allowance)
    bettered = again and finish_start(kit, again)
    best = min(bettered or held, held, key=lambda design: rank(kit.problem, design.figures))
    return best if best.figures.holds else None
