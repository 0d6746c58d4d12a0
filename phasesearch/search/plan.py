"""Fills in the settings that the user left open, from the problem's size alone."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from phasesearch.bounds.choose import CHEAP_S
from phasesearch.convex.control import nyquist_spacing
from phasesearch.convex.scorer import BaseScorer, Scorer
from phasesearch.errors import InputError
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import SPREAD
from phasesearch.search.angles import Angles
from phasesearch.search.front import Front
from phasesearch.search.roots import Roots, Spread
from phasesearch.search.settings import Settings
from phasesearch.search.space import Part, PhaseSpace
from phasesearch.search.transport import transport_fronts

MOST_EXHAUSTIVE = 1_000_000
_MOST_BATCH_PHASES = 10_000_000
_WARM_CHUNK, _PAPER_CHUNK = 16, 128
_PAPER_BATCH, _PAPER_BATCHES = (32, 4096), 16
_MOST_PROBES = 64
_SINGLES = 12
# The default budget: candidates for each control point, and the most seconds.
_WORK, _RUGGED_WORK, _COVERAGE_WORK = (40, 90.0), (60, 120.0), (12, 40.0)
_KERNEL_WORK = 2, 0.1  # times as many candidates, if they fit into this share of the seconds
_KERNEL_BATCH, _LEAST_BATCHES = (32, 256), 6
_KERNEL_CHUNK, _KERNEL_CHUNK_S = 16, 1.0  # A chunk is a multiple of the lanes of any processor.
_MOST_FINISHING_SHARE, _KERNEL_FINISHING_ROOM = 0.7, 2.0
_RUGGED_GROWTH = 8  # more of those candidates, for each control point
_DROPPING_GAIN = 1.7  # in speed, where a loser is dropped before its interior-point steps
_LEAST_POINTS, _LEAST_BUDGET = 5, 8
_PATIENCE = 0.5  # as a share of it
_BOUND_SHARE, _LEAST_BOUND_S, _HURRIED_BOUND_S = 0.05, 0.1, 0.5
_GAIN_BOUND_S = 0.75  # beside a search of a few seconds; more takes only hundredths of a dB off the bound


def phase_space(scorer: Scorer, settings: Settings | None = None, spread: Spread | None = None) -> PhaseSpace:
    """`spread` shares the reflection of roots among workers."""
    settings = settings or Settings()
    has_moves = settings.moves is not False
    problem, points = scorer.model.problem, scorer.control_points
    mirrored = is_mirrored(scorer)
    even = problem.aim.moves == SPREAD or (problem.form.most_spread or np.inf) <= 4
    defocused = 0.6 if even else 0.3 if scorer.model.is_rugged else 0.1
    fronts = transport_fronts(problem, points) if even or problem.aim.evens_amplitudes else None
    places = points / nyquist_spacing(problem)
    roots = Roots.of(scorer) if has_moves else None
    steps, reflected = problem.control.phase_steps, partial(roots.reflected, spread=spread) if roots else None
    front = partial(Front, places, steps, mirrored=mirrored, defocused=defocused, fronts=fronts, reflected=reflected)
    parts: list[Part] = [front(mirrors_rays=has_moves) for _ in problem.array.components]
    splits = scorer.control.size - len(parts) * len(points)
    return space_of(problem, [*parts, Angles(splits, steps)] if splits else parts, settings)


def space_of(problem: Problem, parts: Sequence[Part], settings: Settings) -> PhaseSpace:
    try:
        return PhaseSpace(parts, dimension=settings.dimension)
    except InputError as error:
        raise InputError(f"{problem.name}: {error}") from None


def is_mirrored(scorer: Scorer) -> bool:
    """Whether negated phases give the same design, with its excitations reversed and conjugated."""
    problem, points = scorer.model.problem, scorer.control_points
    fields = problem.feed.reduce(problem.state.centred_fields(points[:: 1 + len(points) // _MOST_PROBES]))
    return np.allclose(fields[..., ::-1], fields.conj(), atol=1e-4)


def filled(settings: Settings, scorer: BaseScorer, planned: int | None) -> Settings:
    """`planned` is the number of candidates of a strategy that can run out; it gets them all if they are few."""
    effort = scorer.effort
    if (settings.batch_size or 0) > (most := _MOST_BATCH_PHASES // scorer.size):
        raise InputError(f"batch_size must be at most {most:,} for this problem; for a longer search, raise budget")
    if settings.stop_at_db is not None and settings.stop_at_db <= 0 and not scorer.goal.is_maximised:
        raise InputError(f"stop_at_db must be a positive number, not {settings.stop_at_db!r}")
    budget, patience = (
        settings.budget or (planned if planned and planned <= MOST_EXHAUSTIVE else None),
        settings.patience,
    )
    if budget is None:
        budget = default_budget(scorer)
        if settings.stop_at_db is None:
            patience = int(budget * _PATIENCE)
    return replace(
        settings,
        inner=scorer.inner,
        budget=budget,
        patience=patience,
        solutions=settings.solutions or (8 if effort.scores_by_newton else 4 if effort.has_quick_newton else 2),
        batch_size=settings.batch_size or _batch_size(scorer, budget),
    )


def _batch_size(scorer: BaseScorer, budget: int) -> int:
    """The kernel wants many at once, and a strategy wants to hear of several batches."""
    if scorer.uses_kernel:
        return int(np.clip(2 ** int(np.log2(min(budget, default_budget(scorer)) / _LEAST_BATCHES)), *_KERNEL_BATCH))
    if scorer.batches_paper:
        return int(np.clip(2 ** int(np.log2(budget / _PAPER_BATCHES)), *_PAPER_BATCH))
    return 32 if scorer.effort.scores_by_newton else 16 if scorer.effort.candidate_s < 0.8 else 8


def default_budget(scorer: BaseScorer) -> int:
    """So many candidates for each control point, or as many as fit into so many seconds of the reference core."""
    effort, points = scorer.effort, max(_LEAST_POINTS, len(scorer.control_points))
    per_point, seconds = _WORK if scorer.has_bands else _COVERAGE_WORK
    if scorer.is_rugged:
        per_point, seconds = max(_RUGGED_WORK[0], _RUGGED_GROWTH * points), _RUGGED_WORK[1]
        seconds *= _DROPPING_GAIN if effort.scores_by_newton and not scorer.is_resting else 1
    budget = max(_LEAST_BUDGET, min(points * per_point, seconds / effort.candidate_s))
    if scorer.uses_kernel:
        more, share = _KERNEL_WORK
        budget = max(budget, min(more * points * per_point, share * seconds / effort.kernel_candidate_s))
    return int(budget)


def bound_seconds(settings: Settings, scorer: BaseScorer) -> float:
    """What bounds may take on the reference core: a share of the planned search, or less if that may end early."""
    planned_s = min((settings.budget or 0) * scorer.effort.candidate_s, settings.time_limit_s or np.inf)
    most_s = CHEAP_S if settings.stop_at_db is None else _HURRIED_BOUND_S
    if scorer.uses_kernel and scorer.effort.has_quick_newton and scorer.goal.is_at_edge:
        most_s = min(most_s, _GAIN_BOUND_S)
    return float(np.clip(_BOUND_SHARE * planned_s, _LEAST_BOUND_S, most_s))


def finishing_seconds(scorer: BaseScorer, limit_s: float) -> float:
    """How much of a time limit the refining and certifying of the best candidates is planned for."""
    effort = scorer.effort
    needed_s = (300 if scorer.has_spread else 150) * min(effort.newton_s, 1.0) + 3 * effort.candidate_s
    return float(np.clip(needed_s, 0.2 * limit_s, _MOST_FINISHING_SHARE * limit_s))


def reserved_seconds(scorer: BaseScorer, limit_s: float) -> float:
    """What the search leaves of a time limit. The kernel scores so many that it can spare room for a slow finish."""
    room = _KERNEL_FINISHING_ROOM if scorer.uses_kernel else 1
    return min(room * finishing_seconds(scorer, limit_s), _MOST_FINISHING_SHARE * limit_s)


def chunks(scorer: BaseScorer, done: int, count: int, workers: int = 1) -> list[range]:
    """The tasks of a batch of `count` candidates, of which an earlier run logged `done`.

    The kernel's scores do not depend on their chunk, so each worker gets one if that is not too long. An LP stays warm
    through a chunk, and the paper's batches round by their size; so those are cut by place, and one that was half
    logged is scored from its start. Other quick candidates go in pairs, and singly near the batch's end, where the
    workers wait for one another.
    """
    if scorer.uses_kernel and scorer.may_compile:
        most = _KERNEL_CHUNK * math.ceil(_KERNEL_CHUNK_S / scorer.effort.kernel_candidate_s / _KERNEL_CHUNK)
        turns = math.ceil((count - done) / (most * workers))
        starts = [*range(done, count, max(_KERNEL_CHUNK // 2, math.ceil((count - done) / (turns * workers))))]
    elif scorer.inner == "lp" or scorer.batches_paper:
        size = _PAPER_CHUNK if scorer.batches_paper else _WARM_CHUNK
        starts = [*range(done - done % size, count, size)]
    else:
        singles = max(done, count - _SINGLES) if scorer.effort.scores_by_newton else done
        starts = [*range(done, singles, 2), *range(singles, count)]
    return [range(start, end) for start, end in pairwise([*starts, count])]


def finalist_counts(settings: Settings, scorer: BaseScorer) -> Sequence[int]:
    """Those that are finished at first, and then for as long as they give too few different sets.

    Some will turn out the same, and scores only estimate. Where the kernel scores, finishing is most of a run.
    """
    wanted = settings.solutions or 1
    most = wanted + (min(wanted, 6) if scorer.effort.has_quick_newton else 0)
    return [*range(max(wanted, 2), most, 2), most] if scorer.uses_kernel else [most]


def last_resort_count(scorer: BaseScorer) -> int:
    """The candidates that are finished for their limits alone, when no finalist holds."""
    return 8 if scorer.effort.scores_by_newton else 3 if scorer.effort.has_quick_newton else 1
