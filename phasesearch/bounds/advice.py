"""What would make an impossible mask possible. Each change is tried alone, until the proof no longer stands."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phasesearch.bounds import changes
from phasesearch.bounds.choose import Bound
from phasesearch.bounds.lines import line_of_cut
from phasesearch.bounds.methods import PATIENT, THOROUGH, Method, rules_out, strongest
from phasesearch.bounds.spectral import refusal, verified_factors
from phasesearch.bounds.widening import about_widening
from phasesearch.problem.constraints.base import Constraint
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.settings import Limits

_STEPS_DB = np.arange(1, 129) / 2
_TRIAL = replace(PATIENT, semidefinite_rounds=2)
_MOST_VERIFIED_ELEMENTS = 64


class _Change(NamedTuple):
    """`apply` takes one of `amounts`, which grow easier, and gives the eased problem and the method for it."""

    words: Callable[[float], str]
    amounts: Sequence[float] | np.ndarray
    apply: Callable[[float], tuple[Problem, Method]]


def what_would_help(problem: Problem, bound: Bound) -> tuple[str, ...]:
    """Changes for a mask whose ripple limit the bound rules out, one sentence each; none for any other mask.

    A change is called enough only if a design was built for it and verified. Otherwise it is only necessary.
    """
    if bound.lower_bound_db is None or not any(rules_out(problem, each) for each in bound.certificates):
        return ()
    least_db = math.ceil((bound.lower_bound_db - RIPPLE_TOLERANCE_DB) * 100) / 100
    eased = problem.with_limits(max_ripple_db=least_db)
    advice = [f"Raise max_ripple_db to {least_db:g} ({_verdict(eased)})."]
    # A whole lattice's programme is too slow to try many changes with.
    tried = (strongest(problem, sizes) for sizes in (PATIENT, replace(THOROUGH, most_lags=0)))
    method = next((found[0] for found in tried if found and rules_out(problem, found[1].certificate)), None)
    for change in _changes(problem, method) if method else ():
        if (amount := _first_not_ruled_out(change)) is not None:
            advice.append(f"{change.words(amount)} ({_verdict(change.apply(amount)[0])}).")
    return tuple(advice)


def _changes(problem: Problem, method: Method) -> list[_Change]:
    def easing(constraint: Constraint) -> _Change:
        def eased(by_db: float) -> Any:
            return constraint.eased(by_db)

        return _Change(lambda x: eased(x)[0], _STEPS_DB, lambda x: (problem.changed(**eased(x)[1]), method))

    found, mask = [easing(each) for each in problem.constraints if each.eased(0.0)], problem.mask
    if mask.domain.axes and np.isfinite(now := changes.narrowest_transition_uv(problem)):
        step = 0.005 if problem.array.extent_wavelengths < 25 else 0.001
        widths = (np.floor(now / step + 1e-6) + np.arange(1, 129)) * step
        found.append(
            _Change(partial(about_widening, problem), widths, lambda x: (changes.with_transition(problem, x), method))
        )
    if method.line and len(problem.band) < 2 and (mask.domain.fills_uv or method.line.is_plain):
        found.append(_more_elements(problem, method))
    return found


def _more_elements(problem: Problem, method: Method) -> _Change:
    line = method.line
    assert line is not None
    now = len(line.counts)

    def longer_line(count: float) -> tuple[Problem, Method]:
        ends = problem.array.positions_wavelengths[problem.array.enabled][[line.sites.argmin(), line.sites.argmax()]]
        eased = changes.with_elements(problem, int(count), (ends[1] - ends[0]) / (now - 1))
        return eased, replace(method, line=line_of_cut(eased.state))

    def wider_lattice(count: float) -> tuple[Problem, Method]:
        # How many elements each new row would hold is open, so the limits that depend on it are dropped.
        kept = {
            each.name: each.value
            for each in problem.constraints
            if each.name in vars(problem.limits) and each.is_on_pattern
        }
        eased = problem.changed(limits=Limits(**kept))
        return eased, replace(method, line=replace(line, counts=np.ones(int(count), int)))

    counts = range(
        now + 1, min(4 * now, PATIENT.most_sites if method.solver == "autocorrelation" else PATIENT.most_ports) + 1
    )
    if problem.domain.axes == 1:
        return _Change(f"Use {{:g}} elements at this spacing in place of {now}".format, counts, longer_line)
    phi_deg = np.degrees(np.arctan2(line.direction[1], line.direction[0]))
    words = f"Extend the lattice from {now} to {{:g}} rows across, along phi = {phi_deg:.0f} deg"
    return _Change(words.format, counts, wider_lattice)


def _first_not_ruled_out(change: _Change) -> float | None:
    """Bisects, from strides that double: the answer is usually near the start, where trials are quickest."""

    def is_ruled_out(index: int) -> bool:
        eased, method = change.apply(change.amounts[index])
        proof = method.run(eased, _TRIAL)
        return proof is not None and rules_out(eased, proof.certificate)

    low, high = -1, min(7, len(change.amounts) - 1)
    while high > low and is_ruled_out(high):
        low, high = high, min(2 * high + 1, len(change.amounts) - 1)
    if high == low:
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_ruled_out(middle) else (low, middle)
    return float(change.amounts[high])


def _verdict(eased: Problem) -> str:
    if (
        eased.array.count <= _MOST_VERIFIED_ELEMENTS
        and refusal(eased) is None
        and verified_factors(eased, 1)[0][1].holds
    ):
        return "enough: a design that holds was verified"
    return "necessary: a step less is proved impossible, and more may be needed"
