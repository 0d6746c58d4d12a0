"""Dropping losers, ending a search that has stopped paying, and what the progress shows."""

import numpy as np
import pytest

import phasesearch
from phasesearch.convex.scorer import Scorer
from phasesearch.search import plan
from phasesearch.search.hooks import Progress

LINE = {"array": {"count": 8, "spacing": 0.5}, "sidelobes": [{"beyond": 0.3, "max_db": -15}]}
BEAM = [{"u": [-0.2, 0.3]}]


class Shown(Progress):
    def __init__(self):
        self.figures = []

    def update(self, stage, done, total, best):
        self.figures += [best] * (stage == "search")


def test_a_default_search_ends_when_it_stops_paying_and_a_given_budget_is_spent(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_COVERAGE_WORK", (4, 40))
    problem, folder = phasesearch.build_problem(**LINE, coverage=BEAM), tmp_path / "run"
    result = phasesearch.solve(problem, solutions=1, batch_size=4, workers=1, out=folder)
    assert result.stop_reason == "no_gain"
    assert result.settings.patience < len(result.evaluations) < result.settings.budget
    again = phasesearch.resume(folder, workers=1)
    assert (again.stop_reason, len(again.evaluations)) == ("no_gain", len(result.evaluations))
    longer = phasesearch.resume(folder, budget=24, workers=1)
    assert (longer.stop_reason, len(longer.evaluations)) == ("budget", 24)


@pytest.mark.parametrize("goal", ["coverage", "eirp", "gain", "drr"])
def test_progress_shows_the_goals_own_figure(goal):
    beam = {"shaped": BEAM, "limits": {"max_ripple_db": 1}} if goal in ("gain", "drr") else {"coverage": BEAM}
    problem, shown = phasesearch.build_problem(**LINE, **beam, goal=goal), Shown()
    result = phasesearch.solve(problem, budget=4, solutions=1, workers=1, progress=shown)
    assert shown.figures[-1] == pytest.approx(vars(result.figures)[problem.aim.figure], abs=0.1)


def test_a_loser_is_dropped_and_a_contender_is_scored_as_ever():
    tables = {"array": {"count": [13, 13], "spacing": 0.5}, "shaped": [{"center": [0, 0], "radius": 0.3}]}
    scorer = Scorer(
        phasesearch.build_problem(**tables, sidelobes=[{"beyond": 0.2, "max_db": -25}], limits={"max_drr": 3})
    )
    phases_rad = plan.phase_space(scorer).sample(np.random.default_rng(0), 2)[0]
    whole = scorer.score(phases_rad)
    dropped, contender = (scorer.score(phases_rad, best=share * whole.score) for share in (0.1, 1))
    assert dropped.z is None
    assert dropped.iterations < whole.iterations
    assert dropped.score > 0.1 * whole.score
    np.testing.assert_array_equal(contender.z, whole.z)
