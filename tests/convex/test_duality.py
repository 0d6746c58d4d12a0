"""A proof by duality never rules out what the exact SOCP reaches, and good multipliers rule out anything better."""

import numpy as np
import pytest

import phasesearch
from phasesearch.convex import tuning
from phasesearch.convex.duality import rules_out
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.convex.refinement import Refinement
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.solvers import interior, lagrangian

LINE = {"count": 14, "spacing": 0.5, "frequency_hz": 1e9}
BEAM, FAR = [{"u": [-0.15, 0.2]}], [{"beyond": 0.2, "max_db": -22}]
BAND = {"frequencies_hz": [0.9e9, 1.05e9]}
TABLES = {
    "ripple": {"shaped": BEAM},
    "gain limit": {"shaped": BEAM, "limits": {"min_gain_db": 6.0}},
    "band": {"shaped": BEAM, "band": BAND},
    "drr": {"shaped": BEAM, "limits": {"max_drr": 6}},
    "floor beside": {"shaped": BEAM, "coverage": [{"u": [0.2, 0.25], "level_db": -6}]},
    "coverage": {"coverage": BEAM},
    "coverage over a band": {"coverage": BEAM, "band": BAND},
    "eirp": {"coverage": BEAM, "goal": "eirp"},
    "subarrays": {"coverage": BEAM, "array": LINE | {"count": 28, "spacing": 0.25}, "feed": {"subarray": [2, 1]}},
    "dbi": {"coverage": BEAM, "sidelobes": [{"beyond": 0.2, "max_dbi": -18}]},
    "dbw": {"coverage": BEAM, "goal": "eirp", "sidelobes": [{"beyond": 0.2, "max_dbw": -15}]},
    "dual": {"shaped": BEAM, "array": LINE | {"element": "3gpp", "dual_polarized": True}},
}


@pytest.mark.parametrize("name", TABLES)
def test_no_multipliers_rule_out_the_optimum_and_its_own_rule_out_anything_better(name):
    scorer, rng = (
        Scorer(phasesearch.build_problem(**{"array": LINE, "sidelobes": FAR} | TABLES[name])),
        np.random.default_rng(0),
    )
    program = scorer.program
    z = scorer.score(rng.normal(0, 0.5, scorer.control.size)).z
    front = program.front(z)
    exact = interior.solve(program, z, front=front, tolerance=1e-8, most_steps=150)
    assert exact.converged
    least, step = exact.y[program.goal or 0], 0.002 / DB_PER_NEPER
    rough = lagrangian.descend(program, z, (100, 1000, 1000), 150, front=front)
    for solution in (exact, rough):
        for noise in (0, 0.01, 0.3):
            duals = {key: own * (1 + noise * rng.normal(size=len(own))) for key, own in solution.duals.items()}
            assert not rules_out(program, front, solution.z, duals, least + step / 10, z)
    assert rules_out(program, front, exact.z, exact.duals, least - step, z)


@pytest.mark.parametrize("limits", [{}, {"max_drr": 1}], ids=["free", "phase-only"])
@pytest.mark.quick_cases(1)
def test_a_design_that_first_order_multipliers_certify_is_as_good_as_the_exact_one(limits, monkeypatch):
    tables = {"array": {"count": [12, 12], "spacing": 0.5}, "coverage": [{"center": [0.1, 0], "radius": 0.15}]}
    problem = phasesearch.build_problem(**tables, limits=limits)
    settings = {"budget": 8, "solutions": 1, "workers": 1, "use_bound": False}
    with monkeypatch.context() as patch:
        for name in ("SCORE_NEWTON_S", "QUICK_NEWTON_S", "REFINE_NEWTON_S", "CERTIFY_NEWTON_S"):
            patch.setattr(tuning, name, 0.0)
        design = phasesearch.solve(problem, **settings).designs[0]
    assert design.certified_by == "dual"
    exact = phasesearch.solve(problem, start=design.weights, **settings | {"budget": 1})
    refined = [each for each in exact.designs if each.candidate is None]
    assert all(each.figures.edge_gain_db < design.figures.edge_gain_db + 0.02 for each in refined) and refined


def test_exact_solves_take_over_from_first_order_rounds_without_straying(monkeypatch):
    """First-order rounds leave out the directions that are far under their ceilings."""
    for name, value in {"SCORE_NEWTON_S": 0, "QUICK_NEWTON_S": 0, "GRADIENT_ROUNDS": 1, "PROOF_STEPS": 1}.items():
        monkeypatch.setattr(tuning, name, value)
    over_db, accept = [], Refinement.accept
    monkeypatch.setattr(Refinement, "accept", lambda own, *a, **k: (accept(own, *a, **k), over_db.append(own.over_db)))
    tables = {"shaped": [{"center": [0.1, 0], "radius": 0.25}], "sidelobes": [{"beyond": 0.15, "max_db": -20}]}
    problem = phasesearch.build_problem(array={"count": [14, 14], "spacing": 0.5}, **tables)
    result = phasesearch.solve(problem, budget=4, solutions=1, workers=1, use_bound=False)
    assert result.designs[0].certified_by == "fast" and max(over_db) < 3
