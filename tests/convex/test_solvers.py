"""The operators against plain matrices, and the inner solvers against one another."""

import cvxpy
import numpy as np
import pytest

import phasesearch
from phasesearch.convex.finish import finish
from phasesearch.convex.formulation import front_program
from phasesearch.convex.model import Model
from phasesearch.convex.scorer import INFEASIBLE_SCORE, Scorer
from phasesearch.convex.solvers import interior, lagrangian
from phasesearch.convex.solvers.general import Answer
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.fields.operators import Dense
from phasesearch.search.plan import phase_space
from phasesearch.verify.verifier import Verifier

DISC = {"shaped": [{"center": [0, 0], "radius": 0.25}], "sidelobes": [{"beyond": 0.3, "max_db": -20}]}
GRID = {"count": [8, 7], "spacing": 0.5}
SCATTERED = np.column_stack([np.random.default_rng(0).uniform(-2, 2, (45, 2)), np.zeros(45)])


def candidates(scorer, count):
    return phase_space(scorer).sample(np.random.default_rng(3), count)


@pytest.mark.parametrize(
    "tables",
    [
        {"array": GRID, **DISC},
        {"array": {**GRID, "element": "cosine", "disabled": [2, 9]}, "limits": {"max_drr": 5}, **DISC},
        {"array": {"count": [14, 13], "spacing": 0.5}, "control": {"symmetry": "quadrant"}, **DISC},
        {"array": {"positions": SCATTERED}, "limits": {"max_drr": 5}, **DISC},
        {"array": {"count": 80, "spacing": 0.5}, "shaped": [{"u": [0, 0.2]}]},
    ],
)
def test_structured_operators_equal_their_matrix(tables):
    model, rng = Model(phasesearch.build_problem(**tables)), np.random.default_rng(0)
    points = model.samples(4)
    program = front_program(model, points, 4)
    operator, blocks = program.operator, model.form.blocks(points)
    assert not isinstance(operator, Dense)
    z, f, q = (rng.normal(size=(size, 2)) @ [1, 1j] for size in (model.unknowns, program.count, program.count))
    p, (field,) = rng.uniform(0, 2, program.count), operator.forward(z)
    exact = np.abs(model.problem.field(np.concatenate([each.points for each in blocks]), model.weights(z)))
    np.testing.assert_allclose((np.abs(field) * program.scale)[-len(exact) :], exact, atol=1e-6 * exact.max())
    assert np.vdot(operator.adjoint(f[None]), z) == pytest.approx(np.vdot(f, field), rel=1e-5)
    form = (p * np.abs(field) ** 2 + (q * field**2).real).sum()
    for each in (operator, Dense.of(operator)):
        normal = each.normal(p[None, None], q[None, None])
        assert z.view(float) @ normal @ z.view(float) == pytest.approx(form, rel=1e-6)


@pytest.mark.parametrize("formulation", ["front", "paper"])
@pytest.mark.parametrize("name", ["flat-13-wide", "cosecant-16", "arc-25"])
def test_three_solvers_agree(name, formulation):
    scorers = [Scorer(phasesearch.load_problem(name), formulation, inner, False) for inner in ("socp", "fast", "lp")]
    for phases in candidates(scorers[0], 3):
        exact, fast, linear = (scorer.solve_inner(phases).objective for scorer in scorers)
        assert fast == pytest.approx(exact, rel=3e-3 if formulation == "paper" else 1e-4)
        assert 0.85 * exact <= linear <= exact * (1 + 1e-4)  # tangents relax the discs


def test_lattice_solvers_reach_the_optimum_of_cvxpy():
    scorer = Scorer(phasesearch.build_problem(array=GRID, limits={"min_gain_db": 9}, **DISC))
    points = scorer.model.samples(3)
    program, z = front_program(scorer.model, points, 3), scorer.control.spread(candidates(scorer, 1)[0])
    front = program.front(z)
    exact = np.arctanh(ConeSolver(program).solve(front).objective)
    assert interior.solve(program, z, front=front, tolerance=1e-8).y[0] == pytest.approx(exact, rel=1e-5)
    first_order = lagrangian.descend(program, z, np.geomspace(30, 1e4, 12), 300, front=front)
    assert first_order.y[0] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("inner", ["lp", "socp", "fast"])
def test_an_infeasible_candidate_is_graded_and_is_no_failure(inner):
    problem = phasesearch.load_problem("flat-20")
    scorer = Scorer(problem, "paper", inner, False)
    zigzag = np.arange(len(scorer.control_points)) % 2
    mild, harsh = (scorer.score(size * zigzag) for size in (1.5, 3.0))
    assert (mild.outcome, harsh.outcome) == ("infeasible", "infeasible")
    assert INFEASIBLE_SCORE < mild.score < harsh.score < np.inf


def test_clarabel_errors_are_retried_and_then_called_a_failure(monkeypatch):
    scorer = Scorer(phasesearch.load_problem("flat-13-narrow"), "front", "socp", False)
    phases, solve, errors = np.zeros(3), cvxpy.Problem.solve, [1, 2]

    def flaky(problem, **options):
        if errors:
            raise cvxpy.error.SolverError(errors.pop())
        return solve(problem, **options)

    monkeypatch.setattr(cvxpy.Problem, "solve", flaky)
    assert scorer.score(phases).outcome == "solved"
    errors += range(99)
    assert (scorer.score(phases).outcome, scorer.score(phases).score) == ("failed", np.inf)


def test_failures_do_not_end_a_search_unless_they_are_all(monkeypatch):
    solve, calls = Scorer.solve_inner, []

    def every_other(self, phases_rad, deadline):
        calls.append(None)
        return Answer("failed") if len(calls) % 2 else solve(self, phases_rad, deadline)

    options = {"budget": 8, "inner": "socp", "solutions": 1, "workers": 1, "use_bound": False}
    monkeypatch.setattr(Scorer, "solve_inner", every_other)
    result = phasesearch.solve("flat-13-narrow", **options)
    assert result.holds
    assert "failed on 4 of 8" in result.warnings[0]
    monkeypatch.setattr(Scorer, "solve_inner", lambda *_: Answer("failed"))
    with pytest.raises(phasesearch.SolverError):
        phasesearch.solve("flat-13-narrow", **options)


def test_a_problem_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("phasesearch.convex.effort.memory_bytes", lambda: 1e5)
    with pytest.raises(phasesearch.InputError, match="GB are available"):
        Scorer(phasesearch.load_problem("arc-25"))


def test_finishing_keeps_a_phase_only_design():
    problem = phasesearch.load_problem("sector-16-phase-only")
    scorer, verifier = Scorer(problem), Verifier(problem)
    best = sorted(map(scorer.score, candidates(scorer, 16)), key=lambda scored: scored.score)[:6]
    for scored in best:
        assert finish(scorer, verifier, scored.z, scored.final_phases_rad).reaches(problem.aim, 1.1 * scored.score)
