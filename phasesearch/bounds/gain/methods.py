"""The proved bound on a gain, an edge gain or an edge EIRP, by the strongest method that there is time for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.gain import low_rank, majorant
from phasesearch.bounds.gain.checker import balanced, figure_db, proved_db
from phasesearch.bounds.gain.eigenvalue import MOST_GRAM_ROWS, from_beam_rows, from_extension
from phasesearch.bounds.gain.rows import GainRows
from phasesearch.bounds.lags import Lags
from phasesearch.convex import tuning
from phasesearch.convex.effort import memory_bytes
from phasesearch.fields.radiation import Radiation
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS

_PER_LOBE = 1, 16, 4  # by the axes of the domain
_FINE_PER_LOBE = 1, 32, 10  # Whatever the samples miss of a lobe under an absolute ceiling, they add to the bound.
_LARGE_UNKNOWNS, _LARGE_PER_LOBE = 1000, 3
_RANKS = {16: 4, _LARGE_UNKNOWNS: 8, np.inf: 16}  # of a mixture, for up to so many unknowns
_LEAST_ROUNDS, _MOST_ROUNDS = 5, 24
_LEAST_STEPS, _MOST_STEPS = 30, 150
_STEPPING_SHARE, _MOST_STEPPING_S = 0.3, 20.0  # the least that a slow checker leaves a method, and the most it takes
_MOST_MEMORY_SHARE = 0.3
_MAJORANT_STEPS = 100, 2000
# Rough seconds of the reference core: a step, and in it each pattern's rows and elements, or a sample of the period.
_STEP_S, _ROW_S, _ELEMENT_S, _SAMPLE_S = 4e-4, 5e-8, 1.5e-7, 8e-9
_ROOMS = 1e-4, 1e-3, 1e-2, 1e-1, 1.0  # over Lanczos's estimate, as shares of it, until the checker agrees
_WORTH_DB, _LEAST_FINE_S = 0.05, 3.0
_GRAM_ENTRIES, _LEAST_GRAM_S = 3_000_000, 1.0


def strongest(problem: Problem, goal: str, seconds: float, wanted_db: float = np.inf) -> Certificate | None:
    """The certificate for this goal that proves most in about so many seconds of the reference core.

    It gives up early if the bound will not fall under `wanted_db`.
    """
    is_large = problem.feed.count > _LARGE_UNKNOWNS
    quick = from_majorant(problem, goal, seconds) if is_large else None
    usual = min(_PER_LOBE[problem.domain.axes], _LARGE_PER_LOBE if is_large else np.inf)
    may_be_fine = (
        not is_large and seconds >= _LEAST_FINE_S and any(each.is_absolute for each in problem.form.references)
    )
    for per_lobe in (_FINE_PER_LOBE[problem.domain.axes], usual) if may_be_fine else (usual,):
        if mixed := from_mixture(problem, goal, per_lobe, seconds, wanted_db, quick.bound_db if quick else np.inf):
            return mixed
    if quick and seconds < _LEAST_GRAM_S:
        return quick
    found = [quick if is_large else from_majorant(problem, goal, seconds), *from_few_directions(problem, goal)]
    return min(filter(None, found), key=lambda each: each.bound_db, default=None)


def from_mixture(
    problem: Problem, goal: str, per_lobe: float, seconds: float, wanted_db: float, known_db: float
) -> Certificate | None:
    """None also if it would prove so little more than `known_db` that its check is not worth the time."""
    count = problem.feed.count
    cholesky_s, panel_bytes = 4 / 3 * count**3 / tuning.FLOPS_PER_S, 8 * count**2
    if cholesky_s > (1 - _STEPPING_SHARE) * seconds or panel_bytes > _MOST_MEMORY_SHARE * memory_bytes():
        return None
    rows = GainRows.of(problem, GOALS[goal], problem.state.samples(per_lobe))
    rank, entries = (
        min(rank for most, rank in _RANKS.items() if count <= most),
        len(rows.at) * count * len(problem.array.components),
    )
    if not Radiation(problem.state, problem.feed).needs_matrix:
        step_s, matrix_bytes = _STEP_S + rank * (_ROW_S * len(rows.at) + _ELEMENT_S * problem.array.count), 0
    else:
        step_s, matrix_bytes = _STEP_S + 8 * rank * entries / tuning.FLOPS_PER_S, 16 * entries
    check_s = cholesky_s + (0 if rows.lags else entries * count / tuning.FLOPS_PER_S)
    least_s = _LEAST_ROUNDS * _LEAST_STEPS * step_s + check_s
    if not rows.in_beam.any() or least_s > seconds or matrix_bytes > _MOST_MEMORY_SHARE * memory_bytes():
        return None
    total_steps = max(min(seconds - check_s, _MOST_STEPPING_S) / step_s, _LEAST_ROUNDS * _LEAST_STEPS)
    steps = int(np.clip(np.sqrt(total_steps * _LEAST_STEPS / _LEAST_ROUNDS), _LEAST_STEPS, _MOST_STEPS))
    work = low_rank.Work(rank=rank, rounds=min(int(total_steps / steps), _MOST_ROUNDS), steps=steps)
    multipliers, estimate = low_rank.propose(rows, per_lobe, work, wanted_db)
    if figure_db(rows, multipliers, estimate) > known_db - _WORTH_DB:
        return None
    claims = (_certificate(rows, goal, "semidefinite", multipliers, estimate + abs(estimate) * room) for room in _ROOMS)
    return next(filter(None, (_checked(problem, claim) for claim in claims)), None)


def from_majorant(problem: Problem, goal: str, seconds: float) -> Certificate | None:
    if not problem.domain.fills_uv or not (lags := Lags.of(problem.state)) or not problem.form.is_on_one_pattern:
        return None
    steps = np.clip(_STEPPING_SHARE * seconds / _SAMPLE_S / np.prod(majorant.grid_of(lags)), *_MAJORANT_STEPS)
    if not (proposal := majorant.propose(problem, GOALS[goal], int(steps))):
        return None
    rows, multipliers, extension = proposal
    eigenvalue = from_extension(rows, multipliers, extension) * (1 + _ROOMS[0])
    return _checked(problem, replace(_certificate(rows, goal, "fft", multipliers, eigenvalue), extension=extension))


def from_few_directions(problem: Problem, goal: str) -> Iterator[Certificate | None]:
    """For any array, at once: from the beam's weakest direction alone, and from some that are spread over it."""
    rows = GainRows.of(problem, GOALS[goal], problem.state.footprint_samples(2))
    if not len(beam := np.flatnonzero(rows.in_beam)):
        return
    alone = np.full(len(rows.sides), np.inf)
    for each, polarization, own in rows.sets():
        alone[own] = rows.element_powers(each, own, polarization)
    most = min(MOST_GRAM_ROWS, _GRAM_ENTRIES // problem.array.count)
    for chosen in (beam[[alone[beam].argmin()]], beam[:: 1 + len(beam) // most]):
        multipliers = np.zeros(len(rows.sides))
        multipliers[chosen] = rows.sizes[chosen] ** 2
        eigenvalue = from_beam_rows(rows, multipliers) * (1 + _ROOMS[0])
        yield _checked(problem, _certificate(rows, goal, "directions", multipliers, eigenvalue))


def _certificate(rows: GainRows, goal: str, method: str, multipliers: np.ndarray, eigenvalue: float) -> Certificate:
    table = rows.table(multipliers)
    busy = table.any(axis=(0, 1))
    return Certificate(
        goal=goal,
        bound_db=figure_db(rows, balanced(rows, multipliers), eigenvalue),
        method=method,
        points=rows.points[busy],
        multipliers=table[..., busy],
        port_multipliers=multipliers[len(rows.at) :],
        eigenvalue=eigenvalue,
    )


def _checked(problem: Problem, claim: Certificate) -> Certificate | None:
    bound_db = proved_db(problem, claim)
    return replace(claim, bound_db=bound_db) if bound_db < np.inf else None
