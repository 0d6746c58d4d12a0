"""Whole searches against proved optima, and every kind of limit, goal and geometry."""

from dataclasses import replace
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

import phasesearch
from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.excitations import are_same
from phasesearch.antenna.network import Network
from phasesearch.convex.effort import Effort
from phasesearch.search.hooks import Progress

LINE = {
    "array": {"count": 14, "spacing": 0.5},
    "shaped": [{"u": [-0.2, 0.3]}],
    "sidelobes": [{"beyond": 0.18, "max_db": -22}],
}
DISC = {"shaped": [{"center": [0, 0], "radius": 0.25}], "sidelobes": [{"beyond": 0.3, "max_db": -22}]}


def solve(problem, budget=12, **options):
    problem = phasesearch.build_problem(**problem) if isinstance(problem, dict) else problem
    return phasesearch.solve(problem, **{"budget": budget, "solutions": 1, "workers": 1, "use_bound": False} | options)


@pytest.mark.parametrize(
    ("name", "optimum_db"),
    [("flat-13-narrow", 0.2642), ("flat-13-wide", 0.4401), ("flat-20", 0.0654), ("cosecant-16", 0.2088)],
)
@pytest.mark.quick_cases(2)
def test_defaults_reach_the_proved_optimum(name, optimum_db):
    result = phasesearch.solve(name, workers=1)
    assert result.holds and result.stop_reason == "bound"
    assert result.figures.ripple_db == pytest.approx(optimum_db, abs=0.001)
    assert result.designs[0].certified_by and {design.certified_by for design in result.designs} - {"fast"} == {"socp"}
    assert not any(are_same(a.weights, b.weights) for a, b in combinations(result.designs, 2))
    if name == "flat-20":
        assert sum(design.figures.ripple_db < optimum_db + 0.01 for design in result.designs) >= 4


def test_a_70_db_notch_holds_by_brute_force_and_meets_its_bound():
    notch = {"u": [0.55, 0.65], "max_db": -70}
    result = solve(
        LINE | {"array": {"count": 24, "spacing": 0.5}, "sidelobes": [{"beyond": 0.1, "max_db": -25}, notch]}
    )
    field = np.exp(1j * np.pi * np.outer(np.linspace(0.55, 0.65, 5001), np.arange(24))) @ result.weights
    assert 20 * np.log10(np.abs(field).max()) - result.figures.level_db < -69.99
    assert result.figures.ripple_db - phasesearch.bound(result.problem).lower_bound_db < 0.003


@pytest.mark.parametrize("inner", ["lp", "socp"])
@pytest.mark.parametrize("formulation", ["front", "paper"])
def test_every_inner_solver_leads_to_the_optimum(formulation, inner):
    result = solve("flat-13-narrow", formulation=formulation, inner=inner)
    assert result.settings.inner == inner
    assert result.figures.ripple_db == pytest.approx(0.2642, abs=0.001)


def test_without_refinement_a_front_is_certified_as_it_is():
    """No excitations do better at the design's own phase front, by a cone programme written out here."""
    result = solve("flat-13-wide", refine=False)
    beam, left, right = (
        np.exp(1j * np.pi * np.outer(np.linspace(*ends, 200), np.arange(13)))
        for ends in ((-0.32, 0.32), (-1, -0.44), (0.44, 1))
    )
    w, t, level = cp.Variable(13, complex=True), cp.Variable(), cp.Variable()
    along = cp.real(cp.multiply(np.exp(-1j * np.angle(beam @ result.weights)), beam @ w))
    limits = [along >= 1 - t, cp.abs(beam @ w) <= 1 + t, cp.norm(cp.hstack([t, level])) <= 1]
    limits += [cp.abs(left @ w) <= 10 ** (-15 / 20) * level, cp.abs(right @ w) <= 10 ** (-20 / 20) * level]
    cp.Problem(cp.Minimize(t), limits).solve()
    assert result.holds and result.designs[0].certified_by == "socp"
    assert result.figures.ripple_db == pytest.approx(10 * np.log10((1 + t.value) / (1 - t.value)), abs=0.002)


def test_without_refinement_another_goal_is_not_certified():
    result = solve(LINE | {"goal": "gain", "limits": {"max_ripple_db": 3}}, refine=False)
    assert result.holds and not result.designs[0].certified_by
    assert "does not serve this problem's goal" in result.designs[0].uncertified_because


def test_phase_only_has_equal_amplitudes():
    result = solve("sector-16-phase-only", 32)
    np.testing.assert_allclose(np.abs(result.weights), 1, atol=1e-4)
    assert result.holds and result.figures.ripple_db < 0.7


def test_each_goal_spends_the_ripple_limit_on_its_own_figure():
    limited = LINE | {"limits": {"max_ripple_db": 0.5}}
    best = {goal: solve(limited | {"goal": goal}).figures for goal in ("ripple", "drr", "gain", "sidelobes")}
    assert all(figures.holds for figures in best.values())
    assert min(best, key=lambda goal: best[goal].ripple_db) == "ripple"
    assert min(best, key=lambda goal: best[goal].drr) == "drr"
    assert max(best, key=lambda goal: best[goal].gain_db) == "gain"
    assert max(best, key=lambda goal: best[goal].sidelobe_margin_db) == "sidelobes"


def test_the_gain_limit_binds_and_the_guard_is_reported():
    close = LINE | {"array": {"count": 20, "spacing": 0.25}}
    guarded, limited = solve(close), solve(close | {"limits": {"min_gain_db": 6}}, batch_size=6)
    assert "superdirective" in guarded.warnings[0] and not limited.warnings
    assert limited.holds and limited.figures.gain_db == pytest.approx(6, abs=0.01)


def test_disabled_elements_stay_off_and_out_of_the_drr():
    result = solve(LINE | {"array": {"count": 14, "spacing": 0.5, "disabled": [1, 9]}, "limits": {"max_drr": 6}})
    assert result.holds and np.flatnonzero(result.weights == 0).tolist() == [0, 8]


def test_an_impossible_mask_is_proved_so_only_by_the_bound():
    tables = LINE | {"array": {"count": 6, "spacing": 0.5}, "limits": {"max_ripple_db": 0.1}}
    assert solve(tables).status == "not_found"
    result = solve(tables, use_bound=True)
    assert result.status == "proved_impossible" and result.advice
    assert [violation.limit for violation in result.figures.violations] == ["max_ripple_db"]


@pytest.mark.parametrize("symmetry", [None, "mirror", "quadrant", "diagonal"])
def test_a_planar_design_holds_and_has_its_symmetry(symmetry):
    control = {"symmetry": symmetry} if symmetry else {}
    result = solve({"array": {"count": [8, 8], "spacing": 0.5}, "control": control, **DISC}, 4)
    table = result.weights.reshape(8, 8)
    assert result.holds and result.designs[0].certified_by and result.figures.ripple_db < 0.2
    for image in {"mirror": [table[:, ::-1]], "quadrant": [table[::-1], table[:, ::-1]], "diagonal": [table.T]}.get(
        symmetry, []
    ):
        np.testing.assert_allclose(table, image, atol=1e-9)


def test_a_layout_on_no_lattice():
    turn = np.arange(48) + 0.5
    place = 0.55 * np.sqrt(turn / np.pi) * np.exp(2.399963j * turn)
    result = solve({"array": {"positions": np.column_stack([place.real, place.imag, 0 * turn])}, **DISC}, 4)
    assert result.holds and result.figures.ripple_db < 0.5


def test_the_active_reflection_limit_holds():
    free = phasesearch.build_problem(**LINE)
    coupling = 0.1 * np.eye(14) + 0.08j * (np.eye(14, k=1) + np.eye(14, k=-1))
    free = replace(free, network=Network(coupling, np.full(14, 50.0)))
    limit_db = solve(free).figures.active_reflection_db - 0.5
    after = solve(replace(free, limits=replace(free.limits, max_active_reflection_db=limit_db)))
    assert after.holds
    assert np.abs(coupling @ after.weights / after.weights).max() < 10 ** ((limit_db + 0.01) / 20)


class Leaky(ModelArray):
    """Every other element radiates a cross-polar part."""

    def cross_fields(self, directions):
        return self.fields(directions) * 0.2 * (np.arange(self.count) % 2)


def test_the_cross_polar_ceiling_holds():
    problem = phasesearch.build_problem(**LINE)
    problem = replace(problem, array=Leaky(problem.array.positions_wavelengths))
    limited = replace(problem, limits=replace(problem.limits, max_cross_polar_db=-20.0))
    assert phasesearch.check(limited, solve(problem).weights).cross_polar_margin_db < -0.1
    assert solve(limited).holds


def test_stop_at_ends_early_with_a_verified_design():
    result = solve("two-beam-32", 500, stop_at_db=0.3)
    assert result.stop_reason == "stop_at" and len(result.evaluations) < 100
    assert result.holds and result.figures.ripple_db <= 0.3
    assert result.designs[0].certified_by or "asked for" in result.designs[0].uncertified_because


def test_a_time_limit_that_is_already_over_still_gives_verified_figures():
    result = solve("two-beam-32", 10**6, time_limit_s=1e-3)
    assert result.stop_reason == "time_limit" and len(result.evaluations) < 10**6
    assert result.figures == phasesearch.check("two-beam-32", result.weights)


def test_ctrl_c_keeps_the_best_so_far():
    class Impatient(Progress):
        def update(self, stage, done, total, best):
            if stage == "search" and done == 5:
                raise KeyboardInterrupt

    result = solve("flat-13-wide", 100, progress=Impatient())
    assert (result.stop_reason, len(result.evaluations), result.holds) == ("interrupted", 5, True)


def test_the_path_of_the_largest_arrays_agrees_with_the_interior_point(monkeypatch):
    tables = {"array": {"count": [8, 8], "spacing": 0.5}, "limits": {"min_gain_db": 9}, **DISC}
    exact = solve(tables, 2)
    monkeypatch.setattr(Effort, "of", lambda model, of=Effort.of: replace(of(model), newton_s=10.0))
    rough = solve(tables, 2)
    assert rough.holds and (exact.designs[0].certified_by, rough.designs[0].certified_by) == ("fast", None)
    assert "first-order" in rough.designs[0].uncertified_because
    assert rough.figures.ripple_db == pytest.approx(exact.figures.ripple_db, rel=0.1)
