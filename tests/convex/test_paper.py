"""The published formulation, against the paper's printed figures and a plain statement of its problem."""

import json
import shutil
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import phasesearch
from phasesearch.convex.scorer import Scorer
from phasesearch.files.problem.packaged import builtin_names
from phasesearch.search.hooks import Progress

PUBLISHED = {"formulation": "paper", "refine": False, "solutions": 1, "workers": 1, "use_bound": False}


def test_the_first_case_has_the_printed_drr_and_ripple():
    said = []
    progress = type("Listener", (Progress,), {"say": lambda _, message: said.append(message)})()
    result = phasesearch.solve("flat-13-narrow-paper", "grid", progress=progress, **PUBLISHED)
    assert len(result.evaluations) == 400 and "20^2 = 400" in said[0]
    assert {each.outcome for each in result.evaluations} == {"solved", "infeasible"}
    field = result.problem.field(result.control_points, result.weights)
    np.testing.assert_allclose(np.abs(np.angle(field / field[0], deg=True)), [0, 54, 0], atol=0.02)
    np.testing.assert_allclose(np.abs(field / field[0]), 1, atol=1e-4)
    scorer = Scorer(result.problem, "paper", refine=False)
    weights = scorer.model.weights(scorer.solve_inner(np.radians([0, 36, 0])).z)
    between = np.abs(np.exp(1j * np.pi * np.outer(np.linspace(-0.16, 0.16, 321), np.arange(13))) @ weights)
    assert 10 * np.log10(between.max() / between.min()) == pytest.approx(0.15, abs=0.01)
    assert result.holds and result.figures.drr == pytest.approx(3.3, abs=0.05)
    assert not result.designs[0].certified_by and "may do better" in result.designs[0].uncertified_because


@pytest.mark.parametrize("inner", ["lp", "socp", "fast"])
def test_every_inner_solver_takes_the_feasible_point_of_least_power(inner):
    phases_rad, x = np.radians([0, 36, 90]), np.pi * (np.arange(20) - 9.5)
    w, side = cp.Variable(20, complex=True), np.linspace(0.45, 1, 300)
    limits = [
        np.exp(1j * np.outer([0, 0.15, 0.29], x)) @ w == np.exp(1j * phases_rad),
        cp.abs(np.exp(1j * np.outer(side, x)) @ w) <= 10 ** (-35 / 20),
        w == w[::-1],
    ]
    cp.Problem(cp.Minimize(cp.norm(w)), limits).solve(solver="SCS", eps=1e-6)
    scorer = Scorer(phasesearch.load_problem("flat-20-paper"), "paper", inner, refine=False)
    np.testing.assert_allclose(scorer.model.weights(scorer.solve_inner(phases_rad).z), w.value, atol=3e-4)
    assert scorer.score(phases_rad).score == pytest.approx(0.223, abs=0.02)


@pytest.mark.parametrize("name", [name for name in builtin_names() if name.endswith("-paper")])
def test_the_papers_problems_differ_from_their_twins_by_the_control_points_alone(name):
    own, twin = (phasesearch.load_problem(each).source.document for each in (name, name.removesuffix("-paper")))
    assert own == twin | {"control": own["control"]} and "points" in own["control"]


@pytest.mark.parametrize("name", ["flat-13-wide-paper", "flat-20-paper", "aperiodic-13-paper"])
def test_a_batch_agrees_with_the_socp(name):
    batched, exact = (Scorer(phasesearch.load_problem(name), "paper", each, refine=False) for each in ("fast", "socp"))
    assert batched.batches_paper
    tried = np.random.default_rng(1).uniform(-np.pi, np.pi, (400, batched.control.size))
    tried[:, 0] = 0
    scored = batched.score_together(tried)
    feasible, missing = ([n for n, s in enumerate(scored) if s.outcome == kind] for kind in ("solved", "infeasible"))
    assert len(feasible) + len(missing) == 400 and feasible and (missing or name == "flat-20-paper")
    for place in sorted(feasible, key=lambda n: scored[n].score)[:3] + missing[:3]:
        alone = exact.score(tried[place])
        assert scored[place].outcome == alone.outcome and scored[place].score == pytest.approx(alone.score, abs=0.03)


def test_a_mirror_image_takes_the_score_that_solving_it_would_give():
    result = phasesearch.solve("flat-13-narrow-paper", "grid", **PUBLISHED)
    images = [each for each in result.evaluations if each.iterations == each.seconds == 0]
    assert len(images) > 150
    solved = Scorer(result.problem, "paper", refine=False).score_together(np.array([e.phases_rad for e in images]))
    assert [each.outcome for each in solved] == [each.outcome for each in images]
    np.testing.assert_allclose([each.score for each in solved], [each.score for each in images], atol=0.03)


def test_a_run_of_the_earlier_choice_resumes_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/da2c72d/paper", tmp_path / "run")
    before = json.loads((folder / "result.json").read_text())
    result = phasesearch.resume(folder, budget=400, workers=1)
    assert before["certified_by"] and not result.designs[0].certified_by
    assert result.figures.ripple_db == pytest.approx(0.435, abs=0.02)
    assert phasesearch.resume(folder, workers=1).settings.paper_point == "furthest_under_ceilings"
