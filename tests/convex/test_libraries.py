"""HiGHS and Clarabel, beside a caller who uses them too and at their own limits."""

from concurrent.futures import ThreadPoolExecutor

import cvxpy
import highspy
import numpy as np
import pytest

import phasesearch
from phasesearch.convex.scorer import Scorer


def users_solve(threads):
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", threads)
    model.addVars(1, np.zeros(1), np.ones(1))
    return model.run()


def ours():
    problem = phasesearch.load_problem("flat-13-narrow")
    bound = phasesearch.bound(problem, cheap=True)
    return Scorer(problem, inner="lp").score(np.zeros(3)).outcome, bound.method, round(bound.lower_bound_db, 2)


@pytest.mark.parametrize("user_is_first", [True, False])
def test_highs_serves_us_and_a_caller_who_wants_two_threads(user_is_first):
    with ThreadPoolExecutor(1) as fresh:  # HiGHS fixes its workers for each thread.
        calls = [(users_solve, 2), (ours,)][:: 1 if user_is_first else -1]
        answers = {fresh.submit(*call).result() for call in calls}
    assert answers == {highspy.HighsStatus.kOk, ("solved", "autocorrelation", 0.26)}


@pytest.mark.parametrize(("seconds", "outcome", "attempts"), [(np.inf, "solved", 2), (-1.0, "failed", 1)])
def test_clarabels_limit_on_steps_is_retried_and_its_limit_on_time_is_not(seconds, outcome, attempts, monkeypatch):
    solve, seen = cvxpy.Problem.solve, []

    def short_at_first(problem, **options):
        seen.append(options)
        return solve(problem, **options, **{"max_iter": 1} if len(seen) == 1 else {})

    monkeypatch.setattr(cvxpy.Problem, "solve", short_at_first)
    scorer = Scorer(phasesearch.load_problem("flat-13-narrow"), "front", "socp", False)
    assert scorer.solve_inner(np.zeros(3), seconds).outcome == outcome
    assert [options["max_threads"] for options in seen] == [1] * attempts
