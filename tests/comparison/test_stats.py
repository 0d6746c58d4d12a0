from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesearch.comparison import stats
from phasesearch.comparison.cell import CellRun
from phasesearch.comparison.plan import Cell, slugs
from phasesearch.comparison.tables import tabulate
from phasesearch.comparison.targets import rule_targets
from phasesearch.problem.goals import GOALS

INF = np.inf


def run(strategy, seed, scores, certified_db, error=None):
    """Each evaluation takes half a second, and the whole run ten."""
    return CellRun(
        cell=Cell("p", strategy, seed, ""),
        status="crashed" if error else "holds",
        best_db=np.minimum.accumulate(np.array(scores, float)),
        elapsed_seconds=0.5 * np.arange(1, len(scores) + 1),
        seconds=0.0 if error else 10.0,
        certified_db=certified_db,
        error=error,
    )


@pytest.fixture(scope="module")
def tables():
    runs = [
        run("a", 0, [3, 1, 2, 2], 0.5),
        run("a", 1, [3, 3, 3, 0.5], 0.9),
        run("a", 2, [3, 3, 3, 3], 1.5),
        run("random", 0, [1, 4, 4, 4], INF),
        run("random", 1, [4, 4, 4, 4], 2.0),
        run("random", 2, [], INF, error="boom"),
    ]
    return tabulate(Path(), runs, {"p": {"inner": [1.0], "certified": [1.0]}})


def test_expected_running_time_counts_failures_and_crashes(tables):
    rows = tables.targets.set_index(["measure", "strategy"])
    assert rows.ert_evaluations["inner", "a"] == (2 + 4 + 4) / 2
    assert rows.ert_seconds["inner", "a"] == (1 + 2 + 2) / 2
    assert rows.ert_evaluations["inner", "random"] == 1 + 4 + 4
    assert rows.ert_seconds["certified", "a"] == 30 / 2
    assert rows.ert_evaluations["certified", "random"] == INF
    assert list(rows.successes) == [2, 1, 2, 0]
    assert (rows.success_rate_low <= rows.success_rate).all() and (rows.success_rate <= rows.success_rate_high).all()


def test_curves_follow_the_logs(tables):
    curve = tables.convergence.query("strategy == 'a' and axis == 'evaluations'")
    assert (list(curve.spent), list(curve.median_db)) == ([1, 2, 3, 4], [3, 3, 3, 1])
    ecdf = tables.ecdf.query("strategy == 'a' and axis == 'evaluations' and measure == 'inner'")
    assert list(ecdf.share * 3) == [0, 1, 1, 2]
    summary = tables.summary.set_index("strategy")
    assert list(summary.certified_median_db) == [0.9, INF]
    assert list(summary.crashed) == [0, 1]
    assert list(tables.ranks.mean_rank) == [1, 2, 1, 2]


def test_the_interval_of_the_expected_running_time_covers_the_truth():
    # Restarting a search that succeeds with chance 0.05 at each evaluation takes 20 evaluations on average.
    hits = np.random.default_rng(1).geometric(0.05, size=(100, 30))
    intervals = [stats.expected_running_time(np.minimum(row, 25), row <= 25)[1:] for row in hits]
    assert 85 <= sum(low <= 20 <= high for low, high in intervals) <= 100


def test_the_rank_test_agrees_with_counting_permutations():
    values, control = np.array([1.0, 2, 3, 6]), np.array([4.0, 5, 7, 8, INF])
    pool = {*values, *control}

    def wins(ours):
        return sum(one < other for one in ours for other in pool.difference(ours))

    as_extreme = [abs(wins(ours) - 10) >= abs(wins(values) - 10) for ours in combinations(pool, 4)]
    assert stats.rank_test(values, control) == pytest.approx((18 / 20, np.mean(as_extreme)))


def test_last_digits_decide_no_rank():
    assert stats.rank_test(np.full(10, 0.26449), np.full(10, 0.26451)) == (0.5, 1.0)
    assert stats.rank_test(np.full(3, INF), np.full(3, INF)) == (0.5, 1.0)


def test_holm_and_friedman():
    assert stats.holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    # Four problems that agree on three strategies: chi-squared is 8, on two degrees of freedom.
    assert stats.friedman_p(np.tile([1.0, 2, 3], (4, 1))) == pytest.approx(np.exp(-4))
    assert stats.friedman_p(np.full((4, 3), 2.0)) == 1.0


def test_the_rule_for_targets():
    assert rule_targets(1.0, GOALS["ripple"]) == [1.2, 1.05, 1.01]
    assert rule_targets(0.005, GOALS["ripple"]) == [0.007]
    assert rule_targets(-30.0, GOALS["eirp"]) == [-29.5, -29.9, -29.98]
    assert rule_targets(0.0, GOALS["coverage"]) == [0.5, 0.1, 0.02]
    assert rule_targets(INF, GOALS["ripple"]) == []


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.lists(st.text("aA./-:2 \\", max_size=4), unique=True, max_size=8))
def test_folder_names_are_safe_and_different(names):
    found = list(slugs(names).values())
    assert len({slug.lower() for slug in found}) == len(names)
    assert all(Path(slug).name == slug and not slug.startswith(".") for slug in found)
