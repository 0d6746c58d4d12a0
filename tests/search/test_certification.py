"""What "certified" promises, against a cone programme written out here, with solvers that mislead or are cut short."""

import itertools
import time

import cvxpy as cp
import numpy as np
import pytest

import phasesearch

BEAM, CEILINGS = (-0.3, 0.3), {(-1, -0.45): -20, (0.45, 1): -25}
# A floor that never binds takes the problem from cvxpy to the interior-point method.
SOLVERS = {"socp": {}, "fast": {"coverage": [{"u": [0, 0], "level_db": -30}]}}


def line(raised_db=0.0, **tables):
    return phasesearch.build_problem(
        array={"count": 10, "spacing": 0.5},
        shaped=[{"u": list(BEAM)}],
        sidelobes=[{"u": list(span), "max_db": max_db + raised_db} for span, max_db in CEILINGS.items()],
        **tables,
    )


def solve(problem, **options):
    return phasesearch.solve(problem, **{"budget": 1, "solutions": 1, "workers": 1, "use_bound": False} | options)


def rows(span):
    return np.exp(1j * np.pi * np.outer(np.linspace(*span, 150), np.arange(10)))


def least_ripple_db(weights, lowered_db=0.0):
    """At the phase front of these excitations. The band runs from 1 - t to 1 + t, about their geometric mean."""
    w, t, level, beam = cp.Variable(10, complex=True), cp.Variable(), cp.Variable(), rows(BEAM)
    along = cp.real(cp.multiply(np.exp(-1j * np.angle(beam @ weights)), beam @ w))
    limits = [along >= 1 - t, cp.abs(beam @ w) <= 1 + t, cp.norm(cp.hstack([t, level])) <= 1]
    limits += [cp.abs(rows(span) @ w) <= 10 ** ((db - lowered_db) / 20) * level for span, db in CEILINGS.items()]
    cp.Problem(cp.Minimize(t), limits).solve()
    return 10 * np.log10((1 + t.value) / (1 - t.value))


@pytest.mark.parametrize("solver", SOLVERS)
def test_nothing_at_a_certified_front_has_less_ripple(solver):
    (design,) = solve(line(**SOLVERS[solver])).designs
    assert (design.certified_by, design.uncertified_because) == (solver, None)
    assert design.figures.ripple_db == pytest.approx(least_ripple_db(design.weights), abs=0.002)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_design_that_does_not_hold_is_not_certified_and_does_not_end_the_search(solver):
    result = solve(line(**SOLVERS[solver], limits={"max_ripple_db": 0.05}), budget=2, stop_at_db=20)
    (design,) = result.designs
    assert least_ripple_db(design.weights) > 0.1 and not result.holds
    assert design.certified_by is None and "does not hold" in design.uncertified_because
    assert result.stop_reason == "budget"


def test_a_start_that_only_just_fails_gives_way_to_a_design_that_holds():
    start = solve(line(raised_db=0.05)).weights
    assert phasesearch.check(line(), start).sidelobe_margin_db == pytest.approx(-0.05, abs=0.01)
    assert solve(line(), start=start).holds


def test_a_solver_that_claims_less_ripple_than_its_answer_has_certifies_nothing(monkeypatch):
    value = cp.Problem.value.fget
    monkeypatch.setattr(cp.Problem, "value", property(lambda problem: 0.95 * value(problem)))
    (design,) = solve(line(), refine=False).designs
    assert design.figures.holds and design.certified_by != "socp"


def test_an_answer_that_its_solver_calls_inaccurate_certifies_nothing(monkeypatch):
    monkeypatch.setattr(cp.Problem, "status", property(lambda _: cp.OPTIMAL_INACCURATE))
    (design,) = solve(line(), refine=False).designs
    assert design.figures.holds and design.certified_by != "socp"


def test_wherever_time_runs_out_a_certified_design_keeps_its_promise(monkeypatch):
    """The clock ticks whenever it is read, so the limit falls at the same steps on every machine."""
    problem, designs, tick_s = line(**SOLVERS["fast"]), [], 2**-12
    for ticks in range(20, 100, 2):
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", itertools.count(1e9, tick_s).__next__)
            designs += solve(problem, time_limit_s=ticks * tick_s).designs
    certified = [design for design in designs if design.certified_by]
    assert 0 < len(certified) < len(designs)
    for design in {each.figures.ripple_db: each for each in certified}.values():
        assert design.figures.holds
        assert design.figures.ripple_db < least_ripple_db(design.weights, lowered_db=0.05) + 0.002


def test_a_start_that_holds_gives_way_to_a_better_design():
    start = solve(line(raised_db=-3)).weights
    given, found = phasesearch.check(line(), start), solve(line(), start=start)
    assert given.holds and found.holds
    assert found.figures.ripple_db < least_ripple_db(start) + 0.002 < given.ripple_db - 0.1


@pytest.mark.parametrize("seed", range(3))
def test_without_refinement_a_design_is_certified_only_once_its_front_has_settled(seed):
    result = solve(line(), refine=False, seed=seed)
    if result.designs[0].certified_by:
        assert result.figures.ripple_db <= least_ripple_db(result.weights) * 1.02 + 0.002
    else:
        assert "did not come to agree" in result.designs[0].uncertified_because
